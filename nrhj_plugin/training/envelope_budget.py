"""The terms of the error budget. Each gives the variances of the channels for any binary.

A term is calibrated where the truth is known: its bands to hold the nominal share of the errors,
and its `factor_90` so that nine mismatches in ten lie under that many times the expected one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.linalg

from nrhj_plugin.errors import TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.support.arrays import FloatArray, IntArray
from nrhj_plugin.surrogate.backends.numpy.error_draw import symmetry_factors
from nrhj_plugin.surrogate.format.error_model import (
    AMPLITUDE,
    CHANNEL_COUNT,
    PHASE,
    RATIOS,
    SIZE_BASIS,
)
from nrhj_plugin.surrogate.format.regression import Regression, coordinates, parity_kernel
from nrhj_plugin.training.corrections import Corrections
from nrhj_plugin.training.corrections.cross_validation import held_out
from nrhj_plugin.training.corrections.uncertainty import Uncertainty
from nrhj_plugin.training.envelope_channels import Channels, run_of, sound_plan
from nrhj_plugin.training.fitting import FittedSurrogate
from nrhj_plugin.training.gaussian_process import Fit, Search, Target, fit_regressions

# No error is taken to be smaller than this: it keeps logarithms finite.
LEAST_VARIANCE = 1e-14
# The share of errors within one sigma: real in the first two channels, complex in the others.
_ONE_SIGMA_SHARES = np.array([0.683] * 2 + [0.632] * (CHANNEL_COUNT - 2))
_IS_DOMINANT = np.isin(np.arange(CHANNEL_COUNT), (PHASE, AMPLITUDE))[:, None]
_SMOOTH = Search(
    trend_degree=0,
    length_scales=((0.3, 0.4, 1.0), (0.6, 0.8, 2.0)),
    nuggets=(1e-2, 1e-1, 1.0, 10.0),
    max_kernels=1,
)
_SPARSENESS_NUGGET = 1e-4
# With fewer held-out rows than this, their 90th percentile means little.
_FEWEST_ROWS = 10
_FEWEST_POINTS = 4

# The base model's typical distance from NR at low mass ratio and spin (docs/error-envelope.md):
# in the orbital phase, in the amplitude, and relative to a higher mode at the merger.
_BASE_ERRORS = (0.004, 0.004, 0.2)
_BASE_FACTOR_90 = 3.0


@dataclass(frozen=True)
class _Case:
    """A known error, with the variances at the knots that were predicted for it."""

    channels: Channels
    errors: np.ndarray
    variances: FloatArray
    weight: float = 1.0


def smooth_logs(parameters: FloatArray, variances: FloatArray, tolerance: float = 0.0) -> Fit:
    """Regress the logarithm of positive values, which may be as noisy as single squared errors."""
    if len(parameters) < _FEWEST_POINTS:
        raise TrainingError(
            f"the fit gives a sound waveform at only {len(parameters)} of the points tried, and "
            f"the error envelope needs {_FEWEST_POINTS}: train on more runs"
        )
    values = np.log(variances.reshape(len(parameters), -1) + LEAST_VARIANCE)
    return fit_regressions(parameters, {"logs": Target(values, 0, tolerance)}, 1, _SMOOTH)["logs"]


def _squared_symmetry(binary: Binary) -> FloatArray:
    return symmetry_factors(binary)[:, None] ** 2


def per_symmetry(variances: FloatArray, binary: Binary) -> FloatArray:
    """Variances at the knots, without the factor that makes odd m vanish at equal mass and spin."""
    return variances / np.maximum(_squared_symmetry(binary), 1e-3)


class RegressionTerm:
    """The surrogate against its own catalogue, from the leave-one-out errors of some of the runs.

    Those are smoothed over the parameters, and grow with the kernel's variance away from the runs.
    """

    def __init__(self, fitted: FittedSurrogate, chosen: IntArray) -> None:
        plans = {i: sound_plan(partial(fitted.left_out_plan, i)) for i in chosen.tolist()}
        sound = {index: plan for index, plan in plans.items() if plan is not None}
        runs = [fitted.runs[index] for index in sound]
        self._sparseness = _Sparseness(fitted)
        sparseness = self._sparseness.left_out[list(sound), None, None]
        channels = [
            Channels(run_of(plan, run.binary), run)
            for plan, run in zip(sound.values(), runs, strict=True)
        ]
        errors = [each.errors() for each in channels]
        squares = [
            per_symmetry(each.at_knots(np.abs(error) ** 2), each.model.binary)
            for each, error in zip(channels, errors, strict=True)
        ]
        fit = smooth_logs(np.array([run.binary for run in runs]), squares / sparseness, 0.1)
        self._smooth: Regression = fit.regression
        predicted = np.exp(fit.left_out).reshape(len(runs), CHANNEL_COUNT, -1) * sparseness
        predicted *= [_squared_symmetry(run.binary) for run in runs]
        self._scales, self.factor_90 = _calibrate(list(map(_Case, channels, errors, predicted)))

    def variances(self, channels: Channels) -> FloatArray:
        """At the knots."""
        binary = channels.model.binary
        smooth = np.exp(self._smooth(binary)).reshape(CHANNEL_COUNT, -1)
        return self._scales * smooth * self._sparseness(binary) * _squared_symmetry(binary)


class _Sparseness:
    """How little the runs say of a binary: the posterior variance of the time-of-phase kernel."""

    def __init__(self, fitted: FittedSurrogate) -> None:
        self._points = coordinates([run.binary for run in fitted.runs])
        self._scales = fitted.surrogate.clock.length_scales
        kernel = parity_kernel(self._points, self._points, self._scales, 1)
        self._inverse = scipy.linalg.inv(kernel + _SPARSENESS_NUGGET * np.eye(len(kernel)))
        self.left_out = 1 / np.diag(self._inverse)

    def __call__(self, binary: Binary) -> float:
        point = coordinates(binary)
        own = parity_kernel(point, point[None], self._scales, 1).item()
        kernel = parity_kernel(point, self._points, self._scales, 1)
        return max(own - kernel @ self._inverse @ kernel, 0) + _SPARSENESS_NUGGET


class CorrectionsTerm:
    """The corrected base model against NR: the corrections' uncertainty plus the sources' noise.

    It is calibrated on held-out rows, every source counting equally.
    """

    def __init__(self, corrections: Corrections) -> None:
        self._uncertainty = Uncertainty(corrections)
        rows = [each for each in corrections.comparisons if not each.row.interpolated]
        sources = [each.row.source for each in rows]
        cases = []
        for index, reduced in held_out(corrections, rows):
            channels = Channels(reduced.at_same_times(rows[index].base), rows[index].truth)
            variances = self._uncertainty.variances(reduced, channels)
            weight = 1 / sources.count(sources[index])
            cases.append(_Case(channels, channels.errors(), variances, weight))
        self._corrections = corrections
        self._noise = _Noise(cases)
        self._scales, self.factor_90 = np.ones((CHANNEL_COUNT, 1)), _BASE_FACTOR_90
        if len(cases) >= _FEWEST_ROWS:
            noisy = zip(cases, self._noise.left_out, strict=True)
            self._scales, self.factor_90 = _calibrate(
                [replace(case, variances=case.variances + noise) for case, noise in noisy]
            )

    def variances(self, channels: Channels) -> FloatArray:
        """At the knots."""
        own = self._uncertainty.variances(self._corrections, channels)
        return self._scales * (own + self._noise(channels.model.binary))


class _Noise:
    """The variances at the knots by which held-out rows typically miss.

    In the (2,2) mode they grow a hundredfold towards high mass ratio and spin, so there they have a
    factor that is smoothed over the rows. `left_out` is what each row gets from the others.
    """

    def __init__(self, cases: Sequence[_Case]) -> None:
        self._typical = _typical_squares(cases)
        self._log_factor: Regression | None = None
        self.left_out: list[FloatArray] = []
        if len(cases) >= _FEWEST_ROWS:
            binaries = [case.channels.model.binary for case in cases]
            fit = smooth_logs(np.array(binaries), np.array([self._excess(case) for case in cases]))
            self._log_factor = fit.regression
            self.left_out = list(map(self._scaled, binaries, fit.left_out))

    def __call__(self, binary: Binary) -> FloatArray:
        return self._scaled(binary, self._log_factor(binary) if self._log_factor else np.zeros(1))

    def _excess(self, case: _Case) -> float:
        """The row's mismatch in the (2,2) mode, over that of the typical errors."""
        channels = case.channels
        expected = channels.expected_mismatch(channels.from_knots(self._typical) * _IS_DOMINANT)
        return channels.mismatch(case.errors * _IS_DOMINANT[: len(case.errors)]) / expected

    def _scaled(self, binary: Binary, log_factor: FloatArray) -> FloatArray:
        return self._typical * np.exp(log_factor * _IS_DOMINANT) * _squared_symmetry(binary)


