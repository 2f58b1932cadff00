"""Score the corrections on rows of the sources that were held out.

python benchmarks/held_out_sources.py {folds,sparse} DATA/nr/train --cache FOLDER
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from nrhj_plugin.analysis.mismatch import flat_mismatch
from nrhj_plugin.physics.modes import MODE_M, MODES, mode_name
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.training.base_model import base_runs
from nrhj_plugin.training.conditioning import Run
from nrhj_plugin.training.corrections import Corrections, cross_validation, fit_corrections, sources
from nrhj_plugin.training.corrections.coarse_waveforms import read_coarse_waveforms
from nrhj_plugin.training.corrections.fourier_amplitudes import read_fourier_amplitudes
from nrhj_plugin.training.corrections.sources import sparse_folder

GROUPS = (
    (sources.SPEC, 0, 11),
    (sources.DANSUR, 0, 3.5),
    (sources.DANSUR, 3.5, 6.5),
    (sources.DANSUR, 6.5, 11),
    (sources.NRSUR, 0, 11),
)


def score_folds(corrections: Corrections) -> None:
    """Ten-fold cross-validation."""
    print("flat mismatch, median and 90th percentile: base model, then corrected and held out")
    for source, lowest, highest in GROUPS:
        rows = [
            each
            for each in corrections.comparisons
            if each.row.source is source
            and not each.row.interpolated
            and lowest < each.row.binary.q <= highest
        ]
        for first_time in (-np.inf, -300):
            before = [cross_validation.mismatch_with_row(r, r.base, first_time) for r in rows]
            after = cross_validation.held_out_mismatches(corrections, rows, first_time)
            figures = np.percentile([before, after], [50, 90], axis=1).T.ravel()
            label = f"{source.name}, q {lowest} to {highest}, {len(rows)} rows, from {first_time}"
            print(f"{label:65}", *(f"{figure:.1e}" for figure in figures))

    table = [each for each in corrections.measurements if each.row.source is sources.RINGDOWNS]
    errors = cross_validation.ringdown_errors(corrections, table)
    ratios = np.array([each.row.binary.q for each in table])
    print("median complex error at +20 M:", *map(mode_name, MODES[1:]))
    for lowest in (0, 3.5):
        for name, values in zip(("base model", "held out"), errors, strict=True):
            medians = np.nanmedian(values[ratios > lowest, 1:], axis=0)
            print(f"q over {lowest}, {name}:", *(f"{median:.3f}" for median in medians))


def fit_without(row: sources.Row, data: Path, workspace: Workspace) -> Corrections:
    """The whole fit again, from sparse files that lack this binary."""
    with tempfile.TemporaryDirectory() as folder:
        train, sparse, given = Path(folder, "train"), Path(folder, "sparse"), sparse_folder(data)
        train.symlink_to(data.absolute())
        sparse.mkdir()
        for source in sources.SPARSE_MODES:
            with np.load(given / source.name) as arrays:
                keep = (arrays["params"] != row.binary).any(axis=1)
                kept = {key: each if key == "t" else each[keep] for key, each in arrays.items()}
            np.savez(sparse / source.name, **kept)
        lines = (given / sources.AMPLITUDES.name).read_text().splitlines(keepends=True)
        others = (line for line in lines if not line.startswith(row.name))
        (sparse / sources.AMPLITUDES.name).write_text("".join(others))
        return fit_corrections(train, workspace)


def score_sparse(data: Path, workspace: Workspace) -> None:
    """Each binary of the sparse files, left out in turn and then left in."""
    folder, ledger = sparse_folder(data), sources.Ledger()
    whole = fit_corrections(data, workspace)

    def models(row: sources.Row) -> dict[str, Run]:
        base = base_runs(np.array([row.binary]), workspace)[0]
        left_out = fit_without(row, data, workspace).apply(base)
        return {"base model": base, "left out": left_out, "left in": whole.apply(base)}

    waveforms = (read_coarse_waveforms(folder, source, ledger) for source in sources.SPARSE_MODES)
    for rows in zip(*waveforms, strict=True):
        print(f"flat mismatch at {rows[0].binary}: (2,2), then six modes at the merger")
        for name, run in models(rows[0]).items():
            figures = (cross_validation.mismatch_with_samples(row, run) for row in rows)
            print(f"  {name:12}", *(f"{figure:.1e}" for figure in figures))
    print("along (q, q / 10, q / 10): the mismatch of the correction, and its phase at -3000 M")
    line = np.outer(np.arange(6, 9.6, 0.5), [1, 0.1, 0.1])
    for base in base_runs(line, workspace):
        run, times = whole.at_same_times(base), np.arange(-4000.0, 100)
        mismatch = flat_mismatch(times, base.modes_at(times), run.modes_at, MODE_M, 20.0)
        turn = np.diff(run.phase_at([-3000, 0]) - base.phase_at([-3000, 0])).item()
        print(f"  {base.binary.q:3} {mismatch:.1e} {turn:6.2f}")
    for row in read_fourier_amplitudes(folder, ledger):
        print(f"{row.name}: each mode's error in per cent, in the quarters of its band")
        for name, run in models(row).items():
            for mode, errors in cross_validation.amplitude_errors(row, run).items():
                print(f"  {name:12}{mode_name(mode)}", *(f"{100 * each:6.1f}" for each in errors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("subject", choices=("folds", "sparse"))
    parser.add_argument("data", type=Path, help="the folder of the sources")
    parser.add_argument("--cache", type=Path, required=True)
    arguments = parser.parse_args()
    workspace = Workspace(arguments.cache, quiet=True)
    if arguments.subject == "folds":
        score_folds(fit_corrections(arguments.data, workspace))
    else:
        score_sparse(arguments.data, workspace)


if __name__ == "__main__":
    main()
