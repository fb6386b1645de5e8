// The kernels, each a job under a scheme, and the moves that launchers make with them.
#pragma once

#include "metropolis.h"
#include "sampling.h"
#include "splitting.h"
#include "transport.h"

// X(name, Job, Scheme) for every kernel that moves particles.
#define VT_KERNELS(X)                    \
    X(transport_flux, Transport, Flux)   \
    X(transport_paper, Transport, Paper) \
    X(sampling_paper, Sampling, Paper)   \
    X(sampling_metropolis, Sampling, Metropolis)

namespace vasctracer::VT_TARGET {

template <class Job, class Scheme>
struct Mover {
    typename Job::Particle particle;
    typename Scheme::State split;

    // The particles at these indices of the launch, at their start.
    static VT_INLINE Mover born(const Job& job, Int index) {
        Mover mover = {};
        mover.particle.index = index;
        mover.particle.draws = word(1);
        mover.begin_step();
        job.start(mover.particle, mover.split, draw(job.graph, index, Word{}), Scheme::kAtVertex);
        return mover;
    }

    // Clears what a crossing left. All lanes must be between steps, or done.
    VT_INLINE void begin_step() {
        split.splits = Int{};
        split.left = real(1.0f);
    }

    // A move comes in stages, so that a launcher may take many particles through each in turn.
    // A stride is planned and then taken.
    VT_INLINE Leap plan(const Job& job) const { return Scheme::plan(job, particle); }

    VT_INLINE void stride(const Job& job, const Leap& leap, const typename Scheme::Noise& random) {
        const Mask moves = (split.status == kFlying) & (job.steps_left(particle) > 0);
        particle.draws = moves ? particle.draws + 1 : particle.draws;
        Scheme::stride(job, particle, split, leap, random);
    }

    // A crossing reaches the vertex, by way of the port there, …
    VT_INLINE void reach(const Job& job) {
        const Mask ahead = Scheme::reach(job, particle, split);
        particle.port = ((split.status == kArriving) & ahead) ? particle.port ^ 1 : particle.port;
        particle.x = Real{};
    }

    // … turns onto the next edge or leaves the graph, …
    VT_INLINE void turn(const Job& job, const Draw& random) {
        const Int next = jump(job.graph, particle.port, random.word[0]);
        const Mask arriving = split.status == kArriving, gone = arriving & (next < 0);
        job.leave(particle, gone, ~next, split.left);
        particle.port = (arriving & !gone) ? next : particle.port;
        split.status = gone ? integer(kDone) : arriving ? integer(kLeaving) : split.status;
        job.enter(particle);
    }

    // … and tries to spend the rest of its step there.
    VT_INLINE void depart(const Job& job, const Draw& random) {
        particle.draws += 1;
        Scheme::depart(job, particle, split, random);
    }

    // Ends the particles that the job is finished with, or whose step does not end.
    VT_INLINE void retire(const Job& job) {
        const Mask stuck = split.splits > kMostSplits;
        const Mask over = (split.status != kDone) & ((job.steps_left(particle) <= 0) | stuck);
        job.finish(particle, over, stuck);
        split.status = over ? integer(kDone) : split.status;
    }

    // The next move of a single particle.
    VT_INLINE void move(const Job& job, const Draw& random) {
        if (any(split.status == kFlying)) {
            begin_step();
            stride(job, plan(job), Scheme::noise_from(random));
        } else {
            reach(job);
            turn(job, random);
            depart(job, random);
        }
        retire(job);
    }
};

}  // namespace vasctracer::VT_TARGET
