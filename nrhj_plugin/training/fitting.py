"""From a catalogue of runs to a surrogate: the pipeline that every source of runs shares."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nrhj_plugin.arrays import ComplexArray, FloatArray, IntArray
from nrhj_plugin.errors import TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES, exchange_parity, mode_name
from nrhj_plugin.surrogate.elements import Elements
from nrhj_plugin.surrogate.merger import RemnantFrame
from nrhj_plugin.surrogate.model_data import (
    EXTENSION_TERM_COUNT,
    INSPIRAL_BLEND,
    RINGDOWN_BLEND,
    RINGDOWN_END,
    Action,
    Segment,
    Surrogate,
)
from nrhj_plugin.surrogate.numpy_backend import NumpyBackend
from nrhj_plugin.surrogate.plan import Plan
from nrhj_plugin.surrogate.quasinormal import QuasinormalTable
from nrhj_plugin.surrogate.regression import Regression
from nrhj_plugin.surrogate.remnant import RemnantMap
from nrhj_plugin.training.cache import Arrays, Workspace
from nrhj_plugin.training.circularize import circularize
from nrhj_plugin.training.conditioning import Run
from nrhj_plugin.training.extension import fit_extension_terms, measure_decay_powers
from nrhj_plugin.training.gaussian_process import Fit, Search, Target, fit_regressions
from nrhj_plugin.training.mesh import project, refine_mesh
from nrhj_plugin.training.pn_table import post_newtonian_table
from nrhj_plugin.training.quasinormal import tabulate_quasinormal_modes
from nrhj_plugin.training.variables import DYNAMICS, SlowVariables

# The fit reaches this far back if the runs do, and the anchor stays a margin inside it.
FITTED_ORBITS = 22.0
ANCHOR_MARGIN_ORBITS = 4.0
_FEWEST_ORBITS = 16.0

# The paper's working tolerances: of the run's (2,2) peak for modes, else of the variable's range.
_TOLERANCE = 1e-4
_CLOCK_TOLERANCE = 1e-7
_NARROWEST_PHASE_ELEMENT = 0.4
_NARROWEST_TIME_ELEMENT = 2.0

_NAMES = [mode_name(mode) for mode in MODES]
_ODD_NAMES = [mode_name(mode) for mode in MODES if exchange_parity(mode) < 0]
_ROUGH = Search(length_scales=((0.25, 0.32, 0.8), (0.45, 0.55, 2.0)), max_kernels=1)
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
        backend = NumpyBackend(self.without(index), use_ratios=flavor == "AA")
        return backend.plan(self.runs[index].binary, 0.0, np.inf)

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
    """Fit both flavours. Without the prior's `early_inspirals` the extension is bare 4PN."""
    _check_spans(runs)
    first_phase = -2 * np.pi * min(FITTED_ORBITS, *(run.orbits for run in runs))
    anchor_phase = first_phase + 2 * np.pi * ANCHOR_MARGIN_ORBITS
    quasinormal = tabulate_quasinormal_modes(workspace)
    catalogue = [
        _slow_variables(circularize(run, first_phase), remnant, quasinormal, anchor_phase)
        for run in runs
    ]
    parameters = np.array([run.binary for run in runs])

    elements, targets = _expand(catalogue, first_phase, workspace)
    targets["radial_work"] = Target(np.array([[each.radial_work()] for each in catalogue]))
    terms = np.zeros((len(runs), EXTENSION_TERM_COUNT))
    if early_inspirals is not None:
        terms[:] = list(map(fit_extension_terms, catalogue, early_inspirals))
    targets["extension_terms"] = Target(terms)
    fits = _regress(parameters, targets, workspace)
    logits = Target(_ratio_logits(catalogue, elements["inspiral"], fits, anchor_phase))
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


def _slow_variables(
    run: Run, remnant: RemnantMap, quasinormal: QuasinormalTable, anchor_phase: float
) -> SlowVariables:
    frame = RemnantFrame(remnant, quasinormal, run.binary)
    return SlowVariables(run, frame, post_newtonian_table().series(run.binary), anchor_phase)


