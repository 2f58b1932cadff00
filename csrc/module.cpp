// nrhj_plugin._core: the stages on the host. nrhj_plugin/_core.pyi lists what it offers.
#include <optional>

#include "error_reader.hpp"
#include "nrhj/gradients.hpp"
#include "runtime.hpp"
#include "surrogate_reader.hpp"

namespace nrhj::python {
namespace {

template <class Real>
struct HostPlans {
  Plans<Real> plans;
  int threads;

  void sample(py::handle listed, double step, py::array out) const {
    const Points points = to_points(plans.request(), listed, step);
    const Lines lines = to_lines(plans.request(), out, plans.size(), points.count);
    run_on_host(threads, [&](const auto& space, int workers) {
      plans.sample(space, workers, points, lines);
    });
  }

  PlacedPlan<Real>& only() {
    require(plans.size() == 1 && plans[0].has_samples(), "there must be one row, with samples");
    return plans[0];
  }
};

py::object plan_of(HostPlans<double>& single) { return to_python(single.only().storage.view()); }

double draw(HostPlans<double>& single, py::handle error, const Reals& normals) {
  draw_error(error, normals, single.only());
  single.only().refer(single.plans.request());
  return single.only().reference_phase;
}

class KokkosBackend {
 public:
  KokkosBackend(py::handle surrogate, bool use_ratios, const Reals& node_integrals, int threads)
      : store_(read_surrogate(surrogate, use_ratios, node_integrals)), threads_(threads) {}

  int rows_at_once() const { return 2 * rows_per_product * threads_; }

  py::tuple plan(py::handle object, const py::array& rows) const {
    const Request request = to_request(object);
    if (request.outputs_asked == 1 && request.outputs[0] == Output::value) {
      return plan_over<double>(request, rows);
    }
    require(request.quantity != Quantity::spectrum_by_m, "the sums by m have no derivatives");
    for (int k = 0; request.by_mode() && k < request.outputs_asked; ++k) {
      const int direction = direction_of(request.outputs[k]);
      const bool is_value = request.in_frequency() && request.outputs[k] == Output::value;
      require(is_value || (direction >= 0 && direction < direction_count),
              "the modes have no such derivative");
    }
    return plan_over<Dual>(request, rows);
  }

  // The first stage alone, for the benchmarks.
  Reals coefficients(const py::array& array) const {
    const Tables tables = store_.on_host();
    const Row* rows = records_.rows(array);
    const Index count = array.size();
    std::unique_ptr<double[]> values;
    run_on_host(1, [&](const auto& space, int) {
      values = make_coefficients<double>(space, tables, rows, count);
    });
    return Reals({count, Index{tables.coefficient_count}}, values.get());
  }

 private:
  template <class Real>
  py::tuple plan_over(const Request& request, const py::array& array) const {
    const Row* rows = records_.rows(array);
    const Index count = array.size();
    py::array placements = records_.new_placements(count);
    auto* answers = static_cast<Placement*>(placements.mutable_data());
    std::optional<Plans<Real>> plans;
    run_on_host(count > 1 ? threads_ : 1, [&](const auto& space, int) {
      plans.emplace(space, store_.on_host(), request, rows, count, answers);
    });
    return py::make_tuple(HostPlans<Real>{std::move(*plans), threads_}, placements);
  }

  TableStore store_;
  Records records_;
  int threads_;
};

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.attr("kokkos_version") =
      py::make_tuple(KOKKOS_VERSION_MAJOR, KOKKOS_VERSION_MINOR, KOKKOS_VERSION_PATCH);
  module.attr("kokkos_origin") = NRHJ_KOKKOS_ORIGIN;
  module.attr("instruction_set") = instruction_set();
  module.attr("has_openmp") = has_openmp;

  Records::declare();
  py::class_<HostPlans<double>>(module, "Plans")
      .def("sample", &HostPlans<double>::sample)
      .def("plan", &plan_of)
      .def("draw", &draw);
  py::class_<HostPlans<Dual>>(module, "GradientPlans").def("sample", &HostPlans<Dual>::sample);
  py::class_<KokkosBackend>(module, "KokkosBackend")
      .def(py::init<py::handle, bool, const Reals&, int>())
      .def_property_readonly("name", [](const KokkosBackend&) { return "kokkos"; })
      .def_property_readonly("rows_at_once", &KokkosBackend::rows_at_once)
      .def("plan", &KokkosBackend::plan)
      .def("coefficients", &KokkosBackend::coefficients);
}

}  // namespace nrhj::python
