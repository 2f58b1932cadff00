// Many binaries in one call. The conventions are those of surrogate/model.py, and Python has
// checked all that can be checked without a plan.
#pragma once

#include "nrhj/chirp.hpp"
#include "nrhj/fourier.hpp"
#include "nrhj/planner.hpp"
#include "nrhj/regression.hpp"

namespace nrhj {

// One binary of a batch, as a row of numbers. Frequencies are the (2,2) mode's, in radians per M.
struct BatchRow {
  Binary binary;
  double time_unit, inclination, azimuth;
  double start_frequency, reference_frequency;  // 0 is the native start
  double factors[mode_count];
  // For gradients: whether the caller has the bodies the other way round, and the caller's units.
  double exchanged, total_mass, distance;
};

// What became of a row. An unserved one is one for which a single call would fail.
enum RowStatus : std::int8_t { served, late_reference, unserved };

// A batch on a common grid: `points` are times, or with `spectrum` frequencies.
struct Batch {
  const BatchRow* rows;
  Index row_count;
  const double* points;
  Index point_count;
  bool spectrum, extends;
  double low, high;  // the band of a spectrum
  double* out;       // [row][polarisation][point], complex for a spectrum
  std::int8_t* statuses;

  // The doubles in one row's h+ and hx.
  NRHJ_KERNEL Index row_size() const { return (spectrum ? 4 : 2) * point_count; }

  NRHJ_KERNEL Times times(const BatchRow& row) const {
    return {points, 0, point_count, 0, row.time_unit};
  }
  NRHJ_KERNEL Frequencies frequencies(const BatchRow& row) const {
    return {points, point_count, low, high, row.time_unit};
  }
};

// One contraction serves this many rows, which bounds each worker's memory.
constexpr int batch_chunk = 8;

struct Workspace {
  PlanStorage plan;
  Transforms transforms;
};

NRHJ_KERNEL Index chunk_scratch_size(const Tables& tables) {
  return Index{batch_chunk} * (tables.contraction_scratch + tables.coefficient_count);
}

namespace detail {

NRHJ_KERNEL double lowest_frequency(const BatchRow& row) {
  const double start = row.start_frequency, reference = row.reference_frequency;
  return lesser(start > 0 ? start : unbounded, reference > 0 ? reference : unbounded);
}

NRHJ_KERNEL Reach reach_of(const Batch& batch, const BatchRow& row) {
  return {batch.spectrum ? fft_start : 0, batch.extends ? lowest_frequency(row) : unbounded};
}

// Where on its plan a row starts and has its reference, if it can be served.
struct Placement {
  RowStatus status = unserved;
  double earliest = 0, reference_time = 0;

  KOKKOS_INLINE_FUNCTION Placement(const Batch& batch, const BatchRow& row, const Plan& plan) {
    constexpr double rounding = 1 - 1e-9;
    if (!plan.is_sound()) return;
    const double first = frequency_at(plan, batch.extends ? plan.start() : plan.native_start);
    if (lowest_frequency(row) < rounding * first) return;
    if (!batch.spectrum) {
      earliest = time_or_native_start(plan, row.start_frequency);
      if (earliest >= 0) return;
    }
    reference_time = time_or_native_start(plan, row.reference_frequency);
    status = reference_time < 0 ? served : late_reference;
  }
};

// A spectrum is tapered at the native start unless the extension completes it.
template <class Real>
NRHJ_KERNEL Real taper_frequency(const Batch& batch, const BatchRow& row,
                                 const PlanOf<Real>& plan) {
  return batch.extends && row.start_frequency > 0 ? 0 : frequency_at(plan, plan.native_start);
}

KOKKOS_INLINE_FUNCTION RowStatus batch_row(const Tables& tables, const Batch& batch, Index index,
                                           const double* coefficients, Workspace& workspace) {
  const BatchRow& row = batch.rows[index];
  make_plan(tables, row.binary, coefficients, reach_of(batch, row), workspace.plan);
  const Plan plan = workspace.plan.view();
  const Placement placement(batch, row, plan);
  if (placement.status == unserved) return unserved;

  const double rotation = orbital_phase_at(plan, placement.reference_time) + row.azimuth;
  const Projection projection = project(row.inclination, rotation, row.factors);
  if (batch.spectrum) {
    workspace.transforms.prepare(plan, projection, batch.frequencies(row),
                                 taper_frequency(batch, row, plan));
  }
  double* out = batch.out + index * batch.row_size();
  for (Index first = 0; first < batch.point_count; first += block_size) {
    if (batch.spectrum) {
      workspace.transforms.sample(batch.frequencies(row), first, out);
    } else {
      sample_polarizations(plan, batch.times(row), first, placement.earliest, projection, out);
    }
  }
  return placement.status;
}

}  // namespace detail

// The chunk of rows that begins at `first`. `scratch` has `chunk_scratch_size` numbers.
KOKKOS_INLINE_FUNCTION void run_chunk(const Tables& tables, const Batch& batch, Index first,
                                      double* scratch, Workspace& workspace) {
  const int count = static_cast<int>(lesser<Index>(batch_chunk, batch.row_count - first));
  Binary binaries[batch_chunk];
  for (int b = 0; b < count; ++b) binaries[b] = batch.rows[first + b].binary;
  double* coefficients = scratch + Index{batch_chunk} * tables.contraction_scratch;
  contract(tables, binaries, count, scratch, coefficients);
  for (int b = 0; b < count; ++b) {
    batch.statuses[first + b] = detail::batch_row(
        tables, batch, first + b, coefficients + b * tables.coefficient_count, workspace);
  }
}

}  // namespace nrhj
