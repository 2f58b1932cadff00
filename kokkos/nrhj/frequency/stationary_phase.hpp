// The Fourier transform of the early inspiral, by stationary phase. See backends/numpy/fourier.py.
#pragma once

#include "nrhj/plan/plan.hpp"

namespace nrhj {
namespace detail {

// R - A in the middle of a piece. Since p_n is m times the phase's nth derivative, it is i / m
// times a sum whose coefficients are the same for all modes.
template <class Real>
struct Correction {
  Real row[row_width];

  NRHJ_KERNEL Correction(const PieceOf<Real>& piece, const double* inverse_m) {
    const Real x = 0, inverse = 1 / piece.template phase_at<2>(x);
    const Real third = piece.template phase_at<3>(x) * inverse;
    const Real fourth = piece.template phase_at<4>(x) * inverse;
    const Real weights[] = {fourth / 8 - 5.0 / 24 * third * third, third / 2 * piece.scale,
                            -piece.scale * piece.scale};
    NRHJ_SIMD
    for (int mode = 0; mode < lanes; ++mode) {
      const auto sum = weights[0] * load(piece.powers[0], mode) +
                       weights[1] * load(piece.powers[1], mode) +
                       weights[2] * load(piece.powers[2], mode);
      store(row, mode, inverse * inverse_m[mode] * complex(-sum.im, sum.re));
    }
  }
};

// What the transforms need of a piece, at all but the last of its nodes.
template <class Real>
struct PieceNodes {
  Nodes<Real> values;
  Real frequencies[node_count], widths[node_count];

  NRHJ_KERNEL void evaluate(const PieceOf<Real>& piece) {
    for (int node = 0; node < degree; ++node) {
      const double x = 2 * node_fractions(node) - 1;
      NRHJ_SIMD
      for (int j = 0; j < row_width; ++j) {
        Real sum = piece.powers[degree][j];
        NRHJ_UNROLL
        for (int power = degree - 1; power >= 0; --power) sum = x * sum + piece.powers[power][j];
        values.rows[node][j] = sum;
      }
    }
    NRHJ_SIMD
    for (int node = 0; node < degree; ++node) {
      const Real x = 2 * node_fractions(node) - 1;
      values.times[node] = node_between(piece.start, piece.end, node);
      frequencies[node] = piece.template phase_at<1>(x);
      widths[node] = sqrt(pi / piece.template phase_at<2>(x));
    }
  }
};

}  // namespace detail

// A plan whose "time" is the orbital frequency, and whose modes are the transforms of those in
// `plan`, up to the end of the handover.
template <class Real>
NRHJ_ENTRY_POINT void plan_stationary_phase(const PlanOf<Real>& plan, PlanStorageOf<Real>& early) {
  double inverse_m[lanes] = {}, inverse_root_m[lanes] = {};
  for (int mode = 0; mode < mode_count; ++mode) {
    inverse_m[mode] = 1.0 / mode_m(mode);
    inverse_root_m[mode] = sqrt(inverse_m[mode]);
  }
  early.start_at(0);
  early.native_start = 0;
  const int last = lesser(plan.piece_at(handover_end) + 1, plan.count - 1);
  detail::Correction<Real> ending(PieceOf<Real>(plan, 0), inverse_m);
  // A piece ends on the first node of the next, so each is finished one turn late.
  Nodes<Real> both[2];
  for (int index = 0; index <= last; ++index) {
    const PieceOf<Real> piece(plan, index);
    const detail::Correction<Real> starting = ending;
    ending = detail::Correction<Real>(PieceOf<Real>(plan, lesser(index + 1, last)), inverse_m);
    detail::PieceNodes<Real> at;
    at.evaluate(piece);
    Nodes<Real>&nodes = both[index % 2], &before = both[1 - index % 2];
    for (int node = 0; node < degree; ++node) {
      const double share = node_fractions(node);
      NRHJ_SIMD
      for (int mode = 0; mode < lanes; ++mode) {
        const auto r = load(at.values.rows[node], mode) + (1 - share) * load(starting.row, mode) +
                       share * load(ending.row, mode);
        store(nodes.rows[node], mode,
              inverse_root_m[mode] * at.widths[node] * complex(r.re + r.im, r.im - r.re));
      }
      nodes.times[node] = at.frequencies[node];
      nodes.rows[node][phase_column] =
          at.values.rows[node][phase_column] - at.frequencies[node] * at.values.times[node];
    }
    if (index == 0) continue;
    copy_node(nodes, 0, before, degree);
    early.append(before);
  }
}

}  // namespace nrhj
