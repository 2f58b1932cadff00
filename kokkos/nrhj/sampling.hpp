// From a plan to samples in time: Horner's rule and one sine and cosine a sample.
#pragma once

#include "nrhj/plan.hpp"
#include "nrhj/projection.hpp"

namespace nrhj {

// Samples are made in blocks of this many. A buffer has `lanes` more, which groups spill into.
constexpr int block_size = 256;
constexpr int buffer_size = block_size + lanes;

// The times of a call, in the caller's unit, in which M is `unit`: those listed, or else k * step
// for k from `first`.
struct Times {
  const double* listed;
  Index first, count;
  double step, unit;

  // One block of them in M, and how many it has.
  NRHJ_KERNEL int load(Index start, double* __restrict buffer) const {
    const int size = static_cast<int>(lesser<Index>(block_size, count - start));
    if (listed) {
      for (int i = 0; i < size; ++i) buffer[i] = listed[start + i] / unit;
    } else {
      const double offset = static_cast<double>(first + start);
      for (int i = 0; i < size; ++i) buffer[i] = (offset + i) * step / unit;
    }
    for (int i = size; i < size + lanes; ++i) buffer[i] = 0;
    return size;
  }
};

// Splits a block into groups of up to `lanes` neighbours that lie in one piece. Every group is
// computed in full by the same instructions, so a sample does not depend on its place in the grid.
class Groups {
 public:
  int begin = 0, size = 0;

  // Points outside [low, high) belong to no group.
  NRHJ_KERNEL Groups(const Plan& plan, const double* points, int count, double low, double high)
      : plan_(plan), points_(points), count_(count), low_(low), high_(high) {}

  NRHJ_KERNEL bool next() {
    begin += size;
    while (begin < count_ && !(points_[begin] >= low_ && points_[begin] < high_)) ++begin;
    if (begin >= count_) return false;
    if (!inside(points_[begin])) {
      piece_ = plan_.piece_at(points_[begin]);
      start_ = piece_ > 0 ? greater(plan_.breaks[piece_], low_) : low_;
      end_ = lesser(plan_.breaks[piece_ + 1], high_);
    }
    const int most = lesser(lanes, count_ - begin);
    for (size = 1; size < most && inside(points_[begin + size]);) ++size;
    return true;
  }

  NRHJ_KERNEL Piece piece() const { return piece_of(plan_); }
  // The same piece of another plan with the same breaks.
  NRHJ_KERNEL Piece piece_of(const Plan& plan) const { return Piece(plan, piece_); }

 private:
  NRHJ_KERNEL bool inside(double point) const { return point >= start_ && point < end_; }

  const Plan& plan_;
  const double* points_;
  int count_, piece_ = 0;
  double low_, high_, start_ = 0, end_ = 0;
};

// The points of one group on their piece, and exp(i m (rotation - phase)) there for each m.
struct GroupTurns {
  alignas(64) double x[lanes], re[highest_m][lanes], im[highest_m][lanes];

  NRHJ_KERNEL GroupTurns(const Piece& piece, const double* times, double rotation) {
    NRHJ_SIMD
    for (int lane = 0; lane < lanes; ++lane) {
      x[lane] = piece.x(times[lane]);
      const Complex one = unit_phasor(rotation - piece.phase_at(x[lane]));
      const Complex two = one * one, three = two * one;
      const Complex turns[highest_m] = {one, two, three, two * two, two * three};
      NRHJ_UNROLL
      for (int k = 0; k < highest_m; ++k) {
        re[k][lane] = turns[k].re;
        im[k][lane] = turns[k].im;
      }
    }
  }
};

// The seven modes of one group.
struct GroupModes {
  alignas(64) double re[mode_count][lanes], im[mode_count][lanes];

  NRHJ_KERNEL GroupModes(const Piece& piece, const double* times, double rotation)
      : GroupModes(piece, GroupTurns(piece, times, rotation)) {}

  NRHJ_KERNEL GroupModes(const Piece& piece, const GroupTurns& turns) {
#ifdef NRHJ_HAS_CPU_CLONES
    if (has_avx512()) {
      evaluate<lanes>(piece, turns);
      return;
    }
#endif
    evaluate<pack_size>(piece, turns);
  }

