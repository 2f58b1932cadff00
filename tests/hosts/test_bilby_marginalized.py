"""MarginalizedLikelihood against a brute-force integral, and a whole run through `reweight`."""

import copy

import bilby
import injections
import numpy as np
import pandas
import pytest
from bilby.core.prior import ConditionalUniform, Constraint, Sine, Uniform
from brute_force import BruteForce
from scipy import stats

from nrhj_plugin import InputError
from nrhj_plugin.hosts.bilby import MarginalizedLikelihood, reweight

pytestmark = pytest.mark.filterwarnings("ignore:NRHJSur3dq8 is calibrated")

SPLINE = bilby.gw.prior.CalibrationPriorDict.constant_uncertainty_spline
BINARY = {"chirp_mass": 20.0, "mass_ratio": 0.25, "chi_1": 0.3, "chi_2": -0.2}
SIGNAL = BINARY | injections.PLACE | {"theta_jn": 1.0, "luminosity_distance": 1200.0}
# The manual's bound. Our scatter is up to 0.08, and that of these brute-force sums up to 0.05.
BOUND = 0.15
ON_RA = ConditionalUniform(lambda reference, ra: reference, minimum=0, maximum=1)


def observed(*names):
    return injections.observed(list(names), injections.generator(4), SIGNAL, seed=1)


def make_priors(**changes):
    """Only the chirp mass is left to search. A change to None removes a prior."""
    priors = {**injections.priors((18, 22), (100, 3000))}
    priors |= {key: BINARY[key] for key in ("mass_ratio", "chi_1", "chi_2")} | changes
    return bilby.core.prior.PriorDict({key: x for key, x in priors.items() if x is not None})


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    priors = make_priors()
    likelihood = MarginalizedLikelihood(observed("H1", "L1"), injections.generator(4), priors)
    bilby.core.utils.random.seed(1)
    result = bilby.run_sampler(
        likelihood,
        priors,
        outdir=tmp_path_factory.mktemp("run"),
        conversion_function=bilby.gw.conversion.generate_all_bbh_parameters,
        result_class=bilby.gw.result.CBCResult,
        save="hdf5",
        **{"nlive": 60, "sample": "unif", "bound": "single", "check_point": False, "seed": 1},
    )
    return likelihood, result


def test_two_detectors_agree_with_brute_force(run, log_ratio):
    likelihood = run[0]
    exact, _ = BruteForce(likelihood.interferometers, make_priors(), 14)(
        injections.in_the_models_names(SIGNAL)
    )
    assert exact > 40
    assert log_ratio(likelihood, SIGNAL) == pytest.approx(exact, abs=BOUND)


def test_one_detector_agrees_with_brute_force(log_ratio):
    network = observed("H1")
    likelihood = MarginalizedLikelihood(network, injections.generator(4), make_priors())
    exact, _ = BruteForce(network, make_priors(), 9)(injections.in_the_models_names(SIGNAL))
    assert log_ratio(likelihood, SIGNAL) == pytest.approx(exact, abs=BOUND)


def test_other_coordinates_give_the_same_average_and_fitting_draws(run, log_ratio):
    priors = make_priors(
        **dict.fromkeys(("ra", "dec", "geocent_time", "theta_jn", "phase")),
        zenith=Sine(),
        azimuth=Uniform(0, 2 * np.pi),
        L1_time=make_priors()["geocent_time"],
        cos_theta_jn=Uniform(-1, 1),
        delta_phase=Uniform(-np.pi, np.pi),
    )
    frame = {"reference_frame": "H1L1", "time_reference": "L1"}
    given = run[0].interferometers, injections.generator(4)
    likelihood = MarginalizedLikelihood(*given, priors, **frame)
    point = BINARY | {
        key: priors[key] for key in likelihood.marginalized_parameters if key in priors
    }
    assert log_ratio(likelihood, point) == pytest.approx(log_ratio(run[0], SIGNAL), abs=BOUND)

    full, values = bilby.gw.GravitationalWaveTransient(*given, **frame), []
    for _ in range(40):
        draw = likelihood.generate_posterior_sample_from_marginalized_likelihood(point)
        assert -np.pi <= draw["delta_phase"] <= np.pi
        values.append(log_ratio(full, {key: draw[key] for key in priors}))
    # Twice the shortfall from the best ln L is a chi-squared of at most seven degrees.
    assert np.mean(values) > log_ratio(bilby.gw.GravitationalWaveTransient(*given), SIGNAL) - 4.5


