// The post-Newtonian series of one binary. See surrogate/pn_table.py.
#pragma once

#include "nrhj/elementary.hpp"
#include "nrhj/tables.hpp"

namespace nrhj {

template <class Real>
class PnSeries {
 public:
  NRHJ_KERNEL PnSeries(const Tables& tables, const BinaryOf<Real>& binary) {
    const Real parameters[4] = {binary.nu(), binary.delta(), binary.s(), binary.sigma()};
    Real powers[4][max_parameter_power + 1];
    for (int p = 0; p < 4; ++p) {
      powers[p][0] = 1;
      for (int k = 0; k < max_parameter_power; ++k) powers[p][k + 1] = powers[p][k] * parameters[p];
    }
    for (int index = 0; index < tables.pn_term_count; ++index) {
      const PnTerm& term = tables.pn_terms[index];
      Real monomial = 1;
      for (int p = 0; p < 4; ++p) monomial *= powers[p][term.parameter_powers[p]];
      Real* row = coefficients_[term.log_power][term.v_power];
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
  NRHJ_KERNEL Real evaluate(Real v, Real* __restrict row) const {
    const Real log_v = log(v);
    Real sums[row_width];
    NRHJ_SIMD
    for (int j = 0; j < row_width; ++j) {
      Real sum = 0;
      NRHJ_UNROLL
      for (int power = max_velocity_power; power >= 0; --power) {
        sum = sum * v + (coefficients_[0][power][j] + log_v * coefficients_[1][power][j]);
      }
      sums[j] = sum;
    }
    // Half the angle of h is that of h + |h|.
    const Real re = sums[0] + sqrt(sums[0] * sums[0] + sums[lanes] * sums[lanes]);
    const ComplexOf<Real> unit =
        1 / sqrt(re * re + sums[lanes] * sums[lanes]) * ComplexOf<Real>{re, -sums[lanes]};
    ComplexOf<Real> turns[highest_m + 1] = {{1, 0}};
    for (int m = 0; m < highest_m; ++m) turns[m + 1] = turns[m] * unit;
    NRHJ_UNROLL
    for (int mode = 0; mode < mode_count; ++mode) {
      const ComplexOf<Real> turned =
          ComplexOf<Real>{sums[mode], sums[lanes + mode]} * turns[mode_m(mode)];
      row[mode] = turned.re;
      row[lanes + mode] = turned.im;
    }
    row[flux_column] = row[energy_slope_column] = 0;
    const Real v_cubed = v * v * v;
    return sums[energy_slope_column] / (v_cubed * v_cubed * sums[flux_column]);
  }

 private:
  static constexpr int max_parameter_power = 8;
  static constexpr int max_velocity_power = 10;
  // Two real series ride in the spare columns beside the amplitudes.
  static constexpr int flux_series = 9, flux_column = mode_count;
  static constexpr int energy_slope_series = 10, energy_slope_column = lanes + mode_count;

  Real coefficients_[2][max_velocity_power + 1][row_width] = {};
};

}  // namespace nrhj
