"""Template banks, judged by PyCBC's matched filter and its reader of banks."""

import shutil
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
from pycbc.filter import match
from pycbc.psd import aLIGOZeroDetHighPower
from pycbc.waveform import FilterBank, TemplateBank, get_fd_waveform

import nrhj_plugin
from nrhj_plugin.analysis.bank import Region, build_bank
from nrhj_plugin.analysis.bank.chirp_times import binaries_near, chirp_times
from nrhj_plugin.analysis.bank.matching import Matcher
from nrhj_plugin.analysis.bank.placement import Placer
from nrhj_plugin.analysis.bank.region import components, from_unit_cube, to_unit_cube
from nrhj_plugin.analysis.bank.set_cover import greedy_cover, needed
from nrhj_plugin.analysis.bank.settings import Settings
from nrhj_plugin.analysis.bank.trial_signals import trial_signals
from nrhj_plugin.analysis.noise import DESIGN_NOISE, noise_curve
from nrhj_plugin.errors import DomainError, InputError
from nrhj_plugin.surrogate.domain import MAX_MASS_RATIO

pytestmark = [
    pytest.mark.usefixtures("kokkos"),
    pytest.mark.filterwarnings("ignore::nrhj_plugin.NrhjWarning"),
]

REGION = Region(total_mass=(60, 80), mass_ratio=(1, 3), chi1z=(-0.3, 0.4), chi2z=(-0.2, 0.2))
RELEASED = Path(__file__).with_name("released_bank")
FIRST_MODEL_SHA256 = "e2b59da6532b28be1c60dd7a39be9ad667ddac87bd0a65112833b6eb11e64667"
STEP, BINS = 1 / 4, 4097
PSD = aLIGOZeroDetHighPower(BINS, STEP, 19.0)


def build(region=REGION, **options):
    return build_bank(nrhj_plugin.load(), region, noise_curve(DESIGN_NOISE), **options)


def settings_for(region):
    return Settings(nrhj_plugin.load(), region, noise_curve(DESIGN_NOISE), 20, 0.97, 2048, 0.01, 0)


def in_pycbc(mass1, mass2, chi1z, chi2z, approximant="NRHJSur3dq8"):
    source = {"mass1": mass1, "mass2": mass2, "spin1z": chi1z, "spin2z": chi2z}
    grid = {"delta_f": STEP, "f_lower": 20.0, "f_final": 1024.0}
    return get_fd_waveform(approximant=approximant, **source, **grid)[0]


def pycbc_match(first, second):
    return match(first, second, PSD, low_frequency_cutoff=20.0)[0]


def rows_of(bank):
    return np.column_stack([bank.mass1, bank.mass2, bank.chi1z, bank.chi2z])


@pytest.fixture(scope="module")
def bank():
    return build()


def test_pycbc_finds_that_the_bank_covers_its_region(bank):
    templates = [in_pycbc(*row) for row in rows_of(bank)]
    signals = from_unit_cube(REGION, np.random.default_rng(5).random((100, 4)))
    best = np.array(
        [
            max(pycbc_match(signal, template) for template in templates)
            for signal in (in_pycbc(*components(row).values()) for row in signals)
        ]
    )
    # With one signal in a hundred missed, five would be a chance of 0.3%.
    assert np.count_nonzero(best < 0.97) < 5
    assert best.min() > 0.95
    # A bank that is far too dense would also cover.
    assert np.median(best) < 0.994


def test_the_banks_own_check_agrees_with_pycbc(bank):
    found = bank.check(20, seed=3)
    for index, template in enumerate(rows_of(bank)[found.template]):
        signal = (getattr(found, name)[index] for name in ("mass1", "mass2", "chi1z", "chi2z"))
        # The two differ in their frequency step, and in how the noise curve is sampled.
        expected = pycbc_match(in_pycbc(*signal), in_pycbc(*template))
        assert found.match[index] == pytest.approx(expected, abs=5e-4)


def test_face_on_templates_miss_the_higher_modes():
    lopsided = build(Region(total_mass=(95, 100), mass_ratio=(7, 8), chi1z=(0, 0.1), chi2z=(0, 0)))
    face_on, isotropic = (lopsided.check(40, isotropic=each) for each in (False, True))
    assert np.median(face_on.match) > 0.97 > np.median(isotropic.match)
    assert np.array_equal(face_on.mass1, isotropic.mass1)


def test_the_quick_matches_are_pycbcs():
    region = Region(total_mass=(40, 42), mass_ratio=(4, 5), chi1z=(0.3, 0.4), chi2z=(-0.1, 0.1))
    matcher = Matcher(settings_for(region))
    binaries = from_unit_cube(region, np.random.default_rng(0).random((24, 4)))
    first, second = np.triu_indices(len(binaries), 1)
    spectra = matcher.spectra(binaries)
    quick = matcher.matches(spectra, spectra, first, second)
    series = [in_pycbc(*components(row).values()) for row in binaries]
    close = np.flatnonzero(quick > 0.9)
    assert len(close) > 20
    expected = [pycbc_match(series[first[pair]], series[second[pair]]) for pair in close]
    # The quadrature has only 126 frequencies, on which the mismatch is good to about 2%.
    assert 1 - quick[close] == pytest.approx(1 - np.array(expected), rel=0.03)


