"""Column widths, in digits, and row heights that leave no text hidden."""

import heapq
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from inpresto.report.sheets import Cell, Column, Look, Sheet

#: Longer text is wrapped.
WIDEST = 84
_WIDTHS = {Look.WHOLE: 7, Look.PROBABILITY: 15}


@lru_cache(maxsize=4096)
def _breadth(text: str) -> float:
    """Roughly how many digits would take the same room."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    broad = sum(c.isupper() or c in "mw" for c in text)
    return len(text) + wide + 0.3 * broad - 0.4 * sum(c in "fijlrt.,:;" for c in text)


def _texts(column: Column) -> Iterable[str]:
    """Each different text once."""
    values = column.values.tolist() if isinstance(column.values, np.ndarray) else column.values
    if set(map(type, values)) != {str}:
        inner = (value.value if isinstance(value, Cell) else value for value in values)
        values = [value for value in inner if isinstance(value, str)]
    return dict.fromkeys(values)


def width(column: Column) -> float:
    """Room for the longest text, and for the header on two lines."""
    words = column.header.split(" ")
    halves = [(" ".join(words[:k]), " ".join(words[k:])) for k in range(min(len(words), 20))]
    header = min(max(map(_breadth, pair)) for pair in halves) + 1
    texts: list[str] = []
    if not isinstance(column.values, np.ndarray) or column.values.dtype.kind in "OU":
        texts = heapq.nlargest(50, _texts(column), key=len)
    least = 4 if column.look is Look.TEXT else _WIDTHS.get(column.look, 10)
    return max(least, min(header, 40), *(_breadth(text[:200]) for text in texts))


def _lines(value: object, room: float) -> int:
    """How many lines a cell takes when it is wrapped."""
    if isinstance(value, Cell):
        return 2 if value.look is Look.TITLE else _lines(value.value, room)
    if not isinstance(value, str):
        return 1
    room, lines, used = min(room, WIDEST), 1, -0.5
    for word in map(_breadth, value[:3000].split(" ")):
        if used > 0 and used + 0.5 + word > room:
            lines, used = lines + 1, -0.5
        used += 0.5 + word
        while used > room:
            lines, used = lines + 1, used - room
    return lines


def _height(lines: int) -> str:
    """A row's attributes."""
    # LibreOffice does not always make room for wrapped text by itself.
    return f' ht="{min(15 * lines + 1, 409)}" customHeight="1"' if lines > 1 else ""


def heights(sheet: Sheet, widths: list[float]) -> list[str]:
    wrapped = [
        [_lines(value, room) for value in column.values]
        for column, room in zip(sheet.columns, widths, strict=True)
        if room > WIDEST
    ]
    if not wrapped:
        return [""] * len(sheet)
    return [_height(max(lines)) for lines in zip(*wrapped, strict=True)]


def header_height(sheet: Sheet, widths: list[float]) -> str:
    """With a line to spare for the filter buttons."""
    return _height(1 + max(map(_lines, (c.header for c in sheet.columns), widths), default=1))
