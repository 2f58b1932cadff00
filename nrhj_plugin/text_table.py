"""Reading tables of text as people and spreadsheets save them. docs/noise-curves.md has the rules.

The separator and the decimal mark are each decided once for a file. What is then unclear is
refused with its line, never guessed.
"""

import codecs
import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import dropwhile
from pathlib import Path

from nrhj_plugin.errors import InputError

# A line runs on through a whole quoted cell, unless it is a comment.
_QUOTED_CELL = r'(?<![^,;\t|\n])"(?:[^"]|""){0,9999}+"(?=[,;\t|\n])'
_LINE = re.compile(rf'([#%][^\n]*|[^"\n]*+(?:(?:{_QUOTED_CELL}|")[^"\n]*+)*+)\n')
# In order of preference. None stands for runs of blanks.
_SEPARATORS = (";", "\t", ",", "|", None)
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells and not comments.
_COMMENT = re.compile(r'[\s"]*(#(?!N/A|[A-Z/0]+[!?])|%|//|```)')
_TRAILING_COMMENT = re.compile(r" #(?!\d).*|\t# .*")
# In a table of names and numbers, "#2" is a name.
_NUMBERED_NAME = re.compile(r'[\s"]*#\d')
_UNIT = re.compile(r"(?<=\w)\s+[\[(].*?[\])](?=\s|$)")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average):?", re.IGNORECASE)
# UTF-32's mark begins with UTF-16's, so it comes first.
_ENCODINGS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
# Fortran writes its exponents with a D.
_NUMBER = re.compile(
    r"[+-]?((\d+(\.\d*|,\d+)?|[.,]\d+)([ed][+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII
)
_AS_PYTHON_WRITES = str.maketrans(",dD", ".ee")
_LARGEST_FILE = 100 * 2**20
_LINES_SAMPLED = 200

_Line = tuple[int, str]


@dataclass(frozen=True)
class TableRow:
    """One line of a table. `place` names the file and the line, for messages."""

    place: str
    cells: dict[str, str]
    decimal_mark: str

    def number(self, column: str) -> float:
        """The cell as a number. An empty cell is NaN."""
        text = self.cells[column]
        if not text:
            return math.nan
        if not _is_number(text):
            raise InputError(f"{self.place}: {column} is {text!r}, not a number")
        if (mark := _decimal_mark(text)) not in ("", self.decimal_mark):
            raise InputError(
                f"{self.place}: {column} is {text!r}, with {mark!r} where other numbers have the "
                f"decimal mark {self.decimal_mark!r}: use one mark, and no thousands separator"
            )
        return float(text.translate(_AS_PYTHON_WRITES))


def read_named_columns(path: Path, names: Sequence[str]) -> list[TableRow]:
    """The rows below the header that has these names, in any order and case, among any others."""
    lines = _lines(path)
    wanted = {name.casefold() for name in names}

    # Of equally good headers, the first that is not a comment is taken.
    _, start, separator = max(
        (
            (len(wanted.intersection(_titles(text, separator))), index, separator)
            for index, (_, text) in enumerate(lines[:_LINES_SAMPLED])
            for separator in _SEPARATORS
        ),
        key=lambda found: (found[0], not _is_comment(lines[found[1]][1]), -found[1]),
    )
    header = _titles(lines[start][1], separator)
    if missing := [name for name in names if header.count(name.casefold()) != 1]:
        raise InputError(
            f"{path}, line {lines[start][0]}: the header must name these columns once each: "
            + ", ".join(missing)
        )
    places = {name: header.index(name.casefold()) for name in names}
    body = [
        (number, text)
        for number, text in lines[start + 1 :]
        if _NUMBERED_NAME.match(text) or not _is_comment(text)
    ]
    records = _records(body, separator)
    while records and _SUMMARY.fullmatch(records[-1][1][0]):
        records.pop()
    return _rows(path, records, len(header), places)


