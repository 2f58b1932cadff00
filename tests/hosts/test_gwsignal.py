"""The generator through gwsignal's own functions."""

import pickle

import lal
import lalsimulation
import numpy as np
import pytest
from astropy import units as u
from lalsimulation import gwsignal
from pycbc.waveform import get_fd_waveform, get_td_waveform

import nrhj_plugin
from nrhj_plugin import DomainError, InputError
from nrhj_plugin.hosts.bilby import WaveformGenerator
from nrhj_plugin.hosts.gwsignal import NRHJSur3dq8, NRHJSur3dq8_AdA

# A change of units rounds the mass to 1e-16, which some hundred radians of phase multiply.
ROUNDING = 1e-10
BASE = {
    "mass1": 40 * u.solMass,
    "mass2": 10 * u.solMass,
    "spin1z": 0.3 * u.one,
    "spin2z": -0.2 * u.one,
    "distance": 400 * u.Mpc,
    "inclination": 1 * u.rad,
    "phi_ref": 0.7 * u.rad,
    "f22_start": 20 * u.Hz,
    "deltaT": u.s / 4096,
    "deltaF": 0.25 * u.Hz,
}


def td(generator=NRHJSur3dq8, **changes):
    return gwsignal.GenerateTDWaveform({**BASE, "condition": 0, **changes}, generator())


def fd(**changes):
    return gwsignal.GenerateFDWaveform({**BASE, "condition": 1, **changes}, NRHJSur3dq8())


def modes(**changes):
    return gwsignal.GenerateTDModes(BASE | changes, NRHJSur3dq8())


def fd_modes(**changes):
    return gwsignal.GenerateFDModes(BASE | changes, NRHJSur3dq8())


def test_the_three_hosts_agree(injection, difference):
    source = {"approximant": "NRHJSur3dq8", "mass1": 40, "mass2": 10, "spin1z": 0.3, "spin2z": -0.2}
    source |= {"distance": 400, "inclination": 1, "coa_phase": 0.7, "f_lower": 20, "f_ref": 50}
    in_pycbc = get_fd_waveform(**source, delta_f=0.25, f_final=2048, long_asc_nodes=0)
    generator = WaveformGenerator(
        4, 4096, waveform_arguments={"waveform_approximant": "NRHJSur3dq8"}
    )
    in_bilby = generator.frequency_domain_strain(injection).values()
    for first, *others in zip(in_pycbc, in_bilby, fd(f22_ref=50 * u.Hz), strict=True):
        assert max(difference(other, first) for other in others) < ROUNDING
    in_pycbc = get_td_waveform(**source, delta_t=1 / 4096, long_asc_nodes=0.4)
    for first, other in zip(in_pycbc, td(f22_ref=50 * u.Hz, longAscNodes=0.4 * u.rad), strict=True):
        assert difference(other, first) < ROUNDING
        assert (other.t0.value, other.dt.value) == (first.start_time, first.delta_t)


def test_the_modes_sum_to_the_polarisations(difference):
    """github.com/oshaughn/research-projects-RIT/pull/175: they differed by a sign."""
    found = modes()
    for summed, direct in zip(found(1 * u.rad, (np.pi / 2 - 0.7) * u.rad), td(), strict=True):
        assert difference(summed, direct) < ROUNDING
    assert np.array_equal(found["time_array"], found[4, -3].times)


def test_the_modes_in_frequency_sum_to_the_polarisations(difference):
    found = fd_modes()
    for summed, direct in zip(found(1 * u.rad, (np.pi / 2 - 0.7) * u.rad), fd(), strict=True):
        assert difference(summed.value[-len(direct) :], direct) < ROUNDING
    assert np.array_equal(found["frequency_array"], found[4, -3].frequencies.value)
    assert found[4, -3].epoch == direct.epoch


def test_the_modes_in_frequency_are_laid_out_as_imrphenomxhms(difference):
    masses, spins = (40 * lal.MSUN_SI, 10 * lal.MSUN_SI), (0, 0, 0.3, 0, 0, -0.2)
    theirs = lalsimulation.SimInspiralChooseFDModes(
        *masses, *spins, 0.25, 20, 1024, 20, 0, 4e8 * lal.PC_SI, 1, None, lalsimulation.IMRPhenomXHM
    )
    ours = fd_modes(f_max=1024 * u.Hz)
    assert np.array_equal(ours["frequency_array"], theirs.fdata.data)
    near_reference = np.abs(theirs.fdata.data) < 23
    for mode in ((2, 2), (2, -2), (2, 1), (2, -1), (3, 3), (3, -3), (4, 4), (4, -4)):
        expected = lalsimulation.SphHarmFrequencySeriesGetMode(theirs, *mode).data.data
        # The two models' phases are up to 0.5 rad apart here. A wrong sign would leave 2.
        assert difference(ours[mode].value[near_reference], expected[near_reference]) < 0.6


@pytest.mark.parametrize(("domain", "axis"), [(modes, "time_array"), (fd_modes, "frequency_array")])
def test_modes_are_chosen_by_list_or_by_degree(domain, axis):
    assert set(domain(ModeArray=[[3, -3]])) == {(3, 3), (3, -3), axis}
    assert set(domain(ModeArrayJframe=[[4, 4]])) == {(4, 4), (4, -4), axis}
    assert set(domain(lmax=2)) == {(2, 2), (2, -2), (2, 1), (2, -1), axis}


