"""A Gaussian process over (q, chi1z, chi2z) that several sources of unequal quality observe.

Row i holds f(x_i) + b_source(x_i) + noise_i. The field f is what we want; b is the smooth error of
a source that is itself a fit. The sizes of all three vary over the parameters and maximise the
marginal likelihood (Rasmussen and Williams, Gaussian Processes for Machine Learning, Eq. 5.9).
The mean of f is zero, so it fades away from the rows.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import scipy.linalg
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from nrhj_plugin.support.arrays import BoolArray, FloatArray, IntArray
from nrhj_plugin.support.cache import Arrays, Workspace
from nrhj_plugin.surrogate.format.regression import parity_kernel

# Change this with the model below: it keys the cached settings.
_VERSION = "3"
# The shortest scales are those that the model's own regression can follow.
_SHORTEST_SCALES = np.array([0.2, 0.25, 0.5])
_TYPICAL_SCALES = np.array([0.5, 0.7, 1.5])
_LONGEST_SCALES = np.array([2.0, 3.0, 6.0])
# A field falls to 1/e this far beyond the largest coordinate of its rows, whatever its scales.
_RANGE_MARGIN = 0.3
# No row counts as better than this share of the typical value, which keeps the solve well posed.
# With few rows, their noise stays near the second share.
_LEAST_NOISE = 1e-3
_EXPECTED_NOISE = 0.03
_ITERATIONS = 40
_SAME_POINT = 0.005
_EXCHANGE = np.array([-1, 1, -1])


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """Values of one field, or of several columns that share their statistics.

    `points` are `regression.coordinates`. Rows of one `grade` share a fitted noise level, times
    their own `relative_noise`; `known_variance` adds to it. Rows with the same non-negative
    `fitted_source` share a smooth error. `parity` is that under exchange, or 0 for none.
    """

    points: FloatArray
    values: FloatArray
    grade: IntArray
    fitted_source: IntArray
    relative_noise: FloatArray
    known_variance: FloatArray
    parity: int

    def __repr__(self) -> str:
        """A digest of the content, by which the workspace knows the fitted settings."""
        digest = hashlib.sha256()
        for entry in fields(self):
            digest.update(np.ascontiguousarray(getattr(self, entry.name)).tobytes())
        return f"Observations({digest.hexdigest()})"

    def select(self, keep: BoolArray) -> "Observations":
        """Some of the rows."""
        names = (entry.name for entry in fields(self) if entry.name != "parity")
        return replace(self, **{name: getattr(self, name)[keep] for name in names})

    def joined(self, more: "Observations") -> "Observations":
        """These rows, and then those."""
        names = (entry.name for entry in fields(self) if entry.name != "parity")
        both = {name: np.concatenate([getattr(self, name), getattr(more, name)]) for name in names}
        return replace(self, **both)


@dataclass(frozen=True, eq=False)
class Field:
    """A fitted field. `log_size` are the weights of `_size_features`; the others are per row."""

    rows: Observations
    length_scales: FloatArray
    log_size: FloatArray
    reach: FloatArray
    source_error: FloatArray
    noise: FloatArray

    def without(self, points: FloatArray) -> "Field":
        """The same statistics, conditioned only on the rows that are at none of `points`."""
        keep = at_same_point(self.rows.points, points).sum(axis=1) == 0
        return replace(
            self,
            rows=self.rows.select(keep),
            source_error=self.source_error[keep],
            noise=self.noise[keep],
        )

    def with_rows(self, rows: Observations, noise_share: float) -> "Field":
        """The same statistics, conditioned on more rows, whose noise is a share of the size."""
        size = np.exp(_size_features(rows.points) @ self.log_size)
        return replace(
            self,
            rows=self.rows.joined(rows),
            reach=np.maximum(self.reach, np.abs(rows.points).max(axis=0)),
            source_error=np.r_[self.source_error, np.zeros_like(size)],
            noise=np.r_[self.noise, noise_share * size],
        )

    def mean(self, points: FloatArray) -> FloatArray:
        """The posterior mean, one row a point."""
        return self._covariance_with_rows(points) @ self._weights

    def variance(self, points: FloatArray) -> FloatArray:
        """The posterior variance of each column at each point.

        What the range takes out of the field is unknown rather than absent, so it is counted here.
        """
        explained = scipy.linalg.solve_triangular(
            self._factor, self._covariance_with_rows(points).T, lower=True, check_finite=False
        )
        unconditioned = self.unconditioned_variance(points)
        window = np.exp(_log_window(points, self.reach))
        within = np.maximum(window**2 * unconditioned - (explained**2).sum(axis=0), 0)
        return within + (1 - window**2) * unconditioned

    def unconditioned_variance(self, points: FloatArray) -> FloatArray:
        """The variance that there would be with no rows."""
        own = np.diag(parity_kernel(points, points, self.length_scales, self.rows.parity))
        return np.exp(2 * _size_features(points) @ self.log_size) * np.maximum(own, 0)

    def surprises(self) -> FloatArray:
        """Each row's mean squared leave-one-out residual, in units of its predicted variance."""
        precision = np.diag(_inverse(self._factor))
        return (self._weights**2).mean(axis=1) / precision

    def _size(self, points: FloatArray) -> FloatArray:
        return np.exp(_size_features(points) @ self.log_size + _log_window(points, self.reach))

    def _covariance_with_rows(self, points: FloatArray) -> FloatArray:
        kernel = parity_kernel(points, self.rows.points, self.length_scales, self.rows.parity)
        return self._size(points)[:, None] * kernel * self._size_at_rows

    @cached_property
    def _size_at_rows(self) -> FloatArray:
        return self._size(self.rows.points)

    @cached_property
    def _factor(self) -> FloatArray:
        rows = self.rows
        kernel = parity_kernel(rows.points, rows.points, self.length_scales, rows.parity)
        sizes = _pair_sizes(self._size_at_rows, self.source_error, _same_source(rows))
        return np.linalg.cholesky(sizes * kernel + np.diag(self.noise**2)).astype(float)

    @cached_property
    def _weights(self) -> FloatArray:
        return scipy.linalg.cho_solve((self._factor, True), self.rows.values)


