"""Plunge and ringdown, in time (Prasad, NRHJSur3dq8, "Merger-ringdown elements")."""

import math

import numpy as np

from nrhj_plugin.physics.modes import MODE_M
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.support.dual import like, value_of
from nrhj_plugin.surrogate.backends.numpy.coefficients import Coefficients
from nrhj_plugin.surrogate.backends.plan import Nodes
from nrhj_plugin.surrogate.constants import (
    DEGREE,
    INSPIRAL_BLEND,
    MAX_TAIL_PIECES,
    MERGER_EDGES,
    PLUNGE_FREQUENCY_RATIO,
    RINGDOWN_BLEND,
    RINGDOWN_END,
    TAIL_DECAY,
    TAIL_PIECE_LENGTH,
)
from nrhj_plugin.surrogate.format.elements import nodes_between
from nrhj_plugin.surrogate.format.model_data import Surrogate
from nrhj_plugin.surrogate.format.quasinormal import QuasinormalTable


def cosine_ramp(times: FloatArray, window: tuple[float, float]) -> FloatArray:
    """0 before the window and 1 after it, with no slope at either end."""
    progress = np.clip((times - window[0]) / (window[1] - window[0]), 0, 1)
    return (1 - np.cos(np.pi * progress)) / 2


class RemnantFrame:
    """What the remnant of one binary says of its merger: the trends that the fits leave out.

    plunge modes = fit * plunge_trend, and ringdown modes = mixing @ (fit * ringdown_trend).
    """

    def __init__(self, quasinormal: QuasinormalTable, mass: float, spin: float) -> None:
        self.frequencies, self.mixing = quasinormal(mass, spin)

    def plunge_trend(self, times: FloatArray) -> ComplexArray:
        """A steady rotation near the plunge's own: it leaves the regression less to learn."""
        rates = MODE_M * PLUNGE_FREQUENCY_RATIO * self.frequencies[0].real
        return np.exp(-1j * np.multiply.outer(rates, times))

    def ringdown_trend(self, times: FloatArray, damping_start: float) -> ComplexArray:
        """Each mode's quasinormal oscillation, and from `damping_start` on its damping too."""
        oscillation = np.multiply.outer(self.frequencies.real, times)
        damping = np.multiply.outer(self.frequencies.imag, np.maximum(times - damping_start, 0))
        return np.exp(damping - 1j * oscillation)


def attach_merger(surrogate: Surrogate, coefficients: Coefficients, inspiral: Nodes) -> Nodes:
    """Blend the inspiral's last nodes onto the plunge, and add the nodes up to the end."""
    frame = RemnantFrame(
        surrogate.quasinormal, coefficients.remnant_mass, coefficients.remnant_spin
    )
    decay_time = math.log(TAIL_DECAY) / value_of(frame.frequencies[0].imag)
    tail_pieces = math.ceil(
        min(MAX_TAIL_PIECES, max(1, (decay_time - RINGDOWN_END) / TAIL_PIECE_LENGTH))
    )
    tail = RINGDOWN_END + TAIL_PIECE_LENGTH * np.arange(1, tail_pieces + 1)
    last_time, last_phase = inspiral.times[-1, -1], inspiral.phase[-1, -1]
    late_times = nodes_between(np.append(last_time, [*MERGER_EDGES, *tail]), DEGREE)
    carrier = last_phase + frame.frequencies[0].real / 2 * (late_times - last_time)
    late = Nodes(late_times, carrier, np.zeros((len(MODE_M), *late_times.shape), dtype=complex))
    nodes = Nodes.joined([inspiral, late])

    merging = nodes.times > INSPIRAL_BLEND.start
    times = nodes.times[merging]
    coorbital = _merger_modes(surrogate, coefficients, frame, times) * np.exp(
        1j * np.outer(MODE_M, nodes.phase[merging])
    )
    before = nodes.amplitudes[:, merging]
    nodes.amplitudes[:, merging] += cosine_ramp(times, INSPIRAL_BLEND) * (coorbital - before)
    return nodes


def _merger_modes(
    surrogate: Surrogate, coefficients: Coefficients, frame: RemnantFrame, times: FloatArray
) -> ComplexArray:
    weight = cosine_ramp(times, RINGDOWN_BLEND)
    early, late = weight < 1, weight > 0
    plunge = surrogate.plunge.elements.evaluate(coefficients.plunge, times[early])
    plunge = plunge * frame.plunge_trend(times[early])
    fitted_times = np.minimum(times[late], RINGDOWN_END)
    ringdown = surrogate.ringdown.elements.evaluate(coefficients.ringdown, fitted_times)
    ringdown = ringdown * frame.ringdown_trend(times[late], surrogate.damping_start)
    modes = like(np.zeros((len(MODE_M), len(times)), dtype=complex), times)
    modes[:, early] = (1 - weight[early]) * plunge
    modes[:, late] += weight[late] * (frame.mixing @ ringdown)
    return modes
