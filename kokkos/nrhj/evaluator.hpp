// The evaluator's interface: the kernels, dispatched on a Kokkos execution space.
//
// Nothing here initialises Kokkos, allocates a View or fences any instance but the caller's, so
// calls on separate instances run side by side.
#pragma once

#include <memory>
#include <type_traits>

#include "nrhj/batch.hpp"

namespace nrhj {

// Storage that is not cleared: clearing it would cost as much as the work done in it.
template <class Value>
std::unique_ptr<Value[]> uninitialized(Index count) {
  return std::unique_ptr<Value[]>(new Value[count]);
}

namespace detail {

template <class Space>
constexpr bool runs_on_host = Kokkos::SpaceAccessibility<Space, Kokkos::HostSpace>::accessible;

template <class Space, class Work>
void for_each_block(const Space& space, const char* label, Index count, const Work& work) {
  static_assert(runs_on_host<Space>, "single waveforms are made on the host");
  const Index blocks = (count + block_size - 1) / block_size;
  const Kokkos::RangePolicy<Space, Kokkos::IndexType<Index>> policy(space, 0, blocks);
  Kokkos::parallel_for(label, policy, [&work](Index block) { work(block * block_size); });
  space.fence(label);
}

}  // namespace detail

template <class Real>
std::unique_ptr<Real[]> coefficients_of(const Tables& tables, const BinaryOf<Real>& binary) {
  auto coefficients = uninitialized<Real>(tables.coefficient_count + tables.contraction_scratch);
  contract(tables, &binary, 1, &coefficients[0] + tables.coefficient_count, &coefficients[0]);
  return coefficients;
}

template <class Real>
void plan_binary(const Tables& tables, const BinaryOf<Real>& binary, const Reach& reach,
                 PlanStorageOf<Real>& plan) {
  make_plan(tables, binary, coefficients_of(tables, binary).get(), reach, plan);
}

template <class Space>
void modes(const Space& space, const Plan& plan, const Times& times, double rotation,
           const ModeRows& out) {
  detail::for_each_block(space, "nrhj::modes", times.count,
                         [&](Index start) { sample_modes(plan, times, start, rotation, out); });
}

template <class Space>
void polarizations(const Space& space, const Plan& plan, const Times& times,
                   const Projection& projection, double* out) {
  detail::for_each_block(space, "nrhj::polarizations", times.count, [&](Index start) {
    sample_polarizations(plan, times, start, -unbounded, projection, out);
  });
}

template <class Space>
void spectrum(const Space& space, const Plan& plan, const Frequencies& frequencies,
              double taper_frequency, const Projection& projection, double* out) {
  const auto transforms = uninitialized<Transforms>(1);
  transforms[0].prepare(plan, projection, frequencies, taper_frequency);
  detail::for_each_block(space, "nrhj::spectrum", frequencies.count,
                         [&](Index start) { transforms[0].sample(frequencies, start, out); });
}

// Each worker takes every `workers`th chunk of a batch, in memory of its own.
template <class Space>
struct BatchWorker {
  template <class Value>
  using Memory = Kokkos::View<Value*, typename Space::memory_space, Kokkos::MemoryUnmanaged>;

  Tables tables;
  Batch batch;
  Memory<Workspace> workspaces;
  Memory<double> scratch;

  KOKKOS_FUNCTION void operator()(Index worker) const {
    const Index stride = static_cast<Index>(workspaces.size()) * batch_chunk;
    double* own = &scratch(worker * chunk_scratch_size(tables));
    for (Index first = worker * batch_chunk; first < batch.row_count; first += stride) {
      run_chunk(tables, batch, first, own, workspaces(worker));
    }
  }
};

// All the pointers, those in `tables` and `batch` too, must be in the memory of `space`.
// `scratch` has `chunk_scratch_size` numbers for each of the `workers` workspaces.
template <class Space>
void run_batch(const Space& space, const Tables& tables, const Batch& batch, Index workers,
               Workspace* workspaces, double* scratch) {
  using Worker = BatchWorker<Space>;
  const Worker worker{
      tables, batch, typename Worker::template Memory<Workspace>(workspaces, workers),
      typename Worker::template Memory<double>(scratch, workers * chunk_scratch_size(tables))};
  Kokkos::parallel_for("nrhj::batch",
                       Kokkos::RangePolicy<Space, Kokkos::IndexType<Index>>(space, 0, workers),
                       worker);
  space.fence("nrhj::batch");
}

// `threads` is that of `space`. Kokkos 4's concurrency() would give the default instance's.
template <class Space>
void run_batch_on_host(const Space& space, int threads, const Tables& tables, const Batch& batch) {
  static_assert(detail::runs_on_host<Space>);
  const Index chunks = (batch.row_count + batch_chunk - 1) / batch_chunk;
  const Index workers = lesser<Index>(threads, chunks);
  run_batch(space, tables, batch, workers, uninitialized<Workspace>(workers).get(),
            uninitialized<double>(workers * chunk_scratch_size(tables)).get());
}

}  // namespace nrhj
