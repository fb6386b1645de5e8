// What the host hands to a kernel. cpu/module.cpp tells Python the layout of these structs.
//
// The unit of time is one step. The unit of length is the host's choice.
// An edge e has two ports: 2e enters it from its first vertex, and 2e + 1 from its second.
// A particle's position is its distance from the vertex of the port that it came in by.
#pragma once

#include "../simd/count.h"

namespace vasctracer {

// One choice among up to four targets. A target is a port, or ~k to leave by outlet k, or, from
// `GraphArguments::ports` on, a further choice.
struct Choice {
    int last[4];  // the highest random word that takes each target, less 2³¹
    int target[4];
};

struct GraphArguments {
    // By port: the jumps open to a particle that comes back to the vertex by it. The further
    // choices of vertices with many edges follow.
    const Choice* choices;
    int ports;
    unsigned seed_low;
    unsigned seed_high;
    unsigned stream;  // tells apart the runs that share a seed and particle numbers
    unsigned first;   // the number of this launch's first particle
    int leaps;        // whether steps far from any vertex may be taken several at once
};

// How a particle ends, other than by an outlet.
constexpr int kLeaked = -1;
constexpr int kStopped = -2;

// What a particle needs to know of an edge. Each job's record is loaded as one.
struct TransportPort {
    float length;
    float drift;  // pointing into the edge
    float leak;   // the rate of crossing the wall
    int cell;     // the edge's first entry in `TransportArguments::guide`
};

struct TransportArguments {
    const TransportPort* by_port;
    const int* origin;  // by particle: the extra port whose row stands for its inlet
    int* fate;          // by particle: its outlet, kLeaked or kStopped
    float* age;         // by particle, when it ended
    const int* guide;   // by unit length of each edge: the first member vessel there
    const float* stop;  // by member: where along its edge it ends; infinite for the last
    Count* counts;      // bins of age × members: samples
    Count* ticks;       // by member: the sum of their ages
    Count* moves;       // the one sum of the draws of all particles, up to their end
    int* path_member;   // particles × bins, or null: the last sample in each bin
    float* path_position;
    float noise;
    float interval;  // between samples; a power of two
    float bin_rate;  // an age falls in bin ⌊age·bin_rate⌋ + ⌊age·cut_rate + cut_phase⌋,
    float cut_rate;  // or in the last one
    float cut_phase;
    int bin_shift;  // if not 0, the bin is the float 1 + age·bin_rate less so many bits, from 1 on
    float tick_rate;  // ages are summed in whole ticks
    int bins;
    int members;
    int last_step;
    int leaky;

    // With sleeves. Each row of `counts` then has those of the members in its second half.
    const float* mean_rest;    // by cell of the guide: 1/(k′ + μ)
    const int* sleeve_weight;  // by member: what a sample in its sleeve adds to `sleeve_total`
    Count* sleeve_total;       // by bin of age, as with `bin_shift`
    float uptake;              // μ
    float shortest_rest;  // if not 0, particles start in the sleeve of the edge of port `origin`
    float longest_rest;   // a particle that has rested longer in all is stopped
    float total_rate;
    int total_shift;
    int total_bins;
};

struct SamplingPort {
    float length;
    float drift;  // at the port's vertex, pointing into the edge
    float slope;  // of the drift along the edge
    float noise;  // σ√dt
};

struct SamplingArguments {
    const SamplingPort* by_port;
    int* port;  // by particle, in and out; kStopped for one that could not go on
    float* position;
    Count* bounces;       // by particle: departures from a vertex
    Count* bounce_steps;  // by particle: steps with at least one
    Count* rejections;    // by particle
    Count steps;
    int sloped;  // whether any drift has a slope
};

struct HistogramArguments {
    const int* edge;  // by particle
    const double* position;
    const int* first;      // by edge, and one more: where its bounds begin
    const double* bounds;  // rising within each edge
    Count* counts;         // as `bounds`: the particles from that bound up to the next
};

}  // namespace vasctracer
