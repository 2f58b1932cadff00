// A few numbers in one register, for the sums that compilers will not vectorise well unaided.
#pragma once

#include "nrhj/config.hpp"

namespace nrhj {

#if defined(__GNUC__) && !defined(__CUDACC__)
typedef double Pack __attribute__((vector_size(32), aligned(8), may_alias));
#else
using Pack = double;
#endif

constexpr int pack_size = sizeof(Pack) / sizeof(double);

NRHJ_KERNEL const Pack* packs(const double* values) {
  return reinterpret_cast<const Pack*>(values);
}
NRHJ_KERNEL Pack* packs(double* values) { return reinterpret_cast<Pack*>(values); }

// The same pointer, but such that the compiler forgets what it has read through it. It would
// otherwise keep every coefficient of a piece on the stack, which is slower than reading it again.
NRHJ_KERNEL const double* read_afresh(const double* values) {
#if defined(__GNUC__) && !defined(__CUDACC__)
  asm volatile("" : "+r"(values));
#endif
  return values;
}

// A weighted sum of rows of `width` numbers, kept in registers.
template <int width, class Real = double>
class RowSum {
 public:
  template <class Entry>
  NRHJ_KERNEL void add(Real weight, const Entry* row) {
    NRHJ_UNROLL
    for (int j = 0; j < width; ++j) sums_[j] += weight * row[j];
  }

  NRHJ_KERNEL void store(Real* row) const {
    NRHJ_UNROLL
    for (int j = 0; j < width; ++j) row[j] = sums_[j];
  }

 private:
  Real sums_[width] = {};
};

template <int width>
class RowSum<width, double> {
 public:
  NRHJ_KERNEL void add(double weight, const double* row) {
    NRHJ_UNROLL
    for (int k = 0; k < width / pack_size; ++k) sums_[k] += weight * packs(row)[k];
    NRHJ_UNROLL
    for (int j = packed; j < width; ++j) rest_[j - packed] += weight * row[j];
  }

  NRHJ_KERNEL void store(double* row) const {
    NRHJ_UNROLL
    for (int k = 0; k < width / pack_size; ++k) packs(row)[k] = sums_[k];
    NRHJ_UNROLL
    for (int j = packed; j < width; ++j) row[j] = rest_[j - packed];
  }

 private:
  static constexpr int packed = width / pack_size * pack_size;

  Pack sums_[width / pack_size] = {};
  double rest_[pack_size] = {};
};

}  // namespace nrhj
