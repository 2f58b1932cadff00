"""Map the gaps between numerical-relativity runs, and say where to run next.

python examples/coverage_map.py --data DATA/nr/train
python examples/coverage_map.py --simulations my_runs.csv

With --data, the runs are those from which the shipped model has its (2,2) waveform: the SpEC runs,
and the SXS runs at which DANSur was sampled. Samples of SEOBNRv5HM and NRSur7dq2 are not runs.
"""

import argparse
import math
import warnings
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

import nrhj_plugin
from nrhj_plugin.analysis.coverage import Coverage, Gap
from nrhj_plugin.errors import DomainError, InputError, NrhjError, NrhjWarning
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.surrogate.domain import CALIBRATED_MASS_RATIO, CALIBRATED_SPIN
from nrhj_plugin.surrogate.inputs import served_binary
from nrhj_plugin.surrogate.model import Model
from nrhj_plugin.text_table import read_named_columns
from nrhj_plugin.training.corrections.sources import DANSUR, SPEC, Ledger, read_waveforms

# A run this close to a plane is drawn as on it.
ON_PLANE = 0.06
PLANES = (r"$\chi_\mathrm{eff}$, at $\chi_a = 0$", r"$\chi_a$, at $\chi_\mathrm{eff} = 0$")


def runs_behind(model: Model, folder: Path) -> list[Binary]:
    """The simulated points of the waveform sources, less the rows that the fit left out."""
    records = {record["name"]: record for record in model.provenance["sources"]}
    runs = []
    for source in (SPEC, DANSUR):
        if source.name not in records:
            raise InputError(f"this model was not fitted to {source.name}: use --simulations")
        left_out = {row for rows in records[source.name]["rows_left_out"].values() for row in rows}
        rows = read_waveforms(folder, source, Ledger())
        runs += [row.binary for row in rows if not row.interpolated and row.name not in left_out]
    return runs


def runs_listed(path: Path) -> list[Binary]:
    """The rows of a table with the columns q, chi1z and chi2z, inside the model's domain."""
    runs, rows = [], read_named_columns(path, Binary._fields)
    for row in rows:
        numbers = [row.number(name) for name in Binary._fields]
        try:
            binary = served_binary(*numbers, nrhj_plugin.load().domain)
        except DomainError as error:
            print(f"left out {row.place}: {error}")
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None
        else:
            runs.append(binary.heavier_first())
    if not runs:
        raise InputError(f"{path} has no run inside the model's domain")
    return runs


def spin_coordinates(binaries: list[Binary]) -> tuple[np.ndarray, np.ndarray]:
    """The mass ratios, and two rows: chi_eff and chi_a."""
    q, chi1z, chi2z = np.transpose(binaries)
    return q, np.array([(q * chi1z + chi2z) / (1 + q), (chi1z - chi2z) / 2])


def maps(coverage: Coverage, mass_ratios: np.ndarray, spins: np.ndarray) -> np.ndarray:
    """By measure (distance, then mismatch), plane, spin and mass ratio; NaN outside the box."""
    values = np.full((2, len(PLANES), len(spins), len(mass_ratios)), math.nan)
    for plane, row, column in np.ndindex(values.shape[1:]):
        q, spin = mass_ratios[column], spins[row]
        pair = (2 * spin / (1 + q), -2 * q * spin / (1 + q)) if plane else (spin, spin)
        if max(map(abs, pair)) <= CALIBRATED_SPIN * (1 + 1e-9):
            gap = coverage.gap(q, *pair)
            values[:, plane, row, column] = coverage.distance(q, *pair), gap.mismatch
    return values


def draw(coverage: Coverage, runs: list[Binary], advice: list[Gap], size: int) -> Figure:
    """Both measures on both planes, with the runs and the advice projected onto them."""
    mass_ratios = np.linspace(1, CALIBRATED_MASS_RATIO, size)
    spins = np.linspace(-CALIBRATED_SPIN, CALIBRATED_SPIN, size)
    values = maps(coverage, mass_ratios, spins)
    measures = {
        "distance to the nearest run": Normalize(0, np.nanmax(values[0])),
        "path mismatch to the nearest run": LogNorm(1e-4, max(np.nanmax(values[1]), 1e-3), True),
    }
    run_q, run_spins = spin_coordinates(runs)
    next_q, next_spins = spin_coordinates([gap.binary for gap in advice])
    figure = Figure(figsize=(10, 7), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for row, fields, (label, scale) in zip(panels, values, measures.items(), strict=True):
        for plane, axes in enumerate(row):
            colours = axes.pcolormesh(mass_ratios, spins, fields[plane], norm=scale, cmap="magma_r")
            on = np.abs(run_spins[1 - plane]) < ON_PLANE
            axes.plot(run_q[~on], run_spins[plane, ~on], ".", color="0.6", markersize=4)
            axes.plot(run_q[on], run_spins[plane, on], "o", color="w", mec="k", markersize=4)
            for rank, place in enumerate(zip(next_q, next_spins[plane], strict=True), 1):
                badge = {"boxstyle": "circle,pad=0.15", "facecolor": "cyan"}
                axes.text(*place, str(rank), ha="center", va="center", bbox=badge, fontsize=8)
            axes.set(xlim=(0.8, CALIBRATED_MASS_RATIO + 0.2), ylim=(-0.86, 0.86))
            axes.set_ylabel(PLANES[plane])
        figure.colorbar(colours, ax=row, label=label)
    figure.supxlabel("$q$")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path, nargs="?", default=Path("coverage_map.png"))
    parser.add_argument("--data", type=Path, help="the folder of docs/corrections.md")
    parser.add_argument("--simulations", type=Path, help="a table with q, chi1z and chi2z")
    parser.add_argument("--candidates", type=Path, help="such a table of runs that you could make")
    parser.add_argument("--next", type=int, default=5, help="how many runs to suggest")
    parser.add_argument("--size", type=int, default=33, help="nodes along each side of a map")
    arguments = parser.parse_args()
    if not (arguments.data or arguments.simulations):
        parser.error("give --data, --simulations or both")
    if not arguments.picture.parent.is_dir():
        parser.error(f"there is no folder {arguments.picture.parent}")
    if arguments.size < 2:
        parser.error(f"--size is {arguments.size}, but must be 2 or more")

    model = nrhj_plugin.load()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*is calibrated for", NrhjWarning)  # runs lie beyond
        try:
            runs = runs_behind(model, arguments.data) if arguments.data else []
            runs += runs_listed(arguments.simulations) if arguments.simulations else []
            candidates = runs_listed(arguments.candidates) if arguments.candidates else None
            coverage = Coverage(model, runs)
            advice = coverage.next_simulations(arguments.next, candidates)
        except NrhjError as error:
            parser.error(str(error))
        print(f"{len(runs)} runs. The widest gaps:")
        print(*(f"{title:>8}" for title in (*Binary._fields, "gap", "envelope")))
        for gap in advice:
            envelope = model.modes(*gap.binary, [0.0], error_envelope=True).error.mismatch_90
            print(*(f"{x:8.2f}" for x in gap.binary), f"{gap.mismatch:8.3f} {envelope:8.1e}")
        draw(coverage, runs, advice, arguments.size).savefig(arguments.picture, dpi=85)


if __name__ == "__main__":
    main()
