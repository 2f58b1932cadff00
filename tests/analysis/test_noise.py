import gzip
import os
import warnings
from importlib.util import find_spec
from pathlib import Path

import h5py
import numpy as np
import pytest

from nrhj_plugin.analysis.noise import DESIGN_NOISE, NoiseCurve, noise_curve
from nrhj_plugin.errors import InputError, NrhjWarning

ASD = "10 1e-22\n100 1e-24\n1000 1e-23\n"
PSD = "10 1e-44\n100 1e-48\n1000 1e-46\n"
BAND = np.arange(20, 2000, 0.25)


def saved(text, name="curve.txt"):
    Path(name).write_text(text)
    return Path(name)


@pytest.mark.parametrize("name", [DESIGN_NOISE, "aLIGOAPlusDesignSensitivityT1800042"])
def test_a_formula_and_a_table_of_lals_are_as_pycbc_has_them(name):
    psd = pytest.importorskip("pycbc.psd")
    theirs = psd.from_string(name, 8001, 0.25, 10.0).numpy()[80:8000]
    # The formula is interpolated between samples 0.06% apart, which costs up to 2e-6.
    np.testing.assert_allclose(noise_curve(name)(BAND), theirs, rtol=1e-5)


def test_every_curve_that_bilby_ships_is_read_as_the_kind_that_its_name_gives():
    if not (bilby := find_spec("bilby")):
        pytest.skip("bilby is not installed")
    folder = Path(bilby.origin).parent / "gw/detector/noise_curves"
    files = [path for path in folder.glob("*_[ap]sd.txt") if path.stat().st_size < 400_000]
    assert len(files) > 10
    for path in files:
        frequencies, values = np.loadtxt(path).T
        expected = values**2 if path.stem.endswith("asd") else values
        np.testing.assert_allclose(noise_curve(path)(frequencies), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (ASD, "asd"),
        (ASD, None),
        (PSD, "psd"),
        (PSD, None),
        ("".join(reversed(PSD.splitlines(keepends=True))), None),
        (f"0 1e-44\n5 0\n{PSD}2000 inf\n", None),
        ("freq [kHz],PSD [1/Hz]\n0.01,1e-44\n0.1,1e-48\n1,1e-46\n", None),
        ("# Frequency (kHz)  ASD\n0.01 1e-22\n0.1 1e-24\n1 1e-23\n", None),
        (f"# Tuned for the kHz band\n0 nan\n{PSD}", None),
        (",ASD (1/rtHz),f (Hz)\n0,1e-22,10\n1,1e-24,100\n2,1e-23,1000\n", None),
    ],
)
def test_a_file_is_a_power_law_between_its_samples_and_deaf_outside(text, kind):
    psd = noise_curve(saved(text), kind)([-1, 0, 9.9, 10, 10**1.5, 1000, 1001])
    np.testing.assert_allclose(psd, [*[np.inf] * 3, 1e-44, 1e-46, 1e-46, np.inf], rtol=1e-12)


def test_a_gap_in_the_band_is_deaf_up_to_its_neighbours():
    curve = noise_curve(saved(PSD.replace("1000", "200 0\n300 inf\n1000") + "2000 1e-46\n"))
    psd = curve([100, 150, 250, 999, 1000, 1500])
    np.testing.assert_allclose(psd, [1e-48, *[np.inf] * 3, 1e-46, 1e-46], rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        (PSD, "asd", "given as an ASD, but its level, 1e-48, is that of a PSD"),
        (ASD, "psd", "given as a PSD, but its level, 1e-24, is that of an ASD"),
        ("10 1e-88\n100 1e-96\n", "psd", "1e-96, which suits neither"),
        ("10 1\n100 1\n", None, "suits neither"),
        ("1e-22 10\n1e-24 100\n", None, "has the noise first"),
        ("10 0.00\n100 0.00\n", None, "positive, finite noise at two or more frequencies"),
        (PSD + PSD, None, "line 4: the frequency is '10', but the rows must be in order"),
        (PSD.replace("100 ", "nan "), None, "line 2: the frequency is 'nan'"),
        (PSD.replace("10 ", "-10 "), None, "line 1: the frequency is '-10'"),
        (PSD.replace("1e-48", "-48"), None, "line 2: the noise is '-48', but must be positive"),
        (PSD.replace("1e-48", "nan"), None, "line 2: the noise is 'nan'"),
        ("10 3e-3\n100 3e-6\n", "psd", r"divide an ASD by DYN_RANGE_FAC \(5.903e\+20\), or a PSD"),
        ("f,ASD\nkHz,1/rtHz\n0.01,1e-22\n1,1e-23\n", None, "speaks of kHz, .* end at 1:"),
        (f"# column 1: frequency in mHz\n# column 2: PSD\n{PSD}", None, "speaks of mHz"),
        (f"omega[rad/s] PSD\n{PSD}", None, "speaks of rad/s"),
        (f"f[kHz] PSD\n{PSD}", None, "speaks of kHz, and the frequencies end at 1000"),
        (f"# f, characteristic strain\n{ASD}", None, "says 'characteristic strain'"),
        (f"# f, two-sided PSD\n{PSD}", None, "says 'two-sided'"),
        (f"# f, DARM [m/rtHz]\n{ASD}", None, "says 'm/rtHz'"),
        (PSD, "power", "kind is 'power'"),
    ],
)
def test_a_wrong_curve_is_refused_with_the_cause(text, kind, cause):
    with pytest.raises(InputError, match=cause):
        noise_curve(saved(text), kind)


