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

    VT_INLINE void stride(const Job& job, const typename Scheme::Noise& random) {
        const Mask moves = (split.status == kFlying) & (job.steps_left(particle) > 0);
        particle.draws = moves ? particle.draws + 1 : particle.draws;
        Scheme::stride(job, particle, split, random);
    }

    VT_INLINE void cross(const Job& job, const Draw& random) {
        particle.draws += 1;
        Scheme::cross(job, particle, split, random);
    }

    // The next move of a single particle.
    VT_INLINE void move(const Job& job, const Draw& random) {
        if (any(split.status == kFlying)) {
            begin_step();
            stride(job, Scheme::noise_from(random));
        } else {
            cross(job, random);
        }
        retire(job, particle, split);
    }
};

}  // namespace vasctracer::VT_TARGET
