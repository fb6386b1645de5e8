// The Euler–Maruyama step, split at each vertex that it meets (Dwaraknath and Ying).
//
// A rule says how a particle moves within a step and how it departs from a vertex. It sums up
// the step's random part in one number, the kick.
#pragma once

#include "particle.h"

namespace vasctracer::VT_TARGET {

// The paper's rule: the noise grows as √t, and a departure has the noise |W|.
struct PaperRule {
    static VT_INLINE Real kick(Real /*drift*/, Real noise) { return noise; }

    static VT_INLINE Real shift(Real drift, Real kick, Real time) {
        return drift * time + kick * root(time);
    }

    // The first positive root of drift·t + kick·√t = distance, in the form that does not cancel.
    static VT_INLINE Real time_to(Real distance, Real drift, Real kick) {
        const Real q = root(greater(kick * kick + 4.0f * drift * distance, Real{}));
        const Mask towards = kick > 0.0f;
        const Real s = (towards ? 2.0f * distance : q - kick) / (towards ? kick + q : 2.0f * drift);
        return s * s;
    }

    // The random part of a departure.
    struct Dice {
        Real w;
    };

    static VT_INLINE Dice roll(const Draw& random) {
        return {radius(random.word[1]) * direction(random.word[2]).cosine};
    }

    static VT_INLINE Mask depart(Real /*drift*/, Real noise, const Dice& dice, Real& kick) {
        kick = noise * greater(dice.w, -dice.w);
        return Int{} == 0;
    }
};

// The rule that keeps a uniform concentration at any dt: the kick is a constant velocity,
// and a departure has the speed of the particles that cross a point in uniform tracer.
struct FluxRule {
    static VT_INLINE Real kick(Real drift, Real noise) { return drift + noise; }

    static VT_INLINE Real shift(Real /*drift*/, Real kick, Real time) { return kick * time; }

    static VT_INLINE Real time_to(Real distance, Real /*drift*/, Real kick) {
        return distance / kick;
    }

    struct Dice {
        Real normal, gamma, log_chance;
    };

    // Only one of the first two is used, so they may share their bits.
    static VT_INLINE Dice roll(const Draw& random) {
        return {PaperRule::roll(random).w,
                -logarithm(uniform(random.word[1]) * uniform(random.word[2])),
                logarithm(uniform(random.word[3]))};
    }

    // One try at a speed v > 0 with the density v·φ((v − drift)/noise). With m its mode, that
    // is the product of a gamma density, v·exp(−v/m), and a normal one about m. Propose from
    // the narrower and accept by the other: over 60% of tries succeed, whatever the drift.
    static VT_INLINE Mask depart(Real drift, Real noise, const Dice& dice, Real& kick) {
        const Real sum = root(drift * drift + 4.0f * noise * noise) + greater(drift, -drift);
        const Real small = 2.0f * noise / sum;  // the lesser of m/noise and noise/m
        const Real mode = drift >= 0.0f ? 0.5f * sum : noise * small;
        const Mask gamma = (drift < 0.0f) & (small < 0.92f);  // where the two succeed equally often
        kick = gamma ? mode * dice.gamma : mode + noise * dice.normal;

        const Real deviation = small * (dice.gamma - 1.0f);  // (v − m)/noise
        const Real excess = dice.normal * (drift >= 0.0f ? small : 1.0f / small);  // v/m − 1
        const Real log_odds = gamma ? -0.5f * deviation * deviation
                                    : logarithm(greater(1.0f + excess, real(1e-30f))) - excess;
        return (kick > 0.0f) & (dice.log_chance <= log_odds);
    }
};

template <class Rule>
struct Splitting {
    struct State : Split {
        Real kick;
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
    static VT_INLINE void stride(const Job& job, Particle& particle, State& split, const Leap& leap,
                                 const Noise& random) {
        const Int steps_left = job.steps_left(particle);
        Track track = {particle.step, leap.steps, {particle.x}};
        Mask moving = split.status == kFlying;
        // The track runs on past a vertex, so that no step waits for the test of the one before.
        VT_UNROLL
        for (int k = 0; k < kStrideSteps; ++k) {
            const Real drift = job.drift(particle, track.x[k]);
            const Real noise = job.noise(particle) * random.w[k];
            const Real end =
                k == 0 ? after(leap, particle, drift, noise) : track.x[k] + (drift + noise);
            const Int steps = k == 0 ? leap.steps : integer(1);
            track.x[k + 1] = end;
            split.kick = moving ? Rule::kick(drift, noise) : split.kick;
            moving &= on_edge(particle, end) & (steps_left > k);
            particle.x = moving ? end : particle.x;
            particle.step = moving ? particle.step + steps : particle.step;
        }
        split.status = ((split.status == kFlying) & !moving) ? integer(kArriving) : split.status;
        job.observe(particle, track);
    }

    // Spends the time that arriving particles take to their vertex. True if it is the far one.
    template <class Job, class Particle>
    static VT_INLINE Mask reach(const Job& job, Particle& particle, State& split) {
        const Mask arriving = split.status == kArriving;
        const Real drift = job.drift(particle, particle.x);
        const Mask ahead = Rule::shift(drift, split.kick, split.left) > 0.0f;
        const Real taken = Rule::time_to(ahead ? particle.length - particle.x : particle.x,
                                         ahead ? drift : -drift, ahead ? split.kick : -split.kick);
        const Real left = arriving ? split.left - lesser(taken, split.left) : split.left;
        job.observe(particle, arriving, ahead ? particle.length : Real{}, split.left, left);
        split.left = left;
        return ahead;
    }

    template <class Job, class Particle>
    static VT_INLINE void depart(const Job& job, Particle& particle, State& split,
                                 const Draw& random) {
        const Mask departs =
            (split.status == kLeaving) &
            Rule::depart(particle.drift, job.noise(particle), Rule::roll(random), split.kick);
        const Real end = Rule::shift(particle.drift, split.kick, split.left);
        const Mask lands = departs & on_edge(particle, end);
        split.splits = departs ? split.splits + 1 : split.splits;
        job.observe(particle, lands, end, split.left, Real{});
        job.count_splits(particle, lands, split.splits);

        particle.x = lands ? end : particle.x;
        particle.step = lands ? particle.step + 1 : particle.step;
        split.status = departs ? integer(kArriving) : split.status;
        split.status = lands ? integer(kFlying) : split.status;
    }

private:
    // Where a leap ends. The rare one that would pass a vertex all the same stops there.
    static VT_INLINE Real after(const Leap& leap, const Walker& particle, Real drift, Real noise) {
        const Real end = particle.x + (drift * leap.time + noise * leap.spread);
        return leap.steps > 1 ? lesser(greater(end, Real{}), particle.length) : end;
    }
};

using Paper = Splitting<PaperRule>;
using Flux = Splitting<FluxRule>;

}  // namespace vasctracer::VT_TARGET
