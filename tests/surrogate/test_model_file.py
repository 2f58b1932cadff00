import dataclasses
import hashlib
import pickle
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin import ModelFileError
from nrhj_plugin.surrogate.format import model_file
from nrhj_plugin.surrogate.loading import SHIPPED_MODEL, SHIPPED_SHA256


@pytest.fixture
def copy(tmp_path):
    return shutil.copyfile(SHIPPED_MODEL, tmp_path / "model.h5")


def replace_dataset(path, name, change):
    """Edits a file as a careful writer with a bug would: the checksum matches afterwards."""
    with h5py.File(path, "r+") as file:
        value = change(file[name][()])
        del file[name]
        if value is not None:
            file[name] = value
        tree = model_file._read_group(file, model_file._Allowance())
        file.attrs["content_sha256"] = model_file._digest(tree)


def test_the_shipped_model_is_pinned_and_small():
    stored = SHIPPED_MODEL.read_bytes()
    assert hashlib.sha256(stored).hexdigest() == SHIPPED_SHA256
    assert len(stored) < 15e6


def test_provenance_says_what_the_model_is():
    provenance = nrhj_plugin.load().provenance
    assert "independent fit" in provenance["summary"]
    assert "SEOBNRv5HM" in provenance["summary"]
    assert all(source["credit"] for source in provenance["sources"])
    assert provenance["sha256"] == SHIPPED_SHA256


def test_a_file_written_again_holds_the_same_model(tmp_path):
    contents, _ = model_file.read_model(SHIPPED_MODEL)
    model_file.write_model(tmp_path / "again.h5", contents)
    again, shipped = nrhj_plugin.load(path=tmp_path / "again.h5"), nrhj_plugin.load()
    np.testing.assert_array_equal(
        again.modes(3, 0.2, 0).modes[4, 3], shipped.modes(3, 0.2, 0).modes[4, 3]
    )


def test_a_changed_file_is_refused(copy):
    with h5py.File(copy, "r+") as file:
        file["surrogate/clock/basis"][0, 0] *= 1 + 1e-15
    with pytest.raises(ModelFileError, match="has been changed"):
        nrhj_plugin.load(path=copy)


def test_the_pin_catches_a_change_that_mends_the_inner_checksum(copy):
    replace_dataset(copy, "surrogate/clock/basis", lambda basis: 2 * basis)
    with pytest.raises(ModelFileError, match="its SHA-256 is"):
        model_file.read_model(copy, SHIPPED_SHA256)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda stored: stored[:-1000], "truncated"),
        (lambda stored: b"", "not an HDF5 file"),
        (lambda stored: pickle.dumps({}), "not an HDF5 file"),
    ],
)
def test_a_damaged_file_is_refused(copy, damage, cause):
    copy.write_bytes(damage(copy.read_bytes()))
    with pytest.raises(ModelFileError, match=cause):
        nrhj_plugin.load(path=copy)


def test_a_newer_foreign_or_missing_file_is_refused(copy):
    with h5py.File(copy, "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(ModelFileError, match="format version is 3, newer than 2"):
        nrhj_plugin.load(path=copy)
    h5py.File("other.h5", "w").close()
    with pytest.raises(ModelFileError, match="not a model of this package"):
        nrhj_plugin.load(path="other.h5")
    with pytest.raises(ModelFileError, match="No such file"):
        nrhj_plugin.load(path="absent.h5")


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("clock/basis", lambda a: a[:, :-1], "clock has .* outputs"),
        ("clock/kernel_weights", lambda a: a[:-1], "kernel_weights has shape"),
        ("clock/centres", lambda a: a * np.nan, "not finite"),
        ("clock/basis", lambda a: a * 1e300, r"basis holds a value beyond \+-1e\+20"),
        ("clock/centres", lambda a: np.zeros((10**6, 3)), "an axis longer than"),
        ("clock/parity", lambda a: 1.5, "parity is not one whole number"),
        ("clock/nu_power", lambda a: np.inf, "nu_power is not one whole number"),
        ("direct_start_phase", lambda a: [a, a], "phase is not one finite number"),
        ("clock/parity", lambda a: None, "parity is missing"),
        ("inspiral/elements/orders", lambda a: a + 99, "orders are not all within"),
        ("plunge/elements/edges", lambda a: a[::-1], "do not rise"),
        ("action/post_newtonian/powers", lambda a: a - 1, "powers are not all within"),
        ("quasinormal/mixing", lambda a: a.real, "has type float64"),
    ],
)
def test_wrong_shapes_never_reach_a_back_end(copy, name, change, cause):
    replace_dataset(copy, f"surrogate/{name}", change)
    with pytest.raises(ModelFileError, match=cause):
        nrhj_plugin.load(path=copy)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("modes", lambda a: a[::-1], r"the modes are \(\(5, 5\), .* but this version evaluates"),
        ("modes", lambda a: None, "modes is missing"),
        ("domain/max_spin", lambda a: 1.5, r"in /domain, .* spins are \(0.8, 1.5\)"),
    ],
)
def test_the_modes_and_the_domain_are_checked(copy, name, change, cause):
    model_file.write_model(copy, model_file.read_model(copy)[0])
    replace_dataset(copy, name, change)
    with pytest.raises(ModelFileError, match=cause):
        nrhj_plugin.load(path=copy)


