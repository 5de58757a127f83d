"""What the terminal shows of a finished run."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from setsweep.cli.terminal import say, show_table
from setsweep.errors import counted
from setsweep.report import words
from setsweep.report.drivers import drivers
from setsweep.results.saved import SavedRun

_SHOWN = 8
_STRIP = 16
_SHADES = ".-=*#"


def nearby(location: str | Path) -> Path:
    """Relative to the working folder, if it is inside it."""
    path = Path(location).absolute()
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def print_summary(run: SavedRun, folder: Path) -> None:
    record, config, members = run.record, run.record["config"], run.record["sets"]
    say(f"\n{words.headline(run)}\n")
    for contrast in record["contrasts"]:
        say(f"Samples   {words.comparison(contrast, config)}; {words.direction(contrast)}")
    if run.details.grid:
        say(f"Regions   {members['count']:,}, with {counted(record['store']['features'], 'voxel')}")
    else:
        say(
            f"Members   {members['matched']:,} of {members['members']:,} matched "
            f"({members['matched'] / members['members']:.0%}), among "
            f"{counted(record['store']['features'], 'feature')}"
        )
    for test in (each["label"] for each in record["tests"]):
        rows, reasons = (
            run.table[run.table["test"] == test],
            run.skipped["reason"][run.skipped["test"] == test],
        )
        kinds = Counter(reason.partition(":")[0] for reason in reasons).most_common(3)
        why = f" ({', '.join(f'{count:,} {kind}' for kind, count in kinds)})" if kinds else ""
        say(
            f"Test      {test}: {len(rows):,} tested, {len(reasons):,} skipped{why}, "
            f"{int(rows['significant'].sum()):,} significant"
        )
    _print_top(run)
    say()
    for text in record["remarks"]:
        say(f"Note: {text}")
    for text in record["warnings"]:
        say(f"Warning: {text}")
    say(f"Table     {nearby(folder / 'results.tsv')}")
    if run.details.grid:
        say(f"Maps      {nearby(folder / 'maps')}")
    say(f"Report    {nearby(folder / 'report.html')}")


def _print_top(run: SavedRun) -> None:
    leaders = pd.concat([words.themes(run.select(contrast=contrast)) for contrast in run.contrasts])
    own = run.table[run.table["test"] == run.tests[0]]
    is_grouped = len(leaders) < int(own["significant"].sum())
    rows = (leaders.sort_index() if is_grouped else own).head(_SHOWN)
    columns = {
        f"Top {run.noun}s" + ", one a theme" * is_grouped: [
            words.label(row) for _, row in rows.iterrows()
        ],
        **({"Contrast": list(rows["contrast"])} if len(run.contrasts) > 1 else {}),
        "Size": [f"{size:,}" for size in rows["size"]],
        "Adj. p": [f"{p:.2g}" for p in rows["p_adjusted"]],
        "Effect": [f"{effect:.2f}" for effect in rows["effect"]],
        "Driven by": ["; ".join(text.split("; ")[:2]) for text in rows["top_features"]],
    }
    say()
    show_table(list(columns), zip(*columns.values(), strict=True), ("Size", "Adj. p", "Effect"))


def print_set(run: SavedRun, rows: pd.DataFrame) -> None:
    row = rows.iloc[0]
    contrast = run.contrast_record(row["contrast"])
    table, values = drivers(run.details, row)
    say(f"{words.label(row)}, in {row['collection']}")
    say(
        f"{row['contrast']}: {counted(row['size'], 'feature')}, effect {row['effect']:.2f}, "
        f"standout {row['standout']:.1f}"
    )
    for _, each in rows.iterrows():
        verdict = (
            f"significant, in the theme {each['theme']}"
            if each["significant"]
            else "not significant"
        )
        say(
            (
                f"{each['test']}: p = {each['p_value']:.2g}, adjusted {each['p_adjusted']:.2g}; "
                f"{verdict} {each['note']}"
            ).rstrip()
        )
    say(f"\nThe {len(table)} features with the largest |t|; {words.direction(contrast)}.")
    groups = run.details.contrasts[row["contrast"]].heat_map.groups
    strips = [_strip(line, groups) for line in values]
    lines = (
        (f.feature, f.direction, f"{f.t:.2f}", f"{f.difference:.3g}", f"{f.share:.1%}", strip)
        for f, strip in zip(table.itertuples(), strips, strict=True)
    )
    heading = " | ".join(
        name[:_STRIP].ljust(min(groups.count(name), _STRIP)) for name in dict.fromkeys(groups)
    )
    show_table(("Feature", "", "t", "Diff.", "Share", heading), lines, ("t", "Diff.", "Share"))
    say(f"Values by sample, up to {_STRIP} a group, from low to high: {_SHADES}")


def _strip(values: Iterable[float], groups: list[str]) -> str:
    shades = [_SHADES[min(max(round(value * 1.2) + 2, 0), 4)] for value in values]
    each = (
        [s for s, group in zip(shades, groups, strict=True) if group == name]
        for name in dict.fromkeys(groups)
    )
    return " | ".join("".join(own[:_STRIP]) for own in each)
