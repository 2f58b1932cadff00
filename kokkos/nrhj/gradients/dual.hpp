// A number that carries its derivatives by q, chi1z and chi2z through the chain rule. With it as
// their `Real`, the first two stages give the derivatives of exactly what they serve.
//
// It is one vector register, so it needs GCC's or Clang's vector types, and stays on the host.
// A function that takes or returns one by value must be inlined: CPU clones pass it differently.
#pragma once

#include "nrhj/detail/elementary.hpp"
#include "nrhj/detail/pack.hpp"

namespace nrhj {

constexpr int direction_count = 3;
static_assert(pack_size == 1 + direction_count);

struct Dual {
  Pack parts;  // the value, then the derivatives

  Dual() = default;
  NRHJ_KERNEL Dual(double constant) : parts{constant, 0, 0, 0} {}
  NRHJ_KERNEL explicit Dual(const Pack& all) : parts(all) {}

  // A value that changes at `rate` in one direction.
  NRHJ_KERNEL Dual(double value, int direction, double rate = 1) : Dual(value) {
    parts[1 + direction] = rate;
  }

  NRHJ_KERNEL double by(int direction) const { return parts[1 + direction]; }

  // This less its value.
  NRHJ_KERNEL Dual change() const { return Dual(Pack{0, parts[1], parts[2], parts[3]}); }
};

NRHJ_KERNEL double value_of(Dual x) { return x.parts[0]; }

NRHJ_KERNEL Dual operator-(Dual a) { return Dual(-a.parts); }
NRHJ_KERNEL Dual operator+(Dual a, Dual b) { return Dual(a.parts + b.parts); }
NRHJ_KERNEL Dual operator-(Dual a, Dual b) { return Dual(a.parts - b.parts); }
NRHJ_KERNEL Dual operator*(double a, Dual b) { return Dual(a * b.parts); }
NRHJ_KERNEL Dual operator*(Dual a, double b) { return b * a; }
NRHJ_KERNEL Dual operator*(Dual a, Dual b) { return value_of(a) * b + value_of(b) * a.change(); }
NRHJ_KERNEL Dual operator/(Dual a, double b) { return Dual(a.parts / b); }
NRHJ_KERNEL Dual operator/(Dual a, Dual b) {
  return (a - value_of(a) / value_of(b) * b.change()) / value_of(b);
}

NRHJ_KERNEL Dual& operator+=(Dual& a, Dual b) { return a = a + b; }
NRHJ_KERNEL Dual& operator-=(Dual& a, Dual b) { return a = a - b; }
template <class Factor>
NRHJ_KERNEL Dual& operator*=(Dual& a, Factor b) {
  return a = a * b;
}

NRHJ_KERNEL bool operator<(Dual a, Dual b) { return value_of(a) < value_of(b); }
NRHJ_KERNEL bool operator>(Dual a, Dual b) { return value_of(a) > value_of(b); }
NRHJ_KERNEL bool operator<=(Dual a, Dual b) { return value_of(a) <= value_of(b); }
NRHJ_KERNEL bool operator>=(Dual a, Dual b) { return value_of(a) >= value_of(b); }

NRHJ_KERNEL Dual chain(double value, double slope, Dual x) { return value + slope * x.change(); }

NRHJ_KERNEL Dual pow(Dual x, double exponent) {
  const double power = pow(value_of(x), exponent);
  return chain(power, exponent * power / value_of(x), x);
}
NRHJ_KERNEL Dual sqrt(Dual x) {
  const double root = sqrt(value_of(x));
  return chain(root, 0.5 / root, x);
}
NRHJ_KERNEL Dual cbrt(Dual x) {
  const double root = cbrt(value_of(x));
  return chain(root, root / (3 * value_of(x)), x);
}
NRHJ_KERNEL Dual log(Dual x) { return chain(log(value_of(x)), 1 / value_of(x), x); }
NRHJ_KERNEL Dual cos(Dual x) { return chain(cos(value_of(x)), -sin(value_of(x)), x); }
NRHJ_KERNEL Dual sin(Dual x) { return chain(sin(value_of(x)), cos(value_of(x)), x); }
NRHJ_KERNEL Dual atan2(Dual y, Dual x) {
  const double re = value_of(x), im = value_of(y);
  return chain(atan2(im, re), 1 / (re * re + im * im), re * y - im * x);
}
NRHJ_KERNEL Dual exponential(Dual x) {
  const double value = exponential(value_of(x));
  return chain(value, value, x);
}
NRHJ_KERNEL ComplexOf<Dual> unit_phasor(Dual angle) {
  const Complex value = unit_phasor(value_of(angle));
  return {chain(value.re, -value.im, angle), chain(value.im, value.re, angle)};
}

}  // namespace nrhj
