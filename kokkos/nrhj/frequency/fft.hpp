// A short FFT of the seven modes at once, a mode in each lane.
//
// It is written here because a library's FFT could be called neither from a device kernel nor
// from the CPU clones, and because rows of `lanes` make every butterfly a whole vector operation.
#pragma once

#include "nrhj/plan/plan.hpp"

namespace nrhj {

// A number for each mode: the real parts, then the imaginary parts.
using ModeRow = double[row_width];

class Fft {
 public:
  static constexpr int length = grid_length;
  static_assert(length & 0x2aaaaaa8 && !(length & (length - 1)), "twice a power of 4");

  NRHJ_KERNEL Fft() {
    NRHJ_SIMD
    for (int k = 0; k < twiddle_count; ++k) {
      const Complex twiddle = unit_phasor(2 * pi / length * k);
      cosines_[k] = twiddle.re;
      sines_[k] = twiddle.im;
    }
  }

  // The row that takes sample n, which wraps round: n with its bits reversed.
  NRHJ_KERNEL static int place(int n) {
    int place = 0;
    NRHJ_UNROLL
    for (int bit = 1; bit < length; bit *= 2) place |= n & bit ? length / 2 / bit : 0;
    return place;
  }

  // Leaves in row k the sum over n of sample n times exp(+2 pi i k n / length). Each stretch is
  // finished as soon as its four quarters are, while they are still in the nearest cache.
  NRHJ_KERNEL void transform(ModeRow* rows) const {
    for (int end = 8; end <= length; end += 8) {
      for (int n = end - 8; n < end; n += 2) join_pair(rows[n], rows[n + 1]);
      for (int span = 8; (end & (span - 1)) == 0; span *= 4) join_quarters(rows + end - span, span);
    }
  }

 private:
  static constexpr int twiddle_count = 3 * length / 4;

  NRHJ_KERNEL Complex twiddle(int k) const { return {cosines_[k], sines_[k]}; }

  NRHJ_KERNEL static void join_pair(double* __restrict a, double* __restrict b) {
    NRHJ_SIMD
    for (int j = 0; j < row_width; ++j) {
      const double sum = a[j] + b[j];
      b[j] = a[j] - b[j];
      a[j] = sum;
    }
  }

  NRHJ_KERNEL void join_quarters(ModeRow* rows, int span) const {
    const int quarter = span / 4, stride = length / span;
    for (int k = 0; k < quarter; ++k) {
      const Complex w1 = twiddle(k * stride), w2 = twiddle(2 * k * stride),
                    w3 = twiddle(3 * k * stride);
      double* __restrict a = rows[k], * __restrict b = rows[k + quarter];
      double* __restrict c = rows[k + 2 * quarter], * __restrict d = rows[k + 3 * quarter];
      NRHJ_SIMD
      for (int j = 0; j < lanes; ++j) {
        const Complex first = load(a, j), second = w2 * load(b, j);
        const Complex third = w1 * load(c, j), fourth = w3 * load(d, j);
        store(a, j, (first + second) + (third + fourth));
        store(b, j, (first - second) + times_i(third - fourth));
        store(c, j, (first + second) - (third + fourth));
        store(d, j, (first - second) - times_i(third - fourth));
      }
    }
  }

  double cosines_[twiddle_count], sines_[twiddle_count];
};

}  // namespace nrhj
