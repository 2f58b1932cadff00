// The derivatives of what frequency/samplers.hpp makes. It is linear in the samples of the windows
// and in the early amplitudes, so their derivatives take the same way.
#pragma once

#include "nrhj/frequency/samplers.hpp"
#include "nrhj/gradients/chain_rule.hpp"

namespace nrhj {

// Adds `factor` times one spectrum to another.
NRHJ_KERNEL void add(Complex factor, const ModeSpectrum& other, ModeSpectrum& sum) {
  for (int side = 0; side < 2; ++side) {
    NRHJ_SIMD
    for (int i = 0; i < group_size; ++i) sum[side].set(i, sum[side][i] + factor * other[side][i]);
  }
}

// Large: keep it off the stack. Its tangents are by q, chi1z, chi2z and the log of the frequency.
struct ModeTransformGradients {
  LateModes late, late_tangents[direction_count];
  Handover handover;
  ChainRule chain;
  const Request* request;

  NRHJ_ENTRY_POINT void prepare(const Request& asked, const PlacedPlan<Dual>& placed) {
    request = &asked;
    chain = ChainRule(asked, placed);
    set_handovers(placed);
    tangents_.separate(placed.storage.view());
    transform_windows(decay_rate(placed.storage.view()));
    plan_stationary_phase(placed.storage.view(), early_);
    tangents_.separate(early_.view());
  }

  // The modes, with those of their derivatives that are needed.
  NRHJ_ENTRY_POINT void evaluate(const Frequencies& group, ModeSpectra& modes,
                                 ModeSpectra* changes) const {
    interpolate(group, modes, changes);
    const Plan early = tangents_.values();
    for (int m = 1; m <= highest_m; ++m) {
      if (group.lowest >= handover.last(m) || !request->has_m(m)) continue;
      const StationaryPoints points(early, handover, group, m);
      Shares shares;
      shares.set(handover, group, m);
      for (int mode = 0; mode < mode_count; ++mode) {
        if (mode_m(mode) != m) continue;
        ComplexLine stationary;
        points.runs.evaluate(early, mode, points.turns, stationary);
        for (int tangent = 0; tangent < tangent_count; ++tangent) {
          if (!chain.needs(tangent)) continue;
          ModeSpectrum& change = changes[tangent].of[mode];
          const Complex at_zero =
              tangent == along_plan ? Complex{} : load(late_tangents[tangent].at_zero, mode);
          shares.mix(stationary_change(points, mode, stationary, tangent), at_zero, change);
          if (!meets(group, handover.step(m)) && !meets(group, handover.taper(m))) continue;
          ModeSpectrum term = {modes.of[mode][0], modes.of[mode][1]};
          share_changes(group, m, motions_[tangent])
              .mix(stationary, load(late.at_zero, mode), term);
          add({1, 0}, term, change);
        }
        shares.mix(stationary, load(late.at_zero, mode), modes.of[mode]);
      }
    }
  }

 private:
  NRHJ_KERNEL static bool meets(const Frequencies& group, const SmoothStep& step) {
    return group.highest > step.start && group.lowest < step.end;
  }

  // The late part alone.
  NRHJ_KERNEL void interpolate(const Frequencies& group, ModeSpectra& modes,
                               ModeSpectra* changes) const {
    const int grids = group.highest > handover.first ? grid_count : 0;
    const Taps stencil(group, grids);
    for (int direction = 0; direction < direction_count; ++direction) {
      if (chain.needs(direction)) stencil.interpolate(late_tangents[direction], changes[direction]);
    }
    if (chain.needs(along_plan)) {
      Taps(group, grids, true).interpolate(late, changes[along_plan]);
      Taps::turning(group, grids).interpolate(late, modes);
      for (int mode = 0; mode < mode_count; ++mode) {
        add({1, 0}, modes.of[mode], changes[along_plan].of[mode]);
      }
    }
    stencil.interpolate(late, modes);
  }

  NRHJ_KERNEL ComplexLine stationary_change(const StationaryPoints& points, int mode,
                                            const ComplexLine& stationary, int tangent) const {
    ComplexLine change;
    Line phase_change;
    points.runs.evaluate(tangents_[tangent], mode, points.turns, change);
    points.runs.evaluate(tangents_[tangent], phase_column, phase_change);
    add_turn(stationary, mode_m(mode), phase_change, 0, change);
    for (int i = 0; tangent == along_plan && i < group_size; ++i) {
      change.set(i, points.orbital[i] * change[i]);
    }
    return change;
  }

  NRHJ_KERNEL void set_handovers(const PlacedPlan<Dual>& placed) {
    HandoverOf<Dual> both;
    both.set(placed);
    handover.first = both.first;
    handover.settled = both.settled;
    for (int m = 0; m < highest_m; ++m) {
      for (int edge = 0; edge < Handover::edge_count; ++edge) {
        const Dual frequency = both.edges[m][edge];
        handover.edges[m][edge] = value_of(frequency);
        for (int k = 0; k < direction_count; ++k) motions_[k].edges[m][edge] = frequency.by(k);
        // To raise the frequency is to lower the steps.
        motions_[along_plan].edges[m][edge] = -value_of(frequency);
      }
    }
  }

