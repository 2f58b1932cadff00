import pytest

from nrhj_plugin.errors import NrhjWarning, TrainingError
from nrhj_plugin.training.remnant_table import read_remnant_table

HEADER = (
    "name,q,chi1z,chi2z,remnant_mass,remnant_spin_z,kick,"
    "deprecated,chi_inplane,eccentricity,orbits_from_reference"
)
GOOD = "good,2,0.1,0.2,0.96,0.66,5e-4,0,0,1e-4,20"


def read(tmp_path, *lines, **options):
    path = tmp_path / "table.csv"
    path.write_text("\n".join(lines) + "\n", **options)
    return read_remnant_table(path)


def test_the_longest_good_run_at_each_point_is_kept(tmp_path):
    table = read(
        tmp_path,
        HEADER,
        GOOD,
        "shorter,2.001,0.1,0.2,0.96,0.66,5e-4,0,0,1e-4,19",
        "first,1,0.5,-0.5,0.95,0.68,8e-4,0,0,1e-4,19",
        "longer,1.0001,0.4999,-0.5,0.95,0.68,8e-4,0,0,1e-4,25",
        "deprecated,3,0,0,0.97,0.54,5e-4,1,0,1e-4,20",
        "precessing,4,0,0,0.97,0.54,5e-4,0,0.01,1e-4,20",
        "eccentric,5,0,0,0.97,0.54,5e-4,0,0,0.01,20",
        "unknown eccentricity,5.5,0,0,0.97,0.54,5e-4,0,0,-1,20",
        "unknown tilt,5.7,0,0,0.97,0.54,5e-4,0,-1,1e-4,20",
        "short,6,0,0,0.97,0.54,5e-4,0,0,1e-4,10",
        "no remnant,7,0,0,,nan,nan,0,0,1e-4,20",
        "beyond,25,0,0,0.97,0.54,5e-4,0,0,1e-4,20",
    )
    assert table.names == ("good", "longer")
    assert table.parameters[0].tolist() == [2, 0.1, 0.2]
    assert (table.mass[0], table.spin[0], table.kick[0]) == (0.96, 0.66, 5e-4)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_table_saved_by_a_spreadsheet_reads_the_same(tmp_path, separator):
    lines = (line.replace(",", separator) for line in (HEADER.upper(), "", GOOD, ",,,"))
    table = read(tmp_path, *lines, encoding="utf-8-sig", newline="\r\n")
    assert table.mass.tolist() == [0.96]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEADER.replace("kick", "recoil"), GOOD], "once each: kick"),
        ([HEADER, GOOD, GOOD], "line 3: the name 'good' is used twice"),
        ([HEADER, GOOD.replace("0.96", "most")], "line 2.*most"),
        ([HEADER, GOOD + ",1"], "line 2: 12 cells, not 11"),
        ([HEADER, GOOD.replace("5e-4", "150")], "kick is 150, outside 0 to 0.02"),
        ([HEADER, GOOD.replace("0.1,", "1.1,")], "spins .1.1, 0.2."),
        ([HEADER, GOOD.replace("0.1,", "-1,")], "spins .-1, 0.2."),
        ([HEADER, GOOD.replace("0.66", "-1")], "remnant spin is -1"),
        ([HEADER], "no run"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(tmp_path, lines, cause):
    with pytest.raises(TrainingError, match=cause):
        read(tmp_path, *lines)


@pytest.mark.parametrize("cell", ["", "nan", "inf"])
def test_a_run_without_a_mass_ratio_is_left_out_with_a_warning(tmp_path, cell):
    with pytest.warns(NrhjWarning, match="line 3: other is left out, as it has no finite q"):
        table = read(tmp_path, HEADER, GOOD, GOOD.replace("good,2", f"other,{cell}"))
    assert table.names == ("good",)


def test_a_missing_table_is_named(tmp_path):
    with pytest.raises(TrainingError, match=r"absent\.csv"):
        read_remnant_table(tmp_path / "absent.csv")
