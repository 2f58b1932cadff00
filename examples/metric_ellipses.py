"""Draw the metric's ellipses of mismatch over contours that PyCBC measures.

python examples/metric_ellipses.py metric_ellipses.png
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from pycbc.filter import optimized_match
from pycbc.types import FrequencySeries

import nrhj_plugin
from nrhj_plugin.analysis.metric import strain_metric
from nrhj_plugin.analysis.noise import noise_curve

LABELS = (r"$M$ [$M_\odot$]", "$q$", r"$\chi_{1z}$", r"$\chi_{2z}$")
CENTRE = np.array([60.0, 3.0, 0.3, 0.0])
PLANES = ([0, 1], [0, 2], [2, 3])
LEVELS = (0.001, 0.003, 0.01)
STEP, F_MIN = 0.25, 20.0
FREQUENCIES = np.arange(0, 1024 + STEP, STEP)
PSD = np.where(FREQUENCIES >= F_MIN, noise_curve("aLIGOZeroDetHighPower")(FREQUENCIES), np.inf)


def binary(mass: float, q: float, chi1z: float, chi2z: float) -> dict[str, float]:
    """The model's keywords for a point in the metric's coordinates."""
    return {"mass1": mass * q / (1 + q), "mass2": mass / (1 + q), "chi1z": chi1z, "chi2z": chi2z}


def whitened(point: np.ndarray) -> FrequencySeries:
    """The face-on h+, over the noise's amplitude."""
    spectrum = nrhj_plugin.load().spectrum(FREQUENCIES, **binary(*point), f_min=F_MIN)
    return FrequencySeries(spectrum.plus / np.sqrt(PSD), STEP)


def draw(size: int) -> Figure:
    """Three slices through the centre, each measured on a grid that follows its ellipse."""
    metric = strain_metric(nrhj_plugin.load(), FREQUENCIES, PSD, **binary(*CENTRE))
    reference = whitened(CENTRE)
    angles = np.linspace(0, 2 * np.pi, 100)
    circle = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    radii = np.sqrt(2 * max(LEVELS)) * np.linspace(0, 1.2, size)
    spokes = circle[np.linspace(0, len(circle) - 1, 3 * size).round().astype(int)]

    figure = Figure(figsize=(11, 3.6), layout="constrained")
    for axes, plane in zip(figure.subplots(1, len(PLANES)), PLANES, strict=True):
        # Takes a vector of length r to a step with the mismatch r^2 / 2.
        to_step = np.linalg.inv(np.linalg.cholesky(metric[np.ix_(plane, plane)]))
        points = np.tile(CENTRE, (len(radii), len(spokes), 1))
        points[..., plane] += radii[:, None, None] * spokes @ to_step
        points[..., 2:] = points[..., 2:].clip(-0.8, 0.8)
        measured = [
            [1 - optimized_match(reference, whitened(point))[0] for point in ring]
            for ring in points
        ]
        axes.contour(*np.moveaxis(points[..., plane], -1, 0), measured, LEVELS, colors="tab:orange")
        for level in LEVELS:
            outline = CENTRE[plane] + np.sqrt(2 * level) * circle @ to_step
            axes.plot(*outline.T, "k--", linewidth=0.8)
        axes.set(xlabel=LABELS[plane[0]], ylabel=LABELS[plane[1]])
    figure.axes[-1].set(xlim=(0, 0.6), ylim=(-0.8, 0.8))  # The ellipses leave the box of spins.
    keys = [Line2D([], [], color="tab:orange"), Line2D([], [], color="k", linestyle="--")]
    figure.axes[0].legend(keys, ["measured", "metric"])
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path, nargs="?", default=Path("metric_ellipses.png"))
    parser.add_argument("--size", type=int, default=14, help="rings of measured points")
    arguments = parser.parse_args()
    if not arguments.picture.parent.is_dir():
        parser.error(f"there is no folder {arguments.picture.parent}")
    if arguments.size < 2:
        parser.error(f"--size is {arguments.size}, but must be 2 or more")
    draw(arguments.size).savefig(arguments.picture, dpi=90)
    print(f"wrote {arguments.picture}")


if __name__ == "__main__":
    main()
