"""How far numerical relativity may lie from a waveform: see docs/error-envelope.md."""

from dataclasses import dataclass

import numpy as np

from nrhj_plugin.physics.modes import MODE_M, MODES, Mode
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.backends.numpy.error_draw import ErrorSizes
from nrhj_plugin.surrogate.format.error_model import (
    AMPLITUDE,
    PHASE,
    RATIOS,
)

_BLOCK = 8192


@dataclass(frozen=True, eq=False)
class ErrorEnvelope:
    """One-sigma errors at `times`, after the best time shift and rotation over the native span.

    `modes` holds the rms of |h_lm(NR) - h_lm|, in the units of the mode. `clock` is the error of
    the time at which the orbit reaches its phase. Nine binaries in ten should have a flat
    seven-mode mismatch with NR, over the native span, under `mismatch_90`.
    """

    times: FloatArray
    modes: dict[Mode, FloatArray]
    clock: FloatArray
    mismatch_90: float


class WaveformError(ErrorSizes):
    """The bands that those sizes give. Times are in M."""

    def envelope(self, times: FloatArray, indices: list[int]) -> ErrorEnvelope:
        """The envelope of the modes with the given indices into MODES."""
        plan = self._plan
        bands, clock = np.empty((len(indices), len(times))), np.empty(len(times))
        for start in range(0, len(times), _BLOCK):
            block = slice(start, start + _BLOCK)
            at = np.clip(times[block], *plan.breaks[[0, -1]])
            sizes = self.sizes(at)
            phase = np.hypot(sizes[PHASE], self.extension(at))
            amplitudes = np.abs(plan.amplitudes_at(at)) * (times[block] < plan.breaks[-1])
            # The mean of |exp(i m error) - 1|^2, which levels off once the phase is lost.
            dephasing = -2 * np.expm1(-((MODE_M[:, None] * phase) ** 2) / 2)
            variances = amplitudes**2 * (sizes[AMPLITUDE] ** 2 + dephasing)
            variances[1:] += (amplitudes[0] * sizes[RATIOS]) ** 2
            bands[:, block] = np.sqrt(variances[indices])
            clock[block] = phase / np.abs(plan.omega_at(at))
        modes = {MODES[index]: band for index, band in zip(indices, bands, strict=True)}
        return ErrorEnvelope(times, modes, clock, self._model.mismatch_90(self._binary))

    def orbit_errors(self, times: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """One-sigma errors of the orbital phase, its frequency and the relative amplitude."""
        phase, omega, amplitude = np.empty((3, len(times)))
        for start in range(0, len(times), _BLOCK):
            block = slice(start, start + _BLOCK)
            at = times[block]
            step = 1e-4 * np.hypot(at, 10)
            before, after = (self._phase_terms(t, self.sizes(t)) for t in (at - step, at + step))
            phase[block] = np.linalg.norm(after + before, axis=0) / 2
            omega[block] = np.linalg.norm(after - before, axis=0) / (2 * step)
            amplitude[block] = self.sizes(at)[AMPLITUDE]
        return phase, omega, amplitude
