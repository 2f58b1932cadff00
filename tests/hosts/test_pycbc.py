"""The adapter through PyCBC's own functions. A link names the public report behind a test."""

import pickle

import h5py
import lal
import numpy as np
import pycbc
import pytest
from packaging.version import Version
from pycbc import psd, waveform
from pycbc.filter import overlap, sigma
from pycbc.inject import InjectionSet
from pycbc.io import FieldArray
from pycbc.types import TimeSeries
from pycbc.waveform import generator, waveform_modes

import nrhj_plugin
from nrhj_plugin import DomainError, InputError
from nrhj_plugin.surrogate.domain import MAX_MASS_RATIO

# The same arithmetic in another order; a phase of some hundred radians is rounded to 1e-13.
ROUNDING = 1e-10
BASE = {
    "approximant": "NRHJSur3dq8",
    "mass1": 40.0,
    "mass2": 10.0,
    "spin1z": 0.3,
    "spin2z": -0.2,
    "distance": 400.0,
    "inclination": 1.0,
    "coa_phase": 0.7,
    "f_lower": 20.0,
}


def td(**changes):
    return waveform.get_td_waveform(**{**BASE, "delta_t": 1 / 4096, **changes})


def fd(**changes):
    return waveform.get_fd_waveform(**{**BASE, "delta_f": 1 / 4, **changes})


def sequence(**changes):
    return waveform.get_fd_waveform_sequence(**{**BASE, "sample_points": [20.0, 99.0], **changes})


def modes(**changes):
    return waveform.get_td_waveform_modes(**{**BASE, "delta_t": 1 / 4096, **changes})


def fd_modes(**changes):
    return waveform.get_fd_waveform_modes(**{**BASE, "delta_f": 1 / 4, **changes})


def length(**changes):
    return waveform.get_waveform_filter_length_in_time(**BASE | changes)


def complex_mode(pair):
    return pair[0].numpy() + 1j * pair[1].numpy()


def transformed(series):
    """The FFT of a series from 7 Hz, with its start tapered, in steps of 1 / 4 Hz."""
    samples = series.numpy() * np.sin(np.minimum(np.arange(len(series)) / 2e4, np.pi / 2)) ** 2
    padded = np.pad(samples, (0, 2**18 - len(series)))
    return np.fft.rfft(np.roll(padded, round(float(series.start_time) * 4096)))[::16] / 4096


def write_bank(path, **columns):
    with h5py.File(path, "w") as bank:
        for name, value in {"approximant": b"NRHJSur3dq8", "f_lower": 20.0, **columns}.items():
            bank[name] = np.array([value])
    return str(path)


@pytest.mark.parametrize(("name", "flavor"), [("NRHJSur3dq8", "AA"), ("NRHJSur3dq8_AdA", "AdA")])
def test_the_time_domain_is_the_models_own(name, flavor, binary):
    """github.com/gwastro/pycbc/pull/2131: PyCBC may replace it by an inverse FFT."""
    strain = nrhj_plugin.load(flavor).physical(**binary, delta_t=1 / 4096, f_min=45)
    for series, expected in zip(
        td(approximant=name, f_lower=45), (strain.plus, strain.cross), strict=True
    ):
        assert np.array_equal(series.numpy(), expected)
        assert (series.start_time, series.delta_t) == (strain.epoch, strain.delta_t)


def test_the_first_cycles_follow_imrphenomthm(difference):
    # Both start within a sample of 20 Hz, which is 0.03 rad; the rest is the models' difference.
    for ours, theirs in zip(td(), td(approximant="IMRPhenomTHM"), strict=True):
        assert difference(ours[:600], theirs[:600]) < 0.08


def test_the_spectrum_is_laid_out_as_imrphenomxhms():
    for f_final in (0, 300, 512):
        ours, theirs = fd(f_final=f_final)[0], fd(f_final=f_final, approximant="IMRPhenomXHM")[0]
        assert (len(ours), ours.delta_f, ours.epoch) == (len(theirs), 0.25, theirs.epoch)
        assert np.flatnonzero(ours.numpy())[0] == 80
    assert np.flatnonzero(fd(f_final=300)[0].numpy())[-1] == 1200


def test_a_long_signal_is_sampled_and_not_cut(difference):
    coarse, fine = fd(delta_f=2, f_final=128)[1], fd(delta_f=1 / 16, f_final=1024)[1]
    assert difference(coarse, fine.numpy()[: 128 * 16 + 1 : 32]) < ROUNDING


