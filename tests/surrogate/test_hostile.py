"""Hostile arguments and model files give finite numbers or an error of our own, within 4 GB."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

TRIALS = Path(__file__).with_name("hostile_trials.py")

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")


def run_trials(kind, backend):
    """The faults, and the names of all the trials."""
    # Each thread of OpenBLAS reserves address space, which a machine of many cores would exhaust.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    command = [sys.executable, TRIALS, kind, backend]
    process = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900)
    trials = process.stderr.splitlines()
    assert process.returncode == 0, trials[-5:]
    return process.stdout.splitlines(), trials


def test_hostile_values_in_every_argument(backend):
    faults, trials = run_trials("arguments", backend)
    assert faults == []
    assert {"spectrum_batch(out=value 0)", "load(threads=value 0)"} <= set(trials)


@pytest.mark.usefixtures("kokkos")
def test_absurd_numbers_and_sizes_in_a_model_file():
    faults, trials = run_trials("files", "kokkos")
    assert faults == []
    assert sum(trial.endswith("spectrum_batch") for trial in trials) > 80  # They reached C++.