def test_an_unknown_name_gets_a_suggestion_unless_a_file_has_it():
    pytest.importorskip("lal")
    with pytest.raises(InputError, match=f"neither a file nor one of LAL's.* {DESIGN_NOISE}"):
        noise_curve("aligozerodethighpower")
    assert noise_curve(str(saved(PSD, "mine"))).description == "mine (PSD)"


def test_the_key_of_a_curve_follows_its_samples_and_not_its_name():
    first = repr(noise_curve(saved(PSD)))
    assert repr(noise_curve(saved(PSD, "copy.txt"))) == first
    assert repr(noise_curve(saved(PSD.replace("1e-46", "2e-46")))) != first


@pytest.mark.parametrize("last", ["1", "1e-2", "1.234567"])
def test_a_file_that_was_cut_in_its_last_number_is_refused(last):
    with pytest.raises(InputError, match=f"line 4: the noise is '{last}', but looks cut off"):
        noise_curve(saved(f"{ASD}2000 {last}"))


def test_a_curve_that_lacks_much_of_the_band_is_warned_of():
    with pytest.warns(NrhjWarning, match="runs only from 10 to 1000 Hz"):
        noise_curve(saved(ASD)).check_band(5, 1024)


def test_that_warning_does_not_repeat_as_the_end_of_the_band_follows_a_mass():
    curve = noise_curve(saved(ASD))
    with warnings.catch_warnings(record=True, action="default") as said:
        for highest in (1024, 2048):
            curve.check_band(5, highest)
    assert len(said) == 1


def test_a_large_last_value_that_is_written_out_is_padding():
    np.savetxt("padded.dat", [[10, 1e-44], [100, 1e-48], [1024, 1]])
    assert noise_curve("padded.dat")(100) == pytest.approx(1e-48, rel=1e-12, abs=0)


def test_every_table_of_lals_is_covered_from_its_first_row():
    lal, lalsimulation = pytest.importorskip("lal"), pytest.importorskip("lalsimulation")
    functions = {
        name: function
        for name, function in vars(lalsimulation).items()
        if name.startswith("SimNoisePSD") and "psd, double flow)" in (function.__doc__ or "")
    }
    assert len(functions) > 50
    grid = np.arange(0, 8192, 0.25)
    for name, function in functions.items():
        series = lal.CreateREAL8FrequencySeries("", 0, 0, 0.25, lal.DimensionlessUnit, len(grid))
        function(series, 0)
        psd, curve = series.data.data, noise_curve(name)
        # LAL rounds the start down to a whole step, which is finer in ours.
        heard = np.flatnonzero(psd)[1:]
        np.testing.assert_allclose(curve(grid[heard]), psd[heard], rtol=1e-12, err_msg=name)
        # What is left out below would count for nothing, or else the curve goes on to 1 Hz.
        assert curve.psd[0] > 1000 * curve.psd.min() or curve.frequencies[0] == 1, name


def test_the_einstein_telescope_goes_on_below_its_table_with_a_warning():
    psd = pytest.importorskip("pycbc.psd")
    curve = noise_curve(name := "EinsteinTelescopeP1600143")
    with pytest.warns(NrhjWarning, match="below 5 Hz, .* is LAL's extrapolation"):
        ours = curve([1, 3, 4])
    np.testing.assert_allclose(ours, psd.from_string(name, 9, 1, 1).numpy()[[1, 3, 4]], rtol=1e-12)
    assert ours[1] == pytest.approx(1.86e-46, rel=1e-2, abs=0)
    with warnings.catch_warnings(action="error"):
        curve([0, 5, 100])
    # The checkpoints of version 0.1.0 know the curve by its samples from 5 Hz on.
    table = curve.frequencies >= 5
    assert repr(curve) == repr(NoiseCurve("", curve.frequencies[table], curve.psd[table]))


