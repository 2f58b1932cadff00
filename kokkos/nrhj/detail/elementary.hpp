// Elementary functions without branches or calls, so that loops over them vectorise.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

#include "nrhj/detail/config.hpp"

namespace nrhj {

// What depends on a binary is written over a type `Real`: double, or the Dual of
// gradients/dual.hpp, which has its own overloads of the functions here.
using Kokkos::atan2, Kokkos::cbrt, Kokkos::cos, Kokkos::log, Kokkos::pow, Kokkos::sin, Kokkos::sqrt;

NRHJ_KERNEL double value_of(double x) { return x; }

// f(x), from the function's value and slope at the value of x.
NRHJ_KERNEL double chain(double value, double, double) { return value; }

// A value that changes at `rate` in one direction, if `Real` carries derivatives.
template <class Real>
NRHJ_KERNEL Real variable(double value, [[maybe_unused]] int direction,
                          [[maybe_unused]] double rate = 1) {
  if constexpr (std::is_same_v<Real, double>) {
    return value;
  } else {
    return Real(value, direction, rate);
  }
}

template <class Real>
struct ComplexOf {
  Real re, im;
};
using Complex = ComplexOf<double>;

template <class Real>
NRHJ_KERNEL ComplexOf<Real> complex(Real re, Real im) {
  return {re, im};
}
template <class A, class B>
NRHJ_KERNEL auto operator+(ComplexOf<A> a, ComplexOf<B> b) {
  return complex(a.re + b.re, a.im + b.im);
}
template <class A, class B>
NRHJ_KERNEL auto operator-(ComplexOf<A> a, ComplexOf<B> b) {
  return complex(a.re - b.re, a.im - b.im);
}
template <class A, class B>
NRHJ_KERNEL auto operator*(A a, ComplexOf<B> b) {
  return complex(a * b.re, a * b.im);
}
template <class A, class B>
NRHJ_KERNEL auto operator*(ComplexOf<A> a, ComplexOf<B> b) {
  return complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}
template <class Real>
NRHJ_KERNEL ComplexOf<Real> conj(ComplexOf<Real> a) {
  return {a.re, -a.im};
}
NRHJ_KERNEL Complex times_i(Complex a) { return {-a.im, a.re}; }

template <class Number>
NRHJ_KERNEL Number lesser(Number a, Number b) {
  return a < b ? a : b;
}
template <class Number>
NRHJ_KERNEL Number greater(Number a, Number b) {
  return a > b ? a : b;
}
NRHJ_KERNEL Index divided_up(Index count, Index size) { return (count + size - 1) / size; }
template <class Real>
NRHJ_KERNEL Real clamp(Real x, double low, double high) {
  return lesser<Real>(greater<Real>(x, low), high);
}

template <class Real>
NRHJ_KERNEL Real integer_power(Real x, int exponent) {
  Real result = 1;
  for (int remaining = exponent < 0 ? -exponent : exponent; remaining > 0; --remaining) result *= x;
  return exponent < 0 ? 1 / result : result;
}

// The same by repeated squaring, for an exponent that the compiler knows.
template <int exponent>
NRHJ_KERNEL double fixed_power(double x) {
  if constexpr (exponent == 0) {
    return 1;
  } else {
    return (exponent % 2 ? x : 1) * fixed_power<exponent / 2>(x * x);
  }
}

NRHJ_KERNEL constexpr double factorial(int n) {
  double result = 1;
  NRHJ_UNROLL
  for (int k = 2; k <= n; ++k) result *= k;
  return result;
}

namespace detail {

// Adding this leaves no bits for a fraction, which rounds to the nearest whole number.
constexpr double rounder = 6755399441055744.0;  // 1.5 * 2^52

// The sum over k of y^k / (order + step k)!, up to the order `last`.
template <int order, int step, int last>
NRHJ_KERNEL double taylor_sum(double y) {
  constexpr double coefficient = 1 / factorial(order);
  if constexpr (order + step > last) {
    return coefficient;
  } else {
    return coefficient + y * taylor_sum<order + step, step, last>(y);
  }
}

}  // namespace detail

// exp(i angle), as accurate as the angle's own rounding allows.
NRHJ_KERNEL Complex unit_phasor(double angle) {
  constexpr double pi_high = 3.14159265160560607910;  // pi's first 30 bits
  constexpr double pi_low = 1.98418715936108e-9;
  const double half_turns = (angle * (1 / pi) + detail::rounder) - detail::rounder;
  const double odd = half_turns - 2 * ((half_turns / 2 + detail::rounder) - detail::rounder);
  const double sign = 1 - 2 * odd * odd;
  const double rest = (angle - half_turns * pi_high) - half_turns * pi_low;
  return {sign * detail::taylor_sum<0, 2, 20>(-rest * rest),
          sign * rest * detail::taylor_sum<1, 2, 19>(-rest * rest)};
}

// exp(x) for x up to 700. Below -200 it stays at exp(-200), clear of slow subnormal numbers.
NRHJ_KERNEL double exponential(double x) {
  constexpr double ln2_high = 0.693147180369123816490;  // ln 2's first 32 bits
  constexpr double ln2_low = 1.90821492927058770002e-10;
  x = greater(x, -200.0);
  const double biased = x * 1.4426950408889634 + (detail::rounder + 1023);
  const double doublings = biased - (detail::rounder + 1023);
  const double rest = (x - doublings * ln2_high) - doublings * ln2_low;
  // The low bits of `biased` are the exponent field of 2^doublings.
  std::uint64_t bits;
  memcpy(&bits, &biased, sizeof bits);
  bits <<= 52;
  double power_of_two;
  memcpy(&power_of_two, &bits, sizeof bits);
  return power_of_two * detail::taylor_sum<0, 1, 13>(rest);
}

// 0 before `start` and 1 after `end`, with three continuous derivatives.
struct SmoothStep {
  double start, end;

  NRHJ_KERNEL double operator()(double x) const {
    const double s = progress(x);
    return s * s * s * s * (35 + s * (-84 + s * (70 - 20 * s)));
  }

  // The rate of change at a fixed x, when the two ends move at the rates in `motion`.
  NRHJ_KERNEL double change(double x, const SmoothStep& motion) const {
    const double s = progress(x), bump = s * (1 - s);
    return -140 / (end - start) * bump * bump * bump * (motion.start * (1 - s) + motion.end * s);
  }

 private:
  NRHJ_KERNEL double progress(double x) const {
    return clamp((x - start) * (1 / (end - start)), 0, 1);
  }
};

}  // namespace nrhj
