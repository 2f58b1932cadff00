"""Source models with the parameters and waveform arguments of bilby's own."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from bilby.core.utils import logger

from nrhj_plugin.errors import DomainError, InputError, ModelFileError, warn_once
from nrhj_plugin.hosts.conditioning import complete_start, taper_start, tapered_strain
from nrhj_plugin.hosts.options import (
    EXTRAS,
    NEGLIGIBLE,
    PI_ROUNDING,
    model_options,
    refuse_absent_physics,
)
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.approximants import APPROXIMANTS
from nrhj_plugin.surrogate.loading import load
from nrhj_plugin.surrogate.model import Model

# The defaults of bilby.gw.source, in Hz.
MINIMUM_FREQUENCY = 20.0
_REFERENCE_FREQUENCY = 50.0
ROQ_REFERENCE_FREQUENCY = 20.0

# A signal that outlasts the segment is tapered over this share of it.
_CUT_TAPER = 1 / 16

_ABSENT_PHYSICS = ("lambda_1", "lambda_2", "eccentricity")
# The waveform arguments by which the fast likelihoods ask for frequencies of their own.
_OFF_GRID = ("fiducial", "frequency_bin_edges", "frequencies")
_ROQ_NODES = (
    *("frequency_nodes", "linear_indices", "quadratic_indices"),
    *("frequency_nodes_linear", "frequency_nodes_quadratic"),
)
_KNOWN_ARGUMENTS = frozenset(
    (
        *("waveform_approximant", "model_sha256", "catch_waveform_errors", "mode_array"),
        *("reference_frequency", "minimum_frequency", "maximum_frequency"),
        *_OFF_GRID,
        *_ROQ_NODES,
        # bilby_pipe always passes these, and they mean nothing to a surrogate.
        *("pn_spin_order", "pn_tidal_order", "pn_phase_order", "pn_amplitude_order"),
        "numerical_relativity_file",
        "lmax_nyquist",  # It relaxes a check of SEOBNRv5's that we do not make.
        *EXTRAS,
        *_ABSENT_PHYSICS,
    )
)


class Polarizations(dict[str, Any]):
    """The dictionary that bilby expects. The extras are attributes, for bilby sums over keys."""

    def __init__(self, result: Any, **entries: Any) -> None:
        super().__init__(entries)
        self.dynamics, self.error = result.dynamics, result.error


def binary_black_hole(
    frequency_array: FloatArray,
    mass_1: float,
    mass_2: float,
    luminosity_distance: float,
    a_1: float,
    tilt_1: float,
    phi_12: float,
    a_2: float,
    tilt_2: float,
    phi_jl: float,
    theta_jn: float,
    phase: float,
    **waveform_arguments: Any,
) -> Polarizations | None:
    """NRHJSur3dq8 in the place of `bilby.gw.source.lal_binary_black_hole`.

    It also serves relative binning, multibanding and ROQ, whose likelihoods it recognises by the
    waveform arguments that they add. With `catch_waveform_errors`, a binary outside the domain
    gives None, which bilby takes for zero likelihood.
    """
    source = _source(mass_1, mass_2, luminosity_distance, a_1, tilt_1, a_2, tilt_2, theta_jn, phase)
    return _evaluate(_in_frequency, frequency_array, source, waveform_arguments)


def binary_black_hole_time_domain(
    time_array: FloatArray,
    mass_1: float,
    mass_2: float,
    luminosity_distance: float,
    a_1: float,
    tilt_1: float,
    phi_12: float,
    a_2: float,
    tilt_2: float,
    phi_jl: float,
    theta_jn: float,
    phase: float,
    **waveform_arguments: Any,
) -> Polarizations | None:
    """`binary_black_hole` in time, with a tapered start.

    As bilby needs, the peak is at the first sample, and the inspiral wraps round to the last.
    """
    source = _source(mass_1, mass_2, luminosity_distance, a_1, tilt_1, a_2, tilt_2, theta_jn, phase)
    return _evaluate(_in_time, time_array, source, waveform_arguments)


def model_for(waveform_arguments: dict[str, Any]) -> Model:
    """The flavour that `waveform_approximant` names."""
    name = waveform_arguments.get("waveform_approximant", "NRHJSur3dq8")
    if name not in APPROXIMANTS:
        raise InputError(
            f"waveform_approximant is {name!r}, but must be one of {list(APPROXIMANTS)}"
        )
    return load(APPROXIMANTS[name])


def on_the_full_grid(waveform_arguments: dict[str, Any]) -> dict[str, Any]:
    """The waveform arguments without those that a fast likelihood has added."""
    added = _OFF_GRID + (_ROQ_NODES if "frequency_nodes" in waveform_arguments else ())
    return {name: value for name, value in waveform_arguments.items() if name not in added}


@lru_cache(maxsize=4)
def file_checksum(model: Model) -> str:
    """The SHA-256 of the model's file."""
    return str(model.provenance["sha256"])


def _source(
    mass_1: float,
    mass_2: float,
    distance: float,
    a_1: float,
    tilt_1: float,
    a_2: float,
    tilt_2: float,
    theta_jn: float,
    phase: float,
) -> dict[str, Any]:
    return {
        "mass1": mass_1,
        "mass2": mass_2,
        "chi1z": aligned_spin("1", a_1, tilt_1),
        "chi2z": aligned_spin("2", a_2, tilt_2),
        "distance": distance,
        "inclination": theta_jn,
        "phi_ref": phase,
    }


