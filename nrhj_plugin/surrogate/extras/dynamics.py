"""The orbit behind a waveform: action, energy, frequency and phase on the inspiral."""

from dataclasses import dataclass

import numpy as np

from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.backends.plan import Plan
from nrhj_plugin.surrogate.constants import INSPIRAL_BLEND
from nrhj_plugin.surrogate.extras.envelope import WaveformError
from nrhj_plugin.surrogate.format.model_data import Surrogate

# The action-angle description ends where the plunge has wholly taken over.
INSPIRAL_END = INSPIRAL_BLEND.end

_BLOCK = 8192


@dataclass(frozen=True, eq=False)
class DynamicsError:
    """One-sigma bands, in the units of the quantities of the same names."""

    angular_momentum: FloatArray
    energy: FloatArray
    omega: FloatArray
    phase: FloatArray


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The orbit at those of the waveform's times that lie more than 5 M before the peak.

    `angular_momentum` (orbital, in M^2) and `energy` (binding, in M) are in units of the total
    mass. `omega` is the time derivative of `phase`, which is minus half the (2,2) phase.
    `first_law_residual` is |1 - omega (dJ/dt) / (dE/dt)|. In the plunge it grows as k epsilon^2,
    with epsilon = (d omega / dt) / omega^2 and k = `radial_work`.
    """

    times: FloatArray
    angular_momentum: FloatArray
    energy: FloatArray
    omega: FloatArray
    phase: FloatArray
    first_law_residual: FloatArray
    radial_work: float
    error: DynamicsError | None


def orbital_dynamics(
    surrogate: Surrogate,
    binary: Binary,
    plan: Plan,
    times: FloatArray,
    waveform_error: WaveformError | None,
) -> Dynamics:
    """The dynamics in geometric units, at times before INSPIRAL_END; bands need an error."""
    action = surrogate.action
    series, elements = action.post_newtonian.series(binary), surrogate.inspiral.elements
    changes = np.array([action.angular_momentum(binary), action.energy(binary)])
    anchor = np.array(action.anchor_phase)
    anchor_v = elements.evaluate(surrogate.clock(binary), anchor, 1) ** (-1 / 3)
    at_anchor = np.array([[series.angular_momentum(anchor_v)], [series.energy(anchor_v)]])
    offsets = at_anchor - elements.evaluate(changes, anchor)[:, None]

    phase, omega, residual = np.empty((3, len(times)))
    actions = np.empty((2, len(times)))
    for start in range(0, len(times), _BLOCK):
        block = slice(start, start + _BLOCK)
        phase[block], omega[block] = plan.phase_at(times[block]), plan.omega_at(times[block])
        native = (times[block] >= plan.native_start) | (phase[block] >= action.anchor_phase)
        values, slopes = actions[:, block], np.empty((2, len(native)))
        values[:, native] = offsets + elements.evaluate(changes, phase[block][native])
        slopes[:, native] = elements.evaluate(changes, phase[block][native], 1)
        v = np.cbrt(omega[block][~native])
        values[:, ~native] = series.angular_momentum(v), series.energy(v)
        slopes[:, ~native] = series.angular_momentum_slope(v), series.energy_slope(v)
        residual[block] = np.abs(1 - omega[block] * slopes[0] / slopes[1])
    radial_work = float(action.radial_work(binary)[0])
    error = None
    if waveform_error is not None:
        phase_error, omega_error, amplitude_error = waveform_error.orbit_errors(times)
        # J and E are 4PN functions of the frequency up to the anchor. After it they are their
        # values there, less a flux that goes as the amplitude squared.
        anchor_error = waveform_error.orbit_errors(np.array([plan.native_start]))[1]
        before = times < plan.native_start
        v = np.where(before, np.cbrt(omega), anchor_v)
        v_error = np.where(before, omega_error, anchor_error) / (3 * v**2)
        slopes = np.array([series.angular_momentum_slope(v), series.energy_slope(v)])
        radiated = np.where(before, 0, at_anchor - actions)
        bands = np.hypot(slopes * v_error, 2 * amplitude_error * radiated)
        error = DynamicsError(bands[0], bands[1], omega_error, phase_error)
    return Dynamics(times, actions[0], actions[1], omega, phase, residual, radial_work, error)
