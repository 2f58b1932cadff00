// The second stage: from a binary's coefficients to its plan. See backends/numpy/planner.py.
#pragma once

#include "nrhj/plan/extension.hpp"
#include "nrhj/plan/merger.hpp"

namespace nrhj {

template <class Real>
NRHJ_ENTRY_POINT void make_plan(const Tables& tables, const BinaryOf<Real>& binary,
                                const Real* coefficients, const Reach& reach,
                                PlanStorageOf<Real>& plan) {
  const PnSeries series(tables, binary);
  const Inspiral inspiral(tables, coefficients, series);
  const Merger merger(tables, coefficients);
  plan.start_at(extension_pieces);

  Nodes<Real> nodes;
  inspiral.template evaluate<0, 1>(0, nodes);
  plan.native_start = nodes.times[0];
  Real anchor_row[row_width];
  NRHJ_SIMD
  for (int j = 0; j < row_width; ++j) anchor_row[j] = nodes.rows[0][j];

  for (int piece = 0, end = inspiral_pieces + merger.pieces(); piece < end; ++piece) {
    if (piece < inspiral_pieces) {
      inspiral.template evaluate<1, degree>(piece, nodes);
    } else {
      merger.carry(piece - inspiral_pieces, nodes);
    }
    if (piece >= shrinking_pieces) merger.blend(nodes);
    plan.append(nodes);
    copy_node(nodes, degree, nodes, 0);
  }
  extend(tables, coefficients, inspiral, series, anchor_row, reach, plan);
}

}  // namespace nrhj
