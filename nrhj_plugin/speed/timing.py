"""Timing calls side by side, so that a busy or throttled machine slows all of them alike."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nrhj_plugin.support.arrays import FloatArray

# A contender takes a number near 1, by which it varies its parameters: no call repeats another.
Contender = Callable[[float], object]

_ROUND_SECONDS = 0.06


@dataclass(frozen=True)
class Race:
    """Seconds a call for each contender, one entry a round."""

    seconds: Mapping[str, FloatArray]

    def median(self, name: str) -> float:
        """A contender's typical time."""
        return float(np.median(self.seconds[name]))

    def ratio(self, slower: str, faster: str) -> tuple[float, float, float]:
        """One time over another: the median of the rounds, and their 10th and 90th percentiles."""
        middle, low, high = np.percentile(self.seconds[slower] / self.seconds[faster], [50, 10, 90])
        return middle, low, high


def race(contenders: Mapping[str, Contender], rounds: int) -> Race:
    """The contenders take turns call by call, so each finds the caches as the others left them."""
    generator = np.random.default_rng(0)

    def lap() -> list[float]:
        variation, marks = generator.uniform(0.999, 1.001), [time.perf_counter()]
        for contender in contenders.values():
            contender(variation)
            marks.append(time.perf_counter())
        return [end - start for start, end in pairwise(marks)]

    lap()
    laps = math.ceil(_ROUND_SECONDS / sum(lap()))
    table = np.mean([[lap() for _ in range(laps)] for _ in range(rounds)], axis=1)
    return Race(dict(zip(contenders, table.T, strict=True)))
