// Compiled once for each instruction set, with VT_TARGET and VT_LANES defined.
#include "laplace.h"

#include "../laplace/series.h"
#include "../laplace/steady.h"
#include "../laplace/sweep.h"

namespace vasctracer::VT_TARGET {
namespace {

constexpr double kRounding = 1e-14;      // the smallest residual that iteration can reach, relative
constexpr int kTile = 2 * kLongestEdge;  // quantities that are added to the sums together

int lesser_of(int a, int b) { return a < b ? a : b; }

template <class V>
Complex<V> pack(const Term* terms) {
    Complex<V> packed = {};
    for (int lane = 0; lane < kWidth<Scalar<V>>; ++lane) {
        packed.re[lane] = terms[lane].re;
        packed.im[lane] = terms[lane].im;
    }
    return packed;
}

template <class V>
void unpack(Complex<V> packed, Term* terms) {
    for (int lane = 0; lane < kWidth<Scalar<V>>; ++lane) {
        terms[lane] = {packed.re[lane], packed.im[lane]};
    }
}

template <class T>
class SeriesOf final : public Series {
public:
    using V = Pack<T>;
    static constexpr int kGroups = kBundle / kWidth<T>;

    SeriesOf(int quantities, int times) : sums(quantities, times) {}

    void weigh(const Term* weights, const double* due_first, int terms, int times) override {
        sums.weigh(weights, due_first, terms, times);
    }

    void add(const Term* values, int terms, int first, int end) override {
        [[maybe_unused]] const FlushToZero flush;
        Complex<V> tile[kTile][kGroups];
        int quantity[kTile];
        for (; first < end; first += kTile) {
            const int count = lesser_of(kTile, end - first);
            for (int term = 0; term < terms; term += kBundle) {
                const int bundle = lesser_of(kBundle, terms - term);
                for (int k = 0; k < count; ++k) {
                    quantity[k] = first + k;
                    const Term* row = values + long(first + k) * terms + term;
                    for (int g = 0; g * kWidth<T> < bundle; ++g) {
                        tile[k][g] = pack<V>(row + g * kWidth<T>);
                    }
                }
                sums.add(tile[0], kGroups, quantity, count, term, bundle);
            }
        }
    }

    void end_block(int first, int end, const Destination& to, double* sum, double* most) override {
        sums.end_block(first, end, to, sum, most);
    }

    Sums<V> sums;
};

template <class T>
class TransformOf final : public Transform {
public:
    using V = Pack<T>;

    TransformOf(const Graph& graph, Source source) : graph_(graph), source_(source) {}

    int lanes() const override { return kWidth<T>; }

    void reserve(int groups, int workers) override {
        s_.resize(groups);
        c_.resize(long(groups) * graph_.vertex_count);
        sweeps_.resize(workers);
    }

    bool sweep(int worker, int group, const Term* s, int terms, double accuracy, int outlets,
               Term* seen) override {
        [[maybe_unused]] const FlushToZero flush;
        Complex<V>*c = at_vertices(group), taken;
        s_[group] = pack<V>(s + group * kWidth<T>);
        const bool settled =
            sweeps_[worker].run(graph_, source_, s_[group], {accuracy, kRounding}, c, taken);

        seen += group * kWidth<T>;
        clear(seen, kWidth<T>);
        for (int k = 0; k < graph_.outlet_count; ++k) {
            const Opening& outlet = graph_.outlets[k];
            for (int lane = 0; lane < kWidth<T>; ++lane) {
                seen[lane].re += outlet.flow * c[outlet.vertex].re[lane];
                seen[lane].im += outlet.flow * c[outlet.vertex].im[lane];
            }
            if (k < outlets) unpack(c[outlet.vertex], seen + (k + 2l) * terms);
        }
        unpack(taken, seen + terms);
        return settled;
    }

    void add_means(Series& series, int first, int end, int terms,
                   double negligible) const override {
        [[maybe_unused]] const FlushToZero flush;
        while (first < end) {
            int stop = first;
            while (stop < end &&
                   graph_.first_segment[stop + 1] - graph_.first_segment[first] <= kTile) {
                ++stop;
            }
            for (int term = 0; term < terms; term += kBundle) {
                add_tile(static_cast<SeriesOf<T>&>(series).sums, first, stop, term,
                         lesser_of(kBundle, terms - term), broadcast<V>(negligible * negligible));
            }
            first = stop;
        }
    }

private:
    static constexpr int kGroups = SeriesOf<T>::kGroups;

    Complex<V>* at_vertices(int group) const { return &c_[long(group) * graph_.vertex_count]; }

