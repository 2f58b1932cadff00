"""Smooth bases in time, fine at the merger and ever wider before it.

They are analytic, so that a correction costs the Chebyshev elements nothing, and too wide to follow
the wiggles that eccentricity or a drifting centre of mass leave in a source.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from nrhj_plugin.arrays import FloatArray

# The width of a basis function, as a share of the spacing.
_OVERLAP = 0.8


@dataclass(frozen=True)
class TimeBasis:
    """`count` functions from time `first` to `last`, evenly spaced in asinh((t - centre) / scale)."""

    first: float
    last: float
    count: int
    centre: float
    scale: float

    def bumps(self, times: FloatArray) -> FloatArray:
        """Gaussians, one a row. They vanish before `first` and after `last`."""
        return np.exp(-(self._distances(times) ** 2) / 2)

    def steps(self, times: FloatArray) -> FloatArray:
        """The Gaussians' integrals, which rise from 0 to 1. It is their slope that vanishes."""
        return ndtr(self._distances(times))

    def _distances(self, times: FloatArray) -> FloatArray:
        knots, spacing = np.linspace(*self._warp([self.first, self.last]), self.count, retstep=True)
        return (self._warp(times) - knots[:, None]) / (_OVERLAP * spacing)

    def _warp(self, times: FloatArray | list[float]) -> FloatArray:
        return np.arcsinh((np.asarray(times) - self.centre) / self.scale)


def time_since(start: float, width: float, times: FloatArray | float) -> FloatArray:
    """max(t - start, 0), rounded over `width`."""
    return width * np.logaddexp(0, (times - start) / width)
