// A model as the kernels read it: flat arrays and offsets into them, in any memory space.
#pragma once

#include "nrhj/detail/config.hpp"

namespace nrhj {

// Sums over the fits make this many numbers at once. Each array is padded to it with zeros.
constexpr int tile_size = 16;

// The variables of a segment lie side by side, one row for each Chebyshev coefficient. A row holds
// the modes' real parts, a spare, the imaginary parts and a spare. The inspiral's spares are the
// time and x, and its rows go on with the ratios.
constexpr int row_width = 2 * lanes;
constexpr int inspiral_row_width = 2 * row_width;
constexpr int time_column = spare_lane;
constexpr int x_column = lanes + spare_lane;

// The other regressed numbers, at the start of a binary's coefficients.
constexpr int radiated_energy_slot = 0;
constexpr int remnant_spin_slot = 1;
constexpr int extension_terms_slot = 2;
constexpr int ratio_logits_slot = 8;
constexpr int slot_count = 16;
static_assert(extension_terms_slot + correction_nodes_count <= ratio_logits_slot);
static_assert(ratio_logits_slot + lanes <= slot_count && slot_count % lanes == 0);

// A Spline of backends/splines.py. Its functions are the components from `first` on.
template <class Value>
struct SplineEntry {
  const Value* values;  // [knot][knot][knot][width]
  int knots[3], width, first;
  double starts[3], steps[3];
};

// Up to `tile_size` outputs of one fit: its components, from `first` on, times a part of its basis.
struct Tile {
  int first, rank, parity;
  int basis;  // [rank][tile_size]
  // Output k is the coefficient at target + k * spacing.
  int count, target, spacing;
};

struct ElementsEntry {
  int count;
  int edges;       // [count + 1]
  int first_rows;  // [count + 1], in `integers`: where each element's coefficients start
  int target;      // where the segment's rows start among a binary's coefficients
};

struct PnTerm {
  int series, log_power, v_power, parameter_powers[4];
  double re, im;
};

struct Tables {
  const double* reals;
  const int* integers;
  const Tile* tiles;
  const PnTerm* pn_terms;
  int tile_count, pn_term_count;
  SplineEntry<double> phasing;
  SplineEntry<float> amplitudes;

  ElementsEntry inspiral, plunge, ringdown;
  int quasinormal_orders;
  int quasinormal_frequencies;  // [orders][mode], complex
  int quasinormal_mixing;       // [orders][mixed mode], complex
  int node_integrals;           // [node][node]: INTEGRATION_MATRIX in Python
  int decay_powers[mode_count];
  double start_phase, damping_start;
  bool use_ratios;

  // How many of each one binary has.
  int component_count, coefficient_count;
};

}  // namespace nrhj