def test_a_run_gives_an_ordinary_result(run):
    likelihood, result = run
    again = bilby.read_in_result(outdir=result.outdir, label=result.label, extension="hdf5")
    assert again.search_parameter_keys == ["chirp_mass"]
    assert again.meta_data["likelihood"]["number_of_bins"] == likelihood.number_of_bins
    for key in likelihood.marginalized_parameters:
        assert again.priors[key] == make_priors()[key]
        assert again.posterior[key].nunique() > 0.9 * len(again.posterior)
    for key in ("chirp_mass", "luminosity_distance"):
        assert abs(again.posterior[key].mean() - SIGNAL[key]) < 3 * again.posterior[key].std()
    # Along the ring in the sky this time has a long tail, but it stays within the Earth's size.
    assert np.abs(again.posterior["geocent_time"] - SIGNAL["geocent_time"]).max() < 0.03
    optimal = likelihood.interferometers[0].meta_data["optimal_SNR"]
    assert again.posterior["H1_optimal_snr"].median() == pytest.approx(optimal, abs=3)


def test_reweighting_finds_a_good_run_good_and_a_bad_one_bad(run):
    likelihood, result = run
    check = reweight(result, likelihood)
    assert 0 < check.largest_error < 0.02
    assert check.efficiency > 0.999
    assert 0 < check.scatter < 0.1
    assert check.result.log_evidence == pytest.approx(result.log_evidence, abs=0.02)

    # The bins were made with all seven modes, and the full likelihood now has one.
    other = copy.copy(likelihood)
    other.waveform_generator = injections.generator(4, mode_array=[[2, 2]])
    check = reweight(result, other)
    assert check.largest_error > 1
    assert check.efficiency < 0.9
    assert len(check.result.posterior) < len(result.posterior) / 2


def test_reweighting_for_calibration_is_bilbys_average(run, log_ratio):
    likelihood, result = run
    few = copy.copy(result)
    few.posterior = result.posterior.iloc[:4]
    calibration = SPLINE(0.1, 0.1, 20, 1024, 5, "L1")
    bilby.core.utils.random.seed(1)
    check = reweight(few, likelihood, calibration, curves=2000)

    network = copy.deepcopy(likelihood.interferometers)
    network[1].calibration_model = bilby.gw.calibration.CubicSpline("recalib_L1_", 20, 1024, 5)
    full, gains = bilby.gw.GravitationalWaveTransient(network, injections.generator(4)), []
    curves = pandas.DataFrame(calibration.sample(300)).to_dict("records")
    for sample in few.posterior[list(SIGNAL)].to_dict("records"):
        before = likelihood.binned_log_likelihood_ratio(sample)
        gains.append(np.exp([log_ratio(full, sample | curve) - before for curve in curves]))
    gain = np.exp(check.result.log_evidence - result.log_evidence)
    deviations = (4 * gain * check.weights - np.mean(gains, axis=1)) / stats.sem(gains, axis=1)
    assert np.abs(deviations).max() < 4
    assert check.result.posterior["recalib_L1_phase_2"].abs().min() > 0


def test_reweighting_names_what_it_lacks(run):
    likelihood, result = run
    bare = copy.copy(result)
    bare.posterior = result.posterior.assign(luminosity_distance=1000.0)
    with pytest.raises(InputError, match="generate_all_bbh_parameters"):
        reweight(bare, likelihood)
    with pytest.raises(InputError, match="recalib_V1_amplitude_0"):
        reweight(
            result,
            likelihood,
            SPLINE(0.1, 0.1, 20, 1024, 5, "V1"),
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"psi": None}, "lack psi"),
        ({"phase": Uniform(0, np.pi)}, "phase .* must be uniform over 2 pi"),
        ({"luminosity_distance": 400.0}, "luminosity_distance is fixed"),
        ({"geocent_time": injections.MERGER}, "geocent_time is fixed"),
        ({"psi": ON_RA}, "prior on psi"),
        (
            {"chi_1": ON_RA},
            "chi_1 depends on ra",
        ),
        ({"redshift": Constraint(0, 0.1)}, "prior on redshift"),
        ({"cos_theta_jn": Constraint(0, 1)}, "cos_theta_jn"),
        ({"mass_1_source": Constraint(0, 50)}, "mass_1_source"),
        ({"recalib_H1_phase_0": Uniform(-0.1, 0.1)}, "recalib_H1_phase_0"),
    ],
)
def test_a_prior_that_cannot_be_honoured_is_named_and_none_is_lost(changes, message):
    priors = make_priors(**changes)
    before = dict(priors)
    with pytest.raises(InputError, match=message):
        MarginalizedLikelihood(observed("H1"), injections.generator(4), priors)
    assert dict(priors) == before
