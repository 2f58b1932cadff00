// A plan with its derivatives. At a fixed time, the derivative of a polynomial piece is another
// polynomial, so each derivative is a plan with the same breaks, and is sampled like one.
#pragma once

#include "nrhj/gradients/dual.hpp"
#include "nrhj/time/groups.hpp"

namespace nrhj {

// After those by q, chi1z and chi2z comes the derivative by the plan's own "time".
constexpr int along_plan = direction_count, tangent_count = direction_count + 1;

class Tangents {
 public:
  NRHJ_ENTRY_POINT void separate(const PlanOf<Dual>& plan) {
    values_.first = 0;
    values_.last = plan.count;
    values_.native_start = value_of(plan.native_start);
    for (int index = 0; index <= plan.count; ++index) {
      values_.breaks[index] = value_of(plan.breaks[index]);
    }
    for (int index = 0; index < plan.count; ++index) {
      separate(PieceOf<Dual>(plan, index), index);
    }
  }

  NRHJ_KERNEL Plan values() const { return values_.view(); }

  NRHJ_KERNEL Plan operator[](int tangent) const {
    Plan plan = values();
    plan.pieces = tangents_[tangent];
    return plan;
  }

 private:
  // The piece's ends move, so at a fixed time its x changes by drift + stretch * x.
  NRHJ_KERNEL void separate(const PieceOf<Dual>& piece, int index) {
    const double scale = value_of(piece.scale);
    const Dual drift = -scale * piece.middle.change(), stretch = piece.scale.change() / scale;
    Powers<double>& values = values_.pieces[index];
    double slopes[row_width] = {};
    for (int power = degree; power >= 0; --power) {
      const double* parts = reinterpret_cast<const double*>(piece.powers[power]);
      NRHJ_SIMD
      for (int j = 0; j < row_width; ++j) {
        const double value = values[power][j] = parts[pack_size * j];
        NRHJ_UNROLL
        for (int k = 0; k < direction_count; ++k) {
          tangents_[k][index][power][j] = parts[pack_size * j + 1 + k] + slopes[j] * drift.by(k) +
                                          power * stretch.by(k) * value;
        }
        tangents_[along_plan][index][power][j] = slopes[j] * scale;
        slopes[j] = power * value;
      }
    }
  }

  PlanStorage values_;
  Powers<double> tangents_[tangent_count][max_pieces];
};

// The derivative of a mode that goes as exp(-i m phase), from that of its amplitude alone.
NRHJ_KERNEL void add_turn(const ComplexLine& mode, int m, const Line& phase_change,
                          double rotation_rate, ComplexLine& tangent) {
  NRHJ_SIMD
  for (int i = 0; i < group_size; ++i) {
    tangent.set(i, tangent[i] + m * (rotation_rate - phase_change[i]) * times_i(mode[i]));
  }
}

// The derivatives of a group's modes.
struct GroupTangent : GroupModes {
  NRHJ_KERNEL GroupTangent(const Plan& tangent, const GroupTurns& turns, const GroupModes& modes,
                           double rotation_rate = 0) {
    evaluate(tangent, turns);
    Line phase_change;
    turns.runs.evaluate(tangent, phase_column, phase_change);
    for (int mode = 0; mode < mode_count; ++mode) {
      add_turn(modes.of[mode], mode_m(mode), phase_change, rotation_rate, of[mode]);
    }
  }
};

}  // namespace nrhj