  NRHJ_KERNEL void transform_windows(const Dual& rate) {
    const Plan plan = tangents_.values();
    late.clear();
    for (LateModes& tangent : late_tangents) tangent.clear();
    GroupModes modes;
    for (WindowGroups group(plan, value_of(rate)); group.next();) {
      const GroupTurns turns(plan, group.times, -unbounded, 0);
      modes.evaluate(plan, turns);
      late.place(group, modes);
      for (int direction = 0; direction < direction_count; ++direction) {
        if (!chain.needs(direction)) continue;
        GroupTangent tangent(tangents_[direction], turns, modes);
        for (int mode = 0; group.fades() && mode < mode_count; ++mode) {
          NRHJ_SIMD
          for (int i = 0; i < group_size; ++i) {
            const double fading = rate.by(direction) * group.fading[i];
            tangent.of[mode].set(i, tangent.of[mode][i] + fading * modes.of[mode][i]);
          }
        }
        late_tangents[direction].place(group, tangent);
      }
    }
    late.transform();
    for (int direction = 0; direction < direction_count; ++direction) {
      if (chain.needs(direction)) late_tangents[direction].transform();
    }
  }

  // How the shares change, when the edges of the handover move at the rates in `motion`.
  NRHJ_KERNEL Shares share_changes(const Frequencies& group, int m, const Handover& motion) const {
    const SmoothStep step = handover.step(m), taper = handover.taper(m);
    Shares changes;
    NRHJ_SIMD
    for (int i = 0; i < group_size; ++i) {
      const double omega = group.omega[i], of_taper = taper.change(omega, motion.taper(m));
      changes.late[i] = of_taper * step(omega) + taper(omega) * step.change(omega, motion.step(m));
      changes.early[i] = of_taper - changes.late[i];
    }
    return changes;
  }

  PlanStorageOf<Dual> early_;
  Tangents tangents_;  // of the plan in time, and then of `early_`
  Handover motions_[tangent_count];
};

// Its outputs must be among the value, q, chi1z and chi2z.
template <>
class Sampler<Quantity::spectrum_modes, Dual> {
 public:
  void prepare(const Request& request, const PlacedPlan<Dual>& placed) {
    placed_ = &placed;
    transforms_.prepare(request, placed);
    weights_.set(request, placed.row, value_of(placed.reference_phase));
  }

  NRHJ_ENTRY_POINT void sample(const Points& points, Index start, const Lines& lines) const {
    const Request& request = *transforms_.request;
    const FrequencyGroup group(request, placed_->row, points, start);
    ModeSpectra modes, changes[tangent_count];
    transforms_.evaluate(group, modes, changes);
    for (int k = 0; k < request.outputs_asked; ++k) {
      const int direction = direction_of(request.outputs[k]);
      const bool is_value = request.outputs[k] == Output::value;
      // The modes turn with the reference.
      for (int mode = 0; !is_value && mode < mode_count; ++mode) {
        const double rate = mode_m(mode) * placed_->reference_phase.by(direction);
        add({0, rate}, modes.of[mode], changes[direction].of[mode]);
      }
      weights_.write(group, is_value ? modes : changes[direction],
                     lines.from(k * request.channels()));
    }
  }

 private:
  const PlacedPlan<Dual>* placed_;
  ModeTransformGradients transforms_;
  ModeWeights weights_;
};

template <>
class Sampler<Quantity::spectrum, Dual> {
 public:
  void prepare(const Request& request, const PlacedPlan<Dual>& placed) {
    row_ = &placed.row;
    transforms_.prepare(request, placed);
    const TiltedProjection projection(request, placed);
    for (int term = 0; term < term_count; ++term) {
      weights_[term].set(term == by_inclination ? projection.by_inclination : projection.values,
                         row_->time_unit, term == by_rotation);
      if (!has_splines(term)) continue;
      const LateModes& late =
          term < direction_count ? transforms_.late_tangents[term] : transforms_.late;
      late_[term].set(late, weights_[term], row_->angular(request.highest_frequency));
    }
  }

  NRHJ_ENTRY_POINT void sample(const Points& points, Index start, const Lines& lines) const {
    const ChainRule& chain = transforms_.chain;
    const FrequencyGroup group(*transforms_.request, *row_, points, start);
    StrainSpectra terms[term_count], sum;
    if (StrainSplines::cover(group, transforms_.handover)) {
      for (int term = 0; term < term_count; ++term) {
        if (has_splines(term)) late_[term].evaluate(group, terms[term]);
      }
      if (chain.needs(by_time_unit))
        late_[undifferentiated].evaluate<true>(group, terms[by_time_unit]);
    } else {
      ModeSpectra modes, changes[tangent_count];
      transforms_.evaluate(group, modes, changes);
      for (int term = 0; term < term_count; ++term) {
        if (!chain.needs(term) || term == by_delay) continue;
        weights_[term].project(term < tangent_count ? changes[term] : modes, terms[term]);
      }
    }
    for (int i = 0; i < group_size; ++i) {
      const double rate = group.omega[i] * (1 / row_->time_unit);
      for (int j = 0; j < strain_width; ++j) {
        terms[by_delay][i][j] = (j % 2 ? -rate : rate) * terms[undifferentiated][i][j ^ 1];
      }
    }
    for (int k = 0; k < chain.count(); ++k) {
      chain.combine(k, terms, group_size * strain_width, sum.at);
      group.write(lines.from(2 * k), sum);
    }
  }

 private:
  // The other terms follow from the strain's own.
  NRHJ_KERNEL bool has_splines(int term) const {
    return transforms_.chain.needs(term) && term != by_time_unit && term != by_delay;
  }

  const Row* row_;
  ModeTransformGradients transforms_;
  StrainWeights weights_[term_count];
  StrainSplines late_[term_count];
};

}  // namespace nrhj
