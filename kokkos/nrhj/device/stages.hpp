// The three stages as a GPU wants them: a team for each matrix product, a thread for each plan, and
// a thread for each sample. The work itself is the host's source. There are no gradients.
#pragma once

#include "nrhj/device/memory.hpp"
#include "nrhj/stages.hpp"

namespace nrhj::device {

// Rows in the device's memory, without gaps, in single or double precision.
struct Result {
  void* values;
  bool single;
};

inline Array<double> make_coefficients(const Tables& tables, const Row* rows, Index count) {
  using Teams = Kokkos::TeamPolicy<Space>;
  const auto owner = allocate<double>(count * (tables.coefficient_count + tables.component_count));
  double *coefficients = owner.get(), *components = coefficients + count * tables.coefficient_count;
  const auto work = KOKKOS_LAMBDA(const Teams::member_type& team) {
    const Index first = Index{team.league_rank()} * rows_per_product;
    coefficients_of(team, tables, rows, first, count, components, coefficients);
  };
  // A warp.
  const int threads = lesser(32, Teams(1, 1).team_size_max(work, Kokkos::ParallelForTag()));
  Kokkos::parallel_for("nrhj::coefficients", Teams(divided_up(count, rows_per_product), threads),
                       work);
  return owner;
}

// Few threads to a block spread the rows over all the multiprocessors.
using EachRow = Kokkos::RangePolicy<Space, Kokkos::LaunchBounds<32>>;
// Four such blocks fit on a multiprocessor if a thread has 128 registers.
using EachSample =
    Kokkos::RangePolicy<Space, Kokkos::IndexType<Index>, Kokkos::LaunchBounds<128, 4>>;

inline void make_plans(const Tables& tables, const Request& request, const Row* rows, Index count,
                       PlacedPlan<double>* plans, Placement* placements) {
  const Array<double> owner = make_coefficients(tables, rows, count);
  const double* coefficients = owner.get();
  const auto work = KOKKOS_LAMBDA(Index row) {
    plans[row].make(tables, request, rows[row], coefficients + row * tables.coefficient_count);
    placements[row] = plans[row].placement;
  };
  Kokkos::parallel_for("nrhj::plans", EachRow(0, count), work);
  Space().fence();
}

template <Quantity quantity>
void make_samples(const Request* request, const PlacedPlan<double>* plans, Index count,
                  const double* points, Index length, Result result) {
  const auto owner = allocate<Sampler<quantity, double>>(count);
  Sampler<quantity, double>* samplers = owner.get();
  const auto prepare = KOKKOS_LAMBDA(Index row) {
    if (plans[row].has_samples()) samplers[row].prepare(*request, plans[row]);
  };
  Kokkos::parallel_for("nrhj::samplers", EachRow(0, count), prepare);

  // Neighbouring threads have neighbouring points of one row, so they write together.
  const auto sample = KOKKOS_LAMBDA(Index task) {
    constexpr int parts = quantity == Quantity::strain ? 1 : 2;
    constexpr int most_lines = quantity == Quantity::spectrum_modes ? 2 * mode_count : 2;
    const Index row = task / length, point = task % length;
    if (!plans[row].has_samples()) return;
    double own[most_lines * parts];
    samplers[row].sample({points + point, 1}, 0, {own, parts});
    const int lines = quantity == Quantity::spectrum_modes ? request->channels() : 2;
    for (int k = 0; k < lines * parts; ++k) {
      const Index place = ((row * lines + k / parts) * length + point) * parts + k % parts;
      if (result.single) {
        static_cast<float*>(result.values)[place] = static_cast<float>(own[k]);
      } else {
        static_cast<double*>(result.values)[place] = own[k];
      }
    }
  };
  Kokkos::parallel_for("nrhj::samples", EachSample(0, count * length), sample);
  Space().fence();
}

// The plans of a batch's rows. The rows, the placements and the points are the host's.
class Plans {
 public:
  Plans(const Model& model, const Request& request, const Row* rows, Index count,
        Placement* placements)
      : request_(request), count_(count), plans_(allocate<PlacedPlan<double>>(count)) {
    const Array<Placement> answers = allocate<Placement>(count);
    make_plans(model.tables, request, from_host(rows, count).get(), count, plans_.get(),
               answers.get());
    to_host(placements, answers.get(), count);
  }

  static bool serves(const Request& request) {
    return request.outputs_asked == 1 && request.outputs[0] == Output::value &&
           request.quantity != Quantity::modes && request.quantity != Quantity::spectrum_by_m;
  }

  // The lines of a row that has no samples are left as they are.
  void sample(const double* points, Index length, Result result) const {
    const auto stage = request_.quantity == Quantity::strain ? make_samples<Quantity::strain>
                       : request_.by_mode() ? make_samples<Quantity::spectrum_modes>
                                            : make_samples<Quantity::spectrum>;
    stage(from_host(&request_, 1).get(), plans_.get(), count_, from_host(points, length).get(),
          length, result);
  }

  const Request& request() const { return request_; }
  Index size() const { return count_; }

 private:
  Request request_;
  Index count_;
  Array<PlacedPlan<double>> plans_;
};

}  // namespace nrhj::device