  // Writes `lanes` values of each polarisation.
  NRHJ_KERNEL void project(const Projection& projection, double* __restrict plus,
                           double* __restrict cross) const {
    NRHJ_SIMD
    for (int lane = 0; lane < lanes; ++lane) {
      double plus_sum = 0, cross_sum = 0;
      NRHJ_UNROLL
      for (int mode = 0; mode < mode_count; ++mode) {
        plus_sum += projection.plus[mode] * re[mode][lane];
        cross_sum += projection.cross[mode] * im[mode][lane];
      }
      plus[lane] = plus_sum;
      cross[lane] = cross_sum;
    }
  }

  // Writes the first `size` values of one mode, times `factor`, as complex numbers.
  NRHJ_KERNEL void store(int mode, int size, double factor, double* __restrict values) const {
    for (int lane = 0; lane < size; ++lane) {
      values[2 * lane] = factor * re[mode][lane];
      values[2 * lane + 1] = factor * im[mode][lane];
    }
  }

 private:
  // `count` lanes at a time. The fourteen sums just fit in the registers.
  template <int count>
  NRHJ_KERNEL void evaluate(const Piece& piece, const GroupTurns& turns) {
    using Numbers = typename Register<count>::Numbers;
    for (int p = 0; p < lanes / count; ++p) {
      const Numbers at = packs<count>(turns.x)[p];
      const double* lowest = read_afresh(piece.amplitudes);
      const double* coefficients = lowest + degree * amplitude_width;
      Numbers sums[amplitude_width] = {};
      NRHJ_UNROLL
      for (int j = 0; j < amplitude_width; ++j) sums[j] = coefficients[j] - Numbers{};
      while (coefficients != lowest) {
        coefficients -= amplitude_width;
        NRHJ_UNROLL
        for (int j = 0; j < amplitude_width; ++j) sums[j] = sums[j] * at + coefficients[j];
      }
      NRHJ_UNROLL
      for (int mode = 0; mode < mode_count; ++mode) {
        const Numbers cosine = packs<count>(turns.re[mode_m(mode) - 1])[p],
                      sine = packs<count>(turns.im[mode_m(mode) - 1])[p];
        packs<count>(re[mode])[p] = sums[2 * mode] * cosine - sums[2 * mode + 1] * sine;
        packs<count>(im[mode])[p] = sums[2 * mode] * sine + sums[2 * mode + 1] * cosine;
      }
    }
  }
};

// Where the chosen modes go: `rows[mode]` is null, or has a complex number for each time.
struct ModeRows {
  double* rows[mode_count];
};

// The block of times that begins at `start`.
NRHJ_ENTRY_POINT void sample_modes(const Plan& plan, const Times& times, Index start,
                                   double rotation, const ModeRows& out) {
  double points[buffer_size];
  const int size = times.load(start, points);
  for (double* row : out.rows) {
    for (int i = 0; row && i < 2 * size; ++i) row[2 * start + i] = 0;
  }
  for (Groups group(plan, points, size, -unbounded, plan.end()); group.next();) {
    const GroupModes modes(group.piece(), points + group.begin, rotation);
    for (int mode = 0; mode < mode_count; ++mode) {
      if (out.rows[mode])
        modes.store(mode, group.size, 1, out.rows[mode] + 2 * (start + group.begin));
    }
  }
}

// The block of times that begins at `start`. `out` has h+ for all the times, then hx; both are zero
// before `earliest`.
NRHJ_ENTRY_POINT void sample_polarizations(const Plan& plan, const Times& times, Index start,
                                           double earliest, const Projection& projection,
                                           double* out) {
  double points[buffer_size];
  const int size = times.load(start, points);
  double* __restrict plus = out + start;
  double* __restrict cross = out + times.count + start;
  for (int i = 0; i < size; ++i) plus[i] = cross[i] = 0;
  for (Groups group(plan, points, size, earliest, plan.end()); group.next();) {
    const GroupModes modes(group.piece(), points + group.begin, projection.rotation);
    double sums[2][lanes];
    modes.project(projection, sums[0], sums[1]);
    NRHJ_UNROLL
    for (int lane = 0; lane < lanes; ++lane) {
      if (lane >= group.size) break;
      plus[group.begin + lane] = sums[0][lane];
      cross[group.begin + lane] = sums[1][lane];
    }
  }
}

}  // namespace nrhj
