// Where a row starts, has its reference and is tapered. See backends/numpy/placement.py.
#pragma once

#include "nrhj/plan/chirp.hpp"
#include "nrhj/plan/planner.hpp"
#include "nrhj/request.hpp"

namespace nrhj {

// These two are frequencies of the (2,2) mode, in the caller's unit. 0 is the native start.
NRHJ_KERNEL double reference_frequency(const Row& row) {
  return row.f_ref > 0 ? row.f_ref : row.f_min;
}

NRHJ_KERNEL double start_frequency(const Request& request, const Row& row) {
  if (!request.in_frequency() || row.f_min == 0) return row.f_min;
  const double lowest = greater(row.f_min, request.lowest_frequency);
  if (!request.extends) return lowest;
  // The highest mode passes the lowest frequency when the (2,2) mode is well below it.
  int m = 1;
  for (int mode = 0; mode < mode_count; ++mode) {
    if (request.has_mode[mode]) m = greater(m, mode_m(mode));
  }
  return lowest * 2 / m;
}

NRHJ_KERNEL Reach reach_of(const Request& request, const Row& row) {
  double lowest = unbounded;
  const double asked[] = {start_frequency(request, row), reference_frequency(row)};
  for (double frequency : asked) {
    if (frequency > 0) lowest = lesser(lowest, draw_margin * row.angular(frequency));
  }
  return {request.in_frequency() ? fft_start : request.earliest_time, lowest};
}

// What the second stage hands to the third, for one row. Large: keep it off the stack.
template <class Real>
struct PlacedPlan {
  Row row;
  PlanStorageOf<Real> storage;
  Placement placement;
  // The orbital phase at the reference, and its derivative by the log of the mass.
  Real reference_phase;
  double reference_by_log_mass;
  // The (2,2) frequency at which a spectrum's modes rise, in radians per M, or 0 for no taper.
  Real taper_frequency;

  NRHJ_KERNEL bool has_samples() const { return placement.status <= Status::late_start; }

  // What is taken off the orbital phase to give the polarisations.
  NRHJ_KERNEL double rotation() const { return placement.reference_phase + row.azimuth(); }

  // The whole of the second stage.
  KOKKOS_INLINE_FUNCTION void make(const Tables& tables, const Request& request, const Row& asked,
                                   const Real* coefficients) {
    row = asked;
    make_plan(tables, row.binary<Real>(), coefficients, reach_of(request, row), storage);
    placement = {};
    placement.status = measure(request);
    if (placement.status != Status::ok) return;
    placement.start = lesser(value_of(time_of(placement.start_frequency)), request.earliest_time);
    if (refer(request) >= 0) placement.status = Status::late_reference;
    if (placement.start >= 0 && !request.in_frequency()) placement.status = Status::late_start;
  }

  // Sets the reference and the taper, which follow a draw from the error, and gives the former's
  // time.
  KOKKOS_INLINE_FUNCTION double refer(const Request& request) {
    const PlanOf<Real> plan = storage.view();
    const bool complete = request.extends && row.f_min > 0;
    taper_frequency = complete ? Real(0) : frequency_at(plan, plan.native_start);

    Real time = time_of(placement.reference_frequency);
    reference_by_log_mass = 0;
    if constexpr (!std::is_same_v<Real, double>) {
      // The implicit function theorem. Past the peak, the reference stays at the peak.
      if (const double omega = row.angular(placement.reference_frequency); omega > 0 && time < 0) {
        const double span = 1 - value_of(time);
        const Real here = frequency_at(plan, time);
        const Real later = frequency_at(plan, variable<Real>(value_of(time), 0, span));
        const double chirp_rate = (later - here).by(0) / span;
        time -= here.change() / chirp_rate;
        reference_by_log_mass = omega / 2 * omega / chirp_rate;
      }
    }
    reference_phase = request.referenced ? orbital_phase_at(plan, time) : Real(0);
    placement.reference_phase = value_of(reference_phase);
    return value_of(time);
  }

 private:
  NRHJ_KERNEL Real time_of(double frequency) const {
    if (frequency == 0) return storage.native_start;
    return time_at_frequency(storage.view(), row.angular(frequency));
  }

  // Notes the plan's limits, and says whether the row lies within them.
  NRHJ_KERNEL Status measure(const Request& request) {
    const PlanOf<Real> plan = storage.view();
    if (!plan.runs_forwards()) return Status::time_stands_still;
    if (!plan.has_dominant_mode()) return Status::dominant_mode_lost;
    const Real first_time = request.extends ? plan.start() : plan.native_start;
    placement.first_time = value_of(first_time);
    placement.end = value_of(plan.end());
    placement.start_frequency = start_frequency(request, row);
    placement.reference_frequency = reference_frequency(row);
    placement.first_frequency = row.cyclic(value_of(frequency_at(plan, first_time)));
    placement.native_frequency = row.cyclic(value_of(frequency_at(plan, plan.native_start)));
    placement.peak_frequency = row.cyclic(value_of(frequency_at(plan, Real(0))));

    if (rounding * request.earliest_time < placement.first_time) return Status::time_too_early;
    if (is_too_low(placement.start_frequency)) return Status::start_too_low;
    return is_too_low(placement.reference_frequency) ? Status::reference_too_low : Status::ok;
  }

  NRHJ_KERNEL bool is_too_low(double frequency) const {
    return frequency > 0 && frequency < rounding * placement.first_frequency;
  }
};

// The third stage, for one row. Each specialisation has
//   prepare(request, placed), called once, and
//   sample(points, start, lines) const, which makes the group of points that begins at `start`.
// Some are large: keep them off the stack.
template <Quantity quantity, class Real>
class Sampler;

}  // namespace nrhj
