// Requests for the tests. Every buffer has its exact size, for the sanitizers to guard.
#pragma once

#include <vector>

#include "newtonian_model.hpp"
#include "nrhj/stages.hpp"

namespace nrhj::test {

using Values = std::vector<double>;
using Space = Kokkos::DefaultHostExecutionSpace;

inline Request request_for(Quantity quantity,
                           const std::vector<Output>& outputs = {Output::value}) {
  Request request;
  request.quantity = quantity;
  for (bool& has : request.has_mode) has = true;
  request.outputs_asked = static_cast<int>(outputs.size());
  std::copy(outputs.begin(), outputs.end(), request.outputs);
  return request;
}

// The mass is the unit of time. The two frequencies are in radians per unit of time.
inline Row row_of(double start, double reference, double mass = 1, double q = 1) {
  Row row{mass * q / (1 + q), mass / (1 + q), 0, 0, 1, mass, mass, 0, pi / 2, 0, 0};
  row.f_min = start / (2 * pi);
  row.f_ref = reference / (2 * pi);
  return row;
}

struct Result {
  Values samples;
  std::vector<Placement> placements;
};

// All three stages, with two workers.
template <class Real = double>
Result evaluate(const Tables& tables, const Request& request, const std::vector<Row>& rows,
                const Values& points) {
  Result result{{}, std::vector<Placement>(rows.size())};
  const Plans<Real> plans(Space(), tables, request, rows.data(), rows.size(),
                          result.placements.data());
  const Index count = points.size(), length = (request.is_complex() ? 2 : 1) * count;
  result.samples.resize(rows.size() * request.lines_per_row() * length);
  plans.sample(Space(), 2, {points.data(), count}, {result.samples.data(), length});
  return result;
}

// The same tables, but with this in place of the value of every fit.
inline TableStore with_nonsense(TableStore store, double nonsense) {
  std::fill(store.phasing.begin(), store.phasing.end(), nonsense);
  std::fill(store.amplitudes.begin(), store.amplitudes.end(), clamp(nonsense, -1e30, 1e30));
  return store;
}

}  // namespace nrhj::test
