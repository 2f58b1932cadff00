"""The fits as they are evaluated: as B-splines over their three coordinates.

A Gaussian process reads the weights of all its centres for every binary, in sums that cancel by a
factor of a million. A spline reads only the knots around the binary, and nothing cancels. Both a
kernel and a monomial are products of one factor for each coordinate, so each factor is fitted
alone, and the splines of a whole model are made as it loads.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.support.dual import change, value_of
from nrhj_plugin.surrogate.constants import AMPLITUDE_DEGREE, PHASING_DEGREE
from nrhj_plugin.surrogate.format.checks import require
from nrhj_plugin.surrogate.format.elements import lobatto_nodes
from nrhj_plugin.surrogate.format.model_data import Surrogate
from nrhj_plugin.surrogate.format.regression import Features, Regression


class _Resolution(NamedTuple):
    """A spline's steps are these `shares` of the shortest length scales among its fits."""

    degree: int
    shares: tuple[float, float, float]
    precision: type


# An error in the clock adds up over the orbits, and one in an amplitude does not. Rounding a stored
# value leaves a spline as smooth as it was, for its sums are always in double precision.
_PHASING = _Resolution(PHASING_DEGREE, (0.25, 0.27, 0.17), np.float64)
_AMPLITUDES = _Resolution(AMPLITUDE_DEGREE, (0.3, 0.32, 0.2), np.float32)
# Longer length scales would leave too few knots for the trend.
_LONGEST_SCALES = (0.25, 0.25, 0.8)
_MAX_VALUES = 2**26


def knot_weights(offset: Any, degree: int) -> Any:
    """The B-splines that are not zero at this share of a step past a knot, along a new last axis.

    The recurrence is that of de Boor 1972, J. Approx. Theory 6, 50, for equal steps.
    """
    weights = [1.0]
    for order in range(1, degree + 1):
        padded = [0.0, *weights, 0.0]
        weights = [
            ((offset + order - k) * padded[k] + (k + 1 - offset) * padded[k + 1]) / order
            for k in range(order + 1)
        ]
    return np.stack(weights, axis=-1)


@dataclass(frozen=True, eq=False)
class Spline:
    """Many functions, on the last axis of `values`. The first cell has its corner at `starts`."""

    degree: int
    starts: FloatArray
    steps: FloatArray
    values: FloatArray

    def __call__(self, point: FloatArray) -> FloatArray:
        """The functions at one point."""
        position = (point - self.starts) / self.steps
        last = np.subtract(self.values.shape[:3], self.degree + 1)
        cell = value_of(position).astype(int).clip(0, last)
        near = self.values[tuple(slice(first, first + self.degree + 1) for first in cell)]
        for weights in knot_weights(position - cell, self.degree):
            near = weights @ near.reshape(self.degree + 1, -1)
        return near


@dataclass(frozen=True, eq=False)
class Tabulated:
    """What stands for a `Regression`. Its components are a spline's functions, from `first` on."""

    spline: Spline
    first: int
    parity: int
    basis: FloatArray

    rank = property(lambda self: self.basis.shape[0])
    size = property(lambda self: self.basis.shape[1])

    def __call__(self, at: Features) -> FloatArray:
        """The outputs at one binary."""
        if self.spline not in at.known:
            at.known[self.spline] = self.spline(at.points)
        outputs = at.known[self.spline][self.first : self.first + self.rank] @ self.basis
        # At equal mass and spin an odd function is zero, and not just to within rounding.
        symmetric = not value_of(at.points)[::2].any()
        return change(outputs) if symmetric and self.parity < 0 else outputs


def tabulate(surrogate: Surrogate, max_mass_ratio: float) -> Surrogate:
    """The same surrogate with splines for all that a waveform needs, for q of 1 or more."""
    action, remnant = surrogate.action, surrogate.remnant
    segments = {name: getattr(surrogate, name) for name in ("inspiral", "plunge", "ringdown")}
    phasing = [surrogate.clock, action.extension_terms, *remnant.radiated_energy, *remnant.spin]
    amplitudes = [action.x, action.ratio_logits, *action.ratios]
    amplitudes += [mode for segment in segments.values() for mode in segment.modes]
    reach = np.array([math.log10(max_mass_ratio), 1, 1])
    new = _tabulated(phasing, _PHASING, reach) | _tabulated(amplitudes, _AMPLITUDES, reach)

    def swapped(part: Any, *names: str) -> Any:
        fits = {name: getattr(part, name) for name in names}
        return replace(
            part,
            **{
                name: tuple(map(new.get, fit)) if isinstance(fit, tuple) else new[fit]
                for name, fit in fits.items()
            },
        )

    return replace(
        swapped(surrogate, "clock"),
        action=swapped(action, "x", "ratio_logits", "ratios", "extension_terms"),
        remnant=swapped(remnant, "radiated_energy", "spin"),
        **{name: swapped(segment, "modes") for name, segment in segments.items()},
    )


def _tabulated(
    fits: Sequence[Regression], resolution: _Resolution, reach: FloatArray
) -> dict[Regression, Tabulated]:
    """The fits on one spline, whose coordinates run out to `reach`."""
    degree = resolution.degree
    scales = np.minimum(np.min([fit.length_scales for fit in fits], axis=0), _LONGEST_SCALES)
    halves = np.ceil(reach / (scales * resolution.shares))
    firsts = np.cumsum([0, *(fit.rank for fit in fits)]).tolist()
    require(
        np.prod(halves * [1, 2, 2] + degree) * firsts[-1] <= _MAX_VALUES and halves.max() <= 200,
        f"the model's length scales of {scales} need splines of over {_MAX_VALUES} numbers",
    )
    points, solvers = zip(*(_least_squares(int(half), degree) for half in halves), strict=True)
    axes = [end * unit for end, unit in zip(reach, points, strict=True)]
    # Both sides of equal mass are fitted, and one is kept.
    solvers = (solvers[0][int(halves[0]) :], *solvers[1:])

    values: FloatArray = np.empty((*map(len, solvers), firsts[-1]), resolution.precision)
    spline, tabulated = Spline(degree, reach * [0, -1, -1], reach / halves, values), {}
    for fit, first in zip(fits, firsts, strict=False):
        factors, weights = fit.separated(axes)
        u, s, a = map(np.matmul, solvers, factors)
        own = np.tensordot(u[:, None] * s, a.T[..., None] * weights[:, None], 1)
        # The knots around equal mass mirror each other, and rounding must not undo that.
        own[:degree] = (own[:degree] + fit.parity * own[degree - 1 :: -1, :, ::-1]) / 2
        values[..., first : first + fit.rank] = own
        tabulated[fit] = Tabulated(spline, first, fit.parity, fit.basis)
    return tabulated


def _least_squares(cells: int, degree: int) -> tuple[FloatArray, np.ndarray]:
    """Points from -1 to 1, and the matrix from values there to a spline with `cells` each side."""
    # They crowd towards the ends, where the error would otherwise be largest.
    points = lobatto_nodes(8 * cells)
    position = (points + 1) * cells
    first = position.astype(int).clip(0, 2 * cells - 1)
    design, columns = np.zeros((len(points), 2 * cells + degree)), np.arange(degree + 1)
    np.put_along_axis(design, first[:, None] + columns, knot_weights(position - first, degree), 1)
    return points, np.linalg.pinv(design)
