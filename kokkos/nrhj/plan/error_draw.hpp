// One smooth draw from the model's error, made on a plan. See backends/numpy/error_draw.py.
#pragma once

#include "nrhj/model/coefficients.hpp"
#include "nrhj/plan/plan.hpp"

namespace nrhj {

constexpr int phase_channel = 0, amplitude_channel = 1, channel_count = mode_count + 1;
// Where each kind of number starts among those of a draw. The phase's come first.
constexpr int extension_normal = phase_draw_knots_size;
constexpr int amplitude_normals = extension_normal + 1;
constexpr int ratio_normals = amplitude_normals + amplitude_draw_knots_size;
constexpr int draw_size = ratio_normals + 2 * (mode_count - 1);

// A view of a Regression that is even under exchange. See format/regression.py.
struct EvenRegression {
  int nu_power;
  Index centre_count, trend_count, rank, size;
  const double *centres, *length_scales;
  const Index* trend_powers;
  const double *trend_weights, *kernel_weights, *basis;

  // `work` has room for centre_count + rank numbers.
  NRHJ_KERNEL void evaluate(const BinaryOf<double>& binary, double* work, double* outputs) const {
    const detail::Coordinates<double> point(binary);
    const double x = point.of[0], y = point.of[1], z = point.of[2];
    const double by_x = 1 / length_scales[0], by_y = 1 / length_scales[1];
    const double by_z = 1 / length_scales[2];
    double *kernel = work, *components = work + centre_count;
    NRHJ_SIMD
    for (Index k = 0; k < centre_count; ++k) {
      const double* centre = centres + 3 * k;
      const double shared = fixed_power<2>((y - centre[1]) * by_y);
      const double direct =
          fixed_power<2>((x - centre[0]) * by_x) + fixed_power<2>((z - centre[2]) * by_z);
      const double mirror =
          fixed_power<2>((x + centre[0]) * by_x) + fixed_power<2>((z + centre[2]) * by_z);
      kernel[k] = (exponential(-(shared + direct) / 2) + exponential(-(shared + mirror) / 2)) / 2;
    }
    for (Index j = 0; j < rank; ++j) components[j] = 0;
    for (Index k = 0; k < centre_count; ++k) {
      add_multiple(kernel[k], kernel_weights + k * rank, rank, components);
    }
    for (Index k = 0; k < trend_count; ++k) {
      double monomial = 1;
      for (int axis = 0; axis < 3; ++axis) {
        monomial *= integer_power(point.of[axis], static_cast<int>(trend_powers[3 * k + axis]));
      }
      add_multiple(monomial, trend_weights + k * rank, rank, components);
    }
    const double scale = integer_power(binary.nu(), nu_power);
    for (Index j = 0; j < size; ++j) outputs[j] = 0;
    for (Index k = 0; k < rank; ++k) {
      add_multiple(scale * components[k], basis + k * size, size, outputs);
    }
  }

 private:
  NRHJ_KERNEL static void add_multiple(double factor, const double* row, Index count, double* sum) {
    NRHJ_SIMD
    for (Index j = 0; j < count; ++j) sum[j] += factor * row[j];
  }
};

namespace detail {

// The nodes of this many pieces are drawn together, so that they fill whole vectors.
constexpr int drawn_pieces = 4, drawn_nodes = drawn_pieces * node_count;
using AtNodes = double[drawn_nodes];

NRHJ_KERNEL double warped(double time) {
  const double x = (time - warp_centre) / warp_scale;
  const double size = log(Kokkos::abs(x) + sqrt(x * x + 1));
  return x < 0 ? -size : size;
}

// The square roots of TimeBasis.shares, at warped times.
template <int count>
NRHJ_KERNEL void root_shares(double first_time, double last_time, const AtNodes& at,
                             AtNodes (&roots)[count]) {
  const double first = warped(first_time), last = warped(last_time);
  const double spacing = (last - first) / (count - 1);
  const double rate = 1 / fixed_power<2>(2 * knot_overlap * spacing);
  AtNodes norms = {};
  for (int k = 0; k < count; ++k) {
    NRHJ_SIMD
    for (int n = 0; n < drawn_nodes; ++n) {
      // Taking off the distance to the nearer end keeps the largest from underflowing.
      const double beyond = at[n] - clamp(at[n], first, last), away = at[n] - first - k * spacing;
      roots[k][n] = exponential(rate * (beyond * beyond - away * away));
      norms[n] += roots[k][n] * roots[k][n];
    }
  }
  NRHJ_SIMD
  for (int n = 0; n < drawn_nodes; ++n) norms[n] = 1 / sqrt(norms[n]);
  for (int k = 0; k < count; ++k) {
    NRHJ_SIMD
    for (int n = 0; n < drawn_nodes; ++n) roots[k][n] *= norms[n];
  }
}

template <int count>
NRHJ_KERNEL void weighted_sum(const double* weights, const AtNodes (&rows)[count], AtNodes& sum) {
  NRHJ_SIMD
  for (int n = 0; n < drawn_nodes; ++n) {
    double total = 0;
    NRHJ_UNROLL
    for (int k = 0; k < count; ++k) total += weights[k] * rows[k][n];
    sum[n] = total;
  }
}

// The sizes of one binary's error, and what a draw changes at some nodes.
struct ErrorDraw {
  double log_sizes[channel_count * size_knots_size], log_extension_error;
  const double* normals;
  AtNodes times, sizes[channel_count], phase, gain;

