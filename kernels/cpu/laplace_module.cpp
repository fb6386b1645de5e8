// The exact solution's part of the Python module. It divides the work among threads, always
// into the same tasks, so that no result depends on their number.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>

#include <cmath>
#include <complex>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "../laplace/analysis.h"
#include "laplace.h"
#include "threads.h"

namespace nb = nanobind;

namespace vasctracer::laplace {
namespace {

template <class T, int Dimensions = 1>
using Array = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig>;
using Doubles = Array<const double>;
using Longs = Array<const long>;
using ComplexTable = Array<const std::complex<double>, 2>;

struct Unsettled : std::exception {};

void require(bool holds) {
    if (!holds) throw nb::value_error("an array has the wrong size");
}

std::vector<int> ints(const Longs& values) {
    return {values.data(), values.data() + values.size()};
}

template <class T>
nb::ndarray<nb::numpy, T> to_numpy(std::vector<T> values) {
    auto* kept = new std::vector<T>(std::move(values));
    const nb::capsule owner(kept, [](void* p) noexcept { delete static_cast<std::vector<T>*>(p); });
    return nb::ndarray<nb::numpy, T>(kept->data(), {kept->size()}, owner);
}

const Build& build_named(const std::string& name) {
#ifdef VT_X86
    if (name == "avx512") return avx512::laplace_build;
    if (name == "avx2") return avx2::laplace_build;
#endif
    return name == "scalar" ? scalar::laplace_build : portable::laplace_build;
}

// Calls run(task, first, end) for consecutive ranges of `size` items.
template <class Run>
void share_ranges(int count, int size, int threads, Run run) {
    share_tasks((count + size - 1) / size, threads,
                [&](int, int task) { run(task, task * size, std::min(count, (task + 1) * size)); });
}

// Enough edges to outweigh the cost of a task, and few enough to give each thread many tasks.
int edges_per_task(const Graph& graph) { return std::clamp(graph.edge_count / 16, 16, 2048); }

// Owns the arrays of a Graph.
class Network {
public:
    Network(Longs tail, Longs head, Doubles conductance, Doubles diffusion_time, Doubles peclet,
            Doubles leak_rate, std::optional<Doubles> return_rate, double uptake, double one_way,
            Longs first_segment, Doubles length, Longs inlets, Doubles inflow, Longs outlets,
            Doubles outflow, Longs first_vertex)
        : first_segment_(ints(first_segment)),
          inlets_(openings(inlets, inflow)),
          outlets_(openings(outlets, outflow)) {
        if (return_rate) {
            require(return_rate->size() == tail.size());
            return_rate_.assign(return_rate->data(), return_rate->data() + tail.size());
        }
        const nb::gil_scoped_release unlocked;
        bool leaky = false;
        edges_.reserve(tail.size());
        segments_.resize(length.size());
        for (size_t k = 0; k < tail.size(); ++k) {
            const bool two_way = peclet(k) < one_way;
            edges_.push_back({int(tail(k)), int(head(k)), kNoEntry, kNoEntry, conductance(k),
                              diffusion_time(k), peclet(k), leak_rate(k),
                              two_way ? std::exp(-peclet(k)) : 0,
                              two_way ? -std::expm1(-peclet(k)) : 1});
            add_segments(edges_.back(), first_segment_[k], first_segment_[k + 1], length.data());
            leaky |= leak_rate(k) > 0;
        }
        pattern = analyse(edges_, outlets_, ints(first_vertex));
        graph = {int(pattern.rows.size()) - 1,
                 int(edges_.size()),
                 int(pattern.blocks.size()) - 1,
                 int(inlets_.size()),
                 int(outlets_.size()),
                 leaky,
                 uptake,
                 return_rate ? return_rate_.data() : nullptr,
                 edges_.data(),
                 first_segment_.data(),
                 segments_.data(),
                 inlets_.data(),
                 outlets_.data(),
                 pattern.blocks.data(),
                 pattern.rows.data(),
                 pattern.targets.data()};
    }

    Pattern pattern;
    Graph graph;

private:
    static std::vector<Opening> openings(const Longs& vertex, const Doubles& flow) {
        std::vector<Opening> found;
        for (size_t k = 0; k < vertex.size(); ++k) found.push_back({int(vertex(k)), flow(k)});
        return found;
    }

