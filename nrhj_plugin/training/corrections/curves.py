"""A smooth function of time that varies over the parameters, learnt from rows of several sources.

Each row is reduced to the coefficients of a small basis in time. Their principal components, in the
metric of the mismatch, are regressed one by one, so each has its own signal and noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nrhj_plugin.support.arrays import BoolArray, ComplexArray, FloatArray
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.surrogate.format.regression import coordinates
from nrhj_plugin.training.corrections.field import Field, Observations, fade, fit_fields
from nrhj_plugin.training.corrections.sources import SOURCES, Ledger, Row

# A row is an outlier if its leave-one-out residuals exceed this many standard deviations, in rms.
OUTLIER_LIMIT = 3.0
# Components that add less than this to the mean squared weighted residual are dropped.
_NEGLIGIBLE_POWER = 1e-7
# What a basis leaves of a row is taken for noise with this many independent samples.
_INDEPENDENT_SAMPLES = 30
# Before the rows' own spread is known, no coefficient is expected to be much larger than this.
_FIRST_SPREAD = 0.1
# An error that a free time shift or rotation can absorb still counts this much.
_NUISANCE_WEIGHT = 0.01
# In units of the rows' mean square: the variance at which a correction has half faded, and the most
# that it can leave, which is about that of the worst good row.
_FADE_LIMIT = 2.0
_WORST_POWER = 10.0


@dataclass(frozen=True, eq=False)
class Projection:
    """The weighted normal equations of one row, and the metric in which its errors count."""

    row: Row
    gram: FloatArray
    overlaps: FloatArray
    power: float
    metric: FloatArray

    def plain(self) -> FloatArray:
        """The coefficients by least squares."""
        gram = self.gram + 1e-9 * np.eye(len(self.gram))
        return np.linalg.solve(gram, self.overlaps).astype(float)

    def solve(self, covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The coefficients and their uncertainty, which is large where the row has no samples."""
        noise = max(self.power - float(self.plain() @ self.overlaps), 1e-9) / _INDEPENDENT_SAMPLES
        uncertainty = np.linalg.inv(self.gram / noise + np.linalg.inv(covariance))
        return uncertainty @ self.overlaps / noise, uncertainty


def project(
    row: Row,
    basis: ComplexArray,
    residual: ComplexArray,
    weights: FloatArray,
    nuisances: ComplexArray | None = None,
) -> Projection:
    """Fit `residual` by a real combination of the rows of `basis`."""
    weighted = basis.conj() * weights
    gram = metric = (weighted @ basis.T).real
    if nuisances is not None:
        shared = (weighted @ nuisances.T).real
        absorbed = shared @ np.linalg.solve(
            (nuisances.conj() * weights @ nuisances.T).real, shared.T
        )
        metric = gram - (1 - _NUISANCE_WEIGHT) * absorbed
    power = float(weights @ np.abs(residual) ** 2)
    return Projection(row, gram, (weighted @ residual).real, power, metric)


@dataclass(frozen=True, eq=False)
class Curves:
    """coefficients = sum over components of field * shape. The shapes are orthonormal.

    They fade where their uncertainty outgrows `typical_power`, the rows' own mean square.
    """

    fields: tuple[Field, ...]
    shapes: FloatArray

    def coefficients(self, point: FloatArray) -> FloatArray:
        """The basis coefficients at one point of `regression.coordinates`."""
        means, _, weight = self._components(point)
        return weight * means @ self.shapes

    def deviations(self, point: FloatArray) -> FloatArray:
        """Independent one-sigma changes of the coefficients, one a row."""
        means, variances, weight = self._components(point)
        variances = variances + ((1 - weight) * means) ** 2
        variances /= 1 + variances.sum() / (_WORST_POWER * self.typical_power)
        return np.sqrt(variances)[:, None] * self.shapes

    @cached_property
    def typical_power(self) -> float:
        """The size of a row, as a mean square in the metric."""
        return sum(float(np.mean(field.rows.values**2)) for field in self.fields) + 1e-30

    def _components(self, point: FloatArray) -> tuple[FloatArray, FloatArray, float]:
        means = np.array([field.mean(point[None]).item() for field in self.fields])
        variances = np.array([field.variance(point[None]).item() for field in self.fields])
        return means, variances, fade(variances.sum(), _FADE_LIMIT * self.typical_power)

    def unexplained(self, point: FloatArray) -> float:
        """How little the rows say of the leading component: 0 among them, 1 far from them."""
        field = self.fields[0]
        unconditioned = field.unconditioned_variance(point[None]).item()
        return field.variance(point[None]).item() / (unconditioned + 1e-30)

    def with_rows(self, projections: Sequence[Projection], noise_share: float) -> "Curves":
        """Conditioned on more rows, which have no say in the shapes or the statistics."""
        components = []
        for each in projections:
            weighted = self.shapes @ each.metric
            components.append(np.linalg.solve(weighted @ self.shapes.T, weighted @ each.plain()))
        rows = [each.row for each in projections]
        fields = tuple(
            field.with_rows(observations(rows, values[:, None], field.rows.parity), noise_share)
            for field, values in zip(self.fields, np.transpose(components), strict=True)
        )
        return replace(self, fields=fields)

    def without(self, points: FloatArray) -> "Curves":
        """The curves that the rows away from `points` give."""
        return replace(self, fields=tuple(field.without(points) for field in self.fields))


