"""Where in (q, chi1z, chi2z) the model is calibrated, and how far beyond that it is served.

The constants describe the shipped model. Any other has its own limits, in `Model.domain`.
"""

import math

from nrhj_plugin.errors import DomainError, InputError, has_warned, warn_once
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.constants import SOLAR_MASS_SECONDS
from nrhj_plugin.surrogate.constants import BAND_END
from nrhj_plugin.surrogate.format.domain import Domain

CALIBRATED_MASS_RATIO = 8.0
CALIBRATED_SPIN = 0.8
MAX_MASS_RATIO = 20.0
MAX_SPIN = 0.99
SHIPPED_DOMAIN = Domain(MAX_MASS_RATIO, MAX_SPIN, CALIBRATED_MASS_RATIO, CALIBRATED_SPIN)

# Template banks store float32, in which 0.99 is slightly above 0.99.
_SLACK = 1 + 1e-6


def band_end(total_mass: float) -> float:
    """A frequency in hertz past the ringdown of every mode, for a total mass in solar masses."""
    return BAND_END / (2 * math.pi * total_mass * SOLAR_MASS_SECONDS)


def check_domain(binary: Binary, domain: Domain) -> None:
    """Refuse a binary outside the served box; warn once of one outside the calibrated box."""
    ratio = max(binary.q, 1 / binary.q)
    spin = max(abs(binary.chi1z), abs(binary.chi2z))
    if ratio <= domain.calibrated_mass_ratio * _SLACK and spin <= domain.calibrated_spin * _SLACK:
        return
    if ratio > domain.max_mass_ratio * _SLACK:
        raise DomainError(
            f"the mass ratio is {ratio:.8g}, above the limit of {domain.max_mass_ratio:g}"
        )
    for name, value in (("chi1z", binary.chi1z), ("chi2z", binary.chi2z)):
        if abs(value) > domain.max_spin * _SLACK:
            raise DomainError(f"{name} is {value:.8g}, beyond the limit of +-{domain.max_spin:g}")
    if has_warned("uncalibrated"):
        return
    warn_once(
        "uncalibrated",
        f"NRHJSur3dq8 is calibrated for mass ratios to {domain.calibrated_mass_ratio:g} and spins "
        f"to {domain.calibrated_spin:g}. It is less accurate at q = {ratio:.4g}, spins "
        f"({binary.chi1z:.4g}, {binary.chi2z:.4g}). This is said once.",
    )


def check_range(name: str, ends: tuple[float, float], least: float, most: float) -> None:
    """Refuse a range of a parameter, as of a bank or a campaign, that leaves these limits."""
    if ends[0] < least or ends[1] > most:
        raise InputError(
            f"{name} runs from {ends[0]:.8g} to {ends[1]:.8g}, but must lie within {least:g} to "
            f"{most:g}"
        )
