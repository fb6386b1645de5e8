// The network as the sweep reads it. docs/exact.md derives the method.
//
// Vertices are numbered block after block, and no tracer passes from a block to an earlier one.
// Flows and conductances are shares of the tracer's inflow.
#pragma once

namespace vasctracer::laplace {

constexpr int kLongestEdge = 32;  // in segments
constexpr int kNoEntry = -1;

struct Term {
    double re, im;
};

// A run of like segments. Edges are sorted by their tail.
struct Edge {
    int tail, head;         // the upstream and the downstream vertex
    int forward, backward;  // the entries for the two ways of crossing it, within a block
    double conductance;     // AD/L
    double diffusion_time;  // L²/D in s
    double peclet;          // |u|L/D
    double leak_rate;       // k, 1/s
    double upstream;        // exp(−Pe), or 0 in a one-way edge
    double not_upstream;    // 1 − upstream
};

// The segments of all edges, each edge's from its tail to its head.
struct Segment {
    double share;  // of its edge's length
    double upstream, not_upstream;
};

struct Opening {
    int vertex;
    double flow;
};

// Where the three lists of a vertex's entries begin. An entry is a way to another vertex.
struct Row {
    int earlier;  // in rising order
    int later;
    int deferred;  // left out of the factors, and made up for by iteration
};

struct Block {
    int first;  // vertex
    int core;   // the first vertex that iteration involves, or else the next block's first
    int edge;   // the first
};

// `blocks`, `rows` and `first_segment` each have one further item, which ends the last.
struct Graph {
    int vertex_count, edge_count, block_count, inlet_count, outlet_count;
    bool leaky;
    double uptake;              // μ in the sleeves, 1/s
    const double* return_rate;  // k′ by edge, 1/s; null with a sink
    const Edge* edges;
    const int* first_segment;
    const Segment* segments;
    const Opening *inlets, *outlets;
    const Block* blocks;
    const Row* rows;
    const int* targets;  // for each entry
};

// Where the tracer of a sweep comes from.
enum class Source { kInlets, kSleeves };

// Where a block's change goes, and how it is measured.
struct Destination {
    double* values;  // (rows, columns)
    long columns;
    const long* row;       // for each time
    const long* column;    // for each quantity
    const double* weight;  // for each quantity
};

}  // namespace vasctracer::laplace
