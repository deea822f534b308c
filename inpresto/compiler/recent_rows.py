"""The rows of tables that the lanes last read, kept side by side in slots.

Each lane must load its row for itself, which is slow. But a signal stays between two breakpoints
for many steps, so the rows are loaded again only when some lane's index has changed.
"""

from typing import NamedTuple

from inpresto.compiler.schedule import OPEN, Schedule, Store
from inpresto.compiler.tables import Table


class Recent(NamedTuple):
    """`slot` holds the index, and `rows` gives the first slot of the row from each table."""

    slot: int
    rows: dict[Table, int]


def recent_rows(plan: Schedule, count: int) -> tuple[dict[int, Recent], int]:
    """By the node of each index that is worth it, in slots after `count`; and the new count."""
    usual = [
        item
        for stretch in plan.stretches
        if stretch.gate == OPEN
        for item in stretch.work
        if not isinstance(item, Store)
    ]
    computed, recent = set(usual), dict[int, Recent]()
    for op, args, table in map(plan.nodes.__getitem__, usual):
        if op != "read" or args[0] not in computed:
            continue
        if args[0] not in recent:
            recent[args[0]], count = Recent(count, {}), count + 1
        if table not in (rows := recent[args[0]].rows):
            rows[table], count = count, count + table.values.shape[1]
    return recent, count
