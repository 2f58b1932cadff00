// Viewing the fits of an ErrorModel from Python, without a copy. Its classes checked every shape.
#pragma once

#include "convert.hpp"
#include "nrhj/plan/error_draw.hpp"

namespace nrhj::python {

// Keeps the arrays of a Regression alive for its view.
class HeldRegression {
 public:
  explicit HeldRegression(py::handle fit)
      : nu_power_(fit.attr("nu_power").cast<int>()),
        centres_(fit.attr("centres")),
        length_scales_(fit.attr("length_scales")),
        trend_weights_(fit.attr("trend_weights")),
        kernel_weights_(fit.attr("kernel_weights")),
        basis_(fit.attr("basis")),
        trend_powers_(fit.attr("trend_powers")) {}

  EvenRegression view() const {
    return {nu_power_,
            centres_.shape(0),
            trend_powers_.shape(0),
            basis_.shape(0),
            basis_.shape(1),
            centres_.data(),
            length_scales_.data(),
            trend_powers_.data(),
            trend_weights_.data(),
            kernel_weights_.data(),
            basis_.data()};
  }

  Index work_size() const { return centres_.shape(0) + basis_.shape(0); }

 private:
  int nu_power_;
  Reals centres_, length_scales_, trend_weights_, kernel_weights_, basis_;
  NumpyArray<Index> trend_powers_;
};

inline void draw_error(py::handle error, const Reals& normals, PlacedPlan<double>& placed) {
  const HeldRegression sizes(error.attr("log_sizes")), extension(error.attr("log_extension_error"));
  require(normals.size() == draw_size, "the draw has the wrong number of normals");
  require(sizes.view().size == channel_count * size_knots_size && extension.view().size == 1,
          "the error model has the wrong size");
  const auto work = allocate<double>(greater(sizes.work_size(), extension.work_size()));
  nrhj::draw_error(sizes.view(), extension.view(), placed.row.binary<double>(), normals.data(),
                   work.get(), placed.storage);
}

}  // namespace nrhj::python