    void add_tile(Sums<V>& sums, int first, int end, int first_term, int terms, V floor) const {
        const int first_group = first_term / kWidth<T>, groups = terms / kWidth<T>;
        Complex<V> tile[kTile][kGroups], rate[kGroups], tail[kGroups], head[kGroups];
        Complex<V> own[kGroups], in_sleeve[kTile][kGroups];  // the second is by edge
        int segment[kTile], edge_of[kTile], count = 0;
        const bool washout = source_ == Source::kSleeves;
        for (int index = first; index < end; ++index) {
            const Edge& edge = graph_.edges[index];
            V size = {};
            for (int g = 0; g < groups; ++g) {
                tail[g] = at_vertices(first_group + g)[edge.tail];
                head[g] = at_vertices(first_group + g)[edge.head];
                size += squared_size(tail[g]) + squared_size(head[g]);
            }
            if (!washout && all(size < floor)) continue;
            for (int g = 0; g < groups; ++g) {
                const Complex<V> s = s_[first_group + g];
                const Wall<V> wall = wall_of(graph_, index, s);
                rate[g] = s + wall.rate;
                if (!graph_.return_rate) continue;
                in_sleeve[index - first][g] = wall.memory * broadcast<V>(graph_.return_rate[index]);
                if (!washout) continue;
                own[g] = far_from_ends(edge, wall, s, inverse(rate[g]));
                tail[g] = tail[g] - own[g], head[g] = head[g] - own[g];
            }
            segment_means<kGroups>(graph_, index, groups, rate, tail, head, tile[count], kGroups);
            for (int k = graph_.first_segment[index]; k < graph_.first_segment[index + 1]; ++k) {
                for (int g = 0; washout && g < groups; ++g) tile[count][g] += own[g];
                edge_of[count] = index - first;
                segment[count++] = k;
            }
        }
        sums.add(tile[0], kGroups, segment, count, first_term, terms);
        if (!graph_.return_rate) return;

        for (int k = 0; k < count; ++k) {
            segment[k] += graph_.first_segment[graph_.edge_count];
            for (int g = 0; g < groups; ++g) tile[k][g] = tile[k][g] * in_sleeve[edge_of[k]][g];
        }
        sums.add(tile[0], kGroups, segment, count, first_term, terms);
    }

    const Graph& graph_;
    const Source source_;
    Buffer<Complex<V>> s_, c_;
    Buffer<Sweep<V>> sweeps_;
};

class SteadyOf final : public Steady {
public:
    using V = SteadyState::V;

    explicit SteadyOf(const Graph& graph) : graph_(graph), state_(graph) {}

    int lanes() const override { return kWidth<double>; }

    void reserve(int workers) override { loads_.resize(workers); }

    // Differentiating M(s)·c(s) = inflow gives each moment from the lower ones.
    bool vertex_moments(double* at_vertex) override {
        [[maybe_unused]] const FlushToZero flush;
        const long vertices = graph_.vertex_count;
        SteadyState::Loads& loads = loads_of(0);
        bool settled = true;
        for (int n = 0; n < 3; ++n) {
            // The solve skips what no inlet leads to. That may be closed, with no steady state.
            for (int k = 0; k < graph_.inlet_count; ++k) {
                if (n == 0) loads.values[graph_.inlets[k].vertex] += graph_.inlets[k].flow;
                loads.reached[graph_.inlets[k].vertex] = true;
            }
            if (n > 0)
                state_.subtract_flux(1, n, at_vertex + (n - 1) * vertices, loads.values.data());
            if (n > 1) state_.subtract_flux(2, 1, at_vertex, loads.values.data());
            settled &= state_.solve(loads, {0, 10 * kRounding}, 0);
            for (int v = 0; v < vertices; ++v) at_vertex[n * vertices + v] = loads.values[v][0];
            reset(loads);
        }
        return settled;
    }

    void segment_moments(int first, int end, const double* at_vertex,
                         double* in_segment) const override {
        [[maybe_unused]] const FlushToZero flush;
        const double* const known[] = {at_vertex, at_vertex + graph_.vertex_count};
        double* const out[] = {in_segment, in_segment + graph_.first_segment[graph_.edge_count]};
        for (int edge = first; edge < end; ++edge) state_.segment_moments(edge, known, out);
    }

    bool shares(int worker, int first_inlet, double accuracy, double* shares) override {
        [[maybe_unused]] const FlushToZero flush;
        SteadyState::Loads& loads = loads_of(worker);
        for (int lane = 0; lane < lesser_of(lanes(), graph_.inlet_count - first_inlet); ++lane) {
            const int vertex = graph_.inlets[first_inlet + lane].vertex;
            loads.values[vertex][lane] = 1;
            loads.reached[vertex] = true;
        }
        const Accuracy relative = {0, accuracy > 10 * kRounding ? accuracy : 10 * kRounding};
        const bool settled = state_.solve(loads, relative, accuracy / 100);
        for (int k = 0; k < graph_.outlet_count; ++k) {
            const V share = graph_.outlets[k].flow * loads.values[graph_.outlets[k].vertex];
            __builtin_memcpy(shares + long(k) * lanes(), &share, sizeof(share));
        }
        reset(loads);
        return settled;
    }

private:
    SteadyState::Loads& loads_of(int worker) {
        loads_[worker].values.resize(graph_.vertex_count);
        loads_[worker].reached.resize(graph_.vertex_count);
        return loads_[worker];
    }

    void reset(SteadyState::Loads& loads) const {
        for (int v = 0; v < graph_.vertex_count; ++v) {
            if (loads.reached[v]) loads.values[v] = V{}, loads.reached[v] = false;
        }
    }

    const Graph& graph_;
    const SteadyState state_;
    Buffer<SteadyState::Loads> loads_;
};

template <template <class> class Of, class Base, class... Arguments>
Base* make(bool single, const Arguments&... arguments) {
    if (single) return new Of<float>(arguments...);
    return new Of<double>(arguments...);
}

}  // namespace

extern const Build laplace_build = {
    [](int quantities, int times, bool single) {
        return make<SeriesOf, Series>(single, quantities, times);
    },
    [](const Graph& graph, Source source, bool single) {
        return make<TransformOf, Transform>(single, graph, source);
    },
    [](const Graph& graph) -> Steady* { return new SteadyOf(graph); },
};

}  // namespace vasctracer::VT_TARGET
