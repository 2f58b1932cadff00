"""A blend of the base model's (2,2) phase with those of other models, for where NR is silent.

Each other model's difference from the base model is regressed once over a design, which makes it
smooth and quick to evaluate. Differences are coefficients of `dominant_mode.dominant_basis`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.format.regression import coordinates
from nrhj_plugin.training.corrections.curves import Projection, observations
from nrhj_plugin.training.corrections.field import Field, smoothed

# Without spin the base model is the best of the models at high mass ratio, so the blend is held
# back within one of these widths in the reduced spin. Cross-validation picks it. A narrower one
# would be more than the model's own regression can follow.
_SPIN_WIDTHS = (0.3, 0.45, 0.6)
# Whole regions are held out, as the weights are for regions with no rows. These are their edges.
_REGION_MASS_RATIOS = (2.0, 3.5, 6.5)
_REGION_SPINS = (-0.5, -0.1, 0.1, 0.5)
# No waveform tests the weights beyond q = 10. They have half faded at this mass ratio.
_FADED_MASS_RATIO = 14.0
# Beyond this reduced spin the models part by radians, and are not compared. The differences level
# off as the second is approached.
LARGEST_SPIN = 0.9
_LEVELLING_SPIN = 0.95
# The differences' length scales, how their size grows (see `Field.log_size`), and the share of them
# that is taken for roughness. These are near the most likely values for the leading components.
_LENGTH_SCALES = np.array([0.3, 0.3, 0.7])
_LOG_SIZE = np.array([0.0, 1.0, 1.0, 1.3])
_ROUGHNESS = 0.03
# No coefficient of a difference is expected to be much larger than this.
_LARGEST_COEFFICIENT = 0.3


@dataclass(frozen=True, eq=False)
class ModelBlend:
    """The other models' `differences` from the base model, and the weight of each."""

    differences: tuple[Field, ...]
    weights: FloatArray
    spin_width: float = _SPIN_WIDTHS[0]

    @classmethod
    def mean_of(cls, differences: Sequence[Field]) -> "ModelBlend":
        """The blend in which every model, the base one too, has the same weight."""
        return cls(tuple(differences), np.full(len(differences), 1 / (len(differences) + 1)))

    def coefficients(self, point: FloatArray) -> FloatArray:
        """The blend less the base model, at one point of `regression.coordinates`."""
        return self._share(point) * self.weights @ self._differences_at(point)

    def deviations(self, point: FloatArray) -> FloatArray:
        """The models' spread about the blend: one-sigma changes of the coefficients, one a row."""
        others = self._differences_at(point)
        models = np.vstack([np.zeros_like(others[0]), others])
        return (models - self.coefficients(point)) / np.sqrt(len(models))

    def _differences_at(self, point: FloatArray) -> FloatArray:
        levelled = point / [1, (1 + (point[1] / _LEVELLING_SPIN) ** 8) ** (1 / 8), 1]
        return np.vstack([field.mean(levelled[None]) for field in self.differences])

    def _share(self, point: FloatArray) -> float:
        q = 10 ** point[0]
        unequal = 1 - (4 * Binary(q, 0, 0).nu) ** 3
        held_back = unequal * np.exp(-((point[1] / self.spin_width) ** 2))
        return float((1 - held_back) / (1 + (q / _FADED_MASS_RATIO) ** 8))


def smooth_difference(projections: Sequence[Projection]) -> Field:
    """One model's difference from the base model, given at the points of a design."""
    covariance = _LARGEST_COEFFICIENT**2 * np.eye(len(projections[0].gram))
    coefficients = np.array([each.solve(covariance)[0] for each in projections])
    observed = observations([each.row for each in projections], coefficients, parity=0)
    return smoothed(observed, _LENGTH_SCALES, _LOG_SIZE, _ROUGHNESS)


def cross_validated(
    blend: ModelBlend, projections: Sequence[Projection]
) -> tuple[ModelBlend, FloatArray]:
    """The blend that best predicts the rows, and each row's mismatch with its region held out.

    A row's error counts relative to its distance from the models, so that no noisy row rules.
    """
    binaries = np.array([each.row.binary for each in projections])
    points = coordinates(binaries)
    regions = np.digitize(binaries[:, 0], _REGION_MASS_RATIOS) * (len(_REGION_SPINS) + 1)
    regions += np.digitize(points[:, 1], _REGION_SPINS)
    grams = []
    for each, point in zip(projections, points, strict=True):
        vectors = np.vstack([each.plain(), blend._differences_at(point)])
        grams.append(vectors @ each.metric @ vectors.T)
    sizes = np.trace(grams, axis1=1, axis2=2)

    trials = []
    for width in _SPIN_WIDTHS:
        trial = replace(blend, spin_width=width)
        shares = np.ones((len(points), len(blend.weights) + 1))
        shares[:, 1:] = np.array([trial._share(point) for point in points])[:, None]
        scaled = np.einsum("ni,nij,nj,n->nij", shares, grams, shares, 1 / sizes)
        errors = np.empty(len(points))
        for region in np.unique(regions):
            residual = np.r_[1, -_best_weights(scaled[regions != region])]
            errors[regions == region] = scaled[regions == region] @ residual @ residual
        trials.append((replace(trial, weights=_best_weights(scaled)), errors))
    best, errors = min(trials, key=lambda trial: trial[1].sum())
    return best, errors * sizes / 2


def _best_weights(grams: FloatArray) -> FloatArray:
    """By least squares, with a pull towards the base model that weighs as much as one row."""
    total = grams.sum(axis=0)
    return np.linalg.solve(total[1:, 1:] + np.eye(len(total) - 1) / len(total), total[0, 1:])
