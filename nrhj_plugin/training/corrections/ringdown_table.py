"""The quasinormal fits of Pacilio et al., arXiv:2408.05276, as the modes 20 M after the peak."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nrhj_plugin.arrays import BoolArray, ComplexArray, FloatArray
from nrhj_plugin.errors import TrainingError
from nrhj_plugin.physics.modes import MODE_M, MODES, mode_name
from nrhj_plugin.surrogate.quasinormal import QuasinormalTable
from nrhj_plugin.training.corrections.sources import (
    RINGDOWNS,
    Ledger,
    Row,
    checked_binary,
    read_bytes,
)

_NAMES = [mode_name(mode) for mode in MODES]
_QUADRATIC_TERMS = {"44": ["220x220"], "55": ["220x330"]}
# The table repeats these modes' terms under 32 and 43, without their mixing coefficient.
_PARENTS = {"32": "22", "43": "33"}


@dataclass(frozen=True, eq=False)
class Ringdown(Row):
    """The co-orbital amplitudes, up to the sign of odd m, and the quality of each mode's fit."""

    amplitudes: ComplexArray
    mismatches: FloatArray
    at_bound: BoolArray


def read_ringdowns(folder: Path, quasinormal: QuasinormalTable, ledger: Ledger) -> list[Ringdown]:
    """The rows of the table."""
    path = folder / RINGDOWNS.name
    content = read_bytes(path)
    try:
        lines = csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline=None))
        lines.fieldnames = [name.strip() for name in lines.fieldnames or ()]
        rows = [
            _ringdown(f"{path}, line {lines.line_num}", cells, quasinormal)
            for cells in lines
            if any(str(cell or "").strip() for cell in cells.values())
        ]
    except (UnicodeError, csv.Error) as error:
        raise TrainingError(f"cannot read {path} as a UTF-8 CSV file: {error}") from error
    if not rows:
        raise TrainingError(f"{path} has no rows")
    ledger.enter(RINGDOWNS, content, len(rows))
    return rows


def _ringdown(place: str, cells: dict[str, str], quasinormal: QuasinormalTable) -> Ringdown:
    def text(column: str) -> str:
        if column not in cells:
            raise TrainingError(f"{place}: the comma-separated header has no column {column}")
        return cells[column] or ""

    def number(column: str) -> float:
        try:
            value = float(text(column))
        except ValueError:
            value = np.nan
        if not np.isfinite(value):
            raise TrainingError(f"{place}: {column} is {text(column)!r}, not a finite number")
        return value

    def terms(name: str, family: str) -> complex:
        labels = [f"{family}0", f"{family}1", *_QUADRATIC_TERMS.get(name, [])]
        columns = [f"h{name}_{label}" for label in labels]
        return sum(number(f"A_{each}") * np.exp(-1j * number(f"phi_{each}")) for each in columns)

    binary = checked_binary(place, [number(column) for column in ("q", "chi1z", "chi2z")])
    if None in cells:
        raise TrainingError(f"{place}: there are more cells than the header has columns")
    mixing = quasinormal(1.0, number("remnant_spin_z"))[1]
    modes = np.array([terms(name, name) for name in _NAMES])
    for name, parent in _PARENTS.items():
        index = _NAMES.index(name)
        modes[index] += mixing[index, _NAMES.index(parent)] * terms(name, parent)
    return Ringdown(
        RINGDOWNS,
        text("name").strip(),
        binary,
        interpolated=False,
        amplitudes=modes * np.exp(-0.5j * MODE_M * np.angle(modes[0])),
        mismatches=np.abs([number(f"mismatch_h{name}") for name in _NAMES]),
        at_bound=np.array([number(f"phase_at_bound_h{name}") != 0 for name in _NAMES]),
    )
