// The wall of an edge, with a sink or a sleeve behind it. See "Sleeves" in docs/exact.md.
#pragma once

#include "../simd/complex.h"
#include "graph.h"

namespace vasctracer::VT_TARGET {

using namespace laplace;

template <class V>
struct Wall {
    Complex<V> rate;    // 1/s: what it takes, less what it gives back
    Complex<V> memory;  // 1/(s + μ + k′): a sleeve holds k′ times this of the vessel's tracer
};

template <class V>
VT_INLINE Wall<V> wall_of(const Graph& graph, int edge, Complex<V> s) {
    const V leak = broadcast<V>(graph.edges[edge].leak_rate);
    if (!graph.return_rate) return {{leak, V{}}, Complex<V>{}};
    const Complex<V> fading = s + broadcast<V>(graph.uptake);
    const Complex<V> memory = inverse(fading + broadcast<V>(graph.return_rate[edge]));
    return {fading * memory * leak, memory};
}

// In a washout: s times the concentration of a vessel without ends, whose sleeve starts at 1.
// `per_rate` is 1/(s + the wall's rate).
template <class V>
VT_INLINE Complex<V> far_from_ends(const Edge& edge, const Wall<V>& wall, Complex<V> s,
                                   Complex<V> per_rate) {
    return (s * per_rate) * (wall.memory * broadcast<V>(edge.leak_rate));
}

// R(s) = s + the wall's rate, at s = 0.
struct SteadyRate {
    double value, slope, bend;  // R, R′ and −R″
};

inline SteadyRate steady_rate(const Graph& graph, int edge) {
    const double leak = graph.edges[edge].leak_rate;
    if (!graph.return_rate || leak == 0) return {leak, 1, 0};
    const double memory = 1 / (graph.uptake + graph.return_rate[edge]);
    const double held = (leak * memory) * (graph.return_rate[edge] * memory);
    return {leak * (graph.uptake * memory), 1 + held, 2 * held * memory};
}

}  // namespace vasctracer::VT_TARGET
