"""What must not change a sample: the labels of the bodies, the grid, the start and the back end."""

import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin.physics.modes import MODES

pytestmark = pytest.mark.filterwarnings("ignore::nrhj_plugin.NrhjWarning")

SOURCE = {"mass1": 40.0, "mass2": 10.0, "chi1z": 0.3, "chi2z": -0.2, "inclination": 1.0}
CORNERS = [(q, one, two) for q in (1, 20) for one in (-0.99, 0.99) for two in (-0.99, 0.99)]
SERVED = (
    CORNERS
    + np.random.default_rng(5).uniform((1, -0.99, -0.99), (10, 0.99, 0.99), (24, 3)).tolist()
)


@pytest.fixture(params=["AA", "AdA"])
def flavor(request):
    return request.param


@pytest.mark.parametrize("binary", [(4, 0.6, 0.2), (1.37, -0.5, 0.7), (1, 0.6, -0.3)])
def test_exchange_gives_minus_one_to_the_m(backend, flavor, binary):
    model = nrhj_plugin.load(flavor, backend=backend)
    q, chi1z, chi2z = binary
    one, other = model.modes(*binary), model.modes(1 / q, chi2z, chi1z)
    for ell, m in MODES:
        # 1 / (1 / q) can be an ulp from q, which the regression's large weights turn into 1e-9.
        assert np.abs(other.modes[ell, m] - (-1) ** m * one.modes[ell, m]).max() < 1e-8
    assert np.abs(one.modes[2, 1]).max() > 1e-3


def test_exchange_of_masses_is_half_a_turn(model):
    one = model.physical(**SOURCE, phi_ref=0.7, f_min=15)
    swapped = {"mass1": 10.0, "mass2": 40.0, "chi1z": -0.2, "chi2z": 0.3}
    other = model.physical(**SOURCE | swapped, phi_ref=0.7 + np.pi, f_min=15)
    assert np.abs(one.plus - other.plus).max() < 1e-12 * np.abs(one.plus).max()


@pytest.mark.parametrize("spin", [0.0, 0.37, -0.99])
def test_odd_m_is_exactly_zero_at_equal_mass_and_spin(backend, flavor, spin):
    model = nrhj_plugin.load(flavor, backend=backend)
    times = np.arange(-2e4 if flavor == "AA" else -2000, 200)
    for (_, m), mode in model.modes(1, spin, spin, times=times).modes.items():
        assert mode.any() == (m % 2 == 0)


def test_the_waveform_is_continuous_across_equal_mass(model):
    times = np.arange(-8000.0, 100)
    below, above = (model.modes(q, 0.6, -0.3, times=times).modes for q in (1 - 1e-7, 1 + 1e-7))
    for mode in MODES:
        assert np.abs(below[mode] - above[mode]).max() < 1e-5  # the slope by q is under 50


def test_samples_do_not_depend_on_the_grid(model):
    fine = np.arange(-9000, 300, 0.25)
    reference = model.modes(4, 0.6, 0.2, times=fine).modes
    shuffled = np.random.default_rng(0).integers(len(fine), size=999)
    for choice in (slice(None, None, 7), slice(30001, None), shuffled, [36000], []):
        for mode, values in model.modes(4, 0.6, 0.2, times=fine[choice]).modes.items():
            np.testing.assert_array_equal(values, reference[mode][choice])


def test_strain_does_not_depend_on_step_start_or_hybridize(model):
    reference = model.physical(**SOURCE, f_min=8, f_ref=40, delta_t=1 / 8192)
    for f_min, hybridize, step in [
        (12, "auto", 1 / 8192),
        (20, True, 1 / 2048),
        (30, "auto", 3 / 8192),
        (30, False, 1 / 4096),
        (0, True, 1 / 4096),
    ]:
        strain = model.physical(**SOURCE, f_min=f_min, f_ref=40, hybridize=hybridize, delta_t=step)
        shared = np.searchsorted(reference.times, strain.times)
        np.testing.assert_array_equal(strain.times, reference.times[shared])
        np.testing.assert_array_equal(strain.plus, reference.plus[shared])
        np.testing.assert_array_equal(strain.cross, reference.cross[shared])


@pytest.mark.usefixtures("kokkos")
def test_the_back_ends_agree(flavor):
    models = [nrhj_plugin.load(flavor, backend=name) for name in ("numpy", "kokkos")]
    frequencies = np.arange(0, 1500, 0.7)
    for q, chi1z, chi2z in SERVED:
        source = {"mass1": 60 * q / (1 + q), "mass2": 60 / (1 + q), "chi1z": chi1z, "chi2z": chi2z}
        source |= {"inclination": 2.0, "phi_ref": 0.4, "f_min": 12 if flavor == "AA" else 0}
        for quantity in (
            lambda model: np.array(list(model.modes(q, chi1z, chi2z).modes.values())),  # noqa: B023
            lambda model: model.physical(**source).cross,  # noqa: B023
            lambda model: model.spectrum(frequencies, **source).plus,  # noqa: B023
        ):
            ours, theirs = map(quantity, models)
            # The order of the regression's sums moves the phase by about 1e-9.
            assert np.abs(ours - theirs).max() < 1e-7 * np.abs(ours).max(), (q, chi1z, chi2z)


@pytest.mark.usefixtures("kokkos")
def test_threads_do_not_change_a_sample():
    try:
        threaded = nrhj_plugin.load(backend="kokkos", threads=2)
    except nrhj_plugin.BackendError as error:
        pytest.skip(str(error))
    serial, frequencies = nrhj_plugin.load(backend="kokkos"), np.arange(10, 900, 0.1)
    np.testing.assert_array_equal(
        threaded.physical(**SOURCE, f_min=10).plus, serial.physical(**SOURCE, f_min=10).plus
    )
    np.testing.assert_array_equal(
        threaded.spectrum(frequencies, **SOURCE).plus, serial.spectrum(frequencies, **SOURCE).plus
    )


@pytest.mark.parametrize("binary", SERVED)
def test_the_frequency_rises_to_the_peak_all_over_the_served_box(binary):
    times = np.concatenate([-np.geomspace(3e4, 200, 4000), np.arange(-199.0, 1)])
    model = nrhj_plugin.load()
    before, after = (model.modes(*binary, times=times + dt).modes for dt in (-0.05, 0.05))
    assert all(np.isfinite(mode).all() for mode in before.values())
    assert (np.diff(np.angle(before[2, 2] / after[2, 2])) > 0).all()
