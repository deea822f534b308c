"""What a worksheet holds, and how it is fitted to Excel's limits."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

#: Excel's limit, with the header.
MOST_ROWS = 1_048_576
_LONGEST_NAME = 31
#: Characters that cannot stand in XML as they are.
UNWRITABLE = "\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff"


class Look(Enum):
    """How a cell is shown. It never changes the value."""

    TEXT = auto()
    PLAIN = auto()
    WHOLE = auto()
    REAL = auto()
    PROBABILITY = auto()
    SEVERITY = auto()
    SHARE = auto()
    TITLE = auto()
    HEADING = auto()
    LINK = auto()


class Cell(NamedTuple):
    """A value with a look of its own. A `Look.LINK` leads to the sheet that it names."""

    value: object
    look: Look


@dataclass(frozen=True)
class Column:
    """A cell is left empty if its value is None or `applies` is false. NaN is spelt out."""

    header: str
    values: Sequence[Any] | NDArray[Any]
    look: Look = Look.TEXT
    applies: NDArray[np.bool_] | None = None
    choices: Sequence[str] = ()

    def __getitem__(self, rows: slice) -> "Column":
        applies = None if self.applies is None else self.applies[rows]
        return replace(self, values=self.values[rows], applies=applies)


@dataclass(frozen=True)
class Sheet:
    """A table under one header row, or if it is a `form`, labels beside their values.

    `frozen` columns stay in view. `about` is the sheet's line in a list of contents.
    """

    name: str
    columns: Sequence[Column]
    about: str = ""
    failed: NDArray[np.bool_] | None = None
    frozen: int = 1
    form: bool = False

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def __getitem__(self, rows: slice) -> "Sheet":
        failed = None if self.failed is None else self.failed[rows]
        return replace(self, columns=[column[rows] for column in self.columns], failed=failed)


def clipped(text: str, length: int) -> str:
    """The start of `text`. Excel counts its limits in UTF-16 units."""
    if 2 * len(text) <= length:
        return text
    units = np.cumsum([1 + (character > "\uffff") for character in text[:length]])
    return text[: np.searchsorted(units, length, side="right")]


def legible(text: str) -> str:
    """`text` for the places outside cells, which have no escapes."""
    return re.sub(f"[\t\n{UNWRITABLE}]", " ", text)


def fitted(sheets: Iterable[Sheet]) -> list[Sheet]:
    """The sheets under names that Excel accepts, each long one continued on "name (2)"."""
    taken, parts = {"history"}, []  # Excel keeps that name for itself.
    for sheet in sheets:
        for start in range(0, max(len(sheet), 1), MOST_ROWS - 1):
            name = _free_name(sheet.name, taken)
            taken.add(name.casefold())
            about = "Continued from the sheet before." if start else sheet.about
            parts.append(replace(sheet[start : start + MOST_ROWS - 1], name=name, about=about))
    return parts


def _free_name(wanted: str, taken: set[str]) -> str:
    stem, suffix, number = re.sub(r"[\[\]:*?/\\]", "_", legible(wanted)).strip("' "), "", 1
    while True:
        name = (clipped(stem, _LONGEST_NAME - len(suffix)).rstrip("' ") or "Sheet") + suffix
        if name.casefold() not in taken:
            return name
        number += 1
        suffix = f" ({number})"