def fit_fields(observed: Sequence[Observations], workspace: Workspace) -> list[Field]:
    """Fit each field's statistics to its rows."""
    settings = workspace.cached_map("correction-field", _most_likely, observed, _VERSION)
    return [Field(rows, **arrays) for rows, arrays in zip(observed, settings, strict=True)]


def smoothed(
    rows: Observations, length_scales: FloatArray, log_size: FloatArray, roughness: float
) -> Field:
    """A field with given statistics, whose noise is the share `roughness` of its size."""
    noise = roughness * np.exp(_size_features(rows.points) @ log_size)
    return Field(rows, length_scales, log_size, np.full(3, np.inf), np.zeros_like(noise), noise)


def fade(variance: float, limit: float) -> float:
    """The weight of an estimate: 1 while its variance is well under `limit`, 0 well over it."""
    return 1 / (1 + (variance / limit) ** 2)


def at_same_point(points: FloatArray, others: FloatArray) -> BoolArray:
    """For each pair, whether they are one binary, up to exchange and to the runs' relaxation."""
    return np.any(
        [cdist(points, image, "chebyshev") < _SAME_POINT for image in (others, others * _EXCHANGE)],
        axis=0,
    )


def _size_features(points: FloatArray) -> FloatArray:
    """What the log of a size is linear in. All are even under exchange."""
    ratio, spin = points[:, 0], points[:, 1]
    return np.column_stack([np.ones(len(points)), ratio**2, spin, spin**2])


def _log_window(points: FloatArray, reach: FloatArray) -> FloatArray:
    return -((np.maximum(np.abs(points) - reach, 0) / _RANGE_MARGIN) ** 3).sum(axis=1)


def _same_source(rows: Observations) -> BoolArray:
    return rows.fitted_source[:, None] == rows.fitted_source


def _pair_sizes(size: FloatArray, source_error: FloatArray, same_source: BoolArray) -> FloatArray:
    return np.outer(size, size) + same_source * np.outer(source_error, source_error)


def _inverse(factor: FloatArray) -> FloatArray:
    lower = scipy.linalg.lapack.dpotri(factor, lower=True)[0] if len(factor) else factor
    return np.tril(lower) + np.tril(lower, -1).T


def _most_likely(rows: Observations) -> Arrays:
    evidence = _Evidence(rows)
    bounds = list(zip(np.log(_SHORTEST_SCALES), np.log(_LONGEST_SCALES), strict=True))
    bounds += [(centre - 7, centre + 7) for centre in evidence.expected[3:]]
    best = minimize(
        evidence.cost,
        evidence.expected,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxiter": _ITERATIONS, "ftol": 1e-5},
    )
    return evidence.settings(best.x)


