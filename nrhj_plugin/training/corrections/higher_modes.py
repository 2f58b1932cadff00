"""The correction to one higher mode, as a change in its co-orbital ratio to the (2,2) amplitude.

The base model's error in these modes is rough over the parameters, but it shows in that model
itself: the true ratio runs from its inspiral value to its anchor in much the same way for every
binary. So:

1. The transport predicts the true ratio from the anchor and from the base model's own early,
   present and anchor values. Its weights depend on time alone, so they carry over from the mass
   ratios that have waveforms to those that have only an anchor. The base model's magnitude, which
   is calibrated to NR at the peak, is kept until then.
2. After the anchor the change rings down at the mode's quasinormal frequency.
3. The `Loudness` corrects the magnitude before the peak.
4. What is left is regressed over the parameters, where there are waveforms.

Every step is odd in the mode, so exchange parity holds, and none divides by the mode, so a zero
crossing is harmless.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from nrhj_plugin.physics.modes import MODE_M, MODES, Mode, exchange_parity, mode_name
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.surrogate.format.regression import coordinates
from nrhj_plugin.surrogate.format.time_basis import TimeBasis, time_since
from nrhj_plugin.training.conditioning import Run
from nrhj_plugin.training.corrections.alignment import ANCHOR_DELAY, ROTATION_ONSET, Comparison
from nrhj_plugin.training.corrections.anchors import Anchor
from nrhj_plugin.training.corrections.curves import Curves, Projection, fit_curves, project
from nrhj_plugin.training.corrections.loudness import Loudness
from nrhj_plugin.training.corrections.sources import Ledger

_TRANSPORT_BASIS = TimeBasis(first=-700.0, last=15.0, count=7, centre=10.0, scale=20.0)
_REMAINDER_BASIS = TimeBasis(first=-1500.0, last=36.0, count=10, centre=10.0, scale=20.0)
_EARLY_TIME = -1500.0
# Closer than this to equal mass and spin the base model's odd modes are spurious: 43 is 2% of 22.
_SYMMETRIC = 1e-3
# The ringdown takes over around this long before the anchor, and over this width.
_HANDOVER = (7.0, 4.0)
# The remainder is held to zero this close to the anchor.
_ANCHOR_WIDTH = 6.0

# The modes of a family share their weights, which is how 55 does with no waveforms of its own.
FAMILIES: tuple[tuple[Mode, ...], ...] = (((2, 1),), ((3, 3), (4, 4), (5, 5)), ((3, 2),), ((4, 3),))
# These mix with 22 and 33, and their magnitudes swing. They are transported as complex numbers.
# Of the other modes, only the phase is.
_MIXED = ((3, 2), (4, 3))
# Below a ratio of this size a mode's phase means little, and the transport is linear.
_FLOORS = {(2, 1): 0.015, (3, 3): 0.007, (3, 2): 0.02, (4, 4): 0.015, (4, 3): 0.015, (5, 5): 0.005}
# The pull towards no change, as a share of what one row weighs.
_RIDGE = 0.03


@dataclass(frozen=True, eq=False)
class ModeHistory:
    """What the base model and the anchor say of one mode of one binary."""

    mode: Mode
    base: Run
    point: FloatArray
    times: FloatArray
    ratio: ComplexArray
    early_ratio: complex
    anchor_time: float
    base_anchor: complex
    anchor: complex
    trust: float
    relative_frequency: complex

    @classmethod
    def of(
        cls, base: Run, index: int, anchor: Anchor, anchor_time: float, frequencies: ComplexArray
    ) -> "ModeHistory":
        """The history of MODES[index], given the remnant's quasinormal `frequencies`."""
        binary = base.binary
        asymmetry = np.hypot(binary.delta, binary.chi1z - binary.chi2z)
        kept = -np.expm1(-((asymmetry / _SYMMETRIC) ** 4)) if MODE_M[index] % 2 else 1.0
        marks = base.amplitudes_at([max(_EARLY_TIME, base.times[0]), anchor_time])
        early, base_anchor = kept * marks[index] / marks[0].real
        point = coordinates(base.binary)
        frame = MODE_M[index] / 2 * frequencies[0].real + 1j * frequencies[0].imag
        return cls(
            MODES[index],
            base,
            point,
            base.times,
            kept * base.amplitudes[index] / base.amplitudes[0].real,
            early,
            anchor_time,
            base_anchor,
            *anchor.estimate(point, base_anchor),
            frequencies[index] - frame,
        )

    def transport_basis(self) -> ComplexArray:
        """The terms of the transport: each value at the present magnitude, times each bump."""
        marks = np.array([self.anchor, self.base_anchor, self.early_ratio])
        values = np.outer(marks, np.ones(len(self.times)))
        if self.mode not in _MIXED:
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
        """The ratio after steps 1 and 2."""
        moved = self.ratio + self.trust * (weights @ self.transport_basis())
        progress = ndtr((self.times - self.anchor_time + ANCHOR_DELAY / 2) / (ANCHOR_DELAY / 3))
        shortfall = self._size(self.ratio) / self._size(moved)
        if self.mode in _MIXED:
            moved *= shortfall ** (1 - progress)
        else:
            moved *= (
                shortfall * (self._size(self.anchor) / self._size(self.base_anchor)) ** progress
            )
        since_anchor = np.maximum(self.times - self.anchor_time, -100)
        ringing = np.exp(-1j * self.relative_frequency * since_anchor)
        if self.mode not in _MIXED:
            # At high spin a mode is still settling at the anchor, and the change must follow it.
            own = self.ratio * np.conj(self.base_anchor)
            ringing = (own + _FLOORS[self.mode] ** 2 * ringing) / self._size(self.base_anchor) ** 2
        ringdown = self.ratio + (self.anchor - self.base_anchor) * ringing
        lead, width = _HANDOVER
        return moved + ndtr((since_anchor + lead) / width) * (ringdown - moved)

    def _size(self, ratio: ComplexArray | complex) -> FloatArray:
        return np.hypot(np.abs(ratio), _FLOORS[self.mode])

    def _rotation(self, times: FloatArray | float) -> ComplexArray:
        return np.exp(-1j * self.relative_frequency * time_since(*ROTATION_ONSET, times))


