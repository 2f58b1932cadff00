// The Fourier transform of a plan at any frequency. See surrogate/fourier.py for the method.
#pragma once

#include "nrhj/fft.hpp"
#include "nrhj/sampling.hpp"

namespace nrhj {

// Frequencies in cycles per unit of time, in which M is `time_unit`. Outside [low, high] the
// spectrum is zero.
struct Frequencies {
  const double* listed;
  Index count;
  double low, high, time_unit;
};

// Large: keep it off the stack. `prepare` it once, then `sample` any blocks, from any threads.
class Transforms {
 public:
  static constexpr double fft_start = -3600;

  // The plan must reach `fft_start`. A positive `taper_frequency` is the (2,2) mode's at the start.
  NRHJ_ENTRY_POINT void prepare(const Plan& plan, const Projection& projection, double time_unit,
                                double taper_frequency) {
    taper_start_ = taper_frequency / 2;
    join_start_ = orbital_frequency(plan, join_start_time);
    join_end_ = orbital_frequency(plan, join_end_time);
    for (int mode = 0; mode < mode_count; ++mode) {
      const Complex turn = time_unit / 2 * unit_phasor(mode_m(mode) * projection.rotation);
      weights_[0][mode] = projection.plus[mode] * turn;
      weights_[1][mode] = Complex{0, -projection.cross[mode]} * turn;
      chosen_[mode] = projection.plus[mode] != 0 || projection.cross[mode] != 0;
    }
    plan_stationary_phase(plan);
    transform_late_part(plan);
    fill_late_bins();
  }

  // The block of frequencies that begins at `start`. `out` has h+ for all of them, then hx.
  NRHJ_ENTRY_POINT void sample(const Frequencies& frequencies, Index start, double* out) const {
    const int size = static_cast<int>(lesser<Index>(block_size, frequencies.count - start));
    double omega[buffer_size], lowest = end_frequency;
    for (int i = 0; i < size; ++i) {
      const double frequency = frequencies.listed[start + i];
      const double angular = 2 * pi * frequencies.time_unit * frequency;
      const bool wanted = (frequency >= frequencies.low) & (frequency <= frequencies.high);
      omega[i] = wanted ? lesser(angular, end_frequency) : end_frequency;
    }
    for (int i = size; i < size + lanes; ++i) omega[i] = end_frequency;
    for (int i = 0; i < size; ++i) lowest = lesser(lowest, omega[i]);

    // The conjugates of h+ and hx: two real parts, then two imaginary parts.
    double sums[4][buffer_size];
    for (double* part : sums) {
      for (int i = 0; i < size + lanes; ++i) part[i] = 0;
    }
    if (lowest < end_frequency) add_late_part(omega, size, sums);
    for (int mode = 0; mode < mode_count; ++mode) {
      if (chosen_[mode] && lowest < mode_m(mode) * join_end_)
        add_early_part(mode, omega, size, sums);
    }
    for (int polarization = 0; polarization < 2; ++polarization) {
      double* __restrict values = out + 2 * (polarization * frequencies.count + start);
      for (int i = 0; i < size; ++i) {
        values[2 * i] = sums[polarization][i];
        values[2 * i + 1] = 0 - sums[2 + polarization][i];
      }
    }
  }

 private:
  using Fft = ModeFft<11>;
  static constexpr double ramp_end = -1900, join_start_time = -1400, join_end_time = -500;
  static constexpr double fft_step = 2, centre = -500, taper_width = 1.05;
  static constexpr double bin_width = 2 * pi / (fft_step * Fft::length);
  static constexpr int positive_bins = 1640, taps = 8, taps_below = taps / 2 - 1;
  static constexpr double end_frequency = bin_width * (positive_bins - taps / 2);

  NRHJ_KERNEL static double orbital_frequency(const Plan& plan, double time) {
    const Piece piece(plan, plan.piece_at(time));
    return piece.phase_at<1>(piece.x(time));
  }

  NRHJ_KERNEL double taper(double orbital) const {
    // With no taper the step lies below zero, so that no branch is needed.
    const double start = taper_start_ > 0 ? taper_start_ : -2;
    const double end = taper_start_ > 0 ? taper_width * taper_start_ : -1;
    return smooth_step(orbital, start, end);
  }

  // A plan whose "time" is the orbital frequency, and whose modes are the early transforms.
  NRHJ_KERNEL void plan_stationary_phase(const Plan& plan) {
    early_.start_at(0);
    const int count = lesser(plan.piece_at(join_end_time) + 1, max_pieces);
    for (int index = 0; index < count; ++index) {
      const Piece piece(plan, index);
      Nodes nodes;
      for (int node = 0; node < node_count; ++node) {
        const double time = node_between(piece.start, piece.end, node), x = piece.x(time);
        double* row = nodes.rows[node];
        stationary_amplitudes(piece, x, row);
        nodes.times[node] = piece.phase_at<1>(x);
        row[Nodes::phase_column] = piece.phase_at(x) - nodes.times[node] * time;
      }
      early_.append(nodes);
    }
  }

