// The vector launcher. A pool of particles is sorted into those that fly and those at a vertex,
// so that each kind of move runs on full vectors, and new particles take the place of old ones.
//
// A particle's moves follow from its own draws, so no choice made here changes a result.
#pragma once

#include "../moves.h"
#include "../queue.h"
#include "launch.h"
#include "supply.h"

namespace vasctracer::VT_TARGET {

template <class Job, class Scheme>
class Pool {
public:
    void run(const Job& job, int particles, Control& control) {
        for (int born = 0; !control.halt; control.started = born) {
            while (born < particles && flying.size + crossing.size + kLanes <= kCapacity) {
                const int count = particles - born < kLanes ? particles - born : kLanes;
                admit(job, born, count);
                born += count;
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
    using State = Mover<Job, Scheme>;
    static constexpr int kCapacity = 256;  // both queues then fit in the first-level cache

    Queue<typename Job::Particle, kCapacity> flying;
    Queue<State, kCapacity> crossing;
    Supply<Scheme> supply;
    int strides = 1;  // between sortings

    VT_INLINE void sort(const State& state, int& flying_end, int& crossing_end) {
        flying_end = flying.store(flying_end, state.particle, state.split.status == kFlying);
        crossing_end = crossing.store(crossing_end, state, state.split.status > kFlying);
    }

    __attribute__((noinline)) void admit(const Job& job, int first, int count) {
        const Mask used = lane_numbers() < count;
        State state = State::born(job, used ? first + lane_numbers() : integer(first));
        state.split.status = used ? state.split.status : integer(kDone);
        sort(state, flying.size, crossing.size);
    }

    __attribute__((noinline)) void stride_from(const Job job, int start) {
        const int size = flying.size, group = kLanes * (kMostDraws / strides);
        int flying_end = start, crossing_end = crossing.size;
        for (int begin = start; begin < size; begin += group) {
            const int end = begin + group < size ? begin + group : size;
            order_draws(job, flying, begin, end, strides);
            const auto* noise = supply.noise();
            for (int first = begin; first < end; first += kLanes) {
                State state = {};
                flying.load(first, state.particle);
                state.split.status = lane_numbers() < size - first ? integer(kFlying) : Int{};
                state.begin_step();
                for (int k = 0; k < strides; ++k) state.stride(job, *noise++);
                retire(job, state.particle, state.split);
                sort(state, flying_end, crossing_end);
            }
        }
        // Sorting costs time, and so do lanes that idle at a vertex. Aim for a quarter of those.
        const bool busy = (size - flying_end) * 4 > size - start;
        strides += busy ? -(strides > 1) : strides < kMostDraws;
        flying.size = flying_end;
        crossing.size = crossing_end;
    }

    __attribute__((noinline)) void cross_from(const Job job, int start) {
        const int size = crossing.size, group = kLanes * kMostDraws;
        int flying_end = flying.size, crossing_end = start;
        for (int begin = start; begin < size; begin += group) {
            const int end = begin + group < size ? begin + group : size;
            const Draw* random = order_draws(job, crossing, begin, end, 1);
            for (int first = begin; first < end; first += kLanes) {
                State state;
                crossing.load(first, state);
                state.split.status = lane_numbers() < size - first ? state.split.status : Int{};
                state.cross(job, *random++);
                retire(job, state.particle, state.split);
                sort(state, flying_end, crossing_end);
            }
        }
        flying.size = flying_end;
        crossing.size = crossing_end;
    }

    // The next `each` draws of every vector of particles in a stretch of a queue.
    template <class Line>
    VT_INLINE const Draw* order_draws(const Job& job, const Line& queue, int begin, int end,
                                      int each) {
        supply.clear();
        for (int first = begin; first < end; first += kLanes) {
            Walker walker;
            queue.load(first, walker);
            for (int k = 0; k < each; ++k) supply.order(walker.index, walker.draws + k);
        }
        return supply.draw(job.graph);
    }
};

}  // namespace vasctracer::VT_TARGET
