"""The envelope in band is summed in time. Here it meets Fourier transforms of erring waveforms."""

import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin import DomainError, InputError
from nrhj_plugin.analysis import band_error
from nrhj_plugin.analysis.band_error import error_in_band
from nrhj_plugin.analysis.mismatch import weighted_overlaps
from nrhj_plugin.analysis.noise import DESIGN_NOISE, noise_curve
from nrhj_plugin.physics.binary import Binary, component_masses
from nrhj_plugin.physics.constants import SOLAR_MASS_SECONDS
from nrhj_plugin.support.steps import smooth_step
from nrhj_plugin.surrogate.backends.numpy.planner import plan_of
from nrhj_plugin.surrogate.extras.envelope import WaveformError

BINARY = Binary(3.0, 0.4, -0.2)
NOISE = noise_curve(DESIGN_NOISE)
SMALL = 0.1


@pytest.fixture(scope="module")
def model():
    return nrhj_plugin.load()


@pytest.fixture(scope="module")
def factor(model):
    """From the mean flat mismatch that the bands stand for, to `mismatch_90`."""
    result = model.modes(*BINARY, error_envelope=True)
    squares, power = (np.sum(np.abs([*x.modes.values()]) ** 2) for x in (result.error, result))
    return result.error.mismatch_90 / (squares / power / 2)


def source(total_mass):
    return component_masses(total_mass, BINARY.q) | {"chi1z": BINARY.chi1z, "chi2z": BINARY.chi2z}


def mismatch_of_draws(model, numbers, aligned, total_mass, inclination):
    """The mean over those numbers of a draw, from spectra. `aligned` frees the time and phase."""
    frequencies = np.geomspace(20, 2000, 3000)
    weights = np.sqrt(np.gradient(frequencies) / NOISE(frequencies))

    def turn(draw):
        """What the reference at 20 Hz does to the (2,2) mode. It must not undo a draw's phase."""
        turned = model.physical_modes(**source(total_mass), f_min=30, f_ref=20, error_draw=draw)
        time = turned.times[0] / total_mass / SOLAR_MASS_SECONDS
        return turned.modes[2, 2][0] / model.modes(*BINARY, time, error_draw=draw).modes[2, 2][0]

    def spectra(draw):
        view = {"inclination": inclination, "phi_ref": np.angle(turn(draw) / turn(None)) / 2}
        by_m = model.spectrum_by_m(frequencies, **source(total_mass), **view, error_draw=draw)
        return np.array([[*by_m.plus.values()], [*by_m.cross.values()]]) * weights

    h, units = spectra(None), np.eye(model.error_draw_size)[numbers]
    changes = np.array([(spectra(SMALL * unit) - h).ravel() / SMALL for unit in units]).view(float)
    if aligned:
        free = np.array([h, 1j * frequencies * h, 1j * np.arange(1, 6)[:, None] * h])
        basis = np.linalg.qr(free.reshape(3, -1).view(float).T)[0]
        changes -= changes @ basis @ basis.T
    return np.sum(changes**2) / np.sum(np.abs(h) ** 2) / 2


@pytest.mark.parametrize("total_mass", [80, 200])
def test_it_is_the_mean_mismatch_of_errors_with_its_correlation(model, factor, total_mass):
    times, unit = np.arange(-2500, 120, 0.5), total_mass * SOLAR_MASS_SECONDS
    contents = model._evaluator.contents
    error = WaveformError(contents.error, BINARY, plan_of(contents.surrogate, BINARY))
    window = smooth_step(times, -2500, -2200) * smooth_step(-times, -120, -100)

    def mode(at):
        return model.modes(*BINARY, at, modes=[(2, 2)]).modes[2, 2][None]

    def weight(cycles):
        return (cycles >= 20 * unit) * 1e-46 / NOISE(cycles / unit)

    # Independent Gaussians of this width, whose squares sum to 1, have a correlation length ln 5.
    distances = (np.arcsinh((times - 3) / 14) - np.arange(-9, 6)[:, None]) / np.log(5)
    bumps = np.exp(-(distances**2))
    bumps /= np.linalg.norm(bumps, axis=0)
    phase, amplitude = error.sizes(times)[:2]
    mean = sum(
        weighted_overlaps(times, mode(times) * np.exp(change), mode, [2], window, weight).mismatch()
        for change in (*(2j * phase * bumps), *(amplitude * bumps))
    )
    found = error_in_band(model, NOISE, **source(total_mass), modes=[(2, 2)])
    # Stationary phase is only roughly right at the merger.
    assert found.mismatch_90 == pytest.approx(factor * mean, rel=0.15)
    assert found.critical_snr == pytest.approx((2 * found.mismatch_90) ** -0.5)


