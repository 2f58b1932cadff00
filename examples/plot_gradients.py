"""Plot how a waveform changes with its mass ratio and spins, beside the model's own error.

python examples/plot_gradients.py [--output gradients.png]
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import nrhj_plugin

STEP = 0.01


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("gradients.png"))
    output = parser.parse_args().output
    if not output.parent.is_dir():
        parser.error(f"there is no folder {output.parent}")

    times = np.linspace(-1500, 90, 3000)
    result = nrhj_plugin.load().modes(4, 0.6, 0.2, times, gradients=True, error_envelope=True)

    figure = Figure(figsize=(9, 4), layout="constrained")
    figure.suptitle(f"The change from a step of {STEP} at q = 4, with spins 0.6 and 0.2")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, mode in zip(panels, [(2, 2), (3, 3)], strict=True):
        axes.semilogy(times, abs(result.modes[mode]), "k", label="the mode")
        for name, derivatives in result.gradients.items():
            axes.semilogy(times, STEP * abs(derivatives[mode]), label=f"change with {name}")
        axes.semilogy(times, result.error.modes[mode], "k:", label="one-sigma error")
        axes.set(title=str(mode), xlabel="time from the peak (M)", ylim=(1e-6, 0.5))
        axes.locator_params("x", nbins=4)
    panels[0].set_ylabel(r"$r |h_{\ell m}| / M$")
    panels[0].legend(loc="lower left")
    figure.savefig(output, dpi=90)
    print(f"Wrote {output}.")


if __name__ == "__main__":
    main()
