// Samples on their way to a job's `tally`. One lane tallies at once. Vectors have samples in
// a few lanes at a time, so they save them up and tally full vectors.
#pragma once

#include "lanes.h"
#if VT_LANES > 1
#include "queue.h"
#endif

namespace vasctracer::VT_TARGET {

#if VT_LANES == 1

template <class Sample>
struct Backlog;

template <class Job, class Sample>
VT_INLINE void defer(const Job& job, Mask due, const Sample& sample) {
    if (due) job.tally(due, sample);
}

#else

template <class Sample>
struct Backlog {
    static constexpr int kCapacity = 256;
    Queue<Sample, kCapacity> queue;

    template <class Job>
    __attribute__((noinline)) void flush(const Job& job) {
        for (int first = 0; first < queue.size; first += kLanes) {
            Sample sample;
            queue.load(first, sample);
            job.tally(lane_numbers() < queue.size - first, sample);
        }
        queue.size = 0;
    }
};

template <class Job, class Sample>
VT_INLINE void defer(const Job& job, Mask due, const Sample& sample) {
    auto& queue = job.backlog->queue;
    queue.size = queue.store(queue.size, sample, due);
    if (queue.size > job.backlog->kCapacity - kLanes) job.backlog->flush(job);
}

#endif

}  // namespace vasctracer::VT_TARGET
