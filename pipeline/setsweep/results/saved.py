"""A finished run, as it is kept in its folder. docs/formats.md describes the format."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from setsweep.common.sections import packed, unpacked
from setsweep.errors import InputError, suggestion
from setsweep.results.correction import Rule
from setsweep.results.details import Details
from setsweep.results.formats import read_tsv
from setsweep.results.lone import OF_COVARIANCES, lone_names
from setsweep.results.lookup import one_set_among
from setsweep.results.recorded import Recorded, Scope, reading_run
from setsweep.results.steps import Steps
from setsweep.results.themes import distinct_sets, enriched_in_themes, theme_names
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.themes import MOST_THEMES
from setsweep_tasks.spreading import IN_TURN, Spread

_NEAREST, _CANDIDATES = 5, 50
_FEWEST_FOR_MOST = 20


@dataclass(frozen=True)
class SavedRun(Recorded):
    """`numbers` are those of the rows' sets, and `levels` what each discovery was held to. `spread`
    works out `enriched` and `rests_on`. If it is some contrasts of a screen, that is the
    `whole`."""

    record: dict[str, Any]
    table: pd.DataFrame
    skipped: pd.DataFrame
    details: Details
    numbers: Ints
    levels: Floats
    spread: Spread = IN_TURN
    whole: Scope | None = None

    @classmethod
    def of(cls, folder: Path, record: dict[str, Any]) -> "SavedRun":
        """Reads the folder of a run that is no screen."""
        with (
            reading_run(folder),
            (folder / "details.npz").open("rb") as file,
            np.load(file) as saved,
        ):
            details = Details.of_saved(saved)
            if "table" in saved:
                table = pd.DataFrame(unpacked(saved["table"].tobytes()))
            else:
                table = read_tsv(folder / "results.tsv")
            keys = zip(table["collection"], table["set"], strict=True)
            numbers = np.array([details.numbers[key] for key in keys], int)
            levels = _levels(table, Rule.of(record["config"]))
            return cls(record, table, read_tsv(folder / "skipped.tsv"), details, numbers, levels)

    def save(self, path: Path) -> None:
        """As details.npz, which holds all rows if results.tsv does not."""
        more = {}
        if self.record["config"]["rows"] != "all":
            columns = {str(name): cells.to_numpy() for name, cells in self.table.items()}
            more["table"] = np.frombuffer(packed(columns), np.uint8)
        self.details.save(path, more)

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Those of results.tsv and skipped.tsv."""
        if self.record["config"]["rows"] == "all":
            return self.table, self.skipped
        is_found = self.table["significant"] | (self.table["enriched"] != "")
        return self.table[is_found].reset_index(drop=True), self.skipped

    @cached_property
    def scope(self) -> Scope:
        sizes, sets = self.table["size"], len(pd.unique(self.numbers))
        own = Scope(self.contrasts, list(self.competing), sets, (sizes.min(), sizes.max()))
        return self.whole or own

    @cached_property
    def places(self) -> dict[tuple[str, str], Ints]:
        """The rows of each test and contrast that has any."""
        return dict(self.table.groupby(["test", "contrast"]).indices)

    @cached_property
    def tests(self) -> list[str]:
        present = {test for test, _ in self.places}
        return [test["label"] for test in self.record["tests"] if test["label"] in present]

    @cached_property
    def contrasts(self) -> list[str]:
        present = {contrast for _, contrast in self.places}
        return [each["name"] for each in self.record["contrasts"] if each["name"] in present]

    @property
    def has_answers(self) -> bool:
        """Runs of format 1 say only whether a set differs."""
        return "differing_at_least" in self.table

    @cached_property
    def has_p(self) -> bool:
        return bool(self.table["p_value"].notna().any())

    @cached_property
    def competing(self) -> dict[str, int]:
        """For each contrast with any, the number of its sets that were tested for enrichment."""
        if not self.has_answers:
            return {}
        has_p, seen = self.table["enrichment_p"].notna().to_numpy(), dict[str, Ints]()
        for (_, contrast), rows in self.places.items():
            sets = self.numbers[rows[has_p[rows]]]
            seen[contrast] = np.union1d(seen[contrast], sets) if contrast in seen else sets
        return {contrast: len(sets) for contrast, sets in seen.items() if len(sets)}

    @cached_property
    def enriched(self) -> pd.DataFrame:
        """As `enriched_in_themes` gives them; none for format 1."""
        if self.has_answers:
            rows = self.table[self.table["enriched"] != ""]
        else:
            rows = self.table.iloc[:0].assign(
                enriched="", enrichment_p=1.0, enrichment_adjusted=1.0
            )
        return enriched_in_themes(rows, self.numbers, self.details, self.spread)

    @cached_property
    def nearest(self) -> pd.DataFrame:
        """For each contrast that has no enriched set, the few that come nearest each way, from
        different themes. They are laid out like `enriched`, though none is significant."""
        picked = [np.zeros(0, int)]
        for contrast in sorted(self.competing.keys() - set(self.enriched["contrast"])):
            rows = np.concatenate([self.places_of(test, contrast) for test in self.tests])
            rows = rows[np.unique(self.numbers[rows], return_index=True)[1]]
            z = self.table["enrichment_z"].to_numpy()[rows]
            order = np.lexsort((-np.abs(z), self.table["enrichment_adjusted"].to_numpy()[rows]))
            picked += [rows[order[leaning[order] > 0][:_CANDIDATES]] for leaning in (z, -z)]
        if not len(places := np.concatenate(picked)):
            return self.enriched.iloc[:0]
        near = self.table.take(places)
        near = near.assign(enriched=np.where(near["enrichment_z"] > 0, "up", "down"))
        near = enriched_in_themes(near, self.numbers, self.details, self.spread)
        return near[near["leader"] == near.index].groupby(["contrast", "enriched"]).head(_NEAREST)

    def do_most_differ(self, rows: Ints) -> bool:
        """Of these rows. If so, that a set differs says little about it."""
        is_significant = self.table["significant"].to_numpy()[rows]
        return bool(len(rows) >= _FEWEST_FOR_MOST and is_significant.mean() > 0.5)

    def most_changed(self, test: str | None = None, contrast: str | None = None) -> Ints:
        """The places of the rows whose bound is the largest share of their set, from different
        themes. None unless most sets differ."""
        rows = self.places_of(test, contrast)
        if not (self.has_answers and self.do_most_differ(rows)):
            return rows[:0]
        bounds, sizes = (self.table[key].to_numpy()[rows] for key in ("differing_at_least", "size"))
        # One feature of five is a large share, but says little.
        best = np.lexsort((-bounds, -bounds / sizes, bounds < 3))[:_CANDIDATES]
        if not len(rows := rows[best[bounds[best] > 0]]):
            return np.zeros(0, int)
        t = self.details.contrasts[contrast or self.contrasts[0]].t
        return np.asarray(rows[distinct_sets(self.numbers[rows], t, self.details)])

    def theme_count(self, test: str | None = None, contrast: str | None = None) -> int | None:
        """None where the count would mean nothing: most sets differ, or themes ran out."""
        count = len(self.themes(test, contrast))
        is_void = count > MOST_THEMES or self.do_most_differ(self.places_of(test, contrast))
        return None if is_void else count

    @cached_property
    def rests_on(self) -> pd.Series:
        """For each row of the table, the one feature that its discovery rests on, or nothing."""
        if not self.has_answers:
            return pd.Series("", self.table.index)
        alpha = self.record["config"]["alpha"]
        of_means = [t["label"] for t in self.record["tests"] if t["name"] not in OF_COVARIANCES]
        return lone_names(
            self.table, self.numbers, self.levels, of_means, self.details, alpha, self.spread
        )

    def places_of(self, test: str | None = None, contrast: str | None = None) -> Ints:
        """Of the rows of one test and contrast; by default the first of each."""
        for column, wanted, known in (
            ("test", test, self.tests),
            ("contrast", contrast, self.contrasts),
        ):
            if wanted is not None and wanted not in known:
                raise InputError(f"The run has no {column} {wanted!r}. {suggestion(wanted, known)}")
        key = (test or self.tests[0], contrast or self.contrasts[0])
        return self.places.get(key, np.zeros(0, int))

    def places_of_test(self, test: str | None = None) -> Ints:
        """In all contrasts, the best first."""
        return np.sort(np.concatenate([self.places_of(test, name) for name in self.contrasts]))

    def select(self, test: str | None = None, contrast: str | None = None) -> pd.DataFrame:
        return self.table.take(self.places_of(test, contrast))

    def discoveries(self, test: str | None = None, contrast: str | None = None) -> Ints:
        """The places of the significant rows among those."""
        rows = self.places_of(test, contrast)
        return np.asarray(rows[self.table["significant"].to_numpy()[rows]])

    @cached_property
    def leaders(self) -> Ints:
        """For each row, the place of the row that leads its theme, or -1."""
        leaders, named = np.full(len(self.table), -1), self.table[["set", "collection", "theme"]]
        for key in self.places:
            if len(rows := self.discoveries(*key)):
                found = named.take(rows)
                places = dict(
                    zip(theme_names(found["set"], found["collection"]), rows.tolist(), strict=True)
                )
                leaders[rows] = [places.get(theme, -1) for theme in found["theme"]]
        return leaders

    def themes(self, test: str | None = None, contrast: str | None = None) -> Ints:
        """The places of the representatives among the discoveries."""
        rows = self.discoveries(test, contrast)
        return np.asarray(rows[self.leaders[rows] == rows])

    def shared_discoveries(self, contrast: str) -> list[list[int]]:
        """For each two tests, the number of sets that both find."""
        found = [self.numbers[self.discoveries(test, contrast)] for test in self.tests]
        return [[int(np.isin(a, b).sum()) for b in found] for a in found]

    def find(
        self, name: str, contrast: str | list[str] | None = None, collection: str | None = None
    ) -> pd.DataFrame:
        """One set's rows in one contrast, by its id or name, or a unique part of either."""
        # The first test is the one to quote, not whichever gave the smallest p-value.
        rows = self.table.sort_values(
            "test", key=lambda tests: tests.map(self.tests.index), kind="stable"
        )
        if isinstance(contrast, str):
            self.select(contrast=contrast)
            contrast = [contrast]
        if contrast is not None:
            rows = rows[rows["contrast"].isin(contrast)]
        found = one_set_among(rows, self.skipped, name, collection, self.noun)
        return found[found["contrast"] == found["contrast"].iloc[0]]


def _levels(table: pd.DataFrame, rule: Rule) -> Floats:
    p, is_found = table["p_value"].to_numpy(), table["significant"].to_numpy()
    levels, keys = np.zeros(len(table)), ["test", "collection"][: 1 + (rule.family == "collection")]
    for rows in table.groupby(keys).indices.values():
        steps = Steps.of(p[rows[~np.isnan(p[rows])]], rule.correction, rule.alpha)
        if len(found := rows[is_found[rows]]):
            levels[found] = steps.levels(p[found])
    return levels
