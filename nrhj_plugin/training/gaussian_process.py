"""Fitting `Regression`s, with hyperparameters chosen by the closed-form leave-one-out error.

The kernel matrix is factorised as L L^T by a pivoted Cholesky decomposition, stopped at a limited
number of centres, so that a dense catalogue costs no more to evaluate than a sparse one. The
Gaussian process is then ridge regression on the columns of L beside an unpenalised trend, and the
residual of point i when it is left out is its residual over 1 - H_ii, with H the hat matrix
(Rasmussen and Williams, Gaussian Processes for Machine Learning, chapters 5 and 8). One singular
value decomposition does for every nugget and every variable.
"""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from nrhj_plugin.errors import TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.support.arrays import FloatArray, IntArray
from nrhj_plugin.surrogate.format.regression import (
    Regression,
    coordinates,
    parity_kernel,
    trend_features,
)

LengthScales = tuple[float, float, float]


@dataclass(frozen=True)
class Search:
    """The hyperparameters to choose among.

    Below a nugget of 1e-8 the weights grow so large that the order of a sum shows in the phase.
    Every distinct kernel, and every centre, costs time at evaluation.
    """

    trend_degree: int = 2
    length_scales: tuple[LengthScales, ...] = tuple(
        itertools.product((0.25, 0.45, 0.8), (0.2, 0.32, 0.55, 1.0), (0.8, 2.0))
    )
    nuggets: tuple[float, ...] = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
    max_kernels: int = 5
    max_centres: int = 512


@dataclass(frozen=True)
class Target:
    """Values to regress, one row a point.

    They are divided by nu^nu_power before fitting. The error of a row is measured by the norm of
    `row @ metric`, or of the row itself. Principal components that add less than `tolerance` to
    the rms of that norm are dropped, and with `trim` so are those that do not lower the left-out
    error. `votes` is the target's say in which kernels are shared.
    """

    values: FloatArray
    nu_power: int = 0
    tolerance: float = 0.0
    metric: FloatArray | None = None
    votes: float = 1.0
    trim: bool = True


@dataclass(frozen=True)
class Fit:
    """A regression, and what it predicts at each training point when that point is left out."""

    regression: Regression
    left_out: FloatArray


def fit_regressions(
    parameters: FloatArray,
    targets: Mapping[str, Target],
    parity: int,
    search: Search,
    noise: FloatArray | None = None,
    advance: Callable[[], object] = lambda: None,
) -> dict[str, Fit]:
    """Regress each target over the rows (q, chi1z, chi2z) of `parameters`.

    `noise` is each point's standard deviation relative to the others; the nugget is the variance
    at noise 1. `advance` is called once for each candidate kernel.
    """
    noise = np.ones(len(parameters)) if noise is None else noise
    points = coordinates(parameters)
    nu = np.asarray(Binary(*parameters.T).nu)[:, None]
    trend = _Trend(points, _trend_powers(search.trend_degree, parity), noise)
    reduced = [_Components(target, nu, noise) for target in targets.values()]

    scores = np.empty((len(search.length_scales), len(search.nuggets), len(reduced)))
    for row, scales in zip(scores, search.length_scales, strict=True):
        solver = _Solver(trend, np.array(scales), parity, search.max_centres)
        row[:] = solver.scores([components.values for components in reduced], search.nuggets)
        advance()

    fits = {}
    votes = [target.votes for target in targets.values()]
    kernel_of_target = _share_kernels(scores.min(axis=1) * votes, search.max_kernels)
    for kernel in np.unique(kernel_of_target):
        scales = search.length_scales[kernel]
        solver = _Solver(trend, np.array(scales), parity, search.max_centres)
        for index, name in enumerate(targets):
            if kernel_of_target[index] == kernel:
                nugget = search.nuggets[int(scores[kernel, :, index].argmin())]
                fits[name] = solver.fit(reduced[index], nugget)
    return {name: fits[name] for name in targets}


def trend_degree_for(count: int) -> int:
    """A sparse catalogue reaches its corners by the trend, which needs points to hold it."""
    return 4 if count >= 100 else 2


def _trend_powers(degree: int, parity: int) -> IntArray:
    """Monomials of the given parity. A negative degree gives no trend at all."""
    powers = [
        power
        for power in itertools.product(range(degree + 1), repeat=3)
        if sum(power) <= degree and (-1) ** (power[0] + power[2]) == parity
    ]
    return np.array(powers, dtype=np.int64).reshape(-1, 3)


def _share_kernels(scores: FloatArray, limit: int) -> IntArray:
    """Greedily pick at most `limit` rows (kernels), and give each column (target) its best one."""
    chosen: list[int] = []
    best = np.full(scores.shape[1], np.inf)
    for _ in range(limit):
        chosen.append(int(np.minimum(scores, best).sum(axis=1).argmin()))
        best = np.minimum(best, scores[chosen[-1]])
    return np.array(chosen)[scores[chosen].argmin(axis=0)]


def _score(squared_errors: FloatArray) -> FloatArray:
    """The log of the mean error norm: unlike a mean square, a few bad points do not rule it."""
    return np.log(np.sqrt(squared_errors).mean(axis=0) + 1e-300)


