// The network at s = 0, factorised once. See "Steady solves" in docs/exact.md.
//
// An edge depends on s through R(s), which is s and the wall's rate. Derivatives with respect to R
// come from Cauchy's formula on a small circle around R(0), one for each edge. That holds in still
// vessels too, where the closed forms are 0/0 at s = 0 itself.
#pragma once

#include "iteration.h"
#include "wall.h"

namespace vasctracer::VT_TARGET {

class Circle {
public:
    using V = Pack<double>;
    static constexpr int kPoints = 8;  // in the upper half; the lower half mirrors them
    static constexpr int kGroups = kPoints / kWidth<double>;

    Circle() {
        for (int point = 0; point < kPoints; ++point) {
            const double angle = 3.141592653589793 * (point + 0.5) / kPoints;
            turn_[point / kWidth<double>].re[point % kWidth<double>] = __builtin_cos(angle);
            turn_[point / kWidth<double>].im[point % kWidth<double>] = __builtin_sin(angle);
        }
    }

    // R at the points around `centre`.
    void rates(const Edge& edge, double centre, Complex<V>* rate) const {
        for (int g = 0; g < kGroups; ++g) {
            rate[g] = turn_[g] * broadcast<V>(radius(edge)) + broadcast<V>(centre);
        }
    }

    // (−d/dR)ⁿ at the centre, for n from 0 to 2, of a function with these values at the points.
    VT_INLINE double derivative(int n, const Edge& edge, const Complex<V>* values) const {
        V sum = {};
        for (int g = 0; g < kGroups; ++g) {
            const Complex<V> back = conjugate(turn_[g]);
            sum += (n == 0 ? values[g] : n == 1 ? values[g] * back : values[g] * back * back).re;
        }
        double mean = 0;
        for (int lane = 0; lane < kWidth<double>; ++lane) mean += sum[lane] / kPoints;
        return n == 0   ? mean
               : n == 1 ? -mean / radius(edge)
                        : 2 * mean / squared_size(radius(edge));
    }

private:
    // The edge's terms are analytic in R to well beyond this.
    static double radius(const Edge& edge) {
        return (1 + edge.peclet / 2) / (2 * edge.diffusion_time);
    }

    Complex<V> turn_[kGroups];
};

class SteadyState {
public:
    using V = Pack<double>;

    // The working memory of one thread. It is all 0 between solves.
    struct Loads {
        Buffer<V> values;
        Buffer<bool> reached;
        BlockSolver<double, V> solver;
    };

    explicit SteadyState(const Graph& graph)
        : graph_(graph),
          series_(graph.edge_count),
          entries_(graph.rows[graph.vertex_count].earlier),
          loss_(graph.vertex_count),
          inverse_pivot_(graph.vertex_count) {
        for (int k = 0; k < graph.outlet_count; ++k) {
            loss_[graph.outlets[k].vertex] = graph.outlets[k].flow;
        }
        for (int k = 0; k < graph.edge_count; ++k) {
            const Edge& edge = graph.edges[k];
            series_[k] = differentiate(edge, steady_rate(graph, k));
            const Coupling<double>& coupling = series_[k].order[0];
            factors().add(edge, coupling, coupling.forward * edge.upstream);
        }
        const Buffer<int> entry_to(graph.vertex_count);
        factors().factorise(0, graph.vertex_count, {entry_to.data(), 0});
    }

    // Turns loads into concentrations. Loads below `negligible` are not passed on.
    bool solve(Loads& loads, Accuracy accuracy, double negligible) const {
        bool settled = true;
        V* c = loads.values.data();
        for (const Block* block = graph_.blocks; block < graph_.blocks + graph_.block_count;
             ++block) {
            const int end = block[1].first;
            int vertex = block->first;
            while (vertex < end && !loads.reached[vertex]) ++vertex;
            if (vertex == end) continue;
            for (vertex = block->first; vertex < end; ++vertex) loads.reached[vertex] = true;
            settled &= loads.solver.solve(factors(), block, c, accuracy);
            for (int k = block->edge; k < block[1].edge; ++k) {
                const Edge& edge = graph_.edges[k];
                const V flux = series_[k].order[0].forward * c[edge.tail];
                if (edge.head < end || all(flux * flux < negligible * negligible)) continue;
                c[edge.head] += flux;
                loads.reached[edge.head] = true;
            }
        }
        return settled;
    }

