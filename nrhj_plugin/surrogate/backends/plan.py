"""The plan: one binary's waveform as piecewise polynomials in time.

A plan knows nothing of the grid that it will be sampled on, which is why a sample's value does not
depend on the other samples. kokkos/nrhj/plan/plan.hpp is the same structure in C++.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import polynomial

from nrhj_plugin.support.arrays import ComplexArray, FloatArray, IntArray
from nrhj_plugin.support.dual import linear, value_of
from nrhj_plugin.surrogate.constants import DEGREE
from nrhj_plugin.surrogate.format.elements import nodes_between, powers_of

_JOINT_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Plan:
    """r h_lm / M = amplitudes[lm](t) exp(-i m phase(t)), and zero after the last break.

    Piece p spans breaks[p] to breaks[p + 1], mapped to x in [-1, 1]. `phase[p, k]` and
    `amplitudes[p, k, mode]` multiply x^k. Up to the end of the inspiral blend, `phase` is the
    orbital phase; after it, it is a carrier that rises steadily. Pieces before `native_start` are
    the extension.
    """

    breaks: FloatArray
    phase: FloatArray
    amplitudes: ComplexArray
    native_start: float

    @classmethod
    def through(cls, nodes: "Nodes", native_start: float) -> "Plan":
        """The plan that passes through the nodes."""
        first, last = nodes.times[:, :1], nodes.times[:, -1:]
        x = (nodes.times - (first + last) / 2) / ((last - first) / 2)
        # The phase can be large, so its value at the start of a piece stays out of the solve.
        gained = nodes.phase - nodes.phase[:, :1]
        amplitudes = np.moveaxis(nodes.amplitudes, 0, -1).copy().view(float)
        values = np.concatenate([gained[..., None], amplitudes], axis=-1)
        coefficients = np.linalg.solve(powers_of(x, DEGREE + 1), values)
        coefficients[:, 0, 0] += nodes.phase[:, 0]
        return cls(
            np.append(first, last[-1]),
            coefficients[..., 0].copy(),
            coefficients[..., 1:].copy().view(complex),
            native_start,
        )

    @property
    def runs_forwards(self) -> bool:
        """False where a model is asked for a binary far from all that it was trained on."""
        return np.count_nonzero(self.breaks[:-1] < self.breaks[1:]) == len(self.phase)

    @property
    def has_dominant_mode(self) -> bool:
        """Whether the (2,2) mode is finite, and is not zero before the peak."""
        sizes = np.abs(self.amplitudes[:, 0, 0])
        return bool((((sizes > 0) | (self.breaks[:-1] > 0)) & np.isfinite(sizes)).all())

    def values(self) -> "Plan":
        """The plan without any derivatives that it carries."""
        return Plan(*map(value_of, (self.breaks, self.phase, self.amplitudes, self.native_start)))

    def nodes(self) -> "Nodes":
        """The plan's values at the Lobatto nodes of each piece: the inverse of `through`."""
        times = nodes_between(self.breaks, DEGREE)
        pieces = np.arange(len(times))[:, None]
        return Nodes(times, self.phase_at(times, 0, pieces), self.amplitudes_at(times, 0, pieces))

    def pieces_at(self, times: FloatArray) -> IntArray:
        """The piece that each time lies in; the first and last stand for all times beyond them."""
        return np.searchsorted(self.breaks[1:-1], times, side="right")

    def phase_at(
        self, times: FloatArray, derivative: int = 0, pieces: IntArray | None = None
    ) -> FloatArray:
        """The phase, or a time derivative of it."""
        return self._evaluate(self.phase.T, times, derivative, pieces)

    def omega_at(self, times: FloatArray) -> FloatArray:
        """The orbital frequency, which steps by about 1e-6 of itself between pieces.

        One joint is at a round time, the blend's start, but only to rounding. So that the back
        ends agree there, a time that close to a joint takes the later piece.
        """
        return self.phase_at(times, 1, self.pieces_at(times + _JOINT_ROUNDING))

    def amplitudes_at(
        self, times: FloatArray, derivative: int = 0, pieces: IntArray | None = None
    ) -> ComplexArray:
        """The seven amplitudes along a new first axis, or a time derivative of them."""
        return self._evaluate(self.amplitudes.transpose(1, 2, 0), times, derivative, pieces)

    def _evaluate(
        self, by_power: np.ndarray, times: FloatArray, derivative: int, pieces: IntArray | None
    ) -> np.ndarray:
        pieces = self.pieces_at(times) if pieces is None else pieces
        first, last = self.breaks[pieces], self.breaks[pieces + 1]
        half_width = (last - first) / 2
        x = (times - (first + last) / 2) / half_width
        value = np.zeros(())
        for coefficient in linear(partial(polynomial.polyder, m=derivative), by_power)[::-1]:
            value = value * x + coefficient[..., pieces]
        return value / half_width**derivative


@dataclass(frozen=True, eq=False)
class Nodes:
    """Values at DEGREE + 1 rising times in each piece: [piece, node], and [mode, piece, node]."""

    times: FloatArray
    phase: FloatArray
    amplitudes: ComplexArray

    @classmethod
    def joined(cls, parts: Sequence["Nodes"]) -> "Nodes":
        """The parts end to end."""
        return cls(
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.phase for part in parts]),
            np.concatenate([part.amplitudes for part in parts], axis=1),
        )
