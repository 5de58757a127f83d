"""Figures of a run's table, and of one set."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from setsweep.errors import InputError
from setsweep.report import style, words
from setsweep.report.drivers import drivers
from setsweep.results.saved import SavedRun
from setsweep_tasks.arrays import Floats

_LOG_P = "\u2212log\u2081\u2080 p"
_HEAT_LIMIT = 2.5
_BINS = 20
_MOST_SIDE_BY_SIDE = 5


def _title(rows: pd.DataFrame) -> str:
    return (
        style.wrapped(f"{rows['contrast'].iloc[0]}, {rows['test'].iloc[0]}", 60)
        if len(rows)
        else ""
    )


@style.styled
def effects(run: SavedRun, rows: pd.DataFrame) -> Figure:
    if run.is_ranked:
        raise InputError("A ranked list has no effect sizes. Draw plots.enrichment instead.")
    figure = style.new_figure(5, 4)
    axes = figure.subplots()
    for is_found, colour, label in (
        (False, style.MUTED, "not significant"),
        (True, style.DOWN, "significant"),
    ):
        shown = rows[rows["significant"] == is_found]
        size = 8 if len(rows) > 500 else 20
        axes.scatter(
            shown["effect"],
            -shown["log10_p"],
            size,
            colour,
            alpha=0.6,
            linewidths=0,
            label=f"{label} ({len(shown):,} {run.noun}s)",
            rasterized=len(rows) > 5000,
        )
    axes.set(
        xlabel="Effect (root mean square standardised difference)",
        ylabel=_LOG_P,
        title=_title(rows),
    )
    figure.legend(loc="outside lower center", ncols=2, markerscale=2)
    return figure


@style.styled
def histogram(run: SavedRun, rows: pd.DataFrame) -> Figure:
    if rows["p_value"].isna().any():
        raise InputError("This ranked list has no p-values. Draw plots.enrichment instead.")
    figure = style.new_figure(5, 3.5)
    axes = figure.subplots()
    axes.hist(rows["p_value"], _BINS, range=(0, 1), color=style.DOWN, edgecolor="white")
    axes.axhline(
        len(rows) / _BINS, color=style.INK, linestyle="--", linewidth=1, label="if nothing differed"
    )
    axes.set(xlabel="p-value", ylabel=f"Number of {run.noun}s", title=_title(rows), xlim=(0, 1))
    axes.legend()
    return figure


@style.styled
def agreement(run: SavedRun, contrast: str) -> Figure:
    if len(run.tests) < 2:
        raise InputError("Agreement needs a run with several tests. Give --test more than once.")
    counts, places = np.array(run.shared_discoveries(contrast)), range(len(run.tests))
    labels = [style.shortened(test, 28) for test in run.tests]
    figure = style.new_figure(3.6 + 0.55 * len(labels), 2.2 + 0.55 * len(labels))
    axes = figure.subplots()
    shares = counts / np.maximum(counts.diagonal(), 1)[:, None]
    image = axes.imshow(100 * shares, cmap="Blues", vmin=0, vmax=100)
    for row, column in itertools.product(places, places):
        colour = "white" if shares[row, column] > 0.6 else style.INK
        axes.text(column, row, f"{counts[row, column]:,}", ha="center", va="center", color=colour)
    axes.set_xticks(places, labels, rotation=30, ha="right")
    axes.set_yticks(places, labels)
    axes.set(
        xlabel="Also found by",
        ylabel="Found by",
        title=style.wrapped(f"Shared discoveries, {contrast}", 45),
    )
    figure.colorbar(image, label="% of the row's discoveries", shrink=0.8)
    return figure


def _group_label(name: str, size: int, groups: int) -> str:
    if groups > _MOST_SIDE_BY_SIDE:
        return f"{style.shortened(name, 16)} ({size:,})"
    return f"{style.wrapped(name, 44 // groups)}\n({'n = ' * (groups <= 2)}{size:,})"


@style.styled
def one_set(run: SavedRun, rows: pd.DataFrame) -> Figure:
    row = rows.iloc[0]
    table, values, is_filled = drivers(run.details, row)
    groups, places = run.details.contrasts[row["contrast"]].heat_map.groups, np.arange(len(table))
    contrast = run.contrast_record(row["contrast"])
    figure = style.new_figure(8.5, 2.1 + 0.19 * max(len(table), 6))
    widths = (2, 3) if groups else (1,)
    bars, *heat = figure.subplots(1, len(widths), sharey=True, width_ratios=widths, squeeze=False)[
        0
    ]
    bars.set_ylim(len(table) - 0.5, -0.5)
    colours = np.where(table["direction"].str.startswith("down"), style.DOWN, style.UP)
    labels = [f"{share:.1%}" for share in table["share"]]
    if has_parts := bool(contrast.get("parts")):
        labels = [style.shortened(way, 44) for way in table["direction"]]
    bars.bar_label(bars.barh(places, table["t"], color=colours), labels, padding=2, fontsize=7)
    bars.axvline(0, color=style.INK, linewidth=0.6)
    bars.use_sticky_edges = False
    bars.margins(x=max(map(len, labels)) ** 2 / 600 + 0.3 if has_parts else 0.2)
    bars.set_xlim(left=0 if has_parts else None)
    named = [style.shortened(name, 24) for name in table["feature"]]
    if "weight" in table:
        named = [
            f"{name} ({weight:+.2g})" for name, weight in zip(named, table["weight"], strict=True)
        ]
    bars.set_yticks(places, named)
    meaning = words.meaning_of_up(contrast).replace("'up'", "'up'" if has_parts else "positive")
    measure = "Strength, as a t" if has_parts else "t statistic, with share of \u03a3t\u00b2"
    measure = "Statistic, with its share of the squares" if run.is_ranked else measure
    bars.set(
        xlabel=f"{measure}\n{style.wrapped(meaning, 40)}",
        ylabel="Voxel (mm)"
        if run.unit == "voxel"
        else run.unit.title() + " (weight)" * ("weight" in table),
    )
    if heat:
        _draw_heat_map(figure, heat[0], values, groups, contrast)
        if is_filled.any():
            heat[0].scatter(
                *np.nonzero(is_filled)[::-1], 9, "white", edgecolors=style.INK, linewidths=0.5
            )
            heat[0].set_xlabel(f"{heat[0].get_xlabel()}; dots mark filled values")
    name = words.label(row)
    facts = f"{row['contrast']}: {words.in_brief(run, row)}"
    figure.suptitle(f"{style.wrapped(name, 95)}\n{style.wrapped(facts, 110)}", fontsize=10)
    return figure


def _draw_heat_map(
    figure: Figure, heat: Axes, values: Floats, groups: list[str], contrast: dict[str, Any]
) -> None:
    image = heat.imshow(
        values,
        cmap="RdBu_r",
        vmin=-_HEAT_LIMIT,
        vmax=_HEAT_LIMIT,
        aspect="auto",
        interpolation="nearest",
    )
    names = list(dict.fromkeys(groups))
    heat.set_xticks(
        [groups.index(name) + (groups.count(name) - 1) / 2 for name in names],
        [_group_label(name, len(contrast["groups"][name]), len(names)) for name in names],
        rotation=90 if len(names) > _MOST_SIDE_BY_SIDE else 0,
    )
    heat.tick_params(length=0)
    for name in names[1:]:
        heat.axvline(groups.index(name) - 0.5, color=style.INK, linewidth=1.2)
    is_whole, order = (
        len(groups) == sum(map(len, contrast["groups"].values())),
        words.ordered_by(contrast),
    )
    shown = "Samples" if is_whole else f"{len(groups)} of the samples"
    heat.set_xlabel(shown + f", in the order of {style.shortened(order, 30)}" * bool(order))
    figure.colorbar(image, ax=heat, label="Standardised value", shrink=0.7, extend="both")
