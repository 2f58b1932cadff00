"""The source models and the generator in bilby's own classes."""

import copy
import sys
from concurrent.futures import ThreadPoolExecutor

import bilby
import numpy as np
import pytest
from bilby.gw import likelihood as likelihoods
from bilby.gw import source

import nrhj_plugin.errors
from nrhj_plugin import DomainError, InputError, ModelFileError, NrhjWarning
from nrhj_plugin.hosts import bilby as ours
from nrhj_plugin.hosts.bilby import DomainPriorDict, WaveformGenerator
from nrhj_plugin.surrogate.domain import MAX_MASS_RATIO

# The same arithmetic in another order; a phase of some hundred radians is rounded to 1e-13.
ROUNDING = 1e-10


def generator(duration=4, source_model=None, **settings):
    settings = {"waveform_approximant": "NRHJSur3dq8", **settings}
    return WaveformGenerator(duration, 2048, 0, source_model, waveform_arguments=settings)


def in_time(duration, **settings):
    return WaveformGenerator(
        duration,
        2048,
        start_time=1126259640.4,
        time_domain_source_model=ours.binary_black_hole_time_domain,
        waveform_arguments=settings,
    )


def test_the_source_model_is_the_models_spectrum(model, binary, injection):
    plain = bilby.gw.WaveformGenerator(4, 2048, 0, ours.binary_black_hole)
    expected = model.spectrum(plain.frequency_array, **binary, f_min=20, f_ref=50)
    for strain in (each.frequency_domain_strain(injection) for each in (plain, generator())):
        assert list(strain) == ["plus", "cross"]
        assert np.array_equal(strain["plus"], expected.plus)
        assert np.array_equal(strain["cross"], expected.cross)


def test_the_band_and_the_flavour_are_honoured(binary, injection):
    band = {"minimum_frequency": 45, "maximum_frequency": 300, "reference_frequency": 0}
    native = generator(waveform_approximant="NRHJSur3dq8_AdA", **band)
    expected = nrhj_plugin.load("AdA").spectrum(
        native.frequency_array, **binary, f_min=45, f_max=300
    )
    assert np.array_equal(native.frequency_domain_strain(injection)["plus"], expected.plus)


def test_any_other_name_is_left_to_bilby(injection):
    settings = {"waveform_approximant": "IMRPhenomXHM"}
    stock = bilby.gw.WaveformGenerator(
        4, 2048, 0, source.lal_binary_black_hole, waveform_arguments=dict(settings)
    )
    other = generator(**settings)
    assert other.waveform_arguments == settings
    assert np.array_equal(*(g.frequency_domain_strain(injection)["plus"] for g in (stock, other)))
    with pytest.raises(InputError, match="waveform_approximant is 'IMRPhenomXHM'"):
        generator(source_model=ours.binary_black_hole, **settings)


def test_a_mode_list_may_be_strings(model, binary, injection):
    """github.com/bilby-dev/bilby/pull/820."""
    expected = model.spectrum(np.arange(4097) / 4, **binary, f_min=20, f_ref=50, modes=[(2, 2)])
    for modes in ([["2", "2"], ["2", "-2"]], ([2, 2], [2, -2]), [(2, 2), (2, -2)]):
        strain = generator(mode_array=modes).frequency_domain_strain(injection)
        assert np.array_equal(strain["plus"], expected.plus)


@pytest.mark.parametrize("make", [generator, in_time])
def test_an_injection_peaks_at_its_time(make, injection, detectors):
    """github.com/bilby-dev/bilby/issues/821."""
    for values in make(4).frequency_domain_strain(injection).values():
        assert (type(values), values.shape) == (np.ndarray, (4097,))
    for detector in detectors(make(4)):
        peak = detector.time_array[np.abs(detector.time_domain_strain).argmax()]
        delay = detector.time_delay_from_geocenter(
            *(injection[name] for name in ("ra", "dec", "geocent_time"))
        )
        # The largest sample is within a cycle of the peak of the envelope.
        assert peak - injection["geocent_time"] == pytest.approx(delay, abs=0.006)


def test_the_time_domain_model_transforms_to_the_other(injection, difference):
    heavy = injection | {"mass_1": 80.0, "mass_2": 20.0}
    direct, transformed = (make(16).frequency_domain_strain(heavy) for make in (generator, in_time))
    for name in direct:
        # A mismatch of 1e-6 is an error of 1.4e-3 in the mean, and a few times that at its worst.
        assert difference(transformed[name][320:], direct[name][320:]) < 5e-3


def test_a_signal_longer_than_the_segment_loses_only_its_start(
    model, binary, injection, difference
):
    whole = model.physical(**binary, delta_t=1 / 2048, f_min=20, f_ref=50)
    after = np.count_nonzero(whole.times >= 0)
    segment = np.roll(in_time(1).time_domain_strain(injection)["plus"], -after)
    assert segment[0] == 0
    assert difference(segment[128:], whole.plus[-1920:]) < ROUNDING


