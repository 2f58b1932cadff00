"""NRHJSur3dq8 in cogwheel, and priors that stay in its domain. See docs/cogwheel.md.

Importing this module installs them, as cogwheel expects of the modules that a saved run names.
"""

import math
from collections.abc import Mapping, Sequence
from functools import wraps
from typing import Any, ClassVar

import lal
import numpy as np
from cogwheel import gw_prior, gw_utils, likelihood, prior, waveform

from nrhj_plugin.errors import DomainError, InputError
from nrhj_plugin.hosts.options import NEGLIGIBLE, refuse_absent_physics
from nrhj_plugin.physics.modes import MODES, Mode
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.loading import default_domain, load

# AdA is not offered. Its higher modes start inside the band, and cogwheel would divide by zero.
_NAME = "NRHJSur3dq8"
_ABSENT_PHYSICS = ("s1x_n", "s1y_n", "s2x_n", "s2y_n", "l1", "l2")


def _polarizations_by_mode(
    frequencies: FloatArray,
    parameters: Mapping[str, float],
    approximant: str,
    harmonic_modes: Sequence[Mode],
    lal_settings: Any = None,
) -> dict[Mode, ComplexArray]:
    """What each mode adds to h+ and hx, by the sum in docs/conventions.md.

    cogwheel turns it by exp(i m phi_ref). The counter-rotating part goes the other way, and is left
    out: `spectrum_by_m`, which holds it, would double the largest error.
    """
    refuse_absent_physics(parameters, _ABSENT_PHYSICS)
    if not set(harmonic_modes) <= set(MODES):  # cogwheel would turn (l, -m) the wrong way.
        raise InputError(f"harmonic_modes is {harmonic_modes}, but must be among {list(MODES)}")
    try:
        spectrum = load().spectrum_modes(
            frequencies,
            mass1=parameters["m1"],
            mass2=parameters["m2"],
            chi1z=parameters.get("s1z", 0.0),
            chi2z=parameters.get("s2z", 0.0),
            distance=parameters["d_luminosity"],
            f_ref=parameters["f_ref"],
            modes=harmonic_modes,
        )
    except DomainError as error:
        priors = ", ".join(name for name in gw_prior.prior_registry if name.startswith("NRHJ"))
        raise DomainError(f"{error}. For {approximant}, use a prior among {priors}") from None
    view = inputs.finite("iota", parameters["iota"]), math.pi / 2 - parameters["phi_ref"]
    return {mode: _weights(*mode, *view) * h for mode, h in spectrum.modes.items()}


def _weights(ell: int, m: int, inclination: float, azimuth: float) -> ComplexArray:
    """A column for h+ and hx."""
    right = lal.SpinWeightedSphericalHarmonic(inclination, azimuth, -2, ell, m).conjugate()
    left = (-1) ** ell * lal.SpinWeightedSphericalHarmonic(inclination, azimuth, -2, ell, -m)
    return np.array([[(right + left) / 2], [(right - left) / 2j]])


class _BoundedMasses(gw_prior.UniformDetectorFrameMassesPrior):
    def __init__(self, *, mchirp_range: Any, q_min: float | None = None, **others: Any) -> None:
        least = 1 / default_domain().max_mass_ratio
        q_min = least if q_min is None else q_min
        # A saved prior's q_min has been through a logarithm.
        if not least * (1 - NEGLIGIBLE) <= inputs.finite("q_min", q_min) < 1:
            raise InputError(f"q_min is {q_min:g}, but must be {least:g} or more, and below 1")
        super().__init__(mchirp_range=mchirp_range, q_min=q_min, **others)


class _BoundedSpins(prior.UniformPriorMixin, prior.Prior):
    """One of cogwheel's priors on aligned spins, shrunk from a largest spin of 1 to `max_spin`."""

    standard_params: ClassVar[list[str]] = ["s1z", "s2z"]
    range_dic: dict[str, Any] = {}  # noqa: RUF012  cogwheel sets it on classes and on instances.
    _kind: ClassVar[Any]

    def __init__(self, *, max_spin: float | None = None, **others: Any) -> None:
        most = default_domain().max_spin
        self.max_spin = max_spin = (
            most if max_spin is None else inputs.positive("max_spin", max_spin)
        )
        if max_spin > most:
            raise InputError(f"max_spin is {max_spin:g}, above the limit of {most:g}")
        self._stock = self._kind()
        # chieff is a spin and shrinks. The other sampled parameters are cumulative probabilities.
        self._scales = {name: max_spin if name == "chieff" else 1 for name in self.sampled_params}
        self.range_dic = {name: s * self._stock.range_dic[name] for name, s in self._scales.items()}
        super().__init__(**others)

    def transform(self, *values: float, **named: float) -> dict[str, float]:
        named.update(zip(self.sampled_params + self.conditioned_on, values, strict=False))
        unit = {name: value / self._scales.get(name, 1) for name, value in named.items()}
        return {name: self.max_spin * s for name, s in self._stock.transform(**unit).items()}

    def inverse_transform(self, *values: float, **named: float) -> dict[str, float]:
        sampled = self._stock.inverse_transform(**self._unit_spins(values, named))
        return {name: self._scales[name] * value for name, value in sampled.items()}

    def ln_jacobian_determinant(self, *values: float, **named: float) -> float:
        shrinking = math.log(math.prod(self._scales.values()) / self.max_spin**2)
        return self._stock.ln_jacobian_determinant(**self._unit_spins(values, named)) + shrinking

    def _unit_spins(self, values: Sequence[float], named: dict[str, float]) -> dict[str, float]:
        named.update(zip(self.standard_params + self.conditioned_on, values, strict=False))
        return named | {name: named[name] / self.max_spin for name in self.standard_params}