def read_columns(path: Path, patterns: Mapping[str, str]) -> list[TableRow]:
    """The rows of a table of numbers that needs no header. `patterns` has the columns, in order.

    If a header has one title for each column's regular expression, it says where they are instead.
    """
    lines, names = _lines(path), list(patterns)
    uncommented = [line for line in lines if not _is_comment(line[1])]
    sample = uncommented[-_LINES_SAMPLED:]

    def numeric_rows(separator: str | None) -> int:
        rows = (list(filter(None, cells)) for _, cells in _records(sample, separator))
        return sum(
            len(cells) >= len(names) and all(map(_is_number, cells[: len(names)])) for cells in rows
        )

    separator = max(_SEPARATORS, key=numeric_rows)
    records = _records(uncommented, separator)
    body = list(dropwhile(lambda record: _is_heading(record[1], len(names)), records))
    if not body:
        raise InputError(
            f"{path} has no row of {len(names)} numbers ({', '.join(names)}): "
            f"line {lines[-1][0]} is {lines[-1][1][:60]!r}"
        )
    start, first = body[0]
    header = _titles(next((text for n, text in reversed(lines) if n < start), ""), separator)
    places = _places(header, patterns)
    if places and len(_without_padding(first)) <= len(header) <= len(first):
        return _rows(path, body, len(header), places)

    if (count := sum(map(bool, first))) > len(names):
        raise InputError(
            f"{path}, line {start}: {count} cells, not {len(names)}: keep only the columns "
            f"{' and '.join(names)}, or name them so in a header"
        )
    margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in body)
    body = [(number, cells[margin:]) for number, cells in body]
    return _rows(path, body, len(names), {name: i for i, name in enumerate(names)})


def _titles(text: str, separator: str | None) -> list[str]:
    if separator is None:
        text = _UNIT.sub("", text)
    # numpy.savetxt writes its header as a comment.
    return _without_padding([cell.casefold() for cell in _split(text.lstrip("#%/ "), separator)])


def _places(header: list[str], patterns: Mapping[str, str]) -> dict[str, int]:
    """Where each column is. Empty unless each pattern fits the start of one title of its own."""
    places: dict[str, int] = {}
    for name, pattern in patterns.items():
        fitting = [index for index, title in enumerate(header) if re.match(pattern, title)]
        if len(fitting) != 1 or fitting[0] in places.values():
            return {}
        places[name] = fitting[0]
    return places


def _is_heading(cells: list[str], width: int) -> bool:
    """A damaged first row must not pass for a title, though a title may hold a year or a count."""
    filled = list(filter(None, cells))
    numbers = list(filter(_is_number, filled))
    if len(numbers) >= min(width, len(filled)):
        return False
    has_exponent = any("e" in number.lower() for number in numbers)
    return len(filled) != width or not (_is_number(filled[0]) or has_exponent)


def _lines(path: Path) -> list[_Line]:
    """The lines that are not blank, with their numbers."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(content) > _LARGEST_FILE:
        raise InputError(f"{path} is larger than the {_LARGEST_FILE >> 20} MiB allowed for a table")
    encoding = next(
        (name for marks, name in _ENCODINGS.items() if content.startswith(marks)), "utf-8-sig"
    )
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file: save the table as text or CSV, in UTF-8")
    text = text.replace("\N{MINUS SIGN}", "-").rstrip("\x1a")
    lines, number = [], 1
    for line in _LINE.findall(re.sub(r"\r\n?", "\n", text) + "\n"):
        if line.strip():
            lines.append((number, line))
        number += 1 + line.count("\n")
    if not lines:
        raise InputError(f"{path} has no rows")
    return lines


def _records(lines: Iterable[_Line], separator: str | None) -> list[tuple[int, list[str]]]:
    """The cells of each line that is not empty."""
    split = ((number, _split(text, separator)) for number, text in lines)
    return [(number, cells) for number, cells in split if any(cells)]


def _split(text: str, separator: str | None) -> list[str]:
    if '"' not in text:
        return [cell.strip() for cell in _TRAILING_COMMENT.sub("", text).split(separator)]
    if separator is None:
        text, separator = " ".join(text.split()), " "
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [text]
    return [cell.strip() for cell in cells]


def _rows(
    path: Path, records: list[tuple[int, list[str]]], width: int, places: dict[str, int]
) -> list[TableRow]:
    for number, cells in records:
        if len(cells) < width or any(cells[width:]):
            count = len(cells if len(cells) < width else _without_padding(cells))
            noun = "cell" if count == 1 else "cells"
            raise InputError(f"{path}, line {number}: {count} {noun}, not {width}")
    texts = (cells[index] for _, cells in records for index in places.values())
    marks = [_decimal_mark(text) for text in texts if _is_number(text)]
    mark = max(".,", key=marks.count)
    return [
        TableRow(f"{path}, line {number}", {name: cells[i] for name, i in places.items()}, mark)
        for number, cells in records
    ]


def _without_padding(cells: list[str]) -> list[str]:
    """Spreadsheets fill a row up with empty cells."""
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _is_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None


def _is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def _decimal_mark(number: str) -> str:
    return "," if "," in number else "." if "." in number else ""
