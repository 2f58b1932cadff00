"""The slow variables of one run, as they are handed to the elements."""

from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from nrhj_plugin.physics.modes import MODE_M
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.support.steps import smooth_step
from nrhj_plugin.surrogate.backends.numpy.merger import RemnantFrame
from nrhj_plugin.surrogate.constants import INSPIRAL_BLEND
from nrhj_plugin.surrogate.format.pn_table import PnSeries
from nrhj_plugin.training.conditioning import Run

# The rows of `SlowVariables.inspiral`: these four, the seven amplitudes, then the seven ratios.
DYNAMICS = ("time_of_phase", "x", "angular_momentum", "energy")
# The ringdown's trend has all of the damping, so the fit stays of one size and errs in proportion.
DAMPING_START = 0.0
# Over these times the fit settles to a constant, which leaves the fundamental quasinormal modes.
SETTLING = (56.0, 89.0)

# The ratio's denominator is kept from zero by this share of the size of its separate orders.
_TIKHONOV_SHARE = 0.05
# The radial work shows above the noise only in the plunge.
_RADIAL_WORK_WINDOW = (-100.0, INSPIRAL_BLEND[1])


class SlowVariables:
    """Samples of one run's variables, at orbital phases or at times."""

    def __init__(
        self, run: Run, frame: RemnantFrame, series: PnSeries, anchor_phase: float
    ) -> None:
        self.run, self.frame, self.series = run, frame, series
        self.anchor_time = float(run.times_at(np.array([anchor_phase]))[0])
        self.peak_amplitude = float(np.abs(run.amplitudes[0]).max())

    def inspiral(self, phases: FloatArray) -> ComplexArray:
        """The rows that DYNAMICS describes."""
        times = self.run.times_at(phases)
        v = self.velocity(times)
        amplitudes = self.run.amplitudes_at(times)
        changes = self._radiated(self.anchor_time)[:, None] - self._radiated(times)
        return np.vstack([times, v**2, changes, amplitudes, self._ratios(amplitudes, v)])

    def plunge(self, times: FloatArray) -> ComplexArray:
        """The detrended spherical modes."""
        return self.run.modes_at(times) / self.frame.plunge_trend(times)

    def ringdown(self, times: FloatArray) -> ComplexArray:
        """The detrended spheroidal modes, led to the values that they have midway in SETTLING."""
        times = np.append(times, np.mean(SETTLING))
        spheroidal = np.linalg.solve(self.frame.mixing, self.run.modes_at(times))
        values, final = np.hsplit(
            spheroidal / self.frame.ringdown_trend(times, DAMPING_START), [-1]
        )
        return values + smooth_step(times[:-1], *SETTLING) * (final - values)

    def velocity(self, times: FloatArray) -> FloatArray:
        """v = omega^(1/3)."""
        return np.cbrt(self.run.phase_at(times, 1))

    def radial_work(self) -> float:
        """k in omega dJ/dt = (1 - k epsilon^2) dE/dt, with epsilon = (d omega / dt) / omega^2.

        Prasad, NRHJSur3dq8, "The inspiral/merger-ringdown boundary".
        """
        times = np.linspace(*_RADIAL_WORK_WINDOW, 96)
        omega = self.run.phase_at(times, 1)
        epsilon_squared = (self.run.phase_at(times, 2) / omega**2) ** 2
        torque, power = self._radiated(times, 1)
        departure = 1 - omega * torque / power
        return float(departure @ epsilon_squared / (epsilon_squared @ epsilon_squared))

    @cached_property
    def _radiated(self) -> BSpline:
        """The angular momentum and the energy radiated since the start of the run."""
        times = self.run.times[self.run.times < 10]
        fluxes = radiated_fluxes(
            self.run.amplitudes_at(times),
            self.run.amplitudes_at(times, 1),
            self.run.phase_at(times, 1),
        )
        return make_interp_spline(times, fluxes, k=5, axis=1).antiderivative()

    def _ratios(self, amplitudes: ComplexArray, v: FloatArray) -> ComplexArray:
        """Amplitudes over their post-Newtonian values, tending to 1 where those cross zero."""
        normalizers = self.series.amplitudes(v)
        squared_orders = np.abs(self.series.coefficients[: len(MODE_M), 0]) ** 2
        floor = _TIKHONOV_SHARE**2 * np.polynomial.polynomial.polyval(v**2, squared_orders.T)
        squared = np.abs(normalizers) ** 2
        # The floor acts only near a zero, so that elsewhere the ratio is the plain one.
        denominator = np.sqrt(squared**2 + floor**2) + np.finfo(float).tiny
        return 1 + (amplitudes - normalizers) * normalizers.conj() / denominator


def radiated_fluxes(
    amplitudes: ComplexArray, slopes: ComplexArray, omega: FloatArray
) -> FloatArray:
    """Rows dJ/dt and dE/dt carried off by the seven modes and their mirrors at -m.

    Ruiz et al., arXiv:0707.4654, from the co-orbital amplitudes and their time derivatives.
    """
    news = slopes - 1j * MODE_M[:, None] * omega * amplitudes
    torque = MODE_M @ (amplitudes * news.conj()).imag
    return np.array([torque, (np.abs(news) ** 2).sum(axis=0)]) / (8 * np.pi)