def test_a_sequence_lies_on_the_spectrum(difference):
    bins = np.array([400, 80, 81, 2000])
    for points, whole in zip(sequence(sample_points=bins / 4), fd(), strict=True):
        assert difference(points, whole.numpy()[bins]) < ROUNDING


@pytest.mark.parametrize("domain", [td, fd])
def test_the_reference_frequency_is_honoured(domain, difference):
    """github.com/gwastro/pycbc/pull/2787 and pull/5449."""
    assert np.array_equal(domain(f_ref=0)[0].numpy(), domain(f_ref=20)[0].numpy())
    assert difference(domain(f_ref=50)[0], domain(f_ref=20)[0]) > 0.1


def test_time_and_frequency_agree_with_no_freedom(difference):
    """github.com/gwastro/pycbc/pull/5449."""
    for series, spectrum in zip(td(f_lower=7, f_ref=50), fd(f_ref=50), strict=True):
        # A mismatch of 1e-6 is an error of 1.4e-3 in the mean, and a few times that at its worst.
        assert difference(spectrum[80:4000], transformed(series)[80:4000]) < 5e-3


def test_the_start_follows_f_lower_and_not_f_ref(difference):
    """github.com/sxs-collaboration/gwsurrogate/issues/8."""
    early, late = (complex_mode(modes(f_lower=start, f_ref=30)[2, 2]) for start in (15, 20))
    for mode, start in ((early, 15), (late, 20)):
        assert np.angle(mode[0] / mode[1]) * 4096 / (2 * np.pi) == pytest.approx(start, rel=1e-3)
    assert difference(early[-len(late) :], late) < ROUNDING


def test_signs_and_mode_phases_are_lals():
    """github.com/sxs-collaboration/gwsurrogate/pull/29."""
    leading = {(2, 2): 1, (2, 1): 1j, (3, 3): -1j, (3, 2): 1, (4, 4): -1, (4, 3): -1j, (5, 5): 1j}
    found = modes(f_lower=15)
    for mode, direction in leading.items():
        # The tail terms and one sample's worth of orbit are each a few hundredths of a radian.
        assert abs(np.angle(complex_mode(found[mode])[0] / direction)) < 0.15
    plus, cross = td(inclination=0, coa_phase=0, mode_array="22")
    assert plus[0] == pytest.approx(-max(abs(plus[:200])), rel=0.02, abs=0)
    assert abs(cross[0]) < 0.05 * -plus[0] < -cross[20]


def test_the_modes_sum_to_the_polarisations(difference):
    found = modes()
    summed = waveform_modes.sum_modes(
        {mode: complex_mode(pair) for mode, pair in found.items()}, 1.0, np.pi / 2 - 0.7
    )
    plus, cross = td()
    assert len(found) == 14
    assert found[3, -3][1].start_time == plus.start_time
    assert difference(summed, plus.numpy() - 1j * cross.numpy()) < ROUNDING


def test_the_modes_in_frequency_are_the_transforms_of_those_in_time(difference):
    """That is how `get_fd_waveform_modes` defines them."""
    in_time, found = modes(f_lower=7, f_ref=50), fd_modes(f_ref=50)
    assert list(found) == list(in_time)
    for mode, pair in found.items():
        for series, spectrum in zip(in_time[mode], pair, strict=True):
            # As for h+ and hx. A part with the wrong sign would be off by 2.
            assert difference(spectrum[80:4000], transformed(series)[80:4000]) < 5e-3


def test_the_modes_in_frequency_sum_to_the_polarisations(difference):
    found, (plus, cross) = fd_modes(f_final=300), fd(f_final=300)
    real, imaginary = (
        waveform_modes.sum_modes({mode: found[mode][k] for mode in found}, 1.0, np.pi / 2 - 0.7)
        for k in (0, 1)
    )
    assert (real.delta_f, real.epoch) == (plus.delta_f, plus.epoch)
    assert difference(real + 1j * imaginary, plus - 1j * cross) < ROUNDING


@pytest.mark.parametrize("name", ["NRHJSur3dq8", "NRHJSur3dq8_AdA"])
def test_the_default_modes_are_those_that_come(name):
    """github.com/gwastro/pycbc/issues/3484."""
    assert name in waveform_modes.fd_waveform_mode_approximants()
    found = fd_modes(approximant=name, f_lower=45)
    assert sorted(waveform_modes.default_modes(name)) == sorted(found)
    assert set(fd_modes(mode_array="33")) == {(3, 3), (3, -3)}
    assert len(waveform_modes.default_modes("IMRPhenomXHM")) == 10


