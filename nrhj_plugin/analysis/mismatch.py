"""The flat mismatch between two sets of modes."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from nrhj_plugin.arrays import ComplexArray, FloatArray

_SHIFT_SCAN_STEP = 2.0
_ROTATIONS = np.linspace(0, 2 * np.pi, 128, endpoint=False)


def flat_mismatch(
    times: FloatArray,
    reference: ComplexArray,
    candidate: Callable[[FloatArray], ComplexArray],
    azimuthal_numbers: Sequence[int] | np.ndarray,
    max_shift: float = 20.0,
) -> float:
    """One minus the overlap, maximised over a time shift and one orbital rotation.

    This is the measure of Prasad, NRHJSur3dq8, "Held-out accuracy", except that no overall phase
    is free. `reference` holds one mode a row at `times`; `candidate(times)` gives the same modes
    at any times up to `max_shift` beyond them; `azimuthal_numbers` are their m.
    """
    m = np.asarray(azimuthal_numbers)
    steps = np.diff(times)
    weights = (np.pad(steps, (1, 0)) + np.pad(steps, (0, 1))) / 2
    weighted_reference = reference.conj() * weights
    reference_power = (weighted_reference * reference).sum().real

    def mismatch_at(shift: float) -> float:
        shifted = candidate(times + shift)
        power = (np.abs(shifted) ** 2 * weights).sum()
        overlaps = (weighted_reference * shifted).sum(axis=1)
        return 1 - _best_rotation(overlaps, m) / np.sqrt(power * reference_power)

    count = 2 * int(np.ceil(max_shift / _SHIFT_SCAN_STEP)) + 1
    shifts = np.linspace(-max_shift, max_shift, count)
    best = int(np.argmin([mismatch_at(shift) for shift in shifts]))
    bounds = shifts[max(best - 1, 0)], shifts[min(best + 1, count - 1)]
    return float(minimize_scalar(mismatch_at, bounds=bounds, options={"xatol": 1e-5}).fun)


def _best_rotation(overlaps: ComplexArray, m: np.ndarray) -> float:
    """The largest real part of sum(overlaps exp(i m angle)), by Newton steps from a scan."""
    angles = _ROTATIONS
    spacing = angles[1]
    for _ in range(4):
        terms = overlaps * np.exp(1j * np.outer(angles, m))
        slope, curvature = -terms.imag @ m, -terms.real @ m**2
        angles = angles + np.clip(slope / (np.abs(curvature) + 1e-300), -spacing, spacing)
    return float((overlaps * np.exp(1j * np.outer(angles, m))).real.sum(axis=1).max())
