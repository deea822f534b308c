"""Matplotlib figures that need no pyplot, and that show users' text as it was written."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure


@contextmanager
def _no_glyph_warnings() -> Iterator[None]:
    """`literal` has tried every font, and the box that stands for a glyph says enough."""
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", r"Glyph \d+ .*missing from|.*does not support .* natively"
        )
        yield


class Picture(Figure):
    """A notebook shows a plain `Figure` only once pyplot has set up its backend."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()

    def draw(self, renderer: Any) -> None:
        with _no_glyph_warnings():
            super().draw(renderer)

    def get_tightbbox(self, *args: Any, **kwargs: Any) -> Any:
        with _no_glyph_warnings():
            return super().get_tightbbox(*args, **kwargs)


def literal(*texts: str) -> dict[str, Any]:
    """Text properties for `texts`: no mathtext, and fonts that have their characters."""
    properties: dict[str, Any] = {"parse_math": False, "usetex": False}
    usual = font_manager.findfont(font_manager.FontProperties())
    rare = {c for text in texts for c in text if not c.isascii() and not _has(usual, c)}
    if others := sorted(set(map(_family_with, rare)) - {""}):
        properties["fontfamily"] = [*rcParams["font.family"], *others]
    return properties


def _has(path: str, character: str) -> bool:
    try:
        return bool(font_manager.get_font(path).get_char_index(ord(character)))
    except (OSError, RuntimeError):
        return False


_found: list[font_manager.FontEntry] = []


@lru_cache(maxsize=4096)
def _family_with(character: str) -> str:
    # A font that had one character of a script is likely to have the next, so it goes first.
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda f: (f not in _found, f.name))
    for font in fonts:
        plain = font.style == "normal" and font.weight in (400, "normal")
        if plain and "Last" not in font.name and _has(font.fname, character):
            if font not in _found:
                _found.append(font)
            return font.name
    return ""
