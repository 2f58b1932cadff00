"""Inclined templates and banks from files, judged by PyCBC's templates and its matched filter."""

import itertools
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from pycbc.filter import match, sigma
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.waveform import FilterBank, get_fd_waveform
from scipy.sparse import csr_array

import nrhj_plugin
from nrhj_plugin.analysis.bank import Region, StoredBank, build_bank
from nrhj_plugin.analysis.bank.set_cover import by_added_worth
from nrhj_plugin.analysis.bank.volume import gain
from nrhj_plugin.analysis.noise import DESIGN_NOISE, noise_curve
from nrhj_plugin.errors import InputError

pytestmark = [
    pytest.mark.usefixtures("kokkos"),
    pytest.mark.filterwarnings("ignore::nrhj_plugin.NrhjWarning"),
]

HEAVY = Region(total_mass=(180, 220), mass_ratio=(5, 8), chi1z=(-0.2, 0.2), chi2z=(0, 0))
STEP, BINS = 1 / 4, 4097
PSD = aLIGOZeroDetHighPower(BINS, STEP, 19.0)


def build(region=HEAVY, **options):
    return build_bank(nrhj_plugin.load(), region, noise_curve(DESIGN_NOISE), **options)


def stored(path, region=HEAVY, **options):
    return StoredBank(path, nrhj_plugin.load(), region, noise_curve(DESIGN_NOISE), **options)


def signals_in_pycbc(found):
    """What a detector sees of each injection from overhead, at 1 Gpc."""
    for k, angle in enumerate(found.polarization):
        source = {name: getattr(found, name)[k] for name in ("mass1", "mass2", "inclination")}
        source |= {
            "spin1z": found.chi1z[k],
            "spin2z": found.chi2z[k],
            "coa_phase": found.phi_ref[k],
        }
        grid = {"delta_f": STEP, "f_lower": 20.0, "f_final": 1024.0}
        plus, cross = get_fd_waveform(approximant="NRHJSur3dq8", **source, **grid, distance=1000)
        yield plus * np.cos(2 * angle) + cross * np.sin(2 * angle)


def best_in_pycbc(path, found, **options):
    """Each injection's match with the best of all the file's templates."""
    bank = FilterBank(str(path), BINS, STEP, np.complex64, low_frequency_cutoff=20.0, **options)
    templates = [bank[k].astype(complex) for k in range(len(bank))]
    return [
        max(match(signal, each, PSD, low_frequency_cutoff=20.0)[0] for each in templates)
        for signal in signals_in_pycbc(found)
    ]


@pytest.fixture(scope="module")
def face_on():
    return build()


@pytest.fixture(scope="module")
def inclined():
    return build(inclined=True)


def test_inclined_templates_are_added_to_the_face_on_bank(face_on, inclined):
    assert face_on.gain is None
    assert np.array_equal(inclined.mass1[inclined.inclination == 0], face_on.mass1)
    assert len(inclined) > len(face_on)
    assert len(build(inclined=True, budget=7)) == len(face_on) + 7


def test_pycbc_makes_the_templates_that_were_chosen(inclined):
    inclined.write("bank.hdf")
    found = inclined.check(20, isotropic=True)
    # The two differ in how the noise curve is sampled.
    assert found.match == pytest.approx(best_in_pycbc("bank.hdf", found), abs=5e-4)
    expected = [sigma(signal, PSD, 20.0) for signal in signals_in_pycbc(found)]
    assert found.snr == pytest.approx(expected, rel=2e-3)


def test_the_stated_gain_holds_on_new_signals(face_on, inclined):
    before, after = (each.check(300, isotropic=True, seed=9) for each in (face_on, inclined))
    volumes = [np.sum((each.match * each.snr) ** 3) for each in (before, after)]
    net = volumes[1] / volumes[0] * (len(inclined) / len(face_on)) ** -0.03 - 1
    assert net > 0.05
    # Three standard errors of 300 signals.
    assert inclined.gain.net == pytest.approx(net, abs=0.03)
    assert inclined.gain.volume == pytest.approx(after.volume, abs=3 * after.volume_error)


