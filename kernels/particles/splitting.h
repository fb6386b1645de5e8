// The Euler–Maruyama step, split at each vertex that it meets (Dwaraknath and Ying).
// docs/particles.md derives both rules, under "A step".
//
// A rule says how a particle moves within a step and how it departs from a vertex. It sums up
// the step's random part in one number, `motion`.
#pragma once

#include "particle.h"

namespace vasctracer::VT_TARGET {

// The paper's rule: the noise grows as √t, and a departure has the noise |W|.
struct PaperRule {
    static VT_INLINE Real motion(Real /*drift*/, Real noise) { return noise; }

    static VT_INLINE Real shift(Real drift, Real motion, Real time) {
        return drift * time + motion * root(time);
    }

    // The first positive root of drift·t + motion·√t = distance, in the form that does not cancel.
    static VT_INLINE Real time_to(Real distance, Real drift, Real motion) {
        const Real q = root(greater(motion * motion + 4.0f * drift * distance, Real{}));
        const Mask towards = motion > 0.0f;
        const Real s =
            (towards ? 2.0f * distance : q - motion) / (towards ? motion + q : 2.0f * drift);
        return s * s;
    }

    // The random part of a departure.
    struct DepartureRandoms {
        Real w;
    };

    static VT_INLINE DepartureRandoms randoms_from(const Draw& random) {
        return {radius(random.word[1]) * direction(random.word[2]).cosine};
    }

    static VT_INLINE Mask depart(Real /*drift*/, Real noise, const DepartureRandoms& randoms,
                                 Real& motion) {
        motion = noise * greater(randoms.w, -randoms.w);
        return Int{} == 0;
    }
};

// The rule that keeps a uniform concentration at any dt: `motion` is a constant velocity,
// and a departure has the speed of the particles that cross a point in uniform tracer.
struct FluxRule {
    static VT_INLINE Real motion(Real drift, Real noise) { return drift + noise; }

    static VT_INLINE Real shift(Real /*drift*/, Real motion, Real time) { return motion * time; }

    static VT_INLINE Real time_to(Real distance, Real /*drift*/, Real motion) {
        return distance / motion;
    }

    struct DepartureRandoms {
        Real normal, gamma, log_chance;
    };

    // Only one of the first two is used, so they may share their bits.
    static VT_INLINE DepartureRandoms randoms_from(const Draw& random) {
        return {PaperRule::randoms_from(random).w,
                -logarithm(uniform(random.word[1]) * uniform(random.word[2])),
                logarithm(uniform(random.word[3]))};
    }

    // One try at a speed v > 0 with the density v·φ((v − drift)/noise). With m its mode, that
    // is the product of a gamma density, v·exp(−v/m), and a normal one about m. Propose from
    // the narrower and accept by the other: over 60% of tries succeed, whatever the drift.
    static VT_INLINE Mask depart(Real drift, Real noise, const DepartureRandoms& randoms,
                                 Real& motion) {
        const Real sum = root(drift * drift + 4.0f * noise * noise) + greater(drift, -drift);
        const Real small = 2.0f * noise / sum;  // the lesser of m/noise and noise/m
        const Real mode = drift >= 0.0f ? 0.5f * sum : noise * small;
        const Mask gamma = (drift < 0.0f) & (small < 0.92f);  // where the two succeed equally often
        motion = gamma ? mode * randoms.gamma : mode + noise * randoms.normal;

        const Real deviation = small * (randoms.gamma - 1.0f);  // (v − m)/noise
        const Real excess = randoms.normal * (drift >= 0.0f ? small : 1.0f / small);  // v/m − 1
        const Real log_odds = gamma ? -0.5f * deviation * deviation
                                    : logarithm(greater(1.0f + excess, real(1e-30f))) - excess;
        return (motion > 0.0f) & (randoms.log_chance <= log_odds);
    }
};

template <class Rule>
struct Splitting {
    struct State : StepState {
        Real motion;
    };

    static constexpr int kAtVertex = kLeaving;

    // A normal number for each step of a stride.
    struct Noise {
        Real w[kStrideSteps];
    };

    static VT_INLINE Noise noise_from(const Draw& random) {
        Noise noise;
        normals(random.word[0], random.word[1], noise.w[0], noise.w[1]);
        normals(random.word[2], random.word[3], noise.w[2], noise.w[3]);
        return noise;
    }

