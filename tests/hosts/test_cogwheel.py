"""The model and its priors, through cogwheel's own classes."""

import bilby
import numpy as np
import pytest
from scipy import stats

import nrhj_plugin
from nrhj_plugin import DomainError, InputError
from nrhj_plugin.hosts.bilby import WaveformGenerator
from nrhj_plugin.surrogate.domain import MAX_MASS_RATIO

pytest.importorskip("cogwheel", reason="the cogwheel extra is not installed")

from cogwheel import data, gw_prior, likelihood, posterior, waveform
from cogwheel.likelihood import marginalization

pytestmark = pytest.mark.filterwarnings("ignore::nrhj_plugin.NrhjWarning")

NAME = "NRHJSur3dq8"
GPS, DURATION, MERGER = 1126259642.4, 8, 6
TRUTH = {
    **waveform.DEFAULT_PARS,
    **{"m1": 40.0, "m2": 10.0, "s1z": 0.3, "s2z": -0.2, "d_luminosity": 400.0, "f_ref": 50.0},
    **{"iota": 1.0, "phi_ref": 0.7, "ra": 1.4, "dec": -1.2, "psi": 2.6, "t_geocenter": 0.0},
}
IN_BILBY = {
    **{"m1": "mass_1", "m2": "mass_2", "s1z": "chi_1", "s2z": "chi_2", "iota": "theta_jn"},
    **{"d_luminosity": "luminosity_distance", "phi_ref": "phase"},
    **{name: name for name in ("ra", "dec", "psi")},
}
PRIORS = ["NRHJIASPrior", "NRHJLVCPrior", "NRHJIntrinsicIASPrior", "NRHJIntrinsicLVCPrior"]


def in_bilby(point):
    renamed = {theirs: point[ours] for ours, theirs in IN_BILBY.items()}
    return renamed | {"geocent_time": GPS + point["t_geocenter"]}


@pytest.fixture(scope="module", autouse=True)
def _registered():
    assert nrhj_plugin.register("cogwheel") == ("cogwheel",)


@pytest.fixture(scope="module")
def event():
    """TRUTH in Gaussian noise."""
    curves = ["asd_H_O3", "asd_L_O3"]
    made = data.EventData.gaussian_noise("event", DURATION, "HL", curves, GPS, MERGER, 20, seed=1)
    made.inject_signal(TRUTH, NAME)
    return made


@pytest.fixture(scope="module")
def plain(event):
    """bilby's likelihood of the same data."""
    network, band = bilby.gw.detector.InterferometerList(["H1", "L1"]), event.fslice
    for detector, strain, whitening in zip(network, event.strain, event.wht_filter, strict=True):
        detector.minimum_frequency, detector.maximum_frequency = event.fbounds
        detector.set_strain_data_from_frequency_domain_strain(strain, 2048, DURATION, GPS - MERGER)
        detector.power_spectral_density = bilby.gw.detector.PowerSpectralDensity(
            frequency_array=event.frequencies[band], asd_array=1 / whitening[band]
        )
    generator = WaveformGenerator(DURATION, 2048, waveform_arguments={"waveform_approximant": NAME})
    return bilby.gw.GravitationalWaveTransient(network, generator)


@pytest.fixture(scope="module")
def finder(event):
    return likelihood.ReferenceWaveformFinder.from_event(event, None, NAME)


@pytest.fixture
def generator(event):
    return waveform.WaveformGenerator.from_event_data(event, NAME)


def make_prior(name, finder, **options):
    return gw_prior.prior_registry[name].from_reference_waveform_finder(finder, **options)


def test_the_likelihood_is_bilbys(plain, event, generator, log_ratio):
    binned = likelihood.RelativeBinningLikelihood(event, generator, TRUTH, pn_phase_tol=0.02)
    binned.asd_drift = None  # cogwheel rescales the noise by its level near the event.
    widths = dict.fromkeys(("iota", "phi_ref", "psi", "ra", "dec", "s1z", "s2z"), 0.02)
    widths |= {"m1": 0.2, "m2": 0.05, "d_luminosity": 30, "t_geocenter": 3e-4}
    random = np.random.default_rng(2)
    points = [TRUTH | {k: random.normal(TRUTH[k], s) for k, s in widths.items()} for _ in range(20)]
    points += [TRUTH | {"phi_ref": 0.7 + np.pi}, TRUTH | {"phi_ref": 2.0, "iota": 2.5}, TRUTH]
    # GPS times are rounded to 2e-7 s, which moves ln L by 0.02. So both get the rounded time.
    points = [point | {"t_geocenter": GPS + point["t_geocenter"] - GPS} for point in points]
    expected = [log_ratio(plain, in_bilby(point)) for point in points]
    assert expected[-1] > 150
    # The counter-rotating part, which only bilby holds, is up to 0.02.
    for evaluate in (binned.lnlike_fft, binned.lnlike):
        assert [evaluate(point) for point in points] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("modes", [None, [(2, 2)], [(4, 3), (3, 2), (3, 3)]])
