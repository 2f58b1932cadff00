"""Short forms of the examples of forecasts, sampling, the metric, coverage and banks."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from nrhj_plugin.analysis.fisher import fisher
from nrhj_plugin.analysis.likelihood import Likelihood

EXAMPLES = Path(__file__).parents[2] / "examples"

pytestmark = [pytest.mark.programs, pytest.mark.usefixtures("kokkos")]


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    return importlib.import_module


@pytest.fixture
def run(example, monkeypatch, capsys):
    def run_example(name, arguments):
        monkeypatch.setattr("sys.argv", [name, *arguments.split()])
        example(name).main()
        return capsys.readouterr().out

    return run_example


def row(printed, title):
    return np.array(re.search(rf"^{title} +(.*)", printed, re.MULTILINE)[1].split(), dtype=float)


def test_the_forecast(run):
    printed = run("forecast", "--draws 3")
    assert "SNR 40.0" in printed
    assert row(printed, "chirp_mass")[0] == pytest.approx(60 * (4.5 / 5.5**2) ** 0.6, rel=1e-3)
    assert imread("forecast.png").std() > 0


def test_the_metric_ellipses(run):
    run("metric_ellipses", "--size 3")
    assert imread("metric_ellipses.png").std() > 0


def test_the_template_bank(run):
    run("template_bank", "--total-mass 190 200 --injections 5")
    assert imread("template_bank.png").std() > 0


def test_the_two_samplers_have_one_posterior(example):
    """HMC's density, less its change of variables, is bilby's, and its gradient is its own."""
    sampling = example("sample_injection")
    signal, truth = sampling.injection()
    forecast = fisher(signal, truth).with_priors(chi2z=0.5)
    ours = sampling.WhitenedPosterior(Likelihood(signal, signal.strain(truth)), forecast)
    theirs = sampling.bilby_likelihood(truth)

    def slopes(function, position):
        # The rounding of ln L, 1e-8, then costs 1e-5 in a slope.
        steps = 1e-3 * np.eye(8)
        return np.array([function(position + h) - function(position - h) for h in steps]) / 2e-3

    offsets = []
    for position in np.random.default_rng(0).normal(size=(4, 8)):
        gradient, energy = ours.gradient_and_energy(position)
        expected = slopes(lambda x: ours.gradient_and_energy(x)[1], position)
        assert np.abs(gradient - expected).max() < 1e-4 * np.abs(gradient).max()
        point = dict(zip(sampling.PRIOR, ours.point(position), strict=True))
        log_volume = np.linalg.slogdet(slopes(ours.point, position))[1]
        offsets.append(energy + theirs.log_likelihood(sampling.on_the_sky(point)) + log_volume)
    # A GPS time is rounded by up to 1.2e-7 s, which moves ln L by a few hundredths.
    assert np.ptp(offsets) < 0.05
    assert ours.gradient_and_energy(np.full(8, 50.0))[1] == np.inf


def test_sampling_runs_and_keeps_its_samples(run, tmp_path):
    printed = run("sample_injection", "--live-points 30 --dlogz 0.5 --chains 1 --draws 25")
    # So short a run says little: only that each sampler has found the peak.
    for sampler in ("dynesty", "HMC"):
        offsets = (row(printed, f"{sampler} mean") - row(printed, "true")) / row(
            printed, "Fisher sd"
        )
        assert np.abs(offsets).max() < 5
    assert imread("injection/injection_corner.png").std() > 0
    assert len(list(tmp_path.glob("injection/model_*/*.npy"))) == 2


def test_the_coverage_of_ones_own_runs(run, tmp_path):
    (tmp_path / "runs.csv").write_text("name,q,chi1z,chi2z\na,2,0,0\nb,0.25,0,0\nc,1,0.998,0\n")
    (tmp_path / "next.txt").write_text("q chi1z chi2z\n2.1 0 0\n4 0 0\n4 0.2 0\n")
    printed = run("coverage_map", "--simulations runs.csv --candidates next.txt --next 1 --size 3")
    assert "left out runs.csv, line 4: chi1z is 0.998" in printed
    assert printed.splitlines()[-1].split()[:3] == ["4.00", "0.20", "0.00"]
    assert imread("coverage_map.png").std() > 0


def test_the_shipped_models_runs_are_simulations_that_its_fit_used(example, nrhj_data):
    script, folder = example("coverage_map"), nrhj_data / "nr" / "train"
    runs = script.runs_behind(script.nrhj_plugin.load(), folder)
    with np.load(folder / "dansur_22.npz") as dansur:
        points, simulated = dansur["params"], dansur["at_sxs_point"]
    assert not {*map(tuple, points[~simulated]), tuple(points[152])} & set(runs)
    # The 21 SpEC runs, and DANSur's less at most the 10 rows that the fit left out.
    assert 0 < 21 + simulated.sum() - len(runs) <= 10
