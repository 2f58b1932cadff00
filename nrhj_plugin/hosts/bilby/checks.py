"""Warnings for a likelihood or priors that would give a wrong answer in silence."""

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np
from bilby.core.prior import Prior
from bilby.gw import likelihood as stock
from bilby.gw.conversion import component_masses_to_chirp_mass

from nrhj_plugin.errors import DomainError
from nrhj_plugin.hosts.bilby.generator import (
    WaveformGenerator,
    draws_the_error,
    holds_our_source_model,
    is_ours,
)
from nrhj_plugin.hosts.bilby.ignored import warn_for, warn_of_ignored
from nrhj_plugin.hosts.bilby.nuisance import ERROR_NAMES
from nrhj_plugin.hosts.bilby.prior_draws import Draws, prior_draws
from nrhj_plugin.hosts.bilby.source_models import (
    MINIMUM_FREQUENCY,
    ROQ_REFERENCE_FREQUENCY,
    binary_black_hole,
    model_for,
    on_the_full_grid,
)
from nrhj_plugin.hosts.options import NEGLIGIBLE, mode_list, model_options
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.loading import default_domain

_ROQ_DRAWS = 5
# At SNR 25, each of these is an error of about 0.5 in the log-likelihood.
_ROQ_POWER_ERROR = 1.6e-3
_ROQ_SNR_ERROR = 0.02


def check_set_up(likelihood: Any, priors: Any) -> None:
    """Warn, once for each fault, if a likelihood of our model is set up to be wrong."""
    for part in getattr(likelihood, "likelihoods", ()):
        check_set_up(part, priors)
    generator = getattr(likelihood, "waveform_generator", None)
    if not is_ours(generator) or not hasattr(likelihood, "interferometers"):
        return
    faults = [*_of_frequencies(likelihood)]
    if not any(kind.__module__.startswith("nrhj_plugin.") for kind in type(likelihood).__mro__):
        faults += _of_shortcuts(likelihood)
    if isinstance(likelihood, stock.MBGravitationalWaveTransient):
        faults += _of_bands(likelihood, priors)
    if draws := prior_draws(priors, generator):
        used = ERROR_NAMES if _draws_the_error(generator) else ()
        warn_of_ignored(generator, {name: draws[name] for name in draws if name not in used})
        if {"mass_1", "mass_2", "a_1", "a_2"} <= draws.keys():
            faults += [*_of_domain(draws), *_of_lightest(likelihood, draws)]
        if isinstance(likelihood, stock.ROQGravitationalWaveTransient):
            faults += _of_basis(likelihood, priors, draws)
    for topic, message in faults:
        warn_for(likelihood, topic, message)


def orders(generator: Any) -> set[int]:
    """The values of |m| among the generator's modes."""
    return {m for _, m in mode_list(generator.waveform_arguments.get("mode_array")) or MODES}


def _draws_the_error(generator: Any) -> bool:
    """ROQ holds its generator in a proxy, whose methods are bound to the generator itself."""
    return draws_the_error(getattr(generator.time_domain_strain, "__self__", generator))


def _lowest_frequency(likelihood: Any) -> float:
    return min(detector.minimum_frequency for detector in likelihood.interferometers)


def _time_prior(likelihood: Any, priors: Any) -> Any:
    """Marginalising over time fixes it in the priors; the likelihood keeps the original."""
    held = likelihood.priors if likelihood.time_marginalization else priors
    prior = (held or {}).get(f"{likelihood.time_reference}_time")
    return prior if isinstance(prior, Prior) else None


def _of_shortcuts(likelihood: Any) -> Iterator[tuple[str, str]]:
    """bilby takes the waveform for one harmonic of the orbit."""
    found = orders(likelihood.waveform_generator)
    have = f"but these modes of NRHJSur3dq8 have |m| = {', '.join(map(str, sorted(found)))}"
    if getattr(likelihood, "phase_marginalization", False) and found != {2}:
        yield (
            "phase",
            f"phase_marginalization assumes |m| = 2, {have}, so the likelihood is wrong: sample "
            "the phase, or use nrhj_plugin.hosts.bilby.MarginalizedLikelihood",
        )
    if isinstance(likelihood, stock.RelativeBinningGravitationalWaveTransient) and len(found) > 1:
        yield (
            "binning",
            f"bilby's relative binning assumes one m, {have}, so it errs away from the fiducial "
            "binary: use multibanding, or nrhj_plugin.hosts.bilby.RelativeBinningLikelihood",
        )


