"""The random binaries of a campaign."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nrhj_plugin.errors import InputError
from nrhj_plugin.physics.binary import component_masses
from nrhj_plugin.surrogate.domain import CALIBRATED_MASS_RATIO, CALIBRATED_SPIN, check_range
from nrhj_plugin.surrogate.format.domain import Domain

Interval = tuple[float, float]

_LIMITS = {
    "total_mass": (2.0, 1000.0),
    "q": (1.0, math.inf),
    "spin": (-1.0, 1.0),
    # Rounded up, so that 3.1416 will do for pi.
    "inclination": (0.0, 3.142),
}


class Draw(NamedTuple):
    """One binary as it is seen: solar masses in the detector frame, and radians."""

    total_mass: float
    q: float
    chi1z: float
    chi2z: float
    inclination: float
    phi_ref: float
    ra: float
    dec: float
    psi: float

    @property
    def intrinsic(self) -> dict[str, float]:
        """The masses and spins, as the model's methods name them."""
        spins = {"chi1z": self.chi1z, "chi2z": self.chi2z}
        return component_masses(self.total_mass, self.q) | spins


@dataclass(frozen=True)
class Population:
    """Uniform in these intervals, but for the inclination, which is uniform in its cosine.

    The default is the box of the second comparison in Prasad, NRHJSur3dq8, "Cross-model campaign".
    """

    total_mass: Interval = (20.0, 120.0)
    q: Interval = (1.0, CALIBRATED_MASS_RATIO)
    spin: Interval = (-CALIBRATED_SPIN, CALIBRATED_SPIN)
    inclination: Interval = (0.0, math.pi)
    seed: int = 0

    def __post_init__(self) -> None:
        for name, (least, most) in _LIMITS.items():
            low, high = getattr(self, name)
            if not least <= low <= high <= most:
                raise InputError(
                    f"the {name.replace('_', ' ')} runs from {low:g} to {high:g}, but must rise "
                    f"and lie within {least:g} to {most:g}"
                )
        if self.seed < 0:
            raise InputError(f"the seed is {self.seed}, but must be 0 or more")

    def check_within(self, domain: Domain) -> None:
        """Refuse intervals that a model does not serve."""
        check_range("the mass ratio", self.q, 1, domain.max_mass_ratio)
        check_range("the spin", self.spin, -domain.max_spin, domain.max_spin)

    def draw(self, index: int) -> Draw:
        """The binary with this number. It does not depend on how many are drawn."""
        uniform = np.random.default_rng([self.seed, index]).uniform
        least, most = sorted(map(math.cos, self.inclination))
        return Draw(
            total_mass=uniform(*self.total_mass),
            q=uniform(*self.q),
            chi1z=uniform(*self.spin),
            chi2z=uniform(*self.spin),
            inclination=math.acos(uniform(least, most)),
            phi_ref=uniform(0, math.tau),
            ra=uniform(0, math.tau),
            dec=math.asin(uniform(-1, 1)),
            psi=uniform(0, math.pi),
        )
