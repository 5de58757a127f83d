"""A surface's regions without a mesh: a chart for each hemisphere, and slices of the subcortex."""

import re
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from setsweep.readers.images.grids import SUBCORTEX, SurfaceGrid
from setsweep.report import style, words
from setsweep.report.axial import SIGNIFICANCE, Slices, axes_at, colour_bar, colour_scale
from setsweep.results.maps import significance
from setsweep.results.saved import SavedRun
from setsweep_tasks.arrays import Floats

_NAMED, _SLICES = 10, 6
_BOTH = "both hemispheres"
_LEAST_SHARE = 0.1
_FAINT = "#6B7480"
# In inches.
_WIDTH, _LEFT, _RIGHT, _TOP, _GAP = 9.9, 0.7, 0.2, 1.1, 0.3
_CHART, _LINE, _SLICE = 2.1, 0.185, 1.27


def structures(
    run: SavedRun, grid: SurfaceGrid, rows: pd.DataFrame, labels: Floats, values: Floats
) -> Figure:
    """On the grid, `labels` number the regions, and `values` are those of the significant."""
    regions, alpha = _regions(run, grid, rows), run.record["config"]["alpha"]
    order = [*(mesh.title for mesh in grid.meshes), _BOTH, SUBCORTEX]
    parts = {title: inside for title in order if len(inside := regions[regions["part"] == title])}
    lines = max(min(int(inside["significant"].sum()), _NAMED + 1) for inside in parts.values())
    below = _TOP + _CHART + 0.45 + _LINE * (lines + 1) * bool(lines)
    cut = _subcortex(grid, labels, values)
    figure = style.new_figure(_WIDTH, below + (_SLICE * cut.aspect + 1.0 if cut else 0.1))
    figure.set_layout_engine("none")
    width = (_WIDTH - _LEFT - _RIGHT + _GAP) / len(parts) - _GAP
    highest = 1.14 * max(regions["height"].max(), -np.log10(alpha))
    for number, (title, inside) in enumerate(parts.items()):
        left = _LEFT + number * (width + _GAP)
        axes = axes_at(figure, left, _TOP, width, _CHART)
        _chart(axes, title, inside, alpha, highest, width)
        axes.set_ylabel(SIGNIFICANCE * (number == 0))
        axes.tick_params(labelleft=number == 0)
        _list(figure, inside[inside["significant"]], left, _TOP + _CHART + 0.5, min(width, 4.2))
    _legend(figure, run, rows["contrast"].iloc[0])
    if cut:
        _draw_subcortex(figure, cut, below + 0.35, alpha)
    return figure


