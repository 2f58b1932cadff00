// From what the samplers differentiate to the caller's parameters.
#pragma once

#include "nrhj/gradients/tangents.hpp"
#include "nrhj/plan/placement.hpp"

namespace nrhj {

// What a sampler makes: the derivatives by q, chi1z and chi2z at a fixed rotation, and these.
enum Term : int {
  by_time_unit = along_plan,  // by its log, in the argument of the modes alone
  by_delay,
  by_rotation,
  by_inclination,
  undifferentiated,
  term_count
};

// That of q, chi1z or chi2z.
NRHJ_KERNEL constexpr int direction_of(Output output) {
  return static_cast<int>(output) - static_cast<int>(Output::q);
}
static_assert(direction_of(Output::chi1z) == 1 && direction_of(Output::chi2z) == 2);

// The projection, and its derivative by the inclination.
struct TiltedProjection {
  Projection values, by_inclination;

  TiltedProjection() = default;
  NRHJ_KERNEL TiltedProjection(const Request& request, const PlacedPlan<Dual>& placed) {
    const auto both =
        project(request, placed.row, Dual(placed.row.inclination, 0), placed.rotation());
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
  ChainRule() = default;
  NRHJ_KERNEL ChainRule(const Request& request, const PlacedPlan<Dual>& placed)
      : count_(request.outputs_asked) {
    const Dual& phase = placed.reference_phase;
    const double per_mass = 1 / (placed.row.mass1 + placed.row.mass2);
    // The result goes as the mass to this power, beside what the time unit does to the modes.
    const int mass_power = request.in_frequency() ? 2 : 1;
    needed_[undifferentiated] = needed_[by_rotation] = true;
    for (int k = 0; k < count_; ++k) {
      Sum& sum = sums_[k];
      switch (const Output output = request.outputs[k]) {
        case Output::total_mass:
          sum = {by_time_unit, per_mass, mass_power * per_mass,
                 placed.reference_by_log_mass * per_mass};
          break;
        case Output::q:
        case Output::chi1z:
        case Output::chi2z:
          sum = {direction_of(output), 1, 0, phase.by(direction_of(output))};
          break;
        case Output::distance:
          sum = {undifferentiated, -1 / placed.row.distance};
          break;
        case Output::time:
          sum = {by_delay};
          break;
        case Output::phi_ref:
          sum = {by_rotation, -1};
          break;
        case Output::inclination:
          sum = {by_inclination};
          break;
        case Output::value:
          sum = {undifferentiated};
      }
      needed_[sum.own] = true;
    }
  }

  NRHJ_KERNEL int count() const { return count_; }
  NRHJ_KERNEL bool needs(int term) const { return needed_[term]; }

  // Output k, from the first `size` numbers of each term.
  template <class Numbers>
  NRHJ_KERNEL void combine(int k, const Numbers* terms, int size, double* __restrict out) const {
    const Sum sum = sums_[k];
    for (int i = 0; i < size; ++i) {
      out[i] = sum.of_own * terms[sum.own].at[i] + sum.of_strain * terms[undifferentiated].at[i] +
               sum.of_rotation * terms[by_rotation].at[i];
    }
  }

 private:
  struct Sum {
    int own;
    double of_own = 1, of_strain = 0, of_rotation = 0;
  };

  int count_;
  Sum sums_[output_count];
  bool needed_[term_count] = {};
};

}  // namespace nrhj