def test_a_ladder_of_masses_gives_each_signals_own_spectrum():
    placer = Placer(settings := settings_for(REGION))
    matcher, random = Matcher(settings), np.random.default_rng(1)
    spectra = np.empty((50, len(matcher.frequencies)), dtype=np.complex64)
    signals = trial_signals(settings, placer.cells, matcher, random, spectra, lambda count: None)
    points = to_unit_cube(REGION, signals)
    assert points.min() >= 0
    assert points.max() <= 1
    # They differ by a constant phase, and are stored in single precision.
    overlaps = np.abs((spectra * matcher.spectra(signals).conj()).sum(axis=1))
    assert overlaps == pytest.approx(1, abs=1e-5)


def test_templates_lie_in_the_region_in_order_of_chirp_mass(bank):
    total, q = bank.mass1 + bank.mass2, bank.mass1 / bank.mass2
    ranges = REGION.total_mass, REGION.mass_ratio, REGION.chi1z, REGION.chi2z
    for values, (low, high) in zip((total, q, bank.chi1z, bank.chi2z), ranges, strict=True):
        assert low - 1e-12 <= values.min() <= values.max() <= high + 1e-12
    assert (np.diff(total * (q / (1 + q) ** 2) ** 0.6) >= 0).all()


def test_pycbc_reads_the_file(bank, tmp_path):
    bank.write(path := tmp_path / "bank.hdf")
    filters = FilterBank(str(path), BINS, STEP, np.complex64, low_frequency_cutoff=20.0)
    assert len(filters) == len(bank)
    assert pycbc_match(filters[3].astype(complex), in_pycbc(*rows_of(bank)[3])) > 1 - 1e-5
    with h5py.File(path) as file:
        assert file.attrs["minimal_match"] == 0.97
        assert len(set(file["template_hash"])) == len(bank)
    # As pycbc_hdf5_splitbank does.
    TemplateBank(str(path)).write_to_hdf("part.hdf", 2, 6).close()
    part = TemplateBank("part.hdf")
    assert list(part.table["spin1z"]) == list(bank.chi1z[2:6])
    assert part.approximant(0) == "NRHJSur3dq8"


@pytest.mark.parametrize("approximant", ["IMRPhenomD", "TaylorF2", "IMRPhenomXPHM"])
def test_pycbc_filters_the_bank_with_another_approximant(bank, approximant):
    bank.write("bank.hdf")
    template = FilterBank("bank.hdf", BINS, STEP, np.complex64, approximant=approximant)[3]
    assert template.approximant == approximant
    expected = in_pycbc(*rows_of(bank)[3], approximant)
    expected.resize(BINS)
    # FilterBank ends TaylorF2 at the last stable orbit.
    expected[template.end_idx :] = 0
    assert pycbc_match(template.astype(complex), expected) > 0.99


def test_pycbc_reads_a_bank_of_the_first_release():
    path = str(RELEASED / "bank.hdf")
    filters = FilterBank(path, BINS, STEP, np.complex64, low_frequency_cutoff=20.0)
    row = (filters.table[name][3] for name in ("mass1", "mass2", "spin1z", "spin2z"))
    assert pycbc_match(filters[3].astype(complex), in_pycbc(*row)) > 1 - 1e-5


@pytest.mark.parametrize("other_grid", [False, True])
def test_a_checkpoint_of_the_first_release_resumes(monkeypatch, other_grid):
    advance, states = Placer.advance, []
    monkeypatch.setattr(
        Placer, "advance", lambda *arguments: states.append(arguments[1]) or advance(*arguments)
    )
    if other_grid:
        monkeypatch.setattr("nrhj_plugin.analysis.bank.matching._NODES_PER_E_FOLD", 40)
    region = Region(total_mass=(70, 90), mass_ratio=(1, 2), chi1z=(-0.2, 0.2), chi2z=(0, 0))
    noise, checkpoint = noise_curve(RELEASED / "psd.txt"), RELEASED / "bank.checkpoint"
    resume = partial(build_bank, nrhj_plugin.load(), region, noise, checkpoint="state")
    shutil.copy(checkpoint, "state")
    # The shipped model stands in for the first, which is too large to keep beside it.
    monkeypatch.setattr(nrhj_plugin.load(), "_sha256", "another")
    with pytest.raises(InputError, match="or load the model file that it was made with"):
        resume()
    monkeypatch.setattr(nrhj_plugin.load(), "_sha256", FIRST_MODEL_SHA256)
    resumed = resume()
    with np.load(checkpoint) as saved:
        assert states[0].rounds == saved["rounds"] == 1
        assert np.array_equal(states[0].templates, saved["templates"])
    assert np.count_nonzero(resumed.check(100).match < 0.97) < 5


