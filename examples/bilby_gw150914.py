"""Estimate the parameters of GW150914 with bilby, and compare the runs of two approximants.

python examples/bilby_gw150914.py --approximant IMRPhenomXHM
python examples/bilby_gw150914.py --compare IMRPhenomXHM

The sampler is nautilus (pip install nautilus-sampler), which needs few likelihood evaluations.
"""

import argparse
import os
import time
from functools import partial
from pathlib import Path

import bilby
import nautilus
import numpy as np
import pandas
from bilby.core.prior import PowerLaw, Sine, Uniform
from bilby.gw.prior import AlignedSpin, UniformInComponentsChirpMass, UniformInComponentsMassRatio
from gwpy.timeseries import TimeSeries
from open_data import MERGER_TIMES, add_strain_argument, read_strain
from scipy.signal import butter, sosfiltfilt

from nrhj_plugin.hosts.bilby import WaveformGenerator

MERGER = MERGER_TIMES["GW150914"]
DURATION, SAMPLING_FREQUENCY, ROLL_OFF = 4, 1024, 1.0
BAND = (20.0, 400.0)
SAMPLES = 1500
COMPARED = {
    "chirp_mass": r"$\mathcal{M}$ [$M_\odot$]",
    "mass_ratio": "$m_2 / m_1$",
    "chi_eff": r"$\chi_\mathrm{eff}$",
    "luminosity_distance": "$d_L$ [Mpc]",
}


def interferometer(name: str, strain: TimeSeries) -> bilby.gw.detector.Interferometer:
    """Four seconds about the merger, with the median noise spectrum of all the strain."""
    # Butterworth, because the ripple of gwpy's default filter would change the distance by a half.
    high_pass = butter(8, 12, "highpass", fs=strain.sample_rate.value, output="sos")
    strain = TimeSeries(sosfiltfilt(high_pass, strain.value), t0=strain.t0, dt=strain.dt)
    strain = strain.resample(SAMPLING_FREQUENCY)
    strain = strain.crop(strain.span[0] + 1, strain.span[1] - 1)
    window = ("tukey", 2 * ROLL_OFF / DURATION)
    psd = strain.psd(DURATION, DURATION / 2, window=window, method="median")
    detector = bilby.gw.detector.get_empty_interferometer(name)
    detector.strain_data.roll_off = ROLL_OFF
    start = round(MERGER * 2) / 2 - DURATION / 2
    detector.set_strain_data_from_gwpy_timeseries(strain.crop(start, start + DURATION))
    detector.power_spectral_density = bilby.gw.detector.PowerSpectralDensity(
        frequency_array=psd.frequencies.value, psd_array=psd.value
    )
    detector.minimum_frequency, detector.maximum_frequency = BAND
    return detector


def make_priors() -> bilby.core.prior.PriorDict:
    """Priors inside the calibrated box, in the coordinates that are easiest to sample."""
    turn = {"minimum": 0, "maximum": 2 * np.pi, "boundary": "periodic"}
    return bilby.core.prior.PriorDict(
        {
            "chirp_mass": UniformInComponentsChirpMass(25, 37, name="chirp_mass"),
            "mass_ratio": UniformInComponentsMassRatio(0.25, 1, name="mass_ratio"),
            "chi_1": AlignedSpin(Uniform(0, 0.8), name="chi_1"),
            "chi_2": AlignedSpin(Uniform(0, 0.8), name="chi_2"),
            "luminosity_distance": PowerLaw(2, 100, 1500, name="luminosity_distance"),
            "theta_jn": Sine(name="theta_jn"),
            "psi": Uniform(0, np.pi, name="psi", boundary="periodic"),
            "delta_phase": Uniform(name="delta_phase", **turn),
            "zenith": Sine(name="zenith"),
            "azimuth": Uniform(name="azimuth", **turn),
            "H1_time": Uniform(MERGER + 0.01, MERGER + 0.04, name="H1_time"),
        }
    )


def to_parameters(
    priors: bilby.core.prior.PriorDict, keys: list[str], point: np.ndarray
) -> dict[str, float]:
    """From a point of the unit cube. The marginalised distance is fixed."""
    fixed = {"luminosity_distance": priors["luminosity_distance"].peak}
    return dict(zip(keys, priors.rescale(keys, point), strict=True)) | fixed


