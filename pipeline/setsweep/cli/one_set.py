"""What the terminal shows of one set."""

from collections.abc import Iterable

import pandas as pd

from setsweep.cli.terminal import say, show_table
from setsweep.errors import counted
from setsweep.report import words
from setsweep.report.drivers import drivers
from setsweep.results.saved import SavedRun

_STRIP = 16
_SHADES = ".-=*#"


def print_set(run: SavedRun, rows: pd.DataFrame) -> None:
    row = rows.iloc[0]
    say(f"{words.label(row)}, in {row['collection']}")
    meaning = words.direction(run.contrast_record(row["contrast"]))
    say(f"{row['contrast']}: {counted(row['size'], run.unit)}; {meaning}\n")
    say(f"Enriched?  {_enrichment(run, row)}")
    for place, (_, each) in enumerate(rows.iterrows()):
        say(f"{'' if place else 'Differs?':11}{_difference(run, each)}")
    say(f"How much?  {_amount(run, row)}")
    _print_features(run, row)


def _enrichment(run: SavedRun, row: pd.Series) -> str:
    if not run.has_answers or pd.isna(row["enrichment_p"]):
        return f"Not tested: {words.why_untested(run, row['contrast'])}"
    return (
        f"{'Yes, ' + row['enriched'] if row['enriched'] else 'No'}: z = {row['enrichment_z']:.2f}, "
        f"p = {row['enrichment_p']:.2g}, adjusted {row['enrichment_adjusted']:.2g}"
    )


def _difference(run: SavedRun, row: pd.Series) -> str:
    lone = run.rests_on[row.name]
    parts = (
        f"{'Yes' if row['significant'] else 'Not significantly'}, by {row['test']}: "
        f"p = {row['p_value']:.2g}, adjusted {row['p_adjusted']:.2g}",
        lone and f"it rests on {lone} alone",
        row["theme"] and f"in the theme {row['theme']}",
        row["note"],
    )
    return "; ".join(filter(None, parts))


def _amount(run: SavedRun, row: pd.Series) -> str:
    sizes = f"effect {row['effect']:.2f}, standout {row['standout']:.1f}"
    if not run.has_answers:
        return sizes.capitalize()
    bound = (
        f"{words.at_least(row, run.unit).capitalize()}, with {words.confidence(run)} confidence"
        if row["differing_at_least"]
        else f"No lower bound on how many {run.unit}s differ"
    )
    return f"{bound}; mean difference {row['mean_difference']:.3g}, {sizes}"


def _print_features(run: SavedRun, row: pd.Series) -> None:
    table, values = drivers(run.details, row)
    say(f"\nThe {counted(len(table), run.unit)} with the largest |t|:")
    groups = run.details.contrasts[row["contrast"]].heat_map.groups
    strips = [_strip(line, groups) for line in values]
    lines = (
        (f.feature, f.direction, f"{f.t:.2f}", f"{f.difference:.3g}", f"{f.share:.1%}", strip)
        for f, strip in zip(table.itertuples(), strips, strict=True)
    )
    heading = " | ".join(
        name[:_STRIP].ljust(min(groups.count(name), _STRIP)) for name in dict.fromkeys(groups)
    )
    show_table(
        (run.unit.title(), "", "t", "Diff.", "Share", heading), lines, ("t", "Diff.", "Share")
    )
    say(f"Values by sample, up to {_STRIP} a group, from low to high: {_SHADES}")


def _strip(values: Iterable[float], groups: list[str]) -> str:
    shades = [_SHADES[min(max(round(value * 1.2) + 2, 0), 4)] for value in values]
    each = (
        [s for s, group in zip(shades, groups, strict=True) if group == name]
        for name in dict.fromkeys(groups)
    )
    return " | ".join("".join(own[:_STRIP]) for own in each)
