"""The figure of the check of the samples."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from setsweep.errors import InputError
from setsweep.report import style
from setsweep.results.sample_check import SampleCheck
from setsweep.results.saved import SavedRun
from setsweep_tasks.arrays import Floats

_COLUMNS = 3
_MOST_NAMED = 8
_LINE_HEIGHT = 0.06  # of a panel
_MOST_IN_LEGEND = 10


@style.styled
def samples(run: SavedRun) -> Figure:
    if (check := run.details.samples) is None:
        cause = (
            "no feature varies and has a value in every sample. Leave out the emptiest samples"
            if run.has_answers
            else "an earlier setsweep made it. Run it again"
        )
        raise InputError(f"This run has no check of its samples: {cause}.")
    strips = {
        label: values
        for label, values in (
            ("Distance from group (1 is usual)", check.distances),
            ("Reads", check.depths),
            ("Missing values", check.lacking),
        )
        if values is not None and np.isfinite(values).any()
    }
    count = len(check.columns) + len(strips)
    columns = 2 if count == 4 else min(count, _COLUMNS)
    lines = -(-count // columns)
    figure = style.new_figure(3.2 * columns, 3.1 * lines)
    panels = (figure.add_subplot(lines, columns, place + 1) for place in range(count))
    for name, cells in check.columns.items():
        _components(next(panels), check, name, cells)
    for label, values in strips.items():
        _strip(axes := next(panels), check, values)
        if values is check.depths:
            axes.yaxis.set_major_formatter(EngFormatter(sep=""))
        if values is check.lacking:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_ylabel(label)
    return figure


def _components(axes: Axes, check: SampleCheck, name: str, cells: list[Any]) -> None:
    x, y = check.components.T
    title = style.shortened(name, 30)
    if isinstance(cells[0], str):
        if _by_level(axes, x, y, cells) <= _MOST_IN_LEGEND:
            axes.legend(
                loc="upper center",
                bbox_to_anchor=(0.5, -0.24),
                ncols=2,
                fontsize=8,
                handletextpad=0,
                columnspacing=0.8,
            )
    else:
        dots = axes.scatter(x, y, _dot_size(len(x)), cells, linewidths=0)
        axes.figure.colorbar(dots, ax=axes, shrink=0.8)
    _ring_far(axes, check, x, y, is_named=name == next(iter(check.columns)))
    first, second = (f"PC{n} ({share:.0%})" for n, share in enumerate(check.shares, 1))
    axes.set(xlabel=first, ylabel=second, title=f"By {title}")


def _strip(axes: Axes, check: SampleCheck, values: Floats) -> None:
    places = np.arange(len(values), dtype=float)
    first = next(iter(check.columns.values()))
    _by_level(axes, places, values, first if isinstance(first[0], str) else [""] * len(first))
    _ring_far(axes, check, places, values, is_named=values is check.distances)
    axes.set(xlabel="Samples, by group", xticks=[], ylim=(0, 1.15 * np.nanmax(values)))


def _dot_size(count: int) -> float:
    return float(np.clip(2000 / count, 4, 30))


def _by_level(axes: Axes, x: Floats, y: Floats, cells: list[str]) -> int:
    """Gives the number of levels. Past that of the styles, levels share one."""
    levels, codes = np.unique(cells, return_inverse=True)
    styles = min(len(levels), len(style.PALETTE) * len(style.MARKERS))
    for number in range(styles):
        has_style = codes % styles == number
        # Matplotlib leaves a label that starts with an underscore out of the legend.
        label = f" {style.shortened(str(levels[number]), 18)}"
        look: dict[str, Any] = style.line_style(number) | {
            "linewidths": 0,
            "alpha": 0.85,
            "label": label,
        }
        axes.scatter(
            x[has_style], y[has_style], _dot_size(len(x)), rasterized=len(x) > 5000, **look
        )
    return len(levels)


def _ring_far(axes: Axes, check: SampleCheck, x: Floats, y: Floats, is_named: bool) -> None:
    far = check.far
    axes.scatter(x[far], y[far], 80, "none", edgecolors=style.INK, linewidths=0.7)
    axes.margins(0.08)
    span = float(np.nanmax(y)) - min(float(np.nanmin(y)), 0)
    named: list[int] = []
    for place in far[: _MOST_NAMED * is_named]:
        # Names at one height would run into each other. The remark has them all.
        if any(abs(y[place] - y[other]) < _LINE_HEIGHT * span for other in named):
            continue
        named.append(place)
        is_left = x[place] < (x.min() + x.max()) / 2
        axes.annotate(
            style.shortened(check.ids[place], 20),
            (x[place], y[place]),
            (7 if is_left else -7, 0),
            textcoords="offset points",
            ha="left" if is_left else "right",
            va="center",
            fontsize=7,
        )