def _expand(
    catalogue: Sequence[SlowVariables], first_phase: float, workspace: Workspace
) -> tuple[dict[str, Elements], dict[str, Target]]:
    """The three meshes, and every variable's coefficients on its own."""
    peaks = np.array([each.peak_amplitude for each in catalogue])[:, None]
    ends = np.abs([each.inspiral(np.array([first_phase, 0.0])) for each in catalogue])
    mode_sizes = ends[:, len(DYNAMICS) : -len(MODES)].max(axis=2)
    inspiral_tolerances = _TOLERANCE * np.hstack(
        [
            ends[:, : len(DYNAMICS)].max(axis=2) * [_CLOCK_TOLERANCE / _TOLERANCE, 1, 1, 1],
            np.broadcast_to(peaks, mode_sizes.shape),
            peaks / np.maximum(mode_sizes, 1e-12),
        ]
    )
    merger = _NARROWEST_TIME_ELEMENT, _TOLERANCE * peaks
    segments = {
        "inspiral": (first_phase, 0.0, _NARROWEST_PHASE_ELEMENT, inspiral_tolerances),
        "plunge": (INSPIRAL_BLEND[0], RINGDOWN_BLEND[1], *merger),
        "ringdown": (RINGDOWN_BLEND[0], RINGDOWN_END, *merger),
    }
    elements, coefficients = {}, {}
    with workspace.progress("elements", len(segments)) as bar:
        for name, (start, end, narrowest, tolerances) in segments.items():
            samplers = [getattr(each, name) for each in catalogue]
            elements[name], coefficients[name] = _expand_segment(
                samplers, tolerances, (start, end), narrowest
            )
            bar.update()

    dynamics, direct, ratios = np.split(coefficients["inspiral"], [len(DYNAMICS), -len(MODES)], 1)
    targets = _dynamics_targets(dynamics.real, elements["inspiral"])
    nu = np.array([[each.run.binary.nu] for each in catalogue])
    values_at_phases = _evaluation_matrix(elements["inspiral"])
    for index, name in enumerate(_NAMES):
        # A ratio's error matters by the size of its mode.
        sizes = np.abs(direct[:, index] @ values_at_phases / nu).mean(axis=0)
        targets |= {
            f"inspiral {name}": _mode_target(direct[:, index], 1, values_at_phases),
            f"ratio {name}": _mode_target(
                ratios[:, index], 0, values_at_phases * sizes * len(sizes) ** 0.5
            ),
            f"plunge {name}": _mode_target(coefficients["plunge"][:, index], 1),
            f"ringdown {name}": _mode_target(coefficients["ringdown"][:, index], 1),
        }
    return elements, targets


def _evaluation_matrix(elements: Elements) -> FloatArray:
    """From coefficients to values whose norm is their rms over the inspiral, octave by octave."""
    phases = -np.geomspace(1, -elements.edges[0], 128)
    return elements.evaluate(np.eye(elements.size), phases) / np.sqrt(len(phases))


def _mode_target(values: ComplexArray, nu_power: int, metric: FloatArray | None = None) -> Target:
    both_parts = None if metric is None else np.kron(np.eye(2), metric)
    return Target(np.hstack([values.real, values.imag]), nu_power, _TOLERANCE, both_parts)


def _expand_segment(
    samplers: Sequence[Callable[[FloatArray], ComplexArray]],
    tolerances: FloatArray,
    span: tuple[float, float],
    narrowest: float,
) -> tuple[Elements, ComplexArray]:
    def sample(points: FloatArray) -> ComplexArray:
        return np.array([sampler(points) for sampler in samplers])

    elements = refine_mesh(lambda points: sample(points) / tolerances[..., None], *span, narrowest)
    return elements, project(sample, elements)


