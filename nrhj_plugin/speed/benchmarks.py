"""The speed benchmarks of `nrhj bench`. Each yields the lines of its own table."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib import util
from itertools import product
from typing import Any

import numpy as np
from pycbc import waveform
from pycbc.types import Array

from nrhj_plugin.speed.timing import Contender, Race, race
from nrhj_plugin.surrogate.backends.contract import INTRINSIC, ROW, Request
from nrhj_plugin.surrogate.constants import Quantity
from nrhj_plugin.surrogate.inputs import masses_and_spins
from nrhj_plugin.surrogate.loading import load
from nrhj_plugin.surrogate.rows import physical_row

OURS = "NRHJSur3dq8"
_SAMPLE_RATE = 4096
_SPINS = (0.6, 0.2)
_BATCH_ROWS = 4096


@dataclass(frozen=True)
class Case:
    """Two masses from a frequency, with the frequency step that holds the signal."""

    mass1: float
    mass2: float
    f_min: float
    delta_f: float

    def __str__(self) -> str:
        return f"{self.mass1:g} + {self.mass2:g} from {self.f_min:g} Hz"

    def for_pycbc(self, variation: float) -> dict[str, float]:
        return {
            "mass1": self.mass1 * variation,
            "mass2": self.mass2,
            "spin1z": _SPINS[0] * variation,
            "spin2z": _SPINS[1],
            "inclination": 1.0,
            "f_lower": self.f_min,
        }

    def for_model(self, variation: Any) -> dict[str, Any]:
        names = ("mass1", "mass2", "chi1z", "chi2z", "inclination", "f_min")
        return dict(zip(names, self.for_pycbc(variation).values(), strict=True))

    def in_time(self, approximant: str, variation: float) -> object:
        parameters = self.for_pycbc(variation) | {"delta_t": 1 / _SAMPLE_RATE}
        return waveform.get_td_waveform(approximant=approximant, **parameters)

    def on_grid(self, approximant: str, variation: float) -> object:
        parameters = self.for_pycbc(variation) | {"delta_f": self.delta_f, "f_final": 2048.0}
        return waveform.get_fd_waveform(approximant=approximant, **parameters)

    def at_points(self, points: Array, approximant: str, variation: float) -> object:
        parameters = self.for_pycbc(variation) | {"sample_points": points, "f_ref": 20.0}
        return waveform.get_fd_waveform_sequence(approximant=approximant, **parameters)


CASES = (Case(48, 12, 25, 1 / 4), Case(48, 12, 10, 1 / 16), Case(12, 8, 10, 1 / 64))


def _versus(label: object, ours: Contender, peer_name: str, peer: Contender, rounds: int) -> str:
    result = race({"ours": ours, "peer": peer}, rounds)
    return (
        f"  {label!s:<28}{1e3 * result.median('ours'):9.3f} ms   {peer_name:<13}"
        f"{1e3 * result.median('peer'):9.3f} ms   {_ratio(result, 'peer', 'ours')}"
    )


def _ratio(result: Race, slower: str, faster: str) -> str:
    return "{:.3g} times as fast ({:.3g} to {:.3g})".format(*result.ratio(slower, faster))


def _in_plain_calls(label: str, result: Race) -> str:
    costs = (result.ratio(name, "plain") for name in result.seconds if name != "plain")
    columns = "".join("{:8.1f} ({:.1f} to {:.1f})".format(*cost) for cost in costs)
    return f"  {label:<34}{1e3 * result.median('plain'):9.3f} ms{columns}"


def _through_pycbc(label: object, call: Any, peer: str, rounds: int) -> str:
    return _versus(label, partial(call, OURS), peer, partial(call, peer), rounds)


def time_domain(rounds: int) -> Iterator[str]:
    """Time domain at 4096 Hz, through PyCBC"""
    for case in CASES:
        yield _through_pycbc(case, case.in_time, "IMRPhenomTHM", rounds)


def frequency_domain(rounds: int) -> Iterator[str]:
    """Frequency domain to 2048 Hz, through PyCBC"""
    for case in CASES:
        yield _through_pycbc(case, case.on_grid, "IMRPhenomXHM", rounds)
    case = CASES[-1]
    points = np.geomspace(case.f_min, 2048, 500)
    chosen = partial(case.at_points, Array(points))
    yield _through_pycbc("12 + 8 at 500 frequencies", chosen, "IMRPhenomXHM", rounds)

    spread, model = np.linspace(0.95, 1.05, 64), load()
    yield _versus(
        f"the same, in a batch of {len(spread)}",
        lambda variation: model.spectrum_batch(points, **case.for_model(variation * spread)),
        "IMRPhenomXHM",
        lambda variation: [chosen("IMRPhenomXHM", each) for each in (variation * spread).tolist()],
        rounds,
    )


def modes(rounds: int) -> Iterator[str]:
    """The spectrum in parts, in calls of `spectrum`: the seven modes, then the sums by m"""
    model, case = load(backend="kokkos"), CASES[-1]
    grids = {
        "12 + 8 at 500 frequencies": np.geomspace(case.f_min, 2048, 500),
        str(case): np.arange(0, 2048, case.delta_f),
    }
    for label, frequencies in grids.items():

        def run(call: Any, variation: float, frequencies: Any = frequencies) -> object:
            source = case.for_model(variation)
            del source["inclination"]
            return call(frequencies, **source)

        calls = {
            "plain": partial(model.spectrum, inclination=1.0),
            "modes": model.spectrum_modes,
            "by m": partial(model.spectrum_by_m, inclination=1.0),
        }
        result = race({name: partial(run, call) for name, call in calls.items()}, rounds)
        yield _in_plain_calls(label, result)


def numpy_backend(rounds: int) -> Iterator[str]:
    """The NumPy back end in time, against the peer through PyCBC"""
    model = load(backend="numpy")
    for case in CASES:

        def ours(variation: float, case: Case = case) -> object:
            return model.physical(**case.for_model(variation), delta_t=1 / _SAMPLE_RATE)

        yield _versus(case, ours, "IMRPhenomTHM", partial(case.in_time, "IMRPhenomTHM"), rounds)


def seobnr(rounds: int) -> Iterator[str]:
    """Time domain, against pyseobnr's own interface"""
    if util.find_spec("pyseobnr") is None:
        yield "  pyseobnr is not installed"
        return
    from pyseobnr.generate_waveform import GenerateWaveform

    def peer(case: Case, variation: float) -> object:
        parameters = case.for_pycbc(variation)
        options = {"f22_start": parameters.pop("f_lower"), "deltaT": 1 / _SAMPLE_RATE}
        generator = GenerateWaveform(
            parameters | options | {"approximant": "SEOBNRv5HM", "lmax_nyquist": 2}
        )
        return generator.generate_td_polarizations()

    for case in CASES:
        yield _versus(case, partial(case.in_time, OURS), "SEOBNRv5HM", partial(peer, case), rounds)


