"""What holds all over the served box. test_invariance.py has the frequency and the back ends."""

import itertools

import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin.surrogate.constants import INSPIRAL_BLEND

pytestmark = pytest.mark.filterwarnings("ignore::nrhj_plugin.NrhjWarning", "error::RuntimeWarning")

CORNERS = list(itertools.product((1, 20), (-0.99, 0.99), (-0.99, 0.99)))
RANDOM = np.random.default_rng(8).uniform((1, -0.99, -0.99), (20, 0.99, 0.99), (12, 3)).tolist()
HERTZ = np.geomspace(8, 1500, 60)


@pytest.fixture(params=["AA", "AdA"])
def model(request, backend):
    return nrhj_plugin.load(request.param, backend=backend)


def sources(model):
    """NumPy is slow, so it gets the corners and two more."""
    angles = np.random.default_rng(9)
    for q, chi1z, chi2z in CORNERS + RANDOM[: 2 if model.backend == "numpy" else None]:
        yield {
            "mass1": 8.0 * q,
            "mass2": 8.0,
            "chi1z": chi1z,
            "chi2z": chi2z,
            "inclination": angles.uniform(0, np.pi),
            "phi_ref": angles.uniform(0, 2 * np.pi),
            "f_min": 60 / (1 + q) if model.flavor == "AA" else 0.0,
        }


def both_domains(model, source, slower=1):
    strain = model.physical(**source, delta_t=slower / 512)
    spectrum = model.spectrum(HERTZ / slower, **source)
    return np.array([strain.plus, strain.cross]), np.array([spectrum.plus, spectrum.cross]) / slower


def assert_same(found, expected, tolerance, source):
    for one, other in zip(found, expected, strict=True):
        assert np.abs(one - other).max() < tolerance * np.abs(other).max(), source


def test_everything_is_finite_and_of_a_physical_size(model):
    compiled = model.backend == "kokkos"
    for source in sources(model):
        strain = model.physical(
            **source, delta_t=1 / 512, dynamics=True, error_envelope=True, error_draw=3
        )
        orbit, error = strain.dynamics, strain.error
        for values in (
            *both_domains(model, source),
            *([model.spectrum_batch(HERTZ, **source, gradients=True)] if compiled else []),
            *(strain.plus, strain.cross, *error.modes.values(), error.clock),
            *(orbit.energy, orbit.angular_momentum, orbit.omega, *vars(orbit.error).values()),
        ):
            assert np.isfinite(values).all(), source
        binary = source["mass1"] / source["mass2"], source["chi1z"], source["chi2z"]
        remnant, nu = model.remnant(*binary), binary[0] / (1 + binary[0]) ** 2
        assert 0.88 < remnant.mass < 1  # Two extremal spins radiate 11.4%.
        assert abs(remnant.spin) < 1
        # The (2,2) peak is about 1.5 nu, from equal masses to the test-mass limit.
        assert 1.2 < np.abs(model.modes(*binary, np.arange(-40, 20)).modes[2, 2]).max() / nu < 1.8


def test_exchange_is_half_a_turn(model):
    for source in sources(model):
        swapped = source | {"phi_ref": source["phi_ref"] + np.pi}
        for one, other in (("mass1", "mass2"), ("chi1z", "chi2z")):
            swapped[one], swapped[other] = source[other], source[one]
        # At equal mass the regression is at the mirror point, where its sums round differently.
        assert_same(both_domains(model, swapped), both_domains(model, source), 1e-7, source)


def test_strain_scales_with_mass_over_distance(model):
    for source, factor in zip(sources(model), itertools.cycle([2**-20, 2**4, 2**24])):
        scaled = source | {name: factor * source[name] for name in ("mass1", "mass2")}
        scaled |= {"distance": 7 * factor, "f_min": source["f_min"] / factor}
        found = [7 * values for values in both_domains(model, scaled, factor)]
        # A power of two scales without rounding; the 7 costs an ulp or two.
        assert_same(found, both_domains(model, source), 1e-14, source)


def largest_step(values_at, start, end):
    """Zoom in on the roughest place: a smooth function's sixth difference fades, a step's stays."""
    for count in (600, 60, 60):
        places = np.linspace(start, end, count)
        values = np.array([values_at(place) for place in places])
        sixth = np.remainder(np.diff(values, 6, axis=0) + np.pi, 2 * np.pi) - np.pi  # for phases
        roughest = np.abs(sixth).max(axis=1).argmax()
        start, end = places[roughest], places[roughest + 6]
    return np.abs(sixth).max() / 10  # the largest binomial coefficient of order 5


def along_a_line(flavor, spins):
    """Squared amplitudes and the (2,2) phase, from equal masses (0) to q = 20 and `spins` (1)."""
    model = nrhj_plugin.load(flavor, backend="kokkos")
    times = np.array([-900, -200, -12, 0, 8, 40, 130] + [-8000] * (flavor == "AA"))

    def values_at(share):
        modes = model.modes(20**share, *np.multiply(spins, share), times).modes
        powers = np.abs(np.ravel(list(modes.values())) / modes[2, 2][3]) ** 2
        return np.append(powers, np.angle(modes[2, 2][times < 100]))

    return values_at


@pytest.mark.usefixtures("kokkos")
@pytest.mark.parametrize("flavor", ["AA", "AdA"])
@pytest.mark.parametrize("spins", list(itertools.product((-0.99, 0.99), repeat=2)))
def test_no_mode_jumps_on_the_way_through_equal_mass_to_a_corner(flavor, spins):
    # The phase reaches 500, and its sixth difference is not quite zero where it is smooth.
    assert largest_step(along_a_line(flavor, spins), -0.1, 1) < 1e-6


@pytest.mark.usefixtures("kokkos")
def test_a_small_jump_would_be_found():
    smooth = along_a_line("AA", (0.99, 0.99))
    found = largest_step(lambda share: smooth(share) + 1e-4 * (share > 0.437), -0.1, 1)
    assert found == pytest.approx(1e-4, rel=0.01)


def test_rounding_does_not_choose_the_orbital_frequency_at_a_joint(model):
    times = INSPIRAL_BLEND.start + np.array([0, 1e-8])
    for binary in CORNERS + RANDOM:
        result = model.modes(*binary, times, dynamics=True, error_envelope=True)
        at, after = result.dynamics.omega
        assert at == pytest.approx(after, rel=1e-9)  # it grows by about 1% in each M
        at, after = result.error.clock
        assert at == pytest.approx(after, rel=1e-8)  # the error may grow ten times as fast
