// Building and owning the tables, on the host. Shapes are the caller's to check.
#pragma once

#include <algorithm>
#include <new>
#include <vector>

#include "nrhj/detail/elementary.hpp"
#include "nrhj/model/tables.hpp"

namespace nrhj {

// A Tabulated of backends/splines.py, and the column of the rows that its outputs go to. If it has
// twice as many outputs as there are rows, the rest are imaginary parts.
struct Variable {
  int column, first, rank, parity;
  std::vector<double> basis;  // [rank][output]
};

// Puts a vector on a cache line, so that no vector load from it straddles two.
template <class Value>
struct CacheLineAllocator {
  using value_type = Value;
  static constexpr std::align_val_t alignment{64};

  CacheLineAllocator() = default;
  template <class Other>
  CacheLineAllocator(const CacheLineAllocator<Other>&) {}
  Value* allocate(std::size_t count) {
    return static_cast<Value*>(operator new(count * sizeof(Value), alignment));
  }
  void deallocate(Value* values, std::size_t) { operator delete(values, alignment); }
  bool operator==(const CacheLineAllocator&) const { return true; }
  bool operator!=(const CacheLineAllocator&) const { return false; }
};

template <class Value>
using Pool = std::vector<Value, CacheLineAllocator<Value>>;

class TableStore {
 public:
  Tables layout{};  // everything but the pointers
  Pool<double> reals, phasing;
  Pool<float> amplitudes;
  std::vector<int> integers;
  std::vector<Tile> tiles;
  std::vector<PnTerm> pn_terms;

  TableStore() { layout.coefficient_count = slot_count; }

  Tables on_host() const {
    Tables tables = layout;
    tables.reals = reals.data();
    tables.phasing.values = phasing.data();
    tables.amplitudes.values = amplitudes.data();
    tables.integers = integers.data();
    tables.tiles = tiles.data();
    tables.pn_terms = pn_terms.data();
    tables.tile_count = static_cast<int>(tiles.size());
    tables.pn_term_count = static_cast<int>(pn_terms.size());
    return tables;
  }

  // Copies a spline's values to `pool`, and gives its functions their place among the components.
  template <class Value>
  SplineEntry<Value> add_spline(SplineEntry<Value> spline, Pool<Value>& pool) {
    const Index knots = Index{spline.knots[0]} * spline.knots[1] * spline.knots[2];
    const int width = static_cast<int>(divided_up(spline.width, tile_size)) * tile_size;
    pool.assign(knots * width, 0);
    for (Index knot = 0; knot < knots; ++knot) {
      std::copy_n(spline.values + knot * spline.width, spline.width, &pool[knot * width]);
    }
    spline.width = width;
    spline.first = layout.component_count;
    layout.component_count += width;
    return spline;
  }

  int add(const std::vector<double>& values) { return append(reals, values); }

  ElementsEntry add_segment(const std::vector<double>& edges, const std::vector<int>& orders,
                            int width, const std::vector<Variable>& variables) {
    std::vector<int> first_rows{0};
    for (int order : orders) first_rows.push_back(first_rows.back() + order + 1);
    const int target = layout.coefficient_count, rows = first_rows.back();
    layout.coefficient_count += rows * width;
    // In this order, the few rows that are being written stay in the nearest cache.
    for (int row = 0; row < rows; row += tile_size) {
      for (const Variable& variable : variables) {
        for (int part = 0; part * rows < outputs(variable); ++part) {
          add_tile(variable, part * rows + row, std::min(tile_size, rows - row),
                   target + row * width + part * lanes, width);
        }
      }
    }
    return {static_cast<int>(orders.size()), add(edges), append(integers, first_rows), target};
  }

  // A few numbers, whose `column` is their first slot.
  void add_slots(const Variable& variable) { add_tile(variable, 0, outputs(variable), 0, 1); }

 private:
  static int outputs(const Variable& variable) {
    return static_cast<int>(variable.basis.size()) / std::max(variable.rank, 1);
  }

  void add_tile(const Variable& variable, int first_output, int count, int row, int spacing) {
    std::vector<double> basis(variable.rank * tile_size);
    for (int r = 0; r < variable.rank; ++r) {
      std::copy_n(&variable.basis[r * outputs(variable) + first_output], count,
                  &basis[r * tile_size]);
    }
    tiles.push_back({variable.first, variable.rank, variable.parity, add(basis), count,
                     row + variable.column, spacing});
  }

  // Every array starts on a multiple of `lanes`, which for reals is a cache line.
  template <class Vector, class Value>
  static int append(Vector& pool, const std::vector<Value>& values) {
    const std::size_t start = (pool.size() + lanes - 1) / lanes * lanes;
    pool.resize(start);
    pool.insert(pool.end(), values.begin(), values.end());
    return static_cast<int>(start);
  }
};

}  // namespace nrhj
