"""Make the README's pictures again: ``python docs/images/make.py``.

It needs the `test` extra, and Chromium on the PATH.
"""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from studies import dca, edca

HERE = Path(__file__).parent
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def keep(png: bytes, name: str) -> None:
    """A palette keeps the file small."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(256, Image.Quantize.MEDIANCUT).save(HERE / name, optimize=True)


def response() -> bytes:
    file = io.BytesIO()
    dca.study.simulate("PFC1:omission").plot().savefig(file, format="png")
    return file.getvalue()


def report(chromium: str) -> bytes:
    """The page as far as its first row of responses."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        edca.study.run(level=3).save(folder)
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 1200, "height": 1300})
        page.goto((Path(folder) / "report.html").as_uri())
        page.wait_for_selector("#single .chart > svg")
        card = page.locator("#single article").first.bounding_box()
        height = card["y"] + card["height"] + 10
        return page.screenshot(clip={"x": 0, "y": 0, "width": 1200, "height": height})


if __name__ == "__main__":
    if not (executable := shutil.which("chromium")):
        sys.exit("Chromium is not on the PATH. Install it, and run this again.")
    keep(response(), "response.png")
    keep(report(executable), "report.png")
