"""How the detectors see a place in the sky. All axes are fixed to the Earth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nrhj_plugin.physics.constants import SPEED_OF_LIGHT
from nrhj_plugin.support.arrays import FloatArray

# In radians a second, against the stars.
EARTH_ROTATION = 7.292115855e-5


def direction(longitude: FloatArray, latitude: FloatArray) -> FloatArray:
    """Unit vectors, with their components last."""
    across = np.cos(latitude)
    return np.stack([across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)], -1)


@dataclass(frozen=True, eq=False)
class Geometry:
    """The detectors' response `tensors`, and their `places` in metres."""

    tensors: FloatArray
    places: FloatArray

    def __call__(
        self, longitude: ArrayLike, latitude: ArrayLike, psi: ArrayLike
    ) -> tuple[FloatArray, FloatArray]:
        """Antenna patterns by (..., detector, plus or cross), and delays from the Earth's centre.

        Anderson et al., Phys. Rev. D 63, 042003 (2001), appendix B.
        """
        turns = np.exp(1j * np.array([longitude, latitude, psi]))
        # For one place, Python's own numbers are quicker than NumPy's.
        around, up, turn = turns.tolist() if turns.ndim == 1 else turns
        x, y, across, z = around.real, around.imag, up.real, up.imag
        # North times i, less east, turned by psi.
        axes = np.array([(y - 1j * z * x) / turn, (-x - 1j * z * y) / turn, 1j * across / turn])
        patterns = (self.tensors @ axes * axes).sum(axis=1).T.copy()
        delays = self.places @ np.array([across * x, across * y, z]) / -SPEED_OF_LIGHT
        return patterns[..., None].view(float), delays.T
