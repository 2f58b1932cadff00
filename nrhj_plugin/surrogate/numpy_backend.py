"""The NumPy back end: complete, and the reference for the Kokkos one."""

import bisect
import cmath
from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from nrhj_plugin.arrays import ComplexArray, FloatArray, IntArray
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.harmonics import polarization_weights
from nrhj_plugin.physics.modes import MODE_M
from nrhj_plugin.surrogate.backend import RowStatus
from nrhj_plugin.surrogate.extension import extension_nodes
from nrhj_plugin.surrogate.fourier import FFT_START, ModeTransforms
from nrhj_plugin.surrogate.inspiral import Inspiral
from nrhj_plugin.surrogate.merger import attach_merger
from nrhj_plugin.surrogate.model_data import Surrogate
from nrhj_plugin.surrogate.plan import Nodes, Plan
from nrhj_plugin.surrogate.sampling import sample_modes
from nrhj_plugin.surrogate.timeline import ROUNDING, least_above_zero

# Long grids are sampled in blocks, which bounds the temporaries and keeps them in cache.
_BLOCK = 2048


class NumpyBackend:
    """See `Backend`."""

    name = "numpy"

    def __init__(self, surrogate: Surrogate, use_ratios: bool) -> None:
        self._surrogate, self._use_ratios = surrogate, use_ratios

    def plan(self, binary: Binary, earliest_time: float, lowest_frequency: float) -> Plan:
        inspiral = Inspiral(self._surrogate, binary, self._use_ratios)
        nodes = attach_merger(self._surrogate, binary, inspiral.nodes())
        native_start = float(nodes.times[0, 0])
        native_frequency = 2 / inspiral.clock(np.array(inspiral.start_phase), 1)
        if earliest_time < native_start or lowest_frequency < native_frequency:
            nodes = Nodes.joined([extension_nodes(inspiral, nodes), nodes])
        return Plan.through(nodes, native_start)

    def frequency_at(self, plan: Plan, time: float) -> float:
        return _Piece(plan, int(plan.pieces_at(np.array(time)))).frequency(time)

    def time_at_frequency(self, plan: Plan, frequency: float) -> float:
        def at_start_of(index: int) -> float:
            return _Piece(plan, index).frequency(plan.breaks[index])

        before_peak = range(int(plan.pieces_at(np.zeros(()))))
        piece = _Piece(plan, max(bisect.bisect(before_peak, frequency, key=at_start_of) - 1, 0))
        if frequency <= piece.frequency(piece.start):
            return piece.start
        if frequency >= piece.frequency(piece.end):
            return piece.end
        return brentq(lambda t: piece.frequency(t) - frequency, piece.start, piece.end, xtol=1e-12)

    def orbital_phase_at(self, plan: Plan, time: float) -> float:
        return _Piece(plan, int(plan.pieces_at(np.array(time)))).orbital_phase(time)

    def modes(
        self, plan: Plan, times: FloatArray, time_unit: float, indices: IntArray, rotation: float
    ) -> ComplexArray:
        modes = np.empty((len(indices), len(times)), dtype=complex)
        for block in _blocks(len(times)):
            modes[:, block] = sample_modes(plan, times[block] / time_unit, indices, rotation)
        return modes

    def polarizations(
        self,
        plan: Plan,
        first: int,
        count: int,
        step: float,
        time_unit: float,
        projection: tuple[float, float, FloatArray],
    ) -> FloatArray:
        strain = np.empty((2, count))
        for block in _blocks(count):
            times = (first + np.arange(*block.indices(count))) * step / time_unit
            strain[:, block] = _project(plan, times, projection)
        return strain

    def spectrum(
        self,
        plan: Plan,
        frequencies: FloatArray,
        band: tuple[float, float],
        time_unit: float,
        taper_frequency: float,
        projection: tuple[float, float, FloatArray],
    ) -> ComplexArray:
        inclination, rotation, factors = projection
        weights = time_unit * polarization_weights(inclination) * factors
        transforms = ModeTransforms(plan, weights, np.exp(1j * MODE_M * rotation), taper_frequency)
        strain = np.zeros((2, len(frequencies)), dtype=complex)
        for block in _blocks(len(frequencies)):
            part = frequencies[block]
            inside = (part >= band[0]) & (part <= band[1])
            strain[:, block][:, inside] = transforms(2 * np.pi * time_unit * part[inside])
        return strain

    def batch(
        self,
        rows: FloatArray,
        points: FloatArray,
        extends: bool,
        band: tuple[float, float],
        out: np.ndarray,
    ) -> np.ndarray:
        pairs = zip(rows, out, strict=True)
        return np.array([self._row(row, points, extends, band, strain) for row, strain in pairs])

    def _row(
        self,
        row: FloatArray,
        points: FloatArray,
        extends: bool,
        band: tuple[float, float],
        out: np.ndarray,
    ) -> RowStatus:
        time_unit, inclination, azimuth, start, reference = row[3:8]
        in_time, lowest = np.isrealobj(out), least_above_zero(start, reference)
        plan = self.plan(Binary(*row[:3]), 0.0 if in_time else FFT_START, lowest)
        if not plan.runs_forwards:
            return RowStatus.UNSERVED
        first = self.frequency_at(plan, plan.breaks[0] if extends else plan.native_start)
        start_time, reference_time = (
            self.time_at_frequency(plan, frequency) if frequency else plan.native_start
            for frequency in (start, reference)
        )
        if lowest < ROUNDING * first or (in_time and start_time >= 0):
            return RowStatus.UNSERVED
        projection = inclination, self.orbital_phase_at(plan, reference_time) + azimuth, row[8:]
        if in_time:
            for block in _blocks(len(points)):
                times = points[block] / time_unit
                out[:, block] = _project(
                    plan, np.where(times < start_time, np.inf, times), projection
                )
        else:
            taper = 0.0 if extends and start else self.frequency_at(plan, plan.native_start)
            out[:] = self.spectrum(plan, points, band, time_unit, taper, projection)
        return RowStatus.SERVED if reference_time < 0 else RowStatus.LATE_REFERENCE


def _project(
    plan: Plan, times: FloatArray, projection: tuple[float, float, FloatArray]
) -> tuple[FloatArray, FloatArray]:
    inclination, rotation, factors = projection
    indices = np.flatnonzero(factors)
    plus, cross = (polarization_weights(inclination) * factors)[:, indices, None]
    modes = sample_modes(plan, times, indices, rotation)
    # The built-in sum adds the modes in one order, whatever the number of times.
    zero = np.zeros(len(times))
    return sum(plus * modes.real, zero), sum(cross * modes.imag, zero)


def _blocks(count: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))


class _Piece:
    """The (2,2) mode on one piece of a plan."""

    def __init__(self, plan: Plan, index: int) -> None:
        self.start, self.end = plan.breaks[index : index + 2].tolist()
        self._phase, self._amplitude = plan.phase[index], plan.amplitudes[index, :, 0]

    def _powers(self, time: float) -> FloatArray:
        x = (time - (self.start + self.end) / 2) / ((self.end - self.start) / 2)
        return x ** np.arange(len(self._phase))

    def frequency(self, time: float) -> float:
        powers = self._powers(time)
        slopes = powers[:-1] * np.arange(1, len(powers)) * 2 / (self.end - self.start)
        turning = (slopes @ self._amplitude[1:]) / (powers @ self._amplitude)
        return float(2 * slopes @ self._phase[1:] - turning.imag)

    def orbital_phase(self, time: float) -> float:
        powers = self._powers(time)
        return float(powers @ self._phase - cmath.phase(powers @ self._amplitude) / 2)