def test_a_psd_of_high_passed_strain_is_judged_in_band(nrhj_data):
    types, filters = pytest.importorskip("pycbc.types"), pytest.importorskip("pycbc.filter")
    with h5py.File(nrhj_data / "strain/H-H1_LOSC_4_V2-1126259446-32.hdf5") as file:
        strain = types.TimeSeries(file["strain/Strain"][:], 1 / 4096)
    psd = filters.highpass(strain, 25).psd(4)
    assert psd.min() < 1e-54
    psd.save("welch.txt")
    (psd**0.5).save("root.txt")
    for curve in (noise_curve("welch.txt", "psd"), noise_curve("root.txt", "asd")):
        assert curve(100) == pytest.approx(1.21e-46, rel=1e-2, abs=0)
    with warnings.catch_warnings(action="error"):
        curve.check_band(20, 1024)
    with pytest.warns(NrhjWarning, match="as filtered data do"):
        curve.check_band(1, 1024)


@pytest.fixture
def design():
    """PyCBC's series, which is zero below 10 Hz."""
    return pytest.importorskip("pycbc.psd").aLIGOZeroDetHighPower(1025, 1.0, 10.0)


def assert_is(design, path, rtol=1e-12):
    np.testing.assert_allclose(noise_curve(path)(np.arange(10, 1024)), design[10:1024], rtol=rtol)


@pytest.mark.parametrize("name", ["psd.txt", "psd.npy", "psd.hdf", "psd.xml", "psd.xml.gz"])
def test_what_pycbc_saves_is_read(design, name):
    design.save(name)
    assert_is(design, name)


@pytest.mark.parametrize("name", ["asd.txt", "asd.txt.gz", "asd.csv", "asd.h5", "asd.hdf5"])
def test_what_gwpy_writes_is_read(design, name):
    series = pytest.importorskip("gwpy.frequencyseries").FrequencySeries
    asd = series(design.numpy()[5:] ** 0.5, f0=5, df=1, name="H1:STRAIN", unit="Hz(-1/2)")
    asd.write(name, **({"format": "txt"} if name.endswith(".gz") else {}))
    assert_is(design, name)


def test_what_bilby_saves_is_read():
    detector = pytest.importorskip("bilby").gw.detector.get_empty_interferometer("H1")
    detector.set_strain_data_from_zero_noise(sampling_frequency=2048, duration=1)
    detector.save_data(".")
    assert_is(detector.power_spectral_density_array, "H1_asd.dat")
    with pytest.raises(InputError, match="3 cells, not 2"):
        noise_curve("H1_frequency_domain_data.dat")


def test_one_of_several_scaled_psds_is_chosen_by_its_path(design):
    from pycbc import DYN_RANGE_FAC

    # The layout of pycbc_calculate_psd and pycbc_merge_psds.
    for detector, factor in (("H1", 1), ("L1", 4)):
        scaled = (factor * DYN_RANGE_FAC**2 * design).astype(np.float32)
        scaled.save("psds.hdf", group=f"{detector}/psds/0")
    with pytest.raises(InputError, match="DYN_RANGE_FAC"):
        noise_curve("psds.hdf/H1")
    with h5py.File("psds.hdf", "a") as file:
        file.attrs["dynamic_range_factor"] = DYN_RANGE_FAC
    for path, count in (("psds.hdf", 2), ("psds.hdf/V1", 0)):
        with pytest.raises(InputError, match=f"{count} curves.*psds.hdf/H1/psds/0, psds.hdf/L1"):
            noise_curve(path)
    # The file has single precision.
    assert_is(design, "psds.hdf/H1", 1e-7)
    assert_is(4 * design, "psds.hdf/L1/psds/0", 1e-7)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.ones(9), r"shape is \(9,\), but must be \(N, 2\)"),
        (np.ones((9, 2), complex), "not a real series"),
        ([[10, 1e-44], [20, np.nan], [30, 1e-46]], "sample 1: the noise is nan"),
    ],
)
def test_an_array_that_is_no_curve_is_refused(array, cause):
    np.save("array.npy", array)
    with pytest.raises(InputError, match=cause):
        noise_curve("array.npy")


@pytest.mark.parametrize("name", ["cut.npy", "cut.hdf", "cut.xml.gz", "cut.txt.gz"])
def test_a_damaged_file_is_named(name):
    Path(name).write_bytes(gzip.compress(PSD.encode())[:-9])
    with pytest.raises(InputError, match=name):
        noise_curve(name)


def test_a_name_outside_utf8_gives_a_description_that_can_be_stored_and_drawn():
    curve = noise_curve(saved(PSD, os.fsdecode(b"caf\xe9.txt")))
    assert curve.description == r"caf\xe9.txt (PSD)"