def _regions(run: SavedRun, grid: SurfaceGrid, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, the most significant first, with where each lies and how it is drawn."""
    details, contrast = run.details, rows["contrast"].iloc[0]
    titles = np.array([grid.titles.index(structure.title) for structure in grid.structures])
    keys = list(zip(rows["collection"], rows["set"], strict=True))
    parts, colours = [], []
    for key in keys:
        members = details.rows(contrast, *key)
        counts = np.bincount(titles[grid.owners(details.voxels[members])])
        main = [grid.titles[n] for n in np.flatnonzero(counts > _LEAST_SHARE * len(members))]
        is_both = "left cortex" in main and "right cortex" in main
        parts.append(_BOTH if is_both else grid.titles[counts.argmax()])
        is_up = details.contrasts[contrast].difference[members].mean() >= 0
        colours.append(style.UP if is_up else style.DOWN)
    return rows.assign(
        part=parts,
        place=[details.numbers[key] for key in keys],
        height=significance(rows),
        colour=np.where(rows["significant"], colours, style.MUTED),
    )


def _chart(
    axes: Axes, title: str, regions: pd.DataFrame, alpha: float, highest: float, width: float
) -> None:
    count, found = len(regions), int(regions["significant"].sum())
    places, heights = regions["place"].rank().to_numpy(), regions["height"].to_numpy()
    size = float(np.clip(45 / np.sqrt(count), 2.5, 5.5))
    axes.axhline(-np.log10(alpha), color=style.INK, lw=0.6, ls=(0, (4, 3)))
    axes.vlines(places, 0, heights, list(regions["colour"]), lw=size / 4.5)
    # The most significant are drawn last.
    colours = list(regions["colour"])[::-1]
    axes.scatter(places[::-1], heights[::-1], size**2, colours, lw=0, zorder=3, clip_on=False)
    margin = 0.5 + 0.02 * count
    axes.set(xlim=(1 - margin, count + margin), ylim=(0, highest), xticks=[])
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.set_title(f"{title.capitalize()}: {found} of {count}", y=1)
    axes.set_xlabel("regions in the atlas's order", color=_FAINT, fontsize=8, labelpad=6)
    # A number that would cover an earlier one is left to the list.
    room = np.array([0.09 / width * count, 0.11 / _CHART * highest])
    taken: list[Floats] = []
    for rank, point in enumerate(np.c_[places, heights][: min(found, _NAMED)], 1):
        if all((np.abs(point - other) > room).any() for other in taken):
            taken.append(point)
            above = point[1] + (size / 2 + 2) / 72 / _CHART * highest
            axes.text(point[0], above, str(rank), ha="center", fontsize=7.5)


def _list(figure: Figure, found: pd.DataFrame, left: float, top: float, width: float) -> None:
    across, down = figure.get_size_inches()

    def write(x: float, line: int, text: str, colour: str, ha: Literal["left", "right"]) -> None:
        y = 1 - (top + line * _LINE) / down
        figure.text((left + x) / across, y, text, color=colour, ha=ha, fontsize=8)

    room = int(14.5 * (width - 0.8))
    start = _shared_start(list(found["name"][:_NAMED]), room)
    if len(found):
        write(0.25, 0, _shortened(f"{start}...", room) if start else "Region", _FAINT, "left")
        write(width, 0, "Adj. p", _FAINT, "right")
    for rank, (_, row) in enumerate(found.head(_NAMED).iterrows(), 1):
        write(0.17, rank, str(rank), _FAINT, "right")
        write(0.25, rank, _shortened(row["name"].removeprefix(start), room), row["colour"], "left")
        write(width, rank, f"{row['p_adjusted']:.2g}", style.INK, "right")
    if len(found) > _NAMED:
        write(0.25, _NAMED + 1, f"and {len(found) - _NAMED} more", _FAINT, "left")


def _shared_start(names: list[str], room: int) -> str:
    """Such as 7Networks_LH_, which is written once if the names would not fit with it."""
    if len(names) < 2 or max(map(len, names)) <= room:
        return ""
    starts = (names[0][: mark.end()] for mark in re.finditer("[_. -]", names[0]))
    shared = (start for start in starts if all(name[:-1].startswith(start) for name in names))
    return max(shared, key=len, default="")


def _shortened(name: str, width: int) -> str:
    """From the front, since parcels' names differ at their ends."""
    return style.shortened(name if len(name) <= width else "..." + name[3 - width :], width)


def _legend(figure: Figure, run: SavedRun, contrast: str) -> None:
    record = run.contrast_record(contrast)
    up, down = (style.shortened(words.side(record, way), 30) for way in ("up", "down"))
    entries = {f"{up}, on average": style.UP, f"{down}, on average": style.DOWN}
    entries["Not significant"] = style.MUTED
    dots = [Line2D([], [], color=colour, marker="o", ms=5, ls="") for colour in entries.values()]
    anchor = (0.5, 1 - 0.58 / figure.get_figheight())
    figure.legend(
        dots, list(entries), loc="center", bbox_to_anchor=anchor, ncols=3, handletextpad=0.1
    )


def _subcortex(grid: SurfaceGrid, labels: Floats, values: Floats) -> Slices | None:
    is_voxel = np.repeat([each.mesh is None for each in grid.structures], np.diff(grid.starts))
    if grid.volume is None or not labels[is_voxel].any():
        return None
    volumes = np.zeros((2, grid.volume.size), np.float32)
    volumes[:, grid.indices[is_voxel]] = labels[is_voxel], values[is_voxel]
    return Slices.of(grid.volume, *volumes)


def _draw_subcortex(figure: Figure, cut: Slices, top: float, alpha: float) -> None:
    scale, tall = colour_scale(cut.values, alpha), _SLICE * cut.aspect
    for number, level in enumerate(cut.levels(_SLICES)):
        axes = axes_at(figure, _LEFT + number * (_SLICE + 0.1), top, _SLICE, tall)
        cut.draw(axes, level, scale)
        axes.yaxis.set_visible(number == 0)
        axes.spines["left"].set_visible(number == 0)
        axes.tick_params(labelsize=8)
        if number == 0:
            axes.set(xlabel="x (mm), left to right", ylabel="y (mm)")
    colour_bar(figure, axes_at(figure, _WIDTH - 0.85, top, 0.12, tall), scale)