class BaseModelTerm:
    """The uncorrected base model against NR. With nothing to calibrate on, its size is fixed."""

    factor_90 = _BASE_FACTOR_90

    def variances(self, channels: Channels) -> FloatArray:
        """At the knots."""
        binary, knots = channels.model.binary, SIZE_BASIS.knots()
        ratio, spin, _ = coordinates(binary)
        phase, amplitude, relative = _BASE_ERRORS
        sizes = np.empty((CHANNEL_COUNT, len(knots)))
        nearness = np.hypot(1, np.minimum(knots, 0) / 50) ** -0.5
        growth = 1 + ratio**2 + 3 * spin**2
        sizes[PHASE], sizes[AMPLITUDE] = np.outer([phase, amplitude], growth * (1 + nearness))
        amplitudes = np.abs(channels.model.amplitudes_at(channels.times))
        ratios = amplitudes[1:] / amplitudes[0]
        sizes[RATIOS] = relative * nearness * np.sqrt(channels.at_knots(ratios**2))
        return sizes**2


def _typical_squares(cases: Sequence[_Case]) -> FloatArray:
    """The median squared error at each knot. A mode that no row has takes the last known one's."""
    squares = np.full((len(cases), CHANNEL_COUNT, SIZE_BASIS.count), np.nan)
    for row, case in zip(squares, cases, strict=True):
        row[: len(case.errors)] = case.channels.at_knots(np.abs(case.errors) ** 2)
        row[:] = per_symmetry(row, case.channels.model.binary)
    known = max((len(case.errors) for case in cases), default=0)
    if not known:
        return np.zeros(squares.shape[1:])
    return np.pad(
        np.nanmedian(squares[:, :known], axis=0), ((0, CHANNEL_COUNT - known), (0, 0)), "edge"
    )


