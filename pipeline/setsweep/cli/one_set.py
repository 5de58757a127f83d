"""What the terminal shows of one set."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from setsweep.cli.terminal import say, show_table
from setsweep.errors import counted
from setsweep.report import words
from setsweep.report.drivers import drivers
from setsweep.report.scores import is_survival, score_name, scores_of, why_no_values
from setsweep.report.survival_curves import CAUTION, curves_of
from setsweep.results.saved import SavedRun
from setsweep_tasks.arrays import Ints

_FILLED = "?"
_STRIP = 16
_SHADES = ".-=*#"
_AXIS, _MARKS = 56, ".o23456789+"


def print_set(run: SavedRun, rows: pd.DataFrame) -> None:
    row = rows.iloc[0]
    say(f"{words.label(row)}, in {row['collection']}")
    meaning = words.meaning_of_up(run.contrast_record(row["contrast"]))
    say(f"{row['contrast']}: {counted(row['size'], run.unit)}; {meaning}\n")
    say(f"Enriched?  {_enrichment(run, row)}")
    for place, (_, each) in enumerate(rows.iterrows()):
        say(f"{'' if place else 'Differs?':11}{_difference(run, each)}")
    say(f"How much?  {_amount(run, row)}")
    _print_features(run, row)
    if run.details.contrasts[row["contrast"]].scores:
        (_print_survival if is_survival(run) else _print_scores)(run, row)


def _enrichment(run: SavedRun, row: pd.Series) -> str:
    if not run.has_answers or pd.isna(row["enrichment_p"]):
        return f"Not tested: {words.why_untested(run, row['contrast'])}"
    return (
        f"{'Yes, ' + row['enriched'] + words.in_direction(row) if row['enriched'] else 'No'}: "
        f"z = {row['enrichment_z']:.2f}, p = {row['enrichment_p']:.2g}, "
        f"adjusted {words.enrichment_adjusted(row)}"
    ) + (f" ({row['enrichment_note']})" if row.get("enrichment_note") else "")


def _difference(run: SavedRun, row: pd.Series) -> str:
    if pd.isna(row["p_value"]):
        return "Not tested: the list has no p-values"
    lone, leader = run.rests_on[row.name], run.leaders[row.name]
    parts = (
        f"{'Yes' if row['significant'] else 'Not significantly'}, by {row['test']}: "
        f"p = {row['p_value']:.2g}, adjusted {row['p_adjusted']:.2g}",
        lone and f"it rests on {lone} alone",
        f"in the theme of {words.label(run.table.iloc[leader])}" * (leader not in (-1, row.name)),
        row["note"],
    )
    return "; ".join(filter(None, parts))


def _amount(run: SavedRun, row: pd.Series) -> str:
    sizes = (
        f"effect {row['effect']:.2f}, " * pd.notna(row["effect"])
        + f"standout {row['standout']:.1f}"
    )
    if not run.has_answers:
        return str(sizes.capitalize())
    bound = (
        f"{words.at_least(row, run.unit).capitalize()}, with {words.confidence(run)} confidence"
        if row["differing_at_least"] > 0
        else f"No lower bound on how many {run.units} differ"
    )
    mean = f"mean difference {row['mean_difference']:.3g}{words.in_direction(row)}, "
    return f"{bound}; {mean * pd.notna(row['mean_difference'])}{sizes}"


def _print_features(run: SavedRun, row: pd.Series) -> None:
    table, values, is_filled = drivers(run.details, row)
    statistic = "statistic" if run.is_ranked else "t"
    weighted = " times weight" * ("weight" in table)
    say(f"\nThe {counted(len(table), run.unit)} with the largest |{statistic}|{weighted}:")
    numbers = {
        "Weight": ("weight", ".3g"),
        statistic: ("t", ".2f"),
        "Diff.": ("difference", ".3g"),
        "Share": ("share", ".1%"),
    }
    columns = {run.unit.title(): list(table["feature"]), "": list(table["direction"])} | {
        heading: [format(value, layout) for value in table[key]]
        for heading, (key, layout) in numbers.items()
        if key in table and table[key].notna().any()
    }
    if not run.details.contrasts[row["contrast"]].heat_map.samples:
        show_table(list(columns), zip(*columns.values(), strict=True), numbers)
        if not run.is_ranked:
            say(f"{why_no_values(run)}, so no values by sample are shown.")
        return
    order = words.ordered_by(run.contrast_record(row["contrast"]))
    shown = _shown(run.details.contrasts[row["contrast"]].heat_map.groups)
    marks = np.where(is_filled, _FILLED, [list(_strip(line)) for line in values])
    strips = [" | ".join("".join(line[places]) for places in shown.values()) for line in marks]
    # Where the names do not fit above their strips, numbers stand for them.
    fits = len(shown) <= 2 or all(len(name) <= len(places) for name, places in shown.items())
    names = [name[:_STRIP] if fits else str(number) for number, name in enumerate(shown, 1)]
    heading = " | ".join(map(str.ljust, names, map(len, shown.values())))
    show_table([*columns, heading], zip(*columns.values(), strips, strict=True), numbers)
    if not fits:
        say("; ".join(map(": ".join, zip(names, shown, strict=True))))
    some = f"in the order of {order}" if order else f"up to {max(map(len, shown.values()))} a group"
    say(f"Values by sample, {some}, from low to high: {_SHADES}")
    if is_filled.any():
        say(f"{_FILLED} was missing, and is filled.")


def _print_scores(run: SavedRun, row: pd.Series) -> None:
    """A line for each group, or for each quarter of an outcome, with a mark for each sample."""
    scores = scores_of(run, row)
    if "outcome" in scores and scores["group"].nunique() == 1:
        quarters = scores.groupby(4 * scores["outcome"].rank(method="min").sub(1) // len(scores))
        ranges = quarters["outcome"].transform(lambda x: f"{x.min():.3g} to {x.max():.3g}")
        scores["group"] = words.ordered_by(run.contrast_record(row["contrast"])) + " " + ranges
    low, high = scores["score"].min(), scores["score"].max()
    places = ((scores["score"] - low) / ((high - low) or 1) * (_AXIS - 1)).round().astype(int)
    lines = [
        (name, "".join(_MARKS[min(n, len(_MARKS) - 1)] for n in np.bincount(at, minlength=_AXIS)))
        for name, at in places.groupby(scores["group"], sort=False)
    ]
    say(f"\n{score_name(run)} by sample; a digit counts samples that coincide:")
    ends = f"{low:.3g}", f"{high:.3g}"
    show_table(("", ends[0] + ends[1].rjust(_AXIS - len(ends[0]))), lines)


def _print_survival(run: SavedRun, row: pd.Series) -> None:
    """Each curve is drawn with its first letter, in steps of a tenth."""
    curves = curves_of(scores := scores_of(run, row))
    times, grid = np.linspace(0, scores["outcome"].max(), _AXIS), np.full((11, _AXIS), " ")
    for curve in curves:
        columns = np.flatnonzero(times <= curve.times[-1])
        cells = np.rint(10 * curve.at(times[columns])).astype(int), columns
        grid[cells] = np.where(grid[cells] == " ", curve.name[0].upper(), "*")
    key = "; ".join(f"{curve.name[0].upper()} is {curve.name}" for curve in curves)
    say(f"\nKaplan-Meier curves: {key}.")
    end = f"{words.ordered_by(run.contrast_record(row['contrast']))} {times[-1]:g}"
    lines = [(f"{10 * tenth}%", "|" + "".join(grid[tenth])) for tenth in range(10, -1, -1)]
    show_table(("No event", "0" + end.rjust(_AXIS)), lines, ["No event"])
    say(CAUTION)


def _shown(groups: list[str]) -> dict[str, Ints]:
    """Each group's evenly spaced places in the heat map, in the room of two full strips."""
    places = {name: np.flatnonzero(np.array(groups) == name) for name in dict.fromkeys(groups)}
    most = max(2 * _STRIP // len(places), 1)
    return {
        name: members[np.linspace(0, len(members) - 1, min(len(members), most)).astype(int)]
        for name, members in places.items()
    }


def _strip(values: Iterable[float]) -> str:
    return "".join(_SHADES[min(max(round(value * 1.2) + 2, 0), 4)] for value in values)
