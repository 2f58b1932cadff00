// The derivatives of what sampling.hpp makes.
#pragma once

#include "nrhj/chain_rule.hpp"

namespace nrhj {

// The block of times that begins at `start`. `out` is indexed by direction, by mode among those
// whose factor is not zero, and by time.
NRHJ_ENTRY_POINT void sample_mode_gradients(const Tangents& tangents, const Times& times,
                                            Index start, const Dual& rotation,
                                            const double* factors, double* out) {
  const Plan plan = tangents.values();
  double points[buffer_size];
  const int size = times.load(start, points);
  int chosen[mode_count], count = 0;
  for (int mode = 0; mode < mode_count; ++mode) {
    if (factors[mode] != 0) chosen[count++] = mode;
  }
  for (int row = 0; row < direction_count * count; ++row) {
    for (int i = 0; i < 2 * size; ++i) out[2 * (row * times.count + start) + i] = 0;
  }
  for (Groups group(plan, points, size, -unbounded, plan.end()); group.next();) {
    const GroupTurns turns(group.piece(), points + group.begin, value_of(rotation));
    const GroupModes modes(group.piece(), turns);
    double* row = out + 2 * (start + group.begin);
    for (int direction = 0; direction < direction_count; ++direction) {
      const GroupTangent tangent(group.piece_of(tangents[direction]), turns, modes,
                                 rotation.by(direction));
      for (int k = 0; k < count; ++k, row += 2 * times.count) {
        tangent.store(chosen[k], group.size, factors[chosen[k]], row);
      }
    }
  }
}

namespace detail {

// The derivatives of h+ and hx by the rotation, which multiplies a mode by i m.
NRHJ_KERNEL void project_rotated(const GroupModes& modes, const Projection& projection,
                                 double* __restrict plus, double* __restrict cross) {
  NRHJ_SIMD
  for (int lane = 0; lane < lanes; ++lane) {
    double plus_sum = 0, cross_sum = 0;
    NRHJ_UNROLL
    for (int mode = 0; mode < mode_count; ++mode) {
      plus_sum -= mode_m(mode) * projection.plus[mode] * modes.im[mode][lane];
      cross_sum += mode_m(mode) * projection.cross[mode] * modes.re[mode][lane];
    }
    plus[lane] = plus_sum;
    cross[lane] = cross_sum;
  }
}

}  // namespace detail

// The block of times that begins at `start`. `out` is indexed by output, polarisation and time,
// and is zero before `earliest`.
NRHJ_ENTRY_POINT void sample_polarization_gradients(const Tangents& tangents, const Times& times,
                                                    Index start, double earliest,
                                                    const TiltedProjection& projection,
                                                    const ChainRule& chain, double* out) {
  const Plan plan = tangents.values();
  double points[buffer_size];
  const int size = times.load(start, points);
  const bool needs_slope = chain.needs(by_time_unit) || chain.needs(by_delay);

  // A group spills into what follows it. That is written again, by the next group or as zeros.
  alignas(64) double terms[term_count][2][buffer_size];
  Groups group(plan, points, size, earliest, plan.end());
  for (int done = 0; done < size; done = group.begin + group.size) {
    const bool found = group.next();
    for (int i = done; i < group.begin; ++i) {
      for (auto& term : terms) term[0][i] = term[1][i] = 0;
    }
    if (!found) break;
    const int at = group.begin;
    const GroupTurns turns(group.piece(), points + at, projection.values.rotation);
    const GroupModes modes(group.piece(), turns);
    modes.project(projection.values, terms[undifferentiated][0] + at,
                  terms[undifferentiated][1] + at);
    detail::project_rotated(modes, projection.values, terms[by_rotation][0] + at,
                            terms[by_rotation][1] + at);
    if (chain.needs(by_inclination)) {
      modes.project(projection.by_inclination, terms[by_inclination][0] + at,
                    terms[by_inclination][1] + at);
    }
    for (int index = 0; index < tangent_count; ++index) {
      if (!(index == along_plan ? needs_slope : chain.needs(index))) continue;
      GroupTangent(group.piece_of(tangents[index]), turns, modes)
          .project(projection.values, terms[index][0] + at, terms[index][1] + at);
    }
  }

  for (int part = 0; part < 2; ++part) {
    for (int i = 0; needs_slope && i < size; ++i) {
      const double slope = terms[along_plan][part][i];
      terms[by_delay][part][i] = slope * (-1 / times.unit);
      terms[by_time_unit][part][i] = -slope * clamp(points[i], -unbounded, unbounded);
    }
    for (int k = 0; k < chain.count(); ++k) {
      chain.combine(k, terms, part, size, out + (2 * k + part) * times.count + start);
    }
  }
}

}  // namespace nrhj
