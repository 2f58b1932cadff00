"""The shipped model against numerical relativity and known limits. See docs/accuracy.md."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from model_checks import merger_figures

import nrhj_plugin
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.training.corrections import sources
from nrhj_plugin.training.corrections.coarse_waveforms import read_coarse_waveforms
from nrhj_plugin.training.corrections.cross_validation import (
    amplitude_errors,
    mismatch_with_samples,
)
from nrhj_plugin.training.corrections.fourier_amplitudes import read_fourier_amplitudes
from nrhj_plugin.training.validation.references import find_references
from nrhj_plugin.training.validation.scoring import ALL_MODES, Published, Settings, validate

pytestmark = pytest.mark.filterwarnings("ignore::nrhj_plugin.NrhjWarning")


def all_runs_but(missed):
    """The runs, of which one is known to miss; the test says so if it ever stops missing."""
    mark = pytest.mark.xfail(strict=True, reason="a known miss: see docs/accuracy.md")
    return [pytest.param(run, marks=mark) if run == missed else run for run in GOALS]


# The project's goals: for the (2,2) mode, or for all seven where the run has them.
GOALS = {
    "SXS_BBH_1132": 5e-6,
    "SXS_BBH_3984": 5e-6,
    "SXS_BBH_2497": 5e-6,
    "SXS_BBH_2487": 5e-6,
    "SXS_BBH_1108": 3e-5,
    "SXS_BBH_2325": 1e-5,
    "SXS_CCE_q1_antialigned": 1.5e-4,
}


@cache
def flat_mismatches(data, run, flavor="AA", last=None, peers=()):
    """Ours, then each peer's."""
    readers = find_references(data / "nr" / "test" / f"{run}.npz").items()
    report = validate(Published(nrhj_plugin.load(flavor)), readers, Settings(last, peers=peers))
    return [score.mismatches["flat"][ALL_MODES] for score in report.scores]


def as_run(binary):
    """The shipped model, in the form that the corrections' measures take."""

    def modes_at(times):
        return np.array(list(nrhj_plugin.load().modes(*binary, times).modes.values()))

    return SimpleNamespace(times=np.array([-5100, 125]), modes_at=modes_at)


def beside_the_peer(data, run):
    return flat_mismatches(data, run, peers=("IMRPhenomTHM",))


@pytest.mark.parametrize("run", all_runs_but("SXS_BBH_2487"))
def test_the_native_span_meets_its_goal(nrhj_data, run):
    assert beside_the_peer(nrhj_data, run)[0] < GOALS[run]


@pytest.mark.parametrize("run", all_runs_but("SXS_BBH_1108"))
def test_ahead_of_imrphenomthm(nrhj_data, run):
    ours, theirs = beside_the_peer(nrhj_data, run)
    assert ours < theirs


@pytest.mark.parametrize("run", GOALS)
def test_aa_is_as_accurate_as_ada(nrhj_data, run):
    assert beside_the_peer(nrhj_data, run)[0] < 1.2 * flat_mismatches(nrhj_data, run, "AdA")[0]


def test_the_extension_holds_over_53_orbits(nrhj_data):
    assert flat_mismatches(nrhj_data, "SXS_BBH_1132", last=float("inf"))[0] < 5e-5


@pytest.mark.parametrize(
    ("source", "limit"), [(sources.NRHYBSUR, 1e-4), (sources.NRHYBSUR_MERGERS, 3e-4)]
)
def test_the_corner_of_the_box_follows_nrhybsur3dq8(nrhj_data, source, limit):
    """These rows were trained on, so this guards the fit. The base model is off by over 3e-3."""
    for row in read_coarse_waveforms(nrhj_data / "nr/sparse", source, sources.Ledger()):
        assert mismatch_with_samples(row, as_run(row.binary)) < limit


def test_every_mode_is_as_loud_as_in_sxs_runs_to_q_20(nrhj_data):
    """These too were trained on. The base model's (4,3) mode is up to 35% too loud."""
    for row in read_fourier_amplitudes(nrhj_data / "nr/sparse", sources.Ledger()):
        for mode, errors in amplitude_errors(row, as_run(row.binary)).items():
            assert abs(errors).max() < (0.1 if mode == (4, 3) else 0.08)


@pytest.mark.parametrize(
    "binary", [(1, 0, 0), (8, -0.8, -0.8), (8, 0.99, 0.99), (20, -0.99, 0.99), (20, 0.99, 0.99)]
)
def test_the_merger_has_one_peak_and_rings_down_as_kerr_does(binary):
    figures = merger_figures(nrhj_plugin.load(), Binary(*binary))
    assert figures["second hump in (2,2)"] == 0
    assert figures["time of the norm's peak"] < 4
    # The table of quasinormal modes and the plan's polynomials are both good to about 1e-7.
    assert max(figures["frequency"], figures["decay rate"]) < 1e-5


@pytest.mark.parametrize("q", [10, 20])
def test_the_55_mode_keeps_its_post_newtonian_sign_at_the_highest_spins(q):
    times = np.array([-1000.0])
    modes = nrhj_plugin.load().modes(q, 0.99, 0.99, times, dynamics=True)
    coorbital = modes.modes[5, 5] * np.exp(5j * modes.dynamics.phase)
    # Its tails turn it by a third of a radian or so from the leading order.
    assert np.angle(coorbital) == pytest.approx(np.pi / 2, abs=0.5)