@pytest.mark.parametrize("domain", [td, fd])
def test_swapping_the_bodies_adds_pi(domain, difference):
    """github.com/gwastro/pycbc/issues/2126."""
    swapped = domain(mass1=10, mass2=40, spin1z=-0.2, spin2z=0.3, coa_phase=0.7 + np.pi)
    assert difference(swapped[0], domain()[0]) < ROUNDING
    above, below = (domain(mass1=30 + step, mass2=30 - step)[0] for step in (1e-7, -1e-7))
    # A wrong sign of the odd modes would be a jump of 1e-2.
    assert difference(above, below) < 1e-5


def test_the_ascending_node_turns_the_axes_as_in_lal(difference):
    def turn(**changes):
        before, after = (complex_mode(td(long_asc_nodes=angle, **changes)) for angle in (0, 0.4))
        return after[:100] / before[:100]

    assert difference(turn(), turn(approximant="IMRPhenomTHM")) < ROUNDING


def test_a_mode_brings_its_partner_once():
    """github.com/gwastro/pycbc/pull/5035."""
    expected = td(mode_array=[(2, 2)])[0].numpy()
    for spelling in ("22", [(2, -2)], 22.0, ((2, 2), (2, -2)), b"22"):
        assert np.array_equal(td(mode_array=spelling)[0].numpy(), expected)
    if Version(pycbc.__version__) >= Version("2.11"):  # Older ones may not parse a sign.
        for spelling in ("22 2-2", "2-2"):
            assert np.array_equal(td(mode_array=spelling)[0].numpy(), expected)
    assert set(modes(mode_array="22")) == {(2, 2), (2, -2)}
    with pytest.raises(InputError, match=r"\(2, 2\), \(2, 1\), .* \(5, 5\)"):
        td(mode_array="66")


def test_both_generator_classes_put_the_signal_at_one_time():
    """github.com/gwastro/pycbc/pull/4825."""
    where = {"tc": 1126259462.4, "ra": 1.4, "dec": -1.2, "polarization": 2.6}
    peaks = []
    for kind in (generator.TDomainCBCGenerator, generator.FDomainCBCGenerator):
        steps = {"delta_t": 1 / 4096, "delta_f": 1 / 32}
        signals = generator.FDomainDetFrameGenerator(
            kind, where["tc"] - 30, ["H1"], **BASE, **where, **steps, taper="start"
        )
        peaks.append(signals.generate()["H1"].to_timeseries(1 / 4096).abs_max_loc()[1])
    assert abs(peaks[0] - peaks[1]) <= 1
    # The light time from the geocentre is at most 21 ms.
    assert peaks[0] / 4096 == pytest.approx(30, abs=0.025)


@pytest.mark.filterwarnings("ignore:.*past this binary's peak")
@pytest.mark.parametrize("mass", [20, 100, 1e3, 1e6])
def test_the_length_is_a_bound_that_falls_with_f_lower(mass):
    """github.com/gwastro/pycbc/issues/5345."""
    masses = {"mass1": 0.8 * mass, "mass2": 0.2 * mass}
    starts = np.geomspace(1e3, 1e6, 13) / mass
    lengths = [length(**masses, f_lower=start) for start in starts]
    assert lengths == sorted(lengths, reverse=True)
    assert lengths[-1] > 0
    step = mass * lal.MTSUN_SI * 4
    whole = td(**masses, f_lower=starts[0], delta_t=step)[0]
    assert whole.duration < lengths[0] < 1.2 * whole.duration
    late = td(**masses, f_lower=2e4 / mass, delta_t=step)[0]
    assert late.start_time == 0
    assert late.duration < lengths[-1]
    with pytest.raises(DomainError, match="but the waveform ends at"):
        fd(**masses, f_lower=starts[-1], delta_f=100 / mass)


@pytest.mark.parametrize("changes", [{}, {"mode_array": "22"}, {"f_lower": 0}])
def test_the_length_is_that_of_the_waveform_in_time(changes):
    assert length(**changes) == pytest.approx(1.1 * td(**changes)[0].duration, rel=2e-3)


