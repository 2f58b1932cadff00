"""From a catalogue of runs to a surrogate: the pipeline that every source of runs shares."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nrhj_plugin.errors import TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES, exchange_parity, mode_name
from nrhj_plugin.support.arrays import FloatArray, IntArray
from nrhj_plugin.support.cache import Arrays, Workspace
from nrhj_plugin.surrogate.backends.numpy.merger import RemnantFrame
from nrhj_plugin.surrogate.backends.numpy.planner import plan_of
from nrhj_plugin.surrogate.backends.plan import Plan
from nrhj_plugin.surrogate.constants import MIXED_MODES, MIXING_PARTNERS, RINGDOWN_END
from nrhj_plugin.surrogate.domain import CALIBRATED_SPIN, MAX_SPIN
from nrhj_plugin.surrogate.format.elements import Elements
from nrhj_plugin.surrogate.format.model_data import EXTENSION_TERM_COUNT, Action, Segment, Surrogate
from nrhj_plugin.surrogate.format.quasinormal import QuasinormalTable
from nrhj_plugin.surrogate.format.regression import Regression
from nrhj_plugin.surrogate.format.remnant import RemnantMap
from nrhj_plugin.training.blend import ratio_logits
from nrhj_plugin.training.circularize import circularize
from nrhj_plugin.training.conditioning import Run
from nrhj_plugin.training.extension import fit_extension_terms, measure_decay_powers
from nrhj_plugin.training.gaussian_process import (
    Fit,
    Search,
    Target,
    fit_regressions,
    trend_degree_for,
)
from nrhj_plugin.training.origins import with_smooth_origins
from nrhj_plugin.training.pn_table import post_newtonian_table
from nrhj_plugin.training.quasinormal import tabulate_quasinormal_modes
from nrhj_plugin.training.targets import MODE_NAMES, expand
from nrhj_plugin.training.variables import DAMPING_START, SlowVariables

# The fit reaches this far back if the runs do, and the anchor stays a margin inside it.
FITTED_ORBITS = 22.0
ANCHOR_MARGIN_ORBITS = 4.0
_FEWEST_ORBITS = 16.0

_EXTREME_SPIN_NOISE = 10.0

_ODD_NAMES = [mode_name(mode) for mode in MODES if exchange_parity(mode) < 0]
# A catalogue of this many runs always chooses the shortest length scale in the mass ratio.
_DENSE_COUNT = 1000
_DENSE = Search(
    4, tuple(itertools.product((0.25,), (0.2, 0.32, 0.55), (0.8, 2.0))), max_centres=640
)
# The left-out error favours smoother fits than this. But towards the highest spins they leave the
# plunge and the ringdown several per cent apart, which gives the flat peak a second hump.
_DENSE_MERGER = Search(4, ((0.25, 0.2, 0.8),), (1e-8,), max_centres=896)
_ROUGH = Search(
    length_scales=((0.25, 0.32, 0.8), (0.45, 0.55, 2.0)), max_kernels=1, max_centres=256
)
_SMOOTH = Search(length_scales=((0.8, 1.0, 2.0),), nuggets=(1e-2, 1e-1, 1.0, 10.0))


@dataclass(frozen=True)
class FittedSurrogate:
    """A surrogate with the runs that it was fitted to."""

    surrogate: Surrogate
    runs: Sequence[Run]
    _fits: Mapping[str, Fit]
    _assemble: Callable[[Mapping[str, Regression]], Surrogate]

    def left_out_plan(self, index: int, flavor: str = "AA") -> Plan:
        """The native plan at one run's parameters, from the fit without that run."""
        return plan_of(self.without(index), self.runs[index].binary, use_ratios=flavor == "AA")

    def without(self, index: int) -> Surrogate:
        """The surrogate fitted without one run. It is valid at that run's parameters only.

        The elements, principal components, hyperparameters and remnant map are not chosen again.
        """
        return self._assemble(
            {
                name: _constant(fit.left_out[index], fit.regression.parity)
                for name, fit in self._fits.items()
            }
        )


def fit_surrogate(
    runs: Sequence[Run],
    remnant: RemnantMap,
    early_inspirals: Sequence[Arrays] | None,
    workspace: Workspace,
) -> FittedSurrogate:
    """Fit both flavours. Without the base model's `early_inspirals` the extension is bare 4PN."""
    _check_spans(runs)
    parameters = np.array([run.binary for run in runs])
    noise = _noise(Binary(*parameters.T))
    quasinormal = tabulate_quasinormal_modes(workspace)
    if early_inspirals is not None:
        # The base model's (2,2) and (3,3) modes hold nothing of their weaker partners.
        weaker = np.greater(MIXED_MODES, MIXING_PARTNERS)
        quasinormal = replace(quasinormal, mixing=quasinormal.mixing * weaker)
    frames = [RemnantFrame(quasinormal, *remnant.mass_and_spin(run.binary)) for run in runs]
    frequencies = np.array([frame.frequencies[0].real for frame in frames])
    runs = with_smooth_origins(runs, frequencies, noise)

    first_phase = -2 * np.pi * min(FITTED_ORBITS, *(run.orbits for run in runs))
    anchor_phase = first_phase + 2 * np.pi * ANCHOR_MARGIN_ORBITS
    series = post_newtonian_table().series
    catalogue = [
        SlowVariables(circularize(run, first_phase), frame, series(run.binary), anchor_phase)
        for run, frame in zip(runs, frames, strict=True)
    ]

    elements, targets = expand(catalogue, first_phase, noise, workspace)
    targets["radial_work"] = Target(np.array([[each.radial_work()] for each in catalogue]))
    terms = np.zeros((len(runs), EXTENSION_TERM_COUNT))
    if early_inspirals is not None:
        terms[:] = list(map(fit_extension_terms, catalogue, early_inspirals))
    targets["extension_terms"] = Target(terms)
    fits = _regress(parameters, targets, noise, workspace)
    logits = Target(ratio_logits(catalogue, elements["inspiral"], fits, anchor_phase))
    fits |= fit_regressions(parameters, {"ratio_logits": logits}, 1, _SMOOTH)

    layout = _Layout(
        elements,
        anchor_phase,
        max(first_phase, -2 * np.pi * (FITTED_ORBITS - ANCHOR_MARGIN_ORBITS)),
        measure_decay_powers(catalogue, anchor_phase),
        remnant,
        quasinormal,
    )
    surrogate = layout.assemble({name: fit.regression for name, fit in fits.items()})
    return FittedSurrogate(surrogate, runs, fits, layout.assemble)


