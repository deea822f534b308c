"""Read a rate table, refusing whatever could be read in two ways."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from inpresto.core.errors import InputError
from inpresto.core.events import Event
from inpresto.core.rates import TableRates
from inpresto.rate_tables import delimited, products, spare_columns
from inpresto.rate_tables.grid import Grid
from inpresto.rate_tables.header import Header, closest, header
from inpresto.rate_tables.lines import Body
from inpresto.rate_tables.names import Names
from inpresto.rate_tables.spreads import spreads

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TEMPLATE = "`inpresto rates` writes a template."


def read(path: Path, events: Sequence[Event], current: Mapping[str, object] | None) -> TableRates:
    names = Names(events)
    body = Body(*_located(_grids(path, events), path, names), names, current)
    spare_columns.check(body)
    rates = TableRates(products.rates(body))
    rates.spreads = spreads(body)
    uncertain = any(spread.error_factor for spread in rates.spreads.values())
    if events and not (rates or uncertain) and not body.has_words:
        raise body.grid.error(
            body.header.row, f"There are no rates below this header. Fill some in. {_TEMPLATE}"
        )
    return rates


def _grids(path: Path, events: Sequence[Event]) -> list[Grid]:
    """The content tells the format, since names often do not."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"The rate table {path} cannot be read ({error.strerror or error}). Check its name."
        ) from error
    if not data.strip():
        raise InputError(f"{path} is empty. {_TEMPLATE}")
    if data.startswith(_OLE):
        raise InputError(
            f"{path} is an old .xls workbook, or has a password. Save it as plain xlsx or CSV."
        )
    if not data.startswith(_ZIP):
        names = [name for event in events for name in (event.component, event.transition)]
        return [delimited.grid(data, str(path), names)]
    if b"opendocument" in data[:100]:
        raise InputError(f"{path} is an OpenDocument (.ods) file. Save it as xlsx or CSV.")
    from inpresto.rate_tables import workbook

    return workbook.grids(data, str(path))


def _located(grids: list[Grid], path: Path, names: Names) -> tuple[Grid, Header]:
    found = sorted(((g, *closest(g)) for g in grids), key=lambda each: len(each[2]))
    if len(tables := [grid.sheet for grid, _, lacking in found if not lacking]) > 1:
        raise InputError(
            f"{path} has rate tables on the sheets {' and '.join(map(repr, tables))}. "
            "Put the rates on one sheet, and hide or delete the others."
        )
    needed = f"Head the columns component, mode and rate. {_TEMPLATE}"
    if not found or len(found[0][2]) > 1:
        raise InputError(f"{path} has no header row. {needed}")
    grid, row, lacking = found[0]
    if lacking:
        raise grid.error(row, f"There is no column {lacking[0]!r}. {needed}")
    return grid, header(grid, row, names.knows)
