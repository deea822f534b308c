"""Sheets as an xlsx file.

XlsxWriter lays out an empty workbook in memory, and the rows are streamed into it here. That is
several times faster than its own cell writer, needs no temporary files, and keeps all 17 digits.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from inpresto.report import sheet_sizes, sheets
from inpresto.report.sheets import Cell, Look, Sheet

_LONGEST_TEXT = 32_767
_CHUNK = 2048
_NAVY = "#1F3864"

_FORMATS: dict[Look, dict[str, Any]] = {
    Look.TEXT: {"num_format": "@", "align": "left"},
    Look.PLAIN: {},
    Look.WHOLE: {"num_format": "0"},
    Look.REAL: {"num_format": "0.000E+00"},
    # In scientific format, 0.999999 would be shown as one.
    Look.PROBABILITY: {"num_format": "[>=0.99]0.000000000000;0.0000E+00"},
    Look.SEVERITY: {"num_format": "[>=1000]0.00E+00;0.000"},
    Look.SHARE: {"num_format": "[=0]0;[<0.001]0.0E+00;0.0000"},
    Look.TITLE: {"bold": True, "font_size": 15, "font_color": _NAVY, "text_wrap": False},
    Look.HEADING: {"bold": True, "font_color": "white", "bg_color": _NAVY, "text_wrap": True},
    Look.LINK: {"font_color": "#0563C1", "underline": 1},
}
_FAILED = {"bg_color": "#FCE4E4", "font_color": "#9C0006"}

_SPECIAL = re.compile(f"[&<>{sheets.UNWRITABLE}]|_(?=x[0-9A-Fa-f]{{4}}_)")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
_ROWS = re.compile(r"<sheetData>.*</sheetData>|<sheetData/>", re.DOTALL)


class _Style(NamedTuple):
    look: Look
    left: bool
    wrapped: bool
    failed: bool


_STYLES = [_Style(look, *flags) for look in Look for flags in product((False, True), repeat=3)]


def write(tabs: Iterable[Sheet], path: Path, title: str = "") -> None:
    """Text is always written as text. A failure to write comes out as OSError."""
    parts = sheets.fitted(tabs) or [Sheet("Sheet", [])]
    widths = [[sheet_sizes.width(column) for column in sheet.columns] for sheet in parts]
    layout = zipfile.ZipFile(_layout(parts, widths, title))
    members = {f"xl/worksheets/sheet{k + 1}.xml": k for k in range(len(parts))}
    specimens = re.findall(r'<c r="\w+" s="(\d+)"', layout.read(next(iter(members))).decode())
    styles = dict(zip(_STYLES, specimens, strict=False))
    with (
        path.open("wb") as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name in layout.namelist():
            if name not in members:
                archive.writestr(name, layout.read(name))
                continue
            sheet = parts[members[name]]
            before, after = _ROWS.split(layout.read(name).decode())
            before = re.sub(r'(?<=<dimension ref=")[^"]*', _extent(sheet), before)
            huge = len(sheet) * len(sheet.columns) > 2e7  # may pass 2 GB
            with archive.open(name, "w", force_zip64=huge) as member:
                member.write(f"{before}<sheetData>".encode())
                for rows in _rows(sheet, widths[members[name]], styles):
                    member.write(rows.encode())
                member.write(f"</sheetData>{after}".encode())


def _layout(parts: list[Sheet], widths: list[list[float]], title: str) -> io.BytesIO:
    """The workbook without its rows. Its first cells are a specimen of each style, in order."""
    buffer, title = io.BytesIO(), sheets.clipped(sheets.legible(title), 120)
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"title": title})
        book.set_size(2400, 1400)
        book.set_tab_ratio(85)
        for sheet, own in zip(parts, widths, strict=True):
            _arrange(book.add_worksheet(sheet.name), sheet, own, title)
        for place, style in enumerate(_STYLES):
            settings = {"align": "left" if style.left else "right", "valign": "top"}
            settings |= {"indent": int(style.left), "text_wrap": style.wrapped} | _FORMATS[
                style.look
            ]
            specimen = book.add_format(settings | (_FAILED if style.failed else {}))
            book.worksheets()[0].write_blank(0, place, None, specimen)
    return buffer


def _arrange(page: Any, sheet: Sheet, widths: list[float], title: str) -> None:
    for place, (column, width) in enumerate(zip(sheet.columns, widths, strict=True)):
        page.set_column(place, place, min(width, sheet_sizes.WIDEST) + 3)
        if column.choices and len(sheet):
            offer = {"validate": "list", "source": list(column.choices), "show_error": False}
            page.data_validation(1, place, len(sheet), place, offer)
        for row, cell in enumerate(column.values if sheet.form else ()):
            if isinstance(cell, Cell) and cell.look is Look.LINK:
                page.write_url(row, place, f"internal:{quote_sheetname(cell.value)}!A1")
    if sheet.form:
        page.hide_gridlines(2)
    elif sheet.columns:
        page.freeze_panes(1, sheet.frozen)
        page.autofilter(0, 0, len(sheet), len(sheet.columns) - 1)
        page.ignore_errors({"number_stored_as_text": _extent(sheet)})
        page.repeat_rows(0)
        page.hide_gridlines(0)
        page.set_landscape()
    page.fit_to_pages(1, 0)
    # An ampersand starts a code here.
    page.set_footer(f"&L{title.replace('&', '+')}&C&A&R&P / &N")


def _extent(sheet: Sheet) -> str:
    last = xl_col_to_name(max(len(sheet.columns) - 1, 0))
    return f"A1:{last}{max(len(sheet) + (not sheet.form), 1)}"


def _rows(sheet: Sheet, widths: list[float], styles: Mapping[_Style, str]) -> Iterator[str]:
    def style(place: int, look: Look, failed: bool) -> str:
        left = sheet.form or sheet.columns[place].look is Look.TEXT
        return styles[_Style(look, left, widths[place] > sheet_sizes.WIDEST, failed)]

    letters = [xl_col_to_name(place) for place in range(len(sheet.columns))]
    if not sheet.form:
        header = "".join(
            f'<c r="{letters[k]}1" s="{style(k, Look.HEADING, False)}"{_content(column.header)}'
            for k, column in enumerate(sheet.columns)
        )
        yield f'<row r="1"{sheet_sizes.header_height(sheet, widths)}>{header}</row>'
    for start in range(0, len(sheet), _CHUNK):
        chunk, first = sheet[start : start + _CHUNK], start + (1 if sheet.form else 2)
        numbers = [str(number) for number in range(first, first + len(chunk))]
        marks = [False] * len(chunk) if chunk.failed is None else chunk.failed.tolist()
        heights = sheet_sizes.heights(chunk, widths)
        cells = [[f'<row r="{n}"{h}>' for n, h in zip(numbers, heights, strict=True)]]
        for k, (letter, column) in enumerate(zip(letters, chunk.columns, strict=True)):
            usual = style(k, column.look, False), style(k, column.look, True)
            cells.append(
                [
                    f'<c r="{letter}{row}" s="{style(k, v.look, failed)}"{_content(v.value)}'
                    if type(v) is Cell
                    else f'<c r="{letter}{row}" s="{usual[failed]}"{_content(v)}'
                    for row, v, failed in zip(numbers, column.listed(), marks, strict=True)
                ]
            )
        yield "</row>".join(map("".join, zip(*cells, strict=True))) + "</row>"


def _content(value: object) -> str:
    """The rest of a cell's element, after its place and style."""
    if type(value) is float:
        if math.isfinite(value):
            return f"><v>{value!r}</v></c>"
        value = "NaN" if math.isnan(value) else "infinity" if value > 0 else "-infinity"
    elif type(value) is int and abs(value) < 10**15:  # A spreadsheet would round a longer one.
        return f"><v>{value}</v></c>"
    elif isinstance(value, np.floating):
        return _content(float(value))
    elif isinstance(value, np.integer | np.bool_):
        return _content(value.item())
    elif isinstance(value, bool):
        value = "yes" if value else "no"
    if value is None or not (text := str(value)):
        return "/>"
    if sheets.clipped(text, _LONGEST_TEXT) != text:
        start = sheets.clipped(text, _LONGEST_TEXT - 60)
        text = f"{start} [cut: {len(text) - len(start):,} more characters]"
    text = _SPECIAL.sub(_escape, text)
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _escape(match: re.Match[str]) -> str:
    if "\ud800" <= match[0] <= "\udfff":
        return "\ufffd"
    return _ENTITIES.get(match[0]) or f"_x{ord(match[0]):04X}_"
