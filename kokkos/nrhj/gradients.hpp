// The interface for gradients, in the manner of evaluator.hpp. They are made on the host alone.
#pragma once

#include <vector>

#include "nrhj/evaluator.hpp"
#include "nrhj/fourier_gradients.hpp"
#include "nrhj/sampling_gradients.hpp"

namespace nrhj {
namespace detail {

// One row's plan, with its derivatives. Large: keep it off the stack.
struct DualPlan {
  PlanStorageOf<Dual> storage;
  Tangents tangents;

  void make(const Tables& tables, const BatchRow& row, const Reach& reach) {
    plan_binary(tables, seeded(row), reach, storage);
    tangents.separate(storage.view());
  }
};

struct GradientWorkspace {
  DualPlan plan;
  TransformGradients transforms;
};

inline RowStatus gradient_row(const Tables& tables, const Batch& batch, const BatchRow& row,
                              const std::vector<Output>& outputs, GradientWorkspace& workspace,
                              double* out) {
  workspace.plan.make(tables, row, reach_of(batch, row));
  const PlanOf<Dual> plan = workspace.plan.storage.view();
  const Tangents& tangents = workspace.plan.tangents;
  const Placement placement(batch, row, tangents.values());
  if (placement.status == unserved) return unserved;

  const ReferencePhase reference(plan, tangents.values(), row.reference_frequency,
                                 placement.reference_time);
  const TiltedProjection projection(row, value_of(reference.phase));
  const ChainRule chain(outputs.data(), static_cast<int>(outputs.size()), row, reference,
                        batch.spectrum ? 2 : 1);
  if (batch.spectrum) {
    workspace.transforms.prepare(plan, tangents, projection, batch.frequencies(row),
                                 taper_frequency(batch, row, plan), chain);
  }
  for (Index first = 0; first < batch.point_count; first += block_size) {
    if (batch.spectrum) {
      workspace.transforms.sample(batch.frequencies(row), first, chain, out);
    } else {
      sample_polarization_gradients(tangents, batch.times(row), first, placement.earliest,
                                    projection, chain, out);
    }
  }
  return placement.status;
}

}  // namespace detail

// A batch whose `out` is indexed by row, output, polarisation and point. There are at most
// `output_count` outputs. `threads` is that of `space`.
template <class Space>
void run_gradient_batch(const Space& space, int threads, const Tables& tables, const Batch& batch,
                        const std::vector<Output>& outputs) {
  static_assert(detail::runs_on_host<Space>);
  const Index workers = lesser<Index>(threads, batch.row_count);
  const Index row_size = static_cast<Index>(outputs.size()) * batch.row_size();
  const auto workspaces = uninitialized<detail::GradientWorkspace>(workers);
  const Kokkos::RangePolicy<Space, Kokkos::IndexType<Index>> policy(space, 0, workers);
  Kokkos::parallel_for("nrhj::gradients", policy, [&](Index worker) {
    for (Index index = worker; index < batch.row_count; index += workers) {
      batch.statuses[index] =
          detail::gradient_row(tables, batch, batch.rows[index], outputs, workspaces[worker],
                               batch.out + index * row_size);
    }
  });
  space.fence("nrhj::gradients");
}

// The derivatives of a row's modes: see `sample_mode_gradients`. With `referenced` the orbital
// phase is zero at the row's reference; otherwise it is left as the plan has it.
template <class Space>
void mode_gradients(const Space& space, const Tables& tables, const BatchRow& row,
                    const Reach& reach, const Times& times, bool referenced, double* out) {
  const auto plan = uninitialized<detail::DualPlan>(1);
  plan[0].make(tables, row, reach);
  const Tangents& tangents = plan[0].tangents;
  Dual rotation = 0;
  if (referenced) {
    const double frequency = row.reference_frequency;
    rotation = ReferencePhase(plan[0].storage.view(), tangents.values(), frequency,
                              time_or_native_start(tangents.values(), frequency))
                   .phase;
  }
  detail::for_each_block(space, "nrhj::mode_gradients", times.count, [&](Index start) {
    sample_mode_gradients(tangents, times, start, rotation, row.factors, out);
  });
}

}  // namespace nrhj