def _check_spans(runs: Sequence[Run]) -> None:
    if not runs:
        raise TrainingError("there are no runs to train on")
    for run in runs:
        if run.orbits < _FEWEST_ORBITS or run.times[-1] < RINGDOWN_END:
            raise TrainingError(
                f"{run.name} has {run.orbits:.1f} orbits and ends {run.times[-1]:.1f} M after the "
                f"peak: training needs {_FEWEST_ORBITS:g} orbits and {RINGDOWN_END} M"
            )


def _noise(binaries: Binary) -> FloatArray:
    """Each run's noise, relative to that in the calibrated box.

    Waveforms change fastest, and are least sure, beyond the calibrated spin. Counting those runs as
    noisier keeps them from setting the meshes and hyperparameters, and from rippling into the rest.
    """
    excess = np.maximum(binaries.chi1z - CALIBRATED_SPIN, 0) / (MAX_SPIN - CALIBRATED_SPIN)
    return 1 + _EXTREME_SPIN_NOISE * excess**2 * np.abs(binaries.delta)


def _regress(
    parameters: FloatArray, targets: Mapping[str, Target], noise: FloatArray, workspace: Workspace
) -> dict[str, Fit]:
    """Fit each variable with its parity. An odd-m ratio is even, and noisy where its mode dies."""
    binaries, count = Binary(*parameters.T), len(parameters)
    sparse = Search(trend_degree_for(count), max_kernels=7)
    inspiral = (_DENSE if count >= _DENSE_COUNT else sparse), noise
    merger = (_DENSE_MERGER, np.sqrt(noise)) if count >= _DENSE_COUNT else inspiral
    odd_ratios = _ROUGH, noise / np.clip(np.hypot(binaries.delta, binaries.sigma), 1e-4, None)
    settings = {"inspiral": inspiral, "merger": merger, "odd ratios": odd_ratios}

    groups: dict[tuple[str, int], dict[str, Target]] = defaultdict(dict)
    for name, target in targets.items():
        stage, _, mode = name.partition(" ")
        parity = -1 if mode in _ODD_NAMES else 1
        kind = "merger" if stage in ("plunge", "ringdown") else "inspiral"
        if stage == "ratio" and parity < 0:
            kind, parity = "odd ratios", 1
        groups[kind, parity][name] = target

    fits: dict[str, Fit] = {}
    kernels = sum(len(settings[kind][0].length_scales) for kind, _ in groups)
    with workspace.progress("regression", kernels) as bar:
        for (kind, parity), group in groups.items():
            search, scatter = settings[kind]
            fits |= fit_regressions(parameters, group, parity, search, scatter, bar.update)
    return fits


@dataclass(frozen=True)
class _Layout:
    """The parts of a surrogate that are not regressed over the catalogue."""

    elements: Mapping[str, Elements]
    anchor_phase: float
    direct_start_phase: float
    decay_powers: IntArray
    remnant: RemnantMap
    quasinormal: QuasinormalTable

    def assemble(self, regressions: Mapping[str, Regression]) -> Surrogate:
        def modes(prefix: str) -> tuple[Regression, ...]:
            return tuple(regressions[f"{prefix} {name}"] for name in MODE_NAMES)

        both = regressions["action_and_energy"]
        angular_momentum, energy = (
            replace(both, basis=half.copy()) for half in np.hsplit(both.basis, 2)
        )
        named = ("x", "radial_work", "ratio_logits", "extension_terms")
        action = Action(
            anchor_phase=self.anchor_phase,
            post_newtonian=post_newtonian_table(),
            angular_momentum=angular_momentum,
            energy=energy,
            ratios=modes("ratio"),
            decay_powers=self.decay_powers,
            **{name: regressions[name] for name in named},
        )
        return Surrogate(
            clock=regressions["time_of_phase"],
            direct_start_phase=self.direct_start_phase,
            action=action,
            damping_start=DAMPING_START,
            remnant=self.remnant,
            quasinormal=self.quasinormal,
            **{name: Segment(elements, modes(name)) for name, elements in self.elements.items()},
        )


def _constant(outputs: FloatArray, parity: int) -> Regression:
    return Regression(
        parity=parity,
        nu_power=0,
        centres=np.empty((0, 3)),
        length_scales=np.ones(3),
        trend_powers=np.zeros((1, 3), dtype=np.int64),
        trend_weights=np.ones((1, 1)),
        kernel_weights=np.empty((0, 1)),
        basis=outputs[None],
    )
