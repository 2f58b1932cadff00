import csv

import numpy as np
import pytest

from nrhj_plugin.physics import pn_dynamics
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES, mode_name
from nrhj_plugin.physics.pn_amplitudes import AMPLITUDES
from nrhj_plugin.training.conditioning import post_newtonian_amplitudes
from nrhj_plugin.training.pn_table import post_newtonian_table

BINARY = Binary(3.3, 0.7, -0.4)
FORMULAS = {
    "energy": pn_dynamics.binding_energy,
    "angular_momentum": pn_dynamics.angular_momentum,
    "flux": pn_dynamics.energy_flux,
} | {f"h{mode_name(mode)}": AMPLITUDES[mode] for mode in MODES}


def arguments(v, binary=BINARY):
    return v, np.log(v), binary.nu, binary.delta, binary.s, binary.sigma


@pytest.mark.parametrize("name", FORMULAS)
def test_formulas_match_the_published_table(nrhj_data, name):
    # At v = 0.8 the highest orders weigh as much as the lowest, so no term can hide in rounding.
    values = dict(zip(("v", "log_v", "nu", "delta", "s", "sigma"), arguments(0.8), strict=True))
    with (nrhj_data / "pn" / "terms.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["quantity"] == name]
    expected = sum(
        complex(float(row["re"]), float(row["im"]))
        * np.prod([value ** int(row[symbol]) for symbol, value in values.items()])
        for row in rows
        if int(row["v"]) <= 18  # the table's flux goes on to 4.5PN
    )
    assert FORMULAS[name](*values.values()) == pytest.approx(expected, rel=1e-12)


def test_test_mass_limit_is_a_circular_orbit_of_schwarzschild():
    binary, v = Binary(1e9, 0, 0), 0.1
    exact = (1 - 2 * v**2) / np.sqrt(1 - 3 * v**2) - 1
    # The first omitted order is 45927 / 512 v^10.
    assert pn_dynamics.binding_energy(*arguments(v, binary)) / binary.nu == pytest.approx(
        exact, 2e-8
    )


def test_the_table_is_the_formulas():
    v, step = np.array([0.1, 0.3, 0.5]), 1e-5
    series = post_newtonian_table().series(BINARY)
    np.testing.assert_allclose(series.amplitudes(v), post_newtonian_amplitudes(BINARY, v), 1e-12)
    for value, slope, formula in (
        (series.energy, series.energy_slope, pn_dynamics.binding_energy),
        (series.angular_momentum, series.angular_momentum_slope, pn_dynamics.angular_momentum),
    ):
        np.testing.assert_allclose(value(v), formula(*arguments(v)), 1e-12)
        # A central difference is good to (step / v)^2.
        np.testing.assert_allclose(slope(v), (value(v + step) - value(v - step)) / (2 * step), 1e-7)
    balance = -(v**3) * series.energy_slope(v) / pn_dynamics.energy_flux(*arguments(v))
    np.testing.assert_allclose(series.phase_slope(v), balance, 1e-12)
