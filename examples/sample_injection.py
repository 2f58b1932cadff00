"""Sample one zero-noise injection with dynesty and with HMC, and draw both over the forecast.

python examples/sample_injection.py

dynesty runs through bilby, on bilby's own detectors and likelihood. HMC is mici's no-U-turn sampler
(pip install mici), on this package's likelihood and gradient. Finished samples are kept in the
output folder and are used again, and an interrupted dynesty run resumes.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import bilby
import corner
import mici
import numpy as np
from injection import BAND, DURATION, F_REF, LABELS, NOISE, SKY, ellipse, injection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.special import ndtr
from scipy.stats import norm

from nrhj_plugin.analysis.fisher import Fisher, fisher
from nrhj_plugin.analysis.likelihood import Likelihood
from nrhj_plugin.analysis.noise import noise_curve
from nrhj_plugin.analysis.signal import PARAMETERS
from nrhj_plugin.files import replaced_atomically
from nrhj_plugin.hosts.bilby import WaveformGenerator

# Both samplers have uniform priors on this box. The chirp mass and the effective spin stand in for
# the total mass and the first spin, which would bend the posterior into a thin arc.
PRIOR = {
    "chirp_mass": (18.6, 19.7),
    "q": (2.5, 7.0),
    "chi_eff": (-0.3, 0.3),
    "chi2z": (-0.8, 0.8),
    "distance": (150.0, 650.0),
    "time": (-0.002, 0.002),
    "phi_ref": (np.pi - 0.4, np.pi + 0.4),
    "inclination": (0.3, np.pi / 2),
}
LOW, HIGH = np.array(list(PRIOR.values())).T
SIDES, SPIN = HIGH - LOW, list(PRIOR).index("chi2z")
LEVELS = (0.5, 0.9)
COLOURS = {"dynesty": "tab:blue", "HMC": "tab:orange", "Fisher": "black"}


def physical(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The model's eight parameters at a point of the box, and their derivatives by its axes."""
    chirp_mass, q, chi_eff, chi2z = point[:4]
    values, jacobian = point.copy(), np.eye(len(point))
    values[0] = chirp_mass * ((1 + q) ** 2 / q) ** 0.6
    values[2] = chi_eff + (chi_eff - chi2z) / q
    jacobian[0, :2] = values[0] / chirp_mass, 0.6 * values[0] * (q - 1) / (q * (1 + q))
    jacobian[2, 1:4] = (chi2z - chi_eff) / q**2, 1 + 1 / q, -1 / q
    return values, jacobian


def in_box(parameters: dict[str, float]) -> dict[str, float]:
    """From the model's parameters to those of the prior."""
    q = parameters["q"]
    both = parameters | {
        "chirp_mass": parameters["total_mass"] * (q / (1 + q) ** 2) ** 0.6,
        "chi_eff": (q * parameters["chi1z"] + parameters["chi2z"]) / (1 + q),
    }
    return {name: both[name] for name in PRIOR}


def in_bilbys_names(point: dict[str, float]) -> tuple[dict[str, float], list[str]]:
    """A parameter conversion for bilby's waveform generator."""
    renamed = {
        "chirp_mass": point["chirp_mass"],
        "mass_ratio": 1 / point["q"],
        "chi_1": point["chi_eff"] + (point["chi_eff"] - point["chi2z"]) / point["q"],
        "chi_2": point["chi2z"],
        "luminosity_distance": point["distance"],
        "phase": point["phi_ref"],
        "theta_jn": point["inclination"],
    }
    return bilby.gw.conversion.convert_to_lal_binary_black_hole_parameters(renamed)


def on_the_sky(point: dict[str, float]) -> dict[str, float]:
    """A point of the box, with what bilby's detectors read."""
    arrival = SKY.gps_time + point["time"]
    return point | {"ra": SKY.ra, "dec": SKY.dec, "psi": SKY.psi, "geocent_time": arrival}


def bilby_likelihood(truth: dict[str, float]) -> bilby.gw.GravitationalWaveTransient:
    """bilby's likelihood for its own injection of the signal."""
    generator = WaveformGenerator(
        duration=DURATION,
        sampling_frequency=2 * BAND[1],
        parameter_conversion=in_bilbys_names,
        waveform_arguments={
            "waveform_approximant": "NRHJSur3dq8",
            "minimum_frequency": BAND[0],
            "reference_frequency": F_REF,
        },
    )
    detectors = bilby.gw.detector.InterferometerList(list(NOISE))
    detectors.set_strain_data_from_zero_noise(2 * BAND[1], DURATION, SKY.gps_time - 0.75 * DURATION)
    for detector in detectors:
        detector.minimum_frequency, detector.maximum_frequency = BAND
        detector.reference_time = SKY.gps_time
        band = detector.frequency_array[detector.frequency_mask]
        detector.power_spectral_density = bilby.gw.detector.PowerSpectralDensity(
            frequency_array=band, psd_array=noise_curve(NOISE[detector.name])(band)
        )
        detector.inject_signal_from_waveform_polarizations(
            on_the_sky(in_box(truth)), generator.frequency_domain_strain(in_box(truth))
        )
    return bilby.gw.GravitationalWaveTransient(detectors, generator)


