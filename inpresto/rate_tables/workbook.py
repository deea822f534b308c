"""Cells from an xlsx workbook."""

import io
import re
import warnings
from typing import Any

import openpyxl

from inpresto.core.errors import InputError
from inpresto.rate_tables.grid import Cell, Grid, Row

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_RECALCULATE = "Recalculate and save the file in a spreadsheet program, or type the value."


def grids(data: bytes, file: str) -> list[Grid]:
    """One for each sheet that is not hidden."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about what saving would lose.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), data_only=only) for only in (True, False)
            )
    except Exception as error:  # A damaged file can raise almost anything.
        raise InputError(
            f"{file} is damaged, or is not an xlsx workbook. Open it, and save it as xlsx or CSV."
        ) from error
    return [
        Grid(file, _rows(sheet, formulas[sheet.title]), sheet.title)
        for sheet in values.worksheets
        if sheet.sheet_state == "visible"
    ]


def _rows(values: Any, formulas: Any) -> dict[int, Row]:
    rows: dict[int, Row] = {}
    # iter_rows would make every cell up to the farthest one that was ever formatted.
    for (row, column), stored in values._cells.items():
        cell = _cell(stored, formulas.cell(row, column).data_type == "f")
        if cell.text or cell.flaw:
            rows.setdefault(row, {})[column] = cell
    for merged in values.merged_cells.ranges:
        top, column = merged.min_row, merged.min_col
        if column in rows.get(top, {}):
            shared = rows[top][column] = rows[top][column]._replace(
                span=merged.max_col - column + 1, merged=merged.max_row > top
            )
            for row in rows.keys() & range(top + 1, merged.max_row + 1):
                rows[row][column] = shared._replace(repeat=True)
    return {number: dict(sorted(rows[number].items())) for number in sorted(rows)}


def _cell(stored: Any, formula: bool) -> Cell:
    value = stored.value
    if value is None:
        # "str" marks a formula that was calculated, and gave no text.
        unknown = formula and stored.data_type != "str"
        return Cell(flaw=f"A formula has no stored value. {_RECALCULATE}" if unknown else "")
    if stored.data_type == "e":
        return Cell(value, flaw=f"A cell shows the error {value}. Correct it, or type the value.")
    if isinstance(value, str | bool):
        return Cell(str(value).strip())
    if not isinstance(value, int | float):
        return Cell(
            str(value),
            flaw=f"A cell holds a date or time ({value}), which may be what the spreadsheet made "
            "of an entry such as 1.5. Format the cell as a number or text, and type it again.",
        )
    flaw, form = "", stored.number_format.split(";")[0]
    if formula and value == 0:
        flaw = (
            "A formula gives 0, as one does that has no stored value or that points at an empty "
            f"cell. {_RECALCULATE}"
        )
    label = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(form))
    label = label.strip() if any(c.isalpha() or c == "%" for c in label) else ""
    percent = "%" in _LITERAL.sub("", form)
    return Cell(repr(value).removesuffix(".0"), True, label, rate_flaw=flaw, percent=percent)
