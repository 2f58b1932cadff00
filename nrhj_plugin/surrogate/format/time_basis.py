"""Smooth bases in time, fine at the merger and ever wider before it.

They are analytic, so that what is built of them costs a polynomial expansion nothing, and too wide
to follow the wiggles that eccentricity or a drifting centre of mass leave in a simulation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, softmax

from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.constants import KNOT_OVERLAP, WARP_CENTRE, WARP_SCALE


@dataclass(frozen=True)
class TimeBasis:
    """`count` functions from `first` to `last`, evenly spaced in asinh((t - centre) / scale)."""

    first: float
    last: float
    count: int
    centre: float = WARP_CENTRE
    scale: float = WARP_SCALE

    def knots(self) -> FloatArray:
        """The time at the middle of each function."""
        return self.unwarp(self._warped_knots())

    def bumps(self, times: FloatArray) -> FloatArray:
        """Gaussians, one a row. They vanish before `first` and after `last`."""
        return np.exp(-(self._distances(times) ** 2) / 2)

    def steps(self, times: FloatArray) -> FloatArray:
        """The Gaussians' integrals, which rise from 0 to 1. It is their slope that vanishes."""
        return ndtr(self._distances(times))

    def shares(self, times: FloatArray) -> FloatArray:
        """The Gaussians, scaled to sum to 1 at each time. The first and last go on for ever."""
        return softmax(-(self._distances(times) ** 2) / 2, axis=0)

    def warp(self, times: ArrayLike) -> FloatArray:
        """The variable in which the knots are evenly spaced."""
        return np.arcsinh((np.asarray(times) - self.centre) / self.scale)

    def unwarp(self, warped: FloatArray) -> FloatArray:
        """The inverse of `warp`."""
        return self.centre + self.scale * np.sinh(warped)

    def _distances(self, times: FloatArray) -> FloatArray:
        knots = self._warped_knots()
        return (self.warp(times) - knots[:, None]) / (KNOT_OVERLAP * (knots[1] - knots[0]))

    def _warped_knots(self) -> FloatArray:
        return np.linspace(self.warp(self.first), self.warp(self.last), self.count)


def time_since(start: float, width: float, times: FloatArray | float) -> FloatArray:
    """max(t - start, 0), rounded over `width`."""
    return width * np.logaddexp(0, (times - start) / width)