def test_equal_masses_get_no_inclined_template():
    even = Region(total_mass=(70, 80), mass_ratio=(1, 1.1), chi1z=(0, 0), chi2z=(0, 0))
    bank = build(even, inclined=True)
    assert not bank.inclination.any()
    assert bank.gain.net == 0


def test_the_angles_enter_the_hash_and_no_polarisation_is_written(face_on, inclined):
    face_on.write("face-on.hdf")
    inclined.write("inclined.hdf")
    with h5py.File("face-on.hdf") as first, h5py.File("inclined.hdf") as second:
        assert set(second) - set(first) == {"inclination", "coa_phase", "f_ref"}
        assert set(first["template_hash"]) < set(second["template_hash"])
    point = Region(mass1=(160, 160), mass2=(20, 20), chi1z=(0, 0), chi2z=(0, 0))
    build(point, inclined=True, budget=5).write("point.hdf")
    with h5py.File("point.hdf") as file:
        assert len(set(file["template_hash"])) == 6


def test_the_choice_is_the_plain_greedy_one():
    worth = np.random.default_rng(0).random((30, 50)) ** 8
    chosen = []
    for _ in range(10):
        chosen.append(max(range(30), key=lambda row: worth[[*chosen, row]].max(axis=0).sum()))
    assert list(by_added_worth(csr_array(worth), 10)) == chosen


def test_the_error_of_the_gain_is_its_scatter():
    random = np.random.default_rng(0)
    gains = [
        gain(before, np.maximum(before, random.uniform(0.8, 1, 500)), random.random(500), 3)
        for before in random.uniform(0.7, 1, (200, 500))
    ]
    # The scatter of 200 values is known to 5%.
    scatter = np.std([each.net for each in gains])
    assert np.mean([each.error for each in gains]) == pytest.approx(scatter, rel=0.15)


def write_grid(path, **changes):
    """Another's bank, with no spins or approximant, and with the lighter body first."""
    mass1, mass2 = np.transpose(list(itertools.product((22.0, 30.0), (155.0, 175.0, 195.0))))
    columns = {"mass1": mass1, "mass2": mass2, "f_lower": np.full(6, 20.0)} | changes
    with h5py.File(path, "w") as file:
        file.update(columns)
        file.attrs["parameters"] = list(columns)


@pytest.mark.parametrize("approximant", ["IMRPhenomD", "NRHJSur3dq8"])
def test_anothers_bank_is_judged_with_its_own_templates(approximant):
    write_grid("grid.hdf")
    found = stored("grid.hdf", approximant=approximant).check(10, isotropic=True)
    expected = best_in_pycbc("grid.hdf", found, approximant=approximant)
    assert found.match == pytest.approx(expected, abs=5e-4)


def test_a_bank_of_the_first_release_is_judged():
    path = shutil.copy(Path(__file__).with_name("released_bank") / "bank.hdf", ".")
    region = Region(total_mass=(70, 90), mass_ratio=(1, 2), chi1z=(-0.2, 0.2), chi2z=(0, 0))
    assert np.count_nonzero(stored(path, region).check(40).match < 0.96) == 0


@pytest.mark.parametrize(
    ("changes", "approximant", "message"),
    [
        ({}, None, "grid.hdf names no approximant"),
        ({}, "IMRPhenomQ", "PyCBC cannot make template"),
        ({"mass1": np.arange(6.0)}, "IMRPhenomD", "template 0 of grid.hdf has mass1 0"),
        ({"spin1z": np.arange(6.0)}, "IMRPhenomD", "template 2 of grid.hdf has spin1z 2"),
        ({"mass1": np.arange(1.0, 7)}, "NRHJSur3dq8", "cannot make template .* above the limit of"),
    ],
)
def test_a_bad_bank_is_refused(changes, approximant, message):
    write_grid("grid.hdf", **changes)
    with pytest.raises(InputError, match=message):
        stored("grid.hdf", approximant=approximant).check(2)