  NRHJ_KERNEL void make_changes(double native_start) {
    AtNodes at, extension, shares[size_knots_size];
    AtNodes phase_roots[phase_draw_knots_size], amplitude_roots[amplitude_draw_knots_size];
    for (int n = 0; n < drawn_nodes; ++n) {
      at[n] = warped(times[n]);
      const double depth = times[n] / native_start;
      extension[n] = depth > 1.001 ? Kokkos::exp(log_extension_error - 3 / log(depth)) : 0;
    }
    root_shares(size_knots_first, size_knots_last, at, shares);
    for (AtNodes& share : shares) {
      NRHJ_SIMD
      for (int n = 0; n < drawn_nodes; ++n) share[n] *= share[n];
    }
    for (int channel = 0; channel < channel_count; ++channel) {
      weighted_sum(log_sizes + channel * size_knots_size, shares, sizes[channel]);
      NRHJ_SIMD
      for (int n = 0; n < drawn_nodes; ++n) sizes[channel][n] = exponential(sizes[channel][n]);
    }

    root_shares(phase_draw_knots_first, phase_draw_knots_last, at, phase_roots);
    root_shares(amplitude_draw_knots_first, amplitude_draw_knots_last, at, amplitude_roots);
    weighted_sum(normals, phase_roots, phase);
    weighted_sum(normals + amplitude_normals, amplitude_roots, gain);
    NRHJ_SIMD
    for (int n = 0; n < drawn_nodes; ++n) {
      const double native = sizes[phase_channel][n], amplitude = sizes[amplitude_channel][n];
      const double left = sqrt(1 + fixed_power<2>(times[n] * (1 / phase_draw_time)));
      const double largest_squared = fixed_power<2>(largest_phase_draw) * left * sqrt(sqrt(left));
      const double variance = native * native + extension[n] * extension[n];
      phase[n] = (native * phase[n] + normals[extension_normal] * extension[n]) /
                 sqrt(1 + variance / largest_squared);
      const double limit = sqrt(1 + fixed_power<2>(amplitude * (1 / largest_amplitude_draw)));
      gain[n] = exponential(amplitude / limit * gain[n]);
    }
  }

  // A piece's polynomials at its `node`, with the changes at our node `n`.
  NRHJ_KERNEL void changed_row(const Powers<double>& powers, int node, int n, const Complex* ratios,
                               double* row) const {
    const double x = 2 * node_fractions(node) - 1;
    NRHJ_SIMD
    for (int j = 0; j < row_width; ++j) {
      double value = powers[degree][j];
      NRHJ_UNROLL
      for (int power = degree - 1; power >= 0; --power) value = value * x + powers[power][j];
      row[j] = j == phase_column ? value + phase[n] : value * gain[n];
    }
    const double dominant = sqrt(row[0] * row[0] + row[lanes] * row[lanes]);
    NRHJ_UNROLL
    for (int mode = 1; mode < mode_count; ++mode) {
      store(row, mode, load(row, mode) + dominant * sizes[mode + 1][n] * ratios[mode]);
    }
  }
};

}  // namespace detail

// `normals` are draw_size standard normal numbers. `work` has the room that either fit needs.
NRHJ_ENTRY_POINT void draw_error(const EvenRegression& log_sizes,
                                 const EvenRegression& log_extension_error,
                                 const BinaryOf<double>& binary, const double* normals,
                                 double* work, PlanStorage& storage) {
  using detail::drawn_pieces;
  detail::ErrorDraw draw;
  draw.normals = normals;
  log_sizes.evaluate(binary, work, draw.log_sizes);
  log_extension_error.evaluate(binary, work, &draw.log_extension_error);

  const double asymmetry = Kokkos::hypot(binary.delta(), (binary.chi1z - binary.chi2z) / 4);
  const double odd_factor = asymmetry / Kokkos::hypot(asymmetry, asymmetry_scale);
  Complex ratios[mode_count] = {};
  for (int mode = 1; mode < mode_count; ++mode) {
    const double* parts = normals + ratio_normals + 2 * (mode - 1);
    ratios[mode] = (mode_m(mode) % 2 ? odd_factor : 1) / sqrt(2.0) * Complex{parts[0], parts[1]};
  }

  // Each piece is read, and then appended again in its own place.
  const int end = storage.last;
  storage.last = storage.first;
  while (storage.last < end) {
    const int first = storage.last;
    for (int k = 0; k < drawn_pieces; ++k) {
      const double* breaks = storage.breaks + lesser(first + k, end - 1);
      NRHJ_UNROLL
      for (int node = 0; node < node_count; ++node) {
        draw.times[k * node_count + node] = node_between(breaks[0], breaks[1], node);
      }
    }
    draw.make_changes(storage.native_start);
    for (int k = 0; k < lesser(drawn_pieces, end - first); ++k) {
      Nodes<double> nodes;
      for (int node = 0; node < node_count; ++node) {
        const int n = k * node_count + node;
        nodes.times[node] = draw.times[n];
        draw.changed_row(storage.pieces[first + k], node, n, ratios, nodes.rows[node]);
      }
      storage.append(nodes);
    }
  }
}

}  // namespace nrhj
