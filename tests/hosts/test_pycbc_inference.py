"""Each of PyCBC's inference models gives the plain likelihood's value, or warns as it is built."""

import numpy as np
import pytest
from pycbc import distributions, psd, transforms
from pycbc.inference import models
from pycbc.waveform import generator
from scipy.special import logsumexp

from nrhj_plugin import DomainError, NrhjWarning
from nrhj_plugin.surrogate.domain import MAX_MASS_RATIO

# PyCBC divides by the zeros of a PSD outside the band.
pytestmark = pytest.mark.filterwarnings(
    "error::nrhj_plugin.NrhjWarning", "ignore::RuntimeWarning:pycbc.types.array"
)

TRUTH = {
    **{"approximant": "NRHJSur3dq8", "mass1": 40.0, "mass2": 10.0, "spin1z": 0.3, "spin2z": -0.2},
    **{"distance": 700.0, "inclination": 1.0, "coa_phase": 0.7, "f_lower": 20.0, "f_ref": 20.0},
    **{"tc": 1126259462.4, "ra": 1.4, "dec": -1.2, "polarization": 2.6},
}
DOMINANT = {"mode_array": "22"}
UNMARGINALISED = {"marginalize_phase": False, "fiducial_params": TRUTH}


@pytest.fixture(scope="module")
def build():
    """Make a model of noise-free data that hold TRUTH. A static value of None is left out."""
    data = generator.FDomainDetFrameGenerator(
        generator.FDomainCBCGenerator, TRUTH["tc"] - 14, ["H1", "L1"], delta_f=1 / 16, **TRUTH
    ).generate()
    noise = psd.aLIGOZeroDetHighPower(len(data["H1"]), 1 / 16, 15)

    def built(name, sampled, static=(), cutoffs=(20.0, 20.0), **options):
        static = {k: v for k, v in (TRUTH | dict(static)).items() if k not in sampled}
        return models.get_model(name)(
            list(sampled),
            data=data,
            low_frequency_cutoff=dict(zip(data, cutoffs, strict=True)),
            high_frequency_cutoff=dict.fromkeys(data, 1000.0),
            psds=dict.fromkeys(data, noise),
            static_params={key: value for key, value in static.items() if value is not None},
            **options,
        )

    return built


def loglr(model, **point):
    model.update(**{name: TRUTH.get(name) for name in model.variable_params} | point)
    return model.loglr


def averaged(model, angle):
    grid = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    return logsumexp([loglr(model, **{angle: value}) for value in grid], b=1 / len(grid))


def uniform(**bounds):
    factors = [distributions.Uniform(**{name: bound}) for name, bound in bounds.items()]
    return distributions.JointDistribution(list(bounds), *factors)


def only_warning(build, *arguments, **options):
    with pytest.warns(NrhjWarning) as caught:
        model = build(*arguments, **options)
    (message,) = [str(each.message) for each in caught if each.category is NrhjWarning]
    return model, message


@pytest.mark.parametrize(
    ("name", "options"), [("gaussian_noise", {}), ("relative", UNMARGINALISED)]
)
def test_the_truth_fits_and_the_likelihood_is_zero_outside_the_domain(name, options, build):
    model = build(name, ["mass2"], **options)
    assert loglr(model) > 100
    # With no noise, and the signal itself as the template, nothing is left over.
    assert loglr(model) == pytest.approx(-model.lognl, rel=1e-3)
    if name == "relative" and not hasattr(models.gaussian_noise, "catch_waveform_error"):
        with pytest.raises(DomainError):  # An old PyCBC's stops at any waveform's error.
            loglr(model, mass2=1.0)
    else:
        assert loglr(model, mass2=1.0) == -np.inf


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("marginalized_phase", {}),
        ("relative", {"fiducial_params": TRUTH}),
        ("marginalized_time", {"marginalize_phase": "True", "sample_rate": 8192}),
        ("single_template", {}),
    ],
)
def test_a_marginalised_phase_is_right_for_one_mode_and_warns_for_more(name, options, build):
    expected = averaged(build("gaussian_noise", ["coa_phase"], DOMINANT), "coa_phase")
    # Bins and interpolation in time each cost some hundredths.
    found = loglr(build(name, ["distance"], DOMINANT, **options))
    assert found == pytest.approx(expected, abs=0.1)
    model, message = only_warning(build, name, ["distance"], **options)
    assert "mode_array = 22" in message
    assert abs(loglr(model) - averaged(build("gaussian_noise", ["coa_phase"]), "coa_phase")) > 0.5


