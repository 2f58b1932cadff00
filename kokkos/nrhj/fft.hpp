// One short FFT of the seven modes at once, a mode in each lane.
//
// It is written here because a library's FFT could be called neither from a device kernel nor from
// the CPU clones, and because rows of `lanes` make every butterfly a whole vector operation.
#pragma once

#include "nrhj/elementary.hpp"
#include "nrhj/tables.hpp"

namespace nrhj {

template <int bits>
class ModeFft {
 public:
  static constexpr int length = 1 << bits;

  // Sample n before `transform`: the real parts, then the imaginary parts.
  NRHJ_KERNEL double* sample(int n) { return rows_[n]; }

  // Bin k after `transform`: the sum over n of sample n times exp(+2 pi i k n / length).
  NRHJ_KERNEL const double* bin(int k) const { return rows_[reversed_[k & (length - 1)]]; }

  // Decimation in frequency, in place, which leaves the bins in bit-reversed order.
  NRHJ_KERNEL void transform() {
    NRHJ_SIMD
    for (int k = 0; k < length / 2; ++k) {
      const Complex twiddle = unit_phasor(2 * pi / length * k);
      cosines_[k] = twiddle.re;
      sines_[k] = twiddle.im;
    }
    reversed_[0] = 0;
    for (int k = 1; k < length; ++k) reversed_[k] = reversed_[k / 2] / 2 + k % 2 * (length / 2);

    // The late passes stay within short stretches, each finished while it is in the nearest cache.
    constexpr int stretch = length < 128 ? length : 128;
    for (int half = length / 2; half >= stretch; half /= 2) pass(0, length, half);
    for (int start = 0; start < length; start += stretch) {
      for (int half = stretch / 2; half >= 1; half /= 2) pass(start, start + stretch, half);
    }
  }

 private:
  NRHJ_KERNEL void pass(int first, int last, int half) {
    const int stride = length / (2 * half);
    for (int start = first; start < last; start += 2 * half) {
      for (int k = 0; k < half; ++k) {
        const Complex twiddle{cosines_[k * stride], sines_[k * stride]};
        double* __restrict a = rows_[start + k];
        double* __restrict b = rows_[start + k + half];
        NRHJ_SIMD
        for (int j = 0; j < lanes; ++j) {
          const Complex turned = Complex{a[j] - b[j], a[lanes + j] - b[lanes + j]} * twiddle;
          a[j] += b[j];
          a[lanes + j] += b[lanes + j];
          b[j] = turned.re;
          b[lanes + j] = turned.im;
        }
      }
    }
  }

  alignas(64) double rows_[length][row_width];
  double cosines_[length / 2], sines_[length / 2];
  int reversed_[length];
};

}  // namespace nrhj