def test_a_row_of_a_posterior_gives_the_same_likelihood(injection, detectors, log_ratio):
    """github.com/bilby-dev/bilby/issues/939: derived columns were not exactly zero."""
    point = injection | {"chi_1": 0.0}
    likelihood = likelihoods.GravitationalWaveTransient(detectors(generator()), generator())
    row = bilby.gw.conversion.generate_all_bbh_parameters(point, likelihood)
    # The row's masses come back from the chirp mass and mass ratio, rounded.
    expected = pytest.approx(log_ratio(likelihood, point), abs=1e-5)
    assert log_ratio(likelihood, row) == expected
    angles = {name: value for name, value in row.items() if not name.startswith(("chi", "cos"))}
    likelihood.waveform_generator = generator(lambda_1=-0.0)
    assert log_ratio(likelihood, angles | {"tilt_2": np.pi - 1e-7}) == expected


@pytest.mark.parametrize("make", [generator, in_time])
def test_a_domain_error_is_zero_likelihood_only_when_asked(make, injection, detectors, log_ratio):
    outside = injection | {"mass_2": 1.0}
    likelihood = likelihoods.GravitationalWaveTransient(detectors(generator()), make(4))
    log_ratio(likelihood, injection)
    for _ in range(2):  # bilby's cache would answer the second call with the last good waveform.
        with pytest.raises(
            DomainError, match=f"mass ratio is 40, above the limit of {MAX_MASS_RATIO:g}"
        ):
            log_ratio(likelihood, outside)
    likelihood.waveform_generator.waveform_arguments["catch_waveform_errors"] = True
    assert log_ratio(likelihood, outside) < -1e300


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"chi_1_in_plane": 0.1}, {}, r"a_1 sin\(tilt_1\) is 0.1"),
        ({"mass_1": np.nan}, {}, "mass1 is nan"),
        ({}, {"eccentricity": 0.1}, "eccentricity is 0.1"),
        ({}, {"mode_array": [[6, 6]]}, "the mode list is"),
        ({}, {"hybridize": "Flase"}, "hybridize is 'flase'"),
    ],
)
def test_a_mistake_is_never_zero_likelihood(changes, settings, message, injection):
    catching = generator(catch_waveform_errors=True, **settings)
    with pytest.raises(InputError, match=message):
        catching.frequency_domain_strain(injection | changes)


def test_a_misspelt_argument_is_reported(injection, monkeypatch):
    monkeypatch.setattr(nrhj_plugin.errors, "_topics_warned_about", set())
    with pytest.warns(NrhjWarning, match=r"ignores the waveform arguments \['hybridise'\]"):
        generator(hybridise=False).frequency_domain_strain(injection)


def test_the_extras_are_attributes_of_the_polarisations(injection, detectors):
    extras = {"dynamics": "True", "error_envelope": 1, "hybridize": b"auto"}
    spectrum = generator(**extras).frequency_domain_strain(injection)
    for strain in (copy.deepcopy(spectrum), in_time(4, **extras).time_domain_strain(injection)):
        assert np.all(np.diff(strain.dynamics.energy) < 0)
        assert 0 < strain.error.mismatch_90 < 0.1
    with_extras, without = (detectors(generator(**settings))[0] for settings in (extras, {}))
    assert np.array_equal(with_extras.frequency_domain_strain, without.frequency_domain_strain)
    with pytest.raises(DomainError, match="native span starts at"):
        generator(hybridize="False").frequency_domain_strain(injection)


def test_the_error_is_sampled_as_nuisance_parameters(model, binary, injection, difference):
    priors = bilby.core.prior.PriorDict(ours.error_priors())
    uncertain = generator(source_model=ours.binary_black_hole_with_error)
    plain = generator().frequency_domain_strain(injection)["plus"]
    centre = uncertain.frequency_domain_strain(injection | dict.fromkeys(priors, 0.0))
    assert difference(centre["plus"], plain) < 1e-8
    draw = np.random.default_rng(1).normal(size=model.error_draw_size)
    moved = uncertain.frequency_domain_strain(injection | dict(zip(priors, draw, strict=True)))
    expected = model.spectrum(np.arange(4097) / 4, **binary, f_min=20, f_ref=50, error_draw=draw)
    assert np.array_equal(moved["plus"], expected.plus)
    assert difference(moved["plus"], plain) > 1e-5


