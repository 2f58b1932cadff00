from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from nrhj_plugin.analysis.noise import DESIGN_NOISE, noise_curve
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
        (PSD, "asd", "given as an ASD, but its lowest value, 1e-48, is that of a PSD"),
        (ASD, "psd", "given as a PSD, but its lowest value, 1e-24, is that of an ASD"),
        ("10 1e-88\n100 1e-96\n", "psd", "1e-96, which suits neither"),
        ("10 1\n100 1\n", None, "suits neither"),
        ("1e-22 10\n1e-24 100\n", None, "has the noise first"),
        ("10 0.00\n100 0.00\n", None, "positive, finite noise at two or more frequencies"),
        (PSD + PSD, None, "line 4: the frequency is '10', but the rows must be in order"),
        (PSD.replace("100 ", "nan "), None, "line 2: the frequency is 'nan'"),
        (PSD.replace("10 ", "-10 "), None, "line 1: the frequency is '-10'"),
        (PSD.replace("1e-48", "-48"), None, "line 2: the noise is '-48', but must be positive"),
        (PSD.replace("1e-48", "nan"), None, "line 2: the noise is 'nan'"),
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


@pytest.mark.parametrize("last", ["1", "1e-2"])
def test_a_file_that_was_cut_in_its_last_number_is_refused(last):
    with pytest.raises(InputError, match=f"line 4: the noise is '{last}', but looks cut off"):
        noise_curve(saved(f"{ASD}2000 {last}"))


def test_a_curve_that_lacks_much_of_the_band_is_warned_of():
    with pytest.warns(NrhjWarning, match="runs only from 10 to 1000 Hz"):
        noise_curve(saved(ASD)).check_band(5, 1024)
