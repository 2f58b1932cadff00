"""The signal that the forecast and sampling examples share: total mass 60 at a network SNR of 40.

Its mass ratio and spins are the centre of the calibrated box. The sky position is known.
"""

import numpy as np

import nrhj_plugin
from nrhj_plugin.analysis.fisher import Fisher
from nrhj_plugin.analysis.network import Network, Sky
from nrhj_plugin.analysis.noise import noise_curve
from nrhj_plugin.analysis.signal import Signal

SNR = 40.0
DURATION, BAND, F_REF = 2, (25.0, 512.0), 50.0
NOISE = {"H1": "aLIGOZeroDetHighPower", "L1": "aLIGOZeroDetHighPower", "V1": "AdvVirgo"}
SKY = Sky(ra=1.375, dec=-1.21, psi=0.6, gps_time=1126259642.0)
LABELS = {
    "total_mass": r"$M$ [$M_\odot$]",
    "q": "$q$",
    "chi1z": r"$\chi_{1z}$",
    "chi2z": r"$\chi_{2z}$",
    "distance": "$d_L$ [Mpc]",
    "time": "$t_c$ [s]",
    "phi_ref": r"$\phi_\mathrm{ref}$",
    "inclination": r"$\iota$",
    "chirp_mass": r"$\mathcal{M}$ [$M_\odot$]",
    "chi_eff": r"$\chi_\mathrm{eff}$",
    "chi_a": r"$\chi_a$",
}


def injection() -> tuple[Signal, dict[str, float]]:
    """The signal model, and the true parameters."""
    frequencies = np.arange(BAND[0] * DURATION, BAND[1] * DURATION + 1) / DURATION
    network = Network(frequencies, {name: noise_curve(curve) for name, curve in NOISE.items()})
    signal = Signal(nrhj_plugin.load(), network, SKY, f_ref=F_REF)
    truth = {
        "total_mass": 60.0,
        "q": 4.5,
        "chi1z": 0.0,
        "chi2z": 0.0,
        "distance": 1.0,
        "time": 0.0,
        "phi_ref": np.pi,
        "inclination": 1.0,
    }
    return signal, truth | {"distance": float(network.snr(signal.strain(truth))) / SNR}


def ellipse(forecast: Fisher, horizontal: str, vertical: str, probability: float) -> np.ndarray:
    """The outline that holds this probability in two parameters, as rows of x and y."""
    pair = [forecast.names.index(horizontal), forecast.names.index(vertical)]
    angles = np.linspace(0, 2 * np.pi, 200)
    circle = np.sqrt(-2 * np.log(1 - probability)) * np.array([np.cos(angles), np.sin(angles)])
    centre = [[forecast.values[horizontal]], [forecast.values[vertical]]]
    return centre + np.linalg.cholesky(forecast.covariance[np.ix_(pair, pair)]) @ circle