def aligned_spin(body: str, magnitude: float, tilt: float) -> float:
    """The spin along the orbit of body "1" or "2", which must have no other."""
    magnitude = inputs.finite("a_" + body, magnitude)
    if magnitude == 0:  # The tilt in a row of a posterior is then 0 / 0.
        return 0.0
    tilt = inputs.finite("tilt_" + body, tilt)
    if abs(tilt - math.pi) <= PI_ROUNDING:
        return -magnitude
    if abs(in_plane := magnitude * math.sin(tilt)) > NEGLIGIBLE:
        name = f"the in-plane spin a_{body} sin(tilt_{body})"
        refuse_absent_physics({name: in_plane}, (name,))
    return magnitude * math.cos(tilt)


def _evaluate(
    in_domain: Callable[..., Polarizations],
    points: FloatArray,
    source: dict[str, Any],
    settings: dict[str, Any],
) -> Polarizations | None:
    model = model_for(settings)
    check_settings(model, settings)
    arguments = source | model_options(settings, settings.get("mode_array"))
    try:
        return in_domain(model, points, arguments, settings)
    except DomainError as error:
        raise_unless_caught(error, settings)
        return None


def raise_unless_caught(error: DomainError, settings: dict[str, Any]) -> None:
    """With `catch_waveform_errors`, the error only means a likelihood of zero."""
    if not settings.get("catch_waveform_errors"):
        raise error
    logger.debug("NRHJSur3dq8 gives zero likelihood: %s", error)
    warn_once("zero likelihood", f"{error}. The likelihood is zero there. This is said once.")


def check_settings(model: Model, settings: dict[str, Any]) -> None:
    """Refuse waveform arguments that ask for absent physics, or for another model file."""
    refuse_absent_physics(settings, _ABSENT_PHYSICS)
    if not settings.keys() <= _KNOWN_ARGUMENTS:
        unknown = sorted(settings.keys() - _KNOWN_ARGUMENTS)
        warn_once(f"unknown {unknown}", f"NRHJSur3dq8 ignores the waveform arguments {unknown}")
    if "model_sha256" in settings and settings["model_sha256"] != file_checksum(model):
        raise ModelFileError(
            f"the run was set up with the model file of SHA-256 {settings['model_sha256']}, but "
            f"this process has {file_checksum(model)}: set NRHJ_MODEL to the first, or start again"
        )


def reference_frequency(settings: dict[str, Any], default: float = _REFERENCE_FREQUENCY) -> float:
    """The one that the waveform arguments mean, or 0 for the lowest frequency asked for."""
    return settings.get("reference_frequency", default) or settings.get("minimum_frequency", 0.0)


def _in_frequency(
    model: Model, frequencies: FloatArray, arguments: dict[str, Any], settings: dict[str, Any]
) -> Polarizations:
    if "frequency_nodes" in settings or "frequency_nodes_linear" in settings:
        return _at_roq_nodes(model, arguments, settings)
    if "frequencies" in settings:
        frequencies = settings["frequencies"]
    elif "frequency_bin_edges" in settings and not settings.get("fiducial"):
        frequencies = settings["frequency_bin_edges"]
        # A reference of 0 must mean what it did for the fiducial waveform, not the first edge.
        settings = {"minimum_frequency": MINIMUM_FREQUENCY} | settings
    else:
        arguments["f_min"] = settings.get("minimum_frequency", MINIMUM_FREQUENCY)
        arguments["f_max"] = settings.get("maximum_frequency")
    spectrum = model.spectrum(frequencies, f_ref=reference_frequency(settings), **arguments)
    return Polarizations(spectrum, plus=spectrum.plus, cross=spectrum.cross)


def _at_roq_nodes(
    model: Model, arguments: dict[str, Any], settings: dict[str, Any]
) -> Polarizations:
    if "frequency_nodes" in settings:
        nodes = settings["frequency_nodes"]
        linear, quadratic = settings["linear_indices"], settings["quadratic_indices"]
    else:
        both = settings["frequency_nodes_linear"], settings["frequency_nodes_quadratic"]
        nodes = np.concatenate(both)
        linear, quadratic = slice(len(both[0])), slice(len(both[0]), None)
    spectrum = model.spectrum(
        nodes, f_ref=reference_frequency(settings, ROQ_REFERENCE_FREQUENCY), **arguments
    )
    return Polarizations(
        spectrum,
        linear={"plus": spectrum.plus[linear], "cross": spectrum.cross[linear]},
        quadratic={"plus": spectrum.plus[quadratic], "cross": spectrum.cross[quadratic]},
    )


def _in_time(
    model: Model, times: FloatArray, arguments: dict[str, Any], settings: dict[str, Any]
) -> Polarizations:
    if len(times) < 2:
        raise InputError(f"time_array has {len(times)} entries, but needs 2 or more")
    f_min = settings.get("minimum_frequency", MINIMUM_FREQUENCY)
    f_min = inputs.non_negative("minimum_frequency", f_min)
    # GPS times resolve only 1e-7 s, so the step is taken over the whole array.
    arguments["delta_t"] = (times[-1] - times[0]) / (len(times) - 1)
    arguments["f_ref"] = reference_frequency(settings) or f_min
    strain = tapered_strain(model, arguments, complete_start(model, arguments, f_min))
    peak = round(-strain.epoch / strain.delta_t)
    plus, cross = (_wrapped(samples, peak, len(times)) for samples in (strain.plus, strain.cross))
    return Polarizations(strain, plus=plus, cross=cross)


def _wrapped(samples: FloatArray, peak: int, count: int) -> FloatArray:
    """`count` samples with the peak first. What does not fit is cut from the early inspiral."""
    after = min(len(samples) - peak, count // 2)
    before = min(peak, count - after)
    segment = np.zeros(count)
    segment[:after] = samples[peak : peak + after]
    segment[count - before :] = samples[peak - before : peak]
    if before < peak:
        taper_start(segment[after:], int(_CUT_TAPER * count))
    return segment
