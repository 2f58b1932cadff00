"""Making the runs' origins of time and phase a smooth function of the parameters.

At high mass ratio and spin the peak is so flat that it jumps by several M from one run to the next.
Every fitted variable would jump with it. The rise of the frequency is steep and does not jump, so
the delay from the peak to that rise is regressed, and each origin is put where the regression says.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.training.conditioning import Run, move_origin
from nrhj_plugin.training.gaussian_process import Search, Target, fit_regressions, trend_degree_for

# The rise is when the (2,2) frequency first reaches this share of the quasinormal one.
_RISE_SHARE = 0.8
_SEARCH = Search(length_scales=((0.25, 0.32, 0.8),), nuggets=(1e-4,), max_centres=896)


def with_smooth_origins(
    runs: Sequence[Run], frequencies: FloatArray, noise: FloatArray
) -> list[Run]:
    """The runs, given their (2,2) quasinormal `frequencies` and their relative `noise`."""
    delays = np.array([[_rise_time(*pair)] for pair in zip(runs, frequencies, strict=True)])
    parameters = np.array([run.binary for run in runs])
    search = replace(_SEARCH, trend_degree=trend_degree_for(len(runs)))
    fit = fit_regressions(parameters, {"delay": Target(delays)}, 1, search, noise)["delay"]
    shifts = (delays - fit.regression(parameters))[:, 0]
    return list(map(move_origin, runs, shifts))


def _rise_time(run: Run, frequency: float) -> float:
    highest = np.maximum.accumulate(2 * run.phase_at(run.times, 1))
    return float(np.interp(_RISE_SHARE * frequency, highest, run.times))
