"""`nrhj train --sxs` with the base model, from files in SXS's format to a waveform."""

from dataclasses import replace

import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin.cli.main import main
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.training.base_model import base_runs

POINTS = np.column_stack(
    [[2.0, 1.6, 2.5, 3.2, 1.3, 2.2], [0.1, -0.2, 0.3, -0.1, 0.4, -0.4], [0, 0.1, 0.2, -0.3, 0, 0.3]]
)
TURN = 0.4


def test_what_the_runs_add_to_the_base_model_reaches_the_waveform(
    write_stand_in, training_cache, tmp_path, monkeypatch
):
    pytest.importorskip("pyseobnr")
    bases = base_runs(POINTS, Workspace(training_cache, quiet=True))
    for index, base in enumerate(bases):
        turned = base.amplitudes.copy()
        turned[2] *= np.exp(1j * TURN / (1 + (np.minimum(base.times, 0) / 100) ** 2))
        remnant = nrhj_plugin.load().remnant(*base.binary)
        run = replace(base, amplitudes=turned)
        write_stand_in(tmp_path / "runs" / str(index), run, remnant, 20.0, old_format=True)

    flags = ["--sxs", "runs", "--cache", str(training_cache), "--points", "40", "--jobs", "1"]
    monkeypatch.delenv("NRHJ_DATA", raising=False)
    assert main(["train", *flags, "--quiet", "--output", "model.h5"]) == 0

    model = nrhj_plugin.load(path="model.h5")
    assert model.provenance["summary"].endswith("numerical relativity by the listed sources.")
    assert list("012345") in [source.get("runs") for source in model.provenance["sources"]]
    times = np.array([20.0])
    ours = model.modes(*POINTS[0], times=times, error_envelope=True).modes
    # This ratio does not depend on the orbital phase.
    ours, base = (
        third**2 / dominant**3
        for dominant, third in ((ours[2, 2], ours[3, 3]), bases[0].modes_at(times)[[0, 2]])
    )
    # Forty points over the whole domain resolve the correction only roughly.
    assert np.angle(ours / base) / 2 == pytest.approx(TURN, rel=0.4)
