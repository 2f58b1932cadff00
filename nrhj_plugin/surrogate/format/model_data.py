"""What a model file holds. Training builds these classes and evaluation reads them.

The field names are the file format: see docs/model-file.md before changing one.
"""

import math
from dataclasses import dataclass

import numpy as np

from nrhj_plugin.physics.modes import MODES, exchange_parity
from nrhj_plugin.support.arrays import IntArray
from nrhj_plugin.surrogate.constants import (
    CORRECTION_NODES,
    INSPIRAL_BLEND,
    RINGDOWN_BLEND,
    RINGDOWN_END,
)
from nrhj_plugin.surrogate.format.checks import require, require_array
from nrhj_plugin.surrogate.format.elements import Elements
from nrhj_plugin.surrogate.format.pn_table import PnTable
from nrhj_plugin.surrogate.format.quasinormal import QuasinormalTable
from nrhj_plugin.surrogate.format.regression import Regression
from nrhj_plugin.surrogate.format.remnant import RemnantMap

EXTENSION_TERM_COUNT = len(CORRECTION_NODES)
MAX_DECAY_POWER = 16


def _require_size(name: str, regression: Regression, size: int) -> None:
    require(regression.size == size, f"{name} has {regression.size} outputs, not {size}")


@dataclass(frozen=True, eq=False)
class Segment:
    """Seven complex functions, one for each mode, on shared elements.

    A regression's outputs are the real parts of the coefficients, then the imaginary parts.
    """

    elements: Elements
    modes: tuple[Regression, ...]

    def __post_init__(self) -> None:
        require(len(self.modes) == len(MODES), f"there are {len(self.modes)} modes, not 7")
        for mode, regression in zip(MODES, self.modes, strict=True):
            _require_size(f"mode {mode}", regression, 2 * self.elements.size)
            require(regression.parity == exchange_parity(mode), f"mode {mode} has the wrong parity")


@dataclass(frozen=True, eq=False)
class Action:
    """What the AA flavour adds to the inspiral. Functions of phase are on the inspiral's elements.

    `angular_momentum` and `energy` are changes since `anchor_phase`, where both take their 4PN
    values. `radial_work` is the paper's k. `ratios` are the co-orbital amplitudes over their
    post-Newtonian values at `x`, and `ratio_logits` give the weight of that route in each mode.
    Below the anchor the phasing gains `extension_terms`, and each mode's departure from its
    post-Newtonian value falls off as v to its entry in `decay_powers`.
    """

    anchor_phase: float
    post_newtonian: PnTable
    x: Regression
    angular_momentum: Regression
    energy: Regression
    radial_work: Regression
    ratios: tuple[Regression, ...]
    ratio_logits: Regression
    extension_terms: Regression
    decay_powers: IntArray

    def __post_init__(self) -> None:
        require(len(self.ratios) == len(MODES), f"there are {len(self.ratios)} ratios, not 7")
        _require_size("radial_work", self.radial_work, 1)
        _require_size("ratio_logits", self.ratio_logits, len(MODES))
        _require_size("extension_terms", self.extension_terms, EXTENSION_TERM_COUNT)
        require_array("decay_powers", self.decay_powers, (len(MODES),), np.int64)
        in_range = (self.decay_powers >= 1) & (self.decay_powers <= MAX_DECAY_POWER)
        require(in_range.all(), f"decay_powers are not all within 1 to {MAX_DECAY_POWER}")


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Everything that a waveform is made from.

    `inspiral` holds the co-orbital amplitudes and `clock` the time, as functions of the orbital
    phase. `plunge` and `ringdown` hold the detrended modes of `merger`, as functions of time.
    The ringdown's trend has the quasinormal damping from the time `damping_start` on.
    The AdA flavour starts at `direct_start_phase`, and AA's native span at the anchor.
    """

    inspiral: Segment
    clock: Regression
    direct_start_phase: float
    action: Action
    plunge: Segment
    ringdown: Segment
    damping_start: float
    remnant: RemnantMap
    quasinormal: QuasinormalTable

    def __post_init__(self) -> None:
        size = self.inspiral.elements.size
        _require_size("clock", self.clock, size)
        for name in ("x", "angular_momentum", "energy"):
            _require_size(name, getattr(self.action, name), size)
        for ratio in self.action.ratios:
            _require_size("a ratio", ratio, 2 * size)
        first, last = self.inspiral.elements.edges[[0, -1]]
        require(last == 0, f"the inspiral ends at phase {last}, not 0")
        for start in (self.direct_start_phase, self.action.anchor_phase):
            inside = first <= start <= -4 * math.pi
            require(inside, f"the start phase {start} is not within {first} to -4 pi")
        require(
            0 <= self.damping_start <= RINGDOWN_END,
            f"damping_start is {self.damping_start}, not within 0 to {RINGDOWN_END}",
        )
        spans = (
            ("plunge", self.plunge, (INSPIRAL_BLEND[0], RINGDOWN_BLEND[1])),
            ("ringdown", self.ringdown, (RINGDOWN_BLEND[0], RINGDOWN_END)),
        )
        for name, segment, span in spans:
            found = tuple(segment.elements.edges[[0, -1]].tolist())
            require(found == span, f"the {name} spans {found}, not {span}")
