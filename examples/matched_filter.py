"""Find GW150914 or GW151226 by matched filtering in PyCBC, and compare with IMRPhenomT.

python examples/matched_filter.py GW150914
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from open_data import MERGER_TIMES, add_strain_argument, read_strain
from pycbc.conversions import mass1_from_mchirp_q, mass2_from_mchirp_q
from pycbc.filter import highpass, matched_filter, sigma
from pycbc.psd import interpolate, inverse_spectrum_truncation
from pycbc.types import FrequencySeries, TimeSeries
from pycbc.waveform import get_td_waveform
from scipy.optimize import minimize

import nrhj_plugin

APPROXIMANTS = ("NRHJSur3dq8", "IMRPhenomT")
# Where the search for the best chirp mass, mass ratio and common spin starts, and its first steps.
STARTS = {
    "GW150914": ((31.0, 1.2, 0.0), (1.0, 0.3, 0.1)),
    "GW151226": ((9.7, 1.8, 0.2), (0.05, 0.3, 0.05)),
}
BOUNDS = ((5, 50), (1, 8), (-0.8, 0.8))
F_START, F_FILTER, F_PLOT = 20.0, 25.0, (35.0, 350.0)
DURATION, WINDOW = 16, 0.1


@dataclass
class Detector:
    """Conditioned data about the merger, in frequency, and its noise spectrum."""

    data: FrequencySeries
    psd: FrequencySeries
    merger: float

    @classmethod
    def from_strain(cls, strain: TimeSeries, merger: float) -> "Detector":
        """Estimate the noise from all of the strain, and keep DURATION seconds."""
        strain = highpass(strain, 15).crop(2, 2)
        psd = interpolate(strain.psd(2), 1 / DURATION)
        psd = inverse_spectrum_truncation(
            psd, 2 * int(strain.sample_rate), low_frequency_cutoff=F_START, trunc_method="hann"
        )
        start = int(merger) - 10
        return cls(strain.time_slice(start, start + DURATION).to_frequencyseries(), psd, merger)

    def peak(self, template: FrequencySeries) -> tuple[complex, float]:
        """The loudest complex SNR near the merger, and its time."""
        snr = matched_filter(template, self.data, self.psd, F_FILTER)
        snr = snr.time_slice(self.merger - WINDOW, self.merger + WINDOW)
        index = snr.abs_arg_max()
        return complex(snr[index]), float(snr.start_time) + index * snr.delta_t

    def whitened(self, spectrum: FrequencySeries) -> np.ndarray:
        """A spectrum whitened and band-passed, in time, with noise of unit variance."""
        frequencies = spectrum.sample_frequencies.numpy()
        band = (frequencies > F_PLOT[0]) & (frequencies < F_PLOT[1])
        white = np.zeros(len(band), dtype=complex)
        white[band] = spectrum.numpy()[band] / np.sqrt(self.psd.numpy()[band] * np.ptp(F_PLOT))
        return np.fft.irfft(white, norm="forward") / DURATION


def masses(point: np.ndarray) -> dict[str, float]:
    """PyCBC's parameters for a chirp mass, a mass ratio and a spin of both bodies."""
    chirp_mass, q, spin = point
    mass1, mass2 = mass1_from_mchirp_q(chirp_mass, q), mass2_from_mchirp_q(chirp_mass, q)
    return {"mass1": mass1, "mass2": mass2, "spin1z": spin, "spin2z": spin}


def make_template(approximant: str, point: np.ndarray, like: FrequencySeries) -> FrequencySeries:
    """h+ seen face on, with the merger at the first sample."""
    plus, _ = get_td_waveform(
        approximant=approximant, **masses(point), f_lower=F_START, delta_t=like.delta_t
    )
    plus = plus.taper_timeseries("start")
    return plus.to_frequencyseries(like.delta_f).cyclic_time_shift(plus.start_time)


def best_fit(approximant: str, event: str, network: list[Detector]) -> tuple[np.ndarray, float]:
    """The point with the highest network SNR, and that SNR."""

    def loss(point: np.ndarray) -> float:
        template = make_template(approximant, point, network[0].data)
        return -float(np.linalg.norm([detector.peak(template)[0] for detector in network]))

    start, steps = STARTS[event]
    simplex = np.vstack([start, start + np.diag(steps)])
    options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": 0.01}
    found = minimize(loss, start, method="Nelder-Mead", bounds=BOUNDS, options=options)
    return found.x, -found.fun


def plot(event: str, point: np.ndarray, network: dict[str, Detector], picture: Path) -> None:
    """Draw the template, with its best amplitude, phase and time, over the whitened data."""
    figure = Figure(figsize=(8, 4), layout="constrained")
    panels = figure.subplots(len(network), sharex=True)
    for axes, (name, detector) in zip(panels, network.items(), strict=True):
        template = make_template(APPROXIMANTS[0], point, detector.data)
        snr, time = detector.peak(template)
        start = float(detector.data.start_time)
        fitted = template.cyclic_time_shift(time - start)
        fitted *= snr / sigma(template, detector.psd, F_FILTER)
        data, signal = detector.whitened(detector.data), detector.whitened(fitted)
        times = start - detector.merger + detector.data.delta_t * np.arange(len(data))
        shown = (times > -0.3) & (times < 0.1)
        axes.plot(times[shown], data[shown], color="0.6", label=f"{name}, SNR {abs(snr):.1f}")
        axes.plot(times[shown], signal[shown], color="C3", label=APPROXIMANTS[0])
        axes.set_ylabel("whitened strain")
        axes.legend(loc="upper left", ncols=2)
    panels[-1].set_xlabel(f"seconds from GPS {MERGER_TIMES[event]} ({event})")
    figure.savefig(picture, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("event", choices=STARTS)
    add_strain_argument(parser)
    parser.add_argument("--plot", type=Path, help="the picture to write; by default EVENT.png")
    arguments = parser.parse_args()
    event = arguments.event

    network = {
        name: Detector.from_strain(strain.to_pycbc(), MERGER_TIMES[event])
        for name, strain in read_strain(event, arguments.strain).items()
    }
    print(f"back end: {nrhj_plugin.load().backend}")
    points = {}
    for approximant in APPROXIMANTS:
        points[approximant], snr = best_fit(approximant, event, list(network.values()))
        fit = ", ".join(
            f"{name} {value:.2f}" for name, value in masses(points[approximant]).items()
        )
        print(f"{approximant}: network SNR {snr:.2f} at {fit}")
    plot(event, points[APPROXIMANTS[0]], network, arguments.plot or Path(f"{event}.png"))


if __name__ == "__main__":
    main()
