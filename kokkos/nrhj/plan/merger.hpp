// Plunge and ringdown, in time. See backends/numpy/merger.py and format/quasinormal.py.
#pragma once

#include "nrhj/plan/inspiral.hpp"

namespace nrhj {

template <class Real>
class Merger {
 public:
  NRHJ_KERNEL Merger(const Tables& tables, const Real* coefficients)
      : plunge_(tables, tables.plunge, coefficients),
        ringdown_(tables, tables.ringdown, coefficients),
        damping_start_(tables.damping_start) {
    const Real mass = 1 - coefficients[radiated_energy_slot];
    const Real x = spin_coordinate(coefficients[remnant_spin_slot]);
    Real previous = x, current = 1;
    for (int order = 0; order < tables.quasinormal_orders; ++order) {
      const double* frequencies =
          tables.reals + tables.quasinormal_frequencies + order * 2 * mode_count;
      for (int mode = 0; mode < mode_count; ++mode) {
        oscillation_[mode] += current / mass * frequencies[2 * mode];
        damping_[mode] += current / mass * frequencies[2 * mode + 1];
      }
      const double* mixing =
          tables.reals + tables.quasinormal_mixing + order * 2 * mixed_modes_count;
      for (int pair = 0; pair < mixed_modes_count; ++pair) {
        mixing_[pair] = mixing_[pair] + current * Complex{mixing[2 * pair], mixing[2 * pair + 1]};
      }
      const Real next = 2 * x * current - previous;
      previous = current;
      current = next;
    }
    for (int mode = 0; mode < mode_count; ++mode) m_[mode] = mode_m(mode);
  }

  // The number of pieces after the inspiral.
  NRHJ_KERNEL int pieces() const {
    const double wanted =
        Kokkos::ceil((log(tail_decay) / value_of(damping_[0]) - ringdown_end) / tail_piece_length);
    return merger_edges_count + static_cast<int>(clamp(wanted, 1, max_tail_pieces));
  }

  // Gives one of those its nodes after the first, with no amplitude and a phase that rises
  // steadily.
  NRHJ_KERNEL void carry(int piece, Nodes<Real>& nodes) const {
    const double end = piece < merger_edges_count
                           ? merger_edges(piece)
                           : ringdown_end + tail_piece_length * (piece + 1 - merger_edges_count);
    for (int node = 1; node < node_count; ++node) {
      nodes.times[node] = node_between<Real>(nodes.times[0], end, node);
      NRHJ_SIMD
      for (int j = 0; j < row_width; ++j) nodes.rows[node][j] = 0;
      nodes.rows[node][phase_column] =
          nodes.rows[0][phase_column] + oscillation_[0] / 2 * (nodes.times[node] - nodes.times[0]);
    }
  }

  // Blends the amplitudes of the nodes after the first onto those of the merger.
  NRHJ_KERNEL void blend(Nodes<Real>& nodes) const {
    const Real* times = nodes.times + 1;
    Values* rows = nodes.rows + 1;
    Real phases[degree];
    for (int n = 0; n < degree; ++n) phases[n] = rows[n][phase_column];
    Values values[degree];
    if (times[0] < ringdown_blend_end) {
      plunge(times, phases, values);
      ramp_onto(values, times, inspiral_blend_start, inspiral_blend_end, rows);
    }
    if (times[degree - 1] > ringdown_blend_start) {
      ringdown(times, phases, values);
      ramp_onto(values, times, ringdown_blend_start, ringdown_blend_end, rows);
    }
    for (int n = 0; n < degree; ++n) rows[n][phase_column] = phases[n];
  }

 private:
  using Values = Real[row_width];

  NRHJ_KERNEL static Real spin_coordinate(Real spin) {
    constexpr double lowest = lowest_remnant_spin, highest = highest_remnant_spin;
    const double low = fourth_root(1 - lowest), high = fourth_root(1 - highest);
    return 2 * (fourth_root(1 - clamp(spin, lowest, highest)) - low) / (high - low) - 1;
  }
  template <class Number>
  NRHJ_KERNEL static Number fourth_root(Number x) {
    return sqrt(sqrt(x));
  }

