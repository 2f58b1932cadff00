// The gradients of the Newtonian chirp. Every buffer has its exact size, as in evaluator_test.cpp.
#include "nrhj/gradients.hpp"

#include <gtest/gtest.h>

#include <limits>

#include "newtonian_model.hpp"

namespace nrhj {
namespace {

using Values = std::vector<double>;
using Space = Kokkos::DefaultHostExecutionSpace;

// The mass is the unit of time. The reference is on the extension, which depends on q.
BatchRow row_of(double mass, double q, double inclination) {
  return {{q, 0, 0}, mass, inclination, 0.3, 4e-3 * mass, 8e-3 * mass, {mass}, 0, mass, 1};
}

// Three equal rows, for two workers.
Values outputs_at(const TableStore& store, const BatchRow& row, const Values& points, bool spectrum,
                  const std::vector<Output>& outputs) {
  const std::vector<BatchRow> rows(3, row);
  std::vector<std::int8_t> statuses(rows.size());
  Values out(rows.size() * outputs.size() * (spectrum ? 4 : 2) * points.size());
  const Batch batch{
      rows.data(), 3,          points.data(),  static_cast<Index>(points.size()), spectrum, true, 0,
      unbounded,   out.data(), statuses.data()};
  if (outputs == std::vector{Output::strain}) {
    run_batch_on_host(Space(), 2, store.on_host(), batch);
  } else {
    run_gradient_batch(Space(), 2, store.on_host(), batch, outputs);
  }
  return out;
}

std::vector<Output> every_output() {
  std::vector<Output> outputs;
  for (int index = 0; index < output_count; ++index) outputs.push_back(static_cast<Output>(index));
  return outputs;
}

TEST(Gradients, MatchDifferencesOfThePlainKernels) {
  const TableStore store = newtonian::model();
  for (bool spectrum : {false, true}) {
    Values points;
    for (int i = 0; i < 300; ++i) points.push_back(spectrum ? 1e-3 + 1e-4 * i : 40 - 33.3 * i);
    for (Output by : {Output::total_mass, Output::q, Output::inclination}) {
      constexpr double step = 1e-6;
      const auto strain = [&](double shift) {
        const BatchRow row =
            row_of(1 + shift * (by == Output::total_mass), 1.5 + shift * (by == Output::q),
                   0.7 + shift * (by == Output::inclination));
        return outputs_at(store, row, points, spectrum, {Output::strain});
      };
      const Values above = strain(step), below = strain(-step);
      const Values found = outputs_at(store, row_of(1, 1.5, 0.7), points, spectrum, {by});
      double error = 0, size = 0;
      for (std::size_t i = 0; i < found.size(); ++i) {
        error += std::pow(found[i] - (above[i] - below[i]) / (2 * step), 2);
        size += found[i] * found[i];
      }
      // The phase changes by up to 5e-3 over a step, and the difference errs by a sixth of its
      // square.
      EXPECT_LT(std::sqrt(error / size), 1e-5) << spectrum << static_cast<int>(by);
    }
  }
}

TEST(Gradients, AnyNumberOfAnyPointsStaysInBounds) {
  const TableStore store = newtonian::model();
  const BatchRow row = row_of(1, 1.5, 0.7);
  for (std::size_t count : {0, 1, 7, 9, 256, 257}) {
    Values times, frequencies, of_modes(2 * direction_count * count);
    for (std::size_t i = 0; i < count; ++i) {
      times.push_back(i % 5 == 4 ? 1e30 : 500 - std::pow(1.2, i * 37 % 61));
      frequencies.push_back(i % 5 == 4 ? 1e30 : 1e-3 * (1 + i * 37 % 611));
    }
    mode_gradients(Space(), store.on_host(), row, {-1e5, unbounded},
                   {times.data(), 0, static_cast<Index>(count), 0, 1}, true, of_modes.data());
    for (const Values& values : {of_modes, outputs_at(store, row, times, false, every_output()),
                                 outputs_at(store, row, frequencies, true, every_output())}) {
      for (double value : values) EXPECT_TRUE(std::isfinite(value));
    }
  }
}

TEST(Gradients, NonsenseInTheTablesGivesNonsenseNotACrash) {
  TableStore broken = newtonian::model();
  for (double nonsense : {0.0, -1e200, std::numeric_limits<double>::quiet_NaN()}) {
    for (const RegressionEntry& regression : broken.regressions)
      broken.reals[regression.trend_weights] = nonsense;
    for (bool spectrum : {false, true}) {
      EXPECT_NO_THROW(
          outputs_at(broken, row_of(1, 1.5, 0.7), {1e-3, 0.1}, spectrum, every_output()));
    }
  }
}

}  // namespace
}  // namespace nrhj
