"""Stock bilby and gwsignal after `register`, and likelihoods in other processes."""

import multiprocessing
import sys
import types

import bilby
import numpy as np
import pytest
from bilby.gw import source, waveform_generator
from bilby.gw.waveform_generator import LALCBCWaveformGenerator
from lalsimulation import gwsignal

import nrhj_plugin
from nrhj_plugin import InputError, NrhjError, NrhjWarning
from nrhj_plugin.hosts.bilby import WaveformGenerator

pytestmark = pytest.mark.usefixtures("unregistered")

# gwsignal's epoch is an astropy time, rounded to 1e-11 s, and bilby shifts the spectrum by it.
ROUNDING = 1e-8
FREQUENCIES = np.arange(4097) / 4
STOCK_GENERATORS = [
    kind for name, kind in vars(waveform_generator).items() if name.endswith("WaveformGenerator")
]
ANGLES = (40, 10, 400, 0.3, 0, 0, 0.2, np.pi, 0, 1, 0.7)


def generator(kind, **settings):
    return kind(
        duration=4,
        sampling_frequency=2048,
        frequency_domain_source_model=source.lal_binary_black_hole,
        waveform_arguments={"waveform_approximant": "NRHJSur3dq8", **settings},
    )


def test_the_stock_source_models_take_the_name(model, binary, difference):
    name = {"waveform_approximant": "NRHJSur3dq8"}
    with pytest.raises(RuntimeError):
        source.lal_binary_black_hole(FREQUENCIES, *ANGLES, **name)
    assert nrhj_plugin.register() == ("bilby", "gwsignal")
    expected = model.spectrum(FREQUENCIES, **binary, f_min=20, f_ref=50).plus
    binned, edges = source.lal_binary_black_hole_relative_binning, FREQUENCIES[80::100]
    for source_model, settings, where in (
        (source.lal_binary_black_hole, {}, slice(None)),
        (binned, {"fiducial": 1, "frequency_bin_edges": edges}, slice(None)),
        (binned, {"fiducial": 0, "frequency_bin_edges": edges}, slice(80, None, 100)),
        (source.binary_black_hole_frequency_sequence, {"frequencies": edges}, slice(80, None, 100)),
    ):
        strain = source_model(FREQUENCIES, *ANGLES, **name, **settings)
        assert difference(strain["plus"], expected[where]) < ROUNDING
    with pytest.raises(InputError, match="lambda_1 is 400"):
        source.lal_binary_neutron_star(FREQUENCIES, *ANGLES, 400, 0, **name)


@pytest.mark.parametrize("kind", STOCK_GENERATORS)
def test_the_stock_generators_take_the_name(kind, injection, difference):
    expected = generator(WaveformGenerator).frequency_domain_strain(injection)
    nrhj_plugin.register()
    stock = generator(kind, catch_waveform_errors=True, hybridize="Auto", lmax_nyquist=2)
    for name, values in stock.frequency_domain_strain(injection).items():
        assert difference(values, expected[name]) < ROUNDING
    assert stock.frequency_domain_strain(injection | {"mass_2": 1.0}) is None
    with pytest.warns(NrhjWarning, match="the waveform ignores eccentricity"):
        stock.frequency_domain_strain(injection | {"eccentricity": 0.1})
    angles = {name: injection[name] for name in injection if name != "chi_2"}
    rounded = stock.frequency_domain_strain(angles | {"a_2": 0.2, "tilt_2": 3.1416})
    # Through gwsignal, bilby turns the 7e-6 radians into a change of the inclination.
    assert difference(rounded["plus"], expected["plus"]) < 1e-5
    assert stock.waveform_arguments["model_sha256"] == nrhj_plugin.load().provenance["sha256"]


def test_other_names_are_untouched(injection):
    def strain():
        stock = generator(LALCBCWaveformGenerator, waveform_approximant="IMRPhenomXHM")
        return stock.frequency_domain_strain(injection)["plus"]

    before = strain()
    nrhj_plugin.register()
    assert np.array_equal(strain(), before)
    lal_generator = gwsignal.gwsignal_get_waveform_generator("IMRPhenomXHM")
    assert isinstance(lal_generator, gwsignal.LALCompactBinaryCoalescenceGenerator)
    with pytest.raises(ValueError, match="not implemented"):
        gwsignal.gwsignal_get_waveform_generator("NRHJSur")


def test_gwsignal_finds_the_names_through_an_earlier_import(monkeypatch):
    script = types.ModuleType("script")
    script.gwsignal_get_waveform_generator = gwsignal.gwsignal_get_waveform_generator
    monkeypatch.setitem(sys.modules, "script", script)
    assert nrhj_plugin.register("gwsignal") == ("gwsignal",)
    for module in (script, gwsignal, gwsignal.models):
        for name in ("NRHJSur3dq8", "NRHJSur3dq8_AdA"):
            assert module.gwsignal_get_waveform_generator(name).metadata["approximant"] == name


def test_a_second_call_changes_nothing():
    nrhj_plugin.register("bilby")
    first = source._base_lal_cbc_fd_waveform
    nrhj_plugin.register()
    assert source._base_lal_cbc_fd_waveform is first


def test_an_unknown_bilby_is_refused_and_left_alone(monkeypatch):
    untouched = source._base_lal_cbc_fd_waveform
    monkeypatch.delattr(source, "_base_waveform_frequency_sequence")
    with pytest.raises(NrhjError, match=r"have changed: .*_base_waveform_frequency_sequence\. Use"):
        nrhj_plugin.register("bilby")
    assert source._base_lal_cbc_fd_waveform is untouched


def test_an_unknown_host_is_refused():
    with pytest.raises(InputError, match="'pycbc', but must be one of"):
        nrhj_plugin.register("pycbc")


def test_a_missing_host_is_named_with_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cogwheel", None)
    with pytest.raises(NrhjError, match=r'^cogwheel cannot be found: pip install "\.\[cogwheel\]"'):
        nrhj_plugin.register("bilby", "cogwheel")


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_a_used_likelihood_gives_the_same_value_in_a_pool(method, injection, detectors, log_ratio):
    """github.com/bilby-dev/bilby/pull/1149. The workers never call `register`."""
    nrhj_plugin.register()
    network, point = detectors(generator(WaveformGenerator)), injection | {"mass_1": 40.1}
    kinds = (WaveformGenerator, *STOCK_GENERATORS)
    used = [bilby.gw.GravitationalWaveTransient(network, generator(kind)) for kind in kinds]
    expected = [log_ratio(likelihood, point) for likelihood in used]
    for likelihood in used:
        log_ratio(likelihood, injection)  # So that bilby's cache holds another point.
        if bilby.__version__ < "2.7":
            likelihood.parameters = dict(point)
    given = () if bilby.__version__ < "2.7" else (point,)
    with multiprocessing.get_context(method).Pool(1) as pool:
        jobs = [pool.apply_async(each.log_likelihood_ratio, given) for each in used]
        assert [job.get(timeout=300) for job in jobs] == expected