def _calibrate(cases: Sequence[_Case]) -> tuple[FloatArray, float]:
    """The factor on each channel's variance, and the one from the expected to the 90% mismatch."""
    predicted = [case.channels.from_knots(case.variances + LEAST_VARIANCE) for case in cases]
    scales = np.ones((CHANNEL_COUNT, 1))
    for channel, share in enumerate(_ONE_SIGMA_SHARES):
        having = [index for index, case in enumerate(cases) if channel < len(case.errors)]
        if having:
            ratios = [np.abs(cases[i].errors[channel]) ** 2 / predicted[i][channel] for i in having]
            weights = [
                np.full(len(r), cases[i].weight) for i, r in zip(having, ratios, strict=True)
            ]
            scales[channel] = _quantile(np.concatenate(ratios), np.concatenate(weights), share)
    excess = [
        case.channels.mismatch(case.errors) / case.channels.expected_mismatch(scales * variances)
        for case, variances in zip(cases, predicted, strict=True)
    ]
    return scales, _quantile(np.array(excess), np.array([case.weight for case in cases]), 0.9)


def _quantile(values: FloatArray, weights: FloatArray, share: float) -> float:
    order = np.argsort(values)
    return float(np.interp(share, np.cumsum(weights[order]) / weights.sum(), values[order]))
