"""RelativeBinningLikelihood against bilby's full likelihood, on a signal in Gaussian noise."""

import copy
import pickle

import bilby
import injections
import numpy as np
import pytest
from bilby.core.prior import Sine, Uniform
from bilby.gw import GravitationalWaveTransient
from scipy import stats
from scipy.special import logsumexp, softmax

from nrhj_plugin import DomainError, InputError, NrhjWarning
from nrhj_plugin.hosts.bilby import RelativeBinningLikelihood, error_priors

pytestmark = pytest.mark.filterwarnings("ignore:NRHJSur3dq8 is calibrated")

# The default tolerance at SNR 25.
BOUND = 0.02
SPLINE = bilby.gw.prior.CalibrationPriorDict.constant_uncertainty_spline
BINARY = {"chirp_mass": 20.0, "mass_ratio": 0.25, "chi_1": 0.3, "chi_2": -0.2}
SIGNAL = BINARY | injections.PLACE | {"theta_jn": 1.0, "luminosity_distance": 650.0}


@pytest.fixture(scope="module")
def network():
    return injections.observed(["H1", "L1"], injections.generator(4), SIGNAL, seed=1)


def priors_on(*names):
    """The masses and spins that are not named are fixed, which leaves little to search."""
    priors = injections.priors((15, 30), (100, 2000))
    priors.update({key: value for key, value in BINARY.items() if key not in names})
    return priors.copy()


def pair(network, priors, **options):
    generator = injections.generator(4, catch_waveform_errors=options.pop("catch", False))
    frame = {key: options[key] for key in ("reference_frame", "time_reference") if key in options}
    ours = RelativeBinningLikelihood(network, generator, priors=priors, **options)
    return ours, GravitationalWaveTransient(network, generator, **frame)


@pytest.fixture(scope="module")
def plain(network):
    return pair(network, priors_on(*BINARY))


def nearby(count, **widths):
    rng = np.random.default_rng(0)
    return [
        SIGNAL | {key: SIGNAL[key] + rng.uniform(-width, width) for key, width in widths.items()}
        for _ in range(count)
    ]


def test_it_finds_the_signal_and_agrees_near_it(plain, log_ratio):
    ours, full = plain
    assert ours.fiducial_parameters["chirp_mass"] == pytest.approx(20, abs=1)
    assert log_ratio(full, SIGNAL) > 200
    widths = {"chirp_mass": 0.01, "mass_ratio": 3e-4, "chi_2": 0.005, "geocent_time": 1e-4}
    for point in nearby(20, theta_jn=0.1, phase=0.05, psi=0.05, ra=0.01, **widths):
        assert log_ratio(full, point) > log_ratio(full, SIGNAL) - 50
        assert log_ratio(ours, point) == pytest.approx(log_ratio(full, point), abs=BOUND)


def test_it_is_right_at_any_time_and_orientation(plain, log_ratio):
    """Also outside the time prior. Here the data less the model are as loud as both."""
    for point in nearby(6, geocent_time=0.5, theta_jn=1, phase=3, psi=3, ra=1):
        assert log_ratio(plain[0], point) == pytest.approx(log_ratio(plain[1], point), abs=0.2)


def test_modes_that_vanish_at_the_fiducial_binary_do_no_harm(log_ratio):
    twins = {"chirp_mass": 25.0, "mass_ratio": 1.0, "chi_1": 0.0, "chi_2": 0.0}
    network = injections.observed(
        ["H1", "L1"],
        injections.generator(4),
        SIGNAL | twins | {"luminosity_distance": 1000},
        seed=2,
    )
    priors = priors_on()
    priors.update(twins)
    ours, full = pair(network, priors)
    point = SIGNAL | twins | {"mass_ratio": 0.7, "chi_2": -0.1, "luminosity_distance": 1000}
    assert log_ratio(ours, point) == pytest.approx(log_ratio(full, point), abs=BOUND)


def test_a_fiducial_binary_needs_no_priors(network, plain, log_ratio):
    fiducial = {
        "mass_1": 55.0,
        "mass_2": 13.0,
        "chi_1": 0.3,
        "chi_2": 0.0,
        "geocent_time": injections.MERGER,
    }
    ours = RelativeBinningLikelihood(network, injections.generator(4), fiducial)
    assert log_ratio(ours, SIGNAL) == pytest.approx(log_ratio(plain[1], SIGNAL), abs=BOUND)


def test_frames_calibration_and_the_models_error(network, log_ratio):
    network, priors = copy.deepcopy(network), priors_on()
    priors["H1_time"] = priors.pop("geocent_time")
    nuisance = bilby.core.prior.PriorDict(error_priors())
    for detector in network:
        name = detector.name
        detector.calibration_model = bilby.gw.calibration.CubicSpline(
            f"recalib_{name}_", 20, 1024, 10
        )
        nuisance.update(SPLINE(0.05, 0.05, 20, 1024, 10, name))
    priors.update(nuisance)
    ours, full = pair(network, priors, reference_frame="H1L1", time_reference="H1")
    place = (SIGNAL["ra"], SIGNAL["dec"], SIGNAL["geocent_time"])
    point = SIGNAL | {"H1_time": place[2] + network[0].time_delay_from_geocenter(*place)}
    bilby.core.utils.random.seed(1)
    skies = [
        {"zenith": Sine().sample(), "azimuth": Uniform(0, 2 * np.pi).sample()} for _ in range(600)
    ]
    still = {key: prior.rescale(0.5) for key, prior in nuisance.items()}
    point |= max(skies, key=lambda sky: log_ratio(ours, point | sky | still))
    points = [
        point | still | nuisance.sample_subset(keys)
        for keys in ([], list(error_priors()), list(nuisance))
    ]
    values = [log_ratio(full, each) for each in points]
    assert np.abs(np.diff(values)).min() > 5 * BOUND
    assert [log_ratio(ours, each) for each in points] == pytest.approx(values, abs=2 * BOUND)


