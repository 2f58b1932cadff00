"""Train a model without some points of the sources, and score its envelope on them.

python benchmarks/envelope_coverage.py DATA/nr/train --cache FOLDER
"""

import argparse
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import nrhj_plugin
from nrhj_plugin.analysis.band_error import error_in_band
from nrhj_plugin.analysis.mismatch import weighted_overlaps
from nrhj_plugin.analysis.noise import DESIGN_NOISE, noise_curve
from nrhj_plugin.physics.binary import component_masses
from nrhj_plugin.physics.constants import SOLAR_MASS_SECONDS
from nrhj_plugin.physics.harmonics import polarization_weights
from nrhj_plugin.physics.modes import MODE_M, MODES, mode_name
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.support.steps import smooth_step
from nrhj_plugin.surrogate.backends.numpy.planner import plan_of
from nrhj_plugin.surrogate.domain import SHIPPED_DOMAIN
from nrhj_plugin.surrogate.extras.envelope import WaveformError
from nrhj_plugin.surrogate.format.error_model import PHASE
from nrhj_plugin.surrogate.format.model_file import ModelContents, write_model
from nrhj_plugin.surrogate.format.regression import coordinates
from nrhj_plugin.training.base_model import base_early_inspirals, base_runs
from nrhj_plugin.training.conditioning import Run
from nrhj_plugin.training.corrections import cross_validation, fit_corrections, sources
from nrhj_plugin.training.corrections.alignment import Comparison
from nrhj_plugin.training.corrections.field import at_same_point
from nrhj_plugin.training.design import design_points
from nrhj_plugin.training.envelope import fit_error_model
from nrhj_plugin.training.envelope_channels import Channels, run_of
from nrhj_plugin.training.fitting import fit_surrogate
from nrhj_plugin.training.remnant import fit_remnant_map
from nrhj_plugin.training.remnant_table import read_remnant_table

# These points are kept from the model. The band's correlation length was chosen on another third.
HELD_OUT = slice(1, None, 3)
TOTAL_MASSES = (27, 60, 120, 250)
INCLINATION = 1.0
F_MIN = 20.0
# In M. A row rises and falls over the first two, and its band starts after the third.
RISE, FALL, SETTLED = 300.0, 20.0, 500.0
NOISE = noise_curve(DESIGN_NOISE)


def train_without_some(
    data: Path, points: int, workspace: Workspace
) -> tuple[ModelContents, list[Comparison]]:
    """A whole model, and the simulated rows that it has not seen."""
    corrections = fit_corrections(data, workspace)
    simulated = [each for each in corrections.comparisons if not each.row.interpolated]
    chosen = np.array([each.row.binary for each in simulated[HELD_OUT]])
    everywhere = coordinates([each.row.binary for each in corrections.comparisons])
    gone = at_same_point(everywhere, coordinates(chosen)).any(axis=1)
    kept = [each for each, out in zip(corrections.comparisons, gone, strict=True) if not out]
    reduced = replace(corrections.without(chosen), comparisons=kept)

    design = design_points(points, seed=0)
    runs = [reduced.apply(run) for run in base_runs(design, workspace)]
    remnant = fit_remnant_map(read_remnant_table(data / sources.REMNANTS.name))
    fitted = fit_surrogate(runs, remnant, base_early_inspirals(design, workspace), workspace)
    error = fit_error_model(fitted, reduced, workspace, base_model=True)
    contents = ModelContents("{}", fitted.surrogate, error, SHIPPED_DOMAIN)
    return contents, [each for each in simulated if each not in kept]