@pytest.mark.parametrize("static", [{"inclination": 0.0}, {"mode_array": "22 32"}])
def test_a_marginalised_phase_is_right_where_every_mode_has_one_m(static, build):
    expected = averaged(build("gaussian_noise", ["coa_phase"], static), "coa_phase")
    # The modes' faint counter-rotating parts turn the other way, and are worth 1e-4.
    found = loglr(build("marginalized_phase", ["distance"], static))
    assert found == pytest.approx(expected, abs=1e-3)


def test_a_marginalised_polarisation_is_right_with_every_mode(build):
    expected = averaged(build("gaussian_noise", ["polarization"]), "polarization")
    model = build("marginalized_polarization", ["distance"], {"polarization": None})
    # Its grid of 1000 angles counts 0 twice.
    assert loglr(model) == pytest.approx(expected, abs=2e-3)


def test_marginalised_phase_and_polarisation_are_right_with_every_mode(build):
    angles = {"coa_phase": None, "polarization": None}
    grid = {"polarization_samples": 16, "coa_phase_samples": 16}
    model = build("marginalized_hmpolphase", ["mass2"], angles, **grid)
    full = build("gaussian_noise", list(angles))
    # Its phase is the azimuth of the line of sight.
    values = [
        loglr(full, coa_phase=np.pi / 2 - azimuth, polarization=angle)
        for azimuth, angle in zip(model.phase, model.pol, strict=True)
    ]
    # The same sum in another order, to a thousandth of the likelihood.
    assert loglr(model) == pytest.approx(logsumexp(values, b=1 / len(values)), abs=1e-3)
    assert model.current_stats["maxl_phase"] == model.phase[np.argmax(values)]
    assert loglr(model, mass2=1.0) == -np.inf


def test_the_model_that_sums_the_modes_samples_neither_of_its_angles(build):
    model, message = only_warning(build, "marginalized_hmpolphase", ["coa_phase", "polarization"])
    assert "does not depend on the sampled coa_phase, polarization." in message
    assert loglr(model, coa_phase=0.1, polarization=0.1) == loglr(model)


def test_the_model_that_sums_the_modes_cannot_gate_them(build):
    """A gate far from the signal should change nothing."""
    gates = {"H1": [(TRUTH["tc"] + 1, 0.01, 0.01)]}
    gated, message = only_warning(build, "marginalized_hmpolphase", ["distance"], gates=gates)
    assert "It gates a mode's real part twice" in message
    assert abs(loglr(gated) - loglr(build("marginalized_hmpolphase", ["distance"]))) > 1


@pytest.mark.parametrize(
    ("name", "static", "options", "advice"),
    [
        ("relative_time", {}, {"fiducial_params": TRUTH}, "marginalize_phase is wrong"),
        ("relative_time_dom", {}, UNMARGINALISED, "only the (2,2) mode"),
        ("single_template", {"mode_array": "22 32"}, {}, "only the (2,2) mode"),
        ("marginalized_polarization", {}, {"marginalize_phase": True}, "marginalize_phase is"),
        ("gated_gaussian_noise", {"gatefunc": "hmeco"}, {}, "Give the gate's times"),
        ("gated_gaussian_margphase", {}, {"ref_phase": "coa_phase"}, "a ringdown's phase"),
    ],
)
def test_the_other_shortcuts_for_one_mode_warn(name, static, options, advice, build):
    if name not in dict(models.get_models()):
        pytest.skip(f"this PyCBC has no {name}")
    if name.startswith("relative_time"):
        prior = uniform(distance=(100, 1000), tc=(TRUTH["tc"] - 0.05, TRUTH["tc"] + 0.05))
        options = options | {"prior": prior, "marginalize_vector_params": "tc"}
    assert advice in only_warning(build, name, ["distance", "tc"], static, **options)[1]


@pytest.mark.parametrize(("cutoffs", "f_lower"), [((25.0, 25.0), 20.0), ((20.0, 25.0), None)])
def test_relative_binning_asks_for_the_reference_that_it_would_move(cutoffs, f_lower, build):
    options = {"cutoffs": cutoffs, "marginalize_phase": False, "fiducial_params": {"distance": 700}}
    static = {"f_lower": f_lower}
    right = build("relative", ["distance"], static, **options)
    assert loglr(right) == pytest.approx(-right.lognl, rel=1e-3)
    wrong, message = only_warning(build, "relative", ["distance"], static | {"f_ref": 0}, **options)
    assert "25 Hz, where each detector's band starts. Set f_ref" in message
    assert loglr(wrong) < loglr(right) - 10
    agreed = build("relative", ["distance"], {"f_ref": None}, **options | {"cutoffs": (20.0, 20.0)})
    assert loglr(agreed) == pytest.approx(-agreed.lognl, rel=1e-3)


