"""`nrhj info`, `nrhj verify` and `nrhj bench`."""

import dataclasses
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from nrhj_plugin.cli import reference_values
from nrhj_plugin.cli.main import main
from nrhj_plugin.surrogate.backends.kokkos import why_kokkos_is_missing
from nrhj_plugin.surrogate.backends.numpy.backend import NumpyPlans
from nrhj_plugin.surrogate.format.model_file import read_model, write_model
from nrhj_plugin.surrogate.loading import SHIPPED_MODEL, SHIPPED_SHA256

STORED = reference_values.file_beside(SHIPPED_MODEL)


@pytest.fixture(scope="module")
def another_model(tmp_path_factory):
    """The shipped numbers in a file with another checksum and next to no provenance."""
    path = tmp_path_factory.mktemp("model") / "mine.h5"
    provenance = '{"sources": [{"name": "my runs"}, 3]}'
    write_model(path, dataclasses.replace(read_model(SHIPPED_MODEL)[0], provenance=provenance))
    return path


def test_info_says_what_the_model_was_trained_on(capsys):
    assert main(["info"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for expected in ("independent fit", "SEOBNRv5HM", "Prasad", SHIPPED_SHA256, "bilby 2."):
        assert expected in text
    assert f"back end {'NumPy, because' if why_kokkos_is_missing() else 'Kokkos'}" in text


def test_info_takes_a_model_that_says_little(another_model, monkeypatch, capsys):
    monkeypatch.setenv("NRHJ_MODEL", str(another_model))
    assert main(["info"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for expected in (str(another_model), "does not say what it was trained on", "source my runs"):
        assert expected in text


@pytest.mark.usefixtures("kokkos")
def test_verify_checks_the_file_and_the_back_ends(capsys, tmp_path):
    shutil.copyfile(SHIPPED_MODEL, "copy.h5")
    assert main(["verify", "--model", "copy.h5"]) == 0
    printed = capsys.readouterr().out
    assert re.search("numpy +agrees with the stored values", printed)
    assert re.search(r"kokkos +agrees with NumPy to \S+ and with the stored values", printed)
    (tmp_path / "cut.h5").write_bytes(SHIPPED_MODEL.read_bytes()[:99999])
    assert main(["verify", "--model", "cut.h5"]) == 1
    assert "truncated" in capsys.readouterr().err


@pytest.mark.parametrize("factor", [1 + 1e-6, np.nan])
def test_verify_finds_a_fault_in_numpy(factor, monkeypatch, capsys):
    stock = NumpyPlans.sample

    def faulty(plans, points, step, lines):
        stock(plans, points, step, lines)
        lines *= factor

    monkeypatch.setattr(NumpyPlans, "sample", faulty)
    assert main(["verify"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search("numpy differs from the stored values by 1.0e-06|not finite in AA modes", line)


def test_another_model_gets_values_of_its_own(another_model, capsys):
    command = ["verify", "--model", str(shutil.copy(another_model, "."))]
    assert main(command) == 0
    assert "none are stored" in capsys.readouterr().out
    assert main([*command, "--write-reference"]) == 0
    assert main([*command, "--write-reference"]) == 1
    assert "mine.reference.json exists" in capsys.readouterr().err
    assert main(command) == 0
    assert "agrees with the stored values" in capsys.readouterr().out
    # So the shipped values cover all that is compared.
    names = (
        json.loads(path.read_text())["values"] for path in (STORED, Path("mine.reference.json"))
    )
    assert next(names).keys() == next(names).keys()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (STORED.read_text(), f"belongs to the model file of SHA-256 {SHIPPED_SHA256}"),
        (STORED.read_text()[:999], "is damaged"),
        ("[]", "is damaged"),
        ('{"model_sha256": "", "values": {"AA modes": [null]}}', "not all numbers"),
    ],
    ids=["stale", "cut", "foreign", "null"],
)
def test_values_that_are_not_the_models_are_refused(text, cause, another_model, capsys):
    Path("mine.reference.json").write_text(text)
    assert main(["verify", "--model", str(shutil.copy(another_model, "."))]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_bench_reports_a_ratio_for_each_case(capsys):
    assert main(["bench", "--only", "frequency", "bilby", "--rounds", "1"]) == 0
    assert len(re.findall(r"IMRPhenomXHM .* times as fast", capsys.readouterr().out)) == 6
