import hashlib
import json
from dataclasses import replace

import numpy as np
import pytest

from nrhj_plugin.analysis.mismatch import flat_mismatch
from nrhj_plugin.physics.modes import MODE_M
from nrhj_plugin.surrogate.constants import RINGDOWN_END
from nrhj_plugin.training.base_model import base_runs
from nrhj_plugin.training.conditioning import align_at_peak
from nrhj_plugin.training.corrections import fit_corrections
from nrhj_plugin.training.corrections.cross_validation import (
    held_out_mismatches,
    mismatch_with_row,
    ringdown_errors,
)
from nrhj_plugin.training.corrections.sources import NRSUR, RINGDOWNS, SPEC
from nrhj_plugin.training.design import design_points

ODD = MODE_M % 2 == 1


@pytest.fixture(scope="module")
def bases(shared_workspace):
    """The corners of the domain at q = 20, and four points inside it."""
    pytest.importorskip("pyseobnr")
    return base_runs(design_points(8, seed=0), shared_workspace)


def mismatch(first, second):
    times = first.times[(first.times > -3000) & (first.times < 100)]
    return flat_mismatch(times, first.modes_at(times), second.modes_at, MODE_M)


def test_held_out_ringdowns_have_at_most_half_the_base_models_error(corrections):
    rows = [each for each in corrections.measurements if each.row.source is RINGDOWNS]
    base, corrected = (np.nanmedian(e[:, 1:], axis=0) for e in ringdown_errors(corrections, rows))
    assert (corrected < base / 2).all()


@pytest.mark.parametrize(("source", "first_time", "gain"), [(SPEC, -np.inf, 4), (NRSUR, -300, 2)])
def test_held_out_waveforms_come_closer(corrections, source, first_time, gain):
    """With all the data the gains are about 10; a fifteenth of it gives less."""
    rows = [each for each in corrections.comparisons if each.row.source is source]
    before = [mismatch_with_row(each, each.base, first_time) for each in rows]
    after = held_out_mismatches(corrections, rows, first_time)
    assert np.median(after) < np.median(before) / gain


def test_the_provenance_accounts_for_every_row(corrections, small_folder):
    records = {each["name"]: each for each in json.loads(json.dumps(corrections.provenance))}
    assert set(records) == {path.name for path in small_folder.iterdir()}
    for name, record in records.items():
        assert record["sha256"] == hashlib.sha256((small_folder / name).read_bytes()).hexdigest()
    for name, part in (("dansur_22.npz", "22"), ("ringdown_20M.csv", "55 at +20 M")):
        left_out = records[name]["rows_left_out"]
        count = sum(len(rows) for reason, rows in left_out.items() if reason.startswith(part))
        assert count > 0
        assert count + records[name]["rows_used"][part] == records[name]["rows"]
    broken = records["dansur_22.npz"]["rows_left_out"]["22: a mismatch with the prior over 0.005"]
    assert "row 0" in broken


def test_runs_stay_sane_to_the_edge_of_the_domain(corrections, bases):
    for base in bases:
        run = corrections.apply(base)
        assert run.times[-1] >= RINGDOWN_END
        assert run.orbits == pytest.approx(base.orbits, abs=0.2)
        assert run.times[(np.abs(run.amplitudes) ** 2).sum(axis=0).argmax()] == 0
        assert (np.diff(run.phase_at(run.times[run.times < 0][::20], 1)) > 0).all()
        # The worst of the base model's own mismatches with NR are some 1e-3.
        assert mismatch(base, run) < 2e-2


def test_the_modes_ring_down_at_the_remnants_frequencies(corrections, bases):
    unmixed = [0, 1, 2, 4, 6]
    for base in bases[4:]:
        modes = corrections.apply(base).modes_at(np.array([110.0, 111.0]))[unmixed]
        frequencies = 1j * np.log(modes[:, 1] / modes[:, 0])
        expected = corrections.spectrum(base.binary)[unmixed]
        assert frequencies[0] == pytest.approx(expected[0], abs=3e-4)  # the last step's tail
        # The higher modes follow the change of the (2,2) frequency only in proportion.
        np.testing.assert_allclose(frequencies, expected, atol=3e-3)


def test_the_inspiral_correction_is_smooth_in_time(corrections, bases):
    """One wiggle an orbit of 1e-3 rad, as eccentricity leaves, would be 100 times the limit."""
    base = bases[5]
    early = base.times < -300
    change = (corrections.at_same_times(base).phase - base.phase)[early]
    stretched = np.log(-base.times[early])
    smooth = np.polynomial.Chebyshev.fit(stretched, change, 14)(stretched)
    assert np.abs(change).max() > 1e-4
    assert np.abs(change - smooth).max() < 1e-5


def test_odd_modes_vanish_at_equal_mass_and_spin(corrections, shared_workspace):
    base = base_runs(np.array([[1 + 1e-4, 0.3, 0.3]]), shared_workspace)[0]
    assert np.abs(base.amplitudes[ODD]).max() > 5e-3
    assert (
        np.abs(corrections.apply(base).amplitudes[ODD]).max() < 1e-4
    )  # q - 1 times the (2,2) peak is 4e-5


def test_swapping_the_spins_at_equal_mass_only_flips_the_odd_modes(corrections, shared_workspace):
    """The base model lacks this symmetry. The mismatch allows odd m to flip, by a rotation."""
    binaries = np.array([each.row.binary for each in corrections.comparisons])
    equal = binaries[binaries[:, 0] < 1.001]
    q, chi1z, chi2z = equal[np.abs(equal[:, 1] - equal[:, 2]).argmax()]
    bases = base_runs(np.array([[q, chi1z, chi2z], [q, chi2z, chi1z]]), shared_workspace)
    assert mismatch(*map(corrections.apply, bases)) < mismatch(*bases) / 4


@pytest.mark.parametrize("count", [1, 3])
def test_a_few_simulations_correct_the_base_model_near_them_only(shared_workspace, bases, count):
    def simulate(base):
        nearness = 1 / (1 + (np.minimum(base.times, 0) / 100) ** 2)
        turned = base.amplitudes * np.exp(0.3j * np.outer(np.arange(7) > 0, nearness))
        return align_at_peak(replace(base, phase=base.phase + 0.03 * nearness, amplitudes=turned))

    points = np.array([[2.0, 0.1, 0.0], [1.6, -0.2, 0.1], [2.5, 0.3, 0.2]])[:count]
    near = base_runs(points, shared_workspace)
    runs = [simulate(base) for base in near]
    corrections = fit_corrections(None, shared_workspace, runs)
    assert [record["rows"] for record in corrections.provenance] == [count]
    for base, run in zip(near, runs, strict=True):
        assert mismatch(run, corrections.apply(base)) < mismatch(run, base) / 10
    again = fit_corrections(None, shared_workspace, runs)
    assert np.array_equal(again.apply(near[0]).amplitudes, corrections.apply(near[0]).amplitudes)
    far = bases[0]
    assert mismatch(far, corrections.apply(far)) < mismatch(runs[0], near[0]) / 10
