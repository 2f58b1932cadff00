"""Aligning a source's waveform with the base model, in time and in orbital phase."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from nrhj_plugin.physics.modes import MODE_M
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.training.conditioning import Run
from nrhj_plugin.training.corrections.sources import ALIGNMENT_SPAN, MAX_TIME_SHIFT, Waveform

# Ringdown amplitudes are compared this long after the peak of the (2,2) mode.
ANCHOR_DELAY = 20.0
# The modes start to turn at their quasinormal rates around this time, over this width.
ROTATION_ONSET = (0.0, 6.0)
_LAST_300 = -300.0


@dataclass(frozen=True, eq=False)
class Comparison:
    """A row and the base model at its parameters, with the row's `truth` on the same grid."""

    row: Waveform
    base: Run
    truth: Run

    @property
    def samples(self) -> slice:
        """Which of the base model's samples the row covers."""
        first = int(np.searchsorted(self.base.times, self.truth.times[0]))
        return slice(first, first + len(self.truth.times))

    @property
    def weights(self) -> FloatArray:
        """The share of each sample in the mismatch, averaged over two lengths of signal.

        They are the whole row and its last 300 M or so, as for a light and for a heavy binary.
        """
        times = self.truth.times
        power = self.base.amplitudes[0, self.samples].real ** 2 * np.gradient(times)
        late = power / (1 + (times / _LAST_300) ** 4)
        return (power / power.sum() + late / late.sum()) / 2


def compare(row: Waveform, base: Run) -> Comparison:
    """Align by the (2,2) overlap around the merger: peak times are too noisy for it."""
    window = np.arange(ALIGNMENT_SPAN[0], ALIGNMENT_SPAN[1], dtype=float)
    reference = base.modes_at(window)[0].conj()
    run = row.run

    def overlap(shift: float) -> complex:
        shifted = run.amplitudes_at(window + shift)[0] * np.exp(-2j * run.phase_at(window + shift))
        return reference @ shifted / np.linalg.norm(shifted)

    bounds = (-MAX_TIME_SHIFT, MAX_TIME_SHIFT)
    shift = minimize_scalar(lambda shift: -abs(overlap(shift)), bounds=bounds).x
    last = min(row.source.last_time, run.times[-1] - shift)
    times = base.times[(base.times >= run.times[0] - shift) & (base.times <= last)]
    phase = run.phase_at(times + shift)
    phase -= np.mean(run.phase_at(window + shift) - base.phase_at(window))
    amplitudes = same_branch(run.amplitudes_at(times + shift), base.amplitudes_at(times))
    return Comparison(row, base, Run(row.name, row.binary, times, phase, amplitudes))


def same_branch(amplitudes: ComplexArray, reference: ComplexArray) -> ComplexArray:
    """The amplitudes, with the sign of the odd-m modes that agrees better with the reference."""
    odd = np.flatnonzero(MODE_M[: len(amplitudes)] % 2)
    aligned = amplitudes.copy()
    if np.vdot(reference[odd], amplitudes[odd]).real < 0:
        aligned[odd] *= -1
    return aligned


def anchor_time(run: Run) -> float:
    """ANCHOR_DELAY after the peak of the (2,2) mode."""
    top = run.times[run.amplitudes[0].real.argmax()]
    peak = minimize_scalar(
        lambda time: -run.amplitudes_at(time)[0].real,
        bounds=(top - 1, top + 1),
        options={"xatol": 1e-7},
    )
    return float(peak.x) + ANCHOR_DELAY
