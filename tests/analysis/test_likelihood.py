"""The likelihood and its gradient against bilby's likelihood, in Gaussian noise."""

import pickle

import bilby
import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin.analysis.likelihood import Likelihood
from nrhj_plugin.analysis.network import Network, Sky
from nrhj_plugin.analysis.signal import PARAMETERS, Signal
from nrhj_plugin.errors import DomainError, InputError
from nrhj_plugin.hosts.bilby import WaveformGenerator

SKY = Sky(ra=1.3, dec=-0.6, psi=0.4, gps_time=1126259462.0)
START = SKY.gps_time - 1.5
TRUTH = dict(zip(PARAMETERS, (60.0, 3.0, 0.3, -0.2, 600.0, 0.0, 1.0, 0.9), strict=True))
# Times are powers of two, which a GPS time holds exactly.
NEARBY = dict(zip(PARAMETERS, (61.0, 2.8, 0.35, 0.1, 550.0, 2**-10, 1.1, 1.0), strict=True))
STEPS = dict(zip(PARAMETERS, (1e-3, 1e-4, 1e-4, 1e-4, 0.1, 2**-20, 1e-4, 1e-4), strict=True))


def for_bilby(point):
    return {
        "total_mass": point["total_mass"],
        "mass_ratio": 1 / point["q"],
        "chi_1": point["chi1z"],
        "chi_2": point["chi2z"],
        "luminosity_distance": point["distance"],
        "geocent_time": SKY.gps_time + point["time"],
        "phase": point["phi_ref"],
        "theta_jn": point["inclination"],
    } | {"ra": SKY.ra, "dec": SKY.dec, "psi": SKY.psi}


@pytest.fixture(scope="module")
def pair():
    """Our likelihood and bilby's, for the same data. Virgo's band is the narrower."""
    bilby.core.utils.random.seed(1)
    generator = WaveformGenerator(
        duration=2,
        sampling_frequency=1024,
        waveform_arguments={"waveform_approximant": "NRHJSur3dq8", "reference_frequency": 40},
    )
    detectors = bilby.gw.detector.InterferometerList(["H1", "L1", "V1"])
    detectors[2].minimum_frequency = 35
    detectors.set_strain_data_from_power_spectral_densities(1024, 2, START)
    detectors.inject_signal(
        waveform_generator=generator, parameters=for_bilby(TRUTH), raise_error=False
    )
    grid = detectors.frequency_array
    psds = {
        each.name: np.where(each.frequency_mask, each.power_spectral_density_array, np.inf)
        for each in detectors
    }
    data = np.array([each.frequency_domain_strain for each in detectors])
    data *= np.exp(2j * np.pi * grid * (SKY.gps_time - START))
    ours = Likelihood(Signal(nrhj_plugin.load(), Network(grid, psds), SKY, f_ref=40), data)
    theirs = bilby.gw.GravitationalWaveTransient(detectors, generator)
    return ours, lambda point: theirs.log_likelihood(for_bilby(point))


@pytest.mark.parametrize("point", [TRUTH, NEARBY, NEARBY | {"q": 0.4}])
def test_the_value_and_the_gradient_are_bilbys(pair, point):
    ours, theirs = pair
    value, gradient = ours.log_likelihood_and_gradient(point)
    # Of about -3000. The detectors' geometry differs in the seventh digit.
    assert value == pytest.approx(theirs(point), abs=2e-3)
    assert value == pytest.approx(ours.log_likelihood(point), rel=1e-12)
    differences = [
        (theirs(point | {name: point[name] + step}) - theirs(point | {name: point[name] - step}))
        / (2 * step)
        for name, step in STEPS.items()
    ]
    # The differences' own truncation error reaches 1e-4 where the gradient is small.
    assert gradient == pytest.approx(differences, rel=5e-4)


def test_some_gradients_come_in_the_order_asked_for(pair):
    likelihood = pickle.loads(pickle.dumps(pair[0]))
    every = dict(zip(PARAMETERS, likelihood.log_likelihood_and_gradient(NEARBY)[1], strict=True))
    some = likelihood.log_likelihood_and_gradient(NEARBY, ["time", "q"])[1]
    assert some == pytest.approx([every["time"], every["q"]], rel=1e-9)


def test_bad_arguments_are_named(pair):
    likelihood = pair[0]
    with pytest.raises(InputError, match=r"'mass1'.*must be a dictionary of total_mass, q,"):
        likelihood.log_likelihood(TRUTH | {"mass1": 30})
    with pytest.raises(InputError, match="must be a dictionary"):
        likelihood.log_likelihood(np.ones(8))
    with pytest.raises(InputError, match="time is nan"):
        likelihood.log_likelihood(TRUTH | {"time": np.nan})
    with pytest.raises(DomainError, match="mass ratio is 40"):
        likelihood.log_likelihood_and_gradient(TRUTH | {"q": 40})
    for free in ("q", [], ["q", "q"], ["ra"]):
        with pytest.raises(InputError, match="must list one or more of"):
            likelihood.log_likelihood_and_gradient(TRUTH, free)


def test_data_must_be_finite_only_where_it_is_heard(pair):
    signal = pair[0].signal
    data = signal.strain(TRUTH)
    data[2, 60] = np.nan
    assert Likelihood(signal, data).log_likelihood(TRUTH) == 0
    data[1, 60] = np.nan
    with pytest.raises(InputError, match=r"data is \(nan.* in L1 at 30 Hz"):
        Likelihood(signal, data)
    with pytest.raises(InputError, match=r"data has shape \(2, 1025\)"):
        Likelihood(signal, data[:2])