def test_each_m_is_the_spectrum_of_its_modes(modes, generator, model, binary, difference):
    generator.harmonic_modes, frequencies = modes, np.arange(20, 1000.0)
    found = generator.get_hplus_hcross(frequencies, TRUTH, by_m=True)
    assert sorted(generator.m_arr) == sorted({m for _, m in modes or model.modes(2, 0, 0).modes})
    for m, pair in zip(generator.m_arr, found, strict=True):
        chosen = [mode for mode in generator.harmonic_modes if mode[1] == m]
        expected = model.spectrum(frequencies, **binary, f_ref=50, modes=chosen)
        # The counter-rotating part is left out. It is largest, at 4e-3, in the (3,2) mode.
        assert difference(pair, [expected.plus, expected.cross]) < 1e-2


@pytest.mark.parametrize(
    ("changes", "kind", "message"),
    [
        ({"s1x_n": 0.1}, InputError, "s1x_n is 0.1, but must be 0"),
        ({"l2": 300.0}, InputError, "l2 is 300.0, but must be 0"),
        ({"m1": np.nan}, InputError, "mass1 is nan"),
        ({"iota": np.nan}, InputError, "iota is nan"),
        (
            {"m2": 1.0},
            DomainError,
            f"mass ratio is 40, above the limit of {MAX_MASS_RATIO:g}. .* NRHJIASPrior",
        ),
        ({"s2z": 0.995}, DomainError, "chi2z is 0.995, beyond .* NRHJIASPrior"),
    ],
)
def test_a_mistake_is_named(changes, kind, message, generator):
    with pytest.raises(kind, match=message):
        generator.get_hplus_hcross(np.array([20.0, 30.0]), TRUTH | changes)


def test_a_negative_m_is_refused(generator):
    generator.harmonic_modes = [(2, 2), (2, -2)]
    with pytest.raises(InputError, match=r"harmonic_modes is .*-2\)\], but must be among"):
        generator.get_hplus_hcross(np.array([20.0, 30.0]), TRUTH)


def test_the_search_for_a_reference_keeps_to_the_domain_and_only_for_ours(finder, event):
    for eta in finder.eta_range:
        for spin in finder.chieff_range:
            assert np.isfinite(finder._lnlike_incoherent(17, eta, spin))
    other = waveform.WaveformGenerator.from_event_data(event, "IMRPhenomXAS")
    stock = type(finder)(event, other, TRUTH, pn_phase_tol=0.5)
    least = max(stock.eta_range[0], MAX_MASS_RATIO / (1 + MAX_MASS_RATIO) ** 2)
    assert finder.eta_range[0] == pytest.approx(least)
    assert stock.eta_range[0] < 0.06
    assert stock.chieff_range[1] > 0.99


@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize(
    ("options", "limits"),
    [({}, (MAX_MASS_RATIO, 0.99)), ({"q_min": 1 / 8, "max_spin": 0.8}, (8, 0.8))],
)
def test_a_prior_fills_its_box_and_no_more(name, options, limits, finder, model):
    prior = make_prior(name, finder, **options).reinstantiate()
    corners = np.random.default_rng(1).choice([1e-9, 1 - 1e-9], (40, len(prior.cubemin)))
    points = [prior.transform(*(prior.cubemin + corner * prior.cubesize)) for corner in corners]
    m1, m2, s1z, s2z = np.array([[p[k] for k in ("m1", "m2", "s1z", "s2z")] for p in points]).T
    # The corners are 1e-9 inside, where the isotropic spin is 1e-5 short of its limit.
    expected = pytest.approx((*limits, limits[1]), rel=1e-4)
    assert (max(m1 / m2), max(abs(s1z)), max(abs(s2z))) == expected
    model.span(mass1=m1, mass2=m2, chi1z=s1z, chi2z=s2z)


