"""A warning, as one of PyCBC's inference models is built, if it would be silently wrong with ours.

A waveform plugin is told nothing of the likelihood that calls it, so the constructors that those
models share are wrapped. They load after the plugin, if at all, so the wrap waits for their import.
"""

import sys
import warnings
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import wraps
from importlib.machinery import ModuleSpec, PathFinder
from inspect import signature
from numbers import Real
from types import ModuleType
from typing import Any

import numpy as np

from nrhj_plugin.errors import NrhjWarning
from nrhj_plugin.hosts.options import EXTRAS, mode_list
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.surrogate.approximants import APPROXIMANTS
from nrhj_plugin.surrogate.format.domain import Domain

# The second derives from the first, and is wrapped too because it does not keep its `epsilon`.
_WRAPPED = {
    "pycbc.inference.models.gaussian_noise": "BaseGaussianNoise",
    "pycbc.inference.models.relbin": "Relative",
}

_EXTRINSIC = {"distance", "inclination", "coa_phase", "tc", "ra", "dec", "polarization"}
_INTRINSIC = {"mass1", "mass2", "spin1z", "spin2z"}
_SETTINGS = {"long_asc_nodes", "f_lower", "f_final", "f_ref", *EXTRAS}
_READ_BY_PYCBC = ("calib_", "recalib_", "t_gate_", "gate_")

# These take h+ and hx from a face-on waveform, by the (2,2) mode's angular pattern.
_FACE_ON_MODELS = ("single_template", "relative_time_dom")
# This sums the modes itself, on a grid of the angles that turn the binary and its axes.
_MODE_BY_MODE = "marginalized_hmpolphase"
_ITS_ANGLES = {"coa_phase", "polarization", "long_asc_nodes"}
_PRIOR_DRAWS = 1000
# Bins this fine follow the beats between modes; docs/pycbc.md gives the errors.
_FINE_EPSILON = 0.02


def watch_models() -> None:
    """Check each model that is built from now on. A second call changes nothing."""
    if _WrapOnImport not in sys.meta_path:
        sys.meta_path.insert(0, _WrapOnImport)


class _WrapOnImport:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec: Any = PathFinder.find_spec(name, path) if name in _WRAPPED else None
        if spec is not None:
            execute = spec.loader.exec_module

            def execute_and_wrap(module: ModuleType) -> None:
                execute(module)
                if kind := getattr(module, _WRAPPED[name], None):
                    _check_after_construction(kind)

            spec.loader.exec_module = execute_and_wrap
        return spec


def _check_after_construction(kind: Any) -> None:
    construct = kind.__init__

    @wraps(construct)
    def checked(model: Any, *arguments: Any, **keywords: Any) -> None:
        construct(model, *arguments, **keywords)
        approximant = model.static_params.get("approximant")
        outermost = next(each for each in type(model).__mro__ if each.__name__ in _WRAPPED.values())
        # A brute-force model builds another, which does the work and is checked in its turn.
        if approximant not in APPROXIMANTS or outermost is not kind or "brute_" in str(model.name):
            return
        try:
            call = signature(construct).bind(model, *arguments, **keywords)
            call.apply_defaults()
            faults = [*_mode_faults(model), *_start_faults(model), *_prior_faults(model)]
            if "epsilon" in call.arguments:
                faults += _binning_faults(model, float(call.arguments["epsilon"]))
        except Exception as error:  # A check must not stop a run that PyCBC would make.
            faults = [f"The set-up could not be checked: {error!r}."]
        if faults:
            message = f"PyCBC's {model.name} model with {approximant}: {' '.join(faults)}"
            warnings.warn(message, NrhjWarning, stacklevel=2)

    kind.__init__ = checked


def _orders(model: Any) -> set[int]:
    """The m of the modes that reach the detectors."""
    if model.static_params.get("inclination") in (0, np.pi):
        return {2}
    return {m for _, m in mode_list(model.static_params.get("mode_array")) or MODES}


def _mode_faults(model: Any) -> Iterator[str]:
    """The shortcuts that hold for one mode only, and a slip in PyCBC's gates for separate modes."""
    static = model.static_params
    if model.name in _FACE_ON_MODELS:
        if mode_list(static.get("mode_array")) != [(2, 2)]:
            yield "It can hold only the (2,2) mode. Set mode_array = 22, or use gaussian_noise."
    elif model.name == "gated_gaussian_margphase":
        yield "It marginalises a ringdown's phase, not coa_phase. Use gated_gaussian_noise."
    elif model.name == _MODE_BY_MODE:
        if model.gates:
            yield "It gates a mode's real part twice and loses the other. Use gaussian_noise."
    elif len(_orders(model)) > 1:
        if model.name == "marginalized_phase":
            yield f"It is wrong with higher modes. Use {_MODE_BY_MODE}, or set mode_array = 22."
        elif getattr(model, "marginalize_phase", False):
            yield (
                "marginalize_phase is wrong with higher modes. Set it to False and sample "
                f"coa_phase, use {_MODE_BY_MODE}, or set mode_array = 22."
            )
        if static.get("gatefunc") == "hmeco":
            yield "gatefunc = hmeco reads a time from the phase of one mode. Give the gate's times."


