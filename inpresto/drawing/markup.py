"""A scene as SVG."""

import re
from html import escape

from inpresto.drawing.scene import Dot, Group, Lines, Polygon, Rectangle, Scene, Shape, Text

# Pointing at a wire picks out its whole net.
_STYLE = (
    ".inpresto-diagram .wire:hover *{stroke:#D55E00;stroke-width:2.5}"
    ".inpresto-diagram .wire:hover .reach{stroke:transparent;stroke-width:8}"
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def markup(scene: Scene) -> str:
    left, top, width, height = map(round, (scene.left, scene.top, scene.width, scene.height))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="inpresto-diagram" width="{width}" '
        f'height="{height}" viewBox="{left} {top} {width} {height}" '
        f'aria-label="Block diagram of {_escaped(scene.name)}" '
        f'font-family="Helvetica, Arial, sans-serif"><style>{_STYLE}</style>'
        f'<rect x="{left}" y="{top}" width="{width}" height="{height}" fill="#fff"/>'
        f"{''.join(map(_group, scene.groups))}</svg>"
    )


def _escaped(text: str) -> str:
    return escape(_NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text))


def _group(group: Group) -> str:
    block = "" if group.block is None else f' data-block="{group.block}"'
    title = f"<title>{_escaped(group.note)}</title>" if group.note else ""
    return f'<g class="{group.kind}"{block}>{title}{"".join(map(_shape, group.shapes))}</g>'


def _shape(shape: Shape) -> str:
    match shape:
        case Rectangle(x, y, width, height, radius, fill, outline):
            return (
                f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" '
                f'rx="{radius:g}" fill="{fill}" stroke="{outline}"/>'
            )
        case Text(x, y, text, size, colour, anchor, bold):
            weight = ' font-weight="bold"' * bold
            return (
                f'<text x="{x:.1f}" y="{y:g}" font-size="{size:g}" fill="{colour}" '
                f'text-anchor="{anchor}"{weight}>{_escaped(text)}</text>'
            )
        case Lines(pieces, colour):
            path = "".join(f"M{a:g} {b:g}L{c:g} {d:g}" for (a, b), (c, d) in pieces)
            return (
                f'<path class="reach" d="{path}" stroke="transparent" stroke-width="8"/>'
                f'<path d="{path}" stroke="{colour}" stroke-width="1.1" stroke-linecap="round"/>'
            )
        case Dot((x, y), colour, radius):
            return f'<circle cx="{x:g}" cy="{y:g}" r="{radius:g}" fill="{colour}"/>'
        case Polygon(corners, colour):
            points = " ".join(f"{x:g},{y:g}" for x, y in corners)
            return f'<polygon points="{points}" fill="{colour}"/>'
