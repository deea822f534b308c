"""The house style of charts."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inpresto.drawing.picture import Picture, literal

__all__ = ["COLOURS", "canvas", "legend", "literal", "short", "tidy"]

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
COLOURS = ("#0072B2", "#009E73", "#E69F00", "#CC79A7", "#D55E00", "#56B4E9", "#000000")


def canvas(width: float, height: float) -> Figure:
    return Picture(figsize=(width, height), dpi=120, layout="constrained")


def short(name: object, most: int = 48) -> str:
    text = str(name)
    tail = most // 3 - 1
    return text if len(text) <= most else f"{text[: most - tail - 3]}...{text[-tail:]}"


def tidy(axes: Axes, grid: Any = "both") -> None:
    axes.tick_params(length=0)
    axes.grid(axis=grid, color="0.88", linewidth=0.6)
    axes.set_axisbelow(True)
    for spine in axes.spines.values():
        spine.set_color("0.6")


def legend(figure: Figure, handles: Sequence[Artist], names: Sequence[str]) -> None:
    """One legend, beneath everything."""
    names = [short(name) for name in names]
    widths, room = [len(name) + 7 for name in names], int(11.2 * figure.get_figwidth())
    columns = len(names) if sum(widths) <= room else room // max(widths)
    # Names go in afterwards, since a legend drops those that start with an underscore.
    style: dict[str, Any] = {"ncols": columns, "frameon": False, "columnspacing": 1.4}
    box = figure.legend(handles, ["-"] * len(names), loc="outside lower center", **style)
    for entry, name in zip(box.get_texts(), names, strict=True):
        entry.set(text=name, **literal(name))
