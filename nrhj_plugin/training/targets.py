"""From slow variables to regression targets: their elements, and how their errors are measured."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import block_diag

from nrhj_plugin.physics.modes import MODES, mode_name
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.surrogate.constants import INSPIRAL_BLEND, RINGDOWN_BLEND, RINGDOWN_END
from nrhj_plugin.surrogate.format.elements import Elements
from nrhj_plugin.training.gaussian_process import Target
from nrhj_plugin.training.mesh import project, refine_mesh
from nrhj_plugin.training.variables import DYNAMICS, SETTLING, SlowVariables

# The paper's working tolerances: of the run's (2,2) peak for modes, else of the variable's range.
_TOLERANCE = 1e-4
_TIME_TOLERANCE = 1e-7
_NARROWEST_PHASE_ELEMENT = 0.4
_NARROWEST_TIME_ELEMENT = 4.0
# The dynamics set the mismatch and the first law: the many modes must not outvote them on kernels.
_DYNAMICS_VOTES = 30
# The ratios carry little of the blend's weight, so fewer of their components are worth their cost.
_RATIO_LENIENCY = 4.0
# In 1 / M: the damping rate of the slowest ringdown in the calibrated box.
_TYPICAL_DAMPING = 0.06

MODE_NAMES = [mode_name(mode) for mode in MODES]


def expand(
    catalogue: Sequence[SlowVariables], first_phase: float, noise: FloatArray, workspace: Workspace
) -> tuple[dict[str, Elements], dict[str, Target]]:
    """The three meshes, and every variable's coefficients on its own.

    Each run's tolerances are multiplied by its `noise`.
    """
    peaks = np.array([each.peak_amplitude for each in catalogue])[:, None]
    ends = np.abs([each.inspiral(np.array([first_phase, 0.0])) for each in catalogue])
    inspiral_tolerances = _TOLERANCE * np.hstack(
        [
            ends[:, : len(DYNAMICS)].max(axis=2) * [_TIME_TOLERANCE / _TOLERANCE, 1, 1, 1],
            np.tile(peaks, len(MODES)),
            # A ratio is rough where its post-Newtonian mode crosses zero, but has no weight there.
            np.full((len(peaks), len(MODES)), np.inf),
        ]
    )
    merger = _NARROWEST_TIME_ELEMENT, _TOLERANCE * peaks
    segments = {
        "inspiral": (first_phase, 0.0, _NARROWEST_PHASE_ELEMENT, inspiral_tolerances),
        "plunge": (INSPIRAL_BLEND[0], RINGDOWN_BLEND[1], *merger),
        "ringdown": (RINGDOWN_BLEND[0], SETTLING[1], *merger),
    }
    elements, coefficients = {}, {}
    with workspace.progress("elements", len(segments)) as bar:
        for name, (start, end, narrowest, tolerances) in segments.items():
            samplers = [getattr(each, name) for each in catalogue]
            elements[name], coefficients[name] = _expand_segment(
                samplers, tolerances * noise[:, None], (start, end), narrowest
            )
            bar.update()
    elements["ringdown"], coefficients["ringdown"] = _held_to_the_end(
        elements["ringdown"], coefficients["ringdown"]
    )
    loudness = _loudness_matrix(elements["ringdown"])

    dynamics, direct, ratios = np.split(coefficients["inspiral"], [len(DYNAMICS), -len(MODES)], 1)
    targets = _dynamics_targets(dynamics.real, elements["inspiral"])
    nu = np.array([[each.run.binary.nu] for each in catalogue])
    values_at_phases = _evaluation_matrix(elements["inspiral"])
    for index, name in enumerate(MODE_NAMES):
        # A ratio's error matters by the size of its mode.
        sizes = np.abs(direct[:, index] @ values_at_phases / nu).mean(axis=0)
        weights = sizes * len(sizes) ** 0.5 / _RATIO_LENIENCY
        targets |= {
            f"inspiral {name}": _mode_target(direct[:, index], 1, values_at_phases),
            f"ratio {name}": _mode_target(ratios[:, index], 0, values_at_phases * weights),
            f"plunge {name}": _mode_target(coefficients["plunge"][:, index], 1),
            f"ringdown {name}": _mode_target(coefficients["ringdown"][:, index], 1, loudness),
        }
    return elements, targets


def _evaluation_matrix(elements: Elements) -> FloatArray:
    """From coefficients to values whose norm is their rms over the inspiral, octave by octave."""
    phases = -np.geomspace(1, -elements.edges[0], 128)
    return elements.evaluate(np.eye(elements.size), phases) / np.sqrt(len(phases))


def _loudness(times: FloatArray) -> FloatArray:
    """What an error in the detrended ringdown is worth, at each time. It is 1 before the peak."""
    return np.exp(-_TYPICAL_DAMPING * np.maximum(times, 0))


def _loudness_matrix(elements: Elements) -> FloatArray:
    """From the ringdown's coefficients to values whose norm is the rms of what is heard."""
    times = np.linspace(elements.edges[0], SETTLING[1], 128)
    weights = _loudness(times)
    return elements.evaluate(np.eye(elements.size), times) * weights / np.sqrt(weights.sum())


