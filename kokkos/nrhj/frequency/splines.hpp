// A function of frequency as a sum of B-splines, one on each grid. See backends/numpy/windows.py.
#pragma once

#include "nrhj/detail/pack.hpp"
#include "nrhj/frequency/fft.hpp"
#include "nrhj/time/groups.hpp"

namespace nrhj {

constexpr int grid_count = grid_steps_count;
// The time about which the first grid is transformed.
constexpr double first_centre = first_grid_centre * grid_steps(0);

NRHJ_KERNEL constexpr double bin_width(int grid) {
  return 2 * pi / (grid_steps(grid) * grid_length);
}

// A grid's spline is zero from this frequency up.
NRHJ_KERNEL constexpr double reach(int grid) {
  return (grid_highest_bins(grid) + taps / 2) * bin_width(grid);
}

// The coefficients, `width` to a bin. As from an FFT, the negative bins follow the positive ones.
template <int width>
class Splines {
 public:
  using Bin = double[width];

  NRHJ_KERNEL Bin& bin(int grid, int k) { return bins_[grid][k & (grid_length - 1)]; }
  NRHJ_KERNEL const Bin& bin(int grid, int k) const { return bins_[grid][k & (grid_length - 1)]; }

  // Once a grid is filled, clears the bins outside its band, and repeats the first after the last.
  NRHJ_KERNEL void close(int grid) {
    const int gap = grid_highest_bins(grid) + 1;
    memset(bin(grid, gap), 0, (grid_length + grid_lowest_bins(grid) - gap) * sizeof(Bin));
    memcpy(bins_[grid] + grid_length, bins_[grid], taps * sizeof(Bin));
  }

  // The `taps` bins from `first`, or null if none of them is in the band.
  NRHJ_KERNEL const Bin* from(int grid, int first) const {
    const bool inside = first + taps > grid_lowest_bins(grid) && first <= grid_highest_bins(grid);
    return inside ? &bin(grid, first) : nullptr;
  }

 private:
  alignas(64) Bin bins_[grid_count][grid_length + taps];
};

// A group of frequencies, in radians per M.
struct Frequencies {
  Line omega;
  double lowest, highest;
};

// Where they fall on one grid: the first of the bins around each, and its offset from their middle.
struct Places {
  Line offsets;
  int first[group_size];

  NRHJ_KERNEL void find(int grid, const Frequencies& group) {
    NRHJ_SIMD
    for (int lane = 0; lane < group_size; ++lane) {
      const double position = group.omega[lane] * (1 / bin_width(grid));
      const int bin = static_cast<int>(position);
      first[lane] = bin - (taps / 2 - 1);
      offsets[lane] = position - bin - 0.5;
    }
  }
};

// One mode at each frequency of a group, and then at its negative.
using ModeSpectrum = ComplexLine[2];
struct ModeSpectra {
  ModeSpectrum of[mode_count];
};

// Interpolates the modes' splines, on the first `grids` grids.
class Taps {
 public:
  // With `slope`, the splines are differentiated by the log of the frequency.
  NRHJ_KERNEL explicit Taps(const Frequencies& group, int grids = grid_count, bool slope = false) {
    NRHJ_HOST_UNROLL
    for (int grid = 0; grid < grid_count; ++grid) {
      reached_[grid] = grid < grids && group.lowest < reach(grid);
      if (!reached_[grid]) continue;
      places_[grid].find(grid, group);
      NRHJ_SIMD
      for (int lane = 0; lane < group_size; ++lane) {
        weigh(grid, lane, slope, group.omega[lane] * (1 / bin_width(grid)));
        if (grid == 0) turns_.set(lane, unit_phasor(first_centre * group.omega[lane]));
      }
    }
  }

  // The rest of that derivative: what comes from the first grid's being off centre.
  NRHJ_KERNEL static Taps turning(const Frequencies& group, int grids) {
    Taps first(group, lesser(grids, 1));
    for (int lane = 0; first.reached_[0] && lane < group_size; ++lane) {
      first.turns_.set(lane, first_centre * group.omega[lane] * times_i(first.turns_[lane]));
    }
    return first;
  }

  NRHJ_KERNEL void interpolate(const Splines<row_width>& splines, ModeSpectra& spectra) const {
    // The last grid reaches furthest, but the first may be the only one asked for.
    if (!reached_[0] && !reached_[grid_count - 1]) {
      spectra = {};
      return;
    }
    for (int lane = 0; lane < group_size; ++lane) {
      ModeRow rows[2];
      interpolate<1>(splines, lane, rows[0]);
      interpolate<-1>(splines, lane, rows[1]);
      NRHJ_UNROLL
      for (int k = 0; k < 2 * mode_count; ++k)
        spectra.of[k / 2][k % 2].set(lane, load(rows[k % 2], k / 2));
    }
  }

 private:
  // The weights of a tap and its mirror image differ in the sign of the odd powers.
  NRHJ_KERNEL void weigh(int grid, int lane, bool slope, double position) {
    const double offset = places_[grid].offsets[lane];
    NRHJ_UNROLL
    for (int tap = 0; tap < taps / 2; ++tap) {
      double halves[2] = {};
      NRHJ_UNROLL
      for (int power = taps - 1; power >= slope; --power) {
        const double term = (slope ? power * position : 1) * tap_polynomials(power * taps + tap);
        double& half = halves[power % 2];
        half = power >= taps - 2 ? term : half * (offset * offset) + term;
      }
      halves[!slope] *= offset;
      weights_[grid][tap][lane] = halves[0] + halves[1];
      weights_[grid][taps - 1 - tap][lane] = halves[0] - halves[1];
    }
  }

  template <int sign>
  NRHJ_KERNEL void interpolate(const Splines<row_width>& splines, int lane, double* row) const {
    RowSum<row_width> sum;
    NRHJ_HOST_UNROLL
    for (int grid = 0; grid < grid_count; ++grid) {
      if (!reached_[grid]) continue;
      const int first = places_[grid].first[lane];
      const ModeRow* bins = splines.from(grid, sign > 0 ? first : 1 - taps - first);
      if (!bins) continue;
      NRHJ_HOST_UNROLL
      for (int tap = 0; tap < taps; ++tap) {
        sum.add(weights_[grid][tap][lane], bins[sign > 0 ? tap : taps - 1 - tap]);
      }
      if (grid == 0) sum.turn(turns_.re[lane], sign * turns_.im[lane]);
    }
    sum.store(row);
  }

  Line weights_[grid_count][taps];
  ComplexLine turns_;
  Places places_[grid_count];
  bool reached_[grid_count];
};

}  // namespace nrhj