@pytest.mark.skipif(
    bilby.__version__ < "2.7", reason="the likelihood holds its parameters as state"
)
def test_threads_share_a_likelihood(injection, detectors, log_ratio):
    likelihood = likelihoods.GravitationalWaveTransient(detectors(generator()), generator())
    # Neighbours are equal, which is when bilby's cache would hand over an unfinished answer.
    points = [injection | {"mass_1": 40 + 0.1 * (index // 4)} for index in range(24)]
    expected = [log_ratio(likelihood, point) for point in points]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            assert list(threads.map(likelihood.log_likelihood_ratio, points)) == expected
    finally:
        sys.setswitchinterval(interval)


def test_the_callers_arguments_are_not_changed():
    settings = {"waveform_approximant": "NRHJSur3dq8"}
    assert (
        "model_sha256" in WaveformGenerator(4, 2048, waveform_arguments=settings).waveform_arguments
    )
    assert "model_sha256" not in settings


def test_a_call_without_parameters_repeats_the_last(injection):
    used = generator()
    assert np.array_equal(*(used.frequency_domain_strain(p)["plus"] for p in (injection, None)))


def test_a_spectrum_is_transformed_to_time_as_bilby_does_it(injection):
    stock = bilby.gw.WaveformGenerator(4, 2048, 0, ours.binary_black_hole)
    assert np.array_equal(*(g.time_domain_strain(injection)["plus"] for g in (stock, generator())))


@pytest.mark.parametrize("tilt", [3.14, 3.142, 3.1416, 3.14159])
def test_a_rounded_pi_is_pi(tilt, injection):
    angles = {name: injection[name] for name in injection if name != "chi_2"}
    strain = generator().frequency_domain_strain(angles | {"a_2": 0.2, "tilt_2": tilt})
    assert np.array_equal(strain["plus"], generator().frequency_domain_strain(injection)["plus"])
    with pytest.raises(InputError, match="in-plane spin"):
        generator().frequency_domain_strain(angles | {"a_2": 0.2, "tilt_2": 3.13})


def test_a_neutron_star_source_model_takes_no_tides(injection):
    tidal = generator(source_model=source.lal_binary_neutron_star, lmax_nyquist=2)
    strain = tidal.frequency_domain_strain(injection | {"lambda_1": 0, "lambda_2": 0})
    assert np.array_equal(strain["plus"], generator().frequency_domain_strain(injection)["plus"])
    with pytest.raises(InputError, match="lambda_2 is 400"):
        tidal.frequency_domain_strain(injection | {"lambda_1": 0, "lambda_2": 400})


def test_another_model_file_does_not_pass_unseen(model, injection):
    with pytest.warns(NrhjWarning, match="come from the model file of SHA-256 abc"):
        rebuilt = generator(model_sha256="abc")
    assert rebuilt.waveform_arguments["model_sha256"] == model.provenance["sha256"]
    rebuilt.waveform_arguments["model_sha256"] = "abc"
    with pytest.raises(ModelFileError, match="set up with the model file of SHA-256 abc"):
        rebuilt.frequency_domain_strain(injection)


@pytest.mark.parametrize(
    ("calibrated", "ratio", "spin"), [(False, MAX_MASS_RATIO, 0.99), (True, 8, 0.8)]
)
def test_the_priors_fill_the_domain_and_no_more(calibrated, ratio, spin, tmp_path):
    bilby.core.utils.random.seed(1)
    wide = {"mass_1": (3, 90), "mass_2": (3, 90), "chi_1": (-1, 1), "chi_2": (-1, 1)}
    wide = {name: bilby.core.prior.Uniform(*bounds, name=name) for name, bounds in wide.items()}
    DomainPriorDict(wide, calibrated=calibrated).copy().to_json(tmp_path, "run")
    samples = bilby.core.prior.PriorDict.from_json(tmp_path / "run_prior.json").sample(20000)
    ratios = samples["mass_1"] / samples["mass_2"]
    for values, limit in ((ratios, ratio), (1 / ratios, ratio), (-samples["chi_2"], spin)):
        assert 0.98 * limit < values.max() < limit * (1 + 1e-6)


def test_the_default_priors_are_aligned_and_precessing_ones_are_refused():
    assert "chi_1" in DomainPriorDict().sample()
    with pytest.raises(InputError, match="the priors sample tilt_1"):
        DomainPriorDict(bilby.gw.prior.BBHPriorDict())
    with pytest.raises(InputError, match="the priors sample tilt_1"):
        DomainPriorDict(aligned_spin=False)
    assert "tilt_1" in DomainPriorDict({"a_1": 0, "tilt_1": bilby.core.prior.Sine()})


def test_the_priors_take_what_bilbys_take():
    def with_difference(sample):
        return sample | {"difference": sample["mass_1"] - sample["mass_2"]}

    bilby.core.utils.random.seed(1)
    assert DomainPriorDict(aligned_spin=True) == DomainPriorDict()
    given = {name: bilby.core.prior.Uniform(2, 90) for name in ("mass_1", "mass_2")}
    given["difference"] = bilby.core.prior.Constraint(10, 100)
    samples = DomainPriorDict(given, None, True, with_difference).sample(5000)
    assert 10 < with_difference(samples)["difference"].min() < 10.5
    assert 0.98 < (samples["mass_1"] / samples["mass_2"]).max() / MAX_MASS_RATIO < 1.000001