class _BoundedEffectiveSpin(_BoundedSpins):
    _kind = gw_prior.UniformEffectiveSpinPrior
    range_dic, conditioned_on = dict(_kind.range_dic), _kind.conditioned_on


class _BoundedIsotropicSpins(_BoundedSpins):
    _kind = gw_prior.IsotropicSpinsAlignedComponentsPrior
    range_dic, conditioned_on = dict(_kind.range_dic), _kind.conditioned_on


def _bounded(stock: Any) -> list[type]:
    """The parts of a prior, with ours for the masses and spins."""
    ours = {
        gw_prior.UniformDetectorFrameMassesPrior: _BoundedMasses,
        gw_prior.UniformEffectiveSpinPrior: _BoundedEffectiveSpin,
        gw_prior.IsotropicSpinsAlignedComponentsPrior: _BoundedIsotropicSpins,
    }
    return [ours.get(part, part) for part in stock.prior_classes]


# cogwheel's intrinsic priors for aligned spins lack these, for they are meant for the (2,2) mode.
_FOR_HIGHER_MODES = [gw_prior.IsotropicInclinationPrior, gw_prior.ZeroInplaneSpinsPrior]


class NRHJIASPrior(gw_prior.RegisteredPriorMixin, prior.CombinedPrior):
    """cogwheel's `AlignedSpinIASPrior`, flat in the effective spin, within the model's domain."""

    default_likelihood_class = likelihood.RelativeBinningLikelihood
    prior_classes = _bounded(gw_prior.AlignedSpinIASPrior)


class NRHJLVCPrior(gw_prior.RegisteredPriorMixin, prior.CombinedPrior):
    """cogwheel's `AlignedSpinLVCPrior`, of isotropic spins, within the model's domain."""

    default_likelihood_class = likelihood.RelativeBinningLikelihood
    prior_classes = _bounded(gw_prior.AlignedSpinLVCPrior)


class NRHJIntrinsicIASPrior(gw_prior.RegisteredPriorMixin, prior.CombinedPrior):
    """The masses, spins and inclination of `NRHJIASPrior`. The likelihood integrates the rest."""

    default_likelihood_class = likelihood.MarginalizedExtrinsicLikelihood
    prior_classes = _bounded(gw_prior.IntrinsicAlignedSpinIASPrior) + _FOR_HIGHER_MODES


class NRHJIntrinsicLVCPrior(gw_prior.RegisteredPriorMixin, prior.CombinedPrior):
    """The masses, spins and inclination of `NRHJLVCPrior`. The likelihood integrates the rest."""

    default_likelihood_class = likelihood.MarginalizedExtrinsicLikelihood
    prior_classes = _bounded(gw_prior.IntrinsicAlignedSpinLVCPrior) + _FOR_HIGHER_MODES


def install() -> None:
    """Teach cogwheel our name. A second call changes nothing."""
    if _NAME not in waveform.APPROXIMANTS:
        waveform.APPROXIMANTS[_NAME] = waveform.Approximant(
            harmonic_modes=list(MODES), hplus_hcross_by_mode_func=_polarizations_by_mode
        )
        _bound_reference_search(likelihood.ReferenceWaveformFinder)
        _name_this_module_when_saved(waveform.WaveformGenerator)


def _bound_reference_search(kind: Any) -> None:
    """The search for a reference waveform ignores the prior, and takes no option for its bounds."""
    construct = kind.__init__

    @wraps(construct)
    def bounded(finder: Any, *arguments: Any, **keywords: Any) -> None:
        construct(finder, *arguments, **keywords)
        if finder.waveform_generator.approximant == _NAME:
            domain = default_domain()
            least, spin = gw_utils.q_to_eta(1 / domain.max_mass_ratio), domain.max_spin
            finder.eta_range = tuple(np.maximum(finder.eta_range, least))
            finder.chieff_range = tuple(np.clip(finder.chieff_range, -spin, spin))

    kind.__init__ = bounded


def _name_this_module_when_saved(kind: Any) -> None:
    """cogwheel's jobs start from a saved run, and import only the modules that it names."""
    stock = kind.get_module_name

    @wraps(stock)
    def get_module_name(generator: Any) -> str:
        is_ours = type(generator) is kind and generator.approximant == _NAME
        return __name__ if is_ours else stock(generator)

    kind.get_module_name = get_module_name


install()
