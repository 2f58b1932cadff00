// The post-Newtonian series of one binary. See surrogate/pn_table.py.
#pragma once

#include "nrhj/elementary.hpp"
#include "nrhj/tables.hpp"

namespace nrhj {

class PnSeries {
 public:
  NRHJ_KERNEL PnSeries(const Tables& tables, const Binary& binary) {
    const double parameters[4] = {binary.nu(), binary.delta(), binary.s(), binary.sigma()};
    double powers[4][max_parameter_power + 1];
    for (int p = 0; p < 4; ++p) {
      powers[p][0] = 1;
      for (int k = 0; k < max_parameter_power; ++k) powers[p][k + 1] = powers[p][k] * parameters[p];
    }
    for (int index = 0; index < tables.pn_term_count; ++index) {
      const PnTerm& term = tables.pn_terms[index];
      double monomial = 1;
      for (int p = 0; p < 4; ++p) monomial *= powers[p][term.parameter_powers[p]];
      double* row = coefficients_[term.log_power][term.v_power];
      if (term.series < mode_count) {
        row[term.series] += monomial * term.re;
        row[lanes + term.series] += monomial * term.im;
      } else if (term.series == flux_series) {
        row[flux_column] += monomial * term.re;
      } else if (term.series == energy_slope_series) {
        row[energy_slope_column] += monomial * term.re;
      }
    }
  }

  // Fills a row with the co-orbital amplitudes, the (2,2) one real, and returns dPhi/dv.
  NRHJ_KERNEL double evaluate(double v, double* __restrict row) const {
    const double log_v = Kokkos::log(v);
    double sums[row_width];
    NRHJ_SIMD
    for (int j = 0; j < row_width; ++j) {
      double sum = 0;
      NRHJ_UNROLL
      for (int power = max_velocity_power; power >= 0; --power) {
        sum = sum * v + (coefficients_[0][power][j] + log_v * coefficients_[1][power][j]);
      }
      sums[j] = sum;
    }
    // Half the angle of h is that of h + |h|.
    const double re = sums[0] + Kokkos::sqrt(sums[0] * sums[0] + sums[lanes] * sums[lanes]);
    const Complex unit =
        1 / Kokkos::sqrt(re * re + sums[lanes] * sums[lanes]) * Complex{re, -sums[lanes]};
    Complex turns[highest_m + 1] = {{1, 0}};
    for (int m = 0; m < highest_m; ++m) turns[m + 1] = turns[m] * unit;
    NRHJ_UNROLL
    for (int mode = 0; mode < mode_count; ++mode) {
      const Complex turned = Complex{sums[mode], sums[lanes + mode]} * turns[mode_m(mode)];
      row[mode] = turned.re;
      row[lanes + mode] = turned.im;
    }
    row[flux_column] = row[energy_slope_column] = 0;
    const double v_cubed = v * v * v;
    return sums[energy_slope_column] / (v_cubed * v_cubed * sums[flux_column]);
  }

 private:
  static constexpr int max_parameter_power = 8;
  static constexpr int max_velocity_power = 10;
  // Two real series ride in the spare columns beside the amplitudes.
  static constexpr int flux_series = 9, flux_column = mode_count;
  static constexpr int energy_slope_series = 10, energy_slope_column = lanes + mode_count;

  double coefficients_[2][max_velocity_power + 1][row_width] = {};
};

}  // namespace nrhj
