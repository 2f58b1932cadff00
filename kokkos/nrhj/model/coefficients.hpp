// The first stage: from the fits to the coefficients of some binaries. See backends/splines.py.
#pragma once

#include "nrhj/detail/elementary.hpp"
#include "nrhj/detail/pack.hpp"
#include "nrhj/model/tables.hpp"
#include "nrhj/request.hpp"

namespace nrhj {

// On a device, a team of threads shares this stage's loops. On the host, the team is this one.
struct OneThread {
  NRHJ_KERNEL int team_rank() const { return 0; }
  NRHJ_KERNEL int team_size() const { return 1; }
  NRHJ_KERNEL void team_barrier() const {}
};

namespace detail {

// The point that the fits are functions of. See `coordinates` in format/regression.py.
template <class Real>
struct Coordinates {
  Real of[3];

  NRHJ_KERNEL explicit Coordinates(const BinaryOf<Real>& binary) {
    const Real chi_s = (binary.chi1z + binary.chi2z) / 2, chi_a = (binary.chi1z - binary.chi2z) / 2;
    of[0] = log(binary.q) / 2.302585092994046;
    of[1] = chi_s + binary.delta() * chi_a / (1 - reduced_spin_weight * binary.nu());
    of[2] = chi_a;
  }
};

// The B-splines that are not zero at this share of a step past a knot.
template <int spline_degree, class Real>
NRHJ_KERNEL void knot_weights(Real offset, Real* weights) {
  weights[0] = 1;
  for (int order = 1; order <= spline_degree; ++order) {
    weights[order] = 0;
    for (int k = order; k >= 0; --k) {
      const Real rising = k > 0 ? (offset + (order - k)) * weights[k - 1] : Real(0);
      weights[k] = (rising + (k + 1 - offset) * weights[k]) * (1.0 / order);
    }
  }
}

template <int spline_degree, class Team, class Value, class Real>
NRHJ_KERNEL void components_of(const Team& team, const SplineEntry<Value>& spline,
                               const Coordinates<Real>& point, Real* components) {
  constexpr int count = spline_degree + 1;
  Real weights[3][count];
  Index corner = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const Real position = (point.of[axis] - spline.starts[axis]) / spline.steps[axis];
    const int cell = static_cast<int>(clamp(value_of(position), 0, spline.knots[axis] - count));
    knot_weights<spline_degree>(position - cell, weights[axis]);
    corner = corner * spline.knots[axis] + cell;
  }
  const int width = spline.width, first = team.team_rank(), step = team.team_size();
  Real* __restrict sums = components + spline.first;
  for (int c = first; c < width; c += step) sums[c] = 0;
  // The knots along the last axis follow each other in memory.
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j < count; ++j) {
      const Value* values =
          spline.values + (corner + (i * spline.knots[1] + j) * spline.knots[2]) * width;
      Real products[count];
      for (int k = 0; k < count; ++k) products[k] = weights[0][i] * weights[1][j] * weights[2][k];
      NRHJ_SIMD
      for (int c = first; c < width; c += step) {
        Real sum = sums[c];
        NRHJ_UNROLL
        for (int k = 0; k < count; ++k) sum += products[k] * values[k * width + c];
        sums[c] = sum;
      }
    }
  }
}

// At equal mass and spin an odd function is zero, and not just to within rounding.
template <class Real>
NRHJ_KERNEL void expand(const Tables& tables, const Tile& tile, bool symmetric,
                        const Real* components, Real* coefficients) {
  RowSum<tile_size, Real> sum;
  const double* basis = tables.reals + tile.basis;
  for (int r = 0; r < tile.rank; ++r) sum.add(components[tile.first + r], basis + r * tile_size);
  Real outputs[tile_size];
  sum.store(outputs);
  if (symmetric && tile.parity < 0) {
    for (Real& output : outputs) output -= value_of(output);
  }
  Real* target = coefficients + tile.target;
  NRHJ_UNROLL
  for (int k = 0; k < tile_size; ++k) {
    if (tile.count == tile_size || k < tile.count) target[k * tile.spacing] = outputs[k];
  }
}

}  // namespace detail

// The coefficients of this many binaries stay in a core's own cache together.
constexpr int rows_per_product = 4;

// The coefficients of up to that many rows, from row `first` of `total`, as one matrix product:
// each basis is read once for all of them. A row's result does not depend on the others.
// `components` and `coefficients` hold, for each row, as many numbers as the tables say.
template <class Team, class Real>
NRHJ_ENTRY_POINT void coefficients_of(const Team& team, const Tables& tables, const Row* rows,
                                      Index first, Index total, Real* components,
                                      Real* coefficients) {
  const int count = static_cast<int>(lesser<Index>(rows_per_product, total - first));
  const int rank = tables.component_count, size = tables.coefficient_count;
  components += first * rank;
  coefficients += first * size;
  for (int j = team.team_rank(); j < count * size; j += team.team_size()) coefficients[j] = 0;
  bool symmetric[rows_per_product];
  for (int b = 0; b < count; ++b) {
    const detail::Coordinates<Real> point(rows[first + b].binary<Real>());
    symmetric[b] = value_of(point.of[0]) == 0 && value_of(point.of[2]) == 0;
    detail::components_of<phasing_degree>(team, tables.phasing, point, components + b * rank);
    detail::components_of<amplitude_degree>(team, tables.amplitudes, point, components + b * rank);
  }
  team.team_barrier();
  for (int index = team.team_rank(); index < tables.tile_count; index += team.team_size()) {
    const Tile tile = tables.tiles[index];
    for (int b = 0; b < count; ++b) {
      detail::expand(tables, tile, symmetric[b], components + b * rank, coefficients + b * size);
    }
  }
}

}  // namespace nrhj
