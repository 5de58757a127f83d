"""The figure of one set's scores: by group, against the outcome, or as curves of survival."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from setsweep.report import style, words
from setsweep.report.scores import is_survival, score_name, scores_of
from setsweep.report.survival_curves import CAUTION, curves_of
from setsweep.results.saved import SavedRun

_GOLDEN = (5**0.5 - 1) / 2


@style.styled
def scores(run: SavedRun, rows: pd.DataFrame) -> Figure:
    row = rows.iloc[0]
    table, figure = scores_of(run, row), style.new_figure(5.5, 4)
    axes = figure.subplots()
    made_of = f" (mean of standardised {run.units})" * (not run.details.grid)
    axes.set_ylabel(score_name(run) + made_of)
    if "outcome" in table:
        (_survival if is_survival(run) else _against_outcome)(axes, table)
        axes.set_xlabel(style.shortened(words.ordered_by(run.contrast_record(row["contrast"])), 50))
    else:
        _by_group(axes, table)
    axes.set_title(style.wrapped(f"{row['contrast']}: {words.in_brief(run, row)}", 75), fontsize=8)
    figure.suptitle(style.wrapped(words.label(row), 65), fontsize=10)
    return figure


def _by_group(axes: Axes, table: pd.DataFrame) -> None:
    """With a bar at each group's mean."""
    groups = table.groupby("group", sort=False)["score"]
    for place, (_, values) in enumerate(groups):
        spread = 0.4 * ((np.arange(len(values)) * _GOLDEN + 0.5) % 1 - 0.5)
        colour = style.line_style(place)["color"]
        axes.scatter(place + spread, values, 22, colour, alpha=0.75, linewidths=0)
        axes.hlines(values.mean(), place - 0.3, place + 0.3, style.INK, linewidth=1.2)
    names = [f"{style.shortened(name, 20)} ({len(values):,})" for name, values in groups]
    axes.set_xticks(range(len(names)), names, rotation=90 if len(names) > 4 else 0)
    axes.set_xlim(-0.6, len(names) - 0.4)


def _against_outcome(axes: Axes, table: pd.DataFrame) -> None:
    groups = table.groupby("group", sort=False)
    for place, (name, some) in enumerate(groups):
        label, look = style.shortened(name, 24), style.line_style(place)
        axes.scatter(
            some["outcome"], some["score"], 22, alpha=0.75, linewidths=0, label=label, **look
        )
    if len(groups) > 1:
        axes.legend()


def _survival(axes: Axes, table: pd.DataFrame) -> None:
    for curve, colour in zip(curves_of(table)[::-1], (style.DOWN, style.UP), strict=False):
        axes.step(curve.times, curve.shares, where="post", color=colour, label=curve.name)
        axes.scatter(
            curve.censored, curve.at(curve.censored), 18, colour, marker="|", linewidths=0.7
        )
    axes.set(xlim=(0, None), ylim=(0, 1.03), ylabel="Share without an event (Kaplan-Meier)")
    axes.legend(reverse=True)
    axes.figure.supxlabel(CAUTION, fontsize=7)
