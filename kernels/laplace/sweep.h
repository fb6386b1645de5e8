// One pass over the network, with one value of s in each lane.
#pragma once

#include "iteration.h"
#include "wall.h"

namespace vasctracer::VT_TARGET {

// Holds the working memory of one thread.
template <class V>
class Sweep {
public:
    using Value = Complex<V>;

    // Finds the concentration `c` at each vertex after a unit pulse, and the net share of the pulse
    // that the walls take. For sleeves that start at 1, it finds s times those instead.
    // Returns false if an iteration did not settle.
    bool run(const Graph& graph, Source source, Value s, Accuracy accuracy, Value* c,
             Value& taken) {
        source_ = source;
        loss_.resize(graph.vertex_count);
        wall_.resize(graph.leaky ? graph.vertex_count : 0);
        clear(c, graph.vertex_count);
        for (int k = 0; source == Source::kInlets && k < graph.inlet_count; ++k) {
            c[graph.inlets[k].vertex].re = broadcast<V>(graph.inlets[k].flow);
        }
        for (int k = 0; k < graph.outlet_count; ++k) {
            loss_[graph.outlets[k].vertex].re = broadcast<V>(graph.outlets[k].flow);
        }
        taken = Value{};
        bool settled = true;
        const Block* const last = graph.blocks + graph.block_count;
        for (const Block *first = graph.blocks, *end = first; first < last; first = end) {
            while (end < last && end->edge - first->edge < kWindow) ++end;
            settled &= solve_window(graph, first, end, s, accuracy, c, taken);
        }
        return settled;
    }

private:
    static constexpr int kWindow = 64;  // edges whose numbers stay in the nearest cache
    static constexpr int kRun = 16;     // edges whose slow arithmetic is overlapped

    bool solve_window(const Graph& graph, const Block* first, const Block* end, Value s,
                      Accuracy accuracy, Value* c, Value& taken) {
        const int vertices = end->first - first->first;
        const int first_entry = graph.rows[first->first].earlier;
        const int entries = graph.rows[end->first].earlier - first_entry;
        entries_.resize(entries);
        inverse_pivot_.resize(vertices);
        entry_to_.resize(vertices);
        forward_.resize(end->edge - first->edge);
        clear(entries_.data(), entries);
        const Factors<Value> factors = {graph,
                                        {entries_.data(), first_entry},
                                        loss_.data(),
                                        {inverse_pivot_.data(), first->first}};
        const Slice<Value> forward = {forward_.data(), first->edge};
        for (int edge = first->edge; edge < end->edge; edge += kRun) {
            const int count = end->edge - edge < kRun ? end->edge - edge : kRun;
            add_edges(factors, edge, count, s, forward, c, taken);
        }

        bool settled = true;
        for (const Block* block = first; block < end; ++block) {
            const int next = block[1].first;
            if (next == block->first + 1) {
                c[block->first] = c[block->first] * inverse(loss_[block->first]);
            } else {
                factors.factorise(block->first, next, {entry_to_.data(), first->first});
                settled &= solver_.solve(factors, block, c, accuracy);
            }
            for (int k = block->edge; k < block[1].edge; ++k) {
                const Edge& edge = graph.edges[k];
                if (edge.head >= next) c[edge.head] += forward[k] * c[edge.tail];
            }
        }
        clear(&loss_[first->first], vertices);
        if (graph.leaky) {
            for (int v = first->first; v < end->first; ++v) taken += wall_[v] * c[v];
            clear(&wall_[first->first], vertices);
        }
        return settled;
    }

    VT_INLINE void add_edges(const Factors<Value>& factors, int first, int count, Value s,
                             Slice<Value> forward, Value* c, Value& taken) {
        const Graph& graph = factors.graph;
        const Edge* edges = graph.edges + first;
        Wall<V> wall[kRun];
        Value p[kRun];
        Decay<V> down[kRun];
        for (int k = 0; k < count; ++k) wall[k] = wall_of(graph, first + k, s);
        for (int k = 0; k < count; ++k) p[k] = exponent(edges[k], s + wall[k].rate);
        for (int k = 0; k < count; ++k) down[k] = decay(p[k]);
        for (int k = 0; k < count; ++k) {
            const Edge& edge = edges[k];
            const Coupling<Value> coupling = couple(edge, p[k], down[k]);
            forward[first + k] = coupling.forward;
            factors.add(edge, coupling, coupling.forward * broadcast<V>(edge.upstream));
            if (!graph.leaky) continue;
            const Value per_rate = inverse(s + wall[k].rate), share = wall[k].rate * per_rate;
            wall_[edge.tail] += coupling.tail_loss * share;
            wall_[edge.head] += coupling.head_loss * share;
            if (source_ == Source::kSleeves) {
                // By reciprocity, an end gets what it would lose to the edge if the flow were
                // reversed. That is the other end's loss.
                const Value own = far_from_ends(edge, wall[k], s, per_rate);
                c[edge.tail] += coupling.head_loss * own;
                c[edge.head] += coupling.tail_loss * own;
                const V volume = broadcast<V>(edge.conductance * edge.diffusion_time);
                taken =
                    taken - ((coupling.tail_loss + coupling.head_loss) * share + s * volume) * own;
            }
        }
    }

    Source source_ = Source::kInlets;
    Buffer<Value> loss_, wall_;                        // by vertex; 0 between passes
    Buffer<Value> entries_, inverse_pivot_, forward_;  // of the window
    Buffer<int> entry_to_;
    BlockSolver<Value, Value> solver_;
};

}  // namespace vasctracer::VT_TARGET