def sample(arguments: argparse.Namespace) -> bilby.result.Result:
    """Sample bilby's likelihood. Distance is marginalised; phase cannot be, with higher modes."""
    strain = read_strain("GW150914", arguments.strain)
    priors = make_priors()
    generator = WaveformGenerator(
        duration=DURATION,
        sampling_frequency=SAMPLING_FREQUENCY,
        waveform_arguments={
            "waveform_approximant": arguments.approximant,
            "minimum_frequency": BAND[0],
            "maximum_frequency": BAND[1],
            "reference_frequency": 100.0,
        },
    )
    arguments.outdir.mkdir(parents=True, exist_ok=True)
    likelihood = bilby.gw.GravitationalWaveTransient(
        [interferometer(name, series) for name, series in strain.items()],
        generator,
        priors=priors,
        distance_marginalization=True,
        distance_marginalization_lookup_table=str(arguments.outdir / "distance_table.npz"),
        reference_frame="H1L1",
        time_reference="H1",
    )
    bilby.core.utils.random.seed(arguments.seed)
    priors.convert_floats_to_delta_functions()
    keys = priors.non_fixed_keys
    sampler = nautilus.Sampler(
        partial(to_parameters, priors, keys),
        likelihood.log_likelihood_ratio,
        n_dim=len(keys),
        n_live=arguments.live_points,
        n_networks=2,
        periodic=np.flatnonzero([priors[key].boundary == "periodic" for key in keys]),
        pool=arguments.cores,
        seed=arguments.seed,
    )
    sampler.run(f_live=0.05, n_eff=SAMPLES, verbose=True)
    if sampler.pool_l is not None:
        sampler.pool_l.pool.close()
        sampler.pool_l.pool.join()
    points, log_weights, _ = sampler.posterior(return_as_dict=False)
    weights = np.exp(log_weights - log_weights.max())
    chosen = np.random.default_rng(arguments.seed).choice(
        points, SAMPLES, p=weights / weights.sum()
    )
    result = bilby.gw.result.CBCResult(
        label=arguments.approximant,
        outdir=str(arguments.outdir),
        sampler="nautilus",
        search_parameter_keys=keys,
        priors=priors,
        posterior=bilby.gw.conversion.generate_all_bbh_parameters(
            pandas.DataFrame(list(chosen)), likelihood, priors, npool=arguments.cores
        ),
        log_bayes_factor=sampler.log_z,
        num_likelihood_evaluations=int(sampler.n_like),
        meta_data={"likelihood": likelihood.meta_data},
    )
    result.save_to_file(overwrite=True, extension="json")
    return result


def compare(ours: bilby.result.Result, other: bilby.result.Result, picture: Path) -> None:
    """Print the medians of two runs and draw their corner plot."""
    print(f"{'':20} {ours.label:>18} {other.label:>18}  shift / standard deviation")
    for name in COMPARED:
        first, second = ours.posterior[name], other.posterior[name]
        columns = (f"{values.median():.3f} +- {values.std():.3f}" for values in (first, second))
        shift = (first.median() - second.median()) / second.std()
        print(f"{name:20}", *(f"{column:>18}" for column in columns), f" {shift:+.2f}")
    figure = bilby.result.plot_multiple(
        [ours, other],
        parameters=list(COMPARED),
        corner_labels=list(COMPARED.values()),
        bins=20,
        save=False,
    )
    figure.savefig(picture, dpi=60, bbox_inches="tight")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_strain_argument(parser)
    parser.add_argument("--approximant", default="NRHJSur3dq8")
    parser.add_argument("--compare", metavar="APPROXIMANT", help="an earlier run in the folder")
    parser.add_argument("--outdir", type=Path, default=Path("gw150914"))
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--live-points", type=int, default=500)
    parser.add_argument("--seed", type=int, default=150914)
    arguments = parser.parse_args()
    earlier = arguments.outdir / f"{arguments.compare}_result.json"
    if arguments.compare and not earlier.is_file():
        parser.error(f"{earlier} is missing: run with --approximant {arguments.compare} first")

    began = time.perf_counter()
    result = sample(arguments)
    print(
        f"{arguments.approximant}: {time.perf_counter() - began:.0f} s of wall time, "
        f"{sum(os.times()[:4]):.0f} s of CPU, {result.num_likelihood_evaluations} likelihoods"
    )
    if arguments.compare:
        compare(result, bilby.read_in_result(earlier), arguments.outdir / "corner.png")


if __name__ == "__main__":
    main()
