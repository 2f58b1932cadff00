"""From a plan to the modes at given times, in NumPy."""

import numpy as np

from nrhj_plugin.arrays import ComplexArray, FloatArray, IntArray
from nrhj_plugin.physics.modes import MODE_M
from nrhj_plugin.surrogate.plan import Plan


def sample_modes(
    plan: Plan, times: FloatArray, indices: IntArray, rotation: float = 0.0
) -> ComplexArray:
    """The modes with the given indices into MODES, with `rotation` taken off the orbital phase.

    All the arithmetic is real and element by element, so that no sample's rounding depends on
    where in the array it lies.
    """
    amplitudes = plan.amplitudes[:, :, indices]
    coefficients = np.concatenate([plan.phase[..., None], amplitudes.real, amplitudes.imag], axis=2)
    end = plan.breaks[-1]
    sounding = times < end
    times = np.minimum(times, end)
    pieces = plan.pieces_at(times)
    if len(pieces) and pieces.min() == pieces.max():
        pieces = pieces[:1]
    first, last = plan.breaks[pieces], plan.breaks[pieces + 1]
    x = (times - (first + last) / 2) / ((last - first) / 2)
    values = np.zeros((coefficients.shape[2], len(times)))
    for by_piece in coefficients.transpose(1, 2, 0)[::-1]:
        values *= x
        values += by_piece.take(pieces, axis=1)
    values[:, ~sounding] = 0

    angle = values[0] - rotation
    cosines, sines = [np.ones_like(angle), np.cos(angle)], [np.zeros_like(angle), np.sin(angle)]
    for _ in range(MODE_M.max() - 1):
        cosine = cosines[-1] * cosines[1] - sines[-1] * sines[1]
        sines.append(sines[-1] * cosines[1] + cosines[-1] * sines[1])
        cosines.append(cosine)
    modes = np.empty((len(indices), len(times)), dtype=complex)
    for mode, m, real, imaginary in zip(
        modes, MODE_M[indices], *np.split(values[1:], 2), strict=True
    ):
        mode.real = real * cosines[m] + imaginary * sines[m]
        mode.imag = imaginary * cosines[m] - real * sines[m]
    return modes
