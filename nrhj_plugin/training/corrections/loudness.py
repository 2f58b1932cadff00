"""A factor on a higher mode's magnitude before the peak, learnt from Fourier amplitudes.

It is a few bumps in time that all binaries share. That is not enough for (4,3), whose excess in the
base model differs threefold from one run to the next. The true (4,3) mode is much nearer to one
function of the velocity times the post-Newtonian one, so it is also drawn towards that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares
from scipy.special import ndtr

from nrhj_plugin.physics.modes import MODES, Mode
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.surrogate.format.time_basis import TimeBasis
from nrhj_plugin.training.conditioning import Run, post_newtonian_amplitudes
from nrhj_plugin.training.corrections.fourier_amplitudes import TRANSFORM_TIMES, FourierAmplitudes

_BASIS = TimeBasis(first=-400.0, last=-15.0, count=4, centre=10.0, scale=20.0)
_GUIDED = (4, 3)
# The post-Newtonian mode stops guiding around this time, over this width.
_GUIDE_END = (-12.0, 10.0)
# It is damped by exp(-(v / v0)^5). This is v0 before it is fitted, and its uncertainty.
_DAMPING_VELOCITY = (0.6, 0.1)
# Below a ratio to (2,2) of this size the mode is near a zero, and is left as it is.
_FLOOR = 0.002
# The log of the guide's factor saturates at this.
_LARGEST_CHANGE = 0.6
# The expected size of a bump. A band counts as this many samples, with this relative error each.
_BUMP_SIZE = 0.03
_INDEPENDENT_SAMPLES = 8
_NOISE = 0.03


@dataclass(frozen=True, eq=False)
class Loudness:
    """The heights of the bumps, and the velocity at which any guide is damped."""

    mode: Mode
    heights: FloatArray
    damping_velocity: float

    def factor(self, base: Run, ratio: ComplexArray) -> FloatArray:
        """At the times of a run of the base model, given the mode's `ratio` to (2,2) so far."""
        logs = self.heights @ _BASIS.bumps(base.times)
        if self.mode == _GUIDED:
            index = MODES.index(self.mode)
            v = np.cbrt(base.phase_at(base.times, 1))
            series = post_newtonian_amplitudes(base.binary, v)
            guide = np.abs(series[index] / series[0]) * np.exp(-((v / self.damping_velocity) ** 5))
            change = np.log(np.hypot(guide, _FLOOR) / np.hypot(np.abs(ratio), _FLOOR))
            end, width = _GUIDE_END
            logs += (
                ndtr((end - base.times) / width)
                * _LARGEST_CHANGE
                * np.tanh(change / _LARGEST_CHANGE)
            )
        return np.exp(logs)


def fit_loudness(mode: Mode, cases: Sequence[tuple[FourierAmplitudes, Run, Run]]) -> Loudness:
    """A case is a row, the base model there, and the same with the corrections so far."""
    expected, uncertainty = _DAMPING_VELOCITY
    index = MODES.index(mode)
    modes = [run.modes_at(TRANSFORM_TIMES)[index] for _, _, run in cases]

    def loudness(scaled: FloatArray) -> Loudness:
        return Loudness(mode, _BUMP_SIZE * scaled[1:], expected + uncertainty * scaled[0])

    def residuals(scaled: FloatArray) -> FloatArray:
        parts = [scaled]
        for (row, base, run), samples in zip(cases, modes, strict=True):
            factor = loudness(scaled).factor(base, run.amplitudes[index] / run.amplitudes[0])
            factor = CubicSpline(base.times, factor)(TRANSFORM_TIMES)
            logs = np.log(row.quotients(mode, factor * samples))
            # The tanh keeps the ringdown, which the factor cannot reach, from ruling the fit.
            parts.append(3 * np.tanh(logs / _NOISE / 3) * np.sqrt(_INDEPENDENT_SAMPLES / len(logs)))
        return np.concatenate(parts)

    return loudness(least_squares(residuals, np.zeros(_BASIS.count + 1), ftol=1e-4).x)
