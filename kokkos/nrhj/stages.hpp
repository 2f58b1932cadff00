// The three stages on the host, each one kernel over the rows of a request, with plain data between
// them. device/stages.hpp shares the same work among a GPU's threads.
//
// Nothing here initialises Kokkos, fences any instance but the caller's, or holds a View, whose
// freeing would wait for every other thread. So calls on separate instances run side by side.
#pragma once

#include <memory>

#include "nrhj/frequency/samplers.hpp"
#include "nrhj/model/coefficients.hpp"
#include "nrhj/time/samplers.hpp"

namespace nrhj {

// Its values are not cleared: that would cost as much as the work done in them.
template <class Value>
std::unique_ptr<Value[]> allocate(Index count) {
  return std::unique_ptr<Value[]>(new Value[count]);
}

template <class Space, class Work>
void for_each(const Space& space, const char* label, Index count, const Work& work) {
  Kokkos::parallel_for(label, Kokkos::RangePolicy<Space, Kokkos::IndexType<Index>>(space, 0, count),
                       work);
  space.fence(label);
}

// Fits to coefficients.
template <class Real, class Space>
auto make_coefficients(const Space& space, const Tables& tables, const Row* rows, Index count) {
  auto coefficients = allocate<Real>(count * (tables.coefficient_count + tables.component_count));
  Real* components = coefficients.get() + count * tables.coefficient_count;
  for_each(space, "nrhj::coefficients", divided_up(count, rows_per_product), [&](Index product) {
    coefficients_of(OneThread(), tables, rows, product * rows_per_product, count, components,
                    coefficients.get());
  });
  return coefficients;
}

// The plans of a request's rows. For gradients, `Real` is Dual: include nrhj/gradients.hpp.
template <class Real>
class Plans {
 public:
  template <class Space>
  Plans(const Space& space, const Tables& tables, const Request& request, const Row* rows,
        Index count, Placement* placements)
      : request_(request), count_(count), plans_(allocate<PlacedPlan<Real>>(count)) {
    const auto coefficients = make_coefficients<Real>(space, tables, rows, count);
    for_each(space, "nrhj::plans", count, [&](Index row) {
      plans_[row].make(tables, request, rows[row], &coefficients[row * tables.coefficient_count]);
      placements[row] = plans_[row].placement;
    });
  }

  // `space` has `workers` threads. Kokkos 4's concurrency() would give the default instance's. The
  // lines of a row that has no samples are left as they are.
  template <class Space>
  void sample(const Space& space, Index workers, const Points& points, const Lines& lines) const {
    switch (request_.quantity) {
      case Quantity::strain:
        return sample<Quantity::strain>(space, workers, points, lines);
      case Quantity::modes:
        return sample<Quantity::modes>(space, workers, points, lines);
      case Quantity::spectrum:
        return sample<Quantity::spectrum>(space, workers, points, lines);
      case Quantity::spectrum_modes:
        return sample<Quantity::spectrum_modes>(space, workers, points, lines);
      case Quantity::spectrum_by_m:  // It has no gradients.
        if constexpr (std::is_same_v<Real, double>) {
          return sample<Quantity::spectrum_by_m>(space, workers, points, lines);
        }
    }
  }

  const Request& request() const { return request_; }
  Index size() const { return count_; }
  PlacedPlan<Real>& operator[](Index row) { return plans_[row]; }

 private:
  // Each worker takes whole rows or, if the rows are fewer, a share of one.
  template <Quantity quantity, class Space>
  void sample(const Space& space, Index workers, const Points& points, const Lines& lines) const {
    const Index groups = divided_up(points.count, group_size);
    const Index shares = lesser(greater<Index>(workers / greater<Index>(count_, 1), 1), groups);
    workers = lesser(workers, count_ * shares);
    const auto samplers = allocate<Sampler<quantity, Real>>(workers);
    for_each(space, "nrhj::samples", workers, [&](Index worker) {
      for (Index task = worker; task < count_ * shares; task += workers) {
        const Index row = task / shares;
        if (!plans_[row].has_samples()) continue;
        samplers[worker].prepare(request_, plans_[row]);
        const Lines own = lines.from(row * request_.lines_per_row());
        for (Index group = task % shares; group < groups; group += shares) {
          samplers[worker].sample(points, group * group_size, own);
        }
      }
    });
  }

  Request request_;
  Index count_;
  std::unique_ptr<PlacedPlan<Real>[]> plans_;
};

}  // namespace nrhj
