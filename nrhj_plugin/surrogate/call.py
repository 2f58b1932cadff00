"""One call for one binary: its samples, and the extras that it asks for."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from nrhj_plugin.errors import DomainError, InputError
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.backends.contract import INTRINSIC, PARAMETERS, Points, Request, Row
from nrhj_plugin.surrogate.backends.numpy.error_draw import DRAW_SIZE
from nrhj_plugin.surrogate.backends.plan import Plan
from nrhj_plugin.surrogate.evaluator import Evaluator, sample
from nrhj_plugin.surrogate.extras.dynamics import INSPIRAL_END, Dynamics, orbital_dynamics
from nrhj_plugin.surrogate.extras.envelope import ErrorEnvelope, WaveformError
from nrhj_plugin.surrogate.results import ModeDict, Modes, TimeGrid

_Derivative = TypeVar("_Derivative")


class Call:
    """A row that has been planned, with any draw from the error applied."""

    def __init__(
        self,
        evaluator: Evaluator,
        request: Request,
        row: Row,
        dynamics: Any,
        error_envelope: Any,
        error_draw: Any,
        gradients: Any,
    ) -> None:
        self._evaluator, self._request, self._row = evaluator, request, row
        self._dynamics = inputs.flag("dynamics", dynamics)
        self._envelope = inputs.flag("error_envelope", error_envelope)
        self.has_extras = self._dynamics or self._envelope
        offered = INTRINSIC if request.by_mode else PARAMETERS
        self._by = inputs.gradients_option(gradients, offered)
        normals = None if error_draw is None else inputs.standard_normals(error_draw, DRAW_SIZE)
        if self._by and normals is not None:
            raise InputError("gradients are those of the model itself, so error_draw must be None")

        self._plans, self.placement = evaluator.plan(request, row)
        if normals is not None:
            reference_phase = self._plans.draw(evaluator.contents.error, normals)
            self.placement = self.placement._replace(reference_phase=reference_phase)

    @property
    def max_points(self) -> int:
        """How many points keep the result to about 2 GB."""
        if self._request.in_frequency:
            return inputs.MAX_STRAIN_SAMPLES // (self._request.channels * (1 + len(self._by)))
        if self._request.by_mode:
            return inputs.MAX_MODE_SAMPLES // (4 if self._by else 1)
        most = inputs.MAX_MODE_SAMPLES if self.has_extras else inputs.MAX_STRAIN_SAMPLES
        return most // (1 + len(self._by))

    def grid(self, delta_t: float) -> TimeGrid:
        """The multiples of `delta_t` from the start of the signal to its end."""
        unit, start = self._row.time_unit, self.placement.start
        first = math.ceil(start / (delta_t / unit))
        if first * delta_t / unit < start:  # By rounding, and that sample would be zero.
            first += 1
        count = math.floor(self.placement.end / (delta_t / unit)) - first + 1
        if count > self.max_points:
            advice = (
                f"raise f_min ({self._row.f_min:g} Hz) or delta_t ({delta_t:g} s), or use the "
                "frequency domain"
                if self._request.referenced
                else "give the times"
            )
            raise DomainError(
                f"the waveform would have {count:.3g} samples, above the limit of "
                f"{self.max_points:.3g}: {advice}"
            )
        return TimeGrid(range(first, first + count), delta_t)

    def samples(self, points: Points, step: float = 0.0) -> np.ndarray:
        """A line for each polarisation or mode."""
        if len(points) > self.max_points:
            name = "frequencies" if self._request.in_frequency else "times"
            raise InputError(
                f"{name} has {len(points)} entries, above the limit of {self.max_points}: split it"
            )
        lines: np.ndarray = np.empty((self._request.channels, len(points)), self._request.dtype)
        return sample(self._plans, points, step, lines)

    def gradients(
        self, kind: Callable[[np.ndarray], _Derivative], points: Points, step: float = 0.0
    ) -> dict[str, _Derivative] | None:
        """The derivatives that were asked for, each made into a `kind` from its lines.

        They have a plan of their own, so that asking for them changes no bit of the samples.
        """
        if not self._by:
            return None
        request = self._request._replace(outputs=self._by)
        if len(points) and not request.in_frequency:
            # The rounding of that plan must not cut the first sample.
            first = (points[0] * step if step else points[0]) / self._row.time_unit
            request = request._replace(earliest_time=min(request.earliest_time, first))
        lines: np.ndarray = np.empty((len(self._by) * request.channels, len(points)), request.dtype)
        sample(self._evaluator.plan(request, self._row)[0], points, step, lines)
        parts = np.split(lines, len(self._by))
        return {by.name.lower(): kind(part) for by, part in zip(self._by, parts, strict=True)}

    def modes(self, times: FloatArray) -> Modes:
        """The whole result of a request for modes in time."""
        by_mode = partial(ModeDict.of, self._request.modes)
        values = by_mode(self.samples(times))
        return Modes(times, values, *self.extras(times), self.gradients(by_mode, times))

    def extras(
        self, times: FloatArray | None = None
    ) -> tuple[Dynamics | None, ErrorEnvelope | None]:
        """The dynamics and the envelope, in the caller's units; by default at the plan's nodes."""
        if not self.has_extras:
            return None, None
        if times is None:
            nodes = np.unique(self._plan.nodes().times)
            times = nodes[nodes >= self.placement.start] * self._row.time_unit
        error = None
        if self._envelope:
            error = WaveformError(self._evaluator.contents.error, self._row.binary, self._plan)
        return (
            self._orbit(times, error) if self._dynamics else None,
            self._bands(times, error) if error else None,
        )

    @cached_property
    def _plan(self) -> Plan:
        return self._plans.plan()

    def _orbit(self, times: FloatArray, error: WaveformError | None) -> Dynamics:
        unit, surrogate = self._row.time_unit, self._evaluator.contents.surrogate
        times = times[times < INSPIRAL_END * unit]
        orbit = orbital_dynamics(surrogate, self._row.binary, self._plan, times / unit, error)
        bands = orbit.error and replace(orbit.error, omega=orbit.error.omega / unit)
        phase = orbit.phase - self.placement.reference_phase
        return replace(orbit, times=times, omega=orbit.omega / unit, phase=phase, error=bands)

    def _bands(self, times: FloatArray, error: WaveformError) -> ErrorEnvelope:
        unit = self._row.time_unit
        envelope = error.envelope(times / unit, list(self._request.modes))
        for band in envelope.modes.values():
            band *= self._row.amplitude
        return replace(envelope, times=times, clock=envelope.clock * unit)