def in_band(model: nrhj_plugin.Model, truth: Run, total_mass: float) -> tuple[float, float]:
    """The mismatch by Fourier transforms, and its envelope, in the modes and band of the row."""
    binary, modes = truth.binary, MODES[: len(truth.amplitudes)]
    m, unit = MODE_M[: len(modes)], total_mass * SOLAR_MASS_SECONDS
    start, end = truth.times[[0, -1]]
    f_min = max(F_MIN, m.max() * truth.phase_at(start + SETTLED, 1) / (2 * np.pi * unit))

    # Averaged over the orbital phase, each m adds on its own to h+ and to hx.
    orders = np.unique(m)
    view = polarization_weights(INCLINATION)[:, None, : len(modes)] * (m == orders[:, None])
    view = view.reshape(-1, len(modes))
    times = np.arange(start, end, 0.5)
    true = truth.amplitudes_at(times) * np.exp(-1j * np.outer(m, truth.phase_at(times)))
    overlaps = weighted_overlaps(
        times,
        view @ true,
        lambda at: view @ [*model.modes(*binary, at, modes=modes).modes.values()],
        np.tile(orders, 2),
        smooth_step(times, start, start + RISE) * smooth_step(-times, -end, FALL - end),
        lambda cycles: (cycles / unit >= f_min) * NOISE.psd.min() / NOISE(cycles / unit),
    )
    source = component_masses(total_mass, binary.q) | {"chi1z": binary.chi1z, "chi2z": binary.chi2z}
    bound = error_in_band(model, NOISE, **source, inclination=INCLINATION, f_min=f_min, modes=modes)
    return overlaps.mismatch(), bound.mismatch_90


def print_coverage(
    title: str, rows: list[Comparison], measure: Callable[[Comparison], tuple[float, float]]
) -> None:
    """`measure` gives a row's mismatch and its envelope."""
    groups = defaultdict(list)
    for each in rows:
        pair, source = measure(each), each.row.source
        part = ("q < 4", "q >= 4")[each.row.binary.q >= 4] if source == sources.DANSUR else ""
        for name in ("all", f"{source.name} {part}"):
            groups[name].append(pair)
    for name, pairs in sorted(groups.items()):
        found, bounds = np.transpose(pairs)
        print(
            f"{title:18}{name:28}{np.mean(found < bounds):5.0%} of {len(pairs):3} under it; its "
            f"median is {np.median(bounds) / np.median(found):5.1f} times {np.median(found):.1e}"
        )


def print_bands(contents: ModelContents, rows: list[Comparison]) -> None:
    """The share of the errors, mode by mode and time by time, that lie within the bands."""
    sigmas = defaultdict(list)
    for each in rows:
        plan = plan_of(contents.surrogate, each.row.binary)
        channels = Channels(run_of(plan, each.row.binary), each.truth)
        errors = channels.errors()
        error = WaveformError(contents.error, each.row.binary, plan)
        envelope = error.envelope(channels.times, list(range(len(MODES))))
        time_errors = np.abs(errors[PHASE]) / plan.phase_at(channels.times, 1)
        sigmas["time of phase"].append(time_errors / envelope.clock)
        for mode, values in zip(MODES, channels.mode_errors(errors), strict=False):
            if envelope.modes[mode].min() > 1e-7:  # at equal mass and spin, odd m is pure noise
                sigmas[mode_name(mode)].append(np.abs(values) / envelope.modes[mode])
    for name, samples in sigmas.items():
        rates = [np.mean(np.concatenate(samples) < count) for count in (1, 2, 3)]
        print(f"{name} within 1, 2, 3 sigma:", *(f"{rate:.1%}" for rate in rates))


def score(contents: ModelContents, rows: list[Comparison]) -> None:
    def flat(each: Comparison) -> tuple[float, float]:
        binary = each.row.binary
        run = run_of(plan_of(contents.surrogate, binary), binary)
        return cross_validation.mismatch_with_row(each, run), contents.error.mismatch_90(binary)

    print_coverage("flat", rows, flat)
    with tempfile.TemporaryDirectory() as folder:
        write_model(Path(folder, "model.h5"), contents)
        model = nrhj_plugin.load(path=Path(folder, "model.h5"))
    for mass in TOTAL_MASSES:
        title = f"{mass} solar masses"
        print_coverage(title, rows, lambda each, mass=mass: in_band(model, each.truth, mass))
    print_bands(contents, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of the sources")
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("--points", type=int, default=512, help="of the model's design")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*is calibrated for", nrhj_plugin.NrhjWarning)
    workspace = Workspace(arguments.cache, quiet=True)
    score(*train_without_some(arguments.data, arguments.points, workspace))


if __name__ == "__main__":
    main()
