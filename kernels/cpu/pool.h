// The vector launcher. A pool of particles is sorted into those that fly and those at a vertex,
// so that each kind of move runs on full vectors, and new particles take the place of old ones.
//
// A particle's moves follow from its own draws, so no choice made here changes a result.
#pragma once

#include "../particles/moves.h"
#include "../simd/queue.h"
#include "draw_buffer.h"
#include "launch.h"

namespace vasctracer::VT_TARGET {

template <class Job, class Scheme>
class Pool {
public:
    void run(const Job& job, int particles, Control& control) {
        for (int started = 0; !control.halt; control.started = started) {
            while (started < particles && flying.size + crossing.size + kLanes <= kCapacity) {
                const int count = particles - started < kLanes ? particles - started : kLanes;
                admit(job, started, count);
                started += count;
            }
            if (flying.size + crossing.size == 0) return;
            // Particles that do not fill a vector wait for company, until the pool runs dry.
            const bool plenty = flying.size + crossing.size > 4 * kLanes;
            while (crossing.size >= kLanes && !control.halt)
                cross_from(job, crossing.size % kLanes);
            if (!plenty) cross_from(job, 0);
            stride_from(job, plenty ? flying.size % kLanes : 0);
        }
    }

private:
    using State = MovingParticle<Job, Scheme>;
    static constexpr int kCapacity = 256;  // both queues then fit in the first-level cache

    Queue<typename Job::Particle, kCapacity> flying;
    Queue<State, kCapacity> crossing;
    State group[kMostDraws] = {};  // the vectors that go through the stages of a move together
    DrawBuffer<Scheme> draws;
    int strides = 1;  // between sortings

    VT_INLINE void sort(const State& state, int& flying_end, int& crossing_end) {
        flying_end = flying.store(flying_end, state.particle, state.in_step.status == kFlying);
        crossing_end = crossing.store(crossing_end, state, state.in_step.status > kFlying);
    }

    __attribute__((noinline)) void admit(const Job& job, int first, int count) {
        const Mask used = lane_numbers() < count;
        const State state =
            State::create(job, used ? first + lane_numbers() : integer(first), used);
        sort(state, flying.size, crossing.size);
    }

    __attribute__((noinline)) void stride_from(const Job job, int start) {
        const int size = flying.size;
        int flying_end = start, crossing_end = crossing.size;
        for (int first = start; first < size; first += kMostDraws * kLanes) {
            const int count = vectors(size - first);
            for (int v = 0; v < count; ++v) {
                flying.load(first + v * kLanes, group[v].particle);
                group[v].in_step.status =
                    lane_numbers() < size - first - v * kLanes ? integer(kFlying) : Int{};
                group[v].begin_step();
            }
            for (int k = 0; k < strides; ++k) {
                draw_for_group(job, count);
                const auto* noise = draws.noise();
                Leap leaps[kMostDraws];
                in_pairs(count, [&](int v) VT_INLINE_LAMBDA { leaps[v] = group[v].plan(job); });
                for (int v = 0; v < count; ++v) group[v].stride(job, leaps[v], noise[v]);
            }
            sort_group(job, count, flying_end, crossing_end);
        }
        // Sorting costs time, and so do lanes that idle at a vertex. Aim for a quarter of those.
        const bool busy = (size - flying_end) * 4 > size - start;
        strides += busy ? -(strides > 1) : strides < 16;
        flying.size = flying_end;
        crossing.size = crossing_end;
    }

    __attribute__((noinline)) void cross_from(const Job job, int start) {
        const int size = crossing.size;
        int flying_end = flying.size, crossing_end = start;
        for (int first = start; first < size; first += kMostDraws * kLanes) {
            const int count = vectors(size - first);
            for (int v = 0; v < count; ++v) {
                crossing.load(first + v * kLanes, group[v]);
                Int& status = group[v].in_step.status;
                status = lane_numbers() < size - first - v * kLanes ? status : Int{};
                group[v].reach(job);
            }
            const Draw* random = draw_for_group(job, count);
            for (int v = 0; v < count; ++v) group[v].turn(job, random[v]);
            const auto* departure = draws.departure();
            for (int v = 0; v < count; ++v) group[v].depart(job, departure[v]);
            sort_group(job, count, flying_end, crossing_end);
        }
        flying.size = flying_end;
        crossing.size = crossing_end;
    }

    // How many vectors of these particles go into one group.
    static VT_INLINE int vectors(int particles) {
        return particles < kMostDraws * kLanes ? (particles + kLanes - 1) / kLanes : kMostDraws;
    }

    VT_INLINE const Draw* draw_for_group(const Job& job, int count) {
        draws.clear();
        for (int v = 0; v < count; ++v)
            draws.order(group[v].particle.index, group[v].particle.draws);
        return draws.draw(job.graph);
    }

    VT_INLINE void sort_group(const Job& job, int count, int& flying_end, int& crossing_end) {
        for (int v = 0; v < count; ++v) {
            group[v].retire(job);
            sort(group[v], flying_end, crossing_end);
        }
    }
};

}  // namespace vasctracer::VT_TARGET