    // Subtracts `factor` times the flux out of each vertex that the nth derivative of the
    // couplings gives at the concentrations `c`.
    void subtract_flux(int n, double factor, const double* c, V* load) const {
        for (int k = 0; k < graph_.edge_count; ++k) {
            const Edge& edge = graph_.edges[k];
            const Coupling<double>& coupling = series_[k].order[n];
            const double across = coupling.forward * (c[edge.tail] - edge.upstream * c[edge.head]);
            load[edge.tail] -= factor * (coupling.tail_loss * c[edge.tail] + across);
            load[edge.head] -= factor * (coupling.head_loss * c[edge.head] - across);
        }
    }

    // The zeroth and first moments in each segment of an edge, from those at the vertices.
    void segment_moments(int index, const double* const at_vertex[2], double* const out[2]) const {
        constexpr int groups = Circle::kGroups;
        const Edge& edge = graph_.edges[index];
        const SteadyRate steady = steady_rate(graph_, index);
        Complex<V> rate[2 * groups], tail[2 * groups], head[2 * groups];
        Complex<V> means[kLongestEdge][2][groups];
        for (int n = 0; n < 2; ++n) {
            circle_.rates(edge, steady.value, rate + n * groups);
            for (int g = n * groups; g < (n + 1) * groups; ++g) {
                tail[g] = {broadcast<V>(at_vertex[n][edge.tail]), V{}};
                head[g] = {broadcast<V>(at_vertex[n][edge.head]), V{}};
            }
        }
        segment_means<2 * groups>(graph_, index, 2 * groups, rate, tail, head, means[0][0],
                                  2 * groups);
        const int first = graph_.first_segment[index];
        for (int k = first; k < graph_.first_segment[index + 1]; ++k) {
            const auto& mean = means[k - first];
            out[0][k] = circle_.derivative(0, edge, mean[0]);
            out[1][k] = steady.slope * circle_.derivative(1, edge, mean[0]) +
                        circle_.derivative(0, edge, mean[1]);
        }
    }

private:
    struct Derivatives {
        Coupling<double> order[3];
    };

    Derivatives differentiate(const Edge& edge, SteadyRate steady) const {
        constexpr int groups = Circle::kGroups;
        Complex<V> rate[groups], forward[groups], tail_loss[groups], head_loss[groups];
        circle_.rates(edge, steady.value, rate);
        for (int g = 0; g < groups; ++g) {
            const Complex<V> p = exponent(edge, rate[g]);
            const Coupling<Complex<V>> coupling = couple(edge, p, decay(p));
            forward[g] = coupling.forward;
            tail_loss[g] = coupling.tail_loss;
            head_loss[g] = coupling.head_loss;
        }
        // The chain rule, from R to s.
        const auto by_s = [&](int n, const Complex<V>* values) {
            if (n == 0) return circle_.derivative(0, edge, values);
            const double first = circle_.derivative(1, edge, values);
            if (n == 1) return steady.slope * first;
            return squared_size(steady.slope) * circle_.derivative(2, edge, values) +
                   steady.bend * first;
        };
        Derivatives found;
        VT_UNROLL
        for (int n = 0; n < 3; ++n) {
            found.order[n] = {by_s(n, forward), by_s(n, tail_loss), by_s(n, head_loss)};
        }
        // Where nothing is lost, rounding in its place would drain a nearly closed part.
        if (steady.value == 0) found.order[0].tail_loss = found.order[0].head_loss = 0;
        return found;
    }

    Factors<double> factors() const {
        return {graph_, {entries_.data(), 0}, loss_.data(), {inverse_pivot_.data(), 0}};
    }

    const Graph& graph_;
    const Circle circle_;
    Buffer<Derivatives> series_;
    Buffer<double> entries_, loss_, inverse_pivot_;
};

}  // namespace vasctracer::VT_TARGET