def nested_samples(
    truth: dict[str, float], outdir: Path, seed: int, **settings: float
) -> np.ndarray:
    """Posterior samples of the eight parameters from dynesty, one to a row."""
    limits = dict(PRIOR)
    limits["geocent_time"] = tuple(SKY.gps_time + end for end in limits.pop("time"))
    priors = bilby.core.prior.PriorDict(
        {name: bilby.core.prior.Uniform(*ends, name=name) for name, ends in limits.items()}
        | {"ra": SKY.ra, "dec": SKY.dec, "psi": SKY.psi}
    )
    bilby.core.utils.random.seed(seed)
    posterior = bilby.run_sampler(
        bilby_likelihood(truth),
        priors,
        sampler="dynesty",
        sample="unif",
        bound="multi",
        enlarge=2.0,
        outdir=str(outdir),
        label="dynesty",
        seed=seed,
        check_point_delta_t=120,
        check_point_plot=False,
        print_method="interval-60",
        **settings,
    ).posterior
    posterior["time"] = posterior["geocent_time"] - SKY.gps_time
    return np.array([physical(point)[0] for point in posterior[list(PRIOR)].to_numpy()])


class WhitenedPosterior:
    """The posterior in coordinates in which the forecast is a unit Gaussian, for HMC.

    Only the second spin reaches the walls of its prior. So the first coordinate is its probit,
    which has none, and the other seven measure the offset from the forecast's ridge at that spin.
    """

    def __init__(self, likelihood: Likelihood, forecast: Fisher) -> None:
        self._likelihood = likelihood
        self._centre = np.array(list(in_box(forecast.values).values()))
        jacobian = physical(self._centre)[1]
        covariance = np.linalg.inv(jacobian.T @ forecast.matrix @ jacobian)
        order = np.roll(np.arange(len(PRIOR)), -SPIN)
        self._axes = np.linalg.cholesky(covariance[np.ix_(order, order)])[np.argsort(order)]
        self._axes[:, 0] /= self._axes[SPIN, 0]

    def point(self, position: np.ndarray) -> np.ndarray:
        """The parameters of the prior."""
        spin = LOW[SPIN] + SIDES[SPIN] * ndtr(position[0])
        return self._centre + self._axes @ np.r_[spin - self._centre[SPIN], position[1:]]

    def gradient_and_energy(self, position: np.ndarray) -> tuple[np.ndarray, float]:
        """The energy is minus the log of the density, to within a constant."""
        point = self.point(position)
        if not ((point >= LOW) & (point <= HIGH)).all():
            return np.zeros_like(position), np.inf
        values, jacobian = physical(point)
        value, gradient = self._likelihood.log_likelihood_and_gradient(
            dict(zip(PARAMETERS, values, strict=True))
        )
        gradient, probit = gradient @ jacobian @ self._axes, position[0]
        gradient[0] = gradient[0] * SIDES[SPIN] * norm.pdf(probit) - probit
        return -gradient, probit**2 / 2 - value


def hmc_samples(posterior: WhitenedPosterior, seed: int, chains: int, draws: int) -> np.ndarray:
    """Posterior samples from HMC, by chain, draw and parameter."""
    rng = np.random.default_rng(seed)
    _, traces, statistics = mici.sample_hmc_chains(
        n_warm_up_iter=draws // 5,
        n_main_iter=draws,
        init_states=list(rng.normal(size=(chains, len(PRIOR)))),
        neg_log_dens=lambda position: posterior.gradient_and_energy(position)[1],
        grad_neg_log_dens=posterior.gradient_and_energy,
        # The ridge bends, and the longer steps of the usual target of 0.8 stick in its ends.
        adapters=[mici.adapters.DualAveragingStepSizeAdapter(0.95)],
        seed=rng,
        display_progress=False,
    )
    print(
        f"HMC: acceptance {np.mean(statistics['accept_stat']):.2f}, "
        f"{np.sum(statistics['n_step'])} gradients and {np.sum(statistics['diverging'])} "
        "divergences after the warm-up"
    )
    return np.apply_along_axis(lambda x: physical(posterior.point(x))[0], -1, traces["pos"])


def kept(path: Path, sample: Callable[[], np.ndarray]) -> np.ndarray:
    """The samples in a file, which are drawn first if it is missing."""
    if path.exists():
        print(f"using the samples in {path}")
    else:
        began = time.process_time()
        with replaced_atomically(path) as unfinished:
            np.save(unfinished, sample())
        print(f"{path.stem}: {time.process_time() - began:.0f} s of CPU")
    return np.load(path)