def _start_faults(model: Any) -> Iterator[str]:
    """A waveform made in time lacks the start of its higher modes."""
    static = model.static_params
    complete = min(_band_starts(model)) * 2 / max(_orders(model))
    if static.get("preferred_domain") == "td" and static.get("f_lower", 0) > complete:
        yield (
            f"In time, mode m starts at m / 2 times f_lower. Lower f_lower to {complete:g} Hz and "
            "set f_ref, or drop preferred_domain."
        )


def _binning_faults(model: Any, epsilon: float) -> Iterator[str]:
    """Relative binning has no `f_lower`, and takes h / h_fiducial to be straight over a bin."""
    static, starts = model.static_params, _band_starts(model)
    if not static.get("f_ref") and len((starts | {static.get("f_lower")}) - {None}) > 1:
        listed = " and ".join(f"{start:g}" for start in sorted(starts))
        yield (
            f"It hides f_lower, so coa_phase would be taken at {listed} Hz, where each detector's "
            "band starts. Set f_ref."
        )
    turns = any(
        angle in _sampled(model) or static.get(angle, 0) != model.fid_params.get(angle, 0)
        for angle in ("inclination", "coa_phase")
    )
    has_beats = model.name not in _FACE_ON_MODELS and len(_orders(model)) > 1
    if turns and has_beats and epsilon > _FINE_EPSILON:
        yield (
            f"With epsilon = {epsilon:g} the bins miss the higher modes, away from the fiducial "
            f"inclination and coa_phase. Set it to {_FINE_EPSILON:g} or less, and compare a few "
            "points with gaussian_noise."
        )


def _band_starts(model: Any) -> set[float]:
    return {model.kmin[name] * data.delta_f for name, data in model.data.items()}


def _sampled(model: Any) -> set[str]:
    transforms = model.waveform_transforms or []
    return set(model.variable_params).union(*(transform.outputs for transform in transforms))


def _prior_faults(model: Any) -> Iterator[str]:
    """Sampled parameters that change nothing, and a prior that the domain cuts."""
    from nrhj_plugin.hosts.pycbc import ABSENT_PHYSICS
    from nrhj_plugin.surrogate.loading import default_domain

    read = set(_EXTRINSIC)
    if model.name != "single_template":
        read |= {*_INTRINSIC, *_SETTINGS, *ABSENT_PHYSICS}
    if model.name == _MODE_BY_MODE:
        read -= _ITS_ANGLES
    for transform in reversed(model.waveform_transforms or []):
        if any(name in read or name.startswith(_READ_BY_PYCBC) for name in transform.outputs):
            read |= set(transform.inputs)
    idle = [p for p in model.variable_params if p not in read and not p.startswith(_READ_BY_PYCBC)]
    # Another package's model may have parameters of its own.
    if idle and type(model).__module__.startswith("pycbc."):
        yield (
            f"The likelihood does not depend on the sampled {', '.join(idle)}. Drop each, or "
            "give it a waveform transform."
        )
    domain = default_domain()
    if share := _share_outside_domain(model, domain):
        yield (
            f"About {100 * share:.2g}% of the prior has a mass ratio above "
            f"{domain.max_mass_ratio:g} or a spin beyond {domain.max_spin:g}, and gets zero "
            "likelihood. Narrow or constrain the prior."
        )


def _share_outside_domain(model: Any, domain: Domain) -> float:
    from pycbc.transforms import apply_transforms

    if not hasattr(model.prior_distribution, "rvs"):
        return 0.0
    # PyCBC draws from NumPy's global generator, which a seeded run must find as it left it.
    state = np.random.get_state()  # noqa: NPY002
    try:
        draws = model.prior_distribution.rvs(size=_PRIOR_DRAWS)
    finally:
        np.random.set_state(state)  # noqa: NPY002
    numbers = {name: v for name, v in model.static_params.items() if isinstance(v, Real)}
    values = {name: np.full(_PRIOR_DRAWS, value) for name, value in numbers.items()}
    values |= {name: draws[name] for name in draws.fieldnames}
    # Transforms keep scratch arrays of the last call's size, so these are copies.
    values = apply_transforms(values, deepcopy(model.waveform_transforms or []))
    ratio = values["mass1"] / values["mass2"]
    spin = np.maximum(np.abs(values.get("spin1z", 0)), np.abs(values.get("spin2z", 0)))
    outside = (np.maximum(ratio, 1 / ratio) > domain.max_mass_ratio) | (spin > domain.max_spin)
    return float(np.mean(outside))
