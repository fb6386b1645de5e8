// The job of `sample`: particles go on from where they are for a set number of steps.
#pragma once

#include "particle.h"

namespace vasctracer::VT_TARGET {

struct Sampling {
    using Arguments = SamplingArguments;
    static constexpr bool kBuffersSamples = false, kSleeves = false;

    struct Particle : BasicParticle {
        Real slope, noise;
        Int rejections;
    };

    const GraphArguments graph;
    const Arguments job;

    VT_INLINE void start(Particle& particle, StepState& in_step, const Draw&, int at_vertex) const {
        particle.port = gather(job.port, particle.index);
        particle.x = gather(job.position, particle.index);
        in_step.status = particle.x == 0.0f ? integer(at_vertex) : integer(kFlying);
        enter(particle);
    }

    VT_INLINE void enter(Particle& particle) const {
        gather_four(job.by_port, particle.port, 0, particle.length, particle.drift, particle.slope,
                    particle.noise);
    }

    VT_INLINE Real drift(const Particle& particle, Real x) const {
        return job.sloped ? particle.drift + particle.slope * x : particle.drift;
    }
    VT_INLINE Real noise(const Particle& particle) const { return particle.noise; }

    VT_INLINE Int steps_left(const Particle& particle) const {
        return int(job.steps) - particle.step;
    }

    // Within a leap the drift changes by at most 5%, so its value at the start bounds the path.
    VT_INLINE Leap leap(const Particle& particle) const {
        const Real s = particle.slope, left = to_real(steps_left(particle) - (kStrideSteps - 1));
        constexpr float kMostChange = 0.05f, kLeastSlope = 1e-6f;  // so at most 50,000 steps
        if (!job.sloped) {
            const Real most = lesser(real(kMostChange / kLeastSlope), left);
            return even_leap(
                safe_steps(particle.x, particle.length, particle.drift, particle.noise, most));
        }
        const Real most = lesser(kMostChange / (greater(s, -s) + kLeastSlope), left);
        const Int steps = safe_steps(particle.x, particle.length, drift(particle, particle.x),
                                     particle.noise, most);
        const Real n = to_real(steps);
        return {steps, geometric_sum(n, s), root(geometric_sum(n, s * (2.0f + s)))};
    }

    VT_INLINE void observe(Particle&, const StridePath&) const {}
    VT_INLINE void observe(Particle&, Mask, Real, Real, Real) const {}

    VT_INLINE void count_splits(const Particle& particle, Mask ended, Int splits) const {
        const auto count = [this](int index, int splits) {
            job.bounces[index] += splits;
            job.bounce_steps[index] += 1;
        };
        for_each_lane(ended, count, particle.index, splits);
    }

    // The only way out is the horizon that stands for the far end of a semi-infinite edge.
    VT_INLINE void leave(const Particle& particle, Mask gone, Int, Real) const {
        finish(particle, gone, gone);
    }

    VT_INLINE void finish(const Particle& particle, Mask over, Mask failed) const {
        const auto write = [this](int index, int port, float x, int rejections) {
            job.port[index] = port;
            job.position[index] = x;
            job.rejections[index] += rejections;
        };
        const Int port = failed ? integer(kStopped) : particle.port;
        for_each_lane(over, write, particle.index, port, particle.x, particle.rejections);
    }
};

}  // namespace vasctracer::VT_TARGET
