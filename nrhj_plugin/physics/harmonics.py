"""Spin-weighted spherical harmonics, and the projection of modes onto the two polarisations."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from nrhj_plugin.arrays import ComplexArray
from nrhj_plugin.physics.modes import MODES


def spherical_harmonic(ell: int, m: int, inclination: float, azimuth: float) -> complex:
    """The harmonic of spin weight -2, as LAL has it (Goldberg et al., J. Math. Phys. 8, 2155)."""
    factorial = math.factorial
    cosine, sine = math.cos(inclination / 2), math.sin(inclination / 2)
    wigner_sum = sum(
        (-1) ** k
        * cosine ** (2 * ell + m - 2 - 2 * k)
        * sine ** (2 * k + 2 - m)
        / (factorial(k) * factorial(ell + m - k) * factorial(ell - 2 - k) * factorial(k + 2 - m))
        for k in range(max(0, m - 2), min(ell + m, ell - 2) + 1)
    )
    factorials = factorial(ell + m) * factorial(ell - m) * factorial(ell + 2) * factorial(ell - 2)
    norm = math.sqrt((2 * ell + 1) / (4 * math.pi) * factorials)
    return norm * wigner_sum * cmath.exp(1j * m * azimuth)


def polarization_weights(
    inclination: float, azimuth: float, mode_scales: Sequence[float]
) -> ComplexArray:
    """Weights w, of shape (2, 7), such that (h+, hx) = Re(w @ h_lm) over the modes with m > 0.

    They follow from h+ - i hx = sum of h_lm Y_lm with h_l,-m = (-1)^l conj(h_lm). Each mode's
    weight is multiplied by its entry in `mode_scales`.
    """
    weights = np.empty((2, len(MODES)), dtype=complex)
    for index, (ell, m) in enumerate(MODES):
        direct = spherical_harmonic(ell, m, inclination, azimuth)
        mirror = (-1) ** ell * spherical_harmonic(ell, -m, inclination, azimuth).conjugate()
        weights[:, index] = direct + mirror, 1j * (direct - mirror)
    return weights * np.asarray(mode_scales)
