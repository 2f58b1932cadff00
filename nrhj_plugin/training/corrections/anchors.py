"""Each higher mode's ratio to the (2,2) amplitude, 20 M after the peak.

That is where the ringdown table measures it, over the whole range of parameters. The ratio is far
smoother over them than the prior's error is, so the ratio itself is regressed. The prior's value
then enters as one more measurement, which takes over wherever the rows say nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nrhj_plugin.arrays import ComplexArray, FloatArray
from nrhj_plugin.physics.modes import MODE_M, MODES, exchange_parity, mode_name
from nrhj_plugin.training.cache import Workspace
from nrhj_plugin.training.conditioning import Run
from nrhj_plugin.training.corrections.alignment import Comparison, anchor_time, same_branch
from nrhj_plugin.training.corrections.curves import keep_usual, observations
from nrhj_plugin.training.corrections.field import Field, fit_fields
from nrhj_plugin.training.corrections.ringdown_table import Ringdown
from nrhj_plugin.training.corrections.sources import Ledger, Row

# A quasinormal fit is left out if its mismatch, or that of the (2,2) fit, is above these.
FIT_MISMATCH_LIMIT = 2e-2
DOMINANT_FIT_MISMATCH_LIMIT = 2e-3
# The relative error of a fit is about the root of its mismatch, but no fit is better than this.
_LEAST_MISMATCH = 1e-3
# The error of a ratio stops falling with its size at about this size.
_SMALL_RATIO = 0.05


@dataclass(frozen=True, eq=False)
class Measurement:
    """One row's ratios, the prior's, and for each mode its noise or why it cannot be used."""

    row: Row
    prior: Run
    ratios: ComplexArray
    prior_ratios: ComplexArray
    relative_noise: FloatArray
    problems: Sequence[str]


@dataclass(frozen=True, eq=False)
class Anchor:
    """One mode's ratio. `prior_variance` is that of the real or imaginary part of the prior's."""

    field: Field
    prior_variance: float

    def estimate(self, point: FloatArray, prior_ratio: complex) -> tuple[complex, float]:
        """The ratio, and the weight from 0 to 1 that the rows have in it against the prior."""
        trust = self.prior_variance / (self.prior_variance + self.field.variance(point[None])[0])
        return prior_ratio + trust * (
            complex(*self.field.mean(point[None])[0]) - prior_ratio
        ), trust

    def without(self, points: FloatArray) -> "Anchor":
        """The anchor that the rows away from `points` give."""
        return replace(self, field=self.field.without(points))


def ratios_at_anchor(run: Run) -> ComplexArray:
    """The run's co-orbital amplitudes over the (2,2) one."""
    amplitudes = run.amplitudes_at(anchor_time(run))
    return amplitudes / amplitudes[0].real


def measure_waveform(comparison: Comparison) -> Measurement:
    """The ratios of a row that has its modes as functions of time."""
    ratios = ratios_at_anchor(comparison.truth)
    prior_ratios = ratios_at_anchor(comparison.prior)
    noise = np.sqrt(_LEAST_MISMATCH) * (np.abs(ratios) + _SMALL_RATIO)
    return Measurement(
        comparison.row, comparison.prior, ratios, prior_ratios, noise, [""] * len(ratios)
    )


def measure_ringdown(row: Ringdown, prior: Run) -> Measurement:
    """The ratios of a row of the ringdown table."""
    prior_ratios = ratios_at_anchor(prior)
    problems = [_problem(row, index) for index in range(len(MODES))]
    reference = prior_ratios / (_LEAST_MISMATCH + row.mismatches)
    ratios = same_branch(row.amplitudes / row.amplitudes[0].real, reference)
    mismatches = _LEAST_MISMATCH + row.mismatches + MODE_M**2 * row.mismatches[0]
    noise = np.sqrt(mismatches) * (np.abs(prior_ratios) + _SMALL_RATIO)
    return Measurement(row, prior, ratios, prior_ratios, noise, problems)


def fit_anchor(
    measurements: Sequence[Measurement], index: int, ledger: Ledger, workspace: Workspace
) -> Anchor | None:
    """The anchor of MODES[index]; none if no row measures it."""
    part = f"{mode_name(MODES[index])} at +20 M"
    usable = []
    for each in measurements:
        if index < len(each.ratios) and each.problems[index]:
            ledger.leave_out(each.row, part, each.problems[index])
        elif index < len(each.ratios):
            usable.append(each)
    if not usable:
        return None
    rows = [each.row for each in usable]
    ratios = np.array([each.ratios[index] for each in usable])
    observed = observations(
        rows,
        np.column_stack([ratios.real, ratios.imag]),
        exchange_parity(MODES[index]),
        relative_noise=np.array([each.relative_noise[index] for each in usable]),
    )
    good = keep_usual(rows, fit_fields([observed], workspace)[0].surprises(), part, ledger)
    prior_errors = (ratios - [each.prior_ratios[index] for each in usable])[good]
    prior_variance = float(np.mean(np.abs(prior_errors) ** 2)) / 2 + 1e-12
    return Anchor(fit_fields([observed.select(good)], workspace)[0], prior_variance)


def _problem(row: Ringdown, index: int) -> str:
    if row.at_bound[0] or row.mismatches[0] > DOMINANT_FIT_MISMATCH_LIMIT:
        return f"the (2,2) fit is at a bound or has a mismatch over {DOMINANT_FIT_MISMATCH_LIMIT:g}"
    if row.at_bound[index] or row.mismatches[index] > FIT_MISMATCH_LIMIT:
        return f"the fit is at a bound or has a mismatch over {FIT_MISMATCH_LIMIT:g}"
    return ""
