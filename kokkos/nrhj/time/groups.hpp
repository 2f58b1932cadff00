// A plan's modes at a group of points: Horner's rule, and one sine and cosine a point.
//
// Every sample is made by the same instructions, so it does not depend on its place in the grid.
#pragma once

#include "nrhj/plan/plan.hpp"
#include "nrhj/time/projection.hpp"

namespace nrhj {

// A number for each point of a group, and room for what the last stride of a run spills.
struct Line {
  alignas(stride * sizeof(double)) double at[group_size + (stride > 1 ? stride : 0)];

  NRHJ_KERNEL double& operator[](int i) { return at[i]; }
  NRHJ_KERNEL const double& operator[](int i) const { return at[i]; }
};

struct ComplexLine {
  Line re, im;

  NRHJ_KERNEL Complex operator[](int i) const { return {re[i], im[i]}; }
  NRHJ_KERNEL void set(int i, Complex value) { re[i] = value.re, im[i] = value.im; }
};

// How many of the points from `start` on make a group.
NRHJ_KERNEL int size_of_group(const Points& points, Index start) {
  return static_cast<int>(lesser<Index>(group_size, points.count - start));
}

// The group of times that begins at `start`, in M, which is `unit` to the caller. If the times end
// too soon, the last is repeated.
NRHJ_KERNEL Line times_from(const Points& points, Index start, double unit) {
  Line times;
  const int size = size_of_group(points, start);
  if (const double* __restrict listed = points.listed) {
    for (int i = 0; i < size; ++i) times[i] = listed[start + i] / unit;
  } else {
    const double offset = static_cast<double>(points.first + start), step = points.step;
    for (int i = 0; i < size; ++i) times[i] = (offset + i) * step / unit;
  }
  for (int i = size; i < group_size; ++i) times[i] = times[size - 1];
  return times;
}

// A group of points, split into runs of neighbours that lie in one piece of a plan.
class Runs {
 public:
  // Points outside [low, high) lie in no piece, and every polynomial is zero there.
  NRHJ_KERNEL Runs(const Plan& plan, const Line& points, double low, double high) {
    for (int begin = 0, end; begin < group_size; begin = end) {
      int index = outside;
      double from = -HUGE_VAL, to = low;
      if (points[begin] >= high) {
        from = high, to = HUGE_VAL;
      } else if (points[begin] >= low) {
        index = plan.piece_at(points[begin]);
        from = index > 0 ? greater(plan.breaks[index], low) : low;
        to = lesser(plan.breaks[index + 1], high);
      }
      end = end_of_run(points, begin, from, to);
      const Piece piece(plan, greater(index, 0));
      for (int i = begin; i < end; ++i) x_[i] = piece.x(points[i]);
      pieces_[count_] = index;
      ends_[count_++] = end;
    }
    for (int i = group_size; i < group_size + stride - 1; ++i) x_[i] = 0;
  }

  // One column of the plan, or of another with the same breaks.
  NRHJ_KERNEL void evaluate(const Plan& plan, int column, Line& values) const {
    for (int run = 0, begin = 0; run < count_; begin = ends_[run++]) {
      if (pieces_[run] == outside) {
        for (int i = begin; i < ends_[run]; ++i) values[i] = 0;
        continue;
      }
      double c[node_count];
      NRHJ_UNROLL
      for (int power = 0; power < node_count; ++power) {
        c[power] = plan.pieces[pieces_[run]][power][column];
      }
      // What spills past the run is written again by the next.
      for (int first = begin; first < ends_[run]; first += stride) {
        const double* __restrict x = x_.at + first;
        double* __restrict sums = values.at + first;
        NRHJ_SIMD
        for (int i = 0; i < stride; ++i) {
          // The odd and the even powers are two chains, which overlap.
          static_assert(degree % 2 == 1);
          double odd = c[degree], even = c[degree - 1];
          NRHJ_UNROLL
          for (int power = degree - 2; power > 0; power -= 2) {
            odd = odd * (x[i] * x[i]) + c[power];
            even = even * (x[i] * x[i]) + c[power - 1];
          }
          sums[i] = odd * x[i] + even;
        }
      }
    }
  }

