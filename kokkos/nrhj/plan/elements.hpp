// Chebyshev series on a row of elements. See format/elements.py.
#pragma once

#include "nrhj/detail/elementary.hpp"
#include "nrhj/detail/pack.hpp"
#include "nrhj/model/tables.hpp"

namespace nrhj {

// The interval of `count` that x lies in; the first and last stand for everything beyond them.
template <class Real>
NRHJ_KERNEL int find_interval(const Real* edges, int count, double x) {
  int low = 0, high = count - 1;
  while (low < high) {
    const int middle = (low + high + 1) / 2;
    if (x >= value_of(edges[middle])) {
      low = middle;
    } else {
      high = middle - 1;
    }
  }
  return low;
}

// The variables of one segment for one binary, `width` of them side by side.
template <int width, class Real>
class Segment {
 public:
  NRHJ_KERNEL Segment(const Tables& tables, const ElementsEntry& elements, const Real* coefficients)
      : count_(elements.count),
        edges_(tables.reals + elements.edges),
        first_rows_(tables.integers + elements.first_rows),
        rows_(coefficients + elements.target) {}

  // At `count` rising points. Beyond the elements, the variables keep their values at the ends.
  template <int count>
  NRHJ_KERNEL void evaluate(const Real* at, Real (*__restrict values)[width]) const {
    Place places[count];
    for (int n = 0, element = find_interval(edges_, count_, value_of(at[0])); n < count; ++n) {
      while (element + 1 < count_ && at[n] >= edges_[element + 1]) ++element;
      places[n] = locate(clamp(at[n], edges_[0], edges_[count_]), element);
    }
    for (int n = 0; n < count; ++n) {
      RowSum<width, Real> sum;
      Real previous = places[n].x, current = 1;
      for (int row = places[n].first_row; row < places[n].end_row; ++row) {
        sum.add(current, rows_ + row * width);
        const Real next = 2 * places[n].x * current - previous;
        previous = current;
        current = next;
      }
      sum.store(values[n]);
    }
  }

  struct Derivatives {
    Real value, first, second;
  };

  NRHJ_KERNEL Derivatives derivatives(int column, Real at) const {
    const Place place = locate(at, find_interval(edges_, count_, value_of(at)));
    const Real x = place.x;
    Derivatives sum{0, 0, 0}, previous{x, 1, 0}, current{1, 0, 0};
    for (int row = place.first_row; row < place.end_row; ++row) {
      const Real coefficient = rows_[row * width + column];
      sum.value += coefficient * current.value;
      sum.first += coefficient * current.first;
      sum.second += coefficient * current.second;
      const Derivatives next{2 * x * current.value - previous.value,
                             2 * (current.value + x * current.first) - previous.first,
                             2 * (2 * current.first + x * current.second) - previous.second};
      previous = current;
      current = next;
    }
    return {sum.value, sum.first / place.half_width,
            sum.second / (place.half_width * place.half_width)};
  }

 private:
  struct Place {
    int first_row, end_row;
    Real x;
    double half_width;
  };

  NRHJ_KERNEL Place locate(Real at, int element) const {
    const double half_width = (edges_[element + 1] - edges_[element]) / 2;
    return {first_rows_[element], first_rows_[element + 1], (at - edges_[element]) / half_width - 1,
            half_width};
  }

  int count_;
  const double* edges_;
  const int* first_rows_;
  const Real* rows_;
};

}  // namespace nrhj
