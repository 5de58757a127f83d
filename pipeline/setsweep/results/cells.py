"""One contrast's rows of the results, as arrays by column: first their numbers, and then, for the
rows that are kept, their words.

Beside the table's columns there is `number`, that of the row's set. `contrast` and `test` are
places in the run's lists, and `enriched` is 1 for up, -1 for down and 0 for neither.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from setsweep.common.sections import Arrays
from setsweep.plan.matching import Matched
from setsweep.results.calibration import AT_FLOOR, Calibration
from setsweep.results.columns import Layout
from setsweep.results.correction import Correction, p_values
from setsweep.results.details import ContrastDetails, up_or_down
from setsweep.results.findings import ENRICHMENT, Findings, can_be_calibrated
from setsweep.results.themes import theme_column
from setsweep_tasks.arrays import Bools, Ints
from setsweep_tasks.features.bounds import differing_at_least, least_ranks
from setsweep_tasks.features.summaries import leading
from setsweep_tasks.sets import FlatSets

_NAMED = 5


def rows_of(cells: Arrays, rows: Ints | Bools | slice) -> Arrays:
    return {name: column[rows] for name, column in cells.items()}


def stacked(pieces: Sequence[Arrays]) -> Arrays:
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def is_found(cells: Arrays) -> Bools:
    """The rows that --rows significant keeps."""
    return np.asarray(cells["significant"] | (cells["enriched"] != 0))


def _ranks(texts: Sequence[str]) -> Ints:
    ranks = {text: rank for rank, text in enumerate(sorted(set(texts)))}
    return np.array([ranks[text] for text in texts], np.int32)


@dataclass(frozen=True)
class Tabulator:
    """All of a run that its rows depend on. `feature_names` names rows of the store."""

    sets: Matched
    contrasts: list[str]
    feature_names: Callable[[Ints], list[str]]
    layout: Layout
    correction: Correction
    calibration: Calibration | None

    @cached_property
    def families(self) -> Ints:
        return self.sets.families(self.correction.rule.family)

    @cached_property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.contrasts)}

    @cached_property
    def _name_ranks(self) -> list[tuple[str, Ints]]:
        by_set = [("number", _ranks(texts)) for texts in (self.sets.ids, self.sets.collections)]
        return [
            *by_set,
            ("contrast", _ranks(self.contrasts)),
            ("test", _ranks([*self.layout.tests])),
        ]

    def order(self, cells: Arrays) -> Ints:
        """The best first. Ties go by names, so that the order of the files changes nothing."""
        log_p, names = cells["log10_p"], [ranks[cells[key]] for key, ranks in self._name_ranks]
        return np.lexsort(
            [*names, np.where(np.isnan(log_p), -abs(cells["enrichment_z"]), 0), log_p]
        )

    def numbers(self, findings: Findings) -> Arrays:
        """For a contrast that has sets."""
        answers = self._answers(findings)
        each = [self._of_test(findings, test) for test in self.layout.tests]
        cells = stacked(each) if len(each) > 1 else each[0]
        return cells | rows_of(answers, cells["number"])

    def _of_test(self, findings: Findings, test: str) -> Arrays:
        numbers = np.flatnonzero(findings.has_row(test)).astype(np.int32)
        outcomes = findings.outcomes[test].at(findings.sets.places[numbers])
        p, layout = p_values(outcomes.log_p), self.layout
        decided, adjusted = self.correction.applied(test, p, self.families[numbers])
        return {
            "number": numbers,
            "contrast": np.full(len(p), self.places[findings.name], np.int32),
            "test": np.full(len(p), list(layout.tests).index(test), np.int16),
            "statistic": outcomes.statistic + 0.0,
            "p_value": p,
            "log10_p": outcomes.log_p / np.log(10) + 0.0,
            "p_adjusted": adjusted,
            "significant": decided,
            "note": outcomes.notes,
            **{
                n: outcomes.column(n).astype(int if n in layout.whole else float)
                for n in layout.extra
            },
        }

    def _answers(self, findings: Findings) -> Arrays:
        """The cells that do not depend on the test, for every set."""
        columns, sizes, rule = dict(findings.columns), findings.sets.sizes, self.correction.rule
        p, z = p_values(columns.pop("enrichment_log_p")), columns["enrichment_z"]
        is_enriched, adjusted = self.correction.applied(ENRICHMENT, p, self.families)
        is_at_floor = np.zeros(len(p), bool)
        if self.calibration and can_be_calibrated(findings.record):
            adjusted, is_at_floor = self.calibration.improved(adjusted, z, sizes, self.families)
            is_enriched |= adjusted <= rule.alpha
        if moderated := findings.details.moderated:
            ranks = least_ranks(moderated.small_p(rule.alpha), rule.alpha)
            columns["differing_at_least"] = differing_at_least(ranks, self._usable(findings))
        if "part" in self.layout.columns:
            columns.setdefault("part", np.full(len(p), "", object))
        if "enrichment_note" in self.layout.columns:
            columns["enrichment_note"] = np.array(["", AT_FLOOR], object)[is_at_floor.astype(int)]
        return columns | {
            "size": sizes,
            "dropped": self.sets.members.sizes - sizes,
            "enrichment_p": p,
            "enrichment_adjusted": adjusted,
            "enriched": (is_enriched * np.where(z < 0, -1, 1)).astype(np.int8),
        }

    def _usable(self, findings: Findings, numbers: Ints | None = None) -> FlatSets:
        members = self.sets.members
        some = members if numbers is None or len(numbers) == len(members) else members.at(numbers)
        return some.among(findings.sets.is_usable)

    def with_words(self, findings: Findings, cells: Arrays) -> Arrays:
        """For any of its rows that include all its discoveries."""
        numbers, back = np.unique(cells["number"], return_inverse=True)
        tops = self._top_features(self._usable(findings, numbers), findings.details)
        themes = np.full(len(back), "", object)
        for test in np.unique(cells["test"][cells["significant"]]):
            rows = np.flatnonzero(cells["significant"] & (cells["test"] == test))
            rows = rows[self.order(rows_of(cells, rows))]
            themes[rows] = theme_column(self.sets, cells["number"][rows], findings.details.t)
        return cells | {"top_features": tops[back], "theme": themes}

    def _top_features(self, sets: FlatSets, details: ContrastDetails) -> NDArray[np.object_]:
        """Such as "ABL1 up; FYN down"."""
        if not len(sets):
            return np.zeros(0, object)
        named = leading(sets, details.t, _NAMED)
        rows, labels = named.union(), np.empty(len(details.t), object)
        ways = up_or_down(rows, details.t, details.by_direction)
        labels[rows] = list(map(" ".join, zip(self.feature_names(rows), ways, strict=True)))
        flat, edges = labels[named.members].tolist(), named.offsets.tolist()
        pieces = map(flat.__getitem__, map(slice, edges, edges[1:]))
        return np.array(list(map("; ".join, pieces)), object)

    def whole(self, findings: Findings) -> Arrays:
        return self.with_words(findings, self.numbers(findings))