def stages(rounds: int) -> Iterator[str]:
    """Where the time goes, in microseconds: coefficients, plan, sampling, Python with PyCBC"""
    for case in CASES:
        for domain in ("time", "frequency"):
            result = race(_stage_contenders(case, domain == "time"), rounds)
            totals = [0.0, *(1e6 * result.median(name) for name in result.seconds)]
            split = "".join(f"{stage:9.0f}" for stage in np.diff(totals))
            yield f"  {f'{case}, {domain}':<34}{split}"


def _stage_contenders(case: Case, in_time: bool) -> dict[str, Contender]:
    """Calls that each go one stage further than the one before."""
    core: Any = load(backend="kokkos")._evaluator.backend
    request = Request(Quantity.STRAIN if in_time else Quantity.SPECTRUM)
    (row,) = rows = np.array([physical_row(load().domain, **case.for_model(1.0))], ROW)
    points: Any = np.arange(0, 2048, case.delta_f)
    if in_time:
        span = load().span(**masses_and_spins(case.for_model(1.0)), f_min=case.f_min)
        points = range(round(span.start * _SAMPLE_RATE), round(span.end * _SAMPLE_RATE))

    def varied(variation: float) -> np.ndarray:
        row["mass1"] = case.mass1 * variation
        return rows

    def samples(variation: float) -> None:
        lines: np.ndarray = np.empty((2, len(points)), request.dtype)
        core.plan(request, varied(variation))[0].sample(points, 1 / _SAMPLE_RATE, lines)

    return {
        "coefficients": lambda variation: core.coefficients(varied(variation)),
        "plan": lambda variation: core.plan(request, varied(variation)),
        "sampling": samples,
        "whole": partial(case.in_time if in_time else case.on_grid, OURS),
    }


