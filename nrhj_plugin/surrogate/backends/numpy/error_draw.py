"""The sizes of one binary's error, and a smooth draw from it: see docs/error-envelope.md."""

import numpy as np

from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODE_M, MODES
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.backends.plan import Nodes, Plan
from nrhj_plugin.surrogate.constants import (
    AMPLITUDE_DRAW_KNOTS,
    ASYMMETRY_SCALE,
    LARGEST_AMPLITUDE_DRAW,
    LARGEST_PHASE_DRAW,
    PHASE_DRAW_KNOTS,
    PHASE_DRAW_TIME,
)
from nrhj_plugin.surrogate.format.error_model import (
    AMPLITUDE,
    CHANNEL_COUNT,
    PHASE,
    RATIOS,
    SIZE_BASIS,
    ErrorModel,
)
from nrhj_plugin.surrogate.format.time_basis import TimeBasis

_PHASE_DRAWS, _AMPLITUDE_DRAWS = TimeBasis(*PHASE_DRAW_KNOTS), TimeBasis(*AMPLITUDE_DRAW_KNOTS)
_DRAW_SPLITS = np.cumsum([_PHASE_DRAWS.count + 1, _AMPLITUDE_DRAWS.count])
DRAW_SIZE = int(_DRAW_SPLITS[-1]) + 2 * (len(MODES) - 1)


def symmetry_factors(binary: Binary) -> FloatArray:
    """What each channel's size is multiplied by: odd m has no error at equal mass and spin."""
    asymmetry = np.hypot(binary.delta, (binary.chi1z - binary.chi2z) / 4)
    odd = np.append(False, MODE_M % 2 == 1)
    return np.where(odd, asymmetry / np.hypot(asymmetry, ASYMMETRY_SCALE), 1.0)


def extension_growth(times: FloatArray, native_start: float) -> FloatArray:
    """How the phase error of the extension grows, from 0 at the native start to 1 long before.

    A wrong term of relative order v^9 in dPhi/dv gives 1 - 4 u^3 + 3 u^4 at fixed time, with
    u = (native_start / t)^(1/8). This follows it, but has no kink at the seam.
    """
    return np.exp(-3 / np.log(np.maximum(times / native_start, 1.001)))


class ErrorSizes:
    """The error of one binary's plan. Times are in M."""

    def __init__(self, model: ErrorModel, binary: Binary, plan: Plan) -> None:
        self._model, self._binary, self._plan = model, binary, plan
        self._log_sizes = model.log_sizes(binary).reshape(CHANNEL_COUNT, -1)
        self._factors = symmetry_factors(binary)[:, None]
        self._extension_error = np.exp(model.log_extension_error(binary)[0])

    def draw(self, normals: FloatArray) -> Plan:
        """One draw from the error, given DRAW_SIZE independent standard normal numbers."""
        for_phase, for_amplitude, for_ratios = np.split(normals, _DRAW_SPLITS)
        nodes = self._plan.nodes()
        times = nodes.times.ravel()
        sizes = self.sizes(times)

        terms = self._phase_terms(times, sizes)
        largest = LARGEST_PHASE_DRAW * np.hypot(1, times / PHASE_DRAW_TIME) ** (5 / 8)
        phase = for_phase @ terms / np.sqrt(1 + (terms**2).sum(axis=0) / largest**2)
        size = sizes[AMPLITUDE] / np.hypot(1, sizes[AMPLITUDE] / LARGEST_AMPLITUDE_DRAW)
        gain = np.exp(size * (for_amplitude @ np.sqrt(_AMPLITUDE_DRAWS.shares(times))))
        amplitudes = nodes.amplitudes.reshape(len(MODES), -1) * gain
        ratios = (for_ratios[::2] + 1j * for_ratios[1::2])[:, None] * sizes[RATIOS] / np.sqrt(2)
        amplitudes[1:] += ratios * np.abs(amplitudes[0])
        drawn = Nodes(
            nodes.times,
            nodes.phase + phase.reshape(nodes.phase.shape),
            amplitudes.reshape(nodes.amplitudes.shape),
        )
        return Plan.through(drawn, self._plan.native_start)

    def sizes(self, times: FloatArray) -> FloatArray:
        """The rms error of each channel, without the extension's."""
        return self._factors * np.exp(self._log_sizes @ SIZE_BASIS.shares(times))

    def extension(self, times: FloatArray) -> FloatArray:
        """What the extension adds to the phase error, in quadrature."""
        return self._extension_error * extension_growth(times, self._plan.native_start)

    def _phase_terms(self, times: FloatArray, sizes: FloatArray) -> FloatArray:
        """Independent one-sigma changes of the phase, one a row."""
        native = sizes[PHASE] * np.sqrt(_PHASE_DRAWS.shares(times))
        return np.vstack([native, self.extension(times)])
