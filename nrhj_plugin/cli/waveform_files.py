"""What `nrhj waveform` writes, and its HDF5 and text forms. See docs/command-line.md."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TextIO

import h5py
import numpy as np

_ROWS_AT_A_TIME = 4096


class Series(NamedTuple):
    """Real or complex samples. "1" is the unit of strain."""

    values: np.ndarray
    unit: str


@dataclass
class Table:
    """Series by their paths in HDF5, the axis first, and the numbers and texts that go with them.

    All series start together. Those of the dynamics end early.
    """

    series: dict[str, Series]
    attributes: dict[str, float | str]

    @property
    def axis(self) -> Series:
        """The times or the frequencies."""
        return next(iter(self.series.values()))


def write_hdf5(table: Table, path: Path) -> None:
    """A dataset for each series."""
    # Through a Python file, a full disk is an OSError.
    with path.open("w+b") as stream, h5py.File(stream, "w") as file:
        file.attrs.update(table.attributes)
        for name, (values, unit) in table.series.items():
            file.create_dataset(name, data=values).attrs["unit"] = unit


def write_text(table: Table, path: Path) -> None:
    """Columns for `numpy.loadtxt`, under comments of which the last names them."""
    columns = _columns(table)
    comments = [f"{name}: {value}" for name, value in table.attributes.items()]
    comments += ["units: " + ", ".join(unit for _, unit in columns.values()), " ".join(columns)]
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"# {' '.join(comment.split())}\n" for comment in comments)
        _write_rows(file, columns, " ")


def write_csv(table: Table, path: Path) -> None:
    """The same columns under one row of names, with no comments to trip a spreadsheet."""
    columns = _columns(table)
    with path.open("w", encoding="utf-8") as file:
        file.write(",".join(columns) + "\n")
        _write_rows(file, columns, ",")


def _columns(table: Table) -> dict[str, Series]:
    columns = {}
    for path, (values, unit) in table.series.items():
        name = path.replace("/", "_")
        if np.iscomplexobj(values):
            columns[f"{name}_real"] = Series(values.real, unit)
            columns[f"{name}_imag"] = Series(values.imag, unit)
        elif path != "dynamics/times":
            columns[name] = Series(values, unit)
    return columns


def _write_rows(file: TextIO, columns: dict[str, Series], separator: str) -> None:
    """Seventeen digits give back every bit. A column that has ended holds nan."""
    count = max(len(values) for values, _ in columns.values())
    for first in range(0, count, _ROWS_AT_A_TIME):
        rows = np.full((min(_ROWS_AT_A_TIME, count - first), len(columns)), np.nan)
        for column, (values, _) in zip(rows.T, columns.values(), strict=True):
            part = values[first : first + _ROWS_AT_A_TIME]
            column[: len(part)] = part
        np.savetxt(file, rows, "%.17g", separator)
