"""A screen at a glance: what each contrast found, and in how many contrasts each set was found."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from setsweep.common.sections import Arrays
from setsweep.results.cells import Tabulator, is_found, rows_of
from setsweep_tasks.arrays import Floats, Ints

# The columns of `by_contrast`. Its first five are also those of `by_set`.
COUNTS = ("rows", "tested", "differing", "up", "down", "competing")
ROWS, TESTED, DIFFERING, UP, DOWN, COMPETING = range(len(COUNTS))


@dataclass
class Overview:
    """It counts rows of any test; those of the first test, and of them the significant ones; and
    sets that are enriched each way, or were tested for that.

    `best` (contrasts,) is the number of each contrast's best finding, or -1. For each set,
    `strongest` is its least sort key in the first test, and `strongest_in` the contrast of that.
    `by_test` (tests, 2) counts rows and discoveries, and `sizes` are those of the least and the
    largest set.
    """

    by_contrast: Ints
    best: Ints
    by_set: Ints
    strongest: Floats
    strongest_in: Ints
    by_test: Ints
    sizes: Ints

    @classmethod
    def empty(cls, contrasts: int, tabulator: Tabulator) -> "Overview":
        sets = len(tabulator.sets.ids)
        return cls(
            np.zeros((contrasts, len(COUNTS)), np.int64),
            np.full(contrasts, -1),
            np.zeros((sets, COMPETING), np.int32),
            np.full(sets, np.inf),
            np.full(sets, -1, np.int32),
            np.zeros((len(tabulator.layout.tests), 2), np.int64),
            np.array([np.iinfo(np.int64).max, 0]),
        )

    def count(self, place: int, cells: Arrays, tabulator: Tabulator) -> None:
        """Adds all rows of one contrast, which has this place here."""
        numbers, is_first = cells["number"], cells["test"] == 0
        kinds = [slice(None), is_first, is_first & cells["significant"]]
        kinds += [cells["enriched"] > 0, cells["enriched"] < 0, ~np.isnan(cells["enrichment_p"])]
        has = np.zeros((len(COUNTS), len(self.by_set)), bool)
        for marks, rows in zip(has, kinds, strict=True):
            marks[numbers[rows]] = True
        self.by_contrast[place] = has.sum(axis=1)
        self.by_set += has[:COMPETING].T
        for column, tests in enumerate((cells["test"], cells["test"][cells["significant"]])):
            self.by_test[:, column] += np.bincount(tests, minlength=len(self.by_test))
        self._widen(cells["size"])
        # Those of the first test come before any other's.
        keys = strengths(cells) + 1e6 * ~is_first
        for test in np.unique(cells["test"]):
            rows = cells["test"] == test
            self._strengthen(numbers[rows], keys[rows], cells["contrast"][rows])
        if len((found := rows_of(cells, is_found(cells)))["number"]):
            enriched_first = np.where(found["enriched"], found["enrichment_p"], 2)
            order = tabulator.order(found)
            self.best[place] = found["number"][order[enriched_first[order].argmin()]]

    def add(self, start: int, block: "Overview") -> None:
        """Adds that of the contrasts from `start` on."""
        span = slice(start, start + len(block.best))
        self.by_contrast[span], self.best[span] = block.by_contrast, block.best
        self.by_set += block.by_set
        self.by_test += block.by_test
        if block.by_test.any():
            self._widen(block.sizes)
        self._strengthen(np.arange(len(self.by_set)), block.strongest, block.strongest_in)

    def _widen(self, sizes: Ints) -> None:
        self.sizes[:] = sizes.min(initial=self.sizes[0]), sizes.max(initial=self.sizes[1])

    def _strengthen(self, numbers: Ints, keys: Floats, contrasts: Ints) -> None:
        """A tie goes to the earlier contrast, in whatever order the blocks arrive."""
        so_far, where = self.strongest[numbers], self.strongest_in[numbers]
        wins = (keys < so_far) | ((keys == so_far) & (contrasts < where))
        self.strongest[numbers[wins]], self.strongest_in[numbers[wins]] = (
            keys[wins],
            contrasts[wins],
        )

    @property
    def with_findings(self) -> Ints:
        """The places of those contrasts: by their enriched sets, and then by those that differ."""
        counts = self.by_contrast
        order = np.lexsort((-counts[:, DIFFERING], -counts[:, UP] - counts[:, DOWN]))
        return order[self.best[order] >= 0]

    @property
    def recurring(self) -> Ints:
        """The numbers of the sets that are found in several contrasts, in that same order."""
        enriched, differing = self.by_set[:, UP] + self.by_set[:, DOWN], self.by_set[:, DIFFERING]
        order = np.lexsort((self.strongest, -differing, -enriched * (enriched > 1)))
        return np.asarray(order[np.maximum(enriched, differing)[order] > 1])

    @property
    def arrays(self) -> Arrays:
        return {f"overview_{each.name}": getattr(self, each.name) for each in fields(self)}

    @classmethod
    def of_saved(cls, arrays: Mapping[str, Any]) -> "Overview":
        return cls(*(arrays[f"overview_{each.name}"] for each in fields(cls)))


def strengths(cells: Arrays) -> Floats:
    """The less, the stronger: log10 p, or for a ranked list without p-values -|z|."""
    without_p = -np.abs(np.nan_to_num(cells["enrichment_z"]))
    return np.where(np.isnan(cells["log10_p"]), without_p, cells["log10_p"])
