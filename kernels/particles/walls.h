// What becomes of a particle that crosses the wall. See "Sleeves" in docs/particles.md.
//
// It crosses when ∫k dt along its path has used up its budget, an exponential random number.
#pragma once

#include "draws.h"

namespace vasctracer::VT_TARGET {

VT_INLINE Real exponential(Word bits) { return -logarithm(uniform(bits)); }

// It never comes back.
struct Sink {
    static constexpr bool kReturns = false;
    struct State {};
};

// It rests where it is, and then comes back or is taken up. A rest does not change the path that
// follows, so it only adds to the particle's age.
struct Sleeve {
    static constexpr bool kReturns = true;

    struct State {
        Word rests;   // so far, which also counts their draws
        Real rested;  // their total length
    };

    struct Rest {
        Real length;
        Mask taken_up;
        Real next_budget;
    };

    // `cell` is the first of the particle's edge.
    static VT_INLINE Rest rest(const GraphArguments& graph, const TransportArguments& job,
                               Int index, Word count, Int cell) {
        const Draw random = draw(graph, index, count, Purpose::kRest);
        const Real mean = gather(job.mean_rest, cell);
        return {mean * exponential(random.word[0]), uniform(random.word[1]) <= job.uptake * mean,
                exponential(random.word[2])};
    }

    // A sleeve holds what its vessel held one rest earlier. So each sample in a vessel also counts
    // in the sleeve, at this later age.
    static VT_INLINE Real age_in_sleeve(const GraphArguments& graph, const TransportArguments& job,
                                        Int index, Int cell, Real age) {
        const Draw random = draw(graph, index, Word(bits_of(age)), Purpose::kDelay);
        return age + gather(job.mean_rest, cell) * exponential(random.word[0]);
    }

    // In a washout. The host adds the shortest mean rest, as an exponential time, to every age. A
    // longer rest is that one and, by chance, a whole further one, which this is.
    static VT_INLINE Real first_rest(const TransportArguments& job, Int cell, Word for_chance,
                                     Word for_length) {
        const Real mean = gather(job.mean_rest, cell);
        const Mask at_once = uniform(for_chance) * mean <= job.shortest_rest;
        return at_once ? Real{} : mean * exponential(for_length);
    }
};

}  // namespace vasctracer::VT_TARGET