def test_the_defaults_are_gwsignals(difference):
    defaults = gwsignal.core.parameter_conventions.default_dict
    stated = {name: defaults[name] for name in ("f22_start", "f22_ref", "distance")}
    left_out = {name: BASE[name] for name in BASE if name not in (*stated, "deltaF")}
    found = gwsignal.GenerateFDWaveform(left_out | {"condition": 1}, NRHJSur3dq8())
    assert difference(found.hp, fd(**stated, deltaF=u.Hz / 16).hp) < ROUNDING


def test_settings_of_other_models_methods_are_ignored():
    others = {"lmax_nyquist": 2, "postadiabatic": False, "rtol_ode": 1e-11, "NumRelData": ""}
    assert np.array_equal(td(**others).hp.value, td().hp.value)


def test_the_in_plane_spin_of_a_rounded_pi_is_dropped(difference):
    tilted = td(spin2x=0.2 * np.sin(3.14), spin2z=0.2 * np.cos(3.14))
    # The spin's last bit differs. Keeping only its z part would change the waveform by 1e-5.
    assert difference(tilted.hp, td().hp) < 1e-8
    with pytest.raises(InputError, match="spin2x is"):
        td(spin2x=0.2 * np.sin(3.13), spin2z=0.2 * np.cos(3.13))


def test_any_units_give_one_waveform(difference):
    in_si = {name: value.si for name, value in BASE.items()}
    in_si |= {"inclination": BASE["inclination"].to(u.deg), "spin1z": 0.3, "lambda1": -0.0}
    assert difference(td(**in_si).hp, td().hp) < ROUNDING


def test_the_spectrum_has_its_peak_at_the_end_of_its_span():
    plus, _ = fd(f_max=300 * u.Hz)
    assert (plus.df.value, plus.f0.value, len(plus)) == (0.25, 0, 2049)
    assert plus.epoch.value == pytest.approx(-4, abs=1e-10)  # astropy keeps it as a Julian date.
    assert list(np.flatnonzero(plus.value)[[0, -1]]) == [80, 1200]


def test_conditioning_leaves_the_signal_whole_from_f22_start(difference):
    for tapered, bare in zip(td(condition=1), td(), strict=True):
        assert difference(tapered[-len(bare) :], bare) < ROUNDING
        assert tapered.value[0] == 0
    # The (2,2) mode alone is complete from f22_start. Without the taper it is off by a half there.
    plus = td(condition=1, ModeArray=[(2, 2)]).hp
    padded = np.roll(np.pad(plus.value, (0, 2**15 - len(plus))), round(plus.t0.value * 4096))
    transform = np.fft.rfft(padded)[::2] / 4096
    assert difference(transform[80:], fd(ModeArray=[(2, 2)]).hp[80:]) < 0.02


@pytest.mark.parametrize("start", [0, 45])
def test_conditioning_stays_in_the_native_span(start, binary, difference):
    native = nrhj_plugin.load("AdA").physical(**binary, f_ref=start)
    plus = td(NRHJSur3dq8_AdA, condition=1, f22_start=start * u.Hz).hp
    assert plus.t0.value >= native.epoch
    assert plus.value[0] == 0
    assert difference(plus[-800:], native.plus[-800:]) < ROUNDING


def test_the_extras_are_attributes():
    extras = {"dynamics": "true", "error_envelope": 1 * u.one, "hybridize": b"Auto"}
    axes = modes(**extras)["time_array"], fd_modes(**extras)["frequency_array"]
    for carrier in (*td(**extras), *fd(**extras), *axes):
        assert np.all(np.diff(carrier.dynamics.energy) < 0)
        assert 0 < carrier.error.mismatch_90 < 0.1
    assert td().hp.dynamics is None


@pytest.mark.parametrize("domain", [td, fd, modes, fd_modes])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mass2": None}, "the parameters lack mass2"),
        ({"mass1": 40}, "mass1 is 40, but must be an astropy quantity in units such as solMass"),
        ({"distance": 3 * u.s}, "distance is 3.0 s, but must be an astropy quantity"),
        ({"mass1": np.nan * u.kg}, "mass1 is nan"),
        ({"total_mass": 50 * u.solMass}, "total_mass is not a parameter"),
        ({"lmax": 1}, "lmax is 1, which leaves none of"),
        ({"spin1y": 0.2 * u.one}, "spin1y is 0.2, but must be 0"),
        ({"eccentricity": 0.1 * u.one}, "eccentricity is 0.1, but must be 0"),
        ({"lambda1": 400 * u.one}, "lambda1 is 400.0, but must be 0"),
    ],
)
def test_a_mistake_is_named(domain, changes, message):
    with pytest.raises(InputError, match=message) as caught:
        domain(**changes)
    assert "Input domain error" not in str(caught.value)


@pytest.mark.parametrize(
    "domain", [td, fd, modes, fd_modes, lambda **changes: td(condition=1, **changes)]
)
def test_a_domain_error_has_lals_words(domain):
    with pytest.raises(DomainError, match=r"^Input domain error: the mass ratio is 40"):
        domain(mass2=1 * u.solMass)
    with pytest.raises(DomainError, match=r"^Input domain error: .* 20 Hz, but the native span"):
        domain(hybridize="False")


def test_a_used_generator_can_be_pickled():
    generator = NRHJSur3dq8_AdA()
    before = td(lambda: generator, f22_start=0 * u.Hz).hp
    after = td(lambda: pickle.loads(pickle.dumps(generator)), f22_start=0 * u.Hz).hp
    assert np.array_equal(before.value, after.value)
