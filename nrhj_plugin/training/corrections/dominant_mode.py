"""The correction to the (2,2) mode: its amplitude, and the orbital phase that all modes follow.

It is the complex logarithm of NR over the base model. Before the first source begins, the
correction to the frequency fades and the phase keeps what it has gathered.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nrhj_plugin.errors import TrainingError
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.surrogate.format.regression import coordinates
from nrhj_plugin.surrogate.format.time_basis import TimeBasis, time_since
from nrhj_plugin.training.conditioning import Run
from nrhj_plugin.training.corrections.alignment import Comparison
from nrhj_plugin.training.corrections.curves import (
    Curves,
    Projection,
    fit_curves,
    project,
)
from nrhj_plugin.training.corrections.field import Field
from nrhj_plugin.training.corrections.model_blend import (
    ModelBlend,
    cross_validated,
    smooth_difference,
)
from nrhj_plugin.training.corrections.sources import NRHYBSUR, Ledger

# A row further than this from the mean of the models, in mismatch, is taken to be broken.
MISMATCH_LIMIT = 5e-3
# The error of NRHybSur3dq8, as a share of the typical correction at the same point.
_NRHYBSUR_NOISE = 0.03

# The third coordinate, the difference of the spins, matters least to a waveform.
_NEARNESS = np.array([1, 1, 0.3])

_BASIS = TimeBasis(first=-4000.0, last=40.0, count=14)
# The base model rings at its final frequency by the first time. The remnant's takes over around
# the second.
_SETTLED_TIME = 100.0
_RINGDOWN_ONSET = (20.0, 6.0)


@dataclass(frozen=True, eq=False)
class DominantMode:
    """The coefficients of `dominant_basis`: a blend of models, and NR's difference from it."""

    blend: ModelBlend | None
    remainder: Curves

    def coefficients(self, point: FloatArray) -> FloatArray:
        """At one point of `regression.coordinates`."""
        coefficients = self.remainder.coefficients(point)
        return coefficients + self.blend.coefficients(point) if self.blend else coefficients

    def deviations(self, point: FloatArray) -> FloatArray:
        """Independent one-sigma changes, one a row. Where no row speaks, the models' spread too."""
        deviations = self.remainder.deviations(point)
        if self.blend is None:
            return deviations
        spread = np.sqrt(self.remainder.unexplained(point)) * self.blend.deviations(point)
        return np.vstack([deviations, spread])

    def without(self, points: FloatArray) -> "DominantMode":
        """The correction without the rows at `points`. The blend keeps its weights."""
        return replace(self, remainder=self.remainder.without(points))


def dominant_basis(times: FloatArray) -> ComplexArray:
    """The terms of log(NR / base model). The phase counts from the peak; one term rotates it."""
    steps = _BASIS.steps(times)
    return np.vstack([steps, 1j * (steps - _BASIS.steps(np.zeros(1))), np.full(len(times), 1j)])


def with_dominant_mode(run: Run, log_ratio: ComplexArray) -> Run:
    """The run with its (2,2) mode times exp(log_ratio), and the others in proportion."""
    return replace(
        run,
        phase=run.phase - log_ratio.imag / 2,
        amplitudes=run.amplitudes * np.exp(log_ratio.real),
    )


def with_ringdown_frequency(run: Run, frequency: complex) -> Run:
    """The run, ringing down at the given complex (2,2) frequency."""
    decay = run.amplitudes_at(_SETTLED_TIME, 1)[0].real / run.amplitudes_at(_SETTLED_TIME)[0].real
    own = 2 * run.phase_at(_SETTLED_TIME, 1) + 1j * decay
    return with_dominant_mode(
        run, -1j * (frequency - own) * time_since(*_RINGDOWN_ONSET, run.times)
    )


def fit_phase_difference(comparisons: Sequence[Comparison]) -> Field:
    """Another model's phase less the base model's.

    Its amplitude is left out: at high spin the peak is so flat that a blend could have two.
    """
    projections = list(map(_project_phase, comparisons))
    return smooth_difference(projections)


def weigh_models(
    blend: ModelBlend, comparisons: Sequence[Comparison]
) -> tuple[ModelBlend, FloatArray]:
    """`model_blend.cross_validated`, on the phases of the rows that are not interpolated."""
    rows = [each for each in comparisons if not each.row.interpolated]
    return cross_validated(blend, list(map(_project_phase, rows)))


