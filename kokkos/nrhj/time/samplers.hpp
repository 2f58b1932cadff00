// From a plan to the modes or the polarisations in time. See backends/numpy/sampling.py.
#pragma once

#include "nrhj/plan/placement.hpp"
#include "nrhj/time/groups.hpp"

namespace nrhj {

template <>
class Sampler<Quantity::modes, double> {
 public:
  NRHJ_KERNEL void prepare(const Request& request, const PlacedPlan<double>& placed) {
    request_ = &request;
    placed_ = &placed;
  }

  NRHJ_ENTRY_POINT void sample(const Points& points, Index start, const Lines& lines) const {
    const PlacedPlan<double>& placed = *placed_;
    const Plan plan = placed.storage.view();
    const Line times = times_from(points, start, placed.row.time_unit);
    GroupModes modes;
    modes.evaluate(plan, GroupTurns(plan, times, placed.placement.start, placed.reference_phase));
    modes.write(*request_, placed.row, lines, start, size_of_group(points, start));
  }

 private:
  const Request* request_;
  const PlacedPlan<double>* placed_;
};

template <>
class Sampler<Quantity::strain, double> {
 public:
  NRHJ_KERNEL void prepare(const Request& request, const PlacedPlan<double>& placed) {
    placed_ = &placed;
    projection_ = project(request, placed.row, placed.row.inclination, placed.rotation());
  }

  NRHJ_ENTRY_POINT void sample(const Points& points, Index start, const Lines& lines) const {
    const Plan plan = placed_->storage.view();
    const Line times = times_from(points, start, placed_->row.time_unit);
    GroupModes modes;
    modes.evaluate(plan, GroupTurns(plan, times, placed_->placement.start, projection_.rotation));
    Line strain[2];
    modes.project(projection_, strain[0], strain[1]);
    for (int part = 0; part < 2; ++part) {
      memcpy(lines[part] + start, strain[part].at, size_of_group(points, start) * sizeof(double));
    }
  }

 private:
  const PlacedPlan<double>* placed_;
  Projection projection_;
};

}  // namespace nrhj
