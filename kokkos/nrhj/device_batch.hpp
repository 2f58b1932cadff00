// Batches on an execution space with memory of its own: the copies there and back.
#pragma once

#include "nrhj/evaluator.hpp"
#include "nrhj/table_store.hpp"

namespace nrhj {

template <class Space>
class DeviceBatch {
 public:
  // A pass holds at most `max_rows` rows, each with its own worker per chunk, and `max_values`
  // numbers of output. This bounds the memory, whatever the size of the batch.
  explicit DeviceBatch(const TableStore& store, Index max_rows = 8192, Index max_values = 1 << 27)
      : reals_(upload(store.reals.data(), store.reals.size())),
        integers_(upload(store.integers.data(), store.integers.size())),
        kernels_(upload(store.kernels.data(), store.kernels.size())),
        regressions_(upload(store.regressions.data(), store.regressions.size())),
        pn_terms_(upload(store.pn_terms.data(), store.pn_terms.size())),
        tables_(store.on_host()),
        max_rows_(max_rows),
        max_values_(max_values) {
    tables_.reals = reals_.data();
    tables_.integers = integers_.data();
    tables_.kernels = kernels_.data();
    tables_.regressions = regressions_.data();
    tables_.pn_terms = pn_terms_.data();
  }

  // The pointers in `batch` are the host's.
  void run(const Space& space, const Batch& batch) const {
    const Index row_size = batch.row_size();
    const Index fitting = greater<Index>(max_values_ / greater<Index>(row_size, 1), 1);
    const Index pass_rows = lesser(lesser(fitting, max_rows_), batch.row_count);
    const Index workers = (pass_rows + batch_chunk - 1) / batch_chunk;
    const auto points = upload(batch.points, batch.point_count);
    const auto workspaces = allocate<Workspace>(workers);
    const auto scratch = allocate<double>(workers * chunk_scratch_size(tables_));
    const auto out = allocate<double>(pass_rows * row_size);
    const auto statuses = allocate<std::int8_t>(pass_rows);

    for (Index first = 0; first < batch.row_count; first += pass_rows) {
      Batch pass = batch;
      pass.row_count = lesser(pass_rows, batch.row_count - first);
      const auto rows = upload(batch.rows + first, pass.row_count);
      pass.rows = rows.data();
      pass.points = points.data();
      pass.out = out.data();
      pass.statuses = statuses.data();
      run_batch(space, tables_, pass, workers, workspaces.data(), scratch.data());
      download(out, batch.out + first * row_size, pass.row_count * row_size);
      download(statuses, batch.statuses + first, pass.row_count);
    }
  }

 private:
  template <class Value>
  using Owned = Kokkos::View<Value*, typename Space::memory_space>;
  template <class Value>
  using OnHost = Kokkos::View<Value*, Kokkos::HostSpace, Kokkos::MemoryUnmanaged>;

  template <class Value>
  static Owned<Value> allocate(Index count) {
    return Owned<Value>(Kokkos::view_alloc(Kokkos::WithoutInitializing, "nrhj::DeviceBatch"),
                        count);
  }

  template <class Value>
  static Owned<Value> upload(const Value* values, Index count) {
    const Owned<Value> copy = allocate<Value>(count);
    Kokkos::deep_copy(copy, OnHost<const Value>(values, count));
    return copy;
  }

  template <class Value>
  static void download(const Owned<Value>& values, Value* target, Index count) {
    Kokkos::deep_copy(OnHost<Value>(target, count),
                      Kokkos::subview(values, Kokkos::make_pair(Index{0}, count)));
  }

  Owned<double> reals_;
  Owned<int> integers_;
  Owned<KernelEntry> kernels_;
  Owned<RegressionEntry> regressions_;
  Owned<PnTerm> pn_terms_;
  Tables tables_;
  Index max_rows_, max_values_;
};

}  // namespace nrhj
