import csv
import dataclasses

import numpy as np
import pytest

from nrhj_plugin.errors import ModelFileError, TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.training.design import design_points
from nrhj_plugin.training.remnant import fit_remnant_map, left_out_remnants, published_remnants
from nrhj_plugin.training.remnant_table import RemnantTable, read_remnant_table


def rms(values):
    return np.sqrt(np.mean(values**2))


def subset(table, keep):
    names = tuple(np.array(table.names)[keep].tolist())
    columns = (table.parameters, table.mass, table.spin, table.kick)
    return RemnantTable(names, *(column[keep] for column in columns))


@pytest.fixture(scope="module")
def table(nrhj_data):
    return read_remnant_table(nrhj_data / "nr/train/sxs_metadata.csv")


@pytest.fixture(scope="module")
def remnant_map(table):
    return fit_remnant_map(table)


@pytest.fixture(scope="module")
def local_table():
    """Twenty runs near equal mass and low spin, all 2e-4 off the published fit."""
    parameters = np.random.default_rng(0).uniform([1, -0.3, -0.3], [1.6, 0.3, 0.3], (20, 3))
    mass, spin = published_remnants(parameters)
    binary = Binary(*parameters.T)
    kick = binary.nu**2 * np.hypot(0.04 * binary.delta, 0.02 * binary.sigma)
    return RemnantTable(tuple(map(str, range(20))), parameters, mass + 2e-4, spin - 2e-4, kick)


@pytest.fixture(scope="module")
def local_map(local_table):
    return fit_remnant_map(local_table)


def test_left_out_errors_at_the_papers_points(table, nrhj_data):
    with (nrhj_data / "nr/train/sxs_metadata.csv").open() as file:
        papers = [row["name"] for row in csv.DictReader(file) if row["passes_cuts"] == "1"]
    scored = np.isin(table.names, papers)
    left_out = left_out_remnants(table)
    assert scored.sum() == 260
    # Mass and spin: no worse than the paper's map. Kick: a tenth of the typical one.
    assert rms((left_out.mass - table.mass)[scored]) < 1.2e-4
    assert rms((left_out.spin - table.spin)[scored]) < 6e-5
    assert rms((left_out.kick - table.kick)[scored]) < 0.1 * rms(table.kick[scored])


def test_left_out_errors_at_high_mass_ratios_are_under_half_the_published_fits(table):
    high = table.parameters[:, 0] > 10.1
    left_out = left_out_remnants(table)
    mass, spin = published_remnants(table.parameters)
    assert high.sum() == 21
    assert rms((left_out.mass - table.mass)[high]) < rms((mass - table.mass)[high]) / 2
    assert rms((left_out.spin - table.spin)[high]) < rms((spin - table.spin)[high]) / 2


def test_runs_that_the_fit_never_saw_are_predicted_better_than_by_the_published_fit(table):
    held = np.arange(len(table.names)) % 5 == 0
    fitted = fit_remnant_map(subset(table, ~held))
    predicted = [dataclasses.astuple(fitted(Binary(*row))) for row in table.parameters[held]]
    mass, spin, kick = np.transpose(predicted)
    published_mass, published_spin = published_remnants(table.parameters[held])
    assert rms(mass - table.mass[held]) < rms(published_mass - table.mass[held]) / 2
    assert rms(spin - table.spin[held]) < rms(published_spin - table.spin[held]) / 2
    assert rms(kick - table.kick[held]) < 0.1 * rms(table.kick[held])


def test_the_whole_domain_stays_near_an_independent_published_fit(remnant_map):
    nrutils = pytest.importorskip("lalinference.imrtgr.nrutils")
    parameters = design_points(300, seed=7, max_mass_ratio=20)
    q, chi1z, chi2z = parameters.T
    remnants = [dataclasses.astuple(remnant_map(Binary(*row))) for row in parameters]
    mass, spin, kick = np.transpose(remnants)
    healy = (q / (1 + q), 1 / (1 + q), chi1z, chi2z)
    # Published fits differ among themselves by this much at the corners.
    assert mass == pytest.approx(nrutils.bbh_final_mass_non_precessing_Healyetal(*healy), abs=1e-2)
    assert spin == pytest.approx(nrutils.bbh_final_spin_non_precessing_Healyetal(*healy), abs=2e-2)
    assert (np.abs(spin) < 0.99).all()
    assert ((kick >= 0) & (kick < 2e-3)).all()  # the catalogue's largest is 1.5e-3


def test_the_correction_holds_among_the_runs_and_fades_far_from_them(local_map):
    for binary, offset in ((Binary(1.3, 0.1, 0.0), 2e-4), (Binary(9.0, -0.7, 0.7), 0.0)):
        mass, spin = published_remnants(np.array([binary]))
        expected = mass[0] + offset, spin[0] - offset
        assert local_map.mass_and_spin(binary) == pytest.approx(expected, abs=5e-5)


def test_exchanging_the_bodies_changes_nothing(local_map):
    binary = Binary(2.5, 0.6, -0.3)
    exchanged = dataclasses.astuple(local_map(binary.exchanged()))
    assert dataclasses.astuple(local_map(binary)) == pytest.approx(exchanged, abs=1e-10)


def test_there_is_no_kick_at_equal_mass_and_spin(local_map):
    assert local_map(Binary(1.0, 0.4, 0.4)).kick == 0
    assert local_map(Binary(1.0, 0.2, -0.2)).kick == pytest.approx(0.02 * 0.2 / 16, rel=0.05)


def test_too_few_runs_are_refused(local_table):
    with pytest.raises(TrainingError, match="3 runs are too few"):
        fit_remnant_map(subset(local_table, slice(3)))


def test_a_map_with_the_wrong_parts_is_refused(local_map):
    with pytest.raises(ModelFileError, match="spin has 2 outputs"):
        dataclasses.replace(local_map, spin=(local_map.recoil,))
    with pytest.raises(ModelFileError, match="no terms"):
        dataclasses.replace(local_map, radiated_energy=())
    with pytest.raises(ModelFileError, match="recoil has 1 outputs"):
        dataclasses.replace(local_map, recoil=local_map.spin[0])
