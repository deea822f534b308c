"""Cells from delimited text, in whatever encoding and with whatever separator it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterable

from inpresto.core.errors import InputError
from inpresto.rate_tables.grid import Cell, Grid, plain
from inpresto.rate_tables.header import closest

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = [
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)),
    *("cp932", "gb18030", "cp949", "cp950", "mac-roman", "cp850", "cp866", "utf-8"),
]
_FORMULA = re.compile(r"'*[=+\-@]")


def guarded(name: str) -> str:
    """A name that a spreadsheet will not run, in a form that `unguarded` undoes exactly."""
    return f"'{name}" if _FORMULA.match(name) else name


def unguarded(text: str) -> str:
    return text.removeprefix("'") if _FORMULA.match(text) else text


def grid(data: bytes, file: str, names: Iterable[str]) -> Grid:
    """Split at the separator that reveals a header. `names` tell one code page from another."""
    lines = io.StringIO(_decoded(data, names), newline=None).readlines()
    tried = [_split(lines, separator, file) for separator in ",;\t|"]
    found, unclosed = min(tried, key=lambda pair: len(closest(pair[0])[1]))
    if unclosed:
        raise found.error(unclosed, 'A quotation mark (") is never closed. Close or remove it.')
    return found


def _decoded(data: bytes, names: Iterable[str]) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if 4 * data.count(0) > len(data):
        little = data[1::2].count(0) > data[::2].count(0)
        return data.decode("utf-16-le" if little else "utf-16-be", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # A wrong choice garbles a name, which is then refused. Digits are the same in them all.
        telling = {plain(name) for name in names if not name.isascii()}

        def recognised(text: str) -> int:
            return sum(map(plain(text).__contains__, telling)) if telling else 0

        return max((data.decode(page, "replace") for page in _CODE_PAGES), key=recognised)


def _split(lines: list[str], separator: str, file: str) -> tuple[Grid, int]:
    """The cells, and the first row whose open quotation swallows later ones (or 0)."""
    found, unclosed, start = Grid(file, {}, separator=separator), 0, 0
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for number, fields in enumerate(reader, start=1):
            own, start = lines[start : reader.line_num], reader.line_num
            if len(own) > 1 and not unclosed and not _well_quoted(own, separator):
                unclosed = number
            texts = (field.strip().strip("\0\x1a") for field in fields)
            if row := {place: Cell(unguarded(text)) for place, text in enumerate(texts) if text}:
                found.rows[number], found.lengths[number] = row, len(fields)
    except csv.Error as error:
        raise InputError(f"{file} is not a table ({error}). Save it as xlsx or CSV.") from error
    return found, unclosed


def _well_quoted(lines: list[str], separator: str) -> bool:
    try:
        list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True