@pytest.mark.parametrize(("total_mass", "inclination"), [(60, 0.0), (60, 1.2), (200, 1.2)])
def test_the_modes_count_as_they_are_seen(model, factor, monkeypatch, total_mass, inclination):
    """With no correlation the alignment takes up nothing, and the draws give the same mean."""
    monkeypatch.setattr(band_error, "_CORRELATION_LENGTH", 2e-3)
    monkeypatch.setattr(band_error, "_ONE_NUMBER_90", 0)
    arguments = source(total_mass) | {"inclination": inclination}
    mean = mismatch_of_draws(
        model, np.arange(model.error_draw_size) != 5, False, total_mass, inclination
    )
    found = error_in_band(model, NOISE, **arguments).mismatch_90
    # At the merger, a draw in a higher mode turns at the plan's carrier, not with the (2,2) mode.
    assert found == pytest.approx(factor * mean, rel=0.2)


def test_a_light_binary_has_the_error_of_the_extension(model, monkeypatch):
    arguments = source(12) | {"inclination": 1.0}
    whole = error_in_band(model, NOISE, **arguments).mismatch_90
    monkeypatch.setattr(band_error, "_ONE_NUMBER_90", 0)
    extension = whole - error_in_band(model, NOISE, **arguments).mismatch_90
    # A draw levels off a little.
    assert extension == pytest.approx(2.706 * mismatch_of_draws(model, [5], True, 12, 1.0), 0.05)
    assert whole > 3 * model.modes(*BINARY, [0.0], error_envelope=True).error.mismatch_90


def test_the_order_of_the_bodies_and_the_side_of_the_orbit_do_not_matter(model):
    one = error_in_band(model, NOISE, mass1=40, mass2=10, chi1z=0.5, inclination=1)
    other = error_in_band(model, NOISE, mass1=10, mass2=40, chi2z=0.5, inclination=np.pi - 1)
    assert other == pytest.approx(one)


def test_the_flavours_agree_within_the_native_span(model):
    flavours = model, nrhj_plugin.load("AdA")
    one, other = (error_in_band(each, NOISE, **source(150)) for each in flavours)
    assert other == pytest.approx(one, rel=0.01)
    with pytest.raises(DomainError, match="native span starts at"):
        error_in_band(flavours[1], NOISE, **source(20))


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"noise": DESIGN_NOISE}, InputError, "noise is 'aLIGO.*', but must be a NoiseCurve"),
        ({"mass2": 0.5}, DomainError, "the mass ratio is 60, above the limit"),
        ({"inclination": np.nan}, InputError, "inclination is nan"),
        ({"f_min": 0}, InputError, "f_min is 0, but must be positive"),
        ({"f_max": 10}, InputError, "f_max is 10 Hz, but must be above f_min at 20 Hz"),
        ({"f_max": np.ones(2)}, InputError, "f_max is array.*, but must be a real number"),
        ({"mass1": 900, "mass2": 900}, DomainError, "peaks at 6.* Hz, below the band from 20 Hz"),
        ({"modes": [(3, 3)]}, DomainError, "these modes of the binary are zero"),
        ({"mass2": 30, "modes": [(3, 3)], "inclination": 1}, DomainError, "are zero"),
    ],
)
def test_bad_input_is_refused(model, changes, error, message):
    with pytest.raises(error, match=message):
        error_in_band(model, **{"noise": NOISE, "mass1": 30, "mass2": 20} | changes)
