// A particle's state, and what every scheme does at a vertex.
//
// A particle makes two kinds of move, each with one draw of random numbers. A *stride* is a
// few whole steps along its edge, up to the first that would meet a vertex. A *crossing*
// takes that step past one vertex. A scheme defines the two moves. A job says where
// particles start, what is recorded and when they end. A launcher only orders the moves.
#pragma once

#include "leap.h"
#include "random.h"

namespace vasctracer::VT_TARGET {

// What a particle needs next.
constexpr int kDone = 0;
constexpr int kFlying = 1;    // a stride
constexpr int kArriving = 2;  // a crossing, as its step meets a vertex
constexpr int kLeaving = 3;   // a crossing's second half: it is at a vertex, with its edge chosen

constexpr int kStrideSteps = 4;

// A particle whose step meets more vertices than this is stopped, and reported.
constexpr int kMostSplits = 1 << 22;

// The state between steps. Each job extends it.
struct Walker {
    Int index;  // in this launch
    Word draws;
    Int step;  // whole steps taken
    Int port;
    Real x;
    Real length, drift;  // the port's, kept at hand
};

// The state within a step that meets a vertex. Each scheme extends it.
struct Split {
    Int status;
    Int splits;  // departures from a vertex in this step
    Real left;   // how much of the step is still to go
};

// Where a stride's steps began, and where its last one ended.
struct Track {
    Int first_step;
    Int leap;  // how many steps the first one stands for
    Real x[kStrideSteps + 1];
};

// Where a particle goes from the vertex of `port`: another port, or ~k for outlet k.
VT_INLINE Int jump(const GraphArguments& graph, Int port, Word bits) {
    const Int row = gather(graph.ports, &Port::row, port);
    const Int size = gather(graph.ports, &Port::row_size, port);
    return gather(graph.target, search(graph.threshold, row, size, bits));
}

// 0 ≤ x ≤ length in one test: as unsigned words, negative floats lie above all positive ones.
VT_INLINE Mask on_edge(const Walker& particle, Real x) {
    return Word(bits_of(x)) <= Word(bits_of(particle.length));
}

// Takes arriving particles through the vertex `ahead` of or behind them, to the start of
// their next edge. Returns those that are still on the graph.
template <class Job, class Particle>
VT_INLINE Mask pass_vertex(const Job& job, Particle& particle, const Split& split, Mask ahead,
                           Word bits) {
    const Mask arriving = split.status == kArriving;
    const Int next = jump(job.graph, arriving & ahead ? particle.port ^ 1 : particle.port, bits);
    const Mask gone = arriving & (next < 0);
    job.leave(particle, gone, ~next, split.left);
    particle.port = arriving & !gone ? next : particle.port;
    particle.x = Real{};
    job.enter(particle);
    return (split.status != kDone) & !gone;
}

// Ends the particles that the job is finished with, or whose step does not end.
template <class Job, class Particle>
VT_INLINE void retire(const Job& job, const Particle& particle, Split& split) {
    const Mask stuck = split.splits > kMostSplits;
    const Mask over = (split.status != kDone) & ((job.steps_left(particle) <= 0) | stuck);
    job.finish(particle, over, stuck);
    split.status = over ? integer(kDone) : split.status;
}

}  // namespace vasctracer::VT_TARGET
