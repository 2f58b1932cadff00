"""LAL's conventions, checked against LAL's own models."""

import lal
import lalsimulation
import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin import errors
from nrhj_plugin.physics.modes import MODES

SOURCE = {"mass1": 40.0, "mass2": 10.0, "chi1z": 0.3, "chi2z": -0.2, "distance": 400.0}
VIEW = {"inclination": 1.0, "phi_ref": 0.7}
STEP = 1 / 4096


def lal_strain(approximant, f_min, source=SOURCE, inclination=1.0, phi_ref=0.7, step=STEP):
    plus, cross = lalsimulation.SimInspiralChooseTDWaveform(
        *(source[name] * lal.MSUN_SI for name in ("mass1", "mass2")),
        *(0, 0, source["chi1z"], 0, 0, source["chi2z"]),
        source["distance"] * 1e6 * lal.PC_SI,
        *(inclination, phi_ref, 0, 0, 0, step, f_min, f_min, lal.CreateDict()),
        lalsimulation.GetApproximantFromString(approximant),
    )
    return plus.data.data - 1j * cross.data.data


def frequency_of(mode, step):
    return -np.angle(mode[1:] / mode[:-1]) / (2 * np.pi * step)


@pytest.mark.parametrize("f_min", [20.0, 30.0], ids=["extension", "native"])
@pytest.mark.parametrize(("inclination", "phi_ref"), [(1.0, 0.7), (2.3, -2.0)])
def test_first_cycles_follow_imrphenomthm(model, f_min, inclination, phi_ref):
    step = 1 / 65536  # our first sample is up to one step after f_min: 0.003 rad
    theirs = lal_strain("IMRPhenomTHM", f_min, SOURCE, inclination, phi_ref, step)
    ours = model.physical(
        **SOURCE,
        inclination=inclination,
        phi_ref=phi_ref,
        f_min=f_min,
        delta_t=step,
        modes=[(2, 2), (2, 1), (3, 3), (4, 4), (5, 5)],
    )
    cycles = slice(int(3 / f_min / step))
    difference = (ours.plus - 1j * ours.cross)[cycles] - theirs[cycles]
    # The two models differ by about 1%. A wrong sign of the (3,3) mode would be 30%.
    assert np.abs(difference).max() < 0.02 * np.abs(theirs[cycles]).max()


def test_mode_phases_at_the_reference_are_blanchets(model):
    modes = model.physical_modes(**SOURCE, f_min=10.0, delta_t=1 / 16384).modes
    expected = dict(zip(MODES, np.pi * np.array([0, 0.5, -0.5, 0, 1, -0.5, 0.5]), strict=True))
    for mode, phase in expected.items():
        # Tails turn the phases by about 0.03 rad; the alternatives are pi / 2 away.
        assert abs(np.angle(modes[mode][0] * np.exp(-1j * phase))) < 0.06, mode


@pytest.mark.parametrize("mode", [(3, 2), (4, 3)])
def test_modes_that_imrphenomthm_lacks_match_spintaylor(model, mode):
    """Projects SpinTaylorT4's first sample, seen from all round, onto one harmonic."""
    cosines, weights = np.polynomial.legendre.leggauss(6)
    azimuths = np.linspace(0, 2 * np.pi, 11, endpoint=False)
    source = SOURCE | {"chi1z": 0.0, "chi2z": 0.0}
    theirs = sum(
        weight
        * azimuths[1]
        * lal_strain("SpinTaylorT4", 12.0, source, angle, np.pi / 2 - azimuth, 1 / 512)[0]
        * np.conj(lal.SpinWeightedSphericalHarmonic(angle, azimuth, -2, *mode))
        for angle, weight in zip(np.arccos(cosines), weights, strict=True)
        for azimuth in azimuths
    )
    ours = model.physical_modes(**source, f_min=12.0, delta_t=1 / 16384, modes=[mode]).modes[mode]
    # SpinTaylorT4 stops at 1.5PN amplitudes, so lacks corrections of about 4 v^2 = 18%.
    assert abs(ours[0] / theirs - 1) < 0.25


def test_polarisations_are_lals_sum_over_the_modes(model):
    strain = model.physical(**SOURCE, **VIEW, f_min=20.0, f_ref=35.0)
    modes = model.physical_modes(**SOURCE, f_min=20.0, f_ref=35.0)
    total = sum(
        modes.modes[ell, m] * lal.SpinWeightedSphericalHarmonic(1.0, np.pi / 2 - 0.7, -2, ell, m)
        for ell, positive in MODES
        for m in (positive, -positive)
    )
    np.testing.assert_array_equal(modes.times, strain.times)
    assert np.abs(strain.plus - 1j * strain.cross - total).max() < 1e-12 * np.abs(total).max()


