"""The ranges of mass and spin that a bank covers, as the image of a unit cube.

In this package an array of binaries has the columns total mass, q >= 1, chi1z and chi2z.
"""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from nrhj_plugin.errors import InputError
from nrhj_plugin.physics.binary import component_masses
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.domain import CALIBRATED_MASS_RATIO, CALIBRATED_SPIN, check_range
from nrhj_plugin.surrogate.format.domain import Domain

Range = tuple[float, float]

_MASSES = ("total_mass", "mass1", "mass2")
_LIMITS = {"mass_ratio": (1.0, math.inf), "chi1z": (-1.0, 1.0), "chi2z": (-1.0, 1.0)}
# Ranges that meet in one point must not be parted by rounding.
_ROUNDING = 1 + 1e-12


@dataclass(frozen=True, kw_only=True)
class Region:
    """The binaries within all of these ranges, each (lowest, highest). Body 1 is the heavier.

    Masses are in detector-frame solar masses, and at least one range of them is needed. Equal ends
    fix a parameter. A bank refuses a region that leaves its model's domain.
    """

    total_mass: Range | None = None
    mass1: Range | None = None
    mass2: Range | None = None
    mass_ratio: Range = (1.0, CALIBRATED_MASS_RATIO)
    chi1z: Range = (-CALIBRATED_SPIN, CALIBRATED_SPIN)
    chi2z: Range = (-CALIBRATED_SPIN, CALIBRATED_SPIN)

    def __post_init__(self) -> None:
        if all(getattr(self, name) is None for name in _MASSES):
            raise InputError("a bank needs a range of total_mass, mass1 or mass2")
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None or field.name not in _MASSES:
                object.__setattr__(self, field.name, _checked_range(field.name, value))
        lowest, highest = _mass_ratios(self)
        if lowest > highest * _ROUNDING:
            raise InputError(f"no binary has {self}, where mass1 is the heavier")

    def __str__(self) -> str:
        ranges = ((field.name, getattr(self, field.name)) for field in fields(self))
        return ", ".join(f"{name} {ends[0]:g} to {ends[1]:g}" for name, ends in ranges if ends)


def check_within(region: Region, domain: Domain) -> None:
    """Refuse ranges that a model does not serve."""
    check_range("mass_ratio", region.mass_ratio, 1, domain.max_mass_ratio)
    for name in ("chi1z", "chi2z"):
        check_range(name, getattr(region, name), -domain.max_spin, domain.max_spin)


def from_unit_cube(region: Region, points: FloatArray) -> FloatArray:
    """Binaries that are uniform in q, in the spins, and in the total masses that each q allows."""
    q = _between(_mass_ratios(region), points[:, 1])
    total_mass = _between(_total_masses(region, q), points[:, 0])
    spins = _between(region.chi1z, points[:, 2]), _between(region.chi2z, points[:, 3])
    return np.column_stack([total_mass, q, *spins])


def to_unit_cube(region: Region, binaries: FloatArray) -> FloatArray:
    """The inverse of `from_unit_cube`. A parameter that is fixed lies in the middle."""
    masses = _total_masses(region, binaries[:, 1])
    ranges: list[Any] = [masses, _mass_ratios(region), region.chi1z, region.chi2z]
    points = np.full(binaries.shape, 0.5)
    for (lowest, highest), values, shares in zip(ranges, binaries.T, points.T, strict=True):
        np.divide(values - lowest, highest - lowest, out=shares, where=highest > lowest)
    return points


def clipped_mass_ratio(region: Region, q: FloatArray) -> FloatArray:
    """The nearest mass ratios that the region holds."""
    return np.clip(q, *_mass_ratios(region))


def clipped_total_mass(region: Region, total_mass: FloatArray, q: FloatArray) -> FloatArray:
    """The nearest total masses that the region holds at these mass ratios."""
    return np.clip(total_mass, *_total_masses(region, q))


def components(binaries: FloatArray) -> dict[str, Any]:
    """One binary or many, as the model's keywords."""
    total_mass, q, chi1z, chi2z = binaries.T
    return component_masses(total_mass, q) | {"chi1z": chi1z, "chi2z": chi2z}


def _between(ends: tuple[Any, Any], shares: FloatArray) -> FloatArray:
    return np.minimum(ends[0] + (ends[1] - ends[0]) * shares, ends[1])


def _masses(region: Region) -> list[Range]:
    return [getattr(region, name) or (0.0, math.inf) for name in _MASSES]


def _total_masses(region: Region, q: FloatArray) -> tuple[FloatArray, FloatArray]:
    factors = np.array([np.ones_like(q), 1 + 1 / q, 1 + q])
    lowest, highest = np.transpose(_masses(region))[:, :, None] * factors
    return lowest.max(axis=0), highest.min(axis=0)


def _mass_ratios(region: Region) -> Range:
    """The q at which each lower limit on the total mass is below each upper limit."""
    total, first, second = _masses(region)

    def ratio(heavier: float, lighter: float) -> float:
        return heavier / lighter if lighter > 0 else math.inf

    lowest = max(
        region.mass_ratio[0],
        ratio(first[0], second[1]),
        ratio(total[0], second[1]) - 1,
        ratio(first[0], total[1] - first[0]),
    )
    highest = min(
        region.mass_ratio[1],
        ratio(first[1], second[0]),
        ratio(total[1], second[0]) - 1,
        ratio(first[1], total[0] - first[1]),
    )
    return lowest, highest


def _checked_range(name: str, value: Any) -> Range:
    try:
        first, second = value
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r}, but must be a pair (lowest, highest)") from None
    number = inputs.positive if name in _MASSES else inputs.finite
    lowest, highest = number(f"the lowest {name}", first), number(f"the highest {name}", second)
    stated = f"{name} runs from {lowest:.8g} to {highest:.8g}"
    if lowest > highest:
        raise InputError(f"{stated}, but the lowest value must come first")
    check_range(name, (lowest, highest), *_LIMITS.get(name, (0.0, math.inf)))
    return lowest, highest
