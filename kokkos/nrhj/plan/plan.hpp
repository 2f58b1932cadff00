// The plan: one binary's waveform as piecewise polynomials in time. See backends/plan.py.
#pragma once

#include <type_traits>

#include "nrhj/plan/elements.hpp"

namespace nrhj {

constexpr int node_count = degree + 1;

constexpr int inspiral_pieces = shrinking_pieces + blend_pieces;
constexpr int max_pieces =
    extension_pieces + inspiral_pieces + merger_edges_count + max_tail_pieces;

// The point that is Lobatto node `node` of the interval from `start` to `end`.
template <class Real>
NRHJ_KERNEL Real node_between(Real start, Real end, int node) {
  static_assert(!std::is_integral_v<Real>);
  return start * (1 - node_fractions(node)) + end * node_fractions(node);
}

// A row of a plan holds the amplitudes' real parts, the phase, their imaginary parts, and a spare.
constexpr int phase_column = spare_lane;

template <class Real>
NRHJ_KERNEL ComplexOf<Real> load(const Real* row, int mode) {
  return {row[mode], row[lanes + mode]};
}
template <class Real>
NRHJ_KERNEL void store(Real* row, int mode, ComplexOf<Real> value) {
  row[mode] = value.re;
  row[lanes + mode] = value.im;
}

// The values that one piece passes through.
template <class Real>
struct Nodes {
  Real times[node_count];
  Real rows[node_count][row_width];
};

template <class Real>
NRHJ_KERNEL void copy_node(const Nodes<Real>& source, int from, Nodes<Real>& target, int to) {
  target.times[to] = source.times[from];
  NRHJ_SIMD
  for (int j = 0; j < row_width; ++j) target.rows[to][j] = source.rows[from][j];
}

// The coefficients of one piece: a row for each power of x.
template <class Real>
using Powers = Real[node_count][row_width];

// A view of a plan's arrays.
template <class Real>
struct PlanOf {
  int count;
  const Real* breaks;  // [count + 1]
  const Powers<Real>* pieces;
  Real native_start;

  NRHJ_KERNEL Real start() const { return breaks[0]; }
  NRHJ_KERNEL Real end() const { return breaks[count]; }
  NRHJ_KERNEL int piece_at(double time) const { return find_interval(breaks, count, time); }

  // These two are false where a model is asked for a binary far from all that it was trained on.
  NRHJ_KERNEL bool runs_forwards() const {
    bool forwards = true;
    for (int piece = 0; piece < count; ++piece) forwards &= breaks[piece] < breaks[piece + 1];
    return forwards;
  }

  // Whether the (2,2) mode is finite, and is not zero before the peak.
  NRHJ_KERNEL bool has_dominant_mode() const {
    bool present = true;
    for (int piece = 0; piece < count; ++piece) {
      const ComplexOf<Real> middle = load(pieces[piece][0], 0);
      const double size = Kokkos::abs(value_of(middle.re)) + Kokkos::abs(value_of(middle.im));
      present &= (size > 0 || breaks[piece] > 0) && size < unbounded;
    }
    return present;
  }
};
using Plan = PlanOf<double>;

// One piece of a plan.
template <class Real>
struct PieceOf {
  Real start, end, middle, scale;
  const Powers<Real>& powers;

  NRHJ_KERNEL PieceOf(const PlanOf<Real>& plan, int index)
      : start(plan.breaks[index]),
        end(plan.breaks[index + 1]),
        middle((start + end) / 2),
        scale(2 / (end - start)),
        powers(plan.pieces[index]) {}

  template <class Point>
  NRHJ_KERNEL auto x(Point time) const {
    return (time - middle) * scale;
  }

  // The polynomials, or their time derivative of the given order, at x.
  template <int order = 0, class Point>
  NRHJ_KERNEL Point phase_at(Point x) const {
    return horner<order>(phase_column, x);
  }
  template <int order = 0, class Point>
  NRHJ_KERNEL ComplexOf<Point> amplitude_at(int mode, Point x) const {
    return {horner<order>(mode, x), horner<order>(lanes + mode, x)};
  }

 private:
  template <int order, int power = order, class Point>
  NRHJ_KERNEL Point horner(int column, Point x) const {
    constexpr double factor = factorial(power) / factorial(power - order);
    Point value = factor * powers[power][column];
    if constexpr (power < degree) value += x * horner<order, power + 1>(column, x);
    if constexpr (power == order) {
      NRHJ_UNROLL
      for (int k = 0; k < order; ++k) value *= scale;
    }
    return value;
  }
};
using Piece = PieceOf<double>;

// Room for any plan. Pieces `first` to `last - 1` are in use, so a plan can grow at either end.
template <class Real>
struct PlanStorageOf {
  Real breaks[max_pieces + 1];
  alignas(stride * sizeof(double)) Powers<Real> pieces[max_pieces];
  int first, last;
  Real native_start;

  NRHJ_KERNEL void start_at(int piece) { first = last = piece; }

  NRHJ_KERNEL void append(const Nodes<Real>& nodes) {
    breaks[last + 1] = nodes.times[degree];
    interpolate(nodes, last++);
  }

  NRHJ_KERNEL void prepend(const Nodes<Real>& nodes) { interpolate(nodes, --first); }

  NRHJ_KERNEL PlanOf<Real> view() const {
    return {last - first, breaks + first, pieces + first, native_start};
  }

 private:
  // Newton's divided differences, then his nested form multiplied out into powers of x.
  NRHJ_KERNEL void interpolate(const Nodes<Real>& nodes, int piece) {
    const Real start = nodes.times[0], end = nodes.times[degree];
    breaks[piece] = start;
    Real x[node_count], inverse_gaps[node_count][node_count];
    NRHJ_SIMD
    for (int node = 0; node < node_count; ++node) {
      x[node] = (nodes.times[node] - (start + end) / 2) * (2 / (end - start));
    }
    NRHJ_UNROLL
    for (int order = 1; order <= degree; ++order) {
      NRHJ_SIMD
      for (int node = 0; node < node_count - order; ++node) {
        inverse_gaps[order][node] = 1 / (x[node + order] - x[node]);
      }
    }
    NRHJ_SIMD
    for (int j = 0; j < row_width; ++j) {
      Real c[node_count];
      NRHJ_UNROLL
      for (int node = 0; node < node_count; ++node) c[node] = nodes.rows[node][j];
      NRHJ_UNROLL
      for (int order = 1; order <= degree; ++order) {
        NRHJ_UNROLL
        for (int node = degree; node >= order; --node) {
          c[node] = (c[node] - c[node - 1]) * inverse_gaps[order][node - order];
        }
      }
      NRHJ_UNROLL
      for (int node = degree - 1; node >= 0; --node) {
        NRHJ_UNROLL
        for (int power = node; power < degree; ++power) c[power] -= x[node] * c[power + 1];
      }
      NRHJ_UNROLL
      for (int power = 0; power < node_count; ++power) pieces[piece][power][j] = c[power];
    }
  }
};
using PlanStorage = PlanStorageOf<double>;

}  // namespace nrhj
