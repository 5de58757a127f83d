"""Figures of an audit and of a simulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from setsweep.report import style
from setsweep.validation.scenarios import FACTORS
from setsweep_tasks.arrays import Floats

_MOST_CURVE_PANELS = 4


@style.styled
def audit_figure(log_p: Mapping[str, Floats]) -> Figure:
    """A QQ plot of all the shuffles' p-values together."""
    figure = style.new_figure(5.2, 5)
    axes, reach = figure.subplots(), 1.0
    for number, (test, values) in enumerate(log_p.items()):
        ordered = np.sort(values[np.isfinite(values)])
        ranks = np.unique(np.geomspace(1, len(ordered), 60).astype(int))
        expected = -np.log10(ranks / (len(ordered) + 1))
        axes.plot(
            expected,
            -ordered[ranks - 1] / np.log(10),
            label=style.shortened(test, 30),
            markersize=3,
            linewidth=1,
            **style.line_style(number),
        )
        reach = max(reach, expected[0])
    axes.plot(
        [0, reach],
        [0, reach],
        "--",
        color=style.MUTED,
        label="a test that holds its level",
        zorder=0,
    )
    axes.set(
        xlabel="Expected \u2212log\u2081\u2080 p",
        ylabel="Observed \u2212log\u2081\u2080 p",
        title="P-values with the labels shuffled\nAbove the line, they are too small",
        ylim=(0, min(axes.get_ylim()[1], 3 * reach)),
    )
    figure.legend(loc="outside lower center", ncols=2)
    return figure


@style.styled
def simulation_figure(table: pd.DataFrame, alpha: float) -> Figure:
    """Curves against sample size where a scenario has three sizes or more, and else a dot for each
    cell.
    """
    looks = {test: style.line_style(number) for number, test in enumerate(table["test"].unique())}
    panels: list[tuple[str, pd.DataFrame, bool]] = []
    for name, rows in table.groupby("scenario", sort=False):
        others = rows.groupby(FACTORS[1:], sort=False)
        if rows["samples"].nunique() >= 3 and others.ngroups <= _MOST_CURVE_PANELS:
            labels = _labels(rows, FACTORS[1:])
            panels += [
                (f"{name}: {labels[cells.index[0]]}".rstrip(": "), cells, True)
                for _, cells in others
            ]
        else:
            panels.append((name, rows, False))
    heights = [
        3.0 if is_curve else 1.1 + 0.2 * len(rows.groupby(FACTORS)) for _, rows, is_curve in panels
    ]
    figure = style.new_figure(8, min(sum(heights), 200) + 0.6 + 0.05 * len(looks))
    grid = figure.subplots(len(panels), 1, height_ratios=heights, squeeze=False)
    for axes, (title, rows, is_curve) in zip(grid.ravel(), panels, strict=True):
        kind = {frozenset({True}): "Size", frozenset({False}): "Power"}.get(
            frozenset(rows["signal"] == "none"), "Size or power"
        )
        (_curves if is_curve else _dots)(
            axes, rows, looks, f"{kind} at {alpha:g} (\u00b1 2 standard errors)", alpha
        )
        axes.set_title(style.wrapped(title, 60))
    handles = [
        Line2D([], [], label=style.shortened(test, 28), **look) for test, look in looks.items()
    ]
    if any(is_curve and rows["asymptotic"].notna().any() for _, rows, is_curve in panels):
        handles.append(Line2D([], [], color=style.INK, linestyle="--", label="asymptotic formula"))
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 4))
    return figure


def _labels(rows: pd.DataFrame, factors: list[str]) -> pd.Series:
    """Each row's cell, by the factors that vary."""
    prefixes = {"samples": "n = ", "features": "p = "}
    varying = [
        prefixes.get(name, "") + rows[name].astype(str)
        for name in factors
        if rows[name].nunique() > 1
    ]
    return pd.Series(["; ".join(parts) for parts in zip(*varying, strict=True)] or "", rows.index)


def _curves(
    axes: Any, rows: pd.DataFrame, looks: Mapping[str, Any], label: str, alpha: float
) -> None:
    for test, of_test in rows.groupby("test", sort=False):
        total = of_test["samples"].map(lambda text: sum(map(int, text.split("+")))).sort_values()
        of_test = of_test.loc[total.index]
        axes.errorbar(
            total, of_test["rate"], 2 * of_test["error"], markersize=4, linewidth=1, **looks[test]
        )
        axes.plot(total, of_test["asymptotic"], "--", color=looks[test]["color"], linewidth=1)
    axes.axhline(alpha, color=style.MUTED, linestyle=":", zorder=0)
    axes.set(xlabel="Samples in all", ylabel=style.wrapped(label, 22), ylim=(0, None))


def _dots(
    axes: Any, rows: pd.DataFrame, looks: Mapping[str, Any], label: str, alpha: float
) -> None:
    places, names = pd.factorize(_labels(rows, FACTORS))
    tests = list(rows["test"].unique())
    for number, test in enumerate(tests):
        is_own = (rows["test"] == test).to_numpy()
        height = places[is_own] + 0.6 * ((number + 0.5) / len(tests) - 0.5)
        axes.errorbar(
            rows["rate"][is_own],
            height,
            xerr=2 * rows["error"][is_own],
            linestyle="",
            markersize=3.5,
            linewidth=0.7,
            **looks[test],
        )
    axes.axvline(alpha, color=style.MUTED, linestyle=":", zorder=0)
    axes.set_yticks(range(len(names)), [style.shortened(name, 70) for name in names], fontsize=7)
    axes.set(xlabel=label, xlim=(0, None), ylim=(len(names) - 0.5, -0.5))
