"""Figures of the answers: the enriched sets, one set among all features, and sets by contrasts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from setsweep.errors import InputError, counted
from setsweep.report import barcode as ranking
from setsweep.report import style, words
from setsweep.report.across import across_contrasts
from setsweep.results.saved import SavedRun

_COLOURS = {"up": style.UP, "down": style.DOWN}
_UNTESTED = "#cfcfcf"
_LARGEST_DOT = 150
_LABEL_WIDTH = 52


def _check_count(top: int) -> None:
    if top < 1:
        raise InputError(f"top is {top}. Ask for at least 1 set.")


def _set_labels(rows: pd.DataFrame) -> list[str]:
    titles = map(words.title, rows["set"], rows["name"])
    return [style.shortened(title, _LABEL_WIDTH) for title in titles]


@style.styled
def enrichment(run: SavedRun, contrast: str, top: int, themes: bool) -> Figure:
    _check_count(top)
    run.select(contrast=contrast)
    found = run.enriched[run.enriched["contrast"] == contrast]
    if contrast not in run.competing:
        raise InputError(f"{words.no_enrichment(run, contrast)} Draw plots.effects instead.")
    is_found = not found.empty
    if not is_found:
        found = run.nearest[run.nearest["contrast"] == contrast]
    shown = (found[found["leader"] == found.index] if themes else found).groupby("enriched")
    rows = shown.head(top).sort_values("enrichment_z", kind="stable")
    figure = style.new_figure(7.2, (1.5 if is_found else 2.1) + 0.24 * max(len(rows), 3))
    if not is_found:
        figure.suptitle(style.wrapped(words.no_enrichment(run, contrast), 105), fontsize=9)
    axes, places = figure.subplots(), np.arange(len(rows))
    colours, scale = list(rows["enriched"].map(_COLOURS)), _LARGEST_DOT / rows["size"].max()
    axes.hlines(places, 0, rows["enrichment_z"], colours, linewidth=0.8, alpha=0.5)
    areas, fills = np.maximum(scale * rows["size"], 6), colours if is_found else "white"
    axes.scatter(rows["enrichment_z"], places, areas, fills, edgecolors=colours, zorder=2)
    axes.axvline(0, color=style.INK, linewidth=0.6)
    more = [
        f" (+{size - 1:,})" * bool(themes and is_found and size > 1) for size in rows["theme_size"]
    ]
    parts = [
        style.shortened(f",{words.in_direction(row)}", 40) * bool(row["part"])
        for _, row in rows.iterrows()
    ]
    axes.set_yticks(places, map("".join, zip(_set_labels(rows), more, parts, strict=True)))
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.margins(x=0.1)
    meaning = words.meaning_of_up(run.contrast_record(contrast)).replace("'up'", "positive")
    axes.set(
        xlabel=f"Enrichment z\n{style.wrapped(meaning, 45)}",
        ylim=(-0.7, len(rows) - 0.3),
        title=style.wrapped(contrast + ": not significant" * (not is_found), 45),
    )
    _beside(axes, [words.enrichment_adjusted(row) for _, row in rows.iterrows()], "Adj. p")
    largest = rows["size"].max()
    marks = MaxNLocator(5, steps=[1, 2, 5, 10], integer=True).tick_values(0, largest)
    sizes = [size for size in marks if 0 < size <= largest]
    keys = [_key(f"{size:,.0f}", style.MUTED, (scale * size) ** 0.5) for size in sizes]
    title = f"{run.units.title()} in the set" + "; (+n) more sets in its theme" * any(more)
    figure.legend(handles=keys, title=title, loc="outside lower right", ncols=5, handletextpad=0.2)
    return figure


def _beside(axes: Axes, texts: list[str], heading: str) -> None:
    """A column of text to the right of the rows."""
    for place, text in enumerate(texts):
        axes.text(1.02, place, text, transform=axes.get_yaxis_transform(), va="center", size=8)
    axes.text(1.02, 1.01, heading, transform=axes.transAxes, size=8, weight="bold")


def _key(label: str, fill: str, size: float, edge: str = "none") -> Line2D:
    return Line2D([], [], ls="", marker="o", mfc=fill, mec=edge, ms=size, label=label)


@style.styled
def barcode(run: SavedRun, rows: pd.DataFrame) -> Figure:
    row = rows.iloc[0]
    t, contrast = (
        run.details.contrasts[row["contrast"]].ranking(row.get("part", "")),
        row["contrast"],
    )
    one = run.details.members(contrast, row["collection"], row["set"])
    members, weights = one.members, one.weighted(np.ones(len(t)))
    places, total = ranking.positions(t)[members], run.contrast_record(contrast)["features"]
    figure = style.new_figure(6, 3.8)
    curve, bars, scores = figure.subplots(3, sharex=True, height_ratios=(3, 1.3, 2))
    points, density = ranking.density(places, weights)
    curve.plot(total * points, density, color=style.INK, linewidth=1.3)
    curve.axhline(1, color=style.MUTED, linestyle="--", linewidth=0.8)
    curve.set(ylabel="Relative\ndensity", ylim=(0, max(1.1 * density.max(), 2)))
    is_signed = bool((weights < 0).any())
    bottoms = 0.52 * (weights >= 0) * is_signed
    bars.vlines(
        total * places,
        bottoms,
        bottoms + (0.48 if is_signed else 1),
        list(np.where(t[members] < 0, style.DOWN, style.UP)),
        linewidth=0.7,
        alpha=float(np.clip(300 / len(places), 0.03, 1)),
        rasterized=len(places) > 5000,
    )
    bars.set(yticks=[], ylim=(0, 1), ylabel=run.noun.title())
    if is_signed:
        bars.set_yticks([0.25, 0.75], ["\u2212", "+"])
        bars.set_ylabel("Weight")
    bars.spines[["left", "bottom"]].set_visible(False)
    curve.spines["bottom"].set_visible(False)
    for axes in (curve, bars):
        axes.tick_params(axis="x", length=0)
    heights = ranking.profile(t)
    ranks, name = np.linspace(0, total, len(heights)), ranking.statistic_name(run)
    for way, clip in (("up", np.maximum), ("down", np.minimum)):
        label = style.shortened(
            words.side(run.contrast_record(contrast), way) + words.in_direction(row), 44
        )
        scores.fill_between(ranks, clip(heights, 0), color=_COLOURS[way], alpha=0.6, linewidth=0)
        x, y, align = (0.97, 0.08, "right") if way == "up" else (0.03, 0.8, "left")
        scores.text(x, y, label, transform=scores.transAxes, ha=align, color=_COLOURS[way])
    reach = float(np.abs(heights).max()) or 1.0
    scores.set(
        xlabel=f"Rank among {counted(total, run.unit)}",
        ylabel=name.replace("moderated ", "Moderated\n"),
        xlim=(-0.003 * total, 1.003 * total),
        ylim=(-reach, reach),
    )
    scores.xaxis.set_major_formatter("{x:,.0f}")
    figure.align_ylabels()
    facts = style.wrapped(f"{contrast}: {words.in_brief(run, row)}", 80)
    curve.set_title(facts, fontsize=8)
    figure.suptitle(style.wrapped(words.label(row), 70), fontsize=10)
    return figure


@style.styled
def contrasts(run: SavedRun, test: str | None, top: int) -> Figure:
    _check_count(top)
    if len(run.contrasts) < 2:
        raise InputError(
            "This heat map needs a run with several contrasts. For one, draw plots.enrichment."
        )
    run.select(test)
    across = across_contrasts(run, test or run.tests[0], top)
    lines, columns = across.values.shape
    heading, short = words.short_names(run)
    names, labels = [style.shortened(name, 40) for name in short], _set_labels(across.sets)
    figure = style.new_figure(
        max(1.8 + 0.07 * max(map(len, labels)) + 0.36 * columns, 4.5),
        1.4 + 0.045 * max(map(len, names)) + 0.22 * max(lines, 5),
    )
    axes = figure.subplots()
    axes.set_facecolor(_UNTESTED)
    edges = (np.arange(count + 1) - 0.5 for count in (columns, lines))
    scale, cells = Normalize(-across.limit, across.limit), np.ma.masked_invalid(across.values)
    mesh = axes.pcolormesh(*edges, cells, cmap="RdBu_r", norm=scale, edgecolors="white", lw=0.6)
    keys, inks = [], np.where(np.abs(across.values) > 0.6 * across.limit, "white", style.INK)
    for label, is_marked in (
        ("enriched", across.is_enriched),
        ("differs", across.differs & ~across.is_enriched),
    ):
        if is_marked.any():
            ink, is_full = list(inks[is_marked]), label == "enriched"
            ys, xs = np.nonzero(is_marked)
            axes.scatter(xs, ys, 18, ink if is_full else "none", edgecolors=ink, linewidths=0.7)
            keys.append(_key(label, style.INK if is_full else "none", 4.5, style.INK))
    axes.set_xticks(range(columns), names, rotation=40, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(lines), labels)
    axes.set_xlabel(style.wrapped(heading.removesuffix(" in"), 40))
    axes.tick_params(length=0)
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    figure.colorbar(mesh, label=across.measure, shrink=min(1, 10 / lines), aspect=15)
    if np.isnan(across.values).any():
        keys.append(Line2D([], [], ls="", marker="s", color=_UNTESTED, ms=8, label="no value"))
    if keys:
        figure.legend(handles=keys, loc="outside upper right", ncols=3, handletextpad=0)
    return figure
