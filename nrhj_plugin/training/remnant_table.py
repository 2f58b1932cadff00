"""The remnants of numerical-relativity runs, and the reader of the SXS metadata table."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nrhj_plugin.errors import InputError, NrhjWarning, TrainingError
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.text_table import read_named_columns
from nrhj_plugin.training.distinct_points import longest_at_same_point

MAX_MASS_RATIO = 20.0

# The paper's cuts, but for the length and the mass ratio: a remnant needs fewer orbits than a
# waveform does, and the map is used to a larger mass ratio.
_MAX_IN_PLANE_SPIN = 1e-3
_MAX_ECCENTRICITY = 1e-3
_MIN_ORBITS = 15.0
_MAX_MASS_RATIO = 1.01 * MAX_MASS_RATIO
# Its remnant spin, which is nearly zero, is 4e-3 off a trend that its neighbours follow to 1e-4.
_OUTLIER = "SXS:BBH:2479"

_VALUE_COLUMNS = ("q", "chi1z", "chi2z", "remnant_mass", "remnant_spin_z", "kick")
_CUT_COLUMNS = ("deprecated", "chi_inplane", "eccentricity", "orbits_from_reference")


@dataclass(frozen=True, eq=False)
class RemnantTable:
    """One run for each row (q, chi1z, chi2z) of `parameters`, in the units of `Remnant`."""

    names: tuple[str, ...]
    parameters: FloatArray
    mass: FloatArray
    spin: FloatArray
    kick: FloatArray


def remnant_problem(mass: float, spin: float, kick: float) -> str:
    """Why these values cannot be a remnant's; empty if they can."""
    for name, value, lowest, highest in (
        ("mass", mass, 0.8, 1),
        ("spin", spin, -1, 1),
        ("kick", kick, 0, 0.02),
    ):
        # Metadata write -1 for a value that is not known.
        if not lowest <= value <= highest or value == -1:
            return f"the remnant {name} is {value:g}, outside {lowest:g} to {highest:g}"
    return ""


def read_remnant_table(csv_path: Path) -> RemnantTable:
    """The longest good run at each point of a table of SXS metadata: see docs/remnant.md.

    A table with no good run, or with a value that no binary can have, raises `TrainingError`.
    """
    rows = _read_rows(csv_path)
    good = {name: row for name, row in rows.items() if _passes_cuts(row) and name != _OUTLIER}
    if not good:
        raise TrainingError(f"no run in {csv_path} passes the cuts of docs/remnant.md")
    values = np.array([[row[column] for column in _VALUE_COLUMNS] for row in good.values()])
    for name, (q, chi1z, chi2z, *remnant) in zip(good, values, strict=True):
        if not (q >= 1 and -1 < chi1z <= 1 and -1 < chi2z <= 1):
            raise TrainingError(
                f"{csv_path}: {name} has q = {q:g} and spins ({chi1z:g}, {chi2z:g}), "
                "but q must be at least 1 and each spin above -1 and at most 1"
            )
        if problem := remnant_problem(*remnant):
            raise TrainingError(f"{csv_path}: in {name} {problem}")
    orbits = np.array([row["orbits_from_reference"] for row in good.values()])
    kept = np.unique(longest_at_same_point(values[:, :3], orbits))
    names = list(good)
    return RemnantTable(tuple(names[i] for i in kept), values[kept, :3], *values[kept, 3:].T)


def _passes_cuts(row: dict[str, float]) -> bool:
    return (
        all(math.isfinite(value) for value in row.values())
        and not row["deprecated"]
        # A negative number stands for an unknown one.
        and 0 <= row["chi_inplane"] < _MAX_IN_PLANE_SPIN
        and 0 <= row["eccentricity"] < _MAX_ECCENTRICITY
        and row["orbits_from_reference"] >= _MIN_ORBITS
        and row["q"] <= _MAX_MASS_RATIO
    )


def _read_rows(path: Path) -> dict[str, dict[str, float]]:
    """Each run's numbers, by its name. An empty cell is NaN."""
    numeric = _VALUE_COLUMNS + _CUT_COLUMNS
    runs: dict[str, dict[str, float]] = {}
    try:
        for row in read_named_columns(path, ("name", *numeric)):
            if (name := row.cells["name"]) in runs:
                raise TrainingError(f"{row.place}: the name {name!r} is used twice")
            runs[name] = {column: row.number(column) for column in numeric}
            # Many runs have no remnant or no eccentricity, but every one has these.
            for column in ("q", "chi1z", "chi2z"):
                if not math.isfinite(runs[name][column]):
                    message = f"{row.place}: {name} is left out, as it has no finite {column}"
                    warnings.warn(message, NrhjWarning, stacklevel=3)
    except InputError as error:
        raise TrainingError(str(error)) from error
    return runs
