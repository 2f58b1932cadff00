"""The error envelope as a detector hears it: see docs/error-envelope.md."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from nrhj_plugin.analysis.mismatch import critical_snr
from nrhj_plugin.analysis.noise import NoiseCurve
from nrhj_plugin.errors import DomainError, InputError
from nrhj_plugin.physics.harmonics import polarization_weights
from nrhj_plugin.physics.modes import MODE_M, MODES, Mode
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.backends.numpy.error_draw import ErrorSizes
from nrhj_plugin.surrogate.backends.numpy.planner import plan_of
from nrhj_plugin.surrogate.backends.plan import Plan
from nrhj_plugin.surrogate.constants import RINGDOWN_END
from nrhj_plugin.surrogate.domain import band_end
from nrhj_plugin.surrogate.format.error_model import AMPLITUDE, PHASE, RATIOS, SIZE_BASIS
from nrhj_plugin.surrogate.model import Model
from nrhj_plugin.surrogate.rows import physical_row

# In the warped time of SIZE_BASIS: errors stay alike while the time left to the peak falls
# fivefold. It was chosen for the coverage of held-out rows of the training sources.
_CORRELATION_LENGTH = math.log(5)
# The 90th percentile of a squared standard normal number.
_ONE_NUMBER_90 = 2.706
_SAMPLES = 2000
# Modes with less than this share of the (2,2) mode's power vanish by symmetry.
_SILENT = 1e-20
_M = MODE_M[:, None]


class BandError(NamedTuple):
    """Nine binaries in ten should have a mismatch with NR under `mismatch_90`.

    For them, the model's modes cannot be told from NR's below `critical_snr`. The modes that it
    lacks are not counted. From a mass ratio of 4, the bound may be a few times too small.
    """

    mismatch_90: float
    critical_snr: float


def error_in_band(
    model: Model,
    noise: NoiseCurve,
    *,
    mass1: float,
    mass2: float,
    chi1z: float = 0.0,
    chi2z: float = 0.0,
    inclination: float = 0.0,
    f_min: float = 20.0,
    f_max: float | None = None,
    modes: Iterable[Mode] | None = None,
) -> BandError:
    """How far NR may lie from the model, weighted by `noise` from `f_min` to `f_max` in hertz.

    The mismatch is that of h+ and hx together, averaged over the orbital phase, after the best time
    shift and rotation in that band. The masses, spins and `modes` are as in `Model.spectrum`. The
    default `inclination` is face on, where the error is least. `f_min` must be above zero, and an
    `f_max` of None is no limit. A binary that peaks below the band raises `DomainError`.
    """
    for name, value, kind in (("model", model, Model), ("noise", noise, NoiseCurve)):
        if not isinstance(value, kind):
            raise InputError(f"{name} is {inputs.shown(value)}, but must be a {kind.__name__}")
    row = physical_row(model.domain, mass1, mass2, chi1z, chi2z, inclination=inclination)
    chosen = np.isin(np.arange(len(MODES)), inputs.mode_indices(modes))
    f_min = inputs.positive("f_min", f_min)
    f_max = math.inf if f_max is None else inputs.positive("f_max", f_max)
    if f_max <= f_min:
        raise InputError(f"f_max is {f_max:g} Hz, but must be above f_min at {f_min:g} Hz")
    noise.check_band(f_min, min(f_max, max(band_end(row.mass1 + row.mass2), 2 * f_min)))
    f_min = max(f_min, noise.frequencies[0])

    # With the extension, the highest mode is in the band long before the (2,2) mode.
    extends = model.flavor == "AA"
    first = f_min * 2 / MODE_M[chosen].max() if extends else f_min
    span = model.span(mass1=mass1, mass2=mass2, chi1z=chi1z, chi2z=chi2z, f_min=first)
    if span.peak_frequency < f_min:
        raise DomainError(
            f"the binary peaks at {span.peak_frequency:.4g} Hz, below the band from {f_min:g} Hz, "
            "and the envelope does not describe a ringdown alone"
        )
    contents = model._evaluator.contents
    plan = plan_of(contents.surrogate, row.binary, use_ratios=extends, extended=extends)
    error = ErrorSizes(contents.error, row.binary, plan)

    heard = _Samples(plan, error, span.start / row.time_unit if extends else plan.native_start)
    hertz = _M * row.cyclic(heard.orbital_frequency)
    inside = (f_min <= hertz) & (hertz <= f_max) & chosen[:, None]
    weights = np.zeros(hertz.shape)
    weights[inside] = noise.psd.min() / noise(hertz[inside])
    weights *= (polarization_weights(row.inclination) ** 2).sum(axis=0)[:, None]
    if not (heard.powers * weights).sum() > _SILENT * heard.powers[0] @ weights.max(axis=0):
        raise DomainError(f"these modes of the binary are zero from {f_min:g} to {f_max:g} Hz")

    # Training found the factor from the mean flat mismatch to the 90th percentile.
    native = _Samples(plan, error, plan.native_start)
    factor = contents.error.mismatch_90(row.binary) / native.unaligned_mismatch(np.ones(_M.shape))
    calibrated, extension = heard.mismatches(weights)
    mismatch = min(factor * calibrated + _ONE_NUMBER_90 * extension, 1.0)
    return BandError(mismatch, critical_snr(mismatch))


class _Samples:
    """The modes and the sizes of their errors, at times that are evenly spaced when warped.

    By stationary phase, an inner product in frequency is one in time, in which each mode has the
    weight of its frequency at that time. Mismatches are means over the error, to second order.
    """

    def __init__(self, plan: Plan, error: ErrorSizes, start: float) -> None:
        first, last = SIZE_BASIS.warp([start, RINGDOWN_END])
        warped, self._step = np.linspace(first, last, _SAMPLES, retstep=True)
        times = SIZE_BASIS.unwarp(warped)
        amplitudes = plan.amplitudes_at(times)
        self.powers = np.abs(amplitudes) ** 2 * np.gradient(times)
        slope = plan.amplitudes_at(times, 1)[0] / amplitudes[0]
        self.orbital_frequency = plan.phase_at(times, 1) - slope.imag / 2
        self._growth = slope.real
        self._sizes, self._extension = error.sizes(times), error.extension(times)

    def unaligned_mismatch(self, weights: FloatArray) -> float:
        """Of the channels, with no new alignment. The `weights` are by mode and time."""
        powers, sizes = self.powers * weights, self._sizes
        shared = powers * (sizes[AMPLITUDE] ** 2 + (_M * sizes[PHASE]) ** 2)
        own = self.powers[0] * weights[1:] * sizes[RATIOS] ** 2
        return float((shared.sum() + own.sum()) / (2 * powers.sum()))

    def mismatches(self, weights: FloatArray) -> tuple[float, float]:
        """Of the channels and of the extension, less what a scale, rotation and shift take up."""
        shares = self.powers * weights / (self.powers * weights).sum()
        # The norm of a change of the log amplitude, and of the orbital phase, at each time.
        norms = np.sqrt([shares.sum(axis=0), (_M**2 * shares).sum(axis=0)])
        free = np.zeros((3, *norms.shape))
        free[0, 0], free[1, 1], free[2] = 1, 1, (self._growth, self.orbital_frequency)
        directions = np.linalg.qr((free * norms).reshape(3, -1).T)[0].T.reshape(free.shape) * norms

        along = directions * self._sizes[[AMPLITUDE, PHASE]]
        width = _CORRELATION_LENGTH / self._step
        correlated = gaussian_filter1d(along, width, mode="constant", truncate=6.0)
        taken = math.sqrt(math.tau) * width * (along * correlated).sum()
        channels = self.unaligned_mismatch(weights) - taken / 2
        extension = ((norms[1] * self._extension) ** 2).sum()
        extension -= ((directions[:, 1] @ self._extension) ** 2).sum()
        return max(float(channels), 0.0), max(float(extension) / 2, 0.0)
