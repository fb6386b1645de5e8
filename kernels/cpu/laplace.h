// The interface between the Python module and the builds of the exact solution's kernels.
//
// A `worker` is the number of the calling thread. Calls with different workers may overlap.
// Methods that return a bool give false if an iteration did not settle.
#pragma once

#include "../laplace/graph.h"

namespace vasctracer {
namespace laplace {

// The terms that are added to the sums together. How they are grouped changes no result, as
// long as every group but a block's last is a multiple of this.
constexpr int kBundle = 32;

// Sums over s for some times and quantities. See laplace/series.h.
class Series {
public:
    virtual ~Series() = default;
    virtual void weigh(const Term* weights, const double* due_first, int terms, int times) = 0;
    // `values` is (quantities, terms).
    virtual void add(const Term* values, int terms, int first, int end) = 0;
    // Adds what is due, and measures it for each time: its weighted sum of sizes, and the largest.
    virtual void end_block(int first, int end, const Destination&, double* sum, double* most) = 0;
};

// The concentrations at all vertices, for some groups of s.
class Transform {
public:
    virtual ~Transform() = default;
    virtual int lanes() const = 0;
    virtual void reserve(int groups, int workers) = 0;
    // `seen` gets a row of `terms` each for the share that passes, the share that the walls take,
    // and the concentration at the first `outlets` outlets.
    virtual bool sweep(int worker, int group, const Term* s, int terms, double accuracy,
                       int outlets, Term* seen) = 0;
    // Adds the means of these edges' segments to a series of the same build and precision. With
    // sleeves, the series has those of the vessels and then those of the sleeves.
    virtual void add_means(Series&, int first, int end, int terms, double negligible) const = 0;
};

class Steady {
public:
    virtual ~Steady() = default;
    virtual int lanes() const = 0;
    virtual void reserve(int workers) = 0;
    // `at_vertex` (3, vertices) gets ∫ tⁿ c dt after a unit pulse.
    virtual bool vertex_moments(double* at_vertex) = 0;
    // `in_segment` (2, segments) gets the first two of them for the segments of these edges.
    virtual void segment_moments(int first, int end, const double* at_vertex,
                                 double* in_segment) const = 0;
    // `shares` (outlets, lanes) gets where the tracer leaves that enters at one inlet in each lane.
    virtual bool shares(int worker, int first_inlet, double accuracy, double* shares) = 0;
};

// The caller owns what these return.
struct Build {
    Series* (*series)(int quantities, int times, bool single);
    Transform* (*transform)(const Graph&, Source, bool single);
    Steady* (*steady)(const Graph&);
};

}  // namespace laplace

namespace scalar {
extern const laplace::Build laplace_build;
}
namespace portable {
extern const laplace::Build laplace_build;
}
namespace avx2 {
extern const laplace::Build laplace_build;
}
namespace avx512 {
extern const laplace::Build laplace_build;
}

}  // namespace vasctracer
