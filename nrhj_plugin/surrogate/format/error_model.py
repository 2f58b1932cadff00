"""The fitted sizes of the model's error: see docs/error-envelope.md.

The error has eight channels: the orbital phase, the relative amplitude that all modes share, and
each higher mode's complex ratio to the (2,2) amplitude.
"""

from dataclasses import dataclass

import numpy as np

from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.surrogate.constants import SIZE_KNOTS
from nrhj_plugin.surrogate.format.checks import require
from nrhj_plugin.surrogate.format.regression import Regression
from nrhj_plugin.surrogate.format.time_basis import TimeBasis

PHASE, AMPLITUDE, RATIOS = 0, 1, slice(2, None)
CHANNEL_COUNT = len(MODES) + 1
# The log of each channel's size is stored at these knots.
SIZE_BASIS = TimeBasis(*SIZE_KNOTS)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The logs of the channels' sizes, of the extension's phase error and of `mismatch_90`."""

    log_sizes: Regression
    log_extension_error: Regression
    log_mismatch_90: Regression

    def __post_init__(self) -> None:
        for name, size in (
            ("log_sizes", CHANNEL_COUNT * SIZE_BASIS.count),
            ("log_extension_error", 1),
            ("log_mismatch_90", 1),
        ):
            regression = getattr(self, name)
            require(regression.size == size, f"{name} has {regression.size} outputs, not {size}")
            require(regression.parity == 1, f"{name} is not even under exchange")

    def mismatch_90(self, binary: Binary) -> float:
        """The flat mismatch with NR that nine binaries in ten should stay under."""
        return float(np.exp(min(self.log_mismatch_90(binary)[0], 0)))