def test_the_sum_over_time_is_bilbys(network, log_ratio):
    priors, theirs = priors_on(), priors_on()
    ours, _ = pair(network, priors, time_marginalization=True)
    full = GravitationalWaveTransient(
        network, injections.generator(4), priors=theirs, time_marginalization=True
    )
    assert priors["time_jitter"].width == theirs["time_jitter"].width
    for jitter in (-4e-4, 0, 3e-4):
        point = SIGNAL | {"geocent_time": priors["geocent_time"], "time_jitter": jitter}
        value = log_ratio(full, point)
        assert log_ratio(ours, point) == pytest.approx(value, abs=BOUND)


@pytest.mark.skipif(
    not hasattr(bilby.core.likelihood, "set_parameters_as_state"), reason="bilby < 2.7"
)
def test_phase_and_distance_are_summed_and_drawn_as_by_the_full_likelihood(network, plain):
    priors = priors_on()
    distances, phases = np.linspace(400, 1200, 400), np.arange(300) * 2 * np.pi / 300
    shares = priors["luminosity_distance"].prob(distances) * (distances[1] - distances[0]) / 300
    ours, full = pair(network, priors, phase_marginalization=True, distance_marginalization=True)
    logs = []
    for point in (SIGNAL | {"phase": phase, "luminosity_distance": 1.0} for phase in phases):
        strain = full.waveform_generator.frequency_domain_strain(point)
        snrs = [full.calculate_snrs(strain, each, parameters=point) for each in network]
        logs.append(
            sum(
                (x.d_inner_h.real - x.optimal_snr_squared / 2 / distances) / distances for x in snrs
            )
        )
    logs = np.array(logs) + np.log(shares)
    point = SIGNAL | {key: priors[key] for key in ours.marginalized_parameters}
    assert ours.log_likelihood_ratio(point) == pytest.approx(logsumexp(logs), abs=BOUND)

    bilby.core.utils.random.seed(1)
    draws = [ours.generate_posterior_sample_from_marginalized_likelihood(point) for _ in range(300)]
    for key, grid, axis in (("phase", phases, 1), ("luminosity_distance", distances, 0)):
        masses = softmax(logs).sum(axis=axis)
        ranks = np.interp([draw[key] for draw in draws], grid, masses.cumsum() - masses / 2)
        assert stats.kstest(ranks, "uniform").pvalue > 0.001

    by_detector = plain[0].compute_per_detector_log_likelihood(SIGNAL)
    expected = full.compute_per_detector_log_likelihood(dict(SIGNAL))
    for key in ("H1_log_likelihood", "L1_log_likelihood"):
        assert by_detector[key] == pytest.approx(expected[key], abs=BOUND)


def test_priors_are_checked_as_for_bilbys_likelihoods(network):
    priors = priors_on()
    priors["lambda_1"] = 300.0
    with pytest.warns(NrhjWarning, match="ignores lambda_1") as said:
        pair(network, priors, phase_marginalization=True)
    assert not any("phase_marginalization" in str(each.message) for each in said)


def test_a_pickled_copy_gives_the_same_value(plain, log_ratio):
    assert log_ratio(pickle.loads(pickle.dumps(plain[0])), SIGNAL) == log_ratio(plain[0], SIGNAL)


def test_a_binary_outside_the_domain_raises_or_has_no_likelihood(network, plain, log_ratio):
    outside = SIGNAL | {"mass_ratio": 0.025}
    with pytest.raises(DomainError, match="mass ratio"):
        log_ratio(plain[0], outside)
    assert log_ratio(pair(network, priors_on(), catch=True)[0], outside) < -1e300


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({"waveform_approximant": "IMRPhenomXHM"}, {}, "needs the modes of NRHJSur3dq8"),
        ({"mode_array": [[3, 3]]}, {}, r"must include \(2, 2\)"),
        ({"minimum_frequency": 2000}, {}, "H1 has no data in the waveform's band"),
        ({}, {"calibration_marginalization": True}, "reweight"),
        ({}, {"tolerance": 0}, "tolerance"),
        ({}, {"priors": None}, "priors on the masses, or fiducial_parameters"),
        ({}, {"priors": None, "fiducial_parameters": BINARY}, "give geocent_time"),
        (
            {},
            {"priors": None, "fiducial_parameters": BINARY | {"geocent_time": 5}},
            "outside the data",
        ),
        ({}, {"fiducial_parameters": BINARY | {"chirp_mass": 40}}, "chirp_mass is 40, outside"),
        ({}, {"fiducial_parameters": {"chirp_mass": 20}}, "masses and spins"),
    ],
)
def test_a_wrong_set_up_is_named(network, settings, options, message):
    with pytest.raises(InputError, match=message):
        RelativeBinningLikelihood(
            network,
            injections.generator(4, **settings),
            **{"priors": priors_on("chirp_mass")} | options,
        )