def fit_curves(
    projections: Sequence[Projection], parity: int, part: str, ledger: Ledger, workspace: Workspace
) -> Curves:
    """Fit, leave out the outliers, and fit again."""
    curves = _fit(projections, parity, workspace)
    surprises = np.mean([field.surprises() for field in curves.fields], axis=0)
    good = _keep_usual([each.row for each in projections], surprises, part, ledger)
    if good.all():
        return curves
    return _fit([projections[index] for index in np.flatnonzero(good)], parity, workspace)


def fit_field(
    rows: Sequence[Row], observed: Observations, part: str, ledger: Ledger, workspace: Workspace
) -> tuple[Field, BoolArray]:
    """The same for a single field. Also gives which rows were kept."""
    good = _keep_usual(rows, fit_fields([observed], workspace)[0].surprises(), part, ledger)
    return fit_fields([observed.select(good)], workspace)[0], good


def _keep_usual(rows: Sequence[Row], surprises: FloatArray, part: str, ledger: Ledger) -> BoolArray:
    """Which rows are no outliers, given their `Field.surprises`. The ledger is told."""
    good = surprises <= max(OUTLIER_LIMIT**2, float(np.median(surprises)))
    for index in np.flatnonzero(~good):
        ledger.leave_out(rows[index], part, f"over {OUTLIER_LIMIT:g} sigma from the other rows")
    ledger.use([rows[index] for index in np.flatnonzero(good)], part)
    return good


def observations(
    rows: Sequence[Row],
    values: FloatArray,
    parity: int,
    relative_noise: FloatArray | float = 1.0,
    known_variance: FloatArray | float = 0.0,
) -> Observations:
    """`values` as seen by `rows`."""
    ones = np.ones(len(rows))
    return Observations(
        points=coordinates([row.binary for row in rows]),
        values=values,
        grade=np.array([row.grade for row in rows]),
        fitted_source=np.array([SOURCES.index(r.source) if r.source.is_fit else -1 for r in rows]),
        relative_noise=relative_noise * ones,
        known_variance=known_variance * ones,
        parity=parity,
    )


def _fit(projections: Sequence[Projection], parity: int, workspace: Workspace) -> Curves:
    covariance = _FIRST_SPREAD**2 * np.eye(len(projections[0].gram))
    for _ in range(3):
        # Expectation-maximisation: the other rows fill in what lies beyond one row's span.
        solved = [each.solve(covariance) for each in projections]
        coefficients, uncertainties = (np.array(part) for part in zip(*solved, strict=True))
        covariance = coefficients.T @ coefficients / len(solved) + uncertainties.mean(axis=0)

    metric = np.mean([each.metric for each in projections], axis=0)
    whitening = np.linalg.cholesky(metric + 1e-9 * np.eye(len(metric)))
    _, singular, directions = np.linalg.svd(coefficients @ whitening, full_matrices=False)
    rank = max(1, int((singular**2 / len(projections) > _NEGLIGIBLE_POWER).sum()))
    rows = [each.row for each in projections]
    observed = [
        observations(
            rows,
            coefficients @ probe[:, None],
            parity,
            known_variance=uncertainties @ probe @ probe,
        )
        for probe in directions[:rank] @ whitening.T
    ]
    shapes = np.linalg.solve(whitening.T, directions[:rank].T).T
    return Curves(tuple(fit_fields(observed, workspace)), shapes)
