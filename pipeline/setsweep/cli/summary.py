"""What the terminal shows of a finished run."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from setsweep.cli.terminal import say, show_table
from setsweep.common.locations import is_url
from setsweep.errors import counted
from setsweep.report import screen_words, words
from setsweep.report.across import in_turns
from setsweep.results.recorded import Recorded
from setsweep.results.saved import SavedRun
from setsweep.results.screen import Screen
from setsweep_tasks.arrays import Ints

_SHOWN = 8
_SHOWN_EACH_WAY = 5
_NAMED = 3
_MOST_LINES = 30
_NUMBERS = ("Sets", "z", "Adj. p", "Effect", "Differing", "Size")


def nearby(folder: str, name: str) -> str:
    """A file of that folder, relative to the working folder if it is inside it."""
    if is_url(folder):
        return f"{folder.rstrip('/')}/{name}"
    path = Path(folder, name).absolute()
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def print_summary(run: SavedRun | Screen, folder: str) -> None:
    _print_screen(run) if isinstance(run, Screen) else _print_run(run)
    say()
    _say_some(f"Note: {text}" for text in run.record["remarks"])
    _say_some(f"Warning: {text}" for text in run.record["warnings"])
    some = " (only the rows that differ or are enriched)" * (run.record["config"]["rows"] != "all")
    say(f"Table     {nearby(folder, 'results.tsv')}{some}")
    if isinstance(run, Screen):
        say(f"Overview  {nearby(folder, 'overview.tsv')}")
    if run.details.grid:
        say(f"Maps      {nearby(folder, 'maps')}")
    say(f"Report    {nearby(folder, 'report.html')}")


def _print_run(run: SavedRun) -> None:
    say(f"\n{words.headline(run)}\n{words.standard(run)}")
    if run.do_most_differ(run.places_of_test()):
        say(words.most_differ(run))
    _print_enriched(run)
    if run.has_p:
        _print_differing(run)
    say()
    _print_inputs(run, run.record["contrasts"])
    _print_tests(run)


def _print_screen(screen: Screen) -> None:
    say(f"\n{screen_words.headline(screen)}\n{words.standard(screen)}")
    for listing in screen_words.listings(screen, _SHOWN):
        say(f"\n{listing.title}. {listing.hint}")
        show_table(list(listing.columns), listing.rows, listing.counts)
    say()
    _print_inputs(screen, [screen.contrast_record(screen.leading[0])])
    each = len(screen.tabulator.contrasts) * len(screen.details.keys)
    for test, (tested, found) in zip(screen.tests, screen.overview.by_test.tolist(), strict=True):
        if screen.has_p:
            say(
                f"Test      {test}: {tested:,} tested, {each - tested:,} skipped, {found:,} "
                "significant"
            )


def _say_some(texts: Iterable[str]) -> None:
    """A screen has some lines for each of its hundreds of contrasts."""
    lines = list(texts)
    for line in lines[:_MOST_LINES]:
        say(line)
    if len(lines) > _MOST_LINES:
        say(f"... and {len(lines) - _MOST_LINES:,} more, which run.json lists.")


def _print_enriched(run: SavedRun) -> None:
    """Or else the nearest. Where enrichment was not tested, a note says why."""
    is_found = not run.enriched.empty
    if not is_found and run.competing:
        say(f"\n{words.no_enrichment(run)}")
    every = run.enriched if is_found else run.nearest
    for way in ("up", "down"):
        found = every[every["enriched"] == way]
        leaders = found[found["leader"] == found.index]
        places = in_turns(run, leaders.index.to_numpy())
        if (rows := leaders.loc[places[: max(_SHOWN_EACH_WAY, min(len(run.contrasts), 10))]]).empty:
            continue
        is_single = len(run.contrasts) == 1
        side = words.side(run.contrast_record(run.contrasts[0]), way) if is_single else way.title()
        grouped = f" in {counted(len(leaders), 'theme')}" * (len(leaders) < len(found))
        tally = counted(len(found), "enriched set") + grouped
        columns = {
            **({"In": rows["part"].tolist()} if rows["part"].any() else {}),
            **({"Sets": [f"{size:,}" for size in rows["theme_size"]]} if is_found else {}),
            "z": [f"{z:.1f}" for z in rows["enrichment_z"]],
            "Adj. p": [words.enrichment_adjusted(row) for _, row in rows.iterrows()],
            "Differing" if run.has_p else "Size": [
                words.at_least(row, run.unit) for _, row in rows.iterrows()
            ],
            "Led by": [_led_by(run, row) for _, row in rows.iterrows()],
        }
        heading = f"{side}: {tally if is_found else 'the nearest, not significant'}"
        _print_sets(run, heading, rows, columns)


def _led_by(run: SavedRun, row: pd.Series) -> str:
    """A member with a negative weight moves against its set."""
    named = words.led_by(run, row, _NAMED)
    return "; ".join(name if way == row["enriched"] else f"{name} {way}" for name, way in named)


def _differing(run: SavedRun, found: Ints) -> tuple[str, Ints]:
    """A heading, and the rows to list under it."""
    places, count = run.places_of_test(), len(found)
    if not count:
        return f"No {run.noun} differs. The nearest:", places
    if run.do_most_differ(places):
        changed = [run.most_changed(None, name) for name in run.contrasts[:_SHOWN]]
        if any(map(len, changed)):
            return (
                f"{run.noun.title()}s with the largest share of differing {run.units}",
                np.concatenate(changed),
            )
    themes = [run.theme_count(None, name) for name in run.contrasts]
    total = count if None in themes else sum(filter(None, themes))
    grouped = f", in {counted(total, 'theme')}" * (total < count)
    heading = f"{counted(count, run.noun)} that differ{'s' * (count == 1)}{grouped}"
    return heading, places[run.leaders[places] == places]


def _print_differing(run: SavedRun) -> None:
    places = run.places_of_test()
    found = places[run.table["significant"].to_numpy()[places]]
    count, lone, (heading, listed) = len(found), run.rests_on.take(found), _differing(run, found)
    rows = run.table.take(in_turns(run, listed)[:_SHOWN])
    columns = {
        "Adj. p": [f"{p:.2g}" for p in rows["p_adjusted"]],
        "Differing": [words.at_least(row, run.unit) for _, row in rows.iterrows()],
        **({} if run.is_ranked else {"Effect": [f"{effect:.2f}" for effect in rows["effect"]]}),
        "Driven by": [
            f"{lone[index]} alone" if lone.get(index) else "; ".join(text.split("; ")[:2])
            for index, text in zip(rows.index, rows["top_features"], strict=True)
        ],
    }
    _print_sets(run, heading, rows, columns)
    if len(names := lone[lone != ""].value_counts()):
        total = int(names.sum())
        commonest = ", ".join(f"{name} ({times:,})" for name, times in names.head(_NAMED).items())
        say(
            f"{total:,} of the {count:,} rest{'s' * (total == 1)} on one {run.unit}: "
            f"{commonest}{', ...' * (len(names) > _NAMED)}"
        )


def _print_sets(
    run: SavedRun, heading: str, rows: pd.DataFrame, more: dict[str, list[str]]
) -> None:
    title, names = words.short_names(run)
    short = dict(zip(run.contrasts, names, strict=True))
    columns: dict[str, Iterable[str]] = {
        run.noun.title(): [words.label(row) for _, row in rows.iterrows()],
        **({title: rows["contrast"].map(short)} if len(run.contrasts) > 1 else {}),
        **more,
    }
    say(f"\n{heading}")
    show_table(list(columns), zip(*columns.values(), strict=True), _NUMBERS)


def _print_inputs(run: Recorded, contrasts: list[dict[str, Any]]) -> None:
    record, config, members = run.record, run.record["config"], run.record["sets"]
    _say_some(
        f"{'Tested' if words.verb(contrast) == 'testing' else 'Samples':10}"
        f"{words.comparison(contrast, config)}; {words.meaning_of_up(contrast)}"
        for contrast in contrasts
    )
    if others := len(record["contrasts"]) - len(contrasts):
        say(f"{'':10}and {others:,} more, which run.json lists")
    features = counted(record["store"]["features"], run.unit)
    if run.details.grid:
        say(f"Regions   {members['count']:,}, with {features}")
    else:
        say(
            f"Members   {members['matched']:,} of {members['members']:,} matched "
            f"({members['matched'] / members['members']:.0%}), among {features}"
        )


def _print_tests(run: SavedRun) -> None:
    for test in (each["label"] for each in run.record["tests"] if run.has_p):
        decisions = run.table["significant"].to_numpy()[
            run.places_of_test(test) if test in run.tests else []
        ]
        reasons = run.skipped["reason"][run.skipped["test"] == test]
        kinds = Counter(reason.partition(":")[0] for reason in reasons).most_common(3)
        why = f" ({', '.join(f'{count:,} {kind}' for kind, count in kinds)})" if kinds else ""
        say(
            f"Test      {test}: {len(decisions):,} tested, {len(reasons):,} skipped{why}, "
            f"{int(decisions.sum()):,} significant"
        )