  // sqrt(2 pi / p2) exp(-i pi / 4) R. Since p_n is m times the phase's nth derivative, R is the
  // amplitude plus i / m times a sum whose coefficients are the same for all modes.
  NRHJ_KERNEL static void stationary_amplitudes(const Piece& piece, double x, double* row) {
    const double inverse = 1 / piece.phase_at<2>(x);
    const double third = piece.phase_at<3>(x) * inverse, fourth = piece.phase_at<4>(x) * inverse;
    const double of_value = inverse * (fourth / 8 - 5.0 / 24 * third * third);
    RowSum<amplitude_width> value_sum, correction_sum;
    double power = 1, slope = 0, curvature = 0;  // x^k, and its time derivatives
    for (int k = 0; k <= degree; ++k) {
      const double* coefficients = piece.amplitudes + k * amplitude_width;
      value_sum.add(power, coefficients);
      correction_sum.add(of_value * power + inverse / 2 * (third * slope - curvature),
                         coefficients);
      curvature = curvature * x + 2 * piece.scale * slope;
      slope = slope * x + piece.scale * power;
      power *= x;
    }
    double values[amplitude_width], corrections[amplitude_width];
    value_sum.store(values);
    correction_sum.store(corrections);
    const Complex scale = Kokkos::sqrt(pi * inverse) * Complex{1, -1};
    NRHJ_UNROLL
    for (int mode = 0; mode < mode_count; ++mode) {
      const double inverse_m = 1.0 / mode_m(mode);
      const Complex r{values[2 * mode] - inverse_m * corrections[2 * mode + 1],
                      values[2 * mode + 1] + inverse_m * corrections[2 * mode]};
      const Complex amplitude = Kokkos::sqrt(inverse_m) * scale * r;
      row[mode] = amplitude.re;
      row[lanes + mode] = amplitude.im;
    }
    row[row_width - 1] = 0;
  }

  NRHJ_KERNEL void transform_late_part(const Plan& plan) {
    const Times times{nullptr, static_cast<Index>(fft_start / fft_step), Fft::length, fft_step, 1};
    int filled = 0;
    for (int start = 0; start < Fft::length; start += block_size) {
      double points[buffer_size], window[block_size];
      times.load(start, points);
      NRHJ_SIMD
      for (int i = 0; i < block_size; ++i)
        window[i] = fft_step * smooth_step(points[i], fft_start, ramp_end);
      for (Groups group(plan, points, block_size, -unbounded, plan.end()); group.next();) {
        const GroupModes modes(group.piece(), points + group.begin, 0);
        for (int lane = 0; lane < group.size; ++lane) {
          double* __restrict row = fft_.sample(filled++);
          NRHJ_UNROLL
          for (int j = 0; j < lanes; ++j) {
            row[j] = j < mode_count ? window[group.begin + lane] * modes.re[j][lane] : 0;
            row[lanes + j] = j < mode_count ? window[group.begin + lane] * modes.im[j][lane] : 0;
          }
        }
      }
    }
    for (; filled < Fft::length; ++filled) {
      for (int j = 0; j < row_width; ++j) fft_.sample(filled)[j] = 0;
    }
    fft_.transform();
  }

  // Sums the modes into the two polarisations on each bin, about `centre`.
  NRHJ_KERNEL void fill_late_bins() {
    const double whole_from = highest_m * greater(join_end_, taper_width * taper_start_);
    for (int first = 0; first < positive_bins; first += lanes) {
      double sums[4][lanes] = {};
      add_bins<1>(first, first * bin_width >= whole_from, sums);
      if (first < Fft::length - positive_bins)
        add_bins<-1>(first, first * bin_width >= whole_from, sums);
      NRHJ_SIMD
      for (int lane = 0; lane < lanes; ++lane) {
        const Complex shift = unit_phasor((first + lane) * bin_width * (fft_start - centre));
        NRHJ_UNROLL
        for (int polarization = 0; polarization < 2; ++polarization) {
          const Complex value =
              Complex{sums[polarization][lane], sums[2 + polarization][lane]} * shift;
          late_[polarization][first + lane] = value.re;
          late_[2 + polarization][first + lane] = value.im;
        }
      }
    }
  }

  // Adds `lanes` bins of positive frequency, or with `sign` -1 the conjugates of their mirrors.
  template <int sign>
  NRHJ_KERNEL void add_bins(int first, bool whole, double (&sums)[4][lanes]) const {
    double values[row_width][lanes];
    for (int lane = 0; lane < lanes; ++lane) {
      const bool exists = sign > 0 || first + lane < Fft::length - positive_bins;
      const double* bin = fft_.bin(sign * (first + lane));
      NRHJ_UNROLL
      for (int j = 0; j < row_width; ++j) values[j][lane] = exists ? bin[j] : 0;
    }
    for (int mode = 0; mode < mode_count; ++mode) {
      if (!whole) {
        const double step = bin_width / mode_m(mode);
        NRHJ_SIMD
        for (int lane = 0; lane < lanes; ++lane) {
          const double orbital = (first + lane) * step;
          const double share = smooth_step(orbital, join_start_, join_end_) * taper(orbital);
          values[mode][lane] *= share;
          values[lanes + mode][lane] *= share;
        }
      }
      NRHJ_SIMD
      for (int lane = 0; lane < lanes; ++lane) {
        NRHJ_UNROLL
        for (int polarization = 0; polarization < 2; ++polarization) {
          const Complex term = weights_[polarization][mode] *
                               Complex{values[mode][lane], values[lanes + mode][lane]};
          sums[polarization][lane] += term.re;
          sums[2 + polarization][lane] += sign * term.im;
        }
      }
    }
  }