class _Evidence:
    """The negative log posterior of the settings, all of which are logarithms.

    In order: three length scales, then the weights of the field's size, of the sources' smooth
    errors and of the noise. A weak normal prior keeps them sane when the rows are few.
    """

    def __init__(self, rows: Observations) -> None:
        self.rows = rows
        self.unit = float(np.sqrt(np.mean(rows.values**2))) + 1e-12
        self.reach = np.abs(rows.points).max(axis=0)
        self.same_source = _same_source(rows)
        self.size_features = _size_features(rows.points)
        grades = rows.grade[:, None] == np.unique(rows.grade)
        self.error_features = np.hstack([grades, self.size_features[:, 1:]])
        self.relative_noise = rows.relative_noise / np.median(rows.relative_noise)

        coordinates = rows.points.T
        self.direct = (coordinates[:, :, None] - coordinates[:, None]) ** 2
        mirrored = coordinates * _EXCHANGE[:, None]
        self.mirror = (coordinates[:, :, None] - mirrored[:, None]) ** 2

        error = np.r_[np.full(grades.shape[1], np.log(_EXPECTED_NOISE)), 0, 0, 0]
        error_width = np.r_[np.full(grades.shape[1], 2.0), 1, 1, 1]
        self.expected = np.r_[np.log(_TYPICAL_SCALES), 0, 0, 0, 0, error, error]
        self.widths = np.r_[0.5, 0.5, 0.5, 1.5, 0.7, 0.5, 0.5, error_width, error_width]
        self.splits = np.cumsum([3, 4, len(error)])

    def settings(self, vector: FloatArray) -> Arrays:
        scales, log_size, _, source_error, _, variance = self._expand(vector)
        return {
            "length_scales": scales,
            "log_size": log_size + np.array([np.log(self.unit), 0, 0, 0]),
            "reach": self.reach,
            "source_error": source_error * self.unit,
            "noise": np.sqrt(variance) * self.unit,
        }

    def cost(self, vector: FloatArray) -> tuple[float, FloatArray]:
        scales, _, size, source_error, scatter, variance = self._expand(vector)
        values = self.rows.values / self.unit
        columns = values.shape[1]
        # The two halves of `parity_kernel`, which the gradient needs apart.
        direct = np.exp(np.tensordot(-0.5 / scales**2, self.direct, 1)) / 2
        mirror = np.exp(np.tensordot(-0.5 / scales**2, self.mirror, 1)) * (self.rows.parity / 2)
        kernel = direct + mirror
        sizes = _pair_sizes(size, source_error, self.same_source)
        try:
            factor = np.linalg.cholesky(sizes * kernel + np.diag(variance))
        except np.linalg.LinAlgError:
            return 1e12, np.zeros_like(vector)
        inverse = _inverse(factor)
        weights = inverse @ values
        pull = (vector - self.expected) / self.widths
        cost = (weights * values).sum() / 2 + columns * np.log(np.diag(factor)).sum()

        slope = columns * inverse - weights @ weights.T
        by_size, by_kernel = slope * kernel, slope * sizes
        spread = np.tensordot(self.direct, by_kernel * direct, 2)
        spread += np.tensordot(self.mirror, by_kernel * mirror, 2)
        gradient = np.r_[
            spread / (2 * scales**2),
            size * (by_size @ size) @ self.size_features,
            source_error * ((by_size * self.same_source) @ source_error) @ self.error_features,
            np.diag(slope) * scatter**2 @ self.error_features,
        ]
        return cost + pull @ pull / 2, gradient + pull / self.widths

    def _expand(self, vector: FloatArray) -> tuple[FloatArray, ...]:
        log_scales, log_size, log_error, log_scatter = np.split(vector, self.splits)
        size = np.exp(self.size_features @ log_size)
        source_error = np.exp(self.error_features @ log_error) * (self.rows.fitted_source >= 0)
        scatter = np.exp(self.error_features @ log_scatter) * self.relative_noise
        variance = scatter**2 + self.rows.known_variance / self.unit**2 + _LEAST_NOISE**2
        return np.exp(log_scales), log_size, size, source_error, scatter, variance
