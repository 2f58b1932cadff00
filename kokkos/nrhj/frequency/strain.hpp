// From the modes in frequency to the polarisations.
#pragma once

#include "nrhj/frequency/fourier.hpp"

namespace nrhj {

// h+ and hx at each frequency of a group, as two complex numbers.
constexpr int strain_width = 4;
struct StrainSpectra {
  alignas(stride * sizeof(double)) double at[group_size * strain_width];

  NRHJ_KERNEL double* operator[](int lane) { return at + lane * strain_width; }
  NRHJ_KERNEL const double* operator[](int lane) const { return at + lane * strain_width; }
};

// What each part of each mode adds to them.
class StrainWeights {
 public:
  // With `turned`, they give the derivative by the rotation.
  NRHJ_KERNEL void set(const Projection& projection, double time_unit, bool turned = false) {
    for (int mode = 0; mode < mode_count; ++mode) {
      Complex turn = time_unit / 2 * unit_phasor(mode_m(mode) * projection.rotation);
      if (turned) turn = mode_m(mode) * times_i(turn);
      const Complex plus = plus_[mode] = projection.plus[mode] * turn;
      const Complex cross = cross_[mode] = -projection.cross[mode] * times_i(turn);
      for (int side = 0; side < 2; ++side) {
        // The mode at the positive frequency enters by its conjugate.
        const double sign = side ? 1 : -1;
        const double parts[2][strain_width] = {
            {plus.re, sign * plus.im, cross.re, sign * cross.im},
            {-plus.im, sign * plus.re, -cross.im, sign * cross.re}};
        memcpy(of_[side][mode], parts, sizeof parts);
      }
    }
  }

  // The sum over the modes with this m, or over them all.
  NRHJ_KERNEL void project(const ModeSpectra& modes, StrainSpectra& strain, int m = 0) const {
    ComplexLine sums[2] = {};
    for (int mode = 0; mode < mode_count; ++mode) {
      if (m && mode_m(mode) != m) continue;
      const Complex plus = plus_[mode], cross = cross_[mode];
      NRHJ_SIMD
      for (int i = 0; i < group_size; ++i) {
        const Complex direct = modes.of[mode][0][i], mirror = modes.of[mode][1][i];
        sums[0].set(i, sums[0][i] + conj(plus * direct) + plus * mirror);
        sums[1].set(i, sums[1][i] + conj(cross * direct) + cross * mirror);
      }
    }
    NRHJ_SIMD
    for (int i = 0; i < group_size; ++i) {
      strain[i][0] = sums[0].re[i], strain[i][1] = sums[0].im[i];
      strain[i][2] = sums[1].re[i], strain[i][3] = sums[1].im[i];
    }
  }

  // The sum over them all at one bin. `mirror` is at its negative, or is null for zero.
  NRHJ_KERNEL void project(const ModeRow* row, const ModeRow* mirror, double* strain) const {
    RowSum<strain_width> real, imaginary;
    NRHJ_UNROLL
    for (int side = 0; side < 2; ++side) {
      if (side && !mirror) continue;
      NRHJ_UNROLL
      for (int mode = 0; mode < mode_count; ++mode) {
        const Complex value = load(side ? *mirror : *row, mode);
        real.add(value.re, of_[side][mode][0]);
        imaginary.add(value.im, of_[side][mode][1]);
      }
    }
    imaginary.store(strain);
    real.add(1, strain);
    real.store(strain);
  }

 private:
  Complex plus_[mode_count], cross_[mode_count];
  // The same for a bin, by side, mode and part.
  alignas(32) double of_[2][mode_count][2][strain_width];
};

// Above the handover it is quicker to sum the modes on the bins than at each frequency.
class StrainSplines : Splines<strain_width> {
 public:
  // For frequencies up to `highest`. Within the second grid's band, the last is merged into it.
  NRHJ_ENTRY_POINT void set(const LateModes& late, const StrainWeights& weights, double highest) {
    double shares[refinement_count];
    NRHJ_UNROLL
    for (int k = 0; k < refinement_count; ++k) shares[k] = refinement(k);
    NRHJ_UNROLL
    for (int grid = grid_count - 1; grid >= 0; --grid) {
      const int last = lesser<double>(highest / bin_width(grid) + taps, grid_highest_bins(grid));
      for (int k = -taps; k <= last; ++k) {
        weights.project(late.from(grid, k), late.from(grid, -k), bin(grid, k));
        if (grid == 1) merge(k, shares);
      }
      close(grid);
    }
  }

