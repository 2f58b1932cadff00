"""Plot a waveform and its seven modes.

python examples/plot_waveform.py [--output waveform.png]
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import nrhj_plugin


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("waveform.png"))
    output = parser.parse_args().output
    if not output.parent.is_dir():
        parser.error(f"there is no folder {output.parent}")

    model = nrhj_plugin.load()
    strain = model.physical(
        mass1=48, mass2=12, chi1z=0.6, chi2z=0.2, distance=400, inclination=1.0, f_min=25
    )
    geometric = model.modes(4, 0.6, 0.2, error_envelope=True)

    figure = Figure(figsize=(9, 5.5), layout="constrained")
    top, bottom = figure.subplots(2)
    top.plot(strain.times, 1e21 * strain.plus, linewidth=0.8, label="$h_+$")
    top.plot(strain.times, 1e21 * strain.cross, linewidth=0.8, label=r"$h_\times$")
    top.set(
        xlabel="time from the peak (s)", ylabel="strain ($10^{-21}$)", xlim=(strain.epoch, 0.04)
    )
    top.set_title("NRHJSur3dq8: 48 + 12 solar masses, spins 0.6 and 0.2, at 400 Mpc")
    top.legend(loc="upper left", ncols=2)
    for mode, values in geometric.modes.items():
        size, band = abs(values), geometric.error.modes[mode]
        bottom.semilogy(geometric.times, size, label=str(mode))
        bottom.fill_between(geometric.times, size - band, size + band, alpha=0.3)
    bottom.set(xlabel="time from the peak (M)", ylabel=r"$r |h_{\ell m}| / M$, with one sigma")
    bottom.set(xlim=(-250, 90), ylim=(2e-4, 0.4))
    bottom.legend(loc="upper right")
    figure.savefig(output, dpi=100)
    print(f"Wrote {output}, on the {model.backend} back end.")


if __name__ == "__main__":
    main()