def _of_frequencies(likelihood: Any) -> Iterator[tuple[str, str]]:
    """Defaults that depend on the likelihood, or take no account of the detectors."""
    generator, lowest = likelihood.waveform_generator, _lowest_frequency(likelihood)
    settings = generator.waveform_arguments
    start, reference = settings.get("minimum_frequency"), settings.get("reference_frequency")
    banded = isinstance(likelihood, stock.MBGravitationalWaveTransient)
    reduced = isinstance(likelihood, stock.ROQGravitationalWaveTransient)
    binned = isinstance(likelihood, stock.RelativeBinningGravitationalWaveTransient)
    first = MINIMUM_FREQUENCY if start is None else start
    if not (banded or reduced) and (start is None or binned) and first > lowest:
        yield (
            "start",
            f"the data start at {lowest:g} Hz, but the waveform at {first:g} Hz: set the waveform "
            f"argument minimum_frequency to {lowest:g}",
        )
    if reduced and reference is None:
        yield (
            "reference",
            f"reference_frequency is not set, so ROQ takes {ROQ_REFERENCE_FREQUENCY:g} Hz where "
            "bilby's injections and conversions take 50 Hz: set it",
        )
    if reference == 0 and start is None and (reduced or (banded and lowest != first)):
        yield (
            "reference",
            "reference_frequency is 0 and minimum_frequency is not set, so the phase refers to the "
            "lowest frequency that this likelihood happens to use: set reference_frequency",
        )
    if banded and generator.frequency_domain_source_model is None:
        yield (
            "domain of the source model",
            "multibanding misreads a time-domain source model, so the likelihood is wrong: use "
            "binary_black_hole",
        )


def _of_bands(likelihood: Any, priors: Any) -> Iterator[tuple[str, str]]:
    """Each band but the first keeps only the end of the data, which must hold the signal."""
    if likelihood.number_of_bands == 1:
        return
    if likelihood.highest_mode < (highest := max(orders(likelihood.waveform_generator))):
        yield (
            "highest mode",
            f"highest_mode is {likelihood.highest_mode:g}, so multibanding cuts off the early part "
            f"of the higher modes: set it to {highest}, and make any stored weights again",
        )
    if time := _time_prior(likelihood, priors):
        end = likelihood.interferometers.start_time + likelihood.interferometers.duration
        if end - time.minimum > likelihood.time_offset:
            yield (
                "time offset",
                f"the priors put the merger up to {end - time.minimum:.3g} s before the end of the "
                f"data, but time_offset is {likelihood.time_offset:.3g} s, so multibanding may cut "
                "the signal: give the likelihood the priors, and no time_offset",
            )


def _of_domain(draws: Draws) -> Iterator[tuple[str, str]]:
    ratio, spin = (np.nanmax(values) for values in _ratios_and_spins(draws))
    domain = default_domain()
    beyond = [
        f"{name} of {value:.4g}, above NRHJSur3dq8's limit of {limit:g}"
        for name, value, limit in (
            ("a mass ratio", ratio, domain.max_mass_ratio),
            ("a spin", spin, domain.max_spin),
        )
        if value > limit * (1 + NEGLIGIBLE)
    ]
    if beyond:
        yield (
            "domain",
            f"the priors reach {', and '.join(beyond)}. There the run stops or, with "
            "catch_waveform_errors, the likelihood is zero, which lowers the evidence: narrow "
            "them, or use nrhj_plugin.hosts.bilby.DomainPriorDict",
        )


def _ratios_and_spins(draws: Draws) -> tuple[FloatArray, FloatArray]:
    with np.errstate(all="ignore"):
        ratios = np.maximum(draws["mass_1"] / draws["mass_2"], draws["mass_2"] / draws["mass_1"])
    return ratios, np.maximum(np.abs(draws["a_1"]), np.abs(draws["a_2"]))


