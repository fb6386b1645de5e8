// A particle's random numbers follow from the seed, its number and its count of draws alone.
#pragma once

#include "../simd/random.h"
#include "arguments.h"

namespace vasctracer::VT_TARGET {

// Each has a sequence of draws of its own.
enum class Purpose : unsigned { kMove, kRest, kDelay };

// The draw number `count` of the particle at `index` in this launch.
VT_INLINE Draw draw(const GraphArguments& graph, Int index, Word count,
                    Purpose purpose = Purpose::kMove) {
    const Draw counter = {
        {count, Word(index) + graph.first, word(graph.stream), word(unsigned(purpose))}};
    return philox(counter, graph.seed_low, graph.seed_high);
}

}  // namespace vasctracer::VT_TARGET
