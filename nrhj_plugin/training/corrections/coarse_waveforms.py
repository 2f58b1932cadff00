"""Waveforms that are sampled too coarsely to unwrap, filled in with the help of the base model.

Their difference from the base model is slow, so it is that which is interpolated.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from nrhj_plugin.errors import TrainingError
from nrhj_plugin.physics.modes import MODE_M, MODES
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.surrogate.format.time_basis import time_since
from nrhj_plugin.training.conditioning import Run, sampling_problem
from nrhj_plugin.training.corrections import sources
from nrhj_plugin.training.corrections.alignment import ROTATION_ONSET, same_branch
from nrhj_plugin.training.corrections.sources import DataSource, Ledger, Row, Waveform

_SHIFTS = np.linspace(-sources.MAX_TIME_SHIFT, sources.MAX_TIME_SHIFT, 801)
# With longer steps, in M, even the difference from the base model is lost at the merger.
_LONGEST_STEP = 10.5
# Later samples have decayed to their rounding.
_LAST_TIME = 80.0


@dataclass(frozen=True, eq=False)
class CoarseWaveform(Row):
    """A row's own samples, of the modes that `sources.SPARSE_MODES` gives for its source."""

    times: FloatArray
    samples: ComplexArray

    @property
    def indices(self) -> list[int]:
        """Where its modes are in MODES."""
        return [MODES.index(mode) for mode in sources.SPARSE_MODES[self.source]]


def read_coarse_waveforms(folder: Path, source: DataSource, ledger: Ledger) -> list[CoarseWaveform]:
    """The rows of one source; none if the folder lacks it."""
    path, used = folder / source.name, sources.SPARSE_MODES[source]
    if not path.exists():
        return []
    parameters, times, modes, _ = sources.read_arrays(folder, source, used, ledger)
    rows = []
    for index, point in enumerate(parameters):
        name, place = f"row {index}", f"{path}, row {index}"
        binary = sources.checked_binary(f"{place},", point)
        samples = np.array([modes[mode][index] for mode in used])
        if problem := sampling_problem(times, samples):
            raise TrainingError(f"{place}: {problem}")
        if (step := np.diff(times).max()) > _LONGEST_STEP:
            raise TrainingError(f"{place} has a step of {step:g} M, over {_LONGEST_STEP:g} M")
        sources.spanning(Run(place, binary, times, np.zeros_like(times), samples))
        rows.append(CoarseWaveform(source, name, binary, False, times, samples))
    return rows


def filled_in(row: CoarseWaveform, base: Run, frequencies: ComplexArray) -> Waveform:
    """The row on the base model's grid, given the remnant's quasinormal `frequencies`."""
    times = row.times + _best_shift(row, base)
    inside = (times >= base.times[0]) & (times <= _LAST_TIME)
    times, samples, indices = times[inside], row.samples[:, inside], row.indices
    covered = (base.times >= times[0]) & (base.times <= times[-1])
    grid = base.times[covered]

    quotient = samples[0] / base.modes_at(times)[0]
    log_ratio = np.log(np.abs(quotient)) + 1j * np.unwrap(np.angle(quotient))
    phase = base.phase_at(times) - log_ratio.imag / 2
    ratios = base.amplitudes_at(times) / base.amplitudes_at(times)[0]
    own = np.zeros_like(ratios)
    own[indices] = samples * np.exp(1j * np.outer(MODE_M[indices], phase)) / np.abs(samples[0])
    differences = (same_branch(own, ratios) - ratios)[indices]

    # In the ringdown the co-orbital modes turn by up to half a cycle from one sample to the next.
    rates = (frequencies - MODE_M / 2 * frequencies[0]).real[indices, None]
    unturned = differences * np.exp(1j * rates * time_since(*ROTATION_ONSET, times))
    turning = np.exp(-1j * rates * time_since(*ROTATION_ONSET, grid))
    amplitudes = base.amplitudes[: indices[-1] + 1, covered].copy()
    amplitudes[indices] += CubicSpline(times, unturned, axis=1)(grid) * turning * amplitudes[0]
    change = CubicSpline(times, log_ratio)(grid)
    amplitudes *= np.exp(change.real)
    run = Run(row.name, row.binary, grid, base.phase[covered] - change.imag / 2, amplitudes)
    return Waveform(row.source, row.name, row.binary, False, run)


def _best_shift(row: CoarseWaveform, base: Run) -> float:
    first, last = sources.ALIGNMENT_SPAN
    merger = (row.times >= first) & (row.times <= last)
    times = row.times[merger] + _SHIFTS[:, None]
    models = base.amplitudes_at(times)[0] * np.exp(-2j * base.phase_at(times))
    overlaps = np.abs(models.conj() @ row.samples[0, merger]) / np.linalg.norm(models, axis=1)
    return float(_SHIFTS[overlaps.argmax()])
