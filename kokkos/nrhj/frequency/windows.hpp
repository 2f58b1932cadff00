// The transforms of the late modes, window by window. See backends/numpy/windows.py.
#pragma once

#include "nrhj/frequency/splines.hpp"

namespace nrhj {

// How fast the ringdown's amplitude falls, once the fit has ended.
template <class Real>
NRHJ_KERNEL Real decay_rate(const PlanOf<Real>& plan) {
  const PieceOf<Real> piece(plan, plan.piece_at(ringdown_end + 1));
  Real power = 1 / unbounded, slope = 0;
  for (int mode = 0; mode < mode_count; ++mode) {
    const auto value = conj(piece.amplitude_at(mode, Real(0)));
    power += (value * conj(value)).re;
    slope += (value * piece.template amplitude_at<1>(mode, Real(0))).re;
  }
  return -slope / power;
}

// The samples of all the windows, a group at a time.
class WindowGroups {
 public:
  // Where a group `fades`, `fading` is the derivative of the log of a weight by the decay rate.
  Line times, weights, fading;
  int grid, size = 0;

  NRHJ_KERNEL WindowGroups(const Plan& plan, double decay_rate)
      : plan_end_(plan.end()), decay_rate_(decay_rate) {
    open(0);
  }

  NRHJ_KERNEL bool next() {
    for (first_ += size; first_ >= end_; open(window_ + 1)) {
      if (window_ + 1 == window_grids_count) return false;
    }
    const double step = grid_steps(grid);
    size = lesser(group_size, end_ - first_);

    const int from_centre = this->from_centre();
    NRHJ_SIMD
    for (int lane = 0; lane < group_size; ++lane) {
      const double angle = (from_centre + lane) * (pi / grid_length);
      times[lane] = (first_ + lane) * step;
      weights[lane] = step / fixed_power<taps>(detail::taylor_sum<1, 2, 19>(-angle * angle));
    }
    if (times[0] < ramp_ends(window_)) ramp(ramp_starts(window_), ramp_ends(window_));
    if (times[size - 1] > ramp_starts(window_ + 1)) {
      ramp(ramp_ends(window_ + 1), ramp_starts(window_ + 1));
    }
    if (fades()) fade();
    return true;
  }

  NRHJ_KERNEL bool fades() const { return window_ + 1 == window_grids_count; }

  // How many steps the first sample lies after the centre of its grid.
  NRHJ_KERNEL int from_centre() const { return first_ - (grid == 0 ? first_grid_centre : 0); }

 private:
  NRHJ_KERNEL void open(int window) {
    window_ = window;
    grid = window_grids(window);
    first_ = steps_to(ramp_starts(window));
    end_ = steps_to(lesser(ramp_ends(window + 1), plan_end_));
  }

  NRHJ_KERNEL int steps_to(double time) const {
    return static_cast<int>(Kokkos::ceil(time / grid_steps(grid)));
  }

  NRHJ_KERNEL void ramp(double from, double to) {
    NRHJ_SIMD
    for (int lane = 0; lane < group_size; ++lane) {
      const double x = clamp((times[lane] - from) * (1 / (to - from)), 0, 1);
      const Complex once = unit_phasor(2 * pi * x), twice = once * once;
      weights[lane] *= x + ramp_sines(0) * once.im + ramp_sines(1) * twice.im +
                       ramp_sines(2) * (once * twice).im;
    }
  }

  NRHJ_KERNEL void fade() {
    NRHJ_SIMD
    for (int lane = 0; lane < group_size; ++lane) {
      const double time = times[lane] / fade_e_folds, x = time * decay_rate_;
      fading[lane] = -fade_power * time * fixed_power<fade_power - 1>(x);
      weights[lane] *= exponential(-fixed_power<fade_power>(x));
    }
  }

  double plan_end_, decay_rate_;
  int window_, first_, end_;
};

// Large: keep it off the stack. `clear` it, `place` every group, and then `transform` it.
class LateModes : public Splines<row_width> {
 public:
  NRHJ_KERNEL void clear() { memset(bin(0, 0), 0, sizeof(Splines)); }

  NRHJ_KERNEL void place(const WindowGroups& group, const GroupModes& modes) {
    for (int lane = 0; lane < group.size; ++lane) {
      const int row = Fft::place(group.from_centre() + lane);
      NRHJ_UNROLL
      for (int mode = 0; mode < mode_count; ++mode) {
        store(bin(group.grid, row), mode, group.weights[lane] * modes.of[mode][lane]);
      }
    }
  }

  NRHJ_ENTRY_POINT void transform() {
    const Fft fft;
    for (int grid = 0; grid < grid_count; ++grid) {
      fft.transform(&bin(grid, 0));
      close(grid);
    }
    // At a bin, the taps' weights are those at an offset of minus a half.
    RowSum<row_width> sum;
    for (int tap = 0; tap < taps; ++tap) {
      double weight = 0;
      for (int power = taps - 1; power >= 0; --power) {
        weight = tap_polynomials(power * taps + tap) - weight / 2;
      }
      for (int grid = 0; grid < grid_count; ++grid) sum.add(weight, bin(grid, tap + 1 - taps / 2));
    }
    sum.store(at_zero);
  }

  alignas(64) ModeRow at_zero;
};

}  // namespace nrhj
