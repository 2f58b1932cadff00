"""How far binaries are from a set of simulations, and where one more would help most.

After Prasad, NRHJSur3dq8, "Discussion". Paths are straight in (ln q, chi1z, chi2z), and their
length in the flat mode metric is an angle between waveforms.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BarycentricInterpolator
from scipy.stats import qmc

from nrhj_plugin.analysis.metric import mode_metric
from nrhj_plugin.errors import InputError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.format.domain import Domain
from nrhj_plugin.surrogate.model import Model

# The squared speed along a path is smooth, but the speed nearly has a kink where the path runs
# along the metric's valley. So the square is interpolated, and its root is summed finely.
_NODES = (1 - np.cos(np.linspace(0, np.pi, 7))) / 2
_TO_FINE = BarycentricInterpolator(_NODES, np.eye(len(_NODES)))((np.arange(128) + 0.5) / 128)

# Relabelling the bodies, in (ln q, chi1z, chi2z).
_EXCHANGE = np.array([[-1.0, 0, 0], [0, 0, 1], [0, 1, 0]])


class Gap(NamedTuple):
    """A binary, its path mismatch with the nearest simulation, and that simulation."""

    binary: Binary
    mismatch: float
    nearest: Binary


def path_mismatch(
    model: Model, start: ArrayLike, end: ArrayLike, times: ArrayLike | None = None
) -> float:
    """1 - cos(length of the path) between two (q, chi1z, chi2z), and at most 1.

    The true mismatch is no larger. `times` are those of `mode_metric`.
    """
    chart = _Chart(model, times)
    ends = _binary("start", start, model.domain), _binary("end", end, model.domain)
    return _mismatch(chart.length(*map(chart.point, ends)))


class Coverage:
    """The gaps between `simulations`, which are rows of (q, chi1z, chi2z).

    A simulation also counts with its bodies exchanged. `times` are those of `mode_metric`. A row
    outside the model's domain raises a `DomainError` that names it.
    """

    def __init__(
        self, model: Model, simulations: ArrayLike, times: ArrayLike | None = None
    ) -> None:
        self._chart, self._domain = _Chart(model, times), model.domain
        binaries = _binaries("simulations", simulations, self._domain)
        self._runs = _Runs([self._chart.point(binary) for binary in binaries])

    def gap(self, q: float, chi1z: float, chi2z: float) -> Gap:
        """The simulation with the least path mismatch to a binary."""
        point = self._chart.point(inputs.served_binary(q, chi1z, chi2z, self._domain))
        length, nearest = self._runs.nearest(self._chart, point)
        return Gap(point.binary, _mismatch(length), nearest)

    def distance(self, q: float, chi1z: float, chi2z: float) -> float:
        """The plain distance to the nearest simulation, with the calibrated box as a unit cube."""
        steps = self._runs.positions - _position(
            inputs.served_binary(q, chi1z, chi2z, self._domain)
        )
        return float(np.linalg.norm(steps / _box_sides(self._domain), axis=1).min())

    def next_simulations(self, count: int = 1, candidates: ArrayLike | None = None) -> list[Gap]:
        """The widest gaps among the `candidates`, each found as if those before it had been run.

        By default there are 264 candidates, within the calibrated box and on its faces.
        """
        rows = _spread_over_box(self._domain) if candidates is None else candidates
        binaries = _binaries("candidates", rows, self._domain)
        if not isinstance(count, int | np.integer) or not 1 <= count <= len(binaries):
            raise InputError(
                f"count is {count!r}, but must be a whole number from 1 to the {len(binaries)} "
                "candidates"
            )
        points = [self._chart.point(binary) for binary in binaries]
        gaps = {point: self._runs.nearest(self._chart, point) for point in points}
        chosen = []
        for _ in range(count):
            widest = max(gaps, key=lambda point: gaps[point][0])
            length, nearest = gaps.pop(widest)
            chosen.append(Gap(widest.binary, _mismatch(length), nearest))
            added = _Runs([widest])
            gaps = {point: added.nearest(self._chart, point, gap) for point, gap in gaps.items()}
        return chosen


@dataclass(frozen=True, eq=False)
class _Point:
    """A binary with its position and metric in (ln q, chi1z, chi2z)."""

    binary: Binary
    position: FloatArray
    metric: FloatArray

    def exchanged(self) -> "_Point":
        metric = _EXCHANGE @ self.metric @ _EXCHANGE
        return _Point(self.binary, _EXCHANGE @ self.position, metric)


@dataclass(frozen=True, eq=False)
class _Chart:
    model: Model
    times: ArrayLike | None

    def point(self, binary: Binary) -> _Point:
        stretch = np.array([binary.q, 1, 1])
        metric = mode_metric(self.model, *binary, self.times) * np.outer(stretch, stretch)
        return _Point(binary, _position(binary), metric)

    def length(self, start: _Point, end: _Point) -> float:
        step = end.position - start.position
        between = (self.point(_at(start.position + node * step)) for node in _NODES[1:-1])
        squared_speeds = [step @ point.metric @ step for point in (start, *between, end)]
        return float(np.sqrt(np.maximum(_TO_FINE @ squared_speeds, 0)).mean())


class _Runs:
    """Simulations under both labellings, and the search for the nearest."""

    def __init__(self, points: list[_Point]) -> None:
        self._points = points + [point.exchanged() for point in points]
        self.positions = np.array([point.position for point in self._points])
        self._metrics = np.array([point.metric for point in self._points])

    def nearest(
        self, chart: _Chart, point: _Point, best: tuple[float, Binary] | None = None
    ) -> tuple[float, Binary]:
        """The shortest path's length and its simulation, unless `best` is shorter.

        The speeds at a path's ends are known. Its least length is taken to be that of a speed that
        falls steadily to zero and rises again, which rules out most paths unmeasured.
        """
        steps = self.positions - point.position
        here = np.einsum("ni,ij,nj->n", steps, point.metric, steps).clip(0)
        there = np.einsum("ni,nij,nj->n", steps, self._metrics, steps).clip(0)
        least = (here + there) / (2 * (np.sqrt(here) + np.sqrt(there))).clip(1e-300)
        best = best or (math.inf, point.binary)
        for index in np.argsort(least):
            if least[index] >= best[0]:
                break
            run = self._points[index]
            best = min(best, (chart.length(point, run), run.binary))
        return best


def _mismatch(length: float) -> float:
    return 2 * math.sin(length / 2) ** 2 if length < math.pi / 2 else 1.0


def _position(binary: Binary) -> FloatArray:
    return np.array([math.log(binary.q), binary.chi1z, binary.chi2z])


def _at(position: FloatArray) -> Binary:
    return Binary(math.exp(position[0]), float(position[1]), float(position[2]))


def _box_sides(domain: Domain) -> FloatArray:
    """Of the calibrated box."""
    return np.array([math.log(domain.calibrated_mass_ratio), *[2 * domain.calibrated_spin] * 2])


def _spread_over_box(domain: Domain) -> FloatArray:
    """The corners, and a Sobol sequence in a larger box that is clipped to fill the faces."""
    corners = list(itertools.product((0, 1), repeat=3))
    inside = (1.2 * qmc.Sobol(3, seed=0).random_base2(8) - 0.1).clip(0, 1)
    positions = _box_sides(domain) * (np.vstack([corners, inside]) - [0, 0.5, 0.5])
    return np.array([_at(position) for position in positions])


def _binary(name: str, row: ArrayLike, domain: Domain) -> Binary:
    numbers = inputs.real_array(name, row)
    if len(numbers) != 3:
        raise InputError(f"{name} has {len(numbers)} numbers, but must be (q, chi1z, chi2z)")
    try:
        return inputs.served_binary(numbers[0], numbers[1], numbers[2], domain)
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def _binaries(name: str, rows: ArrayLike, domain: Domain) -> list[Binary]:
    table = np.asarray(rows, dtype=object)
    if table.ndim != 2 or not len(table):
        raise InputError(
            f"{name} has shape {table.shape}, but must be one or more rows of (q, chi1z, chi2z)"
        )
    return [_binary(f"{name}[{index}]", list(row), domain) for index, row in enumerate(table)]
