"""Draw the 90% mismatch envelope over the mass ratio and a spin that both bodies share.

python examples/error_map.py error_map.png
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import nrhj_plugin
from nrhj_plugin.errors import NrhjWarning

DOMAIN = nrhj_plugin.load().domain
MASS_RATIOS = np.linspace(1, DOMAIN.max_mass_ratio, 37)
SPINS = np.linspace(-DOMAIN.max_spin, DOMAIN.max_spin, 34)


def envelope_map() -> np.ndarray:
    """`mismatch_90`, one row for each spin."""
    model = nrhj_plugin.load()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NrhjWarning)  # the map is meant to leave the calibrated box
        waveforms = (
            model.modes(q, spin, spin, times=[0.0], error_envelope=True)
            for spin in SPINS
            for q in MASS_RATIOS
        )
        return np.reshape([each.error.mismatch_90 for each in waveforms], (len(SPINS), -1))


def draw(mismatches: np.ndarray) -> Figure:
    """The map, with the calibrated box dashed."""
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    colours = axes.pcolormesh(MASS_RATIOS, SPINS, mismatches, norm=LogNorm(), shading="gouraud")
    levels = 10.0 ** np.arange(-7, 0)
    lines = axes.contour(MASS_RATIOS, SPINS, mismatches, levels, colors="white", linewidths=0.7)
    axes.clabel(lines, fmt="%.0e")
    q, spin = DOMAIN.calibrated_mass_ratio, DOMAIN.calibrated_spin
    axes.plot([1, q, q, 1], [spin, spin, -spin, -spin], "k--", linewidth=1)
    axes.set(xlabel="$q$", ylabel=r"$\chi_{1z} = \chi_{2z}$")
    figure.colorbar(colours, label="mismatch with NR, 90th percentile")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path, nargs="?", default=Path("error_map.png"))
    picture = parser.parse_args().picture
    if not picture.parent.is_dir():
        parser.error(f"there is no folder {picture.parent}")
    mismatches = envelope_map()
    draw(mismatches).savefig(picture, dpi=100)
    print(f"wrote {picture}: mismatch_90 from {mismatches.min():.1e} to {mismatches.max():.1e}")


if __name__ == "__main__":
    main()
