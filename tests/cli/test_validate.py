import csv
import runpy
from pathlib import Path

import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin.cli.main import main
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.training.conditioning import condition

STAND_INS = Path(__file__).parents[2] / "benchmarks/sxs_stand_ins.py"


def validate(*arguments):
    return main(["validate", "--quiet", *map(str, arguments)])


def flat_rows(path):
    with path.open(newline="") as file:
        return [row for row in csv.DictReader(file) if row["measure"] == "flat"]


def test_real_runs_are_scored_in_a_table_and_a_plot(nrhj_data, tmp_path, capsys, pictures):
    pytest.importorskip("lal")
    runs = tmp_path / "runs"
    runs.mkdir()
    (runs / "=merger.npz").symlink_to(nrhj_data / "nr/test/SXS_CCE_q1_antialigned.npz")
    (runs / "coarse.npz").symlink_to(nrhj_data / "nr/test/SXS_BBH_1132.npz")
    (runs / "empty.npz").touch()
    table, plot = tmp_path / "scores.csv", tmp_path / "scores.png"
    assert validate(runs, "--peers", "IMRPhenomTHM", "--table", table, "--plot", plot) == 0

    text, rows = capsys.readouterr().out, flat_rows(table)
    assert [(row["run"], row["model"], row["modes"]) for row in rows] == [
        ("'=merger", "NRHJSur3dq8 AA", "22 21 33 32 44 43 55"),
        ("'=merger", "IMRPhenomTHM", "22 21 33 44 55"),
        ("coarse", "NRHJSur3dq8 AA", "22"),
        ("coarse", "IMRPhenomTHM", "22"),
    ]
    for row in rows:
        mismatch = float(row["all"])
        assert 0 < mismatch < 2e-3  # any working model; docs/accuracy.md has the figures
        assert float(row["critical_snr"]) == pytest.approx((2 * mismatch) ** -0.5)
        assert f"{mismatch:.1e}" in text
    assert "Skipped empty: cannot read empty.npz" in text
    assert plot.read_bytes().startswith(b"\x89PNG")
    by_mode, by_ratio, *_ = pictures[0].axes
    for dots in by_ratio.collections:
        scores = [[float(r["q"]), float(r["all"])] for r in rows if r["model"] == dots.get_label()]
        assert dots.get_offsets().tolist() == scores
    columns = [label.get_text() for label in by_mode.get_xticklabels()]
    places, heights = by_mode.collections[0].get_offsets()[: len(columns)].T
    assert [columns[round(place)] for place in places] == columns
    assert list(heights) == [float(rows[0][column]) for column in columns]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent"], "absent does not exist"),
        (["."], "none of the 1 runs can be scored. empty: cannot read"),
        ([".", "--table", "empty.npz"], "empty.npz exists"),
        ([".", "--plot", "scores.doc"], "must end in one of"),
        ([".", "--junk", "nan"], "--junk is nan"),
        ([".", "--total-mass", "1e6"], "from 5 to 500"),
        ([".", "--whole", "--flavor", "AdA"], "AdA has only its native span"),
        ([".", "--no-base-model"], "--no-base-model needs --leave-one-out"),
        (["--leave-one-out", "--model", "x.h5"], "--model does not go with"),
    ],
)
def test_a_mistake_gives_one_line(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    Path("empty.npz").touch()
    assert validate(*arguments, "--peers", "none") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_the_sxs_route_from_files_to_a_model_and_its_left_out_errors(
    tmp_path, training_cache, capsys
):
    """The shipped model stands in for SXS, at 24 points in a small box."""
    write_stand_in = runpy.run_path(str(STAND_INS))["write_stand_in"]
    shipped = nrhj_plugin.load()
    points = np.random.default_rng(0).uniform([1.5, -0.2, -0.2], [2.5, 0.2, 0.2], (25, 3))
    times = np.arange(-6500, 150, 0.5)
    for number, point in enumerate(points):
        modes = shipped.modes(*point, times=times).modes
        run = condition("", Binary(*point), times, np.array([modes[mode] for mode in MODES]))
        folder = tmp_path / ("runs" if number else "unseen") / f"run-{number}"
        options = {"rotation": number, "exchanged": number % 3 == 0, "horizons": number % 5 > 0}
        write_stand_in(folder, run, shipped.remnant(*point), 18.5, old_format=True, **options)
    training = [
        "--sxs",
        tmp_path / "runs",
        "--no-base-model",
        "--cache",
        training_cache,
        "--jobs",
        1,
    ]

    model, table = tmp_path / "model.h5", tmp_path / "scores.csv"
    assert main(["train", "--quiet", "--output", str(model), *map(str, training)]) == 0
    assert validate(tmp_path / "unseen", "--model", model, "--peers", "none", "--table", table) == 0
    assert float(flat_rows(table)[0]["all"]) < 1e-5  # the target for the full route
    with pytest.raises(nrhj_plugin.DomainError, match="above the limit of 10"):
        nrhj_plugin.load(path=model).modes(11, 0, 0)

    assert (
        validate("--leave-one-out", *training, "--peers", "none", "--table", table, "--overwrite")
        == 0
    )
    left_out = [float(row["all"]) for row in flat_rows(table)]
    assert len(left_out) == 24
    assert 0 < np.median(left_out) < 1e-5
    assert f"{np.median(left_out):.1e}" in capsys.readouterr().out.partition("median of 24")[2]
