import numpy as np
import pytest
from model_checks import fourier_mismatch

import nrhj_plugin
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES

SOURCE = {"mass1": 40.0, "mass2": 10.0, "chi1z": 0.3, "chi2z": -0.2, "inclination": 1.0}


@pytest.mark.parametrize(
    ("binary", "total_mass"),
    [((8, -0.8, -0.8), 40), ((8, 0.8, 0.8), 80), ((1.5, 0, 0), 30), ((7.5, -0.8, -0.2), 300)],
)
def test_the_spectrum_is_the_transform_of_the_strain(model, binary, total_mass):
    assert fourier_mismatch(model, Binary(*binary), total_mass) < 1e-6


@pytest.mark.parametrize("mode", MODES)
def test_each_mode_is_complete_from_the_lowest_frequency(model, mode):
    # Alone, a weak mode no longer hides behind the (2,2) one. A gap would give 0.1.
    assert fourier_mismatch(model, Binary(4, 0.3, -0.2), 50, modes=[mode]) < 1e-4


def test_a_draw_from_the_error_transforms_too(model):
    assert fourier_mismatch(model, Binary(4, 0.3, -0.2), 50, error_draw=3) < 1e-6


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