  // They miss the handover, and the few bins over which the second spline ends.
  NRHJ_KERNEL static bool cover(const Frequencies& group, const Handover& handover) {
    return group.lowest >= reach(1) ||
           (group.lowest >= handover.settled && group.highest < reach(1) - taps * bin_width(1));
  }

  // The strain, or with `slope` its derivative by the log of the frequency.
  template <bool slope = false>
  NRHJ_KERNEL void evaluate(const Frequencies& group, StrainSpectra& strain) const {
    if (group.lowest >= reach(1)) return interpolate<slope, 2>(group, strain);
    interpolate<slope, 1>(group, strain);
    if (group.lowest >= reach(0)) return;
    StrainSpectra values, slopes;
    interpolate<false, 0>(group, values);
    if (slope) interpolate<true, 0>(group, slopes);
    NRHJ_SIMD
    for (int lane = 0; lane < group_size; ++lane) {
      const double angle = -first_centre * group.omega[lane];
      const Complex turn = unit_phasor(angle);
      NRHJ_UNROLL
      for (int j = 0; j < strain_width; j += 2) {
        Complex value{values[lane][j], values[lane][j + 1]};
        if (slope) value = angle * times_i(value) + Complex{slopes[lane][j], slopes[lane][j + 1]};
        strain[lane][j] += (turn * value).re;
        strain[lane][j + 1] += (turn * value).im;
      }
    }
  }

 private:
  // Adds the last spline to a bin of the second: a B-spline is a sum of narrower ones.
  NRHJ_KERNEL void merge(int k, const double* shares) {
    const int shifted = k + taps * (bin_ratio - 1) / 2;
    const Bin* coarse = from(2, shifted / bin_ratio - (taps - 1));
    RowSum<strain_width> sum;
    sum.add(1, bin(1, k));
    NRHJ_UNROLL
    for (int tap = 0; tap < taps; ++tap) {
      sum.add(shares[shifted % bin_ratio + bin_ratio * tap], coarse[taps - 1 - tap]);
    }
    sum.store(bin(1, k));
  }

  // Between two bins a spline is one polynomial, which on a fine grid serves many frequencies.
  template <bool slope, int grid>
  NRHJ_KERNEL void interpolate(const Frequencies& group, StrainSpectra& strain) const {
    Places places;
    places.find(grid, group);
    for (int part = 0; part < strain_width / pack_size; ++part) {
      for (int lane = 0; lane < group_size;) {
        const int first = places.first[lane];
        const Bin* bins = &bin(grid, lesser(first, grid_highest_bins(grid) + 1));
        Pack polynomial[taps] = {};
        NRHJ_UNROLL
        for (int k = 0; k < taps * taps / 2; ++k) {
          const int power = k % taps, tap = k / taps;
          const Pack low = packs(bins[tap])[part], high = packs(bins[taps - 1 - tap])[part];
          polynomial[power] += (slope ? power : 1) * tap_polynomials(power * taps + tap) *
                               (power % 2 ? low - high : low + high);
        }
        do {
          Pack value = polynomial[taps - 1];
          NRHJ_UNROLL
          for (int power = taps - 2; power >= slope; --power) {
            value = value * places.offsets[lane] + polynomial[power];
          }
          packs(strain[lane])[part] = slope ? value * (group.omega[lane] / bin_width(grid)) : value;
        } while (++lane < group_size && places.first[lane] == first);
      }
    }
  }
};

}  // namespace nrhj
