"""A screen's overview in words and cells, for the terminal and the page alike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from setsweep.errors import counted
from setsweep.report import words
from setsweep.results.overview import DIFFERING, DOWN, UP
from setsweep.results.screen import Screen
from setsweep.results.themes import distinct_sets
from setsweep_tasks.arrays import Ints

_CANDIDATES = 500


@dataclass(frozen=True)
class Listing:
    """A table of text. `counts` are the headings of its columns of numbers."""

    title: str
    hint: str
    columns: dict[str, list[str]]
    counts: list[str]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))


def headline(screen: Screen) -> str:
    overview, count = screen.overview, len(screen.overview.with_findings)
    up, down = overview.by_contrast[:, [UP, DOWN]].sum(axis=0).tolist()
    tested, differing = overview.by_test[0].tolist()
    said = []
    if screen.scope.competing:
        be, tally = "is" if up + down == 1 else "are", f" ({up:,} up, {down:,} down)"
        said.append(f"there {be} {counted(up + down, 'enrichment')}{tally * bool(up + down)}")
    if screen.has_p:
        verb = "finds" if differing == 1 else "find"
        said.append(f"{differing:,} of {tested:,} tests of {screen.noun}s {verb} a difference")
    have = (
        f"{count:,} {'has' if count == 1 else 'have'} findings" if count else "none has a finding"
    )
    return f"Of {words.comparisons(screen)}, {have}: {', and '.join(said)}."


def listings(screen: Screen, most: int) -> list[Listing]:
    """Those that have any rows."""
    return [each for each in (_contrasts(screen, most), _sets(screen, most)) if each.rows]


def _counts(screen: Screen, counts: Ints, differing: str) -> dict[str, list[str]]:
    columns = {"Enriched up": UP, "Enriched down": DOWN} if screen.scope.competing else {}
    columns |= {differing: DIFFERING} if screen.has_p else {}
    return {name: [f"{n:,}" for n in counts[:, column]] for name, column in columns.items()}


def _labels(screen: Screen, numbers: Ints) -> list[str]:
    sets = pd.DataFrame(screen.tabulator.sets.labels(numbers))
    return [words.label(row) for _, row in sets.iterrows()]


def _contrasts(screen: Screen, most: int) -> Listing:
    overview, found = screen.overview, screen.overview.with_findings
    shown = found[:most]
    counts = _counts(screen, overview.by_contrast[shown], "Differ")
    names = [screen.tabulator.contrasts[place] for place in shown]
    some = f"The first {most} of {len(found):,}. " * (len(found) > most)
    return Listing(
        "Comparisons with findings",
        f"{some}The numbers count {screen.noun}s; overview.tsv lists every comparison.",
        {"Comparison": names, **counts, "Best finding": _labels(screen, overview.best[shown])},
        list(counts),
    )


def _sets(screen: Screen, most: int) -> Listing:
    numbers = screen.overview.recurring[:_CANDIDATES]
    if len(numbers):  # with every t at 0, only shared members make sets alike
        no_t = np.zeros(screen.record["store"]["features"])
        numbers = numbers[distinct_sets(numbers, no_t, screen.details)[:most]]
    counts = _counts(screen, screen.overview.by_set[numbers], "Differs")
    return Listing(
        f"{screen.noun.title()}s that recur",
        f"The numbers count comparisons. Of {screen.noun}s that overlap much, the first is shown.",
        {screen.noun.title(): _labels(screen, numbers), **counts},
        list(counts),
    )
