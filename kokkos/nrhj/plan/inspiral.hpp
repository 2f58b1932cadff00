// The native inspiral, as functions of the orbital phase. See backends/numpy/inspiral.py.
#pragma once

#include "nrhj/plan/post_newtonian.hpp"

namespace nrhj {

template <class Real>
class Inspiral {
 public:
  NRHJ_KERNEL Inspiral(const Tables& tables, const Real* coefficients, const PnSeries<Real>& series)
      : segment_(tables, tables.inspiral, coefficients),
        series_(series),
        use_ratios_(tables.use_ratios) {
    for (int mode = 0; mode < lanes; ++mode) {
      const Real logit = lesser<Real>(-coefficients[ratio_logits_slot + mode], 700.0);
      ratio_weights_[mode] = 1 / (1 + exponential(logit));
    }
    const Real blend_start = phase_at(inspiral_blend_start);
    const Real blend_end = phase_at(inspiral_blend_end);
    const double reach = focus_phase - tables.start_phase;
    const Real ratio = pow((focus_phase - blend_start) / reach, 1.0 / shrinking_pieces);
    Real shrinking = 1;
    for (int piece = 0; piece < shrinking_pieces; ++piece, shrinking *= ratio) {
      edges_[piece] = tables.start_phase + reach * (1 - shrinking);
    }
    for (int piece = 0; piece <= blend_pieces; ++piece) {
      edges_[shrinking_pieces + piece] =
          blend_start + (blend_end - blend_start) * piece / blend_pieces;
    }
  }

  // The time from the peak, and its derivatives by the phase.
  NRHJ_KERNEL auto time_of_phase(Real phase) const {
    return segment_.derivatives(time_column, phase);
  }

  // Fills in `count` of the nodes of a piece, from the `first` on.
  template <int first, int count>
  NRHJ_KERNEL void evaluate(int piece, Nodes<Real>& nodes) const {
    Real phases[count], values[count][inspiral_row_width];
    for (int n = 0; n < count; ++n) {
      phases[n] = node_between(edges_[piece], edges_[piece + 1], first + n);
    }
    segment_.template evaluate<count>(phases, values);
    Real v[count], normalizers[count][row_width], slopes[count];
    if (use_ratios_) {
      for (int n = 0; n < count; ++n) v[n] = sqrt(values[n][x_column]);
      series_.template evaluate<count>(v, normalizers, slopes);
    }
    for (int n = 0; n < count; ++n) {
      Real* row = nodes.rows[first + n];
      NRHJ_SIMD
      for (int j = 0; j < row_width; ++j) row[j] = values[n][j];
      if (use_ratios_) blend_ratios(values[n] + row_width, normalizers[n], row);
      nodes.times[first + n] = values[n][time_column];
      row[phase_column] = phases[n];
    }
  }

 private:
  NRHJ_KERNEL void blend_ratios(const Real* ratios, const Real* normalizers,
                                Real* __restrict row) const {
    NRHJ_SIMD
    for (int mode = 0; mode < lanes; ++mode) {
      const auto direct = load(row, mode), routed = load(ratios, mode) * load(normalizers, mode);
      store(row, mode, direct + ratio_weights_[mode] * (routed - direct));
    }
  }

  NRHJ_KERNEL Real phase_at(Real time) const {
    Real phase = 0;
    for (int step = 0; step < newton_steps; ++step) {
      const auto now = time_of_phase(phase);
      phase -= (now.value - time) / now.first;
    }
    return phase;
  }

  Segment<inspiral_row_width, Real> segment_;
  const PnSeries<Real>& series_;
  bool use_ratios_;
  Real ratio_weights_[lanes];
  Real edges_[inspiral_pieces + 1];
};

}  // namespace nrhj
