"""How well the corrections predict rows that they were not given."""

from collections.abc import Iterator, Sequence

import numpy as np

from nrhj_plugin.analysis.mismatch import flat_mismatch
from nrhj_plugin.physics.modes import MODE_M, MODES, Mode
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.format.regression import coordinates
from nrhj_plugin.training.conditioning import Run
from nrhj_plugin.training.corrections.alignment import Comparison
from nrhj_plugin.training.corrections.anchors import Measurement, ratios_at_anchor
from nrhj_plugin.training.corrections.coarse_waveforms import CoarseWaveform
from nrhj_plugin.training.corrections.field import at_same_point
from nrhj_plugin.training.corrections.fit import Corrections
from nrhj_plugin.training.corrections.fourier_amplitudes import TRANSFORM_TIMES, FourierAmplitudes
from nrhj_plugin.training.corrections.sources import MAX_TIME_SHIFT

_FOLDS = 10
_MAX_SHIFT = 4.0


def held_out(
    corrections: Corrections, rows: Sequence[Comparison | Measurement]
) -> Iterator[tuple[int, Corrections]]:
    """Each row's index, with the corrections that lack every source's rows at its point."""
    parameters = np.array([each.row.binary for each in rows]).reshape(-1, 3)
    if not len(parameters):
        return
    points = coordinates(parameters)
    place = np.unique(at_same_point(points, points).argmax(axis=1), return_inverse=True)[1]
    for fold in np.unique(place % _FOLDS):
        members = np.flatnonzero(place % _FOLDS == fold)
        reduced = corrections.without(parameters[members])
        yield from ((int(index), reduced) for index in members)


def mismatch_with_row(comparison: Comparison, run: Run, first_time: float = -np.inf) -> float:
    """The flat mismatch in the modes that the row has, from `first_time` on."""
    truth, count = comparison.truth, len(comparison.truth.amplitudes)
    inside = truth.times >= max(first_time, run.times[0] + _MAX_SHIFT)
    inside &= truth.times <= run.times[-1] - _MAX_SHIFT
    modes = truth.amplitudes * np.exp(-1j * np.outer(MODE_M[:count], truth.phase))
    return flat_mismatch(
        truth.times[inside],
        modes[:, inside],
        lambda times: run.modes_at(times)[:count],
        MODE_M[:count],
        _MAX_SHIFT,
    )


def mismatch_with_samples(row: CoarseWaveform, run: Run) -> float:
    """The flat mismatch at the row's own samples, in the modes that it has."""
    inside = (row.times >= run.times[0] + MAX_TIME_SHIFT) & (
        row.times <= run.times[-1] - MAX_TIME_SHIFT
    )
    return flat_mismatch(
        row.times[inside],
        row.samples[:, inside],
        lambda times: run.modes_at(times)[row.indices],
        MODE_M[row.indices],
        MAX_TIME_SHIFT,
    )


def amplitude_errors(row: FourierAmplitudes, run: Run) -> dict[Mode, FloatArray]:
    """For each mode, the median of model / NR - 1 in each quarter of its band, in log frequency."""
    errors = {}
    for mode, samples in zip(MODES, run.modes_at(TRANSFORM_TIMES), strict=True):
        if mode in row.bands:
            frequencies = row.bands[mode][0]
            edges = np.geomspace(frequencies[0], frequencies[-1], 5)[1:-1]
            quarters = np.split(row.quotients(mode, samples), np.searchsorted(frequencies, edges))
            errors[mode] = np.array([np.median(quarter) - 1 for quarter in quarters])
    return errors


def held_out_mismatches(
    corrections: Corrections, comparisons: Sequence[Comparison], first_time: float = -np.inf
) -> FloatArray:
    """Each waveform's mismatch with the corrected base model, when it is held out."""
    mismatches = np.empty(len(comparisons))
    for index, reduced in held_out(corrections, comparisons):
        each = comparisons[index]
        mismatches[index] = mismatch_with_row(each, reduced.apply(each.base), first_time)
    return mismatches


def ringdown_errors(
    corrections: Corrections, measurements: Sequence[Measurement]
) -> tuple[FloatArray, FloatArray]:
    """|model / NR - 1| at +20 M for each row and mode: the base model's, then the held-out model's.

    The modes are taken in the co-orbital frame, relative to the (2,2) one. A fit that the rules on
    its own quality reject is NaN; an outlier counts.
    """
    errors = np.full((2, len(measurements), len(MODES)), np.nan)
    for index, reduced in held_out(corrections, measurements):
        each = measurements[index]
        usable = np.flatnonzero([not problem for problem in each.problems])
        models = np.array([each.base_ratios, ratios_at_anchor(reduced.apply(each.base))])
        errors[:, index, usable] = np.abs(models[:, usable] / each.ratios[usable] - 1)
    return errors[0], errors[1]
