import tracemalloc

import numpy as np
import pytest
from model_checks import energy_figures, extension_figures, first_law_figures, random_binaries

import nrhj_plugin
from nrhj_plugin.physics import pn_dynamics
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.constants import SOLAR_MASS_SECONDS
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.training.conditioning import post_newtonian_amplitudes

BINARIES = [Binary(1.5, 0.5, 0.3), Binary(8, 0.8, 0.8), Binary(8, -0.8, -0.8), Binary(2, 0.7, -0.7)]


def seam_of(model, binary):
    return model.span(mass1=binary.q, mass2=1, chi1z=binary.chi1z, chi2z=binary.chi2z).start / (
        (1 + binary.q) * SOLAR_MASS_SECONDS
    )


@pytest.mark.parametrize("binary", BINARIES)
def test_everything_is_continuous_at_the_seam(model, binary):
    times = seam_of(model, binary) + np.array([-1 - 1e-6, -1e-6, 1e-6, 1 + 1e-6])
    result = model.modes(*binary, times=times, dynamics=True)
    orbit = result.dynamics
    # Each moves by under 1e-7 of itself in the 2e-6 M between the two samples.
    for values in (orbit.phase, orbit.omega, orbit.angular_momentum, orbit.energy):
        assert values[1] == pytest.approx(values[2], rel=1e-7)
    for mode in result.modes.values():
        assert abs(mode[1] - mode[2]) < 1e-6 * abs(mode[2])
    chirp_before, _, chirp_after = np.diff(orbit.omega)
    assert chirp_before == pytest.approx(chirp_after, rel=2e-3)  # it rises by 1e-3 in an M
    assert orbit.phase[2] == pytest.approx(-18 * 2 * np.pi)


@pytest.mark.parametrize("binary", BINARIES)
def test_far_back_the_waveform_is_post_newtonian(model, binary):
    times = -1e9 + np.array([-1e3, 0, 1e3])
    result = model.modes(*binary, times=times, dynamics=True)
    orbit = result.dynamics
    v = np.cbrt(orbit.omega[1:2])
    for mode, expected in zip(MODES, post_newtonian_amplitudes(binary, v), strict=True):
        amplitude = result.modes[mode][1] * np.exp(1j * mode[1] * orbit.phase[1])
        # At v = 0.06 a fifth of the anchor's, a departure of 10% has decayed by at least 5^2.
        assert amplitude == pytest.approx(expected[0], rel=4e-3)
    flux = pn_dynamics.energy_flux(v, np.log(v), binary.nu, binary.delta, binary.s, binary.sigma)
    # The fitted terms are down by 5^9, and the difference has rounding of about 1e-8.
    assert (orbit.energy[0] - orbit.energy[2]) / 2e3 == pytest.approx(flux[0], rel=1e-6, abs=0)


def test_the_extension_follows_seobnr():
    pytest.importorskip("pyseobnr")
    for binary in BINARIES[:2]:
        figures = extension_figures(nrhj_plugin.load(), binary, masses=(20,))
        assert figures["phase, to the same frequency"] < 0.3 < figures["  with bare 4PN, likewise"]
        assert figures["mismatch at 20 solar masses"] < 4e-3  # its own error at (8, 0.8, 0.8)


def test_the_first_law_holds(model):
    figures = [first_law_figures(model, binary) for binary in random_binaries(12, seed=1)]
    assert np.median([each["native span"] for each in figures]) < 1.5e-4  # the paper's level
    assert max(each["extension"] for each in figures) < 1e-8


@pytest.mark.parametrize("binary", BINARIES)
def test_the_dynamics_are_those_of_the_strain(model, binary):
    times = np.arange(-9000, -30, 0.5)
    result = model.modes(*binary, times=times, dynamics=True)
    orbit, phase = result.dynamics, -np.unwrap(np.angle(result.modes[2, 2])) / 2
    assert np.ptp(phase - orbit.phase) < 1e-9
    # Central differences over 1 M are good to 1e-4 at the last time.
    np.testing.assert_allclose(np.gradient(phase, times)[1:-1], orbit.omega[1:-1], 1e-4)
    early = (times < -500) & (abs(times - seam_of(model, binary)) > 1)
    slopes = np.gradient(orbit.energy) / np.gradient(orbit.angular_momentum)
    residual = np.abs(1 - orbit.omega / slopes)
    # The slopes jump by up to 1e-4 at the edge of an element, and a difference straddles that.
    errors = np.sort(abs(residual - orbit.first_law_residual)[early][1:])
    assert errors[-5] < 2e-5
    assert errors[-1] < 1e-4


def test_energy_against_angular_momentum_matches_a_real_run(nrhj_data):
    figures = energy_figures(nrhj_plugin.load(), nrhj_data / "nr" / "test" / "SXS_BBH_2325.npz")
    # A flux error of 1e-3 over a third of E; in the plunge, the first law itself is off by 1e-2.
    assert figures["median |dE / E|"] < 3e-4
    assert figures["largest"] < 1e-2


def test_physical_dynamics_are_in_seconds_from_the_reference(model):
    strain = model.physical(mass1=30, mass2=20, f_min=12, f_ref=30, dynamics=True)
    orbit = strain.dynamics
    np.testing.assert_array_equal(orbit.times, strain.times[: len(orbit.times)])
    assert orbit.omega[0] / np.pi == pytest.approx(12, rel=1e-4)  # the chirp over one sample
    assert np.interp(30 * np.pi, orbit.omega, orbit.phase) == pytest.approx(0, abs=1e-5)


def test_a_long_waveform_needs_little_more_memory_than_its_samples(model):
    f_min = 5 if model.backend == "kokkos" else 9
    tracemalloc.start()
    strain = model.physical(mass1=5, mass2=5, f_min=f_min)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    newtonian = 5 / 256 * (10 * 0.25**0.6 * 4.9255e-6) ** (-5 / 3) * (np.pi * f_min) ** (-8 / 3)
    assert -strain.epoch == pytest.approx(newtonian, rel=0.04)  # the 1PN term is 3% at 9 Hz
    assert np.isfinite(strain.plus).all()
    assert peak < 1.5 * (strain.plus.nbytes + strain.cross.nbytes)
