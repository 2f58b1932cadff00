"""A fitted function of (q, chi1z, chi2z): polynomial trend plus Gaussian process.

Prasad, NRHJSur3dq8, "Cross-parameter regression". Exchanging the bodies is a reflection of the
coordinates, so a trend and a kernel of definite parity make the symmetry exact.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.support.arrays import FloatArray, IntArray
from nrhj_plugin.support.dual import as_array
from nrhj_plugin.surrogate.constants import MAX_TREND_DEGREE, REDUCED_SPIN_WEIGHT
from nrhj_plugin.surrogate.format.checks import require, require_array


def coordinates(parameters: ArrayLike) -> FloatArray:
    """Map rows (q, chi1z, chi2z) to (log10 q, reduced spin, chi_a), each within [-1, 1].

    The reduced spin is the combination that enters the phase at leading order ("The odd-even mode
    treatment" in the paper). Exchange flips the sign of the first and last coordinates.
    """
    binary = Binary(*as_array(parameters).T)
    chi_s = (binary.chi1z + binary.chi2z) / 2
    chi_a = (binary.chi1z - binary.chi2z) / 2
    reduced_spin = chi_s + binary.delta * chi_a / (1 - REDUCED_SPIN_WEIGHT * binary.nu)
    return np.stack([np.log(binary.q) / math.log(10), reduced_spin, chi_a], axis=-1)


def parity_kernel(
    points: FloatArray, centres: FloatArray, length_scales: FloatArray, parity: int
) -> FloatArray:
    """The squared-exponential kernel between points and centres, even or odd under exchange."""
    point = (points / length_scales)[..., None]
    centre = (centres / length_scales).T
    shared = (point[..., 1, :] - centre[1]) ** 2
    direct = shared + (point[..., 0, :] - centre[0]) ** 2 + (point[..., 2, :] - centre[2]) ** 2
    mirror = shared + (point[..., 0, :] + centre[0]) ** 2 + (point[..., 2, :] + centre[2]) ** 2
    return (np.exp(-direct / 2) + parity * np.exp(-mirror / 2)) / 2


def trend_features(points: FloatArray, powers: IntArray) -> FloatArray:
    """The monomials of the coordinates with the given powers, one per row of `powers`."""
    return np.prod(points[..., None, :] ** powers, axis=-1)


class Features:
    """Parameters, with the kernels and trends evaluated there so far, for regressions to share."""

    def __init__(self, parameters: ArrayLike) -> None:
        rows = as_array(parameters)
        self.points = coordinates(rows)
        self.nu = as_array(Binary(*rows.T).nu)[..., None]
        self.known: dict[object, FloatArray] = {}


@dataclass(frozen=True, eq=False)
class Regression:
    """outputs = nu^nu_power (trend @ trend_weights + kernel @ kernel_weights) @ basis.

    `basis` expands a few principal components into all the outputs.
    """

    parity: int
    nu_power: int
    centres: FloatArray
    length_scales: FloatArray
    trend_powers: IntArray
    trend_weights: FloatArray
    kernel_weights: FloatArray
    basis: FloatArray

    def __post_init__(self) -> None:
        require(self.parity in (1, -1), f"parity is {self.parity}, not 1 or -1")
        require(abs(self.nu_power) <= 4, f"nu_power is {self.nu_power}, beyond 4")
        require_array("centres", self.centres, (None, 3))
        require_array("length_scales", self.length_scales, (3,))
        require((self.length_scales > 0).all(), "length_scales are not all positive")
        require_array("trend_powers", self.trend_powers, (None, 3), np.int64)
        in_range = (self.trend_powers >= 0) & (self.trend_powers <= MAX_TREND_DEGREE)
        require(in_range.all(), f"trend_powers are not all within 0 to {MAX_TREND_DEGREE}")
        require_array("basis", self.basis, (None, None))
        require_array("trend_weights", self.trend_weights, (len(self.trend_powers), self.rank))
        require_array("kernel_weights", self.kernel_weights, (len(self.centres), self.rank))

    @property
    def rank(self) -> int:
        """The number of principal components."""
        return self.basis.shape[0]

    @property
    def size(self) -> int:
        """The number of outputs."""
        return self.basis.shape[1]

    @cached_property
    def _feature_keys(self) -> tuple[object, object]:
        """Equal for regressions with the same kernel, and for those with the same trend."""
        kernel = self.centres.tobytes(), self.length_scales.tobytes(), self.parity
        return kernel, self.trend_powers.tobytes()

    def __call__(self, parameters: ArrayLike | Features) -> FloatArray:
        """The outputs at one (q, chi1z, chi2z), or one row of outputs for each row of them."""
        at = parameters if isinstance(parameters, Features) else Features(parameters)
        kernel, trend = self._feature_keys
        if kernel not in at.known:
            at.known[kernel] = parity_kernel(
                at.points, self.centres, self.length_scales, self.parity
            )
        if trend not in at.known:
            at.known[trend] = trend_features(at.points, self.trend_powers)
        components = at.known[trend] @ self.trend_weights + at.known[kernel] @ self.kernel_weights
        return (at.nu**self.nu_power * components) @ self.basis

    def separated(self, axes: Sequence[FloatArray]) -> tuple[list[FloatArray], FloatArray]:
        """The components as a sum of terms, each a product of one factor for each coordinate.

        It gives the factors at the points of each axis, by point and term, and the terms' weights.
        """
        centres = np.vstack([self.centres, self.centres * [-1, 1, -1]])
        factors = [
            np.hstack([x[:, None] ** powers, np.exp(-(((x[:, None] - centre) / scale) ** 2) / 2)])
            for x, powers, centre, scale in zip(
                axes, self.trend_powers.T, centres.T, self.length_scales, strict=True
            )
        ]
        q = 10 ** axes[0][:, None]
        factors[0] *= (q / (1 + q) ** 2) ** self.nu_power
        halves = self.kernel_weights / 2
        return factors, np.vstack([self.trend_weights, halves, self.parity * halves])
