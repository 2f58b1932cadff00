// The frequency and phase of a plan's (2,2) mode, which LAL's conventions are stated in.
#pragma once

#include "nrhj/plan.hpp"

namespace nrhj {

template <class Real, class Point>
NRHJ_KERNEL Point frequency_at(const PieceOf<Real>& piece, Point time) {
  const Point x = piece.x(time);
  const auto value = piece.amplitude_at(0, x), slope = piece.template amplitude_at<1>(0, x);
  const Point turning = (slope * conj(value)).im / (value * conj(value)).re;
  return 2 * piece.template phase_at<1>(x) - turning;
}

template <class Real, class Point>
NRHJ_KERNEL Point frequency_at(const PlanOf<Real>& plan, Point time) {
  return frequency_at(PieceOf<Real>(plan, plan.piece_at(value_of(time))), time);
}

template <class Real>
NRHJ_KERNEL Real orbital_phase_at(const PlanOf<Real>& plan, Real time) {
  const PieceOf<Real> piece(plan, plan.piece_at(value_of(time)));
  const auto value = piece.amplitude_at(0, piece.x(time));
  return piece.phase_at(piece.x(time)) - atan2(value.im, value.re) / 2;
}

// The time is kept between the plan's start and the peak.
KOKKOS_INLINE_FUNCTION double time_at_frequency(const Plan& plan, double frequency) {
  int index = greater(plan.piece_at(0) - 1, 0);
  while (index > 0 && frequency_at(Piece(plan, index), plan.breaks[index]) > frequency) --index;
  const Piece piece(plan, index);
  double kept = piece.start, kept_excess = frequency_at(piece, kept) - frequency;
  double time = piece.end, excess = frequency_at(piece, time) - frequency;
  if (kept_excess >= 0) return kept;
  if (excess <= 0) return time;
  // False position, with the Illinois rule so that both ends of the bracket close in.
  for (int step = 0; step < 40 && Kokkos::abs(excess) > 1e-15 * frequency; ++step) {
    const double next = time - excess * (time - kept) / (excess - kept_excess);
    const double next_excess = frequency_at(piece, next) - frequency;
    if (next_excess * excess < 0) {
      kept = time;
      kept_excess = excess;
    } else {
      kept_excess /= 2;
    }
    time = next;
    excess = next_excess;
  }
  return time;
}

// The same, but a frequency of 0 stands for the native start.
KOKKOS_INLINE_FUNCTION double time_or_native_start(const Plan& plan, double frequency) {
  return frequency > 0 ? time_at_frequency(plan, frequency) : plan.native_start;
}

}  // namespace nrhj