def batches(rounds: int) -> Iterator[str]:
    """A batch of 4096 of the first case, a waveform: one thread, then two"""
    case = CASES[0]
    spread = np.linspace(0.95, 1.05, _BATCH_ROWS)
    grids = (
        ("physical_batch", np.arange(-0.75 * _SAMPLE_RATE, 256) / _SAMPLE_RATE, float),
        ("spectrum_batch", np.arange(0, 1024, 0.5), complex),
    )
    for method, points, dtype in grids:
        out = np.zeros((_BATCH_ROWS, 2, len(points)), dtype)

        def run(call: Any, variation: float, points: Any = points, out: Any = out) -> object:
            return call(points, **case.for_model(variation * spread), out=out)

        calls = {str(n): getattr(load(backend="kokkos", threads=n), method) for n in (1, 2)}
        result = race({n: partial(run, call) for n, call in calls.items()}, max(rounds // 5, 1))
        times = "".join(f"{1e3 * result.median(n) / _BATCH_ROWS:9.3f} ms" for n in calls)
        yield f"  {f'{method}, {len(points)} points':<28}{times}   {_ratio(result, '1', '2')}"


def gradients(rounds: int) -> Iterator[str]:
    """The strain with its gradients, in plain calls: by the three intrinsic parameters, then all"""
    model = load(backend="kokkos")
    for case in CASES:
        frequencies = np.arange(0, 2048, case.delta_f)
        calls = {
            "time": partial(model.physical, delta_t=1 / _SAMPLE_RATE),
            "frequency": partial(model.spectrum, frequencies),
        }
        if case is CASES[0]:
            # Otherwise a spectrum is always extended, for its (5,5) mode starts far lower.
            calls["no extension"] = partial(model.spectrum, frequencies, hybridize=False)
        for domain, call in calls.items():

            def run(by: Any, variation: float, call: Any = call, case: Case = case) -> object:
                return call(**case.for_model(variation), gradients=by)

            choices = {"plain": False, "intrinsic": INTRINSIC, "all": True}
            result = race({name: partial(run, by) for name, by in choices.items()}, rounds)
            yield _in_plain_calls(f"{case}, {domain}", result)


def error_draws(rounds: int) -> Iterator[str]:
    """A draw from the error, in plain calls: by its normal numbers, then by a seed"""
    model = load(backend="kokkos")
    draws = {"plain": None, "numbers": np.linspace(-1, 1, model.error_draw_size), "seed": 7}
    points = np.geomspace(CASES[0].f_min, 2048, 500)
    calls = {
        "time": partial(model.physical, delta_t=1 / _SAMPLE_RATE),
        "500 points": partial(model.spectrum, points),
    }
    for case, (domain, call) in product((CASES[0], CASES[-1]), calls.items()):

        def run(draw: Any, variation: float, call: Any = call, case: Case = case) -> object:
            return call(**case.for_model(variation), error_draw=draw)

        result = race({name: partial(run, draw) for name, draw in draws.items()}, rounds)
        yield _in_plain_calls(f"{case}, {domain}", result)


def likelihood(rounds: int) -> Iterator[str]:
    """A whole bilby likelihood: two detectors, 4 s at 4096 Hz, from 20 Hz"""
    import bilby

    from nrhj_plugin.hosts.bilby import WaveformGenerator

    bilby.core.utils.logger.setLevel(logging.WARNING)
    detectors = bilby.gw.detector.InterferometerList(["H1", "L1"])
    detectors.set_strain_data_from_power_spectral_densities(_SAMPLE_RATE, 4, start_time=-2)
    point = {"mass_2": 12.0, "chi_1": _SPINS[0], "chi_2": _SPINS[1], "theta_jn": 1.0, "phase": 0.0}
    point |= {"luminosity_distance": 1000.0, "ra": 1.0, "dec": 0.5, "psi": 0.3, "geocent_time": 0.0}

    def contender(approximant: str) -> Contender:
        generator = WaveformGenerator(
            duration=4,
            sampling_frequency=_SAMPLE_RATE,
            frequency_domain_source_model=bilby.gw.source.lal_binary_black_hole,
            waveform_arguments={"waveform_approximant": approximant, "reference_frequency": 20.0},
        )
        transient = bilby.gw.likelihood.GravitationalWaveTransient(detectors, generator)
        return lambda variation: transient.log_likelihood_ratio(point | {"mass_1": 48 * variation})

    yield _versus("48 + 12", contender(OURS), "IMRPhenomXHM", contender("IMRPhenomXHM"), rounds)


BENCHMARKS = {
    "time": time_domain,
    "frequency": frequency_domain,
    "modes": modes,
    "stages": stages,
    "batch": batches,
    "gradients": gradients,
    "draws": error_draws,
    "numpy": numpy_backend,
    "seobnr": seobnr,
    "bilby": likelihood,
}
