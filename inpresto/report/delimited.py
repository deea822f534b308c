"""Tables as CSV: UTF-8, with every digit, and with no text that a spreadsheet would run."""

from pathlib import Path

import pandas as pd

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def inert(value: object) -> object:
    """Spreadsheets read a leading apostrophe as 'this is text'."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value


def write(table: pd.DataFrame, path: Path) -> None:
    """The index is left out."""
    safe = table.set_axis([inert(name) for name in table.columns], axis=1)
    for position, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, safe.iloc[:, position].map(inert))
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")
