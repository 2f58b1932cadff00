"""The detector network against bilby's, which has its own geometry."""

import pickle

import bilby
import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin.analysis.network import Network, Sky
from nrhj_plugin.errors import InputError

SKY = Sky(ra=1.3, dec=-0.6, psi=0.4, gps_time=1126259462.0)
GRID = np.arange(20.0, 30.0)
FLAT = np.full(len(GRID), 1e-46)


def test_strain_and_snr_are_bilbys():
    detectors = bilby.gw.detector.InterferometerList(["H1", "L1", "V1"])
    detectors.set_strain_data_from_zero_noise(1024, 2, start_time=SKY.gps_time)
    grid = detectors.frequency_array
    psds = {
        each.name: np.where(each.frequency_mask, each.power_spectral_density_array, np.inf)
        for each in detectors
    }
    network = pickle.loads(pickle.dumps(Network(grid, psds)))
    h = nrhj_plugin.load().spectrum(grid, mass1=40, mass2=20, inclination=1.0, f_min=20)
    place = {"ra": SKY.ra, "dec": SKY.dec, "psi": SKY.psi, "geocent_time": SKY.gps_time}
    theirs = [
        each.get_detector_response({"plus": h.plus, "cross": h.cross}, place) for each in detectors
    ]
    ours = network.project(h.plus, h.cross, SKY)

    # The two tables of sites and arms differ in their seventh digits.
    assert network.snr(ours - theirs) < 1e-5 * network.snr(ours)
    powers = [each.optimal_snr_squared(h) for each, h in zip(detectors, theirs, strict=True)]
    assert network.snr(theirs) == pytest.approx(np.sqrt(sum(powers).real), rel=1e-12)


def test_an_uneven_grid_integrates_a_power_law():
    grid = np.geomspace(10, 1000, 4000)
    network = Network(grid, {"H1": lambda f: f**2})
    # 4 times the integral of 1 / f^2. The whole steps at the ends add half a step, 6e-4.
    assert network.snr([np.ones(len(grid))]) ** 2 == pytest.approx(4 * 0.099, rel=1e-3)


def test_leading_axes_are_kept():
    network = Network(GRID, {"H1": FLAT, "K1": FLAT})
    plus, cross = np.random.default_rng(0).normal(size=(2, 5, len(GRID)))
    each = [network.snr(network.project(*pair, SKY)) for pair in zip(plus, cross, strict=True)]
    assert network.snr(network.project(plus, cross, SKY)) == pytest.approx(each)


@pytest.mark.parametrize(
    ("frequencies", "psds", "message"),
    [
        (GRID, {"LIGO": FLAT}, "'LIGO', but must be one of .*H1"),
        (GRID, ["H1"], "must map detectors to PSDs"),
        (GRID, {}, "must map detectors to PSDs"),
        (GRID, {"H1": FLAT[1:]}, "PSD of H1 has 9 entries, but there are 10"),
        (GRID, {"H1": 0 * FLAT}, "PSD of H1 is 0 at 20 Hz"),
        (GRID, {"H1": np.nan * FLAT}, "PSD of H1 is nan at 20 Hz"),
        (GRID, {"H1": np.inf * FLAT}, "infinite at every frequency"),
        (GRID[::-1], {"H1": FLAT}, r"frequencies\[1\] is 28, but must be above 29"),
        (GRID - 25, {"H1": FLAT}, "-5 Hz, but must be 0 or more"),
        ([20], {"H1": [1]}, "2 or more"),
    ],
)
def test_a_bad_network_is_refused(frequencies, psds, message):
    with pytest.raises(InputError, match=message):
        Network(frequencies, psds)


def test_bad_skies_and_strains_are_refused():
    with pytest.raises(InputError, match="dec is 45, but must be in radians"):
        Sky(0, 45, 0, 1e9)
    with pytest.raises(InputError, match="gps_time is 1e"):
        Sky(0, 0, 0, 1e10)
    with pytest.raises(InputError, match=r"strain has shape \(10,\), but it must end in \(2, 10\)"):
        Network(GRID, {"H1": FLAT, "L1": FLAT}).snr(FLAT)


def test_a_band_dropped_from_the_grid_is_refused_but_a_change_of_step_is_not():
    even = np.arange(20, 100, 0.25)
    with pytest.raises(InputError, match="jump from 55 to 65 Hz"):
        Network(even[(even <= 55) | (even >= 65)], {"H1": np.ones_like})
    bands = np.append(even, np.arange(100, 201, 1.0))
    # The two ends have half a step more than the span.
    assert Network(bands, {"H1": np.ones_like}).weights.sum() == 4 * (180 + (0.25 + 1) / 2)


def test_an_asd_is_not_taken_for_a_psd():
    with pytest.raises(InputError, match="the PSD of H1 falls only to 4e-24, as an ASD does"):
        Network([20, 21], {"H1": [5e-24, 4e-24]})
