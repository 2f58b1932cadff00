// From a plan to the modes or the polarisations in frequency. See backends/numpy/samplers.py.
#pragma once

#include "nrhj/frequency/strain.hpp"

namespace nrhj {

// The group of frequencies that begins at `start`. One outside the band is moved past the
// spectrum's end. If they end too soon, the last is repeated.
class FrequencyGroup : public Frequencies {
 public:
  NRHJ_KERNEL FrequencyGroup(const Request& request, const Row& row, const Points& points,
                             Index start)
      : start_(start), size_(size_of_group(points, start)) {
    constexpr double silent = 2 * end_frequency;
    const double low = row.f_min, high = request.highest_frequency, unit = row.angular(1);
    const double* __restrict listed = points.listed + start;
    for (int i = 0; i < size_; ++i) {
      omega[i] =
          (listed[i] >= low) & (listed[i] <= high) ? lesser(unit * listed[i], silent) : silent;
    }
    for (int i = size_; i < group_size; ++i) omega[i] = omega[size_ - 1];
    double least[stride], most[stride];
    for (int i = 0; i < stride; ++i) least[i] = most[i] = omega[i];
    for (int first = stride; first < group_size; first += stride) {
      NRHJ_SIMD
      for (int i = 0; i < stride; ++i) {
        least[i] = lesser(least[i], omega[first + i]), most[i] = greater(most[i], omega[first + i]);
      }
    }
    lowest = least[0], highest = most[0];
    for (int i = 1; i < stride; ++i) {
      lowest = lesser(lowest, least[i]), highest = greater(highest, most[i]);
    }
  }

  // Writes `weight` times the values, or with a `sign` of -1 the conjugate of that.
  NRHJ_KERNEL void write(double* __restrict line, Complex weight, const ComplexLine& values,
                         double sign) const {
    for (int i = 0; i < size_; ++i) {
      const Complex value = weight * values[i];
      line[2 * (start_ + i)] = value.re;
      line[2 * (start_ + i) + 1] = sign * value.im;
    }
  }

  NRHJ_KERNEL void write(const Lines& lines, const StrainSpectra& strain) const {
    double *plus = lines[0] + 2 * start_, *cross = lines[1] + 2 * start_;
    for (int i = 0, size = size_; i < size; ++i) {
      memcpy(plus + 2 * i, strain[i], sizeof(Complex));
      memcpy(cross + 2 * i, strain[i] + 2, sizeof(Complex));
    }
  }

 private:
  Index start_;
  int size_;
};

// What turns the transforms into the lines of the modes: those asked for, and then their -m.
class ModeWeights {
 public:
  NRHJ_KERNEL void set(const Request& request, const Row& row, double reference_phase) {
    count_ = 0;
    for (int mode = 0; mode < mode_count; ++mode) {
      if (!request.has_mode[mode]) continue;
      const double factor = row.time_unit * request.factor(row, mode);
      weights_[count_] = factor * unit_phasor(mode_m(mode) * reference_phase);
      modes_[count_++] = mode;
    }
  }

  NRHJ_KERNEL void write(const FrequencyGroup& group, const ModeSpectra& spectra,
                         const Lines& lines) const {
    for (int k = 0; k < count_; ++k) {
      const int mode = modes_[k];
      const Complex weight = weights_[k], mirrored = (mode_l(mode) % 2 ? -1.0 : 1.0) * weight;
      group.write(lines[k], weight, spectra.of[mode][0], -1);
      group.write(lines[count_ + k], mirrored, spectra.of[mode][1], 1);
    }
  }

 private:
  Complex weights_[mode_count];
  int modes_[mode_count], count_;
};

template <>
class Sampler<Quantity::spectrum_modes, double> {
 public:
  NRHJ_KERNEL void prepare(const Request& request, const PlacedPlan<double>& placed) {
    row_ = &placed.row;
    transforms_.prepare(request, placed);
    weights_.set(request, placed.row, placed.reference_phase);
  }

  NRHJ_ENTRY_POINT void sample(const Points& points, Index start, const Lines& lines) const {
    const FrequencyGroup group(*transforms_.request, *row_, points, start);
    ModeSpectra modes;
    transforms_.evaluate(group, modes);
    weights_.write(group, modes, lines);
  }

 private:
  const Row* row_;
  ModeTransforms transforms_;
  ModeWeights weights_;
};

template <>
class Sampler<Quantity::spectrum_by_m, double> {
 public:
  NRHJ_KERNEL void prepare(const Request& request, const PlacedPlan<double>& placed) {
    row_ = &placed.row;
    transforms_.prepare(request, placed);
    weights_.set(project(request, *row_, row_->inclination, placed.rotation()), row_->time_unit);
  }

  NRHJ_ENTRY_POINT void sample(const Points& points, Index start, const Lines& lines) const {
    const Request& request = *transforms_.request;
    const FrequencyGroup group(request, *row_, points, start);
    ModeSpectra modes;
    transforms_.evaluate(group, modes);
    for (int m = 1, line = 0; m <= highest_m; ++m) {
      if (!request.has_m(m)) continue;
      StrainSpectra strain;
      weights_.project(modes, strain, m);
      group.write(lines.from(2 * line++), strain);
    }
  }

 protected:
  const Row* row_;
  ModeTransforms transforms_;
  StrainWeights weights_;
};

// It is prepared like the sums by m, and then takes a short cut where it can.
template <>
class Sampler<Quantity::spectrum, double> : Sampler<Quantity::spectrum_by_m, double> {
 public:
  NRHJ_KERNEL void prepare(const Request& request, const PlacedPlan<double>& placed) {
    Sampler<Quantity::spectrum_by_m, double>::prepare(request, placed);
    late_.set(transforms_.late, weights_, row_->angular(request.highest_frequency));
  }

  NRHJ_ENTRY_POINT void sample(const Points& points, Index start, const Lines& lines) const {
    const FrequencyGroup group(*transforms_.request, *row_, points, start);
    StrainSpectra strain;
    if (StrainSplines::cover(group, transforms_.handover)) {
      late_.evaluate(group, strain);
    } else {
      ModeSpectra modes;
      transforms_.evaluate(group, modes);
      weights_.project(modes, strain);
    }
    group.write(lines, strain);
  }

 private:
  StrainSplines late_;
};

}  // namespace nrhj
