// nrhj_plugin._core: the binding of the host evaluator. surrogate/backend.py documents the methods.
#include <pybind11/stl.h>

#include "nrhj/gradients.hpp"
#include "runtime.hpp"
#include "surrogate_reader.hpp"

namespace nrhj::python {
namespace {

// A Plan from Python, kept alive while its view is in use.
class BorrowedPlan {
 public:
  explicit BorrowedPlan(const py::object& plan)
      : breaks_(plan.attr("breaks")),
        phase_(plan.attr("phase")),
        amplitudes_(plan.attr("amplitudes")) {
    const py::ssize_t count = breaks_.size() - 1;
    require(count >= 1 && count <= max_pieces && phase_.size() == count * node_count &&
                amplitudes_.size() == phase_.size() * mode_count,
            "the plan's arrays do not fit together");
    view_ = {static_cast<int>(count), breaks_.data(), phase_.data(),
             reinterpret_cast<const double*>(amplitudes_.data()), 0};
  }

  const Plan& view() const { return view_; }

 private:
  Reals breaks_, phase_;
  Complexes amplitudes_;
  Plan view_;
};

Projection to_projection(const std::tuple<double, double, Reals>& projection) {
  const auto& [inclination, rotation, factors] = projection;
  require(factors.size() == mode_count, "there must be a factor for each mode");
  return project(inclination, rotation, factors.data());
}

Binary to_binary(const std::array<double, 3>& binary) { return {binary[0], binary[1], binary[2]}; }

class Evaluator {
 public:
  Evaluator(py::handle surrogate, bool use_ratios, int threads, const Reals& node_integrals,
            py::object plan_class)
      : store_(read_surrogate(surrogate, use_ratios, node_integrals)),
        threads_(threads),
        plan_class_(std::move(plan_class)) {}

  void contract(const std::array<double, 3>& binary) const {
    coefficients_of(store_.on_host(), to_binary(binary));
  }

  py::object plan(const std::array<double, 3>& binary, double time, double frequency) const {
    const auto storage = uninitialized<PlanStorage>(1);
    {
      const py::gil_scoped_release released;
      plan_binary(store_.on_host(), to_binary(binary), {time, frequency}, storage[0]);
    }
    const Plan plan = storage[0].view();
    const auto* amplitudes = reinterpret_cast<const std::complex<double>*>(plan.amplitudes);
    return plan_class_(
        Reals(plan.count + 1, plan.breaks), Reals({plan.count, node_count}, plan.phase),
        Complexes({plan.count, node_count, mode_count}, amplitudes), plan.native_start);
  }

  Complexes modes(const py::object& plan, const Reals& times, double time_unit,
                  const std::vector<int>& indices, double rotation) const {
    const BorrowedPlan borrowed(plan);
    Complexes out({static_cast<py::ssize_t>(indices.size()), times.size()});
    ModeRows rows{};
    double* row = reinterpret_cast<double*>(out.mutable_data());
    for (int index : indices) {
      require(index >= 0 && index < mode_count && !rows.rows[index], "a mode index is not valid");
      rows.rows[index] = row;
      row += 2 * times.size();
    }
    const Times listed{times.data(), 0, times.size(), 0, time_unit};
    run_on_host(threads_, [&](const auto& space) {
      nrhj::modes(space, borrowed.view(), listed, rotation, rows);
    });
    return out;
  }

  Reals polarizations(const py::object& plan, Index first, Index count, double step,
                      double time_unit, const std::tuple<double, double, Reals>& view) const {
    const BorrowedPlan borrowed(plan);
    const Projection projection = to_projection(view);
    Reals out({Index{2}, count});
    double* values = out.mutable_data();
    run_on_host(threads_, [&](const auto& space) {
      nrhj::polarizations(space, borrowed.view(), {nullptr, first, count, step, time_unit},
                          projection, values);
    });
    return out;
  }

  Complexes spectrum(const py::object& plan, const Reals& listed, const std::array<double, 2>& band,
                     double time_unit, double taper_frequency,
                     const std::tuple<double, double, Reals>& view) const {
    const BorrowedPlan borrowed(plan);
    const Projection projection = to_projection(view);
    const Frequencies frequencies{listed.data(), listed.size(), band[0], band[1], time_unit};
    Complexes out({py::ssize_t{2}, listed.size()});
    double* values = reinterpret_cast<double*>(out.mutable_data());
    run_on_host(threads_, [&](const auto& space) {
      nrhj::spectrum(space, borrowed.view(), frequencies, taper_frequency, projection, values);
    });
    return out;
  }