def test_a_template_is_cut_to_the_longest_length_allowed(tmp_path):
    file = write_bank(tmp_path / "bank.hdf", mass1=10.0, mass2=8.0, spin1z=0.0, spin2z=0.0)
    bank = waveform.FilterBank(
        file, 4097, 0.25, np.complex64, max_template_length=2, low_frequency_cutoff=20
    )
    source = {"mass1": 10, "mass2": 8, "spin1z": 0, "spin2z": 0, "approximant": "IMRPhenomT"}
    # The margin is 1.1, and PyCBC raises the start in steps of 1 Hz, each 8% of the duration.
    assert 2 / 1.1 / 1.1 < td(**source, f_lower=bank[0].f_lower)[0].duration < 2


def overlap_and_snr_ratio(first, second):
    noise = psd.aLIGOZeroDetHighPower(round(1024 / first.delta_f) + 1, first.delta_f, 15)
    first.resize(len(noise))
    second.resize(len(noise))
    return overlap(first, second, noise, 20), sigma(first, noise, 20) / sigma(second, noise, 20)


@pytest.mark.filterwarnings("ignore:f_ref is 20 Hz, past")
@pytest.mark.parametrize(("mass1", "mass2"), [(36, 29), (40, 10), (10, 8), (400, 300)])
def test_pycbcs_own_transform_from_time_keeps_the_signal(mass1, mass2):
    """github.com/gwastro/pycbc/issues/3251 and issues/3794."""
    source = BASE | {"mass1": mass1, "mass2": mass2, "delta_f": 1 / 32}
    found = overlap_and_snr_ratio(waveform.get_fd_waveform_from_td(**source)[0], fd(**source)[0])
    # In time the higher modes start above 20 Hz, which costs 40+10 a thousandth.
    assert found == pytest.approx((1, 1), abs=2e-3)


def test_pycbcs_own_transform_to_time_keeps_the_signal():
    source = BASE | {"mass1": 30, "mass2": 4, "f_ref": 20, "inclination": 1.4}
    series = waveform.get_td_waveform_from_fd(**source, delta_t=1 / 4096)[0]
    spectrum = series.to_frequencyseries(1 / 128).cyclic_time_shift(series.start_time)
    found = overlap_and_snr_ratio(spectrum, fd(**source, delta_f=1 / 128)[0])
    # The start of the (4,4) and (5,5) modes wraps round, which costs 5e-5.
    assert found == pytest.approx((1, 1), abs=2e-4)


@pytest.mark.filterwarnings("ignore:.*past this binary's peak")
@pytest.mark.parametrize("name", ["NRHJSur3dq8", "NRHJSur3dq8_AdA"])
def test_a_heavy_binary_does_not_stop_a_set_of_injections(name, tmp_path):
    """github.com/gwastro/pycbc/issues/2294."""
    masses, times = np.array([60.0, 400.0, 3000.0]), 1e9 + np.array([10.0, 20.0, 30.0])
    table = FieldArray.from_kwargs(mass1=masses, mass2=0.75 * masses, tc=times)
    static = {key: value for key, value in BASE.items() if "mass" not in key}
    static |= {"approximant": name, "ra": 1.4, "dec": -1.2, "polarization": 2.6, "taper": "start"}
    InjectionSet.write(file := str(tmp_path / "injections.hdf"), table, static_args=static)
    strain = TimeSeries(np.zeros(40 * 2048), delta_t=1 / 2048, epoch=1e9)
    InjectionSet(file).apply(strain, "H1", injection_sample_rate=4096)
    for mass, time in zip(masses, times, strict=True):
        near = strain.time_slice(time - 5, time + 5)
        # A crest lies within 20 M of the peak, and the light time is at most 21 ms.
        peak = near.sample_times[near.abs_max_loc()[1]]
        assert abs(peak - time) < 20 * 1.75 * mass * lal.MTSUN_SI + 0.021


def test_the_end_frequency_is_where_the_spectrum_ends():
    end, spectrum = waveform.get_waveform_end_frequency(**BASE), fd(f_final=8192)[0]
    assert np.flatnonzero(spectrum.numpy())[-1] / 4 == pytest.approx(end, abs=0.25)