def _held_to_the_end(elements: Elements, values: ComplexArray) -> tuple[Elements, ComplexArray]:
    """One more element, on which each function keeps its last value until RINGDOWN_END."""
    last = elements.evaluate(values, elements.edges[-1:])
    return (
        Elements(np.append(elements.edges, RINGDOWN_END), np.append(elements.orders, 1)),
        np.concatenate([values, last, np.zeros_like(last)], axis=-1),
    )


def _mode_target(values: ComplexArray, nu_power: int, metric: FloatArray | None = None) -> Target:
    both_parts = None if metric is None else block_diag(metric, metric)
    return Target(np.hstack([values.real, values.imag]), nu_power, _TOLERANCE, both_parts)


def _expand_segment(
    samplers: Sequence[Callable[[FloatArray], ComplexArray]],
    tolerances: FloatArray,
    span: tuple[float, float],
    narrowest: float,
) -> tuple[Elements, ComplexArray]:
    def sample(points: FloatArray) -> ComplexArray:
        return np.array([sampler(points) for sampler in samplers])

    def scaled(points: FloatArray) -> ComplexArray:
        return sample(points) * _loudness(points) / tolerances[..., None]

    elements = refine_mesh(scaled, *span, narrowest)
    return elements, project(sample, elements)


def _dynamics_targets(coefficients: FloatArray, elements: Elements) -> dict[str, Target]:
    """The dynamics are judged as the first law and the mismatch see them.

    Their plain values would be ruled by the scatter of the peak, a shift that costs no mismatch.
    """
    phases = np.linspace(elements.edges[0], 0.0, 256)
    values, slopes = (elements.evaluate(np.eye(elements.size), phases, order) for order in (0, 1))
    # The last orbits are rough, and the plunge takes over from them.
    weights = np.minimum(1, 0.02 + phases / -20) / np.sqrt(len(phases))
    time_of_phase, x, angular_momentum, energy = coefficients.swapaxes(0, 1)

    def relative_slopes(variable: FloatArray) -> FloatArray:
        return slopes * weights / (variable.mean(axis=0) @ slopes)

    frequency = 1 / (time_of_phase.mean(axis=0) @ slopes)
    shifts = np.linalg.qr(np.column_stack([np.ones_like(frequency), frequency]))[0]
    dephasing = values * frequency / np.sqrt(len(phases))
    dephasing -= dephasing @ shifts @ shifts.T
    time_metric = np.hstack([dephasing, relative_slopes(time_of_phase)])
    # J and E are one target, so that their errors are alike and cancel in the first law.
    both = np.hstack([angular_momentum, energy])
    metric = block_diag(relative_slopes(angular_momentum), relative_slopes(energy))
    return {
        "time_of_phase": Target(time_of_phase, -1, 3e-6, time_metric, _DYNAMICS_VOTES, trim=False),
        "x": Target(x, 0, 1e-6),
        "action_and_energy": Target(both, 1, 1e-5, metric, _DYNAMICS_VOTES, trim=False),
    }
