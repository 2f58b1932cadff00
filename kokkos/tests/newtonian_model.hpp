// A small model whose answers are known: a Newtonian chirp of equal masses, in closed form.
#pragma once

#include <cmath>
#include <functional>

#include "nrhj/model/table_store.hpp"
#include "nrhj/plan/plan.hpp"

namespace nrhj::newtonian {

// The chirp would end at this phase, a little after the "peak" at phase 0.
constexpr double nu = 0.25, end_phase = 3, start_phase = -110, damping = 0.08;
constexpr int chebyshev_order = 24;

inline double velocity(double phase) { return std::pow(32 * nu * (end_phase - phase), -0.2); }
inline double time_left(double v) { return 5 / (256 * nu * std::pow(v, 8)); }
inline double time_of_phase(double phase) {
  return time_left(velocity(0)) - time_left(velocity(phase));
}
inline double velocity_at_time(double time) {
  return std::pow(256 * nu / 5 * (time_left(velocity(0)) - time), -0.125);
}
inline double phase_at_time(double time) {
  return end_phase - std::pow(velocity_at_time(time), -5) / (32 * nu);
}

// A spline of one function that is 1 everywhere. It has one cell.
template <int spline_degree, class Value>
SplineEntry<Value> add_ones(TableStore& store, Pool<Value>& pool) {
  constexpr int knots = spline_degree + 1;
  const std::vector<Value> ones(knots * knots * knots, 1);
  return store.add_spline<Value>({ones.data(), {knots, knots, knots}, 1, 0, {0, -1, -1}, {2, 2, 2}},
                                 pool);
}

inline std::vector<double> chebyshev(const std::function<double(double)>& function,
                                     const std::vector<double>& edges) {
  constexpr int count = chebyshev_order + 1;
  std::vector<double> coefficients;
  for (std::size_t element = 0; element + 1 < edges.size(); ++element) {
    for (int order = 0; order < count; ++order) {
      double sum = 0;
      for (int node = 0; node < count; ++node) {
        const double angle = pi * (node + 0.5) / count, share = (1 + std::cos(angle)) / 2;
        sum += function(edges[element] * (1 - share) + edges[element + 1] * share) *
               std::cos(order * angle);
      }
      coefficients.push_back((order ? 2 : 1) * sum / count);
    }
  }
  return coefficients;
}

// Row j integrates the Lagrange polynomial of node j from x = 1 to each node, by Simpson's rule.
inline std::vector<double> node_integrals() {
  const auto lagrange = [](int node, double x) {
    double product = 1;
    for (int other = 0; other < node_count; ++other) {
      const double at = node_between(-1.0, 1.0, other);
      if (other != node) product *= (x - at) / (node_between(-1.0, 1.0, node) - at);
    }
    return product;
  };
  std::vector<double> integrals;
  for (int index = 0; index < node_count * node_count; ++index) {
    constexpr int steps = 8000;
    const double step = (node_between(-1.0, 1.0, index % node_count) - 1) / steps;
    double sum = 0;
    for (int k = 0; k <= steps; ++k) {
      sum +=
          (k == 0 || k == steps ? 1 : 2 + 2 * (k % 2)) * lagrange(index / node_count, 1 + k * step);
    }
    integrals.push_back(sum * step / 3);
  }
  return integrals;
}

// The (2,2) amplitude is v^2, by both routes. The other modes are zero.
inline TableStore model() {
  TableStore store;
  Tables& layout = store.layout;
  layout.use_ratios = true;
  layout.start_phase = start_phase;
  layout.node_integrals = store.add(node_integrals());
  for (int& power : layout.decay_powers) power = 5;
  store.pn_terms = {{0, 0, 2, {0, 0, 0, 0}, 1, 0},
                    {scaled_flux, 0, 0, {2, 0, 0, 0}, 32.0 / 5, 0},
                    {scaled_energy_slope, 0, 0, {1, 0, 0, 0}, 1, 0}};

  layout.phasing = add_ones<phasing_degree>(store, store.phasing);
  layout.amplitudes = add_ones<amplitude_degree>(store, store.amplitudes);
  const auto constant = [&](int column, const std::vector<double>& outputs) {
    const int first = column == time_column ? layout.phasing.first : layout.amplitudes.first;
    return Variable{column, first, 1, 1, outputs};
  };

  const std::vector<double> edges{-130, -60, -25, -8, 0};
  const auto x = [](double phase) { return std::pow(velocity(phase), 2); };
  layout.inspiral =
      store.add_segment(edges, std::vector<int>(4, chebyshev_order), inspiral_row_width,
                        {constant(time_column, chebyshev(time_of_phase, edges)),
                         constant(x_column, chebyshev(x, edges)), constant(0, chebyshev(x, edges)),
                         constant(row_width, chebyshev([](double) { return 1; }, edges))});
  layout.plunge = store.add_segment({-20, 12.75}, {1}, row_width, {constant(0, {0.2, 0, 0, 0})});
  const std::vector<double> span{2.06, ringdown_end};
  const auto decay = [](double time) { return 0.2 * std::exp(-damping * time); };
  layout.ringdown =
      store.add_segment(span, {chebyshev_order}, row_width, {constant(0, chebyshev(decay, span))});
  layout.damping_start = ringdown_end;
  std::vector<double> frequencies;
  for (int mode = 0; mode < mode_count; ++mode)
    frequencies.insert(frequencies.end(), {0.25 * mode_m(mode), -damping});
  layout.quasinormal_orders = 1;
  layout.quasinormal_frequencies = store.add(frequencies);
  layout.quasinormal_mixing = store.add(std::vector<double>(8));
  return store;
}

}  // namespace nrhj::newtonian