@pytest.mark.parametrize("q", [1, 8])
@pytest.mark.parametrize("spin", [-0.8, 0.8])
def test_the_peak_is_at_time_zero(q, spin):
    """github.com/gwastro/pycbc/issues/2314."""
    source = {"mass1": 60 * q / (1 + q), "mass2": 60 / (1 + q), "spin1z": spin, "spin2z": spin}
    found = modes(**source)
    power = sum(abs(complex_mode(pair)) ** 2 for pair in found.values())
    assert abs(found[2, 2][0].sample_times[int(power.argmax())]) < 3 * 60 * lal.MTSUN_SI
    # Face on there is only m = 2, whose broad peak comes up to 15 M before that of the sum.
    plus, cross = (
        part.to_timeseries(1 / 4096).numpy() for part in fd(**source, inclination=0, delta_f=1 / 8)
    )
    peak = (np.hypot(plus, cross).argmax() / 4096 + 4) % 8 - 4
    assert abs(peak) < 15 * 60 * lal.MTSUN_SI


@pytest.mark.parametrize("domain", [td, fd, sequence, modes, fd_modes])
def test_the_extras_are_attributes_of_the_series(domain):
    def pair(**changes):
        return domain(**changes)[2, 2] if domain in (modes, fd_modes) else domain(**changes)

    assert pair(dynamics="False", error_envelope=0.0)[0].dynamics is None
    for series in pair(dynamics=np.str_("True"), error_envelope=b"TRUE", hybridize=1.0):
        # The (2,2) frequency is within a few parts in 1000 of twice the orbit's.
        assert np.interp(20 * np.pi, series.dynamics.omega, series.dynamics.times) == pytest.approx(
            float(td()[0].start_time), rel=0.02
        )
        assert 0 < series.error.mismatch_90 < 0.1
        assert len(series.error.modes[2, 2]) == len(series.error.times)
    with pytest.raises(DomainError, match="native span starts at"):
        domain(hybridize=np.str_("False"))


def test_a_seed_from_an_ini_file_draws_from_the_error(model, binary):
    drawn = model.physical(**binary, f_min=20, error_draw=7).plus
    assert np.array_equal(td(error_draw=7.0)[0].numpy(), drawn)
    assert not np.array_equal(td()[0].numpy(), drawn)


def test_a_bank_gives_templates_and_its_columns_reach_the_model(tmp_path, difference):
    """Banks hold single precision, in which 0.99 is above 0.99."""
    columns = {"mass1": np.float32(40), "mass2": np.float32(10), "spin1z": np.float32(0.99)}
    file = write_bank(tmp_path / "bank.hdf", **columns, spin2z=0.0, hybridize=b"auto")
    template = waveform.FilterBank(file, 4097, 0.25, np.complex64)[0]
    expected = fd(**columns, spin2z=0, inclination=0, coa_phase=0, distance=1, f_final=1024)[0]
    assert difference(template.numpy().astype(complex) / 2.0**69, expected) < 1e-6
    assert template.params.template_duration > 1
    file = write_bank(tmp_path / "native.hdf", **columns, spin2z=0.0, hybridize=b"False")
    with pytest.raises(DomainError, match="native span starts at"):
        waveform.FilterBank(file, 4097, 0.25, np.complex64)[0]


def test_the_unset_columns_of_an_xml_table_are_zero():
    unset = dict.fromkeys(("spin1z", "spin2z", "spin1x", "f_final", "f_ref", "coa_phase"))
    assert fd(**unset, amplitude=1e-21, eta=0.16)[0] == fd(spin1z=0, spin2z=0, coa_phase=0)[0]


@pytest.mark.parametrize("domain", [td, fd, sequence, modes, fd_modes])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mass1": np.nan}, "mass1 is nan"),
        ({"mass2": -1.0}, "mass2 is -1, but must be positive"),
        ({"spin1x": 0.1}, "spin1x is 0.1, but must be 0"),
        ({"spin2y": np.nan}, "spin2y is nan, but must be 0"),
        ({"eccentricity": 0.01}, "eccentricity is 0.01, but must be 0"),
        ({"lambda2": 300}, "lambda2 is 300, but must be 0"),
        ({"dchi3": 0.1}, "dchi3 is 0.1, but must be 0"),
        ({"dynamics": "maybe"}, "dynamics is 'maybe', but must be True or False"),
        ({"approximant": "NRHJSur3dq8_AdA", "hybridize": True}, "AdA has no extension"),
    ],
)
def test_a_mistake_is_named_and_is_not_zero_likelihood(domain, changes, message):
    with pytest.raises(InputError, match=message) as caught:
        domain(**changes)
    assert not isinstance(caught.value, waveform.NoWaveformError)


