// The plan: one binary's waveform as piecewise polynomials in time. See surrogate/plan.py.
#pragma once

#include "nrhj/elements.hpp"

namespace nrhj {

constexpr int degree = 9;
constexpr int node_count = degree + 1;
constexpr int amplitude_width = 2 * mode_count;

constexpr int max_extension_pieces = 64;
constexpr int max_pieces = max_extension_pieces + 52;

// The point that is Lobatto node `node` of the interval from `start` to `end`.
NRHJ_KERNEL double node_between(double start, double end, int node) {
  constexpr double fractions[node_count] = {0.0,  0.030153689607045786, 0.11697777844051099,
                                            0.25, 0.41317591116653485,  0.5868240888334652,
                                            0.75, 0.883022221559489,    0.9698463103929542,
                                            1.0};
  return start * (1 - fractions[node]) + end * fractions[node];
}

// The values that one piece passes through. A row holds the amplitudes' real parts, the phase,
// their imaginary parts, and a spare.
struct Nodes {
  static constexpr int phase_column = mode_count;
  double times[node_count];
  double rows[node_count][row_width];
};

// A view of a plan's arrays, in the layout of the class in Python.
struct Plan {
  int count;
  const double* breaks;      // [count + 1]
  const double* phase;       // [count][node_count]
  const double* amplitudes;  // [count][node_count][7], complex
  double native_start;

  NRHJ_KERNEL double start() const { return breaks[0]; }
  NRHJ_KERNEL double end() const { return breaks[count]; }
  NRHJ_KERNEL int piece_at(double time) const { return find_interval(breaks, count, time); }

  // False where a model is asked for a binary far from all that it was trained on.
  NRHJ_KERNEL bool runs_forwards() const {
    bool rising = true;
    for (int piece = 0; piece < count; ++piece) rising &= breaks[piece] < breaks[piece + 1];
    return rising;
  }
};

// One piece of a plan.
struct Piece {
  double start, end, middle, scale;
  const double* phase;
  const double* amplitudes;

  NRHJ_KERNEL Piece(const Plan& plan, int index)
      : start(plan.breaks[index]),
        end(plan.breaks[index + 1]),
        middle((start + end) / 2),
        scale(2 / (end - start)),
        phase(plan.phase + index * node_count),
        amplitudes(plan.amplitudes + index * node_count * amplitude_width) {}

  NRHJ_KERNEL double x(double time) const { return (time - middle) * scale; }

  // The polynomials, or their time derivative of the given order, at x.
  template <int order = 0>
  NRHJ_KERNEL double phase_at(double x) const {
    return horner<order, 1>(phase, x);
  }
  template <int order = 0>
  NRHJ_KERNEL Complex amplitude_at(int mode, double x) const {
    return {horner<order, amplitude_width>(amplitudes + 2 * mode, x),
            horner<order, amplitude_width>(amplitudes + 2 * mode + 1, x)};
  }

 private:
  template <int order, int stride, int power = order>
  NRHJ_KERNEL double horner(const double* coefficients, double x) const {
    constexpr double factor = factorial(power) / factorial(power - order);
    double value = factor * coefficients[power * stride];
    if constexpr (power < degree) value += x * horner<order, stride, power + 1>(coefficients, x);
    if constexpr (power == order) {
      NRHJ_UNROLL
      for (int k = 0; k < order; ++k) value *= scale;
    }
    return value;
  }
};

// Room for any plan. Pieces `first` to `last - 1` are in use, so a plan can grow at either end.
struct PlanStorage {
  double breaks[max_pieces + 1];
  double phase[max_pieces][node_count];
  double amplitudes[max_pieces][node_count][amplitude_width];
  int first, last;
  double native_start;

  NRHJ_KERNEL void start_at(int piece) { first = last = piece; }

  NRHJ_KERNEL void append(const Nodes& nodes) {
    breaks[last + 1] = nodes.times[degree];
    interpolate(nodes, last++);
  }

  NRHJ_KERNEL void prepend(const Nodes& nodes) { interpolate(nodes, --first); }

  NRHJ_KERNEL Plan view() const {
    return {last - first, breaks + first, &phase[0][0] + first * node_count,
            &amplitudes[0][0][0] + first * node_count * amplitude_width, native_start};
  }

 private:
  // Newton's divided differences, then his nested form multiplied out into powers of x.
  NRHJ_KERNEL void interpolate(const Nodes& nodes, int piece) {
    const double start = nodes.times[0], end = nodes.times[degree];
    double x[node_count], c[node_count][row_width];
    for (int node = 0; node < node_count; ++node) {
      x[node] = (nodes.times[node] - (start + end) / 2) * (2 / (end - start));
      NRHJ_SIMD
      for (int j = 0; j < row_width; ++j) c[node][j] = nodes.rows[node][j];
    }
    for (int order = 1; order <= degree; ++order) {
      for (int node = degree; node >= order; --node) {
        const double inverse_gap = 1 / (x[node] - x[node - order]);
        NRHJ_SIMD
        for (int j = 0; j < row_width; ++j)
          c[node][j] = (c[node][j] - c[node - 1][j]) * inverse_gap;
      }
    }
    for (int node = degree - 1; node >= 0; --node) {
      for (int power = node; power < degree; ++power) {
        NRHJ_SIMD
        for (int j = 0; j < row_width; ++j) c[power][j] -= x[node] * c[power + 1][j];
      }
    }
    breaks[piece] = start;
    for (int power = 0; power < node_count; ++power) {
      phase[piece][power] = c[power][Nodes::phase_column];
      for (int mode = 0; mode < mode_count; ++mode) {
        amplitudes[piece][power][2 * mode] = c[power][mode];
        amplitudes[piece][power][2 * mode + 1] = c[power][lanes + mode];
      }
    }
  }
};

}  // namespace nrhj
