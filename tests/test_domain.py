"""Every limit follows the model file: here, one whose domain is not the shipped model's."""

import dataclasses

import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin import DomainError, InputError, ModelFileError, NrhjWarning, errors
from nrhj_plugin.analysis.bank import Region, build_bank
from nrhj_plugin.analysis.campaign.band import Band
from nrhj_plugin.analysis.campaign.comparison import Campaign
from nrhj_plugin.analysis.campaign.draws import Population
from nrhj_plugin.analysis.coverage import Coverage
from nrhj_plugin.analysis.noise import DESIGN_NOISE, noise_curve
from nrhj_plugin.cli.main import main
from nrhj_plugin.surrogate.domain import SHIPPED_DOMAIN
from nrhj_plugin.surrogate.format.domain import Domain
from nrhj_plugin.surrogate.format.model_file import read_model, write_model
from nrhj_plugin.surrogate.loading import SHIPPED_MODEL

NARROW = Domain(max_mass_ratio=5, max_spin=0.7, calibrated_mass_ratio=3, calibrated_spin=0.4)


def written_with(domain, path):
    write_model(path, dataclasses.replace(read_model(SHIPPED_MODEL)[0], domain=domain))
    return path


@pytest.fixture(scope="module")
def narrow_file(tmp_path_factory):
    return written_with(NARROW, tmp_path_factory.mktemp("narrow") / "model.h5")


@pytest.fixture
def narrow(narrow_file, monkeypatch):
    monkeypatch.setenv("NRHJ_MODEL", str(narrow_file))
    return nrhj_plugin.load()


def test_the_constants_describe_the_shipped_model():
    assert nrhj_plugin.load().domain == SHIPPED_DOMAIN


@pytest.mark.parametrize(
    "call",
    [
        lambda model, q, spin: model.modes(q, spin, 0),
        lambda model, q, spin: model.remnant([1, q], spin, 0),
        lambda model, q, spin: model.physical(mass1=10, mass2=10 * q, chi2z=spin),
        lambda model, q, spin: model.spectrum_batch([30], mass1=[10 * q], mass2=10, chi1z=spin),
        lambda model, q, spin: Coverage(model, [(q, spin, 0)]),
    ],
)
def test_calls_keep_to_the_files_limits(narrow, call):
    with pytest.raises(DomainError, match=r"the mass ratio is 6, above the limit of 5$"):
        call(narrow, 6, 0)
    with pytest.raises(DomainError, match=r"is -0.75, beyond the limit of \+-0.7$"):
        call(narrow, 2, -0.75)


def test_the_warning_is_the_files(narrow, monkeypatch):
    monkeypatch.setattr(errors, "_topics_warned_about", set())
    with pytest.warns(NrhjWarning, match=r"calibrated for mass ratios to 3 and spins to 0\.4"):
        narrow.modes(4, 0, 0, [0.0])


@pytest.mark.filterwarnings("ignore:.*is calibrated for")
def test_a_wider_file_is_served_beyond_the_shipped_limit(tmp_path, monkeypatch):
    from pycbc.waveform import get_fd_waveform

    q = 1.02 * SHIPPED_DOMAIN.max_mass_ratio
    wider = dataclasses.replace(SHIPPED_DOMAIN, max_mass_ratio=q)
    monkeypatch.setenv("NRHJ_MODEL", str(written_with(wider, tmp_path / "wider.h5")))
    grid = {"delta_f": 1.0, "f_lower": 20.0}
    plus, _ = get_fd_waveform(approximant="NRHJSur3dq8", mass1=5 * q, mass2=5, **grid)
    assert abs(plus[30]) > 0


def test_banks_and_campaigns_keep_to_them(narrow):
    noise = noise_curve(DESIGN_NOISE)
    with pytest.raises(InputError, match=r"mass_ratio runs from 1 to 8, but must lie .* 1 to 5"):
        build_bank(narrow, Region(total_mass=(60, 80)), noise)
    with pytest.raises(InputError, match=r"chi1z runs .* within -0.7 to 0.7"):
        build_bank(narrow, Region(total_mass=(60, 80), mass_ratio=(1, 5)), noise)
    with pytest.raises(InputError, match=r"the mass ratio runs .* within 1 to 5"):
        Campaign(narrow, Population(), Band(), noise)
    with pytest.raises(InputError, match=r"the spin runs .* within -0.7 to 0.7"):
        Campaign(narrow, Population(q=(1, 5)), Band(), noise)


def test_coverage_measures_in_the_files_calibrated_box(narrow):
    assert Coverage(narrow, [(1, 0.4, 0.4)]).distance(3, -0.4, -0.4) == pytest.approx(np.sqrt(3))


@pytest.mark.parametrize(("calibrated", "limits"), [(False, (5, 0.7)), (True, (3, 0.4))])
def test_bilbys_priors_follow_the_file(narrow, calibrated, limits):
    from nrhj_plugin.hosts.bilby import DomainPriorDict

    priors = DomainPriorDict(calibrated=calibrated)
    found = priors["largest_mass_ratio"].maximum, priors["largest_spin"].maximum
    assert found == pytest.approx(limits)


def test_info_gives_the_files_domain(narrow, capsys):
    assert main(["info"]) == 0
    assert "ratios to 3 and spins to 0.4; with a warning, to 5 and 0.7" in capsys.readouterr().out


@pytest.mark.parametrize("limits", [(5, 0.9, 8, 0.8), (10, 1, 8, 0.8), (10, 0.9, 1, 0.8)])
def test_limits_that_make_no_sense_are_refused(limits):
    with pytest.raises(ModelFileError, match="but must rise"):
        Domain(*limits)
