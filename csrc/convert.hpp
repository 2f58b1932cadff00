// The types of backends/contract.py on their way in and out. Fields are matched by name, and an
// array that a kernel would overrun raises ValueError.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <complex>
#include <vector>

#include "nrhj/stages.hpp"

namespace nrhj::python {

namespace py = pybind11;

template <class Value>
using NumpyArray = py::array_t<Value, py::array::c_style | py::array::forcecast>;
using Reals = NumpyArray<double>;
using Complexes = NumpyArray<std::complex<double>>;

inline void require(bool condition, const char* problem) {
  if (!condition) throw py::value_error(problem);
}

// Python's own dtypes for rows and placements, once they are known to be our structs.
class Records {
 public:
  Records() {
    const py::module_ contract = py::module_::import("nrhj_plugin.surrogate.backends.contract");
    row_ = contract.attr("ROW");
    placement_ = contract.attr("PLACEMENT");
    require(row_.equal(py::dtype::of<Row>()) && placement_.equal(py::dtype::of<Placement>()),
            "the core was built for another version of the package: install it again");
  }

  // Call it once, as the module loads.
  static void declare() try {
    PYBIND11_NUMPY_DTYPE(Row, mass1, mass2, chi1z, chi2z, distance, time_unit, amplitude,
                         inclination, phi_ref, f_min, f_ref);
    PYBIND11_NUMPY_DTYPE(Placement, status, start, end, first_time, start_frequency,
                         reference_frequency, first_frequency, native_frequency, peak_frequency,
                         reference_phase);
  } catch (const std::runtime_error&) {
    // pybind11 has them already from the other of our two modules.
  }

  const Row* rows(const py::array& array) const {
    require(array.dtype().is(row_) && array.ndim() == 1 && (array.flags() & py::array::c_style),
            "the rows must be a contiguous array of ROW");
    return static_cast<const Row*>(array.data());
  }

  py::array new_placements(py::ssize_t count) const {
    return py::array(placement_, std::vector{count});
  }

 private:
  py::dtype row_, placement_;
};

inline int to_index(py::handle value, int count) {
  const int index = value.cast<int>();
  require(index >= 0 && index < count, "a quantity, a mode or an output is out of range");
  return index;
}

inline Request to_request(py::handle object) {
  Request request;
  request.quantity = static_cast<Quantity>(to_index(object.attr("quantity"), quantity_count));
  for (py::handle mode : object.attr("modes")) request.has_mode[to_index(mode, mode_count)] = true;
  request.extends = object.attr("extends").cast<bool>();
  request.referenced = object.attr("referenced").cast<bool>();
  request.earliest_time = object.attr("earliest_time").cast<double>();
  request.lowest_frequency = object.attr("lowest_frequency").cast<double>();
  request.highest_frequency = object.attr("highest_frequency").cast<double>();
  const py::tuple outputs = object.attr("outputs");
  require(!outputs.empty() && outputs.size() <= output_count, "the outputs are too few or many");
  request.outputs_asked = static_cast<int>(outputs.size());
  for (int k = 0; k < request.outputs_asked; ++k) {
    request.outputs[k] = static_cast<Output>(to_index(outputs[k], output_count));
  }
  return request;
}

// An array of doubles, or in time a range of multiples of `step`.
inline Points to_points(const Request& request, py::handle points, double step) {
  if (py::isinstance<py::array_t<double, py::array::c_style>>(points)) {
    const auto array = py::reinterpret_borrow<py::array>(points);
    return {static_cast<const double*>(array.data()), array.size()};
  }
  require(PyRange_Check(points.ptr()) && !request.in_frequency(), "the points have the wrong type");
  return {nullptr, static_cast<Index>(py::len(points)), points.attr("start").cast<Index>(), step};
}

inline Lines to_lines(const Request& request, py::array& lines, Index rows, Index length) {
  const Index count = rows * request.lines_per_row();
  const bool typed = request.is_complex() ? py::isinstance<py::array_t<std::complex<double>>>(lines)
                                          : py::isinstance<py::array_t<double>>(lines);
  require(typed && lines.ndim() == 2 && lines.shape(0) == count && lines.shape(1) == length &&
              (lines.size() == 0 || length == 1 || lines.strides(1) == lines.itemsize()),
          "the lines have the wrong type, shape or order");
  return {static_cast<double*>(lines.mutable_data()), lines.strides(0) / Index{sizeof(double)}};
}

inline py::object to_python(const Plan& plan) {
  using namespace py::literals;
  Reals phase({plan.count, node_count});
  Complexes amplitudes({plan.count, node_count, mode_count});
  for (int k = 0; k < phase.size(); ++k) {
    const double* row = plan.pieces[k / node_count][k % node_count];
    phase.mutable_data()[k] = row[phase_column];
    for (int mode = 0; mode < mode_count; ++mode) {
      amplitudes.mutable_data()[k * mode_count + mode] = {row[mode], row[lanes + mode]};
    }
  }
  return py::module_::import("nrhj_plugin.surrogate.backends.plan")
      .attr("Plan")("breaks"_a = Reals(plan.count + 1, plan.breaks), "phase"_a = phase,
                    "amplitudes"_a = amplitudes, "native_start"_a = plan.native_start);
}

}  // namespace nrhj::python
