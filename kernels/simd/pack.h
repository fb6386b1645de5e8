// Pack<T> fills the vector register of lanes.h with floats or with doubles. CPU builds only.
#pragma once

#include <type_traits>

#include "lanes.h"

#ifdef __SSE2__
#include <immintrin.h>
#endif
#ifdef __linux__
#include <sys/mman.h>
#endif

namespace vasctracer::VT_TARGET {

template <class T>
constexpr int kWidth = kLanes == 1 ? 1 : 4 * kLanes / int(sizeof(T));

template <class T>
struct PackOf {
    typedef T type __attribute__((vector_size(sizeof(T) * kWidth<T>)));
};

template <class T>
using Pack = typename PackOf<T>::type;

// The type in each lane of a pack.
template <class V>
using Scalar = std::decay_t<decltype(V{}[0])>;

template <class V>
constexpr bool kSingle = sizeof(Scalar<V>) == sizeof(float);

template <class V>
VT_INLINE V broadcast(double value) {
    return Scalar<V>(value) - V{};
}

template <class V>
VT_INLINE V lanewise_min(V a, V b) {
    return a < b ? a : b;
}

template <class V>
VT_INLINE V lanewise_max(V a, V b) {
    return a > b ? a : b;
}

// Whether a comparison holds in every lane.
template <class Comparison>
VT_INLINE bool all(Comparison holds) {
    bool every = true;
    for (unsigned lane = 0; lane < sizeof(holds) / sizeof(holds[0]); ++lane) {
        every &= holds[lane] != 0;
    }
    return every;
}

template <class V>
VT_INLINE V square_root(V x) {
#if VT_LANES == 16
    if constexpr (kSingle<V>)
        return _mm512_sqrt_ps(x);
    else
        return _mm512_sqrt_pd(x);
#elif VT_LANES == 8
    if constexpr (kSingle<V>)
        return _mm256_sqrt_ps(x);
    else
        return _mm256_sqrt_pd(x);
#else
    for (int lane = 0; lane < kWidth<Scalar<V> >; ++lane) x[lane] = __builtin_sqrt(x[lane]);
    return x;
#endif
}

// While it lives, numbers too small for full precision count as 0. On x86 they are very slow.
class FlushToZero {
#ifdef __SSE2__
public:
    FlushToZero() { _mm_setcsr(before_ | 0x8040); }
    ~FlushToZero() { _mm_setcsr(before_); }

private:
    const unsigned before_ = _mm_getcsr();
#endif
};

template <class T>
VT_INLINE void clear(T* items, long count) {
    if (count) __builtin_memset(static_cast<void*>(items), 0, count * sizeof(T));
}

// The first touch of small pages can cost as much as the work on them.
inline void ask_for_large_pages([[maybe_unused]] void* memory, [[maybe_unused]] long bytes) {
#ifdef __linux__
    constexpr long kPage = 2 << 20;
    const long gap = -reinterpret_cast<unsigned long>(memory) % kPage,
               pages = (bytes - gap) / kPage;
    if (pages > 1) madvise(static_cast<char*>(memory) + gap, pages * kPage, MADV_HUGEPAGE);
#endif
}

// Zeroed and aligned memory. A standard container of plain types would be one symbol in all
// builds, and the linker might keep the copy with instructions that this processor lacks.
template <class T>
class Buffer {
public:
    Buffer() = default;
    explicit Buffer(long size) { resize(size); }
    Buffer(const Buffer&) = delete;
    Buffer& operator=(const Buffer&) = delete;
    ~Buffer() { delete[] items_; }

    // Growing loses the content.
    void resize(long size) {
        if (size <= size_) return;
        delete[] items_;
        items_ = nullptr, size_ = 0;  // in case the allocation fails
        if constexpr (std::is_trivially_default_constructible_v<T>) {
            items_ = new T[size];
            ask_for_large_pages(items_, size * sizeof(T));
            clear(items_, size);
        } else {
            items_ = new T[size]();
        }
        size_ = size;
    }

    T* data() const { return items_; }
    T& operator[](long index) const { return items_[index]; }

private:
    T* items_ = nullptr;
    long size_ = 0;
};

}  // namespace vasctracer::VT_TARGET