def link_a_group_many_times(file):
    for depth in range(7):
        group = file.create_group(f"level{depth}")
        group.update({str(link): file[f"level{depth - 1}"] for link in range(30 * bool(depth))})


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda file: file.create_dataset("x", (10**6, 10**6), float), "its arrays take over"),
        (link_a_group_many_times, "more than 5000 groups and arrays"),
        (lambda file: file.update(a=file["/"]), "nest deeper"),
        (lambda file: file.update(x=h5py.SoftLink("/error")), "x is a link"),
        (lambda file: file.update(x=np.dtype(float)), "x is not an array"),
        (lambda file: file.update(x=h5py.Empty(float)), "x is not an array"),
        (lambda file: file.update(x="text of any length"), "x is not an array of fixed size"),
        (lambda file: file.attrs.update(format_version=0), "version is 0, but the first was 1"),
        (lambda file: file.attrs.update(format_version=np.inf), "version is inf, not an integer"),
    ],
)
def test_what_else_hdf5_can_hold_is_refused_before_it_is_read(copy, add, cause):
    with h5py.File(copy, "r+") as file:
        add(file)
    with pytest.raises(ModelFileError, match=cause):
        nrhj_plugin.load(path=copy)


def test_a_fit_that_makes_no_sense_at_a_binary_is_a_domain_error(copy, backend):
    replace_dataset(copy, "surrogate/clock/basis", lambda basis: -basis)
    model = nrhj_plugin.load(path=copy, backend=backend)
    with np.errstate(all="ignore"):
        with pytest.raises(nrhj_plugin.DomainError, match="time does not run forwards"):
            model.modes(2, 0, 0)
        with pytest.raises(nrhj_plugin.DomainError, match=r"row 0 .* time does not run forwards"):
            model.physical_batch([0.0], mass1=20, mass2=10)


def test_nrhj_model_names_the_file_and_a_rewrite_is_noticed(copy, monkeypatch):
    monkeypatch.setenv("NRHJ_MODEL", str(copy))
    assert nrhj_plugin.load() is nrhj_plugin.load(path=copy)
    contents, _ = model_file.read_model(copy)
    model_file.write_model(copy, dataclasses.replace(contents, provenance='{"summary": "mine"}'))
    assert nrhj_plugin.load().provenance["summary"] == "mine"


def test_a_model_unpickles_as_itself_or_not_at_all(model, copy, monkeypatch):
    monkeypatch.setenv("NRHJ_MODEL", str(copy))
    assert pickle.loads(pickle.dumps(model)) is model
    pickled = pickle.dumps(nrhj_plugin.load())
    replace_dataset(copy, "surrogate/clock/basis", lambda basis: 2 * basis)
    with pytest.raises(ModelFileError, match="the pickled model has SHA-256"):
        pickle.loads(pickled)


def test_evaluation_imports_no_training_and_no_host():
    code = (
        "import sys, nrhj_plugin; nrhj_plugin.load().physical(mass1=30, mass2=30, dynamics=True);"
        "print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    unwanted = {"nrhj_plugin.training", "nrhj_plugin.hosts", "lal", "sympy", "matplotlib", "tqdm"}
    assert not unwanted & set(loaded.stdout.split())