def test_an_interrupted_bank_resumes_to_the_same_templates(bank, tmp_path, monkeypatch):
    advance, rounds = Placer.advance, []

    def interrupted(self, state, drawn):
        rounds.append(state.rounds)
        if len(rounds) == 3:
            raise KeyboardInterrupt
        return advance(self, state, drawn)

    monkeypatch.setattr(Placer, "advance", interrupted)
    with pytest.raises(KeyboardInterrupt):
        build(checkpoint="state")
    with pytest.raises(InputError, match=r"other settings: minimal_match was 0.97, and is 0.98"):
        build(checkpoint="state", minimal_match=0.98)
    assert np.array_equal(rows_of(build(checkpoint="state")), rows_of(bank))
    assert rounds[:4] == [0, 1, 2, 2]

    (tmp_path / "state").write_bytes((tmp_path / "state").read_bytes()[:200])
    with pytest.raises(InputError, match="state is damaged"):
        build(checkpoint="state")
    assert (tmp_path / "state").stat().st_size == 200


def test_threads_give_the_same_bank(bank):
    assert np.array_equal(rows_of(build(jobs=2)), rows_of(bank))


def test_binaries_that_ring_down_below_the_band_are_left_out():
    """In their tails the model's error rules, and covering that took 2465 templates."""
    with pytest.warns(nrhj_plugin.NrhjWarning, match=r"% of the region .* rings down below 20 Hz"):
        heavy = build(Region(total_mass=(1000, 1500)))
    assert len(heavy) < 250
    assert np.count_nonzero(heavy.check(100).match < 0.97) < 5
    with pytest.raises(DomainError, match=r"all of the region .* rings down below 20 Hz"):
        build(Region(total_mass=(4000, 5000)))


def test_a_point_takes_one_template():
    point = build(Region(mass1=(30, 30), mass2=(20, 20), chi1z=(0.1, 0.1), chi2z=(0, 0)))
    assert rows_of(point) == pytest.approx(np.array([[30, 20, 0.1, 0]]))


@pytest.mark.parametrize(
    "region",
    [
        Region(total_mass=(50, 70), mass_ratio=(1, 1), chi1z=(0, 0), chi2z=(0, 0)),
        Region(total_mass=(250, 300), mass_ratio=(1, MAX_MASS_RATIO), chi1z=(0.9, 0.99)),
    ],
    ids=["a line", "the edge of the served box"],
)
def test_thin_and_extreme_regions_are_covered(region):
    assert np.count_nonzero(build(region).check(100).match < 0.97) < 5


def test_ranges_of_every_mass_hold_together():
    region = Region(total_mass=(30, 60), mass1=(20, 50), mass2=(8, 15))
    points = np.random.default_rng(0).random((2000, 4))
    binaries = from_unit_cube(region, points)
    masses = components(binaries) | {"total_mass": binaries[:, 0]}
    for name in ("total_mass", "mass1", "mass2"):
        ends = masses[name].min(), masses[name].max()
        assert ends == pytest.approx(getattr(region, name), rel=0.02)
    assert to_unit_cube(region, binaries) == pytest.approx(points)
    assert binaries_near(chirp_times(binaries), region) == pytest.approx(binaries)


def test_the_cover_is_small_and_whole():
    covers = {0: [0, 1, 2], 1: [2, 3], 2: [3, 4, 5, 6], 3: [0], 4: [7]}
    links = np.array([(template, signal) for template in covers for signal in covers[template]]).T
    assert list(greedy_cover(*links)) == [2, 0, 4]
    assert list(np.flatnonzero(needed(*links, 6))) == [0, 2, 4]


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({}, "needs a range of total_mass, mass1 or mass2"),
        ({"total_mass": 60}, r"total_mass is 60, but must be a pair"),
        ({"total_mass": (80, 60)}, "from 80 to 60, but the lowest value must come first"),
        ({"mass1": (np.nan, 60)}, "the lowest mass1 is nan"),
        ({"mass1": (10, 20), "mass2": (30, 40)}, "no binary has"),
        ({"mass1": (10, 20), "mass_ratio": (0.5, 2)}, "must lie within 1 to"),
        ({"mass1": (10, 20), "chi2z": (-2, 1)}, "must lie within -1 to 1"),
    ],
)
def test_a_bad_region_is_refused(ranges, message):
    with pytest.raises(InputError, match=message):
        Region(**ranges)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"minimal_match": 97}, InputError, "minimal_match is 97, but must be from 0.5 to 0.999"),
        ({"f_min": 1500}, InputError, "f_min is 1500 Hz, but must be below half the sample rate"),
        ({"region": Region(mass1=(10, 20), mass_ratio=(1, 40))}, InputError, "lie within 1 to"),
        ({"region": Region(mass1=(10, 20), chi2z=(-1, 1))}, InputError, "within -0.99 to 0.99"),
        ({"seed": 0.5}, InputError, "seed is 0.5"),
        ({"region": Region(total_mass=(2, 100)), "f_min": 10}, InputError, "above the limit of"),
        ({"region": Region(total_mass=(50, 1e5))}, DomainError, "there is no signal above 20 Hz"),
    ],
)
def test_bad_settings_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        build(**options)
