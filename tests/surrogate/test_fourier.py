import pickle

import numpy as np
import pytest
from scipy.optimize import brentq
from spectrum_checks import (
    CORNERS,
    Comparison,
    served_binaries,
    step_in_frequency,
    step_in_parameters,
)

import nrhj_plugin
from nrhj_plugin.physics.binary import Binary, component_masses
from nrhj_plugin.physics.constants import SOLAR_MASS_SECONDS
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.surrogate.backends.numpy.planner import plan_of

pytestmark = pytest.mark.filterwarnings("ignore::nrhj_plugin.NrhjWarning")

BINARY = {"mass1": 40.0, "mass2": 10.0, "chi1z": 0.3, "chi2z": -0.2}
SOURCE = BINARY | {"inclination": 1.0}
FREQUENCIES = np.append(0, np.geomspace(10, 8000, 300))
# This loses half a unit of log-likelihood at a signal-to-noise ratio of 220.
MISMATCH = 1e-5
OPTIONS = [
    {},
    {"mass1": 6.0, "f_ref": 25.0, "error_draw": 1},
    {"f_min": 0, "f_max": 700},
    {"modes": [(2, 1), (3, 2), (4, -3)]},
]


def agree(found, expected, share=1e-12):
    """To rounding, by default."""
    assert np.abs(np.subtract(found, expected)).max() <= share * np.abs(expected).max()


# The corners whose chirp is slowest and whose ringdown is longest, and two ordinary binaries.
@pytest.mark.parametrize("binary", [CORNERS[4], CORNERS[7], (1, -0.8, -0.8), (3.1, 0.4, -0.6)])
def test_the_spectrum_and_its_modes_are_the_transforms_of_those_in_time(model, binary):
    comparison = Comparison(model, binary, lightest=40)
    by_mass = comparison.strain(inclination=1.3, phi_ref=0.7)
    assert max(by_mass) > 1300
    assert max(by_mass.values()) < MISMATCH
    # At q = 20 the weak (3,2) mode misses that by a little: see docs/accuracy.md.
    assert comparison.modes().max() < MISMATCH * (2 if binary == CORNERS[4] else 1)


@pytest.mark.usefixtures("kokkos")
def test_so_is_that_of_a_light_binary_and_of_a_draw_from_the_error():
    comparison = Comparison(nrhj_plugin.load(), Binary(1.5, 0.3, -0.2), lightest=5, error_draw=3)
    for mass, mismatch in comparison.strain(inclination=0.4, phi_ref=0).items():
        assert mismatch < MISMATCH / (10 if mass < 1000 else 1)


@pytest.mark.parametrize(("total_mass", "limit"), [(1000, 1e-5), (1500, 1e-3), (2000, 1e-3)])
def test_a_band_in_the_far_tail_does_not_alias(model, total_mass, limit):
    """Beyond 1200 solar masses this band has under 1e-6 of the power."""
    source = component_masses(total_mass, 1) | {"chi1z": -0.8, "chi2z": -0.8, "f_ref": 1}
    strain = model.physical(**source, f_min=0.4, delta_t=1 / 2048)
    frequencies = np.fft.rfftfreq(len(strain.plus), strain.delta_t)
    rise = np.sin(np.pi / 2 * (2 - 2 * strain.times / strain.epoch).clip(0, 1)) ** 8
    exact = np.fft.rfft(rise * strain.plus) * np.exp(-2j * np.pi * frequencies * strain.epoch)
    band = frequencies >= 20
    found = model.spectrum(frequencies[band], **source).plus / strain.delta_t
    assert np.sum(abs(found - exact[band]) ** 2) / 2 < limit * np.sum(abs(exact[band]) ** 2)


@pytest.mark.parametrize(
    ("binary", "frequency"), [((8, -0.8, -0.8), 32.085786), ((10, -0.99, -0.99), 30.898523)]
)
def test_no_step_where_two_pieces_of_the_early_part_join(model, binary, frequency):
    source = component_masses(60, binary[0]) | {"chi1z": binary[1], "chi2z": binary[2]}
    below, above = model.spectrum(frequency + np.array([-1e-6, 1e-6]), **source, f_ref=20).plus
    # The phase turns by 3e-6 between the two.
    assert abs(above / below - 1) < 1e-5


