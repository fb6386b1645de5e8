// Samples on their way to a job's tallies. One lane tallies at once. Vectors have samples in
// a few lanes at a time, so they save them up and tally full vectors.
#pragma once

#include "../simd/lanes.h"
#if VT_LANES > 1
#include "../simd/queue.h"
#endif

namespace vasctracer::VT_TARGET {

#if VT_LANES == 1

template <class Sample>
struct SampleBuffer;

template <class Job, class Sample>
VT_INLINE void buffer_sample(const Job& job, Mask due, const Sample& sample) {
    if (!due) return;
    const auto entry = job.classify(sample);
    const int member = job.member_at(entry.cell, sample.x);
    job.count(member, entry.bin, entry.ticks);
    if constexpr (Job::kSleeves) {
        const auto later = job.classify_in_sleeve(sample);
        job.count_in_sleeve(member, later.bin, later.total_bin);
    }
    if (job.traces()) job.trace(sample.index, member, entry.bin, sample.x);
}

#else

template <class Sample>
struct SampleBuffer {
    static constexpr int kCapacity = 256;
    Queue<Sample, kCapacity> queue;

    template <class Job>
    __attribute__((noinline)) void flush(const Job job) {
        alignas(64) int index[kCapacity], member[kCapacity], bin[kCapacity], ticks[kCapacity];
        alignas(64) float x[kCapacity];
        const int size = queue.size;
        for (int first = 0; first < size; first += kLanes) {
            Sample sample;
            queue.load(first, sample);
            const auto entry = job.classify(sample);
            store(index + first, sample.index), store(x + first, sample.x);
            store(member + first, entry.cell), store(bin + first, entry.bin);
            store(ticks + first, entry.ticks);
        }
        for (int k = 0; k < size; ++k) member[k] = job.member_at(member[k], x[k]);
        for (int k = 0; k < size; ++k) job.count(member[k], bin[k], ticks[k]);
        for (int k = 0; k < size && job.traces(); ++k) job.trace(index[k], member[k], bin[k], x[k]);
        if constexpr (Job::kSleeves) count_in_sleeves(job, member);
        queue.size = 0;
    }

    template <class Job>
    VT_INLINE void count_in_sleeves(const Job& job, const int* member) const {
        alignas(64) int bin[kCapacity], total_bin[kCapacity];
        for (int first = 0; first < queue.size; first += kLanes) {
            Sample sample;
            queue.load(first, sample);
            const auto later = job.classify_in_sleeve(sample);
            store(bin + first, later.bin), store(total_bin + first, later.total_bin);
        }
        for (int k = 0; k < queue.size; ++k) job.count_in_sleeve(member[k], bin[k], total_bin[k]);
    }
};

template <class Job, class Sample>
VT_INLINE void buffer_sample(const Job& job, Mask due, const Sample& sample) {
    auto& queue = job.samples->queue;
    queue.size = queue.store(queue.size, sample, due);
    if (queue.size > job.samples->kCapacity - kLanes) job.samples->flush(job);
}

#endif

}  // namespace vasctracer::VT_TARGET
