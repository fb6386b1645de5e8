// The Python module: it describes the argument structs, and picks a build at run time.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>

#include <cstddef>
#include <map>
#include <string>
#include <type_traits>

#include "launch.h"

namespace nb = nanobind;

namespace vasctracer {
namespace laplace {
void bind(nb::module_ module);  // in laplace_module.cpp
}
namespace sums {
void bind(nb::module_ module);  // in sums_module.cpp
}

namespace {

// The builds that this processor can run, by name.
std::map<std::string, Launch*> builds() {
    std::map<std::string, Launch*> found = {{"scalar", scalar::launch},
                                            {"portable", portable::launch}};
#ifdef VT_X86
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        found["avx2"] = avx2::launch;
    }
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
        found["avx512"] = avx512::launch;
    }
#endif
    return found;
}

// A C++ type as NumPy spells it, with "const " and "*" where they apply.
template <class T>
std::string spelling() {
    if constexpr (std::is_pointer_v<T>)
        return spelling<std::remove_pointer_t<T>>() + "*";
    else if constexpr (std::is_const_v<T>)
        return "const " + spelling<std::remove_const_t<T>>();
    else if constexpr (std::is_array_v<T>)
        return std::to_string(std::extent_v<T>) + spelling<std::remove_extent_t<T>>();
    else if constexpr (std::is_same_v<T, Choice>)
        return "Choice";
    else if constexpr (std::is_same_v<T, TransportPort>)
        return "TransportPort";
    else if constexpr (std::is_same_v<T, SamplingPort>)
        return "SamplingPort";
    else if constexpr (std::is_floating_point_v<T>)
        return "f" + std::to_string(sizeof(T));
    else
        return (std::is_signed_v<T> ? "i" : "u") + std::to_string(sizeof(T));
}

// For each struct: its size, and the name, type and offset of each field.
nb::dict layouts() {
    nb::dict all;
#define FIELD(name) nb::make_tuple(#name, spelling<decltype(S::name)>(), offsetof(S, name))
#define STRUCT(Name, ...)                                                    \
    {                                                                        \
        using S = Name;                                                      \
        all[#Name] = nb::make_tuple(sizeof(S), nb::make_tuple(__VA_ARGS__)); \
    }
    STRUCT(Choice, FIELD(last), FIELD(target))
    STRUCT(TransportPort, FIELD(length), FIELD(drift), FIELD(leak), FIELD(cell))
    STRUCT(SamplingPort, FIELD(length), FIELD(drift), FIELD(slope), FIELD(noise))
    STRUCT(GraphArguments, FIELD(choices), FIELD(ports), FIELD(seed_low), FIELD(seed_high),
           FIELD(stream), FIELD(first), FIELD(leaps))
    STRUCT(TransportArguments, FIELD(by_port), FIELD(origin), FIELD(fate), FIELD(age), FIELD(guide),
           FIELD(stop), FIELD(counts), FIELD(ticks), FIELD(moves), FIELD(path_member),
           FIELD(path_position), FIELD(noise), FIELD(interval), FIELD(bin_rate), FIELD(cut_rate),
           FIELD(cut_phase), FIELD(bin_shift), FIELD(tick_rate), FIELD(bins), FIELD(members),
           FIELD(last_step), FIELD(leaky), FIELD(mean_rest), FIELD(sleeve_weight),
           FIELD(sleeve_total), FIELD(uptake), FIELD(shortest_rest), FIELD(longest_rest),
           FIELD(total_rate), FIELD(total_shift), FIELD(total_bins))
    STRUCT(SamplingArguments, FIELD(by_port), FIELD(port), FIELD(position), FIELD(bounces),
           FIELD(bounce_steps), FIELD(rejections), FIELD(steps), FIELD(sloped))
    STRUCT(HistogramArguments, FIELD(edge), FIELD(position), FIELD(first), FIELD(bounds),
           FIELD(counts))
    return all;
}

using Bytes = nb::ndarray<const unsigned char, nb::ndim<1>, nb::c_contig>;

template <class Struct>
const Struct& as(const Bytes& bytes) {
    if (bytes.size() != sizeof(Struct)) throw nb::type_error("a struct has the wrong size");
    return *reinterpret_cast<const Struct*>(bytes.data());
}

void launch(const std::string& build, const std::string& kernel, Bytes graph, Bytes job,
            int particles, nb::ndarray<int, nb::shape<2>, nb::c_contig> control) {
    Launch* run = builds().at(build);
    nb::gil_scoped_release unlocked;
    if (!run(kernel.c_str(), as<GraphArguments>(graph), job.data(), particles,
             *reinterpret_cast<Control*>(control.data()))) {
        throw nb::value_error("no such kernel");
    }
}

void histogram(Bytes job, int particles) {
    nb::gil_scoped_release unlocked;
    scalar::histogram(as<HistogramArguments>(job), particles);
}

}  // namespace
}  // namespace vasctracer

NB_MODULE(native, module) {
    using namespace vasctracer;
    nb::list names;
    for (const auto& build : builds()) names.append(build.first);
    module.attr("BUILDS") = names;
    module.attr("LAYOUTS") = layouts();
    module.attr("LEAKED") = kLeaked;
    module.attr("STOPPED") = kStopped;
    module.def("launch", launch);
    module.def("histogram", histogram);
    sums::bind(module.def_submodule("sums"));
    laplace::bind(module.def_submodule("laplace"));
}