@pytest.mark.parametrize("binary", [CORNERS[3], CORNERS[4], *served_binaries(4, seed=14)])
@pytest.mark.usefixtures("kokkos")
def test_a_search_finds_no_step_in_frequency_or_in_a_parameter(binary):
    model, other = nrhj_plugin.load(), np.add(binary, np.subtract((4, 0, 0), binary) / 5)
    assert step_in_frequency(model, binary, lowest=0.004) < 1e-5
    assert step_in_parameters(model, (*binary, 0.012), (*other, 0.014), count=500) < 1e-4


def test_nor_where_the_reference_passes_from_one_piece_to_the_next(model):
    """Unbridged, the phase of this binary's (2,2) mode would step by over 1e-3."""
    source = component_masses(60, 10) | {"chi1z": 0.99, "chi2z": 0.99}
    plan = plan_of(model._evaluator.contents.surrogate, Binary(10, 0.99, 0.99))
    joins = plan.breaks * 60 * SOLAR_MASS_SECONDS
    joins = joins[(joins > -0.2) & (joins < -1e-3)]
    assert len(joins) > 5
    for join in joins:

        def after(f_min, join=join):
            return model.span(**source, f_min=f_min).start - join

        # A time that jumped over the join would have no such pair of frequencies.
        below, above = (brentq(lambda f, t=t: after(f) - t, 20, 400) for t in (-1e-9, 1e-9))
        modes = model.spectrum_modes_batch([50.0], **source, f_ref=[below, above])[:, 0, 0]
        assert abs(after(above) - after(below) - 2e-9) < 1e-10
        assert abs(modes[1] / modes[0] - 1) < 1e-5


def test_nor_on_the_numpy_back_end():
    assert step_in_frequency(nrhj_plugin.load(backend="numpy"), CORNERS[4], lowest=0.005) < 1e-5


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_the_modes_sum_to_the_spectrum_with_lals_harmonics(model, options):
    lal = pytest.importorskip("lal")
    modes = model.spectrum_modes(FREQUENCIES, **BINARY | options).modes
    total = model.spectrum(FREQUENCIES, **SOURCE | options, phi_ref=0.3)

    def harmonic(ell, m):
        return lal.SpinWeightedSphericalHarmonic(1.0, np.pi / 2 - 0.3, -2, ell, m)

    both = [(ell, sign * m) for ell, m in modes for sign in (1, -1)]
    right = sum(modes[ell, m] * np.conj(harmonic(ell, m)) for ell, m in both)
    left = sum((-1) ** ell * modes[ell, m] * harmonic(ell, -m) for ell, m in both)
    agree([(right + left) / 2, (right - left) / 2j], [total.plus, total.cross])


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_each_term_by_m_is_the_spectrum_of_its_modes(model, options):
    source = SOURCE | {"f_ref": 20.0} | options
    terms, modes = model.spectrum_by_m(FREQUENCIES, **source), source.pop("modes", MODES)
    assert list(terms.plus) == list(terms.cross) == sorted({abs(m) for _, m in modes})
    for m in terms.plus:
        chosen = [mode for mode in modes if abs(mode[1]) == m]
        own = model.spectrum(FREQUENCIES, **source, modes=chosen)
        # Each choice of modes has its own plan, whose phase of 1e4 radians rounds differently.
        agree([terms.plus[m], terms.cross[m]], [own.plus, own.cross], 1e-11)


def test_a_term_by_m_turns_with_the_phase_but_for_its_counter_rotating_part(model):
    first, turned = (model.spectrum_by_m(FREQUENCIES, **SOURCE, phi_ref=phi) for phi in (0, 0.8))
    for m, term in first.plus.items():
        agree(turned.plus[m], term * np.exp(0.8j * m), 3e-3)


def test_the_modes_list_positive_m_and_keep_their_partners_when_pickled(model):
    modes = model.spectrum_modes(FREQUENCIES, **BINARY, modes=[(3, -3), (2, 2)]).modes
    assert list(modes) == [(2, 2), (3, 3)]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(modes))[3, -3], modes[3, -3])
    with pytest.raises(KeyError):
        modes[4, -4]


