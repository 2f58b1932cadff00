// The derivatives of what time/samplers.hpp makes.
#pragma once

#include "nrhj/gradients/chain_rule.hpp"

namespace nrhj {

// Its outputs must be among q, chi1z and chi2z.
template <>
class Sampler<Quantity::modes, Dual> {
 public:
  void prepare(const Request& request, const PlacedPlan<Dual>& placed) {
    request_ = &request;
    placed_ = &placed;
    tangents_.separate(placed.storage.view());
  }

  NRHJ_ENTRY_POINT void sample(const Points& points, Index start, const Lines& lines) const {
    const Request& request = *request_;
    const Dual& rotation = placed_->reference_phase;
    const Plan plan = tangents_.values();
    const Line times = times_from(points, start, placed_->row.time_unit);
    const GroupTurns turns(plan, times, placed_->placement.start, value_of(rotation));
    GroupModes modes;
    modes.evaluate(plan, turns);
    for (int k = 0; k < request.outputs_asked; ++k) {
      const int direction = direction_of(request.outputs[k]);
      GroupTangent(tangents_[direction], turns, modes, rotation.by(direction))
          .write(request, placed_->row, lines.from(k * request.channels()), start,
                 size_of_group(points, start));
    }
  }

 private:
  const Request* request_;
  const PlacedPlan<Dual>* placed_;
  Tangents tangents_;
};

namespace detail {

// The derivatives of h+ and hx by the rotation, which multiplies a mode by i m.
NRHJ_KERNEL void project_rotated(const GroupModes& modes, const Projection& projection, Line& plus,
                                 Line& cross) {
  NRHJ_SIMD
  for (int i = 0; i < group_size; ++i) {
    double plus_sum = 0, cross_sum = 0;
    NRHJ_UNROLL
    for (int mode = 0; mode < mode_count; ++mode) {
      plus_sum -= mode_m(mode) * projection.plus[mode] * modes.of[mode].im[i];
      cross_sum += mode_m(mode) * projection.cross[mode] * modes.of[mode].re[i];
    }
    plus[i] = plus_sum;
    cross[i] = cross_sum;
  }
}

}  // namespace detail

template <>
class Sampler<Quantity::strain, Dual> {
 public:
  void prepare(const Request& request, const PlacedPlan<Dual>& placed) {
    placed_ = &placed;
    tangents_.separate(placed.storage.view());
    projection_ = TiltedProjection(request, placed);
    chain_ = ChainRule(request, placed);
  }

  NRHJ_ENTRY_POINT void sample(const Points& points, Index start, const Lines& lines) const {
    const Plan plan = tangents_.values();
    const double unit = placed_->row.time_unit;
    const Line times = times_from(points, start, unit);
    const GroupTurns turns(plan, times, placed_->placement.start, projection_.values.rotation);
    GroupModes modes;
    modes.evaluate(plan, turns);

    Line plus[term_count], cross[term_count];
    modes.project(projection_.values, plus[undifferentiated], cross[undifferentiated]);
    detail::project_rotated(modes, projection_.values, plus[by_rotation], cross[by_rotation]);
    if (chain_.needs(by_inclination)) {
      modes.project(projection_.by_inclination, plus[by_inclination], cross[by_inclination]);
    }
    const bool needs_slope = chain_.needs(by_time_unit) || chain_.needs(by_delay);
    for (int index = 0; index < tangent_count; ++index) {
      if (!(index == along_plan ? needs_slope : chain_.needs(index))) continue;
      GroupTangent(tangents_[index], turns, modes)
          .project(projection_.values, plus[index], cross[index]);
    }

    for (int part = 0; part < 2; ++part) {
      Line* terms = part ? cross : plus;
      for (int i = 0; needs_slope && i < group_size; ++i) {
        const double slope = terms[along_plan][i];
        terms[by_delay][i] = slope * (-1 / unit);
        terms[by_time_unit][i] = -slope * clamp(times[i], -unbounded, unbounded);
      }
      for (int k = 0; k < chain_.count(); ++k) {
        chain_.combine(k, terms, size_of_group(points, start), lines[2 * k + part] + start);
      }
    }
  }

 private:
  const PlacedPlan<Dual>* placed_;
  Tangents tangents_;
  TiltedProjection projection_;
  ChainRule chain_;
};

}  // namespace nrhj