  // Lagrange interpolation between the bins, `lanes` frequencies at a time.
  NRHJ_KERNEL void add_late_part(const double* omega, int size,
                                 double (&sums)[4][buffer_size]) const {
    for (int first = 0; first < size; first += lanes) {
      int bins[lanes];
      double weights[taps][lanes];
      NRHJ_SIMD
      for (int lane = 0; lane < lanes; ++lane) {
        const double position = omega[first + lane] * (1 / bin_width);
        const bool inside = (position >= taps_below) & (omega[first + lane] < end_frequency);
        const double kept = clamp(position, taps_below, positive_bins - taps / 2);
        bins[lane] = static_cast<int>(kept);
        lagrange_weights(kept - bins[lane], inside ? 1 : 0, lane, weights);
      }
      double values[4][lanes];
      bool one_bin = true;
      for (int bin : bins) one_bin &= bin == bins[0];
      for (int part = 0; part < 4; ++part) {
        if (one_bin) {
          interpolate<true>(late_[part], bins, weights, values[part]);
        } else {
          interpolate<false>(late_[part], bins, weights, values[part]);
        }
      }
      NRHJ_SIMD
      for (int lane = 0; lane < lanes; ++lane) {
        const Complex shift = unit_phasor(centre * omega[first + lane]);
        NRHJ_UNROLL
        for (int polarization = 0; polarization < 2; ++polarization) {
          const Complex value =
              Complex{values[polarization][lane], values[2 + polarization][lane]} * shift;
          sums[polarization][first + lane] += value.re;
          sums[2 + polarization][first + lane] += value.im;
        }
      }
    }
  }

  // Each tap's weight is the product of the distances from the other taps, made from both ends.
  NRHJ_KERNEL static void lagrange_weights(double fraction, double scale, int lane,
                                           double (&weights)[taps][lanes]) {
    double product = scale;
    NRHJ_UNROLL
    for (int tap = 0; tap < taps; ++tap) {
      const double sign = (taps - 1 - tap) % 2 ? -1 : 1;
      weights[tap][lane] = product * (sign / (factorial(tap) * factorial(taps - 1 - tap)));
      product *= fraction - (tap - taps_below);
    }
    product = 1;
    NRHJ_UNROLL
    for (int tap = taps - 1; tap >= 0; --tap) {
      weights[tap][lane] *= product;
      product *= fraction - (tap - taps_below);
    }
  }

  // On a fine grid all the lanes lie between the same two bins, and nothing has to be gathered.
  template <bool one_bin>
  NRHJ_KERNEL static void interpolate(const double* values, const int* bins,
                                      const double (&weights)[taps][lanes], double* out) {
    NRHJ_SIMD
    for (int lane = 0; lane < lanes; ++lane) {
      double sum = 0;
      NRHJ_UNROLL
      for (int tap = 0; tap < taps; ++tap) {
        sum += weights[tap][lane] * values[bins[one_bin ? 0 : lane] + (tap - taps_below)];
      }
      out[lane] = sum;
    }
  }

  NRHJ_KERNEL void add_early_part(int mode, const double* omega, int size,
                                  double (&sums)[4][buffer_size]) const {
    const Plan plan = early_.view();
    const double m = mode_m(mode), inverse_m = 1 / m;
    const Complex weights[2] = {weights_[0][mode], weights_[1][mode]};
    double orbital[buffer_size];
    for (int i = 0; i < size + lanes; ++i) orbital[i] = omega[i] * inverse_m;
    const double low = greater(taper_start_, plan.start() * (1 - 1e-6));
    for (Groups group(plan, orbital, size, low, join_end_); group.next();) {
      const Piece piece = group.piece();
      const int begin = group.begin;
      const double last = orbital[begin + group.size - 1], count = group.size;
      NRHJ_SIMD
      for (int lane = 0; lane < lanes; ++lane) {
        const double point = lane < count ? orbital[begin + lane] : last, x = piece.x(point);
        const double share = (1 - smooth_step(point, join_start_, join_end_)) * taper(point);
        const Complex value = (lane < count ? share : 0) * piece.amplitude_at(mode, x) *
                              unit_phasor(-m * piece.phase_at(x));
        NRHJ_UNROLL
        for (int polarization = 0; polarization < 2; ++polarization) {
          const Complex term = weights[polarization] * value;
          sums[polarization][begin + lane] += term.re;
          sums[2 + polarization][begin + lane] += term.im;
        }
      }
    }
  }

  Fft fft_;
  PlanStorage early_;
  double late_[4][positive_bins + lanes];
  Complex weights_[2][mode_count];
  bool chosen_[mode_count];
  double join_start_, join_end_, taper_start_;
};

}  // namespace nrhj
