"""Compare the metrics with mismatches that are found by maximising over time and phase.

python benchmarks/metric_accuracy.py [--pairs 200] [--picture metric_accuracy.png]

Points are uniform in the calibrated box, at total masses of 40 to 100. Each step is sized so that
the metric predicts a mismatch that is log-uniform from 1e-4 to 1e-2, and is drawn again if it
leaves the box. Its direction is isotropic either with the box as a cube, or in the metric itself.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import minimize

import nrhj_plugin
from nrhj_plugin.analysis.coverage import path_mismatch
from nrhj_plugin.analysis.metric import mode_metric, strain_metric
from nrhj_plugin.analysis.mismatch import flat_mismatch
from nrhj_plugin.analysis.noise import noise_curve
from nrhj_plugin.physics.binary import component_masses
from nrhj_plugin.physics.modes import MODE_M
from nrhj_plugin.surrogate.model import Model

# total_mass, q, chi1z, chi2z
LOW, HIGH = np.array([40, 1, -0.8, -0.8]), np.array([100, 8, 0.8, 0.8])
FREQUENCIES = np.arange(20, 1024, 0.25)
PSD = noise_curve("aLIGOZeroDetHighPower")(FREQUENCIES)
TIMES = np.arange(-2500.0, 101)
LARGEST = 0.01


def keywords(point: np.ndarray) -> dict[str, float]:
    mass, q, chi1z, chi2z = point
    return component_masses(mass, q) | {"chi1z": chi1z, "chi2z": chi2z}


def strain_mismatch(
    model: Model, first: np.ndarray, second: np.ndarray, inclination: float = 0.0
) -> float:
    """The mismatch of h+, from a scan over all times and orbital phases and then a simplex."""

    def whitened(point: np.ndarray, phi_ref: np.ndarray) -> np.ndarray:
        place = {"inclination": inclination, "phi_ref": phi_ref}
        return model.spectrum_batch(FREQUENCIES, **keywords(point), **place)[:, 0] / np.sqrt(PSD)

    reference = whitened(first, np.zeros(1))[0]
    reference /= np.linalg.norm(reference)
    # No mode has m above 5, so 11 orbital phases give the strain at any other exactly.
    harmonics = np.fft.fft(whitened(second, 2 * np.pi * np.arange(11) / 11), axis=0)

    def products(phase: float) -> np.ndarray:
        strain = np.exp(1j * phase * np.fft.fftfreq(11, 1 / 11)) @ harmonics
        return reference.conj() * strain / np.linalg.norm(strain)

    def mismatch(alignment: np.ndarray) -> float:
        milliseconds, phase = alignment
        return 1 - (products(phase) @ np.exp(-2e-3j * np.pi * FREQUENCIES * milliseconds)).real

    size, step = 2**15, FREQUENCIES[1] - FREQUENCIES[0]
    times = np.fft.fftfreq(size, step)
    carrier = np.exp(-2j * np.pi * FREQUENCIES[0] * times)
    starts = []
    # One start in each half turn: they differ only in the sign of the odd modes.
    for half in np.linspace(0, 2 * np.pi, 24, endpoint=False).reshape(2, -1):
        scan = np.array([(np.fft.fft(products(phase), size) * carrier).real for phase in half])
        row, column = np.unravel_index(scan.argmax(), scan.shape)
        starts.append(np.array([1e3 * times[column], half[row]]))
    simplex = 0.1 * np.eye(3, 2)
    options = {"xatol": 1e-4, "fatol": 1e-10}
    return min(
        minimize(
            mismatch, x, method="Nelder-Mead", options=options | {"initial_simplex": x + simplex}
        ).fun
        for x in starts
    )


def mode_mismatch(model: Model, first: np.ndarray, second: np.ndarray) -> float:
    """The flat mismatch of the seven modes, with time shifts to 60 M."""

    def modes(point: np.ndarray, times: np.ndarray) -> np.ndarray:
        return np.array(list(model.modes(*point, times).modes.values()))

    return flat_mismatch(TIMES, modes(first, TIMES), partial(modes, second), MODE_M, max_shift=60)


@dataclass(frozen=True)
class Case:
    """A metric and the mismatch that it stands for, on the last `size` coordinates."""

    size: int
    metric: Callable[[np.ndarray], np.ndarray]
    mismatch: Callable[[np.ndarray, np.ndarray], float]


def cases(model: Model) -> dict[str, Case]:
    def of_strain(inclination: float) -> Case:
        return Case(
            4,
            lambda x: strain_metric(
                model, FREQUENCIES, PSD, **keywords(x), inclination=inclination
            ),
            partial(strain_mismatch, model, inclination=inclination),
        )

    return {
        "strain, face on": of_strain(0.0),
        "strain, inclination 1": of_strain(1.0),
        "modes": Case(3, lambda x: mode_metric(model, *x), partial(mode_mismatch, model)),
    }


def random_pair(
    case: Case, in_metric: bool, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, float]:
    """Two points in the box, and the mismatch that the metric at the first predicts."""
    low, high = LOW[-case.size :], HIGH[-case.size :]
    predicted = LARGEST * 10 ** rng.uniform(-2, 0)
    while True:
        point = rng.uniform(low, high)
        metric = case.metric(point)
        shape = np.linalg.inv(np.linalg.cholesky(metric)).T if in_metric else np.diag(high - low)
        for _ in range(100):
            step = shape @ rng.normal(size=case.size)
            other = point + step * np.sqrt(2 * predicted / (step @ metric @ step))
            if ((low <= other) & (other <= high)).all():
                return point, other, predicted


def measure(model: Model, case: Case, in_metric: bool, pairs: int) -> dict[str, np.ndarray]:
    """The measured mismatches, and each way of predicting them."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(pairs):
        first, second, predicted = random_pair(case, in_metric, rng)
        step, halfway = second - first, case.metric((first + second) / 2)
        row = {"measured": case.mismatch(first, second), "at one end": predicted}
        row["halfway"] = step @ halfway @ step / 2
        if case.size == 3:
            row["along the path"] = path_mismatch(model, first, second)
        rows.append(row)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pairs", type=int, default=200)
    parser.add_argument("--picture", type=Path)
    arguments = parser.parse_args()
    if arguments.pairs < 10:
        parser.error(f"--pairs is {arguments.pairs}, but must be 10 or more")
    if arguments.picture and not arguments.picture.parent.is_dir():
        parser.error(f"there is no folder {arguments.picture.parent}")

    model = nrhj_plugin.load()
    figure = Figure(figsize=(10, 6), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    print(f"Of the pairs measured below {LARGEST}: their number; the median and 90th percentile of")
    print("|predicted / measured - 1|; the least predicted / measured.")
    for row, (in_metric, directions) in zip(panels, enumerate(["box", "metric"]), strict=True):
        for axes, (name, case) in zip(row, cases(model).items(), strict=True):
            columns = measure(model, case, bool(in_metric), arguments.pairs)
            measured = columns.pop("measured")
            title = f"{name}; isotropic in the {directions}"
            for way, predicted in columns.items():
                ratios = (predicted / measured)[measured < LARGEST]
                median, high = np.percentile(np.abs(ratios - 1), [50, 90])
                figures = f"{len(ratios):4} {median:7.2%} {high:7.2%} {ratios.min():6.3f}"
                print(f"{title:48} {way:15} {figures}", flush=True)
                axes.loglog(measured, predicted / measured, ".", markersize=3, label=way)
            axes.axhspan(0.9, 1.1, color="0.9", zorder=0)
            axes.set_title(title.replace("; ", "\n"), fontsize=10)
    panels[0, -1].legend()
    figure.supxlabel("measured mismatch")
    figure.supylabel("predicted / measured")
    if arguments.picture:
        figure.savefig(arguments.picture, dpi=90)


if __name__ == "__main__":
    main()