  // A mode's amplitude, times `turns`.
  NRHJ_KERNEL void evaluate(const Plan& plan, int mode, const ComplexLine& turns,
                            ComplexLine& values) const {
    evaluate(plan, mode, values.re);
    evaluate(plan, lanes + mode, values.im);
    NRHJ_SIMD
    for (int i = 0; i < group_size; ++i) values.set(i, values[i] * turns[i]);
  }

  // exp(i m (rotation - phase)).
  NRHJ_KERNEL void turn(const Plan& plan, int m, double rotation, ComplexLine& turns) const {
    evaluate(plan, phase_column, turns.re);
    NRHJ_SIMD
    for (int i = 0; i < group_size; ++i) turns.set(i, unit_phasor(m * (rotation - turns.re[i])));
  }

 private:
  static constexpr int outside = -1;

  NRHJ_KERNEL static int end_of_run(const Line& points, int begin, double from, double to) {
    int end = begin + 1;
    // Whole strides are quicker to check.
    for (; end + stride <= group_size; end += stride) {
      Index inside = 0;
      NRHJ_SIMD
      for (int i = 0; i < stride; ++i) inside += (points[end + i] >= from) & (points[end + i] < to);
      if (inside < stride) break;
    }
    while (end < group_size && points[end] >= from && points[end] < to) ++end;
    return end;
  }

  Line x_;
  int pieces_[group_size], ends_[group_size], count_ = 0;
};

// A group of times on a plan, with exp(i m (rotation - phase)) there for each m.
struct GroupTurns {
  Runs runs;
  ComplexLine of[highest_m];

  // The signal begins at `start`.
  NRHJ_KERNEL GroupTurns(const Plan& plan, const Line& times, double start, double rotation)
      : runs(plan, times, start, plan.end()) {
    runs.turn(plan, 1, rotation, of[0]);
    NRHJ_SIMD
    for (int i = 0; i < group_size; ++i) {
      const Complex one = of[0][i], two = one * one, three = two * one;
      of[1].set(i, two), of[2].set(i, three), of[3].set(i, two * two), of[4].set(i, two * three);
    }
  }
};

// The seven modes of one group.
struct GroupModes {
  ComplexLine of[mode_count];

  NRHJ_KERNEL void evaluate(const Plan& plan, const GroupTurns& turns) {
    for (int mode = 0; mode < mode_count; ++mode) {
      turns.runs.evaluate(plan, mode, turns.of[mode_m(mode) - 1], of[mode]);
    }
  }

  NRHJ_KERNEL void project(const Projection& projection, Line& plus, Line& cross) const {
    NRHJ_SIMD
    for (int i = 0; i < group_size; ++i) {
      double plus_sum = 0, cross_sum = 0;
      NRHJ_UNROLL
      for (int mode = 0; mode < mode_count; ++mode) {
        plus_sum += projection.plus[mode] * of[mode].re[i];
        cross_sum += projection.cross[mode] * of[mode].im[i];
      }
      plus[i] = plus_sum;
      cross[i] = cross_sum;
    }
  }

  // Writes the first `size` values of each mode that is asked for, from point `start` of its line.
  NRHJ_KERNEL void write(const Request& request, const Row& row, const Lines& lines, Index start,
                         int size) const {
    for (int mode = 0, line = 0; mode < mode_count; ++mode) {
      if (!request.has_mode[mode]) continue;
      double* __restrict values = lines[line++] + 2 * start;
      const double factor = request.factor(row, mode);
      for (int i = 0; i < size; ++i) {
        values[2 * i] = factor * of[mode].re[i];
        values[2 * i + 1] = factor * of[mode].im[i];
      }
    }
  }
};

}  // namespace nrhj
