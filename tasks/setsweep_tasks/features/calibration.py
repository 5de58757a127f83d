"""Adjusted p-values of enrichment, from counts of how often the null reaches each level of
evidence.

Counts add up over draws and over contrasts. So a family of any size is corrected from a few short
arrays, and the result does not depend on how the work was divided.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.nulls.combine import CAUCHY_CAP

LEAST_CALIBRATED_DOF = 4
_CELLS_A_UNIT = 128
_LARGEST_Z, _DECISIVE_Z, _LARGEST_WEIGHT = 10, 3.5, 1000
CELLS = 12 * _CELLS_A_UNIT  # room for the largest z and the largest bonus
# The draws are enough once two standard errors move the number of discoveries by at most this
# share.
_SETTLED = 0.1


def cells_of(z: Floats, sizes: Ints) -> Ints:
    """The places, on the grid on which they are counted, of the sets' evidence: |z| plus a bonus
    for size. The bonus is about what dividing a p-value by the size would add to a decisive z.

    So sets share the allowed error in proportion to their sizes (weighted testing, as in Genovese,
    Roeder and Wasserman, 2006). With equal shares, GO's thousands of tiny terms would use most of
    it.
    """
    return _with_bonus(_cells(z), sizes)


def _cells(z: Floats) -> Ints:
    return np.asarray(
        np.minimum(np.abs(z) * _CELLS_A_UNIT, _LARGEST_Z * _CELLS_A_UNIT).astype(np.intp)
    )


def _with_bonus(cells: Ints, sizes: Ints) -> Ints:
    return np.asarray(cells + _cells(np.log(np.minimum(sizes, _LARGEST_WEIGHT)) / _DECISIVE_Z))


def reaching(cells: Ints) -> Ints:
    """(CELLS,) How many of these are at or beyond each cell."""
    return np.bincount(cells, minlength=CELLS)[::-1].cumsum()[::-1]


def count_nulls(pieces: Iterable[tuple[Floats, Ints]]) -> Ints:
    """(3, CELLS) The `hits`, `nulls` and `squares` of `NullCounts`. Each piece has |z| for the same
    draws of further sets: (tested directions, draws, sets), and those sets' sizes."""
    counts = np.zeros((), np.int64)
    for batch in _batched(_with_bonus(_joint_cells(z), sizes) for z, sizes in pieces):
        batch += CELLS * np.arange(len(batch))[:, None]  # a histogram for each draw
        counts = counts + np.bincount(batch.ravel(), minlength=CELLS * len(batch))
    by_draw = counts.reshape(-1, CELLS)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.array([(by_draw > 0).sum(axis=0), by_draw.sum(axis=0), (by_draw**2).sum(axis=0)])


def _batched(pieces: Iterable[Ints], count: int = 16) -> Iterable[Ints]:
    """Side by side, several at a time: a count costs as much for a narrow piece as for a wide."""
    waiting = []
    for piece in pieces:
        waiting.append(piece)
        if len(waiting) == count:
            yield np.hstack(waiting)
            waiting = []
    if waiting:
        yield np.hstack(waiting)


def _joint_cells(absolute_z: Floats) -> Ints:
    """From |z| (directions, ...) to the cells (...) of the Cauchy combination over directions."""
    if len(absolute_z) == 1:
        return _cells(absolute_z[0])
    edges, middles = _cauchy_variates()
    combined = middles.take(_cells(absolute_z)).mean(axis=0)
    return np.asarray(np.maximum(edges.searchsorted(combined, "right") - 1, 0))


@cache
def _cauchy_variates() -> Floats:
    """(2, cells of |z|) cot(pi p) for the two-sided p-value at the start of each cell, and at its
    middle."""
    z = (np.arange(_LARGEST_Z * _CELLS_A_UNIT + 1) + np.array([[0.0], [0.5]])) / _CELLS_A_UNIT
    return np.asarray(1 / np.tan(np.pi * np.minimum(2 * special.ndtr(-z), CAUCHY_CAP)))


@dataclass(frozen=True)
class NullCounts:
    """Of one family, for each cell (CELLS,). `real` counts the sets whose evidence reaches the
    cell.

    Each contrast has so many `draws`. Summed over draws and contrasts, `hits` counts the draws in
    which any set reaches the cell, `nulls` the sets that do, and `squares` the squares of those
    counts. `share` is that of the family's sets which these contrasts hold.
    """

    draws: int
    real: Ints
    hits: Ints
    nulls: Ints
    squares: Ints
    share: float = 1.0

    def adjusted(self, is_family_wise: bool, errors: float = 0.0) -> Floats:
        """(CELLS,) The adjusted p-value in each cell, moved by so many Monte Carlo `errors`.

        The family-wise value is the chance that any null set reaches the cell (Westfall and Young,
        1993). The false discovery rate is the expected number of those over the real number
        (Yekutieli and Benjamini, 1999), but never less than the best set's family-wise value:
        correlated sets come many at once or not at all.
        """
        hits = np.maximum(self.hits + errors * np.sqrt(self.hits + 1), 0)
        values = (1 + hits) / (1 + self.draws)
        if not is_family_wise:
            nulls = np.maximum(self.nulls + errors * np.sqrt(self.squares), 0)
            rates = np.minimum.accumulate(nulls / self.draws / np.maximum(self.real, 1))
            best = np.count_nonzero(self.real) - 1
            values = np.minimum(values, np.maximum(rates, values[best]))
        return np.asarray(np.minimum(values / self.share, 1.0))

    @property
    def floor(self) -> float:
        """The least adjusted p-value that the draws can give."""
        return 1 / (1 + self.draws) / self.share

    def is_settled(self, is_family_wise: bool, alpha: float) -> bool:
        """Whether more draws would hardly change which sets are called."""
        most, fewest = (self._found(self.adjusted(is_family_wise, e) <= alpha) for e in (-2, 2))
        return self.floor <= alpha / 4 and most - fewest <= _SETTLED * most

    def _found(self, passes: Bools) -> int:
        return int(self.real[passes].max(initial=0))