@dataclass(frozen=True, eq=False)
class HigherMode:
    """The fitted correction to one mode."""

    anchor: Anchor
    transport: ComplexArray
    loudness: Loudness | None = None
    remainder: Curves | None = None

    def ratio(self, history: ModeHistory) -> ComplexArray:
        """The corrected ratio."""
        ratio = history.transported(self.transport)
        if self.loudness is not None:
            ratio *= self.loudness.factor(history.base, ratio)
        if self.remainder is not None:
            ratio += self.remainder.coefficients(history.point) @ history.remainder_basis()
        return ratio

    def without(self, points: FloatArray) -> "HigherMode":
        """The correction without the rows at `points`. Transport and loudness stay as they are."""
        remainder = self.remainder and self.remainder.without(points)
        return replace(self, anchor=self.anchor.without(points), remainder=remainder)


# A row that has a mode as a function of time, and that mode's history at the row's parameters.
Example = tuple[Comparison, ModeHistory]


def fit_transport(family: Sequence[Sequence[Example]]) -> ComplexArray:
    """The weights of `ModeHistory.transport_basis`, by ridge regression on each mode's rows."""
    count = _TRANSPORT_BASIS.count
    gram, overlaps = 1e-12 * np.eye(4 * count, dtype=complex), np.zeros(4 * count, dtype=complex)
    for examples in filter(None, family):
        own_gram, own_overlaps = np.zeros_like(gram), np.zeros_like(overlaps)
        for comparison, history in examples:
            basis = history.transport_basis()[:, comparison.samples]
            weights = comparison.weights * (comparison.truth.times < history.anchor_time)
            error = true_ratio(comparison, history.mode) - history.ratio[comparison.samples]
            own_gram += basis.conj() * weights @ basis.T
            own_overlaps += basis.conj() * weights @ error
        row_weights = np.diag(own_gram).real[-count:] / len(examples)
        # Every mode counts by its number of rows, whatever its size.
        size = row_weights.sum() + 1e-8
        gram += (own_gram + np.diag(np.tile(_RIDGE * row_weights, 4))) / size
        overlaps += own_overlaps / size
    return np.linalg.solve(gram, overlaps)


def fit_remainder(
    examples: Sequence[Example], so_far: HigherMode, ledger: Ledger, workspace: Workspace
) -> Curves | None:
    """The coefficients of `ModeHistory.remainder_basis`; none with no examples."""
    if not examples:
        return None
    mode = examples[0][1].mode
    projections = [_project(*example, so_far) for example in examples]
    return fit_curves(projections, exchange_parity(mode), mode_name(mode), ledger, workspace)


def _project(comparison: Comparison, history: ModeHistory, so_far: HigherMode) -> Projection:
    """Well before a short row begins, it counts as saying that nothing is left."""
    times, samples = history.times, comparison.samples
    residual, weights = np.zeros(len(times), dtype=complex), np.zeros(len(times))
    residual[samples] = true_ratio(comparison, history.mode) - so_far.ratio(history)[samples]
    weights[samples] = comparison.weights
    weights[times < 2 * times[samples.start]] = comparison.weights[0]
    return project(comparison.row, history.remainder_basis(), residual, weights)


def true_ratio(comparison: Comparison, mode: Mode) -> ComplexArray:
    """The row's own ratio, on its samples."""
    amplitudes = comparison.truth.amplitudes
    return amplitudes[MODES.index(mode)] / amplitudes[0].real