def _dynamics_targets(coefficients: FloatArray, elements: Elements) -> dict[str, Target]:
    """The dynamics are judged by their slopes, which is how the phase and the first law see them.

    Their values would be ruled by the scatter of the peak, a shift that costs no mismatch.
    """
    phases = np.linspace(*elements.edges[[0, -1]], 256)
    slopes = elements.evaluate(np.eye(elements.size), phases, 1) / np.sqrt(len(phases))
    clock, x, angular_momentum, energy = coefficients.swapaxes(0, 1)

    def by_relative_slope(values: FloatArray, nu_power: int) -> Target:
        typical = elements.evaluate(values.mean(axis=0), phases, 1)
        taper = np.minimum(1, 0.02 + phases / -20)
        return Target(values, nu_power, 1e-7, slopes * taper / typical)

    return {
        "clock": by_relative_slope(clock, -1),
        "x": Target(x, 0, 1e-6),
        "angular_momentum": by_relative_slope(angular_momentum, 1),
        "energy": by_relative_slope(energy, 1),
    }


def _regress(
    parameters: FloatArray, targets: Mapping[str, Target], workspace: Workspace
) -> dict[str, Fit]:
    """Fit each variable with its parity. An odd-m ratio is even, and noisy where its mode dies."""
    odd_m = [name for name in targets if name.split()[-1] in _ODD_NAMES]
    odd_ratios = [name for name in odd_m if name.startswith("ratio")]
    binaries = Binary(*parameters.T)
    ratio_noise = 1 / np.clip(np.hypot(binaries.delta, binaries.sigma), 1e-4, None)
    # A sparse catalogue reaches its corners by the trend, which needs points to hold it.
    search = Search(trend_degree=4 if len(parameters) >= 100 else 2)
    groups = (
        ([name for name in targets if name not in odd_m], 1, search, None),
        ([name for name in odd_m if name not in odd_ratios], -1, search, None),
        (odd_ratios, 1, _ROUGH, ratio_noise),
    )
    fits: dict[str, Fit] = {}
    with workspace.progress(
        "regression", sum(len(group[2].length_scales) for group in groups)
    ) as bar:
        for names, parity, candidates, noise in groups:
            group = {name: targets[name] for name in names}
            fits |= fit_regressions(parameters, group, parity, candidates, noise, bar.update)
    return fits


def _ratio_logits(
    catalogue: Sequence[SlowVariables],
    elements: Elements,
    fits: Mapping[str, Fit],
    anchor_phase: float,
) -> FloatArray:
    """log(variance of the direct route / variance of the ratio route), for each run and mode.

    The logistic function of this is the ratio route's inverse-variance weight. The variances are
    measured leave-one-out errors, so they need no further calibration.
    """

    def left_out(prefix: str, index: int, phases: FloatArray) -> ComplexArray:
        rows = np.array([fits[f"{prefix} {name}"].left_out[index] for name in _NAMES])
        real, imaginary = np.split(rows, 2, axis=1)
        return elements.evaluate(real + 1j * imaginary, phases)

    logits = []
    for index, each in enumerate(catalogue):
        last_phase = float(each.run.phase_at(np.mean(INSPIRAL_BLEND)))
        phases = np.linspace(anchor_phase, last_phase, 128)
        truth = each.run.amplitudes_at(each.run.times_at(phases))
        v = np.sqrt(elements.evaluate(fits["x"].left_out[index], phases))
        routes = (
            left_out("inspiral", index, phases),
            left_out("ratio", index, phases) * each.series.amplitudes(v),
        )
        floor = (1e-8 * each.peak_amplitude) ** 2
        direct, ratio = (np.mean(np.abs(route - truth) ** 2, axis=1) + floor for route in routes)
        logits.append(np.log(direct / ratio))
    return np.array(logits)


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
            return tuple(regressions[f"{prefix} {name}"] for name in _NAMES)

        named = (*DYNAMICS[1:], "radial_work", "ratio_logits", "extension_terms")
        action = Action(
            anchor_phase=self.anchor_phase,
            post_newtonian=post_newtonian_table(),
            ratios=modes("ratio"),
            decay_powers=self.decay_powers,
            **{name: regressions[name] for name in named},
        )
        return Surrogate(
            clock=regressions["clock"],
            direct_start_phase=self.direct_start_phase,
            action=action,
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
