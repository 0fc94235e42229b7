"""Reads a CSV file as recorders and spreadsheets save it."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from ...plugins import BadInput, read_text

MOST_BYTES = 32 * 2**20
_SEPARATORS = "\t;,| "
_ROWS_ABOVE_HEADER = 50
_MISSING = frozenset(["", "-", "--", "na", "n/a", "#n/a", "#nv", "nan", "null", "?"])
_DROPPED = str.maketrans({"\u2212": "-", "\u2013": "-"} | dict.fromkeys(" \xa0\u202f'\u2019%"))
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+(\{other}[0-9]*)?")
    for mark, other in (",.", ".,")
}
_LARGEST = 1e19


@dataclass(frozen=True)
class Row:
    """The cells of one row without the spaces around them, and the line on which it starts."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """A header, and rows that each have as many cells. An empty cell has no value."""

    path: Path
    header: Row
    rows: list[Row]

    def error(self, message: str, row: Row, hint: str | None = None) -> BadInput:
        """Return an error that points at a row."""
        return BadInput(message, hint=hint, file=self.path, line=row.line)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that can only be decimal in some cell. `1,234` shows neither."""
        marks: set[str] = set()
        for cell in {cell for row in self.rows for cell in row.cells}:
            text = cell.translate(_DROPPED)
            for mark, other in (",.", ".,"):
                if mark in text and not _GROUPED[mark].fullmatch(text):
                    is_number = _NUMBER.fullmatch(text.replace(mark, "."))
                    marks.update(mark * bool(is_number or _GROUPED[other].fullmatch(text)))
        return marks

    def number(self, row: Row, column: int) -> float | None:
        """Return a cell's number, or `None` if it holds something else.

        Raises `BadInput` if the rest of the file does not show what its comma or point means.
        """
        text = row.cells[column].translate(_DROPPED)
        for mark, other in (",.", ".,"):
            if mark in text and _GROUPED[mark].fullmatch(text):
                marks = self._decimal_marks
                if other in text or text.count(mark) > 1 or marks == {other}:
                    text = text.replace(mark, "")
                elif len(marks) == 2 or (mark == "," and not marks):
                    message = f"'{row.cells[column]}' may be a fraction, or be in thousands"
                    raise self.error(message, row, "use one decimal mark, and group no digits")
                break
        if not _NUMBER.fullmatch(text := text.replace(",", ".")):
            return None
        if not math.fabs(value := float(text)) < _LARGEST:
            raise self.error(f"'{row.cells[column]}' is too large a number", row)
        return value


def read_table(path: Path, is_heading: Callable[[str], bool]) -> Table:
    """Return the table in a file. Its header is the early row with the most cells that pass.

    Titles above the header, comments, empty rows and repeated headers are left out. Raises
    `BadInput` or `InputError` if there is no such table.
    """
    lines = read_text(path, MOST_BYTES).split("\n")
    start, separator = _find_header(path, lines, is_heading)
    lines[start] = lines[start].lstrip("#% ")
    header, *rest = _rows(path, lines, start, separator)
    width = max(index for index, cell in enumerate(header.cells, 1) if cell)
    header, rows = Row(header.line, header.cells[:width]), []
    for row in rest:
        if any(row.cells[width:]):
            hint = "quote each number that has a decimal comma, or separate the cells with ';'"
            message = f"this row has more cells than the {width} of the header"
            raise BadInput(message, hint=hint, file=path, line=row.line)
        cells = ["" if cell.lower() in _MISSING else cell for cell in row.cells[:width]]
        if any(cells) and row.cells[:width] != header.cells:
            rows.append(Row(row.line, cells + [""] * (width - len(cells))))
    if not rows:
        raise BadInput("there is no row below this header", file=path, line=header.line)
    return Table(path, header, rows)


def _find_header(
    path: Path, lines: list[str], is_heading: Callable[[str], bool]
) -> tuple[int, str]:
    best, found = 1, None
    filled = ((index, line) for index, line in enumerate(lines) if line.strip(_SEPARATORS))
    for index, line in islice(filled, _ROWS_ABOVE_HEADER):
        for separator in _SEPARATORS:
            cells = [cell.strip(' "') for cell in line.lstrip("#% ").split(separator)]
            if (score := sum(map(is_heading, cells))) > best:
                best, found = score, (index, separator)
    if found is None:
        hint = "start with a row such as: action,time,gripper.x,gripper.y,gripper.z"
        raise BadInput("this file has no header that names its columns", hint=hint, file=path)
    return found


def _rows(path: Path, lines: list[str], start: int, separator: str) -> Iterator[Row]:
    kept = (
        "\n" if line.lstrip().startswith(("# ", "//", "##")) else f"{line.strip(' ')}\n"
        for line in lines[start:]
    )
    reader, line = csv.reader(kept, delimiter=separator, skipinitialspace=True), start + 1
    try:
        for cells in reader:
            if line < start + reader.line_num and any(cell.count(separator) > 2 for cell in cells):
                raise BadInput("a quote in this row is never closed", file=path, line=line)
            # A spreadsheet keeps a cell from being converted by writing ="..." or '...
            cells = [re.sub(r'^="(.*)"$|^\'', r"\1", cell.strip()) for cell in cells]
            if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                yield Row(line, cells)
            line = start + reader.line_num + 1
    except csv.Error as error:
        hint = "look for a quote that is never closed"
        raise BadInput(f"this is not CSV: {error}", hint=hint, file=path, line=line) from None
