// Copying a tabulated Surrogate from Python into tables. Its classes checked every shape.
#pragma once

#include "convert.hpp"
#include "nrhj/model/table_store.hpp"

namespace nrhj::python {
namespace detail {

template <class Value = double>
std::vector<Value> to_vector(py::handle object) {
  const auto array = object.cast<NumpyArray<Value>>();
  return {array.data(), array.data() + array.size()};
}

// Real and imaginary parts in turn.
inline std::vector<double> complex_to_vector(py::handle object) {
  const auto array = object.cast<Complexes>();
  const double* parts = reinterpret_cast<const double*>(array.data());
  return {parts, parts + 2 * array.size()};
}

template <class Value>
SplineEntry<Value> read_spline(TableStore& store, py::handle spline, Pool<Value>& pool) {
  const auto values = spline.attr("values").cast<NumpyArray<Value>>();
  const std::vector<double> starts = to_vector(spline.attr("starts"));
  const std::vector<double> steps = to_vector(spline.attr("steps"));
  SplineEntry<Value> entry{values.data(), {}, static_cast<int>(values.shape(3)), 0, {}, {}};
  for (int axis = 0; axis < 3; ++axis) {
    entry.knots[axis] = static_cast<int>(values.shape(axis));
    entry.starts[axis] = starts[axis];
    entry.steps[axis] = steps[axis];
  }
  return store.add_spline(entry, pool);
}

// `offset` is where the functions of the fit's spline start among the components.
inline Variable read_variable(py::handle fit, int offset, int column) {
  return {column, offset + fit.attr("first").cast<int>(), fit.attr("rank").cast<int>(),
          fit.attr("parity").cast<int>(), to_vector(fit.attr("basis"))};
}

// The sum of fits of one output, whose components follow each other.
inline Variable read_sum(const py::tuple& fits, int offset, int slot) {
  Variable sum = read_variable(fits[0], offset, slot);
  for (std::size_t k = 1; k < fits.size(); ++k) {
    for (double entry : to_vector(fits[k].attr("basis"))) sum.basis.push_back(entry);
  }
  sum.rank = static_cast<int>(sum.basis.size());
  return sum;
}

inline void read_modes(py::handle fits, int offset, int column, std::vector<Variable>& variables) {
  for (py::handle fit : fits) variables.push_back(read_variable(fit, offset, column++));
}

// A segment's modes, beside any other `variables`.
inline ElementsEntry read_segment(TableStore& store, py::handle segment, int width,
                                  std::vector<Variable> variables = {}) {
  read_modes(segment.attr("modes"), store.layout.amplitudes.first, 0, variables);
  const py::object elements = segment.attr("elements");
  return store.add_segment(to_vector(elements.attr("edges")),
                           to_vector<int>(elements.attr("orders")), width, variables);
}

inline void read_fits(TableStore& store, py::handle surrogate) {
  Tables& layout = store.layout;
  const py::object action = surrogate.attr("action"), remnant = surrogate.attr("remnant");
  layout.phasing = read_spline(store, surrogate.attr("clock").attr("spline"), store.phasing);
  layout.amplitudes = read_spline(store, action.attr("x").attr("spline"), store.amplitudes);
  const int phasing = layout.phasing.first, amplitudes = layout.amplitudes.first;

  store.add_slots(read_sum(remnant.attr("radiated_energy"), phasing, radiated_energy_slot));
  store.add_slots(read_sum(remnant.attr("spin"), phasing, remnant_spin_slot));
  store.add_slots(read_variable(action.attr("extension_terms"), phasing, extension_terms_slot));
  std::vector<Variable> inspiral{read_variable(surrogate.attr("clock"), phasing, time_column)};
  if (layout.use_ratios) {
    store.add_slots(read_variable(action.attr("ratio_logits"), amplitudes, ratio_logits_slot));
    inspiral.push_back(read_variable(action.attr("x"), amplitudes, x_column));
    read_modes(action.attr("ratios"), amplitudes, row_width, inspiral);
  }
  layout.inspiral = read_segment(store, surrogate.attr("inspiral"), inspiral_row_width, inspiral);
  layout.plunge = read_segment(store, surrogate.attr("plunge"), row_width);
  layout.ringdown = read_segment(store, surrogate.attr("ringdown"), row_width);
}

inline void read_post_newtonian(TableStore& store, py::handle action) {
  const std::vector<int> decay_powers = to_vector<int>(action.attr("decay_powers"));
  std::copy_n(decay_powers.begin(), mode_count, store.layout.decay_powers);

  const py::object table = action.attr("post_newtonian");
  const std::vector<int> powers = to_vector<int>(table.attr("powers"));
  const std::vector<double> coefficients = complex_to_vector(table.attr("coefficients"));
  for (std::size_t row = 0; row < coefficients.size() / 2; ++row) {
    const int* p = &powers[7 * row];
    store.pn_terms.push_back({p[0],
                              p[1],
                              p[2],
                              {p[3], p[4], p[5], p[6]},
                              coefficients[2 * row],
                              coefficients[2 * row + 1]});
  }
}

}  // namespace detail

inline TableStore read_surrogate(py::handle surrogate, bool use_ratios,
                                 const Reals& node_integrals) {
  require(node_integrals.size() == node_count * node_count, "the plan's degree has changed");
  TableStore store;
  Tables& layout = store.layout;
  const py::object action = surrogate.attr("action");
  layout.use_ratios = use_ratios;
  layout.start_phase =
      (use_ratios ? action.attr("anchor_phase") : surrogate.attr("direct_start_phase"))
          .cast<double>();
  layout.node_integrals = store.add(detail::to_vector(node_integrals));

  layout.damping_start = surrogate.attr("damping_start").cast<double>();
  detail::read_fits(store, surrogate);
  detail::read_post_newtonian(store, action);

  const py::object quasinormal = surrogate.attr("quasinormal");
  layout.quasinormal_orders = static_cast<int>(py::len(quasinormal.attr("frequencies")));
  layout.quasinormal_frequencies =
      store.add(detail::complex_to_vector(quasinormal.attr("frequencies")));
  layout.quasinormal_mixing = store.add(detail::complex_to_vector(quasinormal.attr("mixing")));
  return store;
}

}  // namespace nrhj::python