  Array<std::int8_t> batch(const Reals& rows, const Reals& points, bool extends,
                           const std::array<double, 2>& band, py::array out) const {
    Array<std::int8_t> statuses(rows.shape(0));
    const Batch batch = to_batch(rows, points, extends, band[0], band[1], out, statuses);
    run_on_host(threads_, [&](const auto& space) {
      run_batch_on_host(space, threads_, store_.on_host(), batch);
    });
    return statuses;
  }

  Array<std::int8_t> gradient_batch(const Reals& rows, const Reals& points, bool extends,
                                    const std::array<double, 2>& band,
                                    const std::vector<int>& indices, py::array out) const {
    require(indices.size() <= output_count, "there are too many outputs");
    std::vector<Output> outputs;
    for (int index : indices) {
      require(index >= 0 && index < output_count, "an output is not valid");
      outputs.push_back(static_cast<Output>(index));
    }
    Array<std::int8_t> statuses(rows.shape(0));
    const Batch batch =
        to_batch(rows, points, extends, band[0], band[1], out, statuses, outputs.size());
    run_on_host(threads_, [&](const auto& space) {
      run_gradient_batch(space, threads_, store_.on_host(), batch, outputs);
    });
    return statuses;
  }

  Complexes mode_gradients(const Reals& rows, const std::array<double, 2>& reach,
                           const Reals& times, bool referenced) const {
    require(rows.shape(0) == 1, "there must be one row");
    const BatchRow& row = *to_rows(rows);
    const py::ssize_t absent = std::count(row.factors, row.factors + mode_count, 0.0);
    Complexes out({py::ssize_t{direction_count}, mode_count - absent, times.size()});
    double* values = reinterpret_cast<double*>(out.mutable_data());
    const Times listed{times.data(), 0, times.size(), 0, row.time_unit};
    run_on_host(threads_, [&](const auto& space) {
      nrhj::mode_gradients(space, store_.on_host(), row, {reach[0], reach[1]}, listed, referenced,
                           values);
    });
    return out;
  }

 private:
  TableStore store_;
  int threads_;
  py::object plan_class_;
};

}  // namespace

PYBIND11_MODULE(_core, module) {
  module.attr("kokkos_version") =
      py::make_tuple(KOKKOS_VERSION_MAJOR, KOKKOS_VERSION_MINOR, KOKKOS_VERSION_PATCH);
  module.attr("kokkos_origin") = NRHJ_KOKKOS_ORIGIN;
  module.attr("instruction_set") = instruction_set();
#ifdef KOKKOS_ENABLE_OPENMP
  module.attr("has_openmp") = true;
#else
  module.attr("has_openmp") = false;
#endif

  py::class_<Evaluator>(module, "Evaluator")
      .def(py::init<py::handle, bool, int, const Reals&, py::object>())
      .def_property_readonly("name", [](const Evaluator&) { return "kokkos"; })
      .def("contract", &Evaluator::contract)
      .def("plan", &Evaluator::plan)
      .def("modes", &Evaluator::modes)
      .def("polarizations", &Evaluator::polarizations)
      .def("spectrum", &Evaluator::spectrum)
      .def("batch", &Evaluator::batch)
      .def("gradient_batch", &Evaluator::gradient_batch)
      .def("mode_gradients", &Evaluator::mode_gradients)
      .def_static("is_sound",
                  [](const py::object& plan) { return BorrowedPlan(plan).view().is_sound(); })
      .def_static("frequency_at",
                  [](const py::object& plan, double time) {
                    return frequency_at(BorrowedPlan(plan).view(), time);
                  })
      .def_static("orbital_phase_at",
                  [](const py::object& plan, double time) {
                    return orbital_phase_at(BorrowedPlan(plan).view(), time);
                  })
      .def_static("time_at_frequency", [](const py::object& plan, double frequency) {
        return time_at_frequency(BorrowedPlan(plan).view(), frequency);
      });
}

}  // namespace nrhj::python
