// From what the samplers differentiate to the caller's parameters. See surrogate/gradients.py.
#pragma once

#include "nrhj/batch.hpp"
#include "nrhj/tangents.hpp"

namespace nrhj {

// PARAMETERS in Python, and then the strain itself.
enum class Output : int {
  total_mass,
  q,
  chi1z,
  chi2z,
  distance,
  time,
  phi_ref,
  inclination,
  strain
};
constexpr int output_count = static_cast<int>(Output::strain) + 1;

// What a sampler makes: the derivatives by q, chi1z and chi2z at a fixed rotation, and these.
enum Term : int {
  by_time_unit = along_plan,  // by its log, in the argument of the modes alone
  by_delay,
  by_rotation,
  by_inclination,
  undifferentiated,
  term_count
};

// The binary of a row, seeded so that the three directions are the caller's q, chi1z and chi2z.
NRHJ_KERNEL BinaryOf<Dual> seeded(const BatchRow& row) {
  const auto& [q, chi1z, chi2z] = row.binary;
  if (row.exchanged) return {Dual(q, 0, -q * q), Dual(chi1z, 2), Dual(chi2z, 1)};
  return {Dual(q, 0), Dual(chi1z, 1), Dual(chi2z, 2)};
}

// The orbital phase at the reference frequency, which stays fixed in hertz.
struct ReferencePhase {
  Dual phase;
  double by_log_mass = 0;

  // `time` is where the plan's values have that frequency: see `Placement`.
  NRHJ_KERNEL ReferencePhase(const PlanOf<Dual>& plan, const Plan& values, double frequency,
                             double time) {
    Dual moving = frequency > 0 ? time : plan.native_start;
    if (frequency > 0 && time < 0) {
      // The implicit function theorem. Past the peak, the reference stays at the peak.
      const double chirp_rate = frequency_at(values, Dual(time, 0)).by(0);
      moving -= frequency_at(plan, moving).change() / chirp_rate;
      by_log_mass = frequency / 2 * frequency / chirp_rate;
    }
    phase = orbital_phase_at(plan, moving);
  }
};

// The projection, and its derivative by the inclination.
struct TiltedProjection {
  Projection values, by_inclination;

  NRHJ_KERNEL TiltedProjection(const BatchRow& row, double reference_phase) {
    const auto both = project(Dual(row.inclination, 0), reference_phase + row.azimuth, row.factors);
    values.rotation = by_inclination.rotation = both.rotation;
    for (int mode = 0; mode < mode_count; ++mode) {
      values.plus[mode] = value_of(both.plus[mode]);
      values.cross[mode] = value_of(both.cross[mode]);
      by_inclination.plus[mode] = both.plus[mode].by(0);
      by_inclination.cross[mode] = both.cross[mode].by(0);
    }
  }
};

// Each output is a sum of at most three terms.
class ChainRule {
 public:
  // The result goes as the mass to `mass_power`, beside what the time unit does to the modes.
  NRHJ_KERNEL ChainRule(const Output* outputs, int count, const BatchRow& row,
                        const ReferencePhase& reference, int mass_power)
      : count_(count) {
    const Dual& phase = reference.phase;
    const double per_mass = 1 / row.total_mass;
    const Sum all[output_count] = {
        {by_time_unit, per_mass, mass_power * per_mass, reference.by_log_mass * per_mass},
        {0, 1, 0, phase.by(0)},
        {1, 1, 0, phase.by(1)},
        {2, 1, 0, phase.by(2)},
        {undifferentiated, -1 / row.distance, 0, 0},
        {by_delay, 1, 0, 0},
        {by_rotation, -1, 0, 0},
        {by_inclination, 1, 0, 0},
        {undifferentiated, 1, 0, 0}};
    needed_[undifferentiated] = needed_[by_rotation] = true;
    for (int k = 0; k < count; ++k) {
      sums_[k] = all[static_cast<int>(outputs[k])];
      needed_[sums_[k].own] = true;
    }
  }

  NRHJ_KERNEL int count() const { return count_; }
  NRHJ_KERNEL bool needs(int term) const { return needed_[term]; }

  // One part of output k, on a block of `size` points.
  template <int parts>
  NRHJ_KERNEL void combine(int k, const double (&terms)[term_count][parts][buffer_size], int part,
                           int size, double* __restrict out) const {
    const Sum sum = sums_[k];
    for (int i = 0; i < size; ++i) {
      out[i] = sum.of_own * terms[sum.own][part][i] +
               sum.of_strain * terms[undifferentiated][part][i] +
               sum.of_rotation * terms[by_rotation][part][i];
    }
  }

 private:
  struct Sum {
    int own;
    double of_own, of_strain, of_rotation;
  };

  int count_;
  Sum sums_[output_count];
  bool needed_[term_count] = {};
};

}  // namespace nrhj