def fit_dominant_mode(
    comparisons: Sequence[Comparison],
    blend: ModelBlend | None,
    ledger: Ledger,
    workspace: Workspace,
) -> DominantMode:
    """Regress what the blend leaves.

    It has no parity, because the base model has none: at equal mass, swapping the spins moves
    its (2,2) phase by some 0.05 rad. Rows on both sides make the corrected model symmetric.
    """
    projections = [_project(each, _log_ratio(each, blend)) for each in comparisons]
    # One row that contradicts DANSur's trend at the edge would discredit DANSur far from it, so
    # the few rows of NRHybSur3dq8 join after the statistics are fitted.
    few = [each for each in projections if each.row.source is NRHYBSUR]
    many = [each for each in projections if each.row.source is not NRHYBSUR]
    remainder = fit_curves(many, 0, "22", ledger, workspace)
    ledger.use([each.row for each in few], "22")
    return DominantMode(blend, remainder.with_rows(few, _NRHYBSUR_NOISE) if few else remainder)


def unbroken(
    comparisons: Sequence[Comparison], blend: ModelBlend | None, ledger: Ledger
) -> list[Comparison]:
    """The rows within MISMATCH_LIMIT of the blend, but for those that lean on a broken row.

    An interpolated row leans on the nearest simulated row of its source.
    """
    rows = [each.row for each in comparisons]
    far = np.array([distance_from_models(each, blend) > MISMATCH_LIMIT for each in comparisons])
    points = coordinates([row.binary for row in rows]) * _NEARNESS
    kept = []
    # The reasons are keys of the stored provenance, which calls the base model "the prior".
    for index, row in enumerate(rows):
        simulated = [other.source is row.source and not other.interpolated for other in rows]
        distances = np.where(simulated, np.linalg.norm(points - points[index], axis=1), np.inf)
        if far[index]:
            ledger.leave_out(row, "22", f"a mismatch with the prior over {MISMATCH_LIMIT:g}")
        elif row.interpolated and any(simulated) and far[distances.argmin()]:
            ledger.leave_out(row, "22", "interpolated from a row that is too far from the prior")
        else:
            kept.append(comparisons[index])
    if not kept:
        raise TrainingError(
            f"no waveform is within a mismatch of {MISMATCH_LIMIT:g} of the base model"
        )
    return kept


def distance_from_models(comparison: Comparison, blend: ModelBlend | None) -> float:
    """The weighted (2,2) mismatch, to second order, after the best time shift and rotation."""
    weights = np.sqrt(comparison.weights)
    residual = _log_ratio(comparison, blend) * weights
    nuisances = (_nuisances(comparison).imag * weights).T
    phase = residual.imag - nuisances @ np.linalg.lstsq(nuisances, residual.imag)[0]
    return float(phase @ phase + residual.real @ residual.real) / 2


def _project(comparison: Comparison, log_ratio: ComplexArray) -> Projection:
    return project(
        comparison.row,
        dominant_basis(comparison.truth.times),
        log_ratio,
        comparison.weights,
        _nuisances(comparison),
    )


def _project_phase(comparison: Comparison) -> Projection:
    log_ratio = _log_ratio(comparison)
    return _project(comparison, log_ratio - log_ratio.real)


def _log_ratio(comparison: Comparison, blend: ModelBlend | None = None) -> ComplexArray:
    """The logarithm of the row over the blend, or with none over the base model."""
    truth, base, samples = comparison.truth, comparison.base, comparison.samples
    ratio = np.abs(truth.amplitudes[0]) / base.amplitudes[0, samples].real
    log_ratio = np.log(ratio) - 2j * (truth.phase - base.phase[samples])
    if blend is not None:
        log_ratio -= blend.coefficients(coordinates(base.binary)) @ dominant_basis(truth.times)
    return log_ratio


def _nuisances(comparison: Comparison) -> ComplexArray:
    """What a rotation and a time shift add to the phase."""
    omega = comparison.base.phase_at(comparison.truth.times, 1)
    return 1j * np.array([np.ones_like(omega), omega])
