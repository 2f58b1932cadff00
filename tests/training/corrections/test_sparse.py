import shutil

import numpy as np
import pytest

from nrhj_plugin.errors import TrainingError
from nrhj_plugin.training.corrections.coarse_waveforms import read_coarse_waveforms
from nrhj_plugin.training.corrections.fourier_amplitudes import read_fourier_amplitudes
from nrhj_plugin.training.corrections.sources import AMPLITUDES, NRHYBSUR, Ledger


@pytest.fixture
def folder(nrhj_data, tmp_path):
    copy = tmp_path / "sparse"
    copy.mkdir()
    for path in (nrhj_data / "nr/sparse").iterdir():
        shutil.copyfile(path, copy / path.name)
    return copy


def test_absent_files_give_no_rows(tmp_path):
    assert read_fourier_amplitudes(tmp_path, Ledger()) == []
    assert read_coarse_waveforms(tmp_path, NRHYBSUR, Ledger()) == []


def test_amplitudes_saved_by_a_spreadsheet_and_sorted_otherwise_read_the_same(folder):
    def contents():
        rows = read_fourier_amplitudes(folder, Ledger())
        return {(row.name, row.binary, m): b.tolist() for row in rows for m, b in row.bands.items()}

    path, clean = folder / AMPLITUDES.name, contents()
    assert len(clean) == 3 * 7
    header, *lines = path.read_text().replace(",", ";").replace(".", ",").splitlines()
    lines[0] = lines[0].replace(";22;", ";22,0;")
    path.write_text("\r\n".join(["Amplitudes", "", header.upper(), *lines[::-1]]), "utf-8-sig")
    assert contents() == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",22,0.0121496,", ",20,0.0121496,", "line 2: mode is '20', not one of 22, 21"),
        ("0.0121496", "49.3", "line 2: Mf is 49.3, but must be from 0 to 0.5"),
        ("31.705", "-31.705", "line 2: amplitude is -31.705, but must be positive"),
        ("-0.47796,22,0.012386", "0.4,22,0.012386", "line 3: SXS:BBH:1441 had other parameters"),
    ],
)
def test_a_bad_amplitude_is_refused(folder, old, new, message):
    path = folder / AMPLITUDES.name
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(TrainingError, match=message):
        read_fourier_amplitudes(folder, Ledger())


def test_a_waveform_with_too_long_a_step_is_refused(folder):
    with np.load(folder / NRHYBSUR.name) as stored:
        thinned = {"params": stored["params"], "t": stored["t"][::2], "h22": stored["h22"][:, ::2]}
    np.savez(folder / NRHYBSUR.name, **thinned)
    with pytest.raises(TrainingError, match=r"row 0 has a step of 20 M, over 10\.5 M"):
        read_coarse_waveforms(folder, NRHYBSUR, Ledger())