    // The wave that runs upstream ends where it is below rounding, or at a one-way edge's tail.
    void add_segments(const Edge& edge, int first, int end, const double* length) {
        require(end - first <= kLongestEdge);
        double total = 0, reach = 0;
        for (int k = first; k < end; ++k) total += length[k];
        for (int k = end; k-- > first;) {
            const double share = length[k] / total, peclet = share * edge.peclet;
            reach += peclet;
            const bool ends = edge.upstream == 0 && (k == first || reach > 30);
            const double lost = ends ? 1 : -std::expm1(-peclet);
            segments_[k] = {share, 1 - lost, lost};
        }
    }

    std::vector<int> first_segment_;
    std::vector<Opening> inlets_, outlets_;
    std::vector<Edge> edges_;
    std::vector<double> return_rate_;
    std::vector<Segment> segments_;
};

class PySeries {
public:
    PySeries(const std::string& build, bool single, int quantities, int times)
        : series(build_named(build).series(quantities, times, single)),
          quantities_(quantities),
          times_(times) {}

    void weigh(ComplexTable weights, Doubles due_first) {
        require(weights.shape(0) == due_first.size() && int(weights.shape(1)) <= times_);
        terms = weights.shape(0), times_ = weights.shape(1);
        series->weigh(reinterpret_cast<const Term*>(weights.data()), due_first.data(), terms,
                      times_);
    }

    void add(ComplexTable values, int threads) {
        require(int(values.shape(0)) == quantities_ && int(values.shape(1)) == terms);
        share_ranges(quantities_, 128, threads, [&](int, int first, int end) {
            series->add(reinterpret_cast<const Term*>(values.data()), terms, first, end);
        });
    }

    nb::tuple end_block(Array<double, 2> values, Longs row, Longs column, Doubles weight,
                        int threads) {
        require(int(row.size()) == times_ && int(column.size()) == quantities_ &&
                weight.size() == column.size());
        const Destination to = {values.data(), long(values.shape(1)), row.data(), column.data(),
                                weight.data()};
        const int size = std::max(quantities_ / 64, 4096), tasks = quantities_ / size + 1;
        std::vector<std::vector<double>> sums(tasks, std::vector<double>(times_)), most = sums;
        share_ranges(quantities_, size, threads, [&](int task, int first, int end) {
            series->end_block(first, end, to, sums[task].data(), most[task].data());
        });
        for (int task = 1; task < tasks; ++task) {
            for (int time = 0; time < times_; ++time) {
                sums[0][time] += sums[task][time];
                most[0][time] = std::max(most[0][time], most[task][time]);
            }
        }
        return nb::make_tuple(to_numpy(sums[0]), to_numpy(most[0]));
    }

    const std::unique_ptr<Series> series;
    int terms = 0;

private:
    const int quantities_;
    int times_;
};

class PyTransform {
public:
    PyTransform(const Network& network, const std::string& build, bool single, bool washout)
        : graph_(network.graph),
          transform_(build_named(build).transform(
              graph_, washout ? Source::kSleeves : Source::kInlets, single)) {}

    int lanes() const { return transform_->lanes(); }

    void sweep(Array<const std::complex<double>> s, double accuracy,
               Array<std::complex<double>, 2> seen, int threads) {
        terms_ = s.size();
        const int groups = terms_ / lanes(), outlets = int(seen.shape(0)) - 2;
        require(terms_ % lanes() == 0 && seen.shape(1) == s.size() && outlets >= 0);
        transform_->reserve(groups, threads);
        share_tasks(groups, threads, [&](int worker, int group) {
            if (!transform_->sweep(worker, group, reinterpret_cast<const Term*>(s.data()), terms_,
                                   accuracy, outlets, reinterpret_cast<Term*>(seen.data()))) {
                throw Unsettled();
            }
        });
    }

    void add_means(PySeries& to, double negligible, int threads) const {
        require(to.terms == terms_);
        share_ranges(graph_.edge_count, edges_per_task(graph_), threads,
                     [&](int, int first, int end) {
                         transform_->add_means(*to.series, first, end, terms_, negligible);
                     });
    }

private:
    const Graph& graph_;
    const std::unique_ptr<Transform> transform_;
    int terms_ = 0;
};

class PySteady {
public:
    PySteady(const Network& network, const std::string& build, int threads)
        : graph_(network.graph), steady_(build_named(build).steady(graph_)), threads_(threads) {
        steady_->reserve(threads);
    }

