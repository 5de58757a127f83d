"""What all figures share."""

import textwrap
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from setsweep.errors import InputError
from setsweep.results.formats import NOT_IN_XML

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
UP, DOWN, MUTED, INK = "#D55E00", "#0072B2", "#A8AFB7", "#222222"
PALETTE = (DOWN, UP, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK)
MARKERS = "osD^vPX<>"
_FORMATS = ("png", "svg", "pdf")

# Users' names may hold dollar signs, which must not be read as mathematics.
styled = rc_context(
    {
        "text.parse_math": False,
        "axes.formatter.use_mathtext": False,
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
    }
)


def new_figure(width: float, height: float) -> Figure:
    return Figure((width, height), dpi=150, layout="constrained")


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(_drawable(" ".join(text.split())), width, max_lines=3, placeholder=" ...")


def shortened(text: str, width: int) -> str:
    return _drawable(text if len(text) <= width else text[: width - 3] + "...")


def _drawable(text: str) -> str:
    """An SVG file is XML."""
    return NOT_IN_XML.sub("\ufffd", text)


def figure_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(
            f"A figure cannot be written as {path.name}. End its name in .png, .svg or .pdf."
        )
    return kind


def line_style(number: int) -> dict[str, Any]:
    return {"color": PALETTE[number % len(PALETTE)], "marker": MARKERS[number % len(MARKERS)]}
