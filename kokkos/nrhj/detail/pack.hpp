// A few numbers in one register, for the sums that compilers will not vectorise well unaided.
#pragma once

#include "nrhj/detail/config.hpp"

namespace nrhj {

#if defined(__GNUC__) && !defined(NRHJ_DEVICE)
constexpr int pack_size = 4;
typedef double Pack __attribute__((vector_size(8 * pack_size), aligned(8), may_alias));
#else
constexpr int pack_size = 1;
using Pack = double;
#endif

NRHJ_KERNEL const Pack* packs(const double* values) {
  return reinterpret_cast<const Pack*>(values);
}
NRHJ_KERNEL Pack* packs(double* values) { return reinterpret_cast<Pack*>(values); }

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
  static_assert(width % pack_size == 0);

 public:
  NRHJ_KERNEL void add(double weight, const double* row) {
    NRHJ_UNROLL
    for (int k = 0; k < width / pack_size; ++k) sums_[k] += weight * packs(row)[k];
  }

  // Multiplies a row of real parts and then imaginary parts by a complex number.
  NRHJ_KERNEL void turn(double re, double im) {
    constexpr int half = width / pack_size / 2;
    static_assert(2 * half * pack_size == width);
    NRHJ_UNROLL
    for (int k = 0; k < half; ++k) {
      const Pack real = sums_[k];
      sums_[k] = re * real - im * sums_[half + k];
      sums_[half + k] = im * real + re * sums_[half + k];
    }
  }

  NRHJ_KERNEL void store(double* row) const {
    NRHJ_UNROLL
    for (int k = 0; k < width / pack_size; ++k) packs(row)[k] = sums_[k];
  }

 private:
  Pack sums_[width / pack_size] = {};
};

}  // namespace nrhj
