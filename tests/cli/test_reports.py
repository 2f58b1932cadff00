"""`nrhj info`, `nrhj verify` and `nrhj bench`."""

import re

import pytest

from nrhj_plugin.cli.main import main
from nrhj_plugin.surrogate.loading import SHIPPED_MODEL, SHIPPED_SHA256


def test_info_says_what_the_model_was_trained_on(capsys):
    assert main(["info"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for expected in ("independent fit", "SEOBNRv5HM", "Prasad", SHIPPED_SHA256):
        assert expected in text


@pytest.mark.usefixtures("kokkos")
def test_verify_checks_the_file_and_the_back_ends(capsys, tmp_path):
    assert main(["verify"]) == 0
    assert re.search("kokkos +agrees with NumPy", capsys.readouterr().out)
    (tmp_path / "cut.h5").write_bytes(SHIPPED_MODEL.read_bytes()[:99999])
    assert main(["verify", "--model", "cut.h5"]) == 1
    assert "truncated" in capsys.readouterr().err


def test_bench_reports_a_ratio_for_each_case(capsys):
    assert main(["bench", "--only", "frequency", "bilby", "--rounds", "1"]) == 0
    assert len(re.findall(r"IMRPhenomXHM .* times as fast", capsys.readouterr().out)) == 5
