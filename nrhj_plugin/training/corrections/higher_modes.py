"""The correction to one higher mode, as a change in its co-orbital ratio to the (2,2) amplitude.

The prior's error in these modes is rough over the parameters, but it shows in the prior itself: the
true ratio runs from its inspiral value to its anchor in much the same way for every binary. So:

1. The transport predicts the true ratio from the anchor and from the prior's own early, present and
   anchor values. Its weights depend on time alone, so they carry over from the mass ratios that have
   waveforms to those that have only an anchor.
2. What it leaves is regressed over the parameters, where there are waveforms.
3. After the anchor the change rings down at the mode's quasinormal frequency.

Every step is odd in the mode, so exchange parity holds, and none divides by the mode, so a zero
crossing is harmless.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from nrhj_plugin.arrays import ComplexArray, FloatArray
from nrhj_plugin.physics.modes import MODE_M, MODES, Mode, exchange_parity, mode_name
from nrhj_plugin.surrogate.regression import coordinates
from nrhj_plugin.surrogate.time_basis import TimeBasis, time_since
from nrhj_plugin.training.cache import Workspace
from nrhj_plugin.training.conditioning import Run
from nrhj_plugin.training.corrections.alignment import Comparison
from nrhj_plugin.training.corrections.anchors import Anchor
from nrhj_plugin.training.corrections.curves import Curves, fit_curves, project
from nrhj_plugin.training.corrections.sources import Ledger

_TRANSPORT_BASIS = TimeBasis(first=-700.0, last=15.0, count=7, centre=10.0, scale=20.0)
_REMAINDER_BASIS = TimeBasis(first=-1500.0, last=36.0, count=10, centre=10.0, scale=20.0)
_EARLY_TIME = -1500.0
_RIDGE_ROWS = 300
# The ringdown takes over around this long before the anchor, and over this width.
_HANDOVER = (7.0, 4.0)
# The remainder is held to zero this close to the anchor.
_ANCHOR_WIDTH = 6.0
# The modes start to turn at their quasinormal rates around this time, over this width.
_ROTATION_ONSET = (0.0, 6.0)


@dataclass(frozen=True)
class _Style:
    """How one mode is transported.

    Well above a ratio of `floor` only the phase is, since the prior's magnitude is calibrated to NR
    at the peak. Well below it the transport is linear. `ridge` pulls it towards no change.
    """

    floor: float
    ridge: float
    mixed: bool = False


# The magnitudes of 32 and 43, which mix with 22 and 33, dip and swing: they are always linear.
_STYLES = {
    (2, 1): _Style(0.015, 1e-4),
    (3, 3): _Style(0.015, 1e-4),
    (3, 2): _Style(1.0, 1e-3, mixed=True),
    (4, 4): _Style(0.015, 1e-4),
    (4, 3): _Style(1.0, 1e-3, mixed=True),
    (5, 5): _Style(0.007, 1e-4),
}
# A mode that no waveform has borrows the weights of the nearest one of its kind.
LENDERS: dict[Mode, Mode] = {(5, 5): (4, 4)}


@dataclass(frozen=True, eq=False)
class ModeHistory:
    """What the prior and the anchor say of one mode of one binary."""

    mode: Mode
    point: FloatArray
    times: FloatArray
    ratio: ComplexArray
    early_ratio: complex
    anchor_time: float
    prior_anchor: complex
    anchor: complex
    trust: float
    relative_frequency: complex

    @classmethod
    def of(
        cls, prior: Run, index: int, anchor: Anchor, anchor_time: float, frequencies: ComplexArray
    ) -> "ModeHistory":
        """The history of MODES[index], given the remnant's quasinormal `frequencies`."""
        marks = prior.amplitudes_at([max(_EARLY_TIME, prior.times[0]), anchor_time])
        early, prior_anchor = marks[index] / marks[0].real
        point = coordinates(prior.binary)
        frame = MODE_M[index] / 2 * frequencies[0].real + 1j * frequencies[0].imag
        return cls(
            MODES[index],
            point,
            prior.times,
            prior.amplitudes[index] / prior.amplitudes[0].real,
            early,
            anchor_time,
            prior_anchor,
            *anchor.estimate(point, prior_anchor),
            frequencies[index] - frame,
        )

    def transport_basis(self) -> ComplexArray:
        """The terms of the transport: each value at the present magnitude, times each bump."""
        marks = np.array([self.anchor, self.prior_anchor, self.early_ratio])
        values = np.outer(marks, np.ones(len(self.times)))
        if not _STYLES[self.mode].mixed:
            values *= self._size(self.ratio) / self._size(marks)[:, None]
        values[:2] *= self._rotation(self.times) / self._rotation(self.anchor_time)
        values = np.vstack([values, self.ratio])
        return (values[:, None] * _TRANSPORT_BASIS.bumps(self.times)).reshape(-1, len(self.times))

    def remainder_basis(self) -> ComplexArray:
        """The terms of what the transport leaves, for real coefficients."""
        notch = -np.expm1(-(((self.times - self.anchor_time) / _ANCHOR_WIDTH) ** 2) / 2)
        bumps = _REMAINDER_BASIS.bumps(self.times) * notch * self._rotation(self.times)
        return np.vstack([bumps, 1j * bumps])

    def transported(self, weights: ComplexArray) -> ComplexArray:
        """The ratio after steps 1 and 3."""
        moved = self.ratio + self.trust * (weights @ self.transport_basis())
        style = _STYLES[self.mode]
        progress = ndtr((self.times - self.anchor_time / 2) / (self.anchor_time / 3))
        shortfall = self._size(self.ratio) / self._size(moved)
        if style.mixed:
            moved *= shortfall ** (1 - progress)
        else:
            moved *= shortfall * (self._size(self.anchor) / self._size(self.prior_anchor)) ** progress
        since_anchor = np.maximum(self.times - self.anchor_time, -100)
        ringing = np.exp(-1j * self.relative_frequency * since_anchor)
        ringdown = self.ratio + (self.anchor - self.prior_anchor) * ringing
        lead, width = _HANDOVER
        return moved + ndtr((since_anchor + lead) / width) * (ringdown - moved)

    def _size(self, ratio: ComplexArray | complex) -> FloatArray:
        return np.hypot(np.abs(ratio), _STYLES[self.mode].floor)

    def _rotation(self, times: FloatArray | float) -> ComplexArray:
        return np.exp(-1j * self.relative_frequency * time_since(*_ROTATION_ONSET, times))


