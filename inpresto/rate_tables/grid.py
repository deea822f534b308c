"""A file's cells, whatever its format."""

import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from inpresto.core.errors import InputError, fold


class Cell(NamedTuple):
    """`number` is true if a workbook stores `text` as a number, so that its point is a point.

    `flaw` says why the cell can be put to no use, and `rate_flaw` why it cannot be a rate.
    `label` is any text that its number format adds, such as a unit.
    """

    text: str = ""
    number: bool = False
    label: str = ""
    flaw: str = ""
    rate_flaw: str = ""


Row = dict[int, Cell]


@dataclass
class Grid:
    """The cells that hold something, by row (from 1) and column.

    For delimited text, `lengths` is each row's number of fields, empty ones included.
    """

    file: str
    rows: dict[int, Row]
    sheet: str = ""
    separator: str = ""
    lengths: dict[int, int] = field(default_factory=dict)

    def error(self, row: int, message: object) -> InputError:
        sheet = f", sheet {self.sheet!r}" if self.sheet else ""
        return InputError(f"{self.file}{sheet}, row {row}: {message}")


def plain(text: str) -> str:
    """`text` without its case, spaces, invisible characters and typographic variants."""
    folded = fold(unicodedata.normalize("NFKC", text))
    return "".join(c for c in folded if unicodedata.category(c) not in ("Cc", "Cf"))