    template <class Job, class Particle>
    static VT_INLINE Leap plan(const Job& job, const Particle& particle) {
        return job.graph.leaps ? job.leap(particle) : single_step();
    }

    template <class Job, class Particle>
    static VT_INLINE void stride(const Job& job, Particle& particle, State& in_step,
                                 const Leap& leap, const Noise& random) {
        const Int steps_left = job.steps_left(particle);
        StridePath path = {particle.step, leap.steps, {particle.x}};
        Mask moving = in_step.status == kFlying;
        // The path runs on past a vertex, so that no step waits for the test of the one before.
        VT_UNROLL
        for (int k = 0; k < kStrideSteps; ++k) {
            const Real drift = job.drift(particle, path.x[k]);
            const Real noise = job.noise(particle) * random.w[k];
            const Real end =
                k == 0 ? after(leap, particle, drift, noise) : path.x[k] + (drift + noise);
            const Int steps = k == 0 ? leap.steps : integer(1);
            path.x[k + 1] = end;
            in_step.motion = moving ? Rule::motion(drift, noise) : in_step.motion;
            moving &= on_edge(particle, end) & (steps_left > k);
            particle.x = moving ? end : particle.x;
            particle.step = moving ? particle.step + steps : particle.step;
        }
        in_step.status =
            ((in_step.status == kFlying) & !moving) ? integer(kArriving) : in_step.status;
        job.observe(particle, path);
    }

    // Spends the time that arriving particles take to their vertex. True if it is the far one.
    template <class Job, class Particle>
    static VT_INLINE Mask reach(const Job& job, Particle& particle, State& in_step) {
        const Mask arriving = in_step.status == kArriving;
        const Real drift = job.drift(particle, particle.x);
        const Mask ahead = Rule::shift(drift, in_step.motion, in_step.left) > 0.0f;
        const Real taken =
            Rule::time_to(ahead ? particle.length - particle.x : particle.x, ahead ? drift : -drift,
                          ahead ? in_step.motion : -in_step.motion);
        const Real left = arriving ? in_step.left - lesser(taken, in_step.left) : in_step.left;
        job.observe(particle, arriving, ahead ? particle.length : Real{}, in_step.left, left);
        in_step.left = left;
        return ahead;
    }

    using Departure = typename Rule::DepartureRandoms;

    static VT_INLINE Departure departure_from(const Draw& random) {
        return Rule::randoms_from(random);
    }

    template <class Job, class Particle>
    static VT_INLINE void depart(const Job& job, Particle& particle, State& in_step,
                                 const Departure& random) {
        const Mask departs =
            (in_step.status == kLeaving) &
            Rule::depart(particle.drift, job.noise(particle), random, in_step.motion);
        const Real end = Rule::shift(particle.drift, in_step.motion, in_step.left);
        const Mask lands = departs & on_edge(particle, end);
        in_step.splits = departs ? in_step.splits + 1 : in_step.splits;
        job.observe(particle, lands, end, in_step.left, Real{});
        job.count_splits(particle, lands, in_step.splits);

        particle.x = lands ? end : particle.x;
        particle.step = lands ? particle.step + 1 : particle.step;
        in_step.status = departs ? integer(kArriving) : in_step.status;
        in_step.status = lands ? integer(kFlying) : in_step.status;
    }

    // Spends the rest of a step from within an edge, with the normal number `w`.
    template <class Job, class Particle>
    static VT_INLINE void set_off(const Job& job, Particle& particle, State& in_step, Mask used,
                                  Real w) {
        in_step.motion = Rule::motion(particle.drift, job.noise(particle) * w);
        const Real end = particle.x + Rule::shift(particle.drift, in_step.motion, in_step.left);
        const Mask lands = used & on_edge(particle, end);
        job.observe(particle, lands, end, in_step.left, Real{});
        particle.x = lands ? end : particle.x;
        particle.step = lands ? particle.step + 1 : particle.step;
        in_step.status = lands ? integer(kFlying) : integer(kArriving);
    }

private:
    // Where a leap ends. The rare one that would pass a vertex all the same stops there.
    static VT_INLINE Real after(const Leap& leap, const BasicParticle& particle, Real drift,
                                Real noise) {
        const Real end = particle.x + (drift * leap.time + noise * leap.spread);
        return leap.steps > 1 ? lesser(greater(end, Real{}), particle.length) : end;
    }
};

using Paper = Splitting<PaperRule>;
using Flux = Splitting<FluxRule>;

}  // namespace vasctracer::VT_TARGET
