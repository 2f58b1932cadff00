import dataclasses
import math

import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin.errors import InputError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.training.validation.references import find_references
from nrhj_plugin.training.validation.scoring import Published, Settings, validate
from nrhj_plugin.training.validation.waveform import Waveform


@pytest.fixture(scope="module")
def subject():
    return Published(nrhj_plugin.load(backend="numpy"))


def own_waveform(subject, binary, start=-6000, end=130):
    """The model's own modes, 3 M late and rotated."""
    times = np.arange(start, end, 0.5)
    modes = subject.model.modes(*binary, times=times - 3).modes
    samples = {mode: modes[mode] * np.exp(1.3j * mode[1]) for mode in MODES}
    return Waveform.from_samples("own", Binary(*binary), times, samples)


def scores(subject, waveform, **settings):
    report = validate(subject, [("own", lambda: waveform)], Settings(**settings))
    assert not report.skipped
    return report.scores


@pytest.mark.parametrize(("last", "start"), [(None, None), (300, -300), (math.inf, -6000)])
def test_a_model_matches_itself_over_each_window(subject, last, start):
    reference = own_waveform(subject, (3, 0.4, -0.2))
    (score,) = scores(subject, reference, last=last)
    start = start or subject.native_start(reference.run) + 20
    assert score.window == pytest.approx((start, 124.5), abs=8)
    for measure in ("flat", "weighted"):
        assert len(score.mismatches[measure]) == 8
        # Interpolation sets this floor, far below any error of a model.
        assert abs(score.mismatches[measure]["all"]) < 1e-8
        assert max(score.mismatches[measure].values()) < 1e-6


def test_an_error_in_one_mode_shows_in_that_mode(subject):
    reference = own_waveform(subject, (3, 0.4, -0.2), start=-1000)
    amplitudes = reference.run.amplitudes.copy()
    amplitudes[MODES.index((3, 3))] *= np.exp(0.1j * np.sin(reference.run.times / 10))
    changed = Waveform(dataclasses.replace(reference.run, amplitudes=amplitudes))
    flat = scores(subject, changed)[0].mismatches["flat"]
    # Half the variance of the phase, less the little that aligning absorbs.
    assert flat["33"] == pytest.approx(0.1**2 / 4, rel=0.1)
    assert flat["22"] < 1e-8 < flat["all"] < flat["33"]


def test_modes_that_vanish_by_symmetry_get_no_score(subject):
    (score,) = scores(subject, own_waveform(subject, (1, 0.3, 0.3), start=-500))
    assert list(score.mismatches["flat"]) == ["all", "22", "32", "44"]


def test_runs_that_cannot_be_scored_are_skipped_with_the_reason(subject):
    good = own_waveform(subject, (2, 0, 0), start=-300)
    beyond = Waveform(dataclasses.replace(good.run, binary=Binary(40, 0, 0)))
    brief = own_waveform(subject, (2, 0, 0), start=-10, end=1)
    readers = {"beyond": lambda: beyond, "brief": lambda: brief, "good": lambda: good}
    report = validate(subject, readers.items(), Settings())
    assert len(report.scores) == 1
    assert "mass ratio is 40" in report.skipped["beyond"]
    assert "shorter than 20 M" in report.skipped["brief"]


@pytest.mark.parametrize(
    ("peer", "package", "modes"), [("IMRPhenomTHM", "lal", 5), ("SEOBNRv5HM", "pyseobnr", 7)]
)
def test_a_peer_is_near_a_real_merger(subject, nrhj_data, peer, package, modes):
    pytest.importorskip(package)
    readers = find_references(nrhj_data / "nr/test/SXS_CCE_q1_antialigned.npz")
    _, score = validate(subject, readers.items(), Settings(peers=[peer])).scores
    assert (score.model, len(score.modes)) == (peer, modes)
    # A wrong overall sign would cost 4e-3, and wrong units or spins more.
    assert 1e-5 < score.mismatches["flat"]["all"] < 1e-3


@pytest.mark.parametrize("settings", [{"last": -1}, {"last": math.nan}, {"total_mass": 0}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match="must be"):
        Settings(**settings)
