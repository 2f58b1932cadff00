// NumPy arrays on their way in. A shape that a kernel would overrun raises ValueError.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <complex>
#include <string>
#include <vector>

#include "nrhj/batch.hpp"

namespace nrhj::python {

namespace py = pybind11;

template <class Value>
using Array = py::array_t<Value, py::array::c_style | py::array::forcecast>;
using Reals = Array<double>;
using Complexes = Array<std::complex<double>>;

inline void require(bool condition, const char* problem) {
  if (!condition) throw py::value_error(problem);
}

template <class Value = double>
std::vector<Value> to_vector(py::handle object) {
  const auto array = object.cast<Array<Value>>();
  return {array.data(), array.data() + array.size()};
}

// Real and imaginary parts in turn.
inline std::vector<double> complex_to_vector(py::handle object) {
  const auto array = object.cast<Complexes>();
  const double* parts = reinterpret_cast<const double*>(array.data());
  return {parts, parts + 2 * array.size()};
}

inline const BatchRow* to_rows(const Reals& rows) {
  static_assert(sizeof(BatchRow) % sizeof(double) == 0);
  require(rows.ndim() == 2 && rows.shape(1) == sizeof(BatchRow) / sizeof(double),
          "the rows have the wrong shape");
  return reinterpret_cast<const BatchRow*>(rows.data());
}

// A batch over the caller's arrays. `out` is complex for a spectrum, and has `outputs` pairs of
// polarisations a row.
inline Batch to_batch(const Reals& rows, const Reals& points, bool extends, double low, double high,
                      py::array& out, Array<std::int8_t>& statuses, Index outputs = 1) {
  const BatchRow* first_row = to_rows(rows);
  const bool spectrum = py::isinstance<py::array_t<std::complex<double>, py::array::c_style>>(out);
  require(spectrum || py::isinstance<py::array_t<double, py::array::c_style>>(out),
          "out has the wrong type or order");
  require(
      out.size() == 2 * outputs * rows.shape(0) * points.size() && statuses.size() == rows.shape(0),
      "out has the wrong size");
  return {first_row,
          rows.shape(0),
          points.data(),
          points.size(),
          spectrum,
          extends,
          low,
          high,
          static_cast<double*>(out.mutable_data()),
          statuses.mutable_data()};
}

}  // namespace nrhj::python