    // Three moments of the flux through all outlets, two of each segment's concentration, and one
    // of each outlet's.
    nb::tuple moments() {
        const long vertices = graph_.vertex_count;
        std::vector<double> at_vertex(3 * vertices), outflow(3), at_outlet(graph_.outlet_count);
        std::vector<double> in_segment(2l * graph_.first_segment[graph_.edge_count]);
        share_tasks(1, 1, [&](int, int) {
            if (!steady_->vertex_moments(at_vertex.data())) throw Unsettled();
        });
        share_ranges(graph_.edge_count, edges_per_task(graph_), threads_,
                     [&](int, int first, int end) {
                         steady_->segment_moments(first, end, at_vertex.data(), in_segment.data());
                     });
        for (int n = 0; n < 3; ++n) {
            for (int k = 0; k < graph_.outlet_count; ++k) {
                const Opening& outlet = graph_.outlets[k];
                outflow[n] += outlet.flow * at_vertex[n * vertices + outlet.vertex];
                at_outlet[k] = at_vertex[outlet.vertex];
            }
        }
        return nb::make_tuple(to_numpy(outflow), to_numpy(std::move(in_segment)),
                              to_numpy(at_outlet));
    }

    // The inlet, the outlet and the share of each pair whose share exceeds `least`.
    nb::tuple shares(int first, int end, double least) {
        struct Pair {
            long inlet, outlet;
            double share;
        };
        const int lanes = steady_->lanes();
        std::vector<std::vector<Pair>> found((end - first + lanes - 1) / lanes);
        share_tasks(found.size(), threads_, [&](int worker, int task) {
            const int inlet = first + task * lanes;
            std::vector<double> table(long(graph_.outlet_count) * lanes);
            if (!steady_->shares(worker, inlet, least / 10, table.data())) throw Unsettled();
            for (int lane = 0; lane < std::min(lanes, end - inlet); ++lane) {
                for (long outlet = 0; outlet < graph_.outlet_count; ++outlet) {
                    const double share = table[outlet * lanes + lane];
                    if (share > least) found[task].push_back({inlet + lane, outlet, share});
                }
            }
        });
        std::vector<long> inlets, outlets;
        std::vector<double> shares;
        for (const std::vector<Pair>& pairs : found) {
            for (const Pair& pair : pairs) {
                inlets.push_back(pair.inlet);
                outlets.push_back(pair.outlet);
                shares.push_back(pair.share);
            }
        }
        return nb::make_tuple(to_numpy(inlets), to_numpy(outlets), to_numpy(shares));
    }

private:
    const Graph& graph_;
    const std::unique_ptr<Steady> steady_;
    const int threads_;
};

}  // namespace

void bind(nb::module_ module) {
    module.attr("LONGEST_EDGE") = kLongestEdge;
    module.attr("BUNDLE") = kBundle;
    nb::exception<Unsettled>(module, "Unsettled");
    module.def("topological_places", [](int nodes, Longs from, Longs to) {
        return to_numpy(topological_places(nodes, ints(from), ints(to)));
    });
    using namespace nb::literals;
    nb::class_<Network>(module, "Network")
        .def(nb::init<Longs, Longs, Doubles, Doubles, Doubles, Doubles, std::optional<Doubles>,
                      double, double, Longs, Doubles, Longs, Doubles, Longs, Doubles, Longs>(),
             "tail"_a, "head"_a, "conductance"_a, "diffusion_time"_a, "peclet"_a, "leak_rate"_a,
             "return_rate"_a.none(), "uptake"_a, "one_way"_a, "first_segment"_a, "length"_a,
             "inlets"_a, "inflow"_a, "outlets"_a, "outflow"_a, "first_vertex"_a)
        .def_prop_ro("entries", [](const Network& n) { return n.pattern.targets.size(); })
        .def_prop_ro("operations", [](const Network& n) { return n.pattern.operations; })
        .def_prop_ro("core_entries", [](const Network& n) { return n.pattern.core_entries; });
    nb::class_<PySeries>(module, "Series")
        .def(nb::init<const std::string&, bool, int, int>())
        .def("weigh", &PySeries::weigh)
        .def("add", &PySeries::add)
        .def("end_block", &PySeries::end_block, "values"_a.noconvert(), "row"_a, "column"_a,
             "weight"_a, "threads"_a);
    nb::class_<PyTransform>(module, "Transform")
        .def(nb::init<const Network&, const std::string&, bool, bool>(), nb::keep_alive<1, 2>())
        .def_prop_ro("lanes", &PyTransform::lanes)
        .def("sweep", &PyTransform::sweep)
        .def("add_means", &PyTransform::add_means);
    nb::class_<PySteady>(module, "Steady")
        .def(nb::init<const Network&, const std::string&, int>(), nb::keep_alive<1, 2>())
        .def("moments", &PySteady::moments)
        .def("shares", &PySteady::shares);
}

}  // namespace vasctracer::laplace
