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

    static VT_INLINE Mask depart(Real /*drift*/, Real noise, const Draw& random, Real& kick) {
        Real w, unused;
        normals(random.word[1], random.word[2], w, unused);
        kick = noise * greater(w, -w);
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

    // One try at a speed v > 0 with the density v·φ((v − drift)/noise). With m its mode, that
    // is the product of a gamma density, v·exp(−v/m), and a normal one about m. Propose from
    // the narrower and accept by the other: over 60% of tries succeed, whatever the drift.
    static VT_INLINE Mask depart(Real drift, Real noise, const Draw& random, Real& kick) {
        const Real sum = root(drift * drift + 4.0f * noise * noise) + greater(drift, -drift);
        const Real mode = drift >= 0.0f ? 0.5f * sum : 2.0f * noise * noise / sum;
        const Mask gamma = mode < 0.92f * noise;

        const Real u = uniform(random.word[1]);
        const Real log_u = logarithm(gamma ? u * uniform(random.word[2]) : u);
        const Real w = root(-2.0f * log_u) * direction(random.word[2]).cosine;
        kick = gamma ? -mode * log_u : mode + noise * w;

        const Real ratio = (gamma ? kick - mode : kick) / (gamma ? noise : mode);
        const Real chance = uniform(random.word[3]);
        const Real log_chance = logarithm(gamma ? chance : chance / ratio);
        return (kick > 0.0f) & (log_chance <= (gamma ? -0.5f * ratio * ratio : 1.0f - ratio));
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
    static VT_INLINE void stride(const Job& job, Particle& particle, State& split,
                                 const Noise& random) {
        Track track = {particle.step, {particle.x}};
        Mask moving = (split.status == kFlying) & !job.expired(particle);
        VT_UNROLL
        for (int k = 0; k < kStrideSteps; ++k) {
            moving &= job.has_steps_left(particle);
            const Real drift = job.drift(particle), noise = job.noise(particle) * random.w[k];
            const Real end = particle.x + (drift + noise);
            split.kick = moving ? Rule::kick(drift, noise) : split.kick;
            moving &= on_edge(particle, end);
            particle.x = moving ? end : particle.x;
            particle.step = moving ? particle.step + 1 : particle.step;
            track.x[k + 1] = particle.x;
        }
        split.status = (split.status == kFlying) & !moving ? integer(kArriving) : split.status;
        job.observe(particle, track);
    }

    template <class Job, class Particle>
    static VT_INLINE void cross(const Job& job, Particle& particle, State& split,
                                const Draw& random) {
        const Mask ahead = reach_vertex(job, particle, split);
        const Mask present = pass_vertex(job, particle, split, ahead, random.word[0]);

        const Mask departs =
            present & Rule::depart(particle.drift, job.noise(particle), random, split.kick);
        const Real end = Rule::shift(particle.drift, split.kick, split.left);
        const Mask lands = departs & on_edge(particle, end);
        split.splits = departs ? split.splits + 1 : split.splits;
        job.observe(particle, lands, end, split.left, Real{});
        job.count_splits(particle, lands, split.splits);

        particle.x = lands ? end : particle.x;
        particle.step = lands ? particle.step + 1 : particle.step;
        split.status = present ? integer(kLeaving) : integer(kDone);
        split.status = departs ? integer(kArriving) : split.status;
        split.status = lands ? integer(kFlying) : split.status;
    }

private:
    // Spends the time that arriving particles take to their vertex. True if it is the far one.
    template <class Job, class Particle>
    static VT_INLINE Mask reach_vertex(const Job& job, Particle& particle, State& split) {
        const Mask arriving = split.status == kArriving;
        const Real drift = job.drift(particle);
        const Mask ahead = Rule::shift(drift, split.kick, split.left) > 0.0f;
        const Real taken = Rule::time_to(ahead ? particle.length - particle.x : particle.x,
                                         ahead ? drift : -drift, ahead ? split.kick : -split.kick);
        const Real left = arriving ? split.left - lesser(taken, split.left) : split.left;
        job.observe(particle, arriving, ahead ? particle.length : Real{}, split.left, left);
        split.left = left;
        return ahead;
    }
};

using Paper = Splitting<PaperRule>;
using Flux = Splitting<FluxRule>;

}  // namespace vasctracer::VT_TARGET
