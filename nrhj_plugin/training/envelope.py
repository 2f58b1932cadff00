"""Fitting the error model: the budget's terms are summed at probe points and regressed."""

from dataclasses import replace
from functools import partial

import numpy as np

from nrhj_plugin.errors import TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.surrogate.backends.numpy.error_draw import extension_growth
from nrhj_plugin.surrogate.backends.numpy.planner import plan_of
from nrhj_plugin.surrogate.backends.plan import Plan
from nrhj_plugin.surrogate.format.error_model import PHASE, ErrorModel
from nrhj_plugin.surrogate.format.model_data import Surrogate
from nrhj_plugin.surrogate.format.regression import Regression, coordinates
from nrhj_plugin.training.corrections import Corrections
from nrhj_plugin.training.corrections.uncertainty import dominant_errors
from nrhj_plugin.training.design import design_points
from nrhj_plugin.training.envelope_budget import (
    BaseModelTerm,
    CorrectionsTerm,
    RegressionTerm,
    per_symmetry,
    smooth_logs,
)
from nrhj_plugin.training.envelope_channels import Channels, run_of, sound_plan
from nrhj_plugin.training.fitting import FittedSurrogate

_FEWEST_PROBES, _MOST_PROBES = 64, 384
# The extension's regression error is measured this many native spans before the peak.
_EXTENSION_DEPTH = 50.0
_EXTENSION_RUNS = 128
# An assumption, as no source reaches there: this share of what the base model adds to 4PN is wrong.
_UNSURE_SHARE = 0.1
# A power of v describes the phase error of the inspiral until about this time.
_INSPIRAL_END = -100.0


def fit_error_model(
    fitted: FittedSurrogate,
    corrections: Corrections | None,
    workspace: Workspace,
    *,
    base_model: bool,
) -> ErrorModel:
    """The estimated distance of `fitted` from NR. With no `base_model`, its runs are NR."""
    count = len(fitted.runs)
    probes = design_points(min(max(count, _FEWEST_PROBES), _MOST_PROBES), seed=0)
    with workspace.progress("error envelope", len(probes)) as bar:
        terms: list[RegressionTerm | CorrectionsTerm | BaseModelTerm] = [
            RegressionTerm(fitted, _spread(count, _MOST_PROBES))
        ]
        if corrections is not None:
            terms.append(CorrectionsTerm(corrections))
        elif base_model:
            terms.append(BaseModelTerm())
        extension = _left_out_extension_variances(fitted)(probes)
        extension = np.exp(extension[:, 0])

        variances, mismatches = [], []
        for index, row in enumerate(probes.tolist()):
            binary = Binary(*row)
            planned, plan = _nearest_sound_plan(fitted, binary)
            channels = Channels(run_of(plan, binary))
            parts = [term.variances(channels) for term in terms]
            variances.append(per_symmetry(np.sum(parts, axis=0), binary))
            expected = [channels.expected_mismatch(channels.from_knots(part)) for part in parts]
            mismatches.append(np.dot(expected, [term.factor_90 for term in terms]))
            bare = _bare_extension_error(fitted.surrogate, planned, plan)
            extension[index] += (bare * (_UNSURE_SHARE if base_model else 1)) ** 2
            if base_model:
                extension[index] += _base_extension_variance(channels, parts[1], corrections)
            bar.update()

    return ErrorModel(
        _halved(smooth_logs(probes, np.minimum(variances, 1), tolerance=0.5).regression),
        _halved(smooth_logs(probes, extension).regression),
        smooth_logs(probes, np.minimum(mismatches, 1)).regression,
    )


def _spread(count: int, most: int) -> np.ndarray:
    """At most `most` of the indices below `count`. A seeded choice cannot alias with a design."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def _nearest_sound_plan(fitted: FittedSurrogate, binary: Binary) -> tuple[Binary, Plan]:
    """The binary and its plan; where the fit has broken down, those of the nearest run."""
    binaries = [binary, *(run.binary for run in fitted.runs)]
    distances = np.linalg.norm(coordinates(binaries) - coordinates(binary), axis=1)
    for index in np.argsort(distances, kind="stable"):
        if plan := sound_plan(partial(plan_of, fitted.surrogate, binaries[index])):
            return binaries[index], plan
    raise TrainingError("the fit gives no sound waveform, even at its own runs")


def _halved(regression: Regression) -> Regression:
    """From the log of a variance to the log of a size."""
    return replace(regression, basis=regression.basis / 2)


def _left_out_extension_variances(fitted: FittedSurrogate) -> Regression:
    """The log of the squared change in the extension's phase when a run is left out."""
    binaries, squares = [], []
    for index in _spread(len(fitted.runs), _EXTENSION_RUNS).tolist():
        binary = fitted.runs[index].binary
        full, left_out = (
            sound_plan(partial(plan_of, surrogate, binary, extended=True))
            for surrogate in (fitted.surrogate, fitted.without(index))
        )
        if full is None or left_out is None:
            continue
        binaries.append(binary)
        times = full.native_start * np.array([_EXTENSION_DEPTH, 1])
        change = np.diff(left_out.phase_at(times) - full.phase_at(times)).item()
        squares.append((change / extension_growth(times, full.native_start)[0]) ** 2)
    # The mean of a squared normal number is 3.56 times its geometric mean, which the logs estimate.
    return smooth_logs(np.array(binaries), 3.56 * np.array(squares)).regression


def _base_extension_variance(
    channels: Channels, variances: FloatArray, corrections: Corrections | None
) -> float:
    """The extension follows the base model, whose error no source measures there.

    It is taken to be a term of relative order v^9, as large as would cause the base model's whole
    phase error in the native inspiral.
    """
    squares = channels.from_knots(variances)[PHASE]
    if corrections is not None:
        coefficients = corrections.dominant.coefficients(coordinates(channels.model.binary))
        squares = squares + dominant_errors(channels, coefficients)[PHASE] ** 2
    times = np.minimum(channels.times, _INSPIRAL_END)
    u = (times[0] / times) ** (1 / 8)
    term = channels.aligned((1 - 4 * u**3 + 3 * u**4)[None])[PHASE].real
    weights = np.gradient(channels.times) * (channels.times < _INSPIRAL_END)
    return float(weights @ squares / (weights @ term**2))


def _bare_extension_error(surrogate: Surrogate, binary: Binary, plan: Plan) -> float:
    """The phase that bare 4PN loses, if its error in dPhi/dv at the anchor falls as v^9."""
    start = np.array(plan.native_start)
    omega, chirp = plan.phase_at(start, 1), plan.phase_at(start, 2)
    v = np.cbrt(np.abs(omega))
    bare = surrogate.action.post_newtonian.series(binary).phase_slope(v)
    return float(abs(3 * v**5 / chirp - bare) * v / 4)
