"""Remake docs/pictures by running the guides' examples: `python docs/pictures.py [PAGE ...]`.

The pictures of reports need Chromium.
"""

import io
import runpy
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent
WIDTH = 1000
# For each guide, the file that its examples write and its picture shows.
SHOWN = {
    "genes": "sh2.png",
    "counts": "first/report.html",
    "single-cells": "by-type/report.html",
    "fmri": "maps/maps/omnibus_mean-vs-0_slices.png",
    "checking": "study/audit.png",
}


def top_of(report):
    """The report, down to its menu of comparisons or else to the sets that differ."""
    chromium = runpy.run_path(DOCS.parent / "tests/support/browser.py")["chromium"]
    with chromium() as browser:
        browser.set_window_size(1100, 1600)
        browser.get(report.as_uri())
        below = browser.find_elements("xpath", "//select | //h2[contains(., 'that differ')]")
        end = min(each.location["y"] for each in below if each.is_displayed()) - 15
        width = browser.execute_script("return document.documentElement.clientWidth")
        return Image.open(io.BytesIO(browser.get_screenshot_as_png())).crop((0, 0, width, end))


def remake(page):
    with tempfile.TemporaryDirectory() as scratch:
        runpy.run_path(DOCS / "run_examples.py")["run_blocks"](DOCS / f"{page}.md", Path(scratch))
        shown = Path(scratch, SHOWN[page])
        picture = (top_of(shown) if shown.suffix == ".html" else Image.open(shown)).convert("RGB")
    if picture.width > 1.2 * WIDTH:
        picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    small = picture.quantize(256, Image.Quantize.FASTOCTREE)
    small.save(DOCS / "pictures" / f"{page}.png", optimize=True)


if __name__ == "__main__":
    sys.path.append(str(DOCS.parent / "tests"))
    for name in sys.argv[1:] or SHOWN:
        remake(name)
