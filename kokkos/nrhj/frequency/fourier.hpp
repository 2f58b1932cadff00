// The Fourier transforms of a plan's modes, with the kernel exp(+i omega t), at any frequency and
// its negative: the early and late parts, joined. See backends/numpy/fourier.py for the method.
#pragma once

#include "nrhj/frequency/stationary_phase.hpp"
#include "nrhj/frequency/windows.hpp"
#include "nrhj/plan/placement.hpp"

namespace nrhj {

// The frequencies over which the modes of each m pass from their early part to their late one, and
// are tapered.
template <class Real>
struct HandoverOf {
  enum Edge { start, end, taper_start, taper_end, edge_count };
  Real edges[highest_m][edge_count];
  // Below the first no mode has a late part, and above the second each has nothing else.
  double first, settled;

  NRHJ_KERNEL void set(const PlacedPlan<Real>& placed) {
    // With no taper, one lies below zero.
    const bool tapered = placed.taper_frequency > 0;
    first = unbounded, settled = 0;
    for (int m = 1; m <= highest_m; ++m) {
      Real* own = edges[m - 1];
      own[start] = m * orbital_frequency(placed, handover_stretches(m - 1) * handover_start);
      own[end] = m * orbital_frequency(placed, handover_stretches(m - 1) * handover_end);
      own[taper_start] = tapered ? m / 2.0 * placed.taper_frequency : Real(-2);
      own[taper_end] = tapered ? taper_width * own[taper_start] : Real(-1);
      first = lesser(first, value_of(own[start]));
      settled = greater(settled, last(m));
    }
  }

  NRHJ_KERNEL double last(int m) const {
    return value_of(greater(edges[m - 1][end], edges[m - 1][taper_end]));
  }
  NRHJ_KERNEL SmoothStep step(int m) const { return {edges[m - 1][start], edges[m - 1][end]}; }
  NRHJ_KERNEL SmoothStep taper(int m) const {
    return {edges[m - 1][taper_start], edges[m - 1][taper_end]};
  }

 private:
  NRHJ_KERNEL static Real orbital_frequency(const PlacedPlan<Real>& placed, double time) {
    const PlanOf<Real> plan = placed.storage.view();
    const PieceOf<Real> piece(plan, plan.piece_at(time));
    return piece.template phase_at<1>(piece.x(time));
  }
};
using Handover = HandoverOf<double>;

// How much of each part there is in the modes of one m, at each frequency of a group.
struct Shares {
  Line late, early;

  NRHJ_KERNEL void set(const Handover& handover, const Frequencies& group, int m) {
    const SmoothStep step = handover.step(m), taper = handover.taper(m);
    NRHJ_SIMD
    for (int i = 0; i < group_size; ++i) {
      const double whole = taper.end > 0 ? taper(group.omega[i]) : 1;
      late[i] = whole * step(group.omega[i]);
      early[i] = whole - late[i];
    }
  }

  // `spectrum` holds the late part, and is left with the sum. The early part is `at_zero`, and at
  // positive frequencies the `stationary` one too.
  NRHJ_KERNEL void mix(const ComplexLine& stationary, Complex at_zero,
                       ModeSpectrum& spectrum) const {
    NRHJ_SIMD
    for (int i = 0; i < group_size; ++i) {
      spectrum[0].set(i, late[i] * spectrum[0][i] + early[i] * (stationary[i] + at_zero));
      spectrum[1].set(i, late[i] * spectrum[1][i] + early[i] * at_zero);
    }
  }
};

// A group of frequencies on the early plan, for the modes of one m.
struct StationaryPoints {
  Line orbital;
  Runs runs;
  ComplexLine turns;

  NRHJ_KERNEL StationaryPoints(const Plan& early, const Handover& handover,
                               const Frequencies& group, int m)
      : orbital(divided(group.omega, m)),
        runs(early, orbital, early.start() * (1 - 1e-6), handover.step(m).end / m) {
    runs.turn(early, m, 0, turns);
  }

 private:
  NRHJ_KERNEL static Line divided(const Line& omega, int m) {
    Line orbital;
    NRHJ_SIMD
    for (int i = 0; i < group_size; ++i) orbital[i] = omega[i] * (1.0 / m);
    return orbital;
  }
};

// Large: keep it off the stack. `prepare` it once, then ask for any groups, from any threads.
struct ModeTransforms {
  LateModes late;
  Handover handover;
  const Request* request;

  NRHJ_ENTRY_POINT void prepare(const Request& asked, const PlacedPlan<double>& placed) {
    const Plan plan = placed.storage.view();
    request = &asked;
    handover.set(placed);
    late.clear();
    GroupModes modes;
    for (WindowGroups group(plan, decay_rate(plan)); group.next();) {
      modes.evaluate(plan, GroupTurns(plan, group.times, -unbounded, 0));
      late.place(group, modes);
    }
    late.transform();
    plan_stationary_phase(plan, early_);
  }

  NRHJ_ENTRY_POINT void evaluate(const Frequencies& group, ModeSpectra& spectra) const {
    Taps(group, group.highest > handover.first ? grid_count : 0).interpolate(late, spectra);
    const Plan early = early_.view();
    for (int m = 1; m <= highest_m; ++m) {
      if (group.lowest >= handover.last(m) || !request->has_m(m)) continue;
      const StationaryPoints points(early, handover, group, m);
      Shares shares;
      shares.set(handover, group, m);
      for (int mode = 0; mode < mode_count; ++mode) {
        if (mode_m(mode) != m) continue;
        ComplexLine stationary;
        points.runs.evaluate(early, mode, points.turns, stationary);
        shares.mix(stationary, load(late.at_zero, mode), spectra.of[mode]);
      }
    }
  }

 private:
  PlanStorage early_;
};

}  // namespace nrhj
