"""A set-up gives the right likelihood or one warning, by each route; a right one gives none."""

import inspect
import warnings
from contextlib import contextmanager

import bilby
import numpy as np
import pytest
from bilby.core.prior import Constraint, PriorDict, Uniform
from bilby.core.utils import random
from bilby.gw import likelihood as likelihoods
from bilby.gw import source
from bilby.gw.prior import AlignedSpin, BBHPriorDict

import nrhj_plugin
from nrhj_plugin import NrhjWarning, errors
from nrhj_plugin.hosts import bilby as ours
from nrhj_plugin.surrogate.domain import MAX_MASS_RATIO

Full = likelihoods.GravitationalWaveTransient
Banded = likelihoods.MBGravitationalWaveTransient
Binned = likelihoods.RelativeBinningGravitationalWaveTransient
ONLY_M_2 = [[2, 2], [2, -2], [3, 2], [3, -2]]


@contextmanager
def says(*starts):
    """Expect one NrhjWarning that holds each of these texts, and no other."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    said = [str(each.message) for each in caught if each.category is NrhjWarning]
    assert len(said) == len(starts), said
    assert all(start in message for start, message in zip(starts, said, strict=True)), said


@pytest.fixture(autouse=True)
def _without_the_warnings_of_single_waveforms(monkeypatch):
    monkeypatch.setattr(errors, "_topics_warned_about", {"uncalibrated", "zero likelihood"})


def our_generator(duration=4, **settings):
    settings = {"waveform_approximant": "NRHJSur3dq8", **settings}
    return ours.WaveformGenerator(duration, 1024, waveform_arguments=settings)


@pytest.fixture(params=["our generator", "our source model", "registered"])
def generator(request):
    """Makes generators by each route in turn."""
    if request.param == "our generator":
        return our_generator
    source_model, name = ours.binary_black_hole, {}
    if request.param == "registered":
        request.getfixturevalue("unregistered")
        nrhj_plugin.register("bilby")
        source_model, name = source.lal_binary_black_hole, {"waveform_approximant": "NRHJSur3dq8"}
    return lambda duration=4, **settings: bilby.gw.WaveformGenerator(
        duration, 1024, 0, source_model, waveform_arguments=name | settings
    )


@pytest.fixture
def priors(injection):
    """Makes priors about the injection, with some changed."""
    time = injection["geocent_time"]
    free = {"phase": Uniform(0, 2 * np.pi), "geocent_time": Uniform(time - 0.1, time + 0.1)}
    return lambda kind=BBHPriorDict, **changes: kind(injection | free | changes)


@pytest.fixture
def network(detectors):
    return detectors(our_generator())


def start_run(likelihood, priors):
    """All that `run_sampler` does before it samples."""
    bilby.core.sampler.Sampler(likelihood, PriorDict(priors), skip_import_verification=True)


def test_phase_marginalisation_needs_m_2(generator, network, priors, injection, log_ratio):
    with says("phase_marginalization assumes |m| = 2"):
        wrong = priors()
        start_run(Full(network, generator(), phase_marginalization=True, priors=wrong), wrong)
    with says():
        plain = Full(network, generator(mode_array=ONLY_M_2))
        marginal = Full(network, plain.waveform_generator, False, False, True, priors=priors())
    phases = np.linspace(0, np.pi, 128, endpoint=False)
    values = [log_ratio(plain, injection | {"phase": phase}) for phase in phases]
    summed = np.logaddexp.reduce(values) - np.log(len(phases))
    # The ringdown leaves a trace of each mode, 1e-4 of it, at frequencies of the other sign.
    assert log_ratio(marginal, injection | {"phase": 0.0}) == pytest.approx(summed, rel=1e-4)


def test_relative_binning_needs_one_m(generator, network, priors, injection):
    with says("relative binning assumes one m"):
        Binned(network, generator(), injection, priors=priors())
    with says():
        Binned(network, generator(mode_array=ONLY_M_2), injection, priors=priors())


def test_relative_binning_keeps_the_reference_of_its_fiducial(network, injection, log_ratio):
    settings = {"reference_frequency": 0, "mode_array": ONLY_M_2}
    for detector in network:
        detector.minimum_frequency = 25
    binned = Binned(network, our_generator(**settings), injection)
    expected = log_ratio(Full(network, our_generator(**settings)), injection)
    # At the fiducial binary only the last bin's edge differs.
    assert log_ratio(binned, injection) == pytest.approx(expected, abs=0.01)


def test_multibanding_takes_the_highest_mode(generator, detectors, priors, injection, log_ratio):
    light = {"mass_1": 24.0, "mass_2": 3.0, "luminosity_distance": 150.0}
    network, point = detectors(our_generator(32), **light), injection | light
    expected = log_ratio(Full(network, generator(32)), point)
    with says():
        right = Banded(network, generator(32), priors=priors(**light))
    with says("highest_mode is 2"):
        wrong = Banded(network, generator(32), highest_mode=2, priors=priors(**light))
    # The manual's table gives 0.008 for multibanding's own error.
    assert log_ratio(right, point) == pytest.approx(expected, abs=0.05)
    assert log_ratio(wrong, point) < expected - 1
    with says("highest_mode is 2"):
        Banded(network, generator(32), weights=wrong.weights, priors=priors(**light))


@pytest.mark.parametrize(
    ("options", "settings", "message"),
    [
        ({"highest_mode": 2}, {"mode_array": ONLY_M_2}, None),
        ({"time_marginalization": True}, {}, None),
        ({"reference_chirp_mass": 30}, {}, "chirp mass of 16.65, but reference_chirp_mass is 30"),
        ({"time_offset": 1}, {}, "up to 2.1 s before the end of the data, but time_offset is 1 s"),
    ],
)
def test_the_bands_must_hold_the_priors(options, settings, message, detectors, priors):
    if not options.keys() <= inspect.signature(Banded).parameters.keys():
        pytest.skip("this bilby lacks the option")
    network = detectors(our_generator(16))
    with says(*filter(None, [message])):
        Banded(network, our_generator(16, **settings), priors=priors(), **options)


def test_defaults_that_ignore_the_detectors(generator, network, priors, injection):
    network[0].minimum_frequency = 15
    with says("the data start at 15 Hz, but the waveform at 20 Hz"):
        Full(network, generator())
    with says():
        Full(network, generator(minimum_frequency=15))
        Full(network, generator(minimum_frequency=25))
    with says("reference_frequency is 0 and minimum_frequency is not set"):
        Banded(network, generator(reference_frequency=0), priors=priors())


def test_the_limits_of_the_time_domain(network, priors):
    def in_time():
        return ours.WaveformGenerator(4, 1024, 0, None, ours.binary_black_hole_time_domain)

    heavy = {"mass_1": 80.0, "mass_2": 60.0}
    with says():
        Full(network, in_time(), priors=priors(**heavy))
    with says("samples in time at 1024 Hz alias them"):
        Full(network, in_time(), priors=priors())
    with says("multibanding misreads a time-domain source model"):
        Banded(network, in_time(), priors=priors(**heavy))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lambda_1": Uniform(0, 5000), "lambda_2": 300}, "ignores lambda_1, lambda_2: "),
        ({"lambda_tilde": Uniform(0, 5000)}, "has no tides"),
        ({"eccentricity": Uniform(0, 0.3)}, "has no eccentricity"),
        ({"log10_eccentricity": Uniform(-4, -1)}, "has no eccentricity"),
        ({"chi_p": Uniform(0, 1)}, "has aligned spins"),
        ({"dchi_3": Uniform(-1, 1)}, "follows general relativity"),
        (
            {"mass_1": Uniform(20, 250)},
            f"ratio of 25, above NRHJSur3dq8's limit of {MAX_MASS_RATIO:g}",
        ),
        ({"chi_2": AlignedSpin()}, "a spin of 1, above NRHJSur3dq8's limit of 0.99"),
        ({"mass_1": Uniform(8, 50), "mass_2": 8}, "chirp mass of 6.964, whose (2,2) mode lasts"),
        ({"lambda_1": 0, "eccentricity": 0.0, "phi_jl": Uniform(0, 6)}, None),
        ({"mass_1": Uniform(20, 150), "mass_ratio": Constraint(0.1, 1)}, None),
        ({"mass_1": Uniform(20, 150), "chi_2": AlignedSpin(), "kind": ours.DomainPriorDict}, None),
    ],
)
def test_priors_that_the_model_cannot_follow(changes, message, generator, network, priors):
    with says(*filter(None, [message])):
        Full(network, generator(), priors=priors(**changes))


def test_conditional_priors_are_judged_as_they_are_drawn(network, priors):
    def lighter(reference_params, mass_1):
        return {"minimum": mass_1 / 2, "maximum": mass_1}

    mass_2 = bilby.core.prior.ConditionalUniform(lighter, minimum=15, maximum=300)
    with says():
        Full(network, our_generator(), priors=priors(mass_1=Uniform(30, 300), mass_2=mass_2))


def test_priors_are_checked_when_only_the_sampler_has_them(generator, network, priors):
    wide = priors(mass_1=Uniform(20, 10 * MAX_MASS_RATIO + 1), lambda_2=Uniform(0, 100))
    likelihood = Full(network, generator(catch_waveform_errors=True))
    with says("has no tides", f"a mass ratio of {MAX_MASS_RATIO + 0.1:g}"):
        start_run(bilby.core.likelihood.JointLikelihood(likelihood), wide)


def test_the_native_span_must_reach_the_band(network, priors):
    for settings in ({"hybridize": False}, {"waveform_approximant": "NRHJSur3dq8_AdA"}):
        with says("whose native span starts near"):
            Full(network, our_generator(**settings), priors=priors())
        with says():
            Full(network, our_generator(**settings), priors=priors(mass_1=400.0, mass_2=300.0))


def test_an_injection_with_tides_is_reported(generator, detectors):
    with says("the waveform ignores lambda_2"):
        detectors(generator(), lambda_2=400.0)


def test_the_error_parameters_count_or_are_reported(
    generator, network, priors, injection, log_ratio
):
    point = injection | dict.fromkeys(ours.error_priors(), 3.0)
    with says():
        named = bilby.gw.WaveformGenerator(4, 1024, 0, ours.binary_black_hole_with_error)
        expected = log_ratio(Full(network, named, priors=priors(**ours.error_priors())), point)
    assert abs(expected - log_ratio(Full(network, generator()), injection)) > 0.01
    if generator is our_generator:
        with says():
            likelihood = Full(network, generator(), priors=priors(**ours.error_priors()))
            assert log_ratio(likelihood, point) == expected
    with says("use the source model binary_black_hole_with_error"):
        unmoved = generator(error_draw=1) if generator is our_generator else generator()
        log_ratio(Full(network, unmoved), point)


def test_the_checks_leave_no_trace(network, priors):
    given = priors(mass_1=Uniform(20, 50))
    random.seed(1)
    expected, before = given.sample(), repr(given)
    random.seed(1)
    Full(network, our_generator(), priors=given)
    assert (given.sample(), repr(given)) == (expected, before)


def test_other_models_and_our_own_likelihoods_are_left_alone(network, priors):
    other = our_generator(waveform_approximant="IMRPhenomXHM")
    own = type("Own", (Full,), {"__module__": "nrhj_plugin.hosts.bilby.own"})
    with says():
        Full(network, other, phase_marginalization=True, priors=priors(lambda_1=400))
        own(network, our_generator(), phase_marginalization=True, priors=priors())
        assert Banded(network, other, priors=priors()).highest_mode == 2
    # This is how bilby_pipe learns what a likelihood takes.
    assert {"priors", "highest_mode"} <= set(inspect.getfullargspec(Banded.__init__).args)
