from functools import partial
from pathlib import Path

import numpy as np
import pytest

from nrhj_plugin import InputError

FREQUENCIES = np.arange(20.0, 400, 2)


@pytest.fixture
def jax():
    jax = pytest.importorskip("jax")
    with jax.enable_x64():
        yield jax


@pytest.fixture
def spectrum(jax):
    from nrhj_plugin.hosts.jax import spectrum

    return partial(spectrum, FREQUENCIES, f_ref=25.0)


def test_jit_and_vmap_give_the_models_spectrum(jax, spectrum, model, binary):
    masses, spins = np.array([8.0, 30, 55]), np.array([-0.5, 0.4])

    def one(mass1, chi1z):
        return spectrum(**binary | {"mass1": mass1, "chi1z": chi1z})

    found = jax.jit(jax.vmap(jax.vmap(one, (0, None)), (None, 0)))(masses, spins)
    np.testing.assert_array_equal(found, one(masses, spins[:, None]))
    for row, chi1z in zip(found, spins, strict=True):
        source = binary | {"mass1": masses, "chi1z": chi1z}
        expected = model.spectrum_batch(FREQUENCIES, **source, f_ref=25)
        # The masses pass through their sum and ratio, and an ulp in q moves the phase by 1e-9.
        assert np.abs(row - expected).max() < 1e-7 * np.abs(expected).max()


def test_the_gradient_of_a_log_likelihood_matches_differences(jax, spectrum, binary):
    data = spectrum(**binary | {"mass1": 40.1, "inclination": 0.8})

    @jax.jit
    def log_likelihood(point):
        residual = 1e23 * (spectrum(**point) - data)
        return -(residual * residual.conj()).real.sum() / 2

    for name, slope in jax.jit(jax.grad(log_likelihood))(binary).items():
        step = 3e-5 * max(abs(binary[name]), 1)
        ahead, behind, far_ahead, far_behind = (
            log_likelihood(binary | {name: binary[name] + k * step}) for k in (1, -1, 2, -2)
        )
        difference = (8 * (ahead - behind) - (far_ahead - far_behind)) / (12 * step)
        # The waveform's rounding of 1e-9 over the step.
        np.testing.assert_allclose(slope, difference, rtol=1e-5, err_msg=name)
    forward = jax.jacfwd(lambda chi2z: log_likelihood(binary | {"chi2z": chi2z}))(binary["chi2z"])
    np.testing.assert_allclose(forward, jax.grad(log_likelihood)(binary)["chi2z"], rtol=1e-12)


def test_a_binary_outside_the_domain_is_nan_and_spoils_no_other(jax, spectrum):
    found = jax.vmap(lambda mass: spectrum(mass1=mass, mass2=10.0))(np.array([30, 500, -10, 30.0]))
    assert np.isnan(found[1:3]).all()
    np.testing.assert_array_equal(found[::3], [spectrum(mass1=30, mass2=10)] * 2)


def test_a_wrong_set_up_is_refused_as_it_is_traced(jax, spectrum):
    with pytest.raises(InputError, match="modes is"):
        jax.jit(lambda mass: spectrum(mass1=mass, mass2=10, modes=[(6, 6)]))(30.0)
    with pytest.raises(InputError, match="f_ref is -1"):
        jax.jit(lambda mass: spectrum(mass1=mass, mass2=10, f_ref=-1))(30.0)
    with pytest.raises(InputError, match="frequencies are traced"):
        jax.jit(lambda f_min: spectrum(mass1=30, mass2=10, f_min=f_min))(30.0)
    with jax.enable_x64(False), pytest.raises(InputError, match="single precision"):
        spectrum(mass1=30, mass2=10)


@pytest.mark.programs
def test_the_manuals_nuts_run_recovers_its_injection(jax):
    pytest.importorskip("numpyro")
    page = (Path(__file__).parents[2] / "docs" / "jax.md").read_text()
    names = {}
    exec(page.split("```python\n")[1].split("```")[0], names)
    assert not names["run"].get_extra_fields()["diverging"].any()
    truth = names["truth"]
    slopes = jax.jacfwd(lambda point: names["whitened"](**point))(truth)
    rows = np.array([slopes[name] for name in truth])
    widths = np.sqrt(np.diag(np.linalg.inv((rows @ rows.conj().T).real)))
    for (name, value), width in zip(truth.items(), widths, strict=True):
        # Without noise, a loud signal's posterior is Fisher's Gaussian about the truth. The 200
        # samples are worth twenty or more independent ones.
        samples = names["samples"][name]
        assert abs(samples.mean() - value) < width, name
        assert 0.5 < samples.std() / width < 1.5, name
