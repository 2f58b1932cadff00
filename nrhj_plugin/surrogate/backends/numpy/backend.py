"""The NumPy back end. Its gradients come from running the same three stages on Duals."""

from collections.abc import Collection
from typing import Any

import numpy as np

from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.support.dual import Dual, derivative, value_of
from nrhj_plugin.surrogate.backends.contract import PLACEMENT, Placement, Points, Request, Row
from nrhj_plugin.surrogate.backends.numpy.coefficients import coefficients_of
from nrhj_plugin.surrogate.backends.numpy.error_draw import ErrorSizes
from nrhj_plugin.surrogate.backends.numpy.placement import PlacedPlan, reach_of
from nrhj_plugin.surrogate.backends.numpy.planner import make_plan
from nrhj_plugin.surrogate.backends.numpy.samplers import SAMPLERS
from nrhj_plugin.surrogate.backends.plan import Plan
from nrhj_plugin.surrogate.constants import Output, Status
from nrhj_plugin.surrogate.format.error_model import ErrorModel
from nrhj_plugin.surrogate.format.model_data import Surrogate

# Long grids are sampled in blocks, which bounds the temporaries and keeps them in cache.
_BLOCK = 2048


class NumpyPlans:
    """See `Plans`. Only the rows that have samples are kept, by their index."""

    def __init__(self, request: Request, placed: dict[int, PlacedPlan]) -> None:
        self._request, self._placed = request, placed

    def sample(self, points: Points, step: float, lines: np.ndarray) -> None:
        outputs, channels = self._request.outputs, self._request.channels
        delay: Any = Dual(0.0, {"time": 1}) if Output.TIME in outputs else 0.0
        for index, placed in self._placed.items():
            sampler = SAMPLERS[self._request.quantity](placed, delay)
            for start in range(0, len(points), _BLOCK):
                block = points[start : start + _BLOCK]
                if isinstance(block, range):
                    block = np.arange(block.start, block.stop) * step
                samples = sampler(block)
                for k, output in enumerate(outputs, index * len(outputs)):
                    lines[k * channels : (k + 1) * channels, start : start + _BLOCK] = (
                        value_of(samples)
                        if output is Output.VALUE
                        else derivative(samples, output.name.lower())
                    )

    def plan(self) -> Plan:
        return self._placed[0].plan

    def draw(self, error: ErrorModel, normals: FloatArray) -> float:
        placed = self._placed[0]
        placed.plan = ErrorSizes(error, placed.row.binary, placed.plan).draw(normals)
        placed.refer()
        return placed.reference_phase


class NumpyBackend:
    """See `Backend`."""

    name = "numpy"
    rows_at_once = 1

    def __init__(self, surrogate: Surrogate, use_ratios: bool) -> None:
        self._surrogate, self._use_ratios = surrogate, use_ratios

    def plan(self, request: Request, rows: np.ndarray) -> tuple[NumpyPlans, np.ndarray]:
        names = [output.name.lower() for output in request.outputs if output is not Output.VALUE]
        placements, sampled = np.empty(len(rows), PLACEMENT), {}
        for index, row in enumerate(map(Row._make, rows.tolist())):
            reach = reach_of(request, row)
            row = seeded(row, names) if names else row
            coefficients = coefficients_of(self._surrogate, row.binary, self._use_ratios)
            try:
                plan = make_plan(self._surrogate, row.binary, coefficients, reach)
            except np.linalg.LinAlgError:
                placements[index] = Placement(Status.TIME_STANDS_STILL)
                continue
            placed = PlacedPlan(request, row, plan)
            placements[index] = placed.placement
            if placed.placement.status <= Status.LATE_START:
                sampled[index] = placed
        return NumpyPlans(request, sampled), placements


def seeded(row: Row, parameters: Collection[str]) -> Row:
    """The same row, carrying its derivatives by some of the caller's parameters."""

    def dual(value: Any, **by: Any) -> Any:
        return Dual(value, {name: rate for name, rate in by.items() if name in parameters})

    # Only the ratio of the two masses counts: their sum acts through the units.
    growth = dual(1.0, total_mass=1 / (row.mass1 + row.mass2))
    return row._replace(
        mass1=dual(row.mass1, q=row.mass2),
        chi1z=dual(row.chi1z, chi1z=1),
        chi2z=dual(row.chi2z, chi2z=1),
        time_unit=row.time_unit * growth,
        amplitude=row.amplitude * growth * dual(1.0, distance=-1 / row.distance),
        inclination=dual(row.inclination, inclination=1),
        phi_ref=dual(row.phi_ref, phi_ref=1),
    )
