"""A binary with its mass and distance: the conversions between physical and geometric units."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nrhj_plugin.arrays import FloatArray
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.constants import MEGAPARSEC_METRES, SOLAR_MASS_METRES, SOLAR_MASS_SECONDS
from nrhj_plugin.physics.modes import MODE_M
from nrhj_plugin.surrogate import inputs

_UNCHANGED = np.ones(len(MODE_M))
_ODD_M_FLIPPED = (-1.0) ** MODE_M


@dataclass(slots=True)
class Source:
    """`binary` has the heavier body first; `signs` give the modes in the caller's labelling.

    `time_unit` is M in the caller's unit of time, and `amplitude` is M over the distance.
    """

    binary: Binary
    signs: FloatArray
    time_unit: float
    amplitude: float

    @classmethod
    def geometric(cls, q: Any, chi1z: Any, chi2z: Any) -> "Source":
        """A source in units of its own mass."""
        binary = inputs.served_binary(q, chi1z, chi2z)
        if binary.q < 1:
            return cls(binary.exchanged(), _ODD_M_FLIPPED, 1.0, 1.0)
        return cls(binary, _UNCHANGED, 1.0, 1.0)

    @classmethod
    def physical(cls, mass1: Any, mass2: Any, chi1z: Any, chi2z: Any, distance: Any) -> "Source":
        """A source from solar masses and megaparsecs, with times in seconds."""
        mass1, mass2 = inputs.positive("mass1", mass1), inputs.positive("mass2", mass2)
        metres = inputs.positive("distance", distance) * MEGAPARSEC_METRES
        binary, signs = inputs.served_binary(mass1 / mass2, chi1z, chi2z), _UNCHANGED
        if mass1 < mass2:
            binary, signs = Binary(mass2 / mass1, binary.chi2z, binary.chi1z), _ODD_M_FLIPPED
        mass = mass1 + mass2
        return cls(binary, signs, mass * SOLAR_MASS_SECONDS, mass * SOLAR_MASS_METRES / metres)

    def angular(self, frequency: float) -> float:
        """From hertz to radians per M."""
        return 2 * math.pi * self.time_unit * frequency

    def hertz(self, angular_frequency: float) -> float:
        """From radians per M to hertz."""
        return angular_frequency / (2 * math.pi * self.time_unit)

    def projection(
        self, inclination: Any, phi_ref: Any, reference: float, indices: np.ndarray
    ) -> tuple[float, float, FloatArray]:
        """What `Backend` needs to project the modes in `indices` onto the polarisations.

        LAL's observer is at azimuth pi / 2 - phi_ref from the orbital phase `reference`.
        """
        azimuth = math.pi / 2 - math.remainder(inputs.finite("phi_ref", phi_ref), 2 * math.pi)
        factors = self.amplitude * self.signs
        if len(indices) < len(factors):
            factors *= np.bincount(indices, minlength=len(factors))
        return inputs.finite("inclination", inclination), reference + azimuth, factors