def test_relative_binning_needs_fine_bins_to_turn_the_binary(build):
    """A fiducial that is face on is PyCBC's default."""
    angles = ["inclination", "coa_phase"]
    options = UNMARGINALISED | {"fiducial_params": dict.fromkeys(angles, 0.0)}
    expected = loglr(build("gaussian_noise", angles))
    fine = build("relative", angles, **options, epsilon="0.02")
    assert loglr(fine) == pytest.approx(expected, abs=0.3)  # docs/pycbc.md gives 0.2.
    for sampled in (angles, ["distance"]):
        options["fiducial_params"]["distance"] = TRUTH["distance"]
        coarse, message = only_warning(build, "relative", sampled, **options)
        assert "With epsilon = 0.5" in message
        assert loglr(coarse) < expected - 10


def test_a_waveform_made_in_time_must_start_early(build):
    static = {"preferred_domain": "td"}
    assert "Lower f_lower to 8 Hz" in only_warning(build, "gaussian_noise", ["distance"], static)[1]
    build("gaussian_noise", ["distance"], static | {"f_lower": 8.0})


@pytest.mark.parametrize(
    "name", ["chi_eff", "spin1_a", "q", "redshift", "mean_per_ano", "quadfmode1", "chi1z"]
)
def test_a_sampled_parameter_that_changes_nothing_is_named(name, build):
    model, message = only_warning(build, "gaussian_noise", ["distance", name])
    assert f"does not depend on the sampled {name}." in message
    assert loglr(model, **{name: 0.1}) == loglr(model, **{name: 0.5})


def test_single_template_samples_no_spin(build):
    assert "sampled spin1z" in only_warning(build, "single_template", ["spin1z"], DOMINANT)[1]


def test_transforms_are_followed_to_the_waveform(build):
    sampled, static = ["mchirp", "q", "a"], dict.fromkeys(("mass1", "mass2", "spin1z"))

    def options(spin):
        chain = [transforms.MchirpQToMass1Mass2(), transforms.CustomTransform("a", "b", {"b": "a"})]
        chain.append(transforms.CustomTransform("b", spin, {spin: "b"}))
        prior = uniform(mchirp=(10, 20), q=(1, 8), a=(0, 0.8))
        return {"waveform_transforms": chain, "prior": prior}

    model = build("gaussian_noise", sampled, static, **options("spin1z"))
    found = loglr(model, mchirp=400**0.6 / 50**0.2, q=4.0, a=0.3)
    assert found == pytest.approx(-model.lognl)
    message = only_warning(build, "gaussian_noise", sampled, static, **options("chi1z"))[1]
    assert "sampled a." in message


def test_a_prior_that_the_domain_cuts_is_measured_and_the_seed_is_kept(build):
    np.random.seed(1)  # noqa: NPY002
    least = TRUTH["mass1"] / MAX_MASS_RATIO
    prior = uniform(mass2=(least / 2, 2.5 * least))
    _, message = only_warning(build, "gaussian_noise", ["mass2"], prior=prior)
    assert np.random.random() == np.random.RandomState(1).random()  # noqa: NPY002
    # A quarter of it is below the least mass, and 1000 draws scatter that by 1.4%.
    assert float(message.split("About ")[1].split("%")[0]) == pytest.approx(25, abs=5)


def test_other_approximants_are_left_alone(build):
    model = build("marginalized_phase", ["distance", "q"], {"approximant": "IMRPhenomXHM"})
    assert loglr(model, q=1.0) > 100


@pytest.mark.parametrize("first", ["pycbc.inference.models.relbin", "nrhj_plugin.hosts.pycbc"])
def test_the_checks_are_in_place_whatever_is_imported_first(first, run):
    script = f"""import {first}
from pycbc.inference import models
for kind in (models.gaussian_noise.BaseGaussianNoise, models.Relative):
    print(kind.__init__.__code__.co_name)"""
    assert run("python", "-c", script).stdout.split() == ["checked", "checked"]