@pytest.mark.parametrize(("f_min", "f_ref"), [(15.0, 30.0), (30.0, 0.0), (25.0, 150.0), (20, 190)])
def test_start_and_reference_frequencies(model, f_min, f_ref):
    step = 1 / 65536
    result = model.physical_modes(**SOURCE, f_min=f_min, f_ref=f_ref, delta_t=step, modes=[(2, 2)])
    h22 = result.modes[2, 2][result.times < 0]
    frequency = frequency_of(h22, step)
    assert 0 <= frequency[0] / f_min - 1 < 1e-4  # the chirp over one sample
    phase = np.unwrap(np.angle(h22))
    at_reference = np.interp(f_ref or f_min, frequency, (phase[1:] + phase[:-1]) / 2)
    # With f_ref = f_min the first midpoint is up to 1.5 samples late: 0.005 rad.
    assert abs(np.angle(np.exp(1j * at_reference))) < 0.005


def test_a_reference_past_the_peak_is_taken_there_with_one_warning(model, monkeypatch):
    monkeypatch.setattr(errors, "_topics_warned_about", set())
    with pytest.warns(nrhj_plugin.NrhjWarning, match="past this binary's peak") as caught:
        results = [model.physical_modes(mass1=200, mass2=150, f_ref=f) for f in (50, 80)]
    assert len(caught) == 1
    np.testing.assert_array_equal(results[0].modes[3, 3], results[1].modes[3, 3])
    assert abs(np.angle(results[0].modes[2, 2][results[0].times == 0])) < 1e-9


@pytest.mark.parametrize("binary", [(1, 0, 0), (3, 0.6, -0.4), (8, 0.8, 0.8), (8, -0.8, -0.8)])
def test_time_zero_is_the_peak(model, binary):
    result = model.modes(*binary, times=np.arange(-60, 60, 0.1))
    power = sum(abs(mode) ** 2 for mode in result.modes.values())
    # The peak is flat, so the fit's error of 1e-3 in amplitude moves it by up to an M or two.
    assert abs(result.times[power.argmax()]) < 2


def test_scaling_with_mass_and_distance(model):
    light = model.physical(**SOURCE, **VIEW, f_min=20.0)
    doubled = SOURCE | {"mass1": 80.0, "mass2": 20.0, "distance": 1600.0}
    heavy = model.physical(**doubled, **VIEW, f_min=10.0, delta_t=2 * STEP)
    np.testing.assert_array_equal(2 * heavy.plus, light.plus)  # powers of two scale exactly


def test_mode_selection(model):
    whole = model.physical(**SOURCE, **VIEW)
    parts = sum(model.physical(**SOURCE, **VIEW, modes=[mode]).cross for mode in MODES)
    assert np.abs(parts - whole.cross).max() < 1e-14 * np.abs(whole.cross).max()
    assert list(model.modes(2, 0, 0, modes=[(3, -3), (2, 2), (2, -2)]).modes) == [(2, 2), (3, 3)]


def test_the_ringdown_dies_away_at_lals_quasinormal_rate(model):
    binary = (8, 0.8, 0.8)
    remnant, result = model.remnant(*binary), model.modes(*binary)
    h22 = result.modes[2, 2]
    frequency = lal.CreateCOMPLEX16Vector(1)
    lalsimulation.SimIMREOBGenerateQNMFreqV2FromFinalPrec(
        frequency, 8 / 9, 1 / 9, remnant.mass, remnant.spin, 2, 2, 1
    )
    expected = frequency.data[0].conjugate() * lal.MTSUN_SI
    # In the fitted ringdown the fit's error counts; in the tail, only LAL's interpolated table.
    for start, tolerance in ((35, 1e-2), (140, 1e-3)):
        stretch = h22[(result.times >= start) & (result.times < start + 30)]
        measured = 1j * np.log(stretch[1:] / stretch[:-1]).mean() / 0.5
        assert measured == pytest.approx(expected, rel=tolerance)
    assert abs(h22[-1]) < 1e-6 * abs(h22).max()
    assert not model.modes(*binary, times=[result.times[-1] + 1, 1e300]).modes[2, 2].any()


def test_span_describes_the_strain(model):
    source = {name: value for name, value in SOURCE.items() if name != "distance"}
    span, strain = model.span(**source, f_min=15.0), model.physical(**source, f_min=15.0)
    assert 0 <= strain.epoch - span.start < STEP
    assert 0 <= span.end - strain.times[-1] < STEP
    native = model.physical_modes(**source).modes[2, 2]
    assert frequency_of(native, STEP)[0] == pytest.approx(span.native_start_frequency, rel=1e-3)
    around_end = model.spectrum(
        span.end_frequency * np.array([0.999, 1.001]), **source, f_ref=30
    ).plus
    assert around_end[0] != 0 == around_end[1]
