"""`nrhj compare`, and the work of a command on a pool and on the ranks of a real MPI."""

import csv
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from nrhj_plugin.analysis.campaign.comparison import Campaign
from nrhj_plugin.cli.main import main

pytestmark = pytest.mark.usefixtures("kokkos")

SMALL = "compare IMRPhenomXHM --total-mass 80 120 --f-max 256 --quiet"


def run(flags):
    return main(flags.split())


def mismatches(path):
    with open(path, newline="") as file:
        return [float(row["mismatch"]) for row in csv.DictReader(file)]


@pytest.fixture
def mpiexec(monkeypatch):
    """Runs `nrhj` on two ranks. With NRHJ_REQUIRE_MPI set, a missing MPI fails, not skips."""
    if not (
        (shutil.which("mpiexec") and find_spec("mpi4py")) or os.environ.get("NRHJ_REQUIRE_MPI")
    ):
        pytest.skip('this needs mpiexec and the "mpi" extra')
    # Open MPI refuses root, as in a container, and more ranks than it counts cores.
    for name in ("ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM", "MCA_rmaps_base_oversubscribe"):
        monkeypatch.setenv(f"OMPI_{name}", "1")
    monkeypatch.setenv("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")

    def on_two_ranks(flags):
        command = ["mpiexec", "-n", "2", sys.executable, "-m", "nrhj_plugin.cli.main"]
        # If a host has started MPI in this process, the inherited environment would say so.
        return subprocess.run(
            command + flags.split(), env=os.environ, capture_output=True, text=True, timeout=600
        )

    return on_two_ranks


def test_the_report_and_its_files_tell_the_same(capsys, pictures):
    assert run(f"{SMALL} --points 12 --jobs 1 --table draws.csv --plot draws.png") == 0
    printed = capsys.readouterr().out
    median = re.search(r"^IMRPhenomXHM +LALSimulation \S+ +(\S+)", printed, re.MULTILINE)[1]
    assert median == f"{np.median(mismatches('draws.csv')):.1e}"
    assert 1e-4 < float(median) < 3e-2
    for axis in ("degrees from face-on", "total mass"):
        assert f"median by {axis}" in printed
    table = np.genfromtxt("draws.csv", delimiter=",", names=True)
    shares, _, by_mass, by_ratio = pictures[0].axes
    assert list(shares.lines[0].get_ydata()) == sorted(table["mismatch"])
    assert (by_mass.get_xlabel(), by_ratio.get_xlabel()) == (
        "total mass in solar masses",
        "mass ratio",
    )
    for axes, column in ((by_mass, "total_mass"), (by_ratio, "q")):
        assert axes.collections[0].get_offsets().tolist() == list(
            map(list, table[[column, "mismatch"]])
        )
    middles, medians = by_mass.lines[0].get_data()
    assert list(middles) == [85, 95, 105, 115]
    assert medians[1] == np.median(table["mismatch"][np.abs(table["total_mass"] - 95) < 5])
    assert Path("draws.png").read_bytes().startswith(b"\x89PNG")


def test_a_longer_campaign_goes_on_from_a_shorter_one(monkeypatch):
    assert run(f"{SMALL} --points 10 --jobs 1 --table short.csv") == 0
    batch, computed = Campaign._batch, []
    monkeypatch.setattr(
        Campaign, "_batch", lambda *given: computed.extend(given[2]) or batch(*given)
    )
    assert run(f"{SMALL} --points 12 --jobs 1 --table long.csv") == 0
    assert computed == [10, 11]
    assert mismatches("long.csv")[:10] == mismatches("short.csv")
    assert run(f"{SMALL} --points 1 --jobs 1 --noise AdvVirgo") == 0
    assert computed == [10, 11, 0]


@pytest.mark.programs
def test_one_process_a_pool_and_mpi_give_the_same_table(mpiexec):
    assert run(f"{SMALL} --points 21 --jobs 1 --cache one --table one.csv") == 0
    assert run(f"{SMALL} --points 21 --jobs 2 --cache pool --table pool.csv") == 0
    ranks = mpiexec(f"{SMALL} --points 21 --cache mpi --table mpi.csv")
    assert ranks.returncode == 0, ranks.stderr
    assert ranks.stdout.count("21 draws") == 1
    assert len({Path(f"{name}.csv").read_text() for name in ("one", "pool", "mpi")}) == 1


@pytest.mark.programs
def test_workers_end_when_the_command_is_killed(tmp_path):
    command = [sys.executable, "-m", "nrhj_plugin.cli.main", *SMALL.split()]
    process = subprocess.Popen(
        [*command, "--points", "99999", "--jobs", "2"], stdout=subprocess.PIPE
    )
    while process.poll() is None and not any(tmp_path.glob("nrhj-campaign/*/*/*.npz")):
        time.sleep(0.1)
    process.kill()
    # The workers have the same pipe, which closes only when the last of them has gone.
    process.communicate(timeout=120)
    assert process.returncode == -signal.SIGKILL


@pytest.mark.programs
def test_a_mistake_under_mpi_is_said_once_and_ends_every_rank(mpiexec):
    ranks = mpiexec(f"{SMALL} --points 0")
    assert ranks.returncode != 0
    assert ranks.stderr.count("points is 0") == 1


@pytest.mark.programs
def test_training_under_mpi_gives_the_same_model(mpiexec, nrhj_data, training_cache):
    """The second run has only the first one's slow tables, and makes the waveforms itself."""
    pytest.importorskip("pyseobnr")
    flags = f"train --data {nrhj_data} --no-corrections --points 16 --seed 7 --quiet"
    ranks = mpiexec(f"{flags} --cache {training_cache} --output mpi.h5")
    assert ranks.returncode == 0, ranks.stderr
    waveforms = shutil.ignore_patterns("base-model", "early-inspiral", "sxs", ".partial-*")
    shutil.copytree(training_cache, "own", ignore=waveforms)
    assert run(f"{flags} --cache own --jobs 1 --output one.h5") == 0
    assert Path("mpi.h5").read_bytes() == Path("one.h5").read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            "compare IMRPhenomXMH",
            "'IMRPhenomXMH' is not an approximant of LAL or pyseobnr, such as",
        ),
        ("compare NRHybSur3dq8", "NRHybSur3dq8 fails on all of the first 10 binaries"),
        ("compare IMRPhenomTHM --total-mass 2 3 --f-min 5", "samples in time, above the limit"),
        ("compare EOBNRv2HM --modes 22 --spin 0 0 --total-mass 99 99", "ignores a list of modes"),
        ("compare IMRPhenomD --modes 22 33", "or lacks these"),
        (f"{SMALL} --psd kept.csv --table kept.csv --overwrite", "which is an input"),
        (f"{SMALL} --points 0", "points is 0, but must be from 1"),
        (f"{SMALL} --spin -1 1", "the spin runs from -1 to 1, but must lie within -0.99 to"),
        (f"{SMALL} --f-min nan", "the band runs from nan"),
        (f"{SMALL} --table kept.csv", "kept.csv exists"),
        (f"{SMALL} --cache kept.csv", "is not a folder"),
    ],
)
def test_a_mistake_gives_one_line_and_loses_nothing(flags, message, capfd, tmp_path, monkeypatch):
    monkeypatch.delenv("LAL_DATA_PATH", raising=False)
    Path("kept.csv").write_text("mine")
    assert run(flags) == 1
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept.csv", "mine")]