@dataclass(frozen=True, eq=False)
class HigherMode:
    """The fitted correction to one mode."""

    anchor: Anchor
    transport: ComplexArray
    remainder: Curves | None

    def ratio(self, history: ModeHistory) -> ComplexArray:
        """The corrected ratio."""
        ratio = history.transported(self.transport)
        if self.remainder is not None:
            ratio += self.remainder.coefficients(history.point) @ history.remainder_basis()
        return ratio

    def without(self, points: FloatArray) -> "HigherMode":
        """The correction without the rows at `points`. The transport is not fitted again."""
        remainder = self.remainder and self.remainder.without(points)
        return replace(self, anchor=self.anchor.without(points), remainder=remainder)


def fit_higher_mode(
    anchor: Anchor,
    examples: Sequence[tuple[Comparison, ModeHistory]],
    ledger: Ledger,
    workspace: Workspace,
) -> HigherMode:
    """Fit steps 1 and 2 to the rows that have the mode as a function of time."""
    mode = examples[0][1].mode
    transport = fit_transport(examples)
    projections = [
        project(
            comparison.row,
            history.remainder_basis()[:, comparison.samples],
            true_ratio(comparison, mode) - history.transported(transport)[comparison.samples],
            comparison.weights,
        )
        for comparison, history in examples
    ]
    remainder = fit_curves(projections, exchange_parity(mode), mode_name(mode), ledger, workspace)
    return HigherMode(anchor, transport, remainder)


def fit_transport(examples: Sequence[tuple[Comparison, ModeHistory]]) -> ComplexArray:
    """The weights of `ModeHistory.transport_basis`, by ridge regression."""
    mode = examples[0][1].mode
    gram, overlaps = np.zeros((1, 1), dtype=complex), np.zeros(1, dtype=complex)
    for comparison, history in examples:
        basis = history.transport_basis()[:, comparison.samples]
        weighted = (
            basis.conj() * comparison.weights * (comparison.truth.times < history.anchor_time)
        )
        error = true_ratio(comparison, mode) - history.ratio[comparison.samples]
        gram, overlaps = gram + weighted @ basis.T, overlaps + weighted @ error
    # The ridge is as strong as it would be with _RIDGE_ROWS rows, so that a few rows move little.
    sizes = np.tile(np.diag(gram).real[-_TRANSPORT_BASIS.count :], 4) / len(examples)
    ridge = _STYLES[mode].ridge * _RIDGE_ROWS * sizes + 1e-14
    return np.linalg.solve(gram + np.diag(ridge), overlaps)


def true_ratio(comparison: Comparison, mode: Mode) -> ComplexArray:
    """The row's own ratio, on its samples."""
    amplitudes = comparison.truth.amplitudes
    return amplitudes[MODES.index(mode)] / amplitudes[0].real