def compare(nested: np.ndarray, chains: np.ndarray, forecast: Fisher) -> None:
    """Print both posteriors. The shifts are in units of dynesty's standard deviation."""
    hmc, spread = np.concatenate(chains), nested.std(axis=0)
    percentiles = np.percentile(hmc, [5, 50, 95], axis=0) - np.percentile(nested, [5, 50, 95], 0)
    truth = np.array([forecast.values[name] for name in PARAMETERS])
    columns = {
        "true": truth,
        "dynesty mean": nested.mean(axis=0),
        "HMC mean": hmc.mean(axis=0),
        "dynesty sd": spread,
        "HMC sd": hmc.std(axis=0),
        "Fisher sd": list(forecast.errors.values()),
        "mean shift": (hmc.mean(axis=0) - nested.mean(axis=0)) / spread,
        "5/50/95 shift": np.abs(percentiles).max(axis=0) / spread,
        "chains' range": np.ptp(chains.mean(axis=1), axis=0) / spread,
        "dynesty < true": (nested < truth).mean(axis=0),
        "HMC < true": (hmc < truth).mean(axis=0),
    }
    print(f"{len(nested)} samples from dynesty, {len(hmc)} from HMC")
    print(" " * 14, *(f"{name:>11}" for name in PARAMETERS))
    for title, values in columns.items():
        print(f"{title:14}", *(f"{value:11.4g}" for value in values))


def draw(samples: dict[str, np.ndarray], forecast: Fisher) -> Figure:
    """A corner plot of the 50% and 90% regions."""
    truth = np.array([forecast.values[name] for name in PARAMETERS])
    errors = np.array(list(forecast.errors.values()))
    ranges = truth[:, None] + np.outer(errors, [-3.5, 3.5])
    figure = Figure(figsize=(13, 13))
    for name, points in samples.items():
        corner.corner(
            points,
            fig=figure,
            range=ranges.tolist(),
            labels=[LABELS[name] for name in PARAMETERS],
            label_kwargs={"fontsize": 15},
            color=COLOURS[name],
            levels=LEVELS,
            smooth=0.7,
            bins=28,
            max_n_ticks=3,
            plot_datapoints=False,
            plot_density=False,
            no_fill_contours=True,
            hist_kwargs={"density": True},
            quiet=True,
        )
    panels, names = np.reshape(figure.axes, (len(truth), -1)), PARAMETERS
    for row, vertical in enumerate(names):
        line = np.linspace(*ranges[row], 100)
        panels[row, row].plot(line, norm.pdf(line, truth[row], errors[row]), "k", linewidth=0.8)
        panels[row, row].set_ylim(0, 0.55 / errors[row])
        for column, horizontal in enumerate(names[:row]):
            for level in LEVELS:
                outline = ellipse(forecast, horizontal, vertical, level)
                panels[row, column].plot(*outline, "k", linewidth=0.8)
            panels[row, column].plot(truth[column], truth[row], "+", color="crimson")
    lines = [Line2D([], [], color=colour, label=name) for name, colour in COLOURS.items()]
    figure.legend(handles=lines, loc=(0.7, 0.75), fontsize=18)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--outdir", type=Path, default=Path("injection"))
    parser.add_argument("--live-points", type=int, default=500)
    parser.add_argument("--dlogz", type=float, default=0.1, help="where dynesty stops")
    parser.add_argument("--chains", type=int, default=4)
    parser.add_argument("--draws", type=int, default=600, help="in each chain")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    limits = {"live_points": 20, "dlogz": 0.001, "chains": 1, "draws": 10, "seed": 0}
    for name, least in limits.items():
        if not (value := getattr(arguments, name)) >= least:
            parser.error(f"--{name.replace('_', '-')} is {value}, but must be {least} or more")
    try:
        arguments.outdir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {arguments.outdir}: {error.strerror}")

    signal, truth = injection()
    # The data hardly measure the second spin, so its ellipses need the width of its prior.
    forecast = fisher(signal, truth).with_priors(chi2z=SIDES[SPIN] / np.sqrt(12))
    posterior = WhitenedPosterior(Likelihood(signal, signal.strain(truth)), forecast)

    seed = arguments.seed
    cache = arguments.outdir / f"model_{signal.model.provenance['sha256'][:12]}"
    live, dlogz = arguments.live_points, arguments.dlogz
    label = f"dynesty_{live}_{dlogz}_seed{seed}"
    nested = kept(
        cache / f"{label}.npy",
        partial(nested_samples, truth, cache / label, seed, nlive=live, dlogz=dlogz),
    )
    chains = kept(
        cache / f"hmc_{arguments.chains}_{arguments.draws}_seed{seed}.npy",
        partial(hmc_samples, posterior, seed, arguments.chains, arguments.draws),
    )
    if len(nested) <= len(PRIOR):
        parser.error(f"dynesty kept {len(nested)} samples: raise --live-points, or lower --dlogz")
    compare(nested, chains, forecast)
    figure = draw({"dynesty": nested, "HMC": np.concatenate(chains)}, forecast)
    figure.savefig(arguments.outdir / "injection_corner.png", dpi=62)


if __name__ == "__main__":
    main()
