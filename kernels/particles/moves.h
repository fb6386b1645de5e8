// The kernels, each a job under a scheme, and the moves that launchers make with them.
#pragma once

#include "metropolis.h"
#include "sampling.h"
#include "splitting.h"
#include "transport.h"

// X(name, Job, Scheme) for every kernel that moves particles.
#define VT_KERNELS(X)                                   \
    X(transport_flux, Transport<Sink>, Flux)            \
    X(transport_paper, Transport<Sink>, Paper)          \
    X(transport_flux_sleeve, Transport<Sleeve>, Flux)   \
    X(transport_paper_sleeve, Transport<Sleeve>, Paper) \
    X(sampling_paper, Sampling, Paper)                  \
    X(sampling_metropolis, Sampling, Metropolis)

namespace vasctracer::VT_TARGET {

template <class Job, class Scheme>
struct MovingParticle {
    typename Job::Particle particle;
    typename Scheme::State in_step;

    // The particles at these indices of the launch, at their start. Only `used` lanes count.
    static VT_INLINE MovingParticle create(const Job& job, Int index, Mask used = Int{} == 0) {
        MovingParticle moving = {};
        moving.particle.index = index;
        moving.particle.draws = word(1);
        moving.begin_step();
        job.start(moving.particle, moving.in_step, draw(job.graph, index, Word{}),
                  Scheme::kAtVertex);
        if constexpr (Job::kSleeves) {
            if (job.starts_in_sleeve()) {
                const Real w = job.release(moving.particle);
                Scheme::set_off(job, moving.particle, moving.in_step, used, w);
            }
        }
        moving.in_step.status = used ? moving.in_step.status : integer(kDone);
        return moving;
    }

    // Clears what a crossing left. All lanes must be between steps, or done.
    VT_INLINE void begin_step() {
        in_step.splits = Int{};
        in_step.left = real(1.0f);
    }

    // A move comes in stages, so that a launcher may take many particles through each in turn.
    // A stride is planned and then taken.
    VT_INLINE Leap plan(const Job& job) const { return Scheme::plan(job, particle); }

    VT_INLINE void stride(const Job& job, const Leap& leap, const typename Scheme::Noise& random) {
        const Mask moves = (in_step.status == kFlying) & (job.steps_left(particle) > 0);
        particle.draws = moves ? particle.draws + 1 : particle.draws;
        Scheme::stride(job, particle, in_step, leap, random);
    }

    // A crossing reaches the vertex, by way of the port there, …
    VT_INLINE void reach(const Job& job) {
        const Mask ahead = Scheme::reach(job, particle, in_step);
        particle.port = ((in_step.status == kArriving) & ahead) ? particle.port ^ 1 : particle.port;
        particle.x = Real{};
    }

    // … turns onto the next edge or leaves the graph, …
    VT_INLINE void turn(const Job& job, const Draw& random) {
        const Int next = jump(job.graph, particle.port, random.word[0]);
        const Mask arriving = in_step.status == kArriving, gone = arriving & (next < 0);
        job.leave(particle, gone, ~next, in_step.left);
        particle.port = (arriving & !gone) ? next : particle.port;
        in_step.status = gone ? integer(kDone) : arriving ? integer(kLeaving) : in_step.status;
        job.enter(particle);
    }

    // … and tries to spend the rest of its step there.
    VT_INLINE void depart(const Job& job, const typename Scheme::Departure& random) {
        particle.draws += 1;
        Scheme::depart(job, particle, in_step, random);
    }

    // Ends the particles that the job is finished with, or whose step does not end.
    VT_INLINE void retire(const Job& job) {
        const Mask stuck = in_step.splits > kMostSplits;
        const Mask over = (in_step.status != kDone) & ((job.steps_left(particle) <= 0) | stuck);
        job.finish(particle, over, stuck);
        in_step.status = over ? integer(kDone) : in_step.status;
    }

    // The next move of a single particle.
    VT_INLINE void move(const Job& job, const Draw& random) {
        if (any(in_step.status == kFlying)) {
            begin_step();
            stride(job, plan(job), Scheme::noise_from(random));
        } else {
            reach(job);
            turn(job, random);
            depart(job, Scheme::departure_from(random));
        }
        retire(job);
    }
};

}  // namespace vasctracer::VT_TARGET