def test_isotropic_spins_have_bilbys_density(finder):
    prior = make_prior("NRHJIntrinsicLVCPrior", finder, max_spin=0.8)
    (spins,) = [part for part in prior.subpriors if "s1z" in part.standard_params]
    theirs = bilby.gw.prior.AlignedSpin(a_prior=bilby.core.prior.Uniform(0, 0.8))
    # Both interpolate in tables.
    expected = pytest.approx(theirs.prob(0.3) * theirs.prob(-0.6), rel=1e-2)
    assert np.exp(spins.standard_lnprior(s1z=0.3, s2z=-0.6)) == expected
    found = spins.transform(theirs.cdf(0.3), theirs.cdf(-0.6))
    assert found == pytest.approx({"s1z": 0.3, "s2z": -0.6}, abs=2e-3)


def test_the_effective_spin_is_flat_and_its_density_is_normalised(finder):
    prior = make_prior("NRHJIntrinsicIASPrior", finder, max_spin=0.8)
    draws = prior.generate_random_samples(300, seed=1)
    effective = (draws.m1 * draws.s1z + draws.m2 * draws.s2z) / (draws.m1 + draws.m2)
    assert effective.to_numpy() == pytest.approx(draws.chieff.to_numpy())
    assert stats.kstest(effective, stats.uniform(-0.8, 1.6).cdf).pvalue > 0.01
    first = draws.iloc[0]
    back = prior.inverse_transform(**first[prior.standard_params])
    assert back == pytest.approx(dict(first[prior.sampled_params]))
    (spins,) = [part for part in prior.subpriors if "s1z" in part.standard_params]
    middles = np.linspace(-0.78, 0.78, 40)
    density = np.vectorize(spins.standard_lnprior)(s1z=middles[:, None], s2z=middles, m1=4, m2=1)
    # The density rises without bound at two corners, where the midpoint rule loses a hundredth.
    assert np.exp(density).sum() * 0.04**2 == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q_min": 0.02}, f"q_min is 0.02, but must be {1 / MAX_MASS_RATIO:g}"),
        ({"max_spin": 1}, "limit of 0.99"),
    ],
)
def test_a_prior_beyond_the_domain_is_refused(options, message, finder):
    with pytest.raises(InputError, match=message):
        make_prior("NRHJIASPrior", finder, **options)


def test_a_saved_posterior_opens_in_a_process_that_never_registers(event, run, tmp_path):
    """That is how cogwheel's cluster jobs start."""
    saved = posterior.Posterior.from_event(
        event, None, NAME, "NRHJLVCPrior", prior_kwargs={"max_spin": 0.8}
    )
    saved.to_json(tmp_path)
    saved.likelihood.waveform_generator.to_json(tmp_path)
    point = saved.prior.inverse_transform(**TRUTH)
    script = f"""from cogwheel import utils
utils.read_json("WaveformGenerator.json")  # It has no prior of ours to bring the import.
print(utils.read_json("Posterior.json").lnposterior(*{[float(v) for v in point.values()]}))"""
    found = float(run("python", "-c", script).stdout.split()[-1])
    assert found == pytest.approx(saved.lnposterior(**point))
    assert saved.likelihood.lnlike(TRUTH) > 150


def test_the_marginalised_likelihood_draws_the_parameters_that_it_integrates(finder):
    kind = gw_prior.prior_registry["NRHJIntrinsicIASPrior"].default_likelihood_class
    sky = marginalization.SkyDictionary("HL", nsky=50_000)  # The default takes seconds to make.
    score = marginalization.CoherentScoreHM(sky, m_arr=[2, 1, 3, 4, 5])
    marginalised = kind.from_reference_waveform_finder(
        finder, NAME, pn_phase_tol=0.02, coherent_score=score
    )
    joined = posterior.Posterior(make_prior("NRHJIntrinsicIASPrior", finder), marginalised)
    point = joined.prior.inverse_transform(**{k: TRUTH[k] for k in marginalised.params})
    _, intrinsic, information = joined.lnposterior_pardic_and_metadata(**point)
    drawn = marginalised.get_blob(information)
    full = likelihood.CBCLikelihood(finder.event_data, marginalised.waveform_generator)
    full.asd_drift = marginalised.asd_drift
    # A draw of the other parameters has its ln L, but for the bins, and fits about as TRUTH does.
    assert full.lnlike_fft(intrinsic | drawn) == pytest.approx(drawn["lnl"], abs=0.1)
    assert drawn["lnl"] > full.lnlike_fft(TRUTH) - 8
