"""Block diagrams as pictures. Both forms show one layout, which runs from left to right."""

from typing import TYPE_CHECKING

from inpresto.drawing.markup import markup
from inpresto.drawing.scene import scene
from inpresto.drawing.sketch import Sketch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["figure", "svg"]


def svg(sketch: Sketch) -> str:
    """An SVG element. Each block's group has its place in `sketch["blocks"]` as `data-block`."""
    return markup(scene(sketch))


def figure(sketch: Sketch) -> "Figure":
    """A matplotlib figure."""
    from inpresto.drawing.painting import painted

    return painted(scene(sketch))
