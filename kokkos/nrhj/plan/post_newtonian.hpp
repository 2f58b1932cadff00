// The post-Newtonian series of one binary. See format/pn_table.py.
#pragma once

#include "nrhj/model/binary.hpp"
#include "nrhj/plan/plan.hpp"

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
      } else if (term.series == scaled_flux) {
        row[flux_column] += monomial * term.re;
      } else if (term.series == scaled_energy_slope) {
        row[energy_slope_column] += monomial * term.re;
      }
    }
  }

  // For each of `count` velocities, a row of co-orbital amplitudes, the (2,2) one real, and
  // dPhi/dv. Each step is a long chain of operations, so all take it in turn and the chains
  // overlap.
  template <int count>
  NRHJ_KERNEL void evaluate(const Real* v, Real (*rows)[row_width], Real* slopes) const {
    Real log_v[count], sums[count][row_width];
    for (int n = 0; n < count; ++n) log_v[n] = log(v[n]);
    for (int n = 0; n < count; ++n) sum_series(v[n], log_v[n], sums[n]);
    ComplexOf<Real> units[count];
    for (int n = 0; n < count; ++n) {
      // Half the angle of h is that of h + |h|.
      const Real im = sums[n][lanes], re = sums[n][0] + sqrt(sums[n][0] * sums[n][0] + im * im);
      units[n] = 1 / sqrt(re * re + im * im) * ComplexOf<Real>{re, -im};
      const Real v_cubed = v[n] * v[n] * v[n];
      slopes[n] = sums[n][energy_slope_column] / (v_cubed * v_cubed * sums[n][flux_column]);
    }
    for (int n = 0; n < count; ++n) turn(sums[n], units[n], rows[n]);
  }

 private:
  NRHJ_KERNEL void sum_series(Real v, Real log_v, Real* __restrict sums) const {
    NRHJ_SIMD
    for (int j = 0; j < row_width; ++j) {
      Real sum = 0;
      NRHJ_UNROLL
      for (int power = max_velocity_power; power >= 0; --power) {
        sum = sum * v + (coefficients_[0][power][j] + log_v * coefficients_[1][power][j]);
      }
      sums[j] = sum;
    }
  }

  // Multiplies each mode by the mth power of `unit`.
  NRHJ_KERNEL static void turn(const Real* sums, const ComplexOf<Real>& unit,
                               Real* __restrict row) {
    const ComplexOf<Real> two = unit * unit, three = two * unit;
    const ComplexOf<Real> turns[highest_m] = {unit, two, three, two * two, two * three};
    NRHJ_UNROLL
    for (int mode = 0; mode < mode_count; ++mode) {
      store(row, mode, load(sums, mode) * turns[mode_m(mode) - 1]);
    }
    row[flux_column] = row[energy_slope_column] = 0;
  }

  // Two real series ride in the spare columns beside the amplitudes.
  static constexpr int flux_column = spare_lane, energy_slope_column = lanes + spare_lane;

  Real coefficients_[2][max_velocity_power + 1][row_width] = {};
};

}  // namespace nrhj