class _Components:
    """A target in its principal components, each row divided by its noise."""

    def __init__(self, target: Target, nu: FloatArray, noise: FloatArray) -> None:
        self.nu_power, self.trim = target.nu_power, target.trim
        self.row_scale = nu**target.nu_power * noise[:, None]
        scaled = target.values / self.row_scale
        weighted = scaled if target.metric is None else scaled @ target.metric
        left, singular, _ = np.linalg.svd(weighted, full_matrices=False)
        dropped_rms = np.sqrt(np.cumsum(singular[::-1] ** 2)[::-1] / len(weighted))
        rank = max(1, int((dropped_rms > target.tolerance).sum()))
        self.values = left[:, :rank] * singular[:rank]
        self.basis = left[:, :rank].T @ scaled / np.maximum(singular[:rank, None], 1e-300)


class _Trend:
    """The polynomial features at the training points, and an orthonormal basis of them."""

    def __init__(self, points: FloatArray, powers: IntArray, noise: FloatArray) -> None:
        if len(points) < len(powers) + 2:
            raise TrainingError(
                f"{len(points)} points are too few for a trend of {len(powers)} terms: "
                f"at least {len(powers) + 2} are needed"
            )
        self.points, self.powers, self.noise = points, powers, noise
        self.features = trend_features(points, powers) / noise[:, None]
        self.span = scipy.linalg.orth(self.features, rcond=1e-9) if len(powers) else self.features

    def removed_from(self, values: FloatArray) -> FloatArray:
        """What the trend cannot fit."""
        return values - self.span @ (self.span.T @ values)


class _Solver:
    """One kernel, factorised for every nugget."""

    # A trailing component is kept only if the left-out error falls by more than this in all.
    _RANK_SLACK = 0.02

    # A centre is added only while its kernel differs from the others' by this variance.
    _PIVOT_TOLERANCE = 1e-9

    def __init__(
        self, trend: _Trend, length_scales: FloatArray, parity: int, max_centres: int
    ) -> None:
        self.trend, self.length_scales, self.parity = trend, length_scales, parity
        kernel = parity_kernel(trend.points, trend.points, length_scales, parity)
        factor, pivots, rank, _ = scipy.linalg.lapack.dpstrf(kernel, self._PIVOT_TOLERANCE, lower=1)
        count = min(rank, max_centres)
        factor = np.tril(factor[:, :count])
        self.centres, self.triangle = trend.points[pivots[:count] - 1], factor[:count]
        self.features = factor[np.argsort(pivots)] / trend.noise[:, None]
        self.left, self.singular, self.right = np.linalg.svd(
            trend.removed_from(self.features), full_matrices=False
        )

    def _left_out_residuals(self, detrended: FloatArray, nugget: float) -> FloatArray:
        gain = self.singular**2 / (self.singular**2 + nugget)
        residuals = detrended - self.left @ (gain[:, None] * (self.left.T @ detrended))
        leverage = (self.trend.span**2).sum(axis=1) + self.left**2 @ gain
        return residuals / np.maximum(1 - leverage, 1e-14)[:, None]

    def scores(self, targets: list[FloatArray], nuggets: tuple[float, ...]) -> FloatArray:
        """The left-out score for each nugget (rows) and target (columns)."""
        starts = np.cumsum([0] + [values.shape[1] for values in targets[:-1]])
        detrended = self.trend.removed_from(np.hstack(targets))
        residuals = (self._left_out_residuals(detrended, nugget) for nugget in nuggets)
        return np.array([_score(np.add.reduceat(r**2, starts, axis=1)) for r in residuals])

    def fit(self, target: _Components, nugget: float) -> Fit:
        detrended = self.trend.removed_from(target.values)
        residuals = self._left_out_residuals(detrended, nugget)
        rank = self._useful_rank(target.values, residuals) if target.trim else len(target.basis)
        values = target.values[:, :rank]
        gain = self.singular / (self.singular**2 + nugget)
        weights = self.right.T @ (gain[:, None] * (self.left.T @ detrended[:, :rank]))
        left_for_trend = values - self.features @ weights
        regression = Regression(
            parity=self.parity,
            nu_power=target.nu_power,
            centres=self.centres,
            length_scales=self.length_scales,
            trend_powers=self.trend.powers,
            trend_weights=np.linalg.lstsq(self.trend.features, left_for_trend, rcond=1e-9)[0],
            kernel_weights=scipy.linalg.solve_triangular(self.triangle.T, weights),
            basis=target.basis[:rank].copy(),
        )
        left_out = (values - residuals[:, :rank]) * target.row_scale @ regression.basis
        return Fit(regression, left_out)

    def _useful_rank(self, values: FloatArray, residuals: FloatArray) -> int:
        """The fewest components that predict as well as all of them."""
        kept = np.cumsum(residuals**2, axis=1)
        dropped = np.cumsum(values[:, ::-1] ** 2, axis=1)[:, ::-1]
        scores = _score(kept + np.pad(dropped[:, 1:], ((0, 0), (0, 1))))
        return int(np.argmax(scores <= scores.min() + self._RANK_SLACK)) + 1
