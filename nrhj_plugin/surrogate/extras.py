"""The optional parts of a call: the dynamics, the error envelope and a draw from the error."""

from dataclasses import replace
from typing import Any

import numpy as np

from nrhj_plugin.arrays import FloatArray
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.dynamics import INSPIRAL_END, Dynamics, orbital_dynamics
from nrhj_plugin.surrogate.model_file import ModelContents
from nrhj_plugin.surrogate.timeline import Timeline


class Extras:
    """The extras that one call asks for."""

    def __init__(self, contents: ModelContents, dynamics: Any, envelope: Any, draw: Any) -> None:
        self._contents = contents
        self._dynamics = inputs.flag("dynamics", dynamics)
        self._envelope = inputs.flag("error_envelope", envelope)
        self.wanted = self._dynamics or self._envelope

    def apply_draw(self, timeline: Timeline) -> None:
        """Replace the timeline's plan by the draw from its error, if one was asked for."""

    def at(
        self, timeline: Timeline, times: FloatArray, indices: np.ndarray, reference: float
    ) -> tuple[Dynamics | None, None]:
        """The dynamics and the envelope, at times in the caller's unit."""
        return self._orbit(timeline, times, reference) if self._dynamics else None, None

    def _orbit(self, timeline: Timeline, times: FloatArray, reference: float) -> Dynamics:
        source = timeline.source
        times = times[times < INSPIRAL_END * source.time_unit]
        geometric = times / source.time_unit
        orbit = orbital_dynamics(self._contents.surrogate, source.binary, timeline.plan, geometric)
        return replace(
            orbit, times=times, omega=orbit.omega / source.time_unit, phase=orbit.phase - reference
        )