def test_a_batch_of_modes_has_the_rows_and_gradients_of_single_calls(model):
    options = {"mass2": 20.0, "chi1z": 0.4, "modes": [(2, 2), (4, 3)], "gradients": ["chi2z", "q"]}
    batch = model.spectrum_modes_batch(FREQUENCIES, mass1=[50, 12], **options)
    for rows, mass1 in zip(batch, [50, 12], strict=True):
        single = model.spectrum_modes(FREQUENCIES, mass1=mass1, **options)
        for lines, modes in zip(rows, [single.modes, *single.gradients.values()], strict=True):
            # The plan with derivatives rounds its sums differently.
            agree(lines, [modes[2, 2], modes[4, 3], modes[2, -2], modes[4, -3]], 1e-8)
    with pytest.raises(nrhj_plugin.InputError, match="gradients is 'inclination'"):
        model.spectrum_modes(FREQUENCIES, **BINARY, gradients="inclination")


@pytest.mark.parametrize("f_min", [None, 0])
def test_the_gradients_of_the_modes_match_differences(model, f_min):
    def call(q=0.4, chi1z=0.3, chi2z=0.7, by=False):
        source = component_masses(60, q) | {"chi1z": chi1z, "chi2z": chi2z, "f_ref": 30}
        return model.spectrum_modes_batch(FREQUENCIES, **source, f_min=f_min, gradients=by)[0]

    found = dict(zip(("q", "chi1z", "chi2z"), call(by=True)[1:], strict=True))
    for name, value in {"q": 0.4, "chi1z": 0.3, "chi2z": 0.7}.items():
        difference = (call(**{name: value + 1e-6}) - call(**{name: value - 1e-6})) / 2e-6
        # The fits round at 1e-10, which a difference of 1e-6 turns into this.
        agree(found[name], difference, 1e-4)


def test_a_value_does_not_depend_on_the_other_frequencies(model):
    grid = np.arange(8, 2000, 0.25)
    reference = model.spectrum(grid, **SOURCE, f_ref=30).plus
    shuffled = np.random.default_rng(0).integers(len(grid), size=500)
    for choice in (slice(None, None, 64), slice(300, 400), shuffled, [77], []):
        values = model.spectrum(grid[choice], **SOURCE, f_ref=30).plus
        assert np.abs(values - reference[choice]).max(initial=0) < 1e-12 * np.abs(reference).max()


def test_the_band_and_the_default_reference(model):
    grid = np.arange(0, 512, 0.5)
    banded = model.spectrum(grid, **SOURCE, f_min=20, f_max=300)
    np.testing.assert_array_equal(banded.plus != 0, (grid >= 20) & (grid <= 300))
    assert model.spectrum(grid, **SOURCE, f_min=20, f_max=0).plus[-1] != 0
    with pytest.raises(nrhj_plugin.InputError, match="f_max is 10 Hz, below f_min at 20 Hz"):
        model.spectrum(grid, **SOURCE, f_min=20, f_max=10)
    for same in ({"f_ref": 20.0}, {}):
        listed = model.spectrum(grid[40:601], **SOURCE, **same)
        np.testing.assert_allclose(listed.cross, banded.cross[40:601], rtol=1e-10)


@pytest.mark.parametrize(("flavor", "hybridize"), [("AA", False), ("AdA", "auto")])
def test_without_the_extension_each_mode_rises_at_its_native_start(backend, flavor, hybridize):
    model, whole = nrhj_plugin.load(flavor, backend=backend), nrhj_plugin.load(backend=backend)
    start = model.span(mass1=40, mass2=10, chi1z=0.3, chi2z=-0.2).native_start_frequency
    for ell, m in MODES:
        frequencies = m / 2 * start * np.array([0.999, 1.025, 1.051])
        options = SOURCE | {"modes": [(ell, m)], "f_ref": 40}
        tapered = model.spectrum(frequencies, **options, f_min=0, hybridize=hybridize).plus
        ratios = tapered / whole.spectrum(frequencies, **options).plus
        np.testing.assert_allclose(ratios, [0, 0.5, 1], atol=0.01)  # the flavours differ by less


def test_the_extras_cover_the_band(model):
    result = model.spectrum([20.0, 300.0], **SOURCE, dynamics=True, error_envelope=True)
    assert result.dynamics.omega[0] / np.pi == pytest.approx(20 * 2 / 5, rel=0.03)  # one node
    assert result.error.times[0] == result.dynamics.times[0] < 0 < result.error.times[-1]
    assert (result.dynamics.error.energy > 0).all()
