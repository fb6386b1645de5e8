// One edge in closed form. See "One vessel" in docs/exact.md.
//
// With x from 0 at the tail to 1 at the head, c(x) = α·exp(−p·x) + β·exp(−q·(1 − x)). Each wave
// decays away from its own end, so nothing overflows. As q = p + Pe, one exponential serves both.
#pragma once

#include "../simd/complex.h"
#include "graph.h"

namespace vasctracer::VT_TARGET {

using namespace laplace;

// The exponent p, which solves p·(p + Pe) = rate·L²/D. `rate` is s and the wall's rate.
template <class V>
VT_INLINE Complex<V> exponent(const Edge& edge, Complex<V> rate) {
    const Complex<V> z = rate * broadcast<V>(edge.diffusion_time);
    const V drift = broadcast<V>(edge.peclet / 2);
    const Complex<V> square = z + drift * drift;
    const V re = square_root((square_root(squared_size(square)) + square.re) * Scalar<V>(0.5));
    // The root's real part less the drift, without cancellation, and with a single division.
    const V reciprocal = 1 / ((re + re) * (re + drift));
    const V im = z.im * ((re + drift) * reciprocal);
    return {(z.re + im * im) * ((re + re) * reciprocal), im};
}

// What the wave that runs upstream loses over an edge or a segment, from the other wave's loss.
template <class Stretch, class V>
VT_INLINE Complex<V> lost_upstream(const Stretch& stretch, Complex<V> lost) {
    return lost * broadcast<V>(stretch.upstream) + broadcast<V>(stretch.not_upstream);
}

// The fluxes for a unit concentration at one end, and none at the other.
template <class Rate>
struct Coupling {
    Rate forward;               // from the tail to the head; times `upstream`, the way back
    Rate tail_loss, head_loss;  // what the edge itself takes from each end
};

template <class V>
VT_INLINE Coupling<Complex<V>> couple(const Edge& edge, Complex<V> p, Decay<V> down) {
    const V conductance = broadcast<V>(edge.conductance);
    const Complex<V> q = p + broadcast<V>(edge.peclet);
    if (edge.upstream == 0) {
        const Complex<V> gentle = p * conductance, steep = q * conductance;
        return {(gentle + steep) * down.kept, steep * down.lost - gentle * down.kept, gentle};
    }
    const Complex<V> up = lost_upstream(edge, down.lost), returned = down.kept * up;
    const Complex<V> scale = inverse(down.lost + returned) * conductance;
    const Complex<V> both = (p + q) * scale;
    // In a short edge each loss has few good digits, but their sum has all, and that matters.
    const Complex<V> tail_loss = (q * down.lost - p * returned) * scale;
    return {both * down.kept, tail_loss, both * (down.lost * up) - tail_loss};
}

// The mean concentration in each segment of an edge, for `groups` packs of s at once: their
// arithmetic is independent, so the processor overlaps it. `means` has `stride` for each segment.
template <int MostGroups, class V>
VT_INLINE void segment_means(const Graph& graph, int index, int groups, const Complex<V>* rate,
                             const Complex<V>* tail, const Complex<V>* head, Complex<V>* means,
                             int stride) {
    const Edge& edge = graph.edges[index];
    const Segment* segments = graph.segments + graph.first_segment[index];
    const int count = graph.first_segment[index + 1] - graph.first_segment[index];
    Complex<V> p[MostGroups], down[MostGroups], up[MostGroups];
    Complex<V> lost[kLongestEdge][MostGroups], all_lost[MostGroups];

    for (int g = 0; g < groups; ++g) p[g] = exponent(edge, rate[g]), all_lost[g] = Complex<V>{};
    for (int k = 0; k < count; ++k) {
        const V share = broadcast<V>(segments[k].share);
        for (int g = 0; g < groups; ++g) {
            lost[k][g] = decay(p[g] * share).lost;
            all_lost[g] += lost[k][g] - lost[k][g] * all_lost[g];
        }
    }
    // `down` and `up` are α/p and β/q: each wave's integral from its own end onwards.
    for (int g = 0; g < groups; ++g) {
        const Complex<V> kept = {1 - all_lost[g].re, -all_lost[g].im};
        Complex<V> alpha = tail[g], beta = head[g] - kept * tail[g];
        if (edge.upstream > 0) {
            beta = beta * inverse(all_lost[g] + kept * lost_upstream(edge, all_lost[g]));
            alpha = alpha - kept * beta * broadcast<V>(edge.upstream);
        }
        down[g] = alpha * inverse(p[g]);
        up[g] = beta * inverse(p[g] + broadcast<V>(edge.peclet));
    }
    for (int k = 0; k < count; ++k) {
        const V per_length = broadcast<V>(1 / segments[k].share);
        for (int g = 0; g < groups; ++g) {
            const Complex<V> inside = down[g] * lost[k][g];
            down[g] = down[g] - inside;
            means[k * stride + g] = inside * per_length;
        }
    }
    for (int k = count; k--;) {
        const V per_length = broadcast<V>(1 / segments[k].share);
        for (int g = 0; g < groups; ++g) {
            const Complex<V> inside = up[g] * lost_upstream(segments[k], lost[k][g]);
            up[g] = up[g] - inside;
            means[k * stride + g] += inside * per_length;
        }
        if (segments[k].upstream == 0) break;
    }
}

}  // namespace vasctracer::VT_TARGET
