// Arrays in the memory of the device, which is the host itself in a build without one.
#pragma once

#include <memory>
#include <vector>

#include "nrhj/model/table_store.hpp"

namespace nrhj::device {

using Space = Kokkos::DefaultExecutionSpace;

template <class Value>
using Array = std::shared_ptr<Value>;

// Its values are not cleared. It may outlive Kokkos, in the hands of another library.
template <class Value>
Array<Value> allocate(Index count) {
  void* values = Kokkos::kokkos_malloc("nrhj", count * sizeof(Value));
  return Array<Value>(static_cast<Value*>(values), [](Value* owned) {
    if (!Kokkos::is_finalized()) Kokkos::kokkos_free(owned);
  });
}

template <class To, class From>
void copy_bytes(void* target, const void* source, Index count) {
  using Unmanaged = Kokkos::MemoryUnmanaged;
  Kokkos::deep_copy(
      Kokkos::View<char*, To, Unmanaged>(static_cast<char*>(target), count),
      Kokkos::View<const char*, From, Unmanaged>(static_cast<const char*>(source), count));
}

template <class Value>
Array<const Value> from_host(const Value* values, Index count) {
  const Array<Value> own = allocate<Value>(count);
  copy_bytes<Space::memory_space, Kokkos::HostSpace>(own.get(), values, count * sizeof(Value));
  return own;
}

template <class Value>
void to_host(Value* target, const Value* values, Index count) {
  copy_bytes<Kokkos::HostSpace, Space::memory_space>(target, values, count * sizeof(Value));
}

// A copy of the tables.
class Model {
 public:
  Tables tables;

  explicit Model(const TableStore& store) : tables(store.on_host()) {
    tables.reals = keep(store.reals);
    tables.integers = keep(store.integers);
    tables.phasing.values = keep(store.phasing);
    tables.amplitudes.values = keep(store.amplitudes);
    tables.tiles = keep(store.tiles);
    tables.pn_terms = keep(store.pn_terms);
  }

 private:
  template <class Vector>
  const typename Vector::value_type* keep(const Vector& values) {
    const auto own = from_host(values.data(), values.size());
    owned_.push_back(own);
    return own.get();
  }

  std::vector<Array<const void>> owned_;
};

}  // namespace nrhj::device
