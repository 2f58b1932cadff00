// The evaluator on a Newtonian chirp. Every buffer has its exact size, for the sanitizers to guard.
#include <gtest/gtest.h>

#include <complex>
#include <limits>

#include "newtonian_model.hpp"
#include "nrhj/device_batch.hpp"

namespace nrhj {
namespace {

using Values = std::vector<double>;
using Space = Kokkos::DefaultHostExecutionSpace;

constexpr Binary equal_masses{1, 0, 0};
constexpr double every_mode[mode_count] = {1, 1, 1, 1, 1, 1, 1};

class Evaluator : public testing::Test {
 protected:
  const TableStore store = newtonian::model();
  const std::unique_ptr<PlanStorage[]> storage = uninitialized<PlanStorage>(1);

  Plan plan_to(const Reach& reach) {
    plan_binary(store.on_host(), equal_masses, reach, storage[0]);
    return storage[0].view();
  }

  static Values mode_22(const Plan& plan, const Values& times) {
    Values out(2 * times.size());
    modes(Space(), plan, {times.data(), 0, static_cast<Index>(times.size()), 0, 1}, 0,
          {{out.data()}});
    return out;
  }

  static Values spectrum_at(const Plan& plan, const Values& frequencies, double rotation) {
    Values out(4 * frequencies.size());
    const Frequencies listed{frequencies.data(), static_cast<Index>(frequencies.size()), 0,
                             unbounded, 1};
    spectrum(Space(), plan, listed, 0, project(0.0, rotation, every_mode), out.data());
    return out;
  }
};

TEST_F(Evaluator, NativeSpanAndExtensionAreTheNewtonianChirp) {
  Values times;
  for (double time = -1e7; time < -21; time *= 0.99) times.push_back(time);
  const Values h = mode_22(plan_to({times[0], unbounded}), times);
  for (std::size_t i = 0; i < times.size(); ++i) {
    const double amplitude = std::pow(newtonian::velocity_at_time(times[i]), 2);
    const auto exact = std::polar(amplitude, -2 * newtonian::phase_at_time(times[i]));
    // The plan's phase is good to 1e-10 of itself, and reaches 3e4.
    EXPECT_LT(std::abs(std::complex(h[2 * i], h[2 * i + 1]) / exact - 1.0), 1e-5) << times[i];
  }
}

TEST_F(Evaluator, FindsTheTimeOfAFrequency) {
  const Plan plan = plan_to({0, 1e-3});
  for (double time : {-1e6, -5e3, -30.0}) {
    const double frequency = 2 * std::pow(newtonian::velocity_at_time(time), 3);
    EXPECT_NEAR(time_at_frequency(plan, frequency) / time, 1, 1e-6);  // a derivative of the plan
  }
  EXPECT_EQ(time_at_frequency(plan, 1e-9), plan.start());
  EXPECT_EQ(time_at_frequency(plan, 9), 0);
}

TEST_F(Evaluator, SpectrumIsTheStationaryPhaseOfTheChirp) {
  const double v = 0.1, omega = 2 * v * v * v,
               time = newtonian::time_left(newtonian::velocity(0)) - newtonian::time_left(v);
  const Values h = spectrum_at(plan_to({fft_start, omega / 3}), {omega / (2 * pi)}, 0);
  const double chirp_rate = 2 * 96.0 / 5 * newtonian::nu * std::pow(v, 11),
               harmonic = std::sqrt(5 / (4 * pi));
  const auto exact = std::polar(harmonic * v * v * std::sqrt(pi / 2 / chirp_rate),
                                2 * newtonian::phase_at_time(time) - omega * time + pi / 4);
  // Plain stationary phase lacks 92 / 45 nu v^5 = 5e-6, and the amplitude takes two derivatives of
  // the plan's phase, which cost it five of its ten digits.
  EXPECT_LT(std::abs(std::complex(h[0], h[1]) / exact - 1.0), 5e-5);
}

TEST_F(Evaluator, AnyNumberOfAnyPointsStaysInBounds) {
  const Plan plan = plan_to({-unbounded, 0});
  EXPECT_EQ(storage[0].first, 0);
  for (std::size_t count : {0, 1, 7, 8, 9, 255, 256, 257, 700}) {
    Values times, frequencies;
    for (std::size_t i = 0; i < count; ++i) {
      times.push_back(i % 5 == 4 ? 1e300 : 500 - std::pow(1.4, i * 37 % 61));
      frequencies.push_back(i % 5 == 4 ? 1e300 : (i % 5) * std::pow(0.8, i * 37 % 61));
    }
    for (double value : mode_22(plan, times)) EXPECT_LT(std::abs(value), 1);
    for (double value : spectrum_at(plan, frequencies, 0)) EXPECT_TRUE(std::isfinite(value));
  }
}

TEST_F(Evaluator, NonsenseInTheTablesGivesNonsenseNotACrash) {
  for (double nonsense : {0.0, -1e200, std::numeric_limits<double>::quiet_NaN()}) {
    TableStore broken = store;
    for (const RegressionEntry& regression : broken.regressions)
      broken.reals[regression.trend_weights] = nonsense;
    plan_binary(broken.on_host(), equal_masses, {-1e5, 1e-3}, storage[0]);
    const Plan plan = storage[0].view();
    EXPECT_LE(plan.count, max_pieces);
    time_at_frequency(plan, 0.05);
    mode_22(plan, {-1e4, -3, 0, 50});
    spectrum_at(plan, {1e-3, 1e-2, 0.1}, 0);
  }
}

TEST_F(Evaluator, BatchRowsAreSingleCallsOnTheHostAndThroughDeviceCopies) {
  Values frequencies;
  for (int i = 0; i < 300; ++i) frequencies.push_back(1e-3 + 3e-4 * i);
  std::vector<BatchRow> rows(19,
                             {equal_masses, 1, 0, 0.3, 2e-3, 0.05, {1, 1, 1, 1, 1, 1, 1}, 0, 1, 1});
  rows[4].start_frequency = 1e-12;
  rows[9].reference_frequency = 9;
  const Plan plan = plan_to({fft_start, 2e-3});
  const Values single =
      spectrum_at(plan, frequencies, orbital_phase_at(plan, time_at_frequency(plan, 0.05)) + 0.3);

  for (bool through_copies : {false, true}) {
    Values out(rows.size() * single.size());
    std::vector<std::int8_t> statuses(rows.size());
    const Batch batch{rows.data(), 19, frequencies.data(), 300,        true,
                      true,        0,  unbounded,          out.data(), statuses.data()};
    if (through_copies) {
      DeviceBatch<Space>(store, 11).run(Space(), batch);
    } else {
      run_batch_on_host(Space(), 2, store.on_host(), batch);
    }
    for (std::size_t row = 0; row < rows.size(); ++row) {
      EXPECT_EQ(statuses[row], row == 4 ? unserved : row == 9 ? late_reference : served);
      const bool same = std::equal(single.begin(), single.end(), &out[row * single.size()]);
      EXPECT_EQ(same, statuses[row] == served) << row;
    }
  }
}

}  // namespace
}  // namespace nrhj

int main(int argc, char** argv) {
  const Kokkos::ScopeGuard kokkos(
      Kokkos::InitializationSettings().set_num_threads(2).set_disable_warnings(true));
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
