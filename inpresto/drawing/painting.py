"""A scene as a matplotlib figure."""

from matplotlib import patches
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure

from inpresto.drawing.picture import Picture, literal
from inpresto.drawing.scene import Dot, Lines, Polygon, Rectangle, Scene, Text

_DPI = 120
_PIXELS_AN_INCH = 96
_MOST_INCHES = 50
# Matplotlib's own face is wider than those that the boxes are sized for.
_NARROWED = 0.9
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


def painted(scene: Scene) -> Figure:
    inch = max(_PIXELS_AN_INCH, max(scene.width, scene.height) / _MOST_INCHES)
    point = 72 / inch
    figure = Picture(figsize=(scene.width / inch, scene.height / inch), dpi=_DPI)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    axes.set(
        xlim=(scene.left, scene.left + scene.width), ylim=(scene.top + scene.height, scene.top)
    )
    solids: list[patches.Patch] = []
    for shape in (shape for group in scene.groups for shape in group.shapes):
        match shape:
            case Rectangle(x, y, width, height, radius, fill, outline):
                style = f"round,pad=0,rounding_size={radius}"
                solids.append(
                    patches.FancyBboxPatch((x, y), width, height, style, fc=fill, ec=outline)
                )
            case Text(x, y, text, size, colour, anchor, bold):
                properties = literal(text)
                # Fallback fonts seldom have a bold face.
                weight = "bold" if bold and "fontfamily" not in properties else "normal"
                properties |= {"size": size * point * _NARROWED, "weight": weight}
                axes.text(x, y, text, color=colour, ha=_ALIGNMENTS[anchor], **properties)
            case Lines(pieces, colour):
                lines = LineCollection(pieces, colors=colour, lw=1.1 * point, capstyle="round")
                axes.add_collection(lines, autolim=False)
            case Dot(centre, colour, radius):
                solids.append(patches.Circle(centre, radius, fc=colour, ec="none"))
            case Polygon(corners, colour):
                solids.append(patches.Polygon(corners, fc=colour, ec="none"))
    if solids:
        collection = PatchCollection(solids, match_original=True, zorder=2.5)
        collection.set_linewidth(point)
        axes.add_collection(collection, autolim=False)
    return figure