def _of_lightest(likelihood: Any, draws: Draws) -> Iterator[tuple[str, str]]:
    """The binary of least chirp mass lasts the longest, and has the highest frequencies."""
    ratios, _ = _ratios_and_spins(draws)
    if not (kept := np.isfinite(ratios) & (draws["mass_1"] > 0) & (draws["mass_2"] > 0)).any():
        return
    chirp_masses = component_masses_to_chirp_mass(draws["mass_1"][kept], draws["mass_2"][kept])
    chirp_mass = chirp_masses.min()
    reach = f"the priors reach a chirp mass of {chirp_mass:.4g}"
    if getattr(likelihood, "number_of_bands", 1) > 1 and (
        likelihood.reference_chirp_mass > chirp_mass * (1 + NEGLIGIBLE)
    ):
        yield (
            "reference chirp mass",
            f"{reach}, but reference_chirp_mass is {likelihood.reference_chirp_mass:.4g}, so "
            "multibanding cuts off the early part of lighter signals: lower it",
        )
    generator, lowest = likelihood.waveform_generator, _lowest_frequency(likelihood)
    settings = generator.waveform_arguments
    model, start = model_for(settings), settings.get("minimum_frequency", MINIMUM_FREQUENCY)
    ratio = min(ratios[kept][chirp_masses.argmin()], model.domain.calibrated_mass_ratio)
    mass2 = chirp_mass / component_masses_to_chirp_mass(ratio, 1.0)
    try:
        span = model.span(mass1=ratio * mass2, mass2=mass2)
        extends = model.flavor == "AA" and model_options(settings, None).get("hybridize", True)
        in_band = max(lowest, start, 0 if extends else span.native_start_frequency)
        span = model.span(mass1=ratio * mass2, mass2=mass2, f_min=in_band)
    except DomainError as error:
        yield "reach", f"{reach}, which has no waveform: {error}"
        return
    if not extends and 0 < start < span.native_start_frequency:
        yield (
            "reach",
            f"{reach}, whose native span starts near {span.native_start_frequency:.3g} Hz, so it "
            f"has no waveform from {start:g} Hz: use NRHJSur3dq8 with its extension",
        )
    elif -span.start > generator.duration:
        yield (
            "duration",
            f"{reach}, whose (2,2) mode lasts {-span.start:.3g} s in band, but the data last "
            f"{generator.duration:g} s: analyse more data, or narrow the priors",
        )
    highest = span.peak_frequency * max(orders(generator)) / 2
    if generator.frequency_domain_source_model is None and (
        2 * highest > generator.sampling_frequency
    ):
        yield (
            "aliasing",
            f"{reach}, whose modes peak at up to {highest:.0f} Hz, so samples in time at "
            f"{generator.sampling_frequency:g} Hz alias them: use binary_black_hole",
        )


def _of_basis(likelihood: Any, priors: Any, draws: Draws) -> Iterator[tuple[str, str]]:
    """Nothing says what model a basis was built for, so it is tried on a few waveforms."""
    reduced, time = likelihood.waveform_generator, _time_prior(likelihood, priors)
    known = reduced.source_parameter_keys <= draws.keys() and holds_our_source_model(reduced)
    if not (time and known):
        return
    settings: dict[str, Any] = {"reference_frequency": ROQ_REFERENCE_FREQUENCY}
    settings |= on_the_full_grid(reduced.waveform_arguments)
    settings |= {"minimum_frequency": _lowest_frequency(likelihood), "maximum_frequency": None}
    settings |= {"catch_waveform_errors": False}
    full = WaveformGenerator(
        *(reduced.duration, reduced.sampling_frequency, 0, binary_black_hole),
        waveform_arguments=settings,
    )
    place = {"ra": 1.0, "dec": 0.5, "psi": 0.5, "geocent_time": time.rescale(0.5)}
    ratios, spins = _ratios_and_spins(draws)
    domain = default_domain()
    inside = (ratios <= domain.max_mass_ratio) & (spins <= domain.max_spin)
    detector, errors = likelihood.interferometers[0], [(0.0, 0.0)]
    for index in np.flatnonzero(inside)[-_ROQ_DRAWS:]:
        point = {name: values[index] for name, values in draws.items()} | place
        point |= dict.fromkeys(ERROR_NAMES, 0.0)
        converted, _ = reduced.parameter_conversion(dict(point))
        source = {name: converted[name] for name in full.source_parameter_keys}
        try:
            signal = detector.get_detector_response(full.frequency_domain_strain(source), point)
        except DomainError:
            continue
        power = detector.optimal_snr_squared(signal).real
        found = _reduced_products(likelihood, detector, point)
        overlap_error = abs(found.d_inner_h - detector.inner_product(signal))
        errors.append((abs(found.optimal_snr_squared / power - 1), overlap_error / power**0.5))
    power_error, snr_error = np.max(errors, axis=0)
    if power_error > _ROQ_POWER_ERROR or snr_error > _ROQ_SNR_ERROR:
        yield (
            "basis",
            f"the ROQ basis does not span NRHJSur3dq8 over these priors: it errs by up to "
            f"{power_error:.2%} in (h|h), and by {snr_error:.2g} in the matched-filter SNR. Build "
            "a basis for this model, or use multibanding",
        )


def _reduced_products(likelihood: Any, detector: Any, point: dict[str, Any]) -> Any:
    named = {"parameters": point}
    if "parameters" not in inspect.signature(likelihood.calculate_snrs).parameters:
        likelihood.parameters.update(named.pop("parameters"))  # Up to bilby 2.6.
    strain = likelihood.waveform_generator.frequency_domain_strain(point)
    return likelihood.calculate_snrs(strain, detector, return_array=False, **named)