  // The share of `values` rises from `start` to `end`, as half a period of a cosine.
  NRHJ_KERNEL static void ramp_onto(const Values* values, const Real* times, double start,
                                    double end, Values* __restrict rows) {
    for (int n = 0; n < degree; ++n) {
      const Real progress = greater<Real>((times[n] - start) * (1 / (end - start)), 0.0);
      const Real share = progress < 1 ? (1 - unit_phasor(pi * progress).re) / 2 : Real(1);
      NRHJ_SIMD
      for (int j = 0; j < row_width; ++j)
        rows[n][j] = (1 - share) * rows[n][j] + share * values[n][j];
    }
  }

  // Multiplies each mode of each row by exp(i angle).
  NRHJ_KERNEL static void turn(const Real* angles, Values* __restrict rows) {
    double cosines[degree * lanes], sines[degree * lanes];
    NRHJ_SIMD
    for (int k = 0; k < degree * lanes; ++k) {
      const Complex phasor = unit_phasor(value_of(angles[k]));
      cosines[k] = phasor.re, sines[k] = phasor.im;
    }
    for (int n = 0; n < degree; ++n) {
      NRHJ_SIMD
      for (int mode = 0; mode < lanes; ++mode) {
        const int k = n * lanes + mode;
        const auto phasor = complex(chain(cosines[k], -sines[k], angles[k]),
                                    chain(sines[k], cosines[k], angles[k]));
        store(rows[n], mode, load(rows[n], mode) * phasor);
      }
    }
  }

  NRHJ_KERNEL void plunge(const Real* times, const Real* phases, Values* values) const {
    plunge_.template evaluate<degree>(times, values);
    Real angles[degree * lanes];
    for (int n = 0; n < degree; ++n) {
      const Real angle = phases[n] - plunge_frequency_ratio * oscillation_[0] * times[n];
      NRHJ_SIMD
      for (int mode = 0; mode < lanes; ++mode) angles[n * lanes + mode] = m_[mode] * angle;
    }
    turn(angles, values);
  }

  NRHJ_KERNEL void ringdown(const Real* times, const Real* phases, Values* values) const {
    ringdown_.template evaluate<degree>(times, values);
    Real angles[degree * lanes], exponents[degree * lanes];
    for (int n = 0; n < degree; ++n) {
      const Real overrun = greater<Real>(times[n] - damping_start_, 0.0);
      NRHJ_SIMD
      for (int mode = 0; mode < lanes; ++mode) {
        angles[n * lanes + mode] = m_[mode] * phases[n] - oscillation_[mode] * times[n];
        exponents[n * lanes + mode] = damping_[mode] * overrun;
      }
    }
    turn(angles, values);
    double decays[degree * lanes];
    NRHJ_SIMD
    for (int k = 0; k < degree * lanes; ++k) decays[k] = exponential(value_of(exponents[k]));
    for (int n = 0; n < degree; ++n) {
      Values spheroidal;
      NRHJ_SIMD
      for (int mode = 0; mode < lanes; ++mode) {
        const int k = n * lanes + mode;
        store(spheroidal, mode, chain(decays[k], decays[k], exponents[k]) * load(values[n], mode));
        store(values[n], mode, load(spheroidal, mode));
      }
      NRHJ_UNROLL
      for (int pair = 0; pair < mixed_modes_count; ++pair) {
        const auto mixed = mixing_[pair] * load(spheroidal, mixing_partners(pair));
        store(values[n], mixed_modes(pair), load(spheroidal, mixed_modes(pair)) + mixed);
      }
    }
  }

  Segment<row_width, Real> plunge_, ringdown_;
  double damping_start_, m_[lanes] = {};
  Real oscillation_[lanes] = {}, damping_[lanes] = {};
  ComplexOf<Real> mixing_[mixed_modes_count] = {};
};

}  // namespace nrhj
