"""Forecast the errors of one signal, and how far the model's own error may move the best fit.

python examples/forecast.py forecast.png
"""

import argparse
from pathlib import Path

import numpy as np
from injection import LABELS, ellipse, injection
from matplotlib.figure import Figure

from nrhj_plugin.analysis.fisher import Fisher, fisher

# The standard deviation of a spin that is uniform to +-0.8.
SPIN_WIDTH = 0.8 / np.sqrt(3)
PLANES = (("chirp_mass", "chi_eff"), ("distance", "inclination"))


def draw(forecast: Fisher, biases: list[dict[str, float]], critical_snrs: np.ndarray) -> Figure:
    """The ellipses with the biased best fits, and the biases beside their bound."""
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    *planes, bound = figure.subplots(1, len(PLANES) + 1)
    for axes, names in zip(planes, PLANES, strict=True):
        for probability, style in ((0.5, "k-"), (0.9, "k--")):
            axes.plot(*ellipse(forecast, *names, probability), style, label=f"{probability:.0%}")
        fits = ([forecast.values[name] + bias[name] for bias in biases] for name in names)
        axes.plot(*fits, ".", markersize=3, label="best fits")
        axes.set(xlabel=LABELS[names[0]], ylabel=LABELS[names[1]])
    planes[0].legend()

    intrinsic, errors = forecast.names[:4], forecast.errors
    worst = [max(abs(bias[name]) / errors[name] for name in intrinsic) for bias in biases]
    bound.loglog(critical_snrs, worst, ".", label="draws of the error")
    ends = np.array([critical_snrs.min(), critical_snrs.max()])
    bound.loglog(ends, forecast.snr / ends, "k", label="SNR / critical SNR")
    bound.set(xlabel="critical SNR", ylabel="largest bias of a mass or spin / its error")
    bound.xaxis.set_minor_formatter("")
    bound.set_xticks([30, 50, 100, 200], ["30", "50", "100", "200"])
    bound.legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path, nargs="?", default=Path("forecast.png"))
    parser.add_argument("--draws", type=int, default=200, help="of the model's error")
    arguments = parser.parse_args()
    if not arguments.picture.parent.is_dir():
        parser.error(f"there is no folder {arguments.picture.parent}")
    if arguments.draws < 1:
        parser.error(f"--draws is {arguments.draws}, but must be 1 or more")

    signal, truth = injection()
    bare = fisher(signal, truth)
    forecast = bare.with_priors(chi1z=SPIN_WIDTH, chi2z=SPIN_WIDTH)
    forecast = forecast.in_chirp_mass_and_effective_spin()
    strain = signal.strain(truth)
    differences = [signal.strain(truth, seed) - strain for seed in range(arguments.draws)]
    biases = [forecast.bias(difference) for difference in differences]
    critical_snrs = np.array([forecast.critical_snr(difference) for difference in differences])

    without_priors = bare.in_chirp_mass_and_effective_spin().errors
    print(f"{'':12} {'value':>10} {'error':>10} {'with prior':>10} {'rms bias':>10}")
    for name, error in forecast.errors.items():
        typical = np.sqrt(np.mean([bias[name] ** 2 for bias in biases]))
        numbers = forecast.values[name], without_priors[name], error, typical
        print(f"{name:12}", *(f"{number:10.4g}" for number in numbers))
    low, median, high = np.percentile(critical_snrs, [5, 50, 95])
    print(f"SNR {forecast.snr:.1f}; critical SNR {median:.0f} (90%: {low:.0f} to {high:.0f})")
    draw(forecast, biases, critical_snrs).savefig(arguments.picture, dpi=90)


if __name__ == "__main__":
    main()
