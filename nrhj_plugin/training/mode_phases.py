"""Steadying the base model's (3,3), (4,4) and (5,5) phases before the merger.

SEOBNRv5HM bends each mode's phase so as to meet a fitted frequency at the merger. With unequal
masses and a high spin the bend reaches far into the inspiral: at (10, 0.99, 0.99) it turns the
(5,5) mode by several radians. In numerical relativity these phases stay close to their leading
post-Newtonian drift, which is proportional to the orbital frequency: see docs/training.md.
"""

from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.support.steps import smooth_step
from nrhj_plugin.training.conditioning import Run, post_newtonian_amplitudes

_ROWS = [MODES.index(mode) for mode in ((3, 3), (4, 4), (5, 5))]
# Over these times the base model's own frequencies take over again.
_RELEASE = (-20.0, 0.0)
# Towards equal masses the odd modes cross zero and have no phase, so the change fades out. This is
# the mass difference (m1 - m2) / M at which most of it is made.
_ASYMMETRY = 0.42
# At this velocity only the leading drift shows.
_SLOW = 1e-2


def with_steady_phases(run: Run) -> Run:
    """The run with those modes' co-orbital phases replaced. Their magnitudes are kept."""
    share = -np.expm1(-((run.binary.delta / _ASYMMETRY) ** 4))
    slow = post_newtonian_amplitudes(Binary(run.binary.q, 0.0, 0.0), np.array([_SLOW]))[_ROWS]
    # Each mode starts from a multiple of pi / 2.
    start = np.pi / 2 * np.round(np.angle(slow) / (np.pi / 2))
    steady = start + (np.angle(slow) - start) * run.phase_at(run.times, 1) / _SLOW**3
    excess = np.unwrap(np.angle(run.amplitudes[_ROWS] * np.exp(-1j * steady)))
    released = smooth_step(run.times, *_RELEASE)
    # The integral of (1 - released) d(excess), by parts.
    removed = (1 - released) * excess + cumulative_trapezoid(excess, released, initial=0)
    amplitudes = run.amplitudes.copy()
    amplitudes[_ROWS] *= np.exp(-1j * share * removed)
    return replace(run, amplitudes=amplitudes)