@pytest.mark.parametrize("domain", [td, fd, sequence, modes, fd_modes, length])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mass2": 1.0}, f"mass ratio is 40, above the limit of {MAX_MASS_RATIO:g}"),
        ({"spin1z": 0.995}, r"0.995, beyond the limit of \+-0.99"),
        ({"approximant": "NRHJSur3dq8_AdA"}, "20 Hz, but the native span starts at"),
    ],
)
def test_a_domain_error_is_ours_and_pycbcs(domain, changes, message):
    with pytest.raises(DomainError, match=message) as caught:
        domain(**changes)
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), waveform.NoWaveformError)


def test_a_missing_mass_and_an_endless_grid_are_refused():
    with pytest.raises(ValueError, match="Please provide mass2"):
        td(mass2=None)
    with pytest.raises(InputError, match=r"raise delta_f \(1e-09 Hz\)"):
        fd(delta_f=1e-9)


FRESH_PROCESS = """
import sys
opened = []
sys.addaudithook(lambda event, details: event == "open" and opened.append(str(details[0])))
import {}
import {}
from pycbc import waveform
assert not [name for name in opened if name.endswith(".h5")]
heavy = ("bilby", "lalsimulation.gwsignal", "nrhj_plugin.surrogate.loading", "nrhj_plugin._core")
assert not sys.modules.keys() & heavy
print("imported", file=sys.stderr)
print("imported")
source = dict(approximant="NRHJSur3dq8", mass1=40, mass2=10, f_lower=20)
assert 1 < waveform.get_waveform_filter_length_in_time(**source) < 100
assert 1 < waveform.FilterBank("bank.hdf", 4097, 0.25, "complex64")[0].params.template_duration
assert len(waveform.get_td_waveform_modes(**source, delta_t=1 / 4096)) == 14
assert len(waveform.get_fd_waveform_modes(**source, delta_f=1 / 4)) == 14
"""


@pytest.mark.parametrize("step", [1, -1], ids=["plugin first", "PyCBC first"])
def test_importing_is_silent_and_complete_in_either_order(step, run, tmp_path):
    """github.com/gwastro/pycbc/issues/3750 and github.com/dingo-gw/dingo/pull/245."""
    write_bank(tmp_path / "bank.hdf", mass1=40.0, mass2=10.0, spin1z=0.0, spin2z=0.0)
    script = FRESH_PROCESS.format(*("nrhj_plugin.hosts.pycbc", "pycbc.waveform")[::step])
    process = run("python", "-c", script)
    assert process.stdout == "imported\n"
    assert "nrhj" not in process.stderr.partition("imported")[0].lower()


# A plugin that does, as PyCBC starts, what PyCBC's pull requests 5381 and 5451 propose.
READER_OF_MODES = """
from importlib.metadata import entry_points
from pycbc.waveform import waveform_modes

for domain in ("td", "fd"):
    table = getattr(waveform_modes, f"_mode_waveform_{domain}")
    for entry in entry_points(group=f"pycbc.waveform.{domain}_modes"):
        function = entry.load()
        assert entry.name not in table, "the name is already in use"
        table[entry.name] = function
        print(domain, entry.name)
"""
USER_OF_MODES = """
import os, sys
sys.path.append(os.path.abspath("plugins"))
from pycbc import waveform
source = dict(approximant="NRHJSur3dq8", mass1=40, mass2=10, f_lower=20, delta_f=1, delta_t=1e-3)
assert waveform.get_td_waveform_modes(**source)[2, 2][0].delta_t == 1e-3
assert waveform.get_fd_waveform_modes(**source)[2, 2][0].delta_f == 1
"""


@pytest.mark.parametrize("group", ["fd", "end_freq"], ids=["before ours", "after ours"])
def test_the_entry_points_for_modes_can_be_read_as_pycbc_starts(group, run, tmp_path):
    """A name that is in the tables already would stop the import of PyCBC, for everyone."""
    record = tmp_path / "plugins" / "reader-1.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: reader\nVersion: 1\n")
    (record / "entry_points.txt").write_text(f"[pycbc.waveform.{group}]\nreader = reader:function")
    (record.parent / "reader.py").write_text(READER_OF_MODES)
    read = run("python", "-c", USER_OF_MODES).stdout.splitlines()
    names = ("NRHJSur3dq8", "NRHJSur3dq8_AdA")
    assert sorted(read) == [f"{domain} {name}" for domain in ("fd", "td") for name in names]
