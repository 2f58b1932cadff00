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

KOKKOS_INLINE_FUNCTION RowStatus batch_row(const Tables& tables, const Batch& batch, Index index,
                                           const double* coefficients, Workspace& workspace) {
  const BatchRow& row = batch.rows[index];
  const double start = row.start_frequency, reference = row.reference_frequency;
  constexpr double rounding = 1 - 1e-9;
  const double lowest =
      lesser(start > 0 ? start : unbounded, reference > 0 ? reference : unbounded);
  const Reach reach{batch.spectrum ? Transforms::fft_start : 0, batch.extends ? lowest : unbounded};
  make_plan(tables, row.binary, coefficients, reach, workspace.plan);
  const Plan plan = workspace.plan.view();
  if (!plan.runs_forwards()) return unserved;
  if (lowest < rounding * frequency_at(plan, batch.extends ? plan.start() : plan.native_start)) {
    return unserved;
  }

  const double reference_time =
      reference > 0 ? time_at_frequency(plan, reference) : plan.native_start;
  const double rotation = orbital_phase_at(plan, reference_time) + row.azimuth;
  const Projection projection = project(row.inclination, rotation, row.factors);
  if (batch.spectrum) {
    const bool complete = batch.extends && start > 0;
    workspace.transforms.prepare(plan, projection, row.time_unit,
                                 complete ? 0 : frequency_at(plan, plan.native_start));
    const Frequencies frequencies{batch.points, batch.point_count, batch.low, batch.high,
                                  row.time_unit};
    for (Index first = 0; first < batch.point_count; first += block_size) {
      workspace.transforms.sample(frequencies, first, batch.out + 4 * index * batch.point_count);
    }
  } else {
    const double earliest = start > 0 ? time_at_frequency(plan, start) : plan.native_start;
    if (earliest >= 0) return unserved;
    const Times times{batch.points, 0, batch.point_count, 0, row.time_unit};
    for (Index first = 0; first < batch.point_count; first += block_size) {
      sample_polarizations(plan, times, first, earliest, projection,
                           batch.out + 2 * index * batch.point_count);
    }
  }
  return reference_time < 0 ? served : late_reference;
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
