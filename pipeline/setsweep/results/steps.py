"""One family's correction, as a step function of the p-value.

A step-up or step-down rule needs only each p-value's rank. So ranges of p can be sorted apart, on
workers, and joined; the result has the same bits as a correction of all at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from setsweep_tasks.arrays import Bools, Floats, Ints

_TERMS_AT_ONCE = 2**20


@lru_cache(maxsize=256)
def harmonic(count: int, start: int = 1) -> float:
    """1 / start + ..., of so many terms. It is halved as NumPy's pairwise sum would halve it."""
    if count <= _TERMS_AT_ONCE:
        return float(np.sum(1 / np.arange(start, start + count)))
    half = count // 16 * 8
    return harmonic(half, start) + harmonic(count - half, start + half)


class Stretch(NamedTuple):
    """Sorted p-values that end a step, with their ranks in the family, adjusted values and
    decisions."""

    ends: Floats
    ranks: Ints
    adjusted: Floats
    passes: Bools


@dataclass(frozen=True)
class Family:
    """So many p-values, under one correction."""

    correction: str
    alpha: float
    count: int

    @property
    def lone_level(self) -> float:
        """What a p-value must reach to be a discovery on its own."""
        return self.alpha / self.count / self._penalty

    @property
    def _penalty(self) -> float:
        return harmonic(self.count) if self.correction == "by" else 1.0

    def stretch(self, ascending: Floats, before: int = 0) -> Stretch:
        """Of the p-values that follow the `before` smallest ones."""
        ranks = np.arange(before + 1, before + len(ascending) + 1)
        return self._monotone(Stretch(ascending, ranks, *self._at(ascending, ranks)))

    def _at(self, p: Floats, ranks: Ints) -> tuple[Floats, Bools]:
        """Adjusted values and decisions, before they are made monotone."""
        if self.correction == "holm":
            remaining = self.count + 1 - ranks
            return np.minimum(p * remaining, 1.0), p <= self.alpha / remaining
        shares = ranks / max(self.count, 1) / self._penalty
        return np.minimum(p / shares, 1.0), p <= shares * self.alpha

    def _monotone(self, stretch: Stretch) -> Stretch:
        ends, ranks, adjusted, passes = stretch
        if self.correction == "holm":
            adjusted, passes = np.maximum.accumulate(adjusted), np.logical_and.accumulate(passes)
        else:
            adjusted = np.minimum.accumulate(adjusted[::-1])[::-1]
            passes = np.logical_or.accumulate(passes[::-1])[::-1]
        is_end = np.ones(len(ends), bool)
        is_end[:-1] = (adjusted[:-1] != adjusted[1:]) | (passes[:-1] != passes[1:])
        if self.correction == "holm":  # each discovery has a level of its own
            is_end[:-1] |= passes[:-1] & (ends[:-1] != ends[1:])
        return Stretch(ends[is_end], ranks[is_end], adjusted[is_end], passes[is_end])

    def bins_to_sort(self, lower_edges: Floats, counts: Ints) -> int:
        """Of a histogram of the family: beyond so many bins, every adjusted value is surely 1."""
        if self.correction == "bonferroni":
            return 0
        filled, ranks = np.flatnonzero(counts), np.cumsum(counts)
        if self.correction == "holm":
            is_one = self._at(lower_edges[filled], (ranks - counts + 1)[filled])[0] == 1
            return int(filled[is_one].min(initial=len(counts)))
        is_one = self._at(lower_edges[filled], ranks[filled])[0] == 1
        return int(filled[~is_one].max(initial=-1)) + 1

    def joined(self, stretches: Sequence[Stretch]) -> "Steps":
        """From all that `bins_to_sort` asks for, in order."""
        last = Stretch(np.array([np.inf]), np.array([self.count]), np.ones(1), np.zeros(1, bool))
        whole = self._monotone(Stretch(*map(np.concatenate, zip(*stretches, last, strict=True))))
        ranks = whole.ranks[whole.passes]
        threshold = float(whole.ends[whole.passes].max(initial=0))
        kept = ranks if self.correction == "holm" else ranks[-1:].copy()
        return Steps(self, whole.ends, whole.adjusted, threshold, kept)


@dataclass(frozen=True)
class Steps:
    """A p-value of the family that is above `ends[i - 1]`, and at most `ends[i]`, is adjusted to
    `values[i]`. Those up to `threshold` are discoveries. `ranks` has that of the last discovery,
    and for Holm's rule that of each end up to it. Bonferroni's needs none of these."""

    family: Family
    ends: Floats
    values: Floats
    threshold: float
    ranks: Ints

    @classmethod
    def of(cls, p: Floats, correction: str, alpha: float) -> "Steps":
        family = Family(correction, alpha, len(p))
        return family.joined([] if correction == "bonferroni" else [family.stretch(np.sort(p))])

    def decided(self, p: Floats) -> Bools:
        if self.family.correction == "bonferroni":
            return np.asarray(p <= self.family.alpha / max(self.family.count, 1))
        return np.asarray(p <= self.threshold) & bool(len(self.ranks))

    def adjusted(self, p: Floats) -> Floats:
        if self.family.correction == "bonferroni":
            return np.asarray(np.minimum(p * self.family.count, 1.0))
        return np.asarray(self.values[self.ends.searchsorted(p)])

    def levels(self, p: Floats) -> Floats:
        """The level that each of these discoveries was held to. Ties go in the given order."""
        if self.family.correction != "holm":
            return np.full(len(p), self.ranks.max(initial=1) * self.family.lone_level)
        among_ties = np.argsort(np.argsort(p, kind="stable")) - np.sort(p).searchsorted(p)
        smaller = np.r_[0, self.ranks][np.minimum(self.ends.searchsorted(p), len(self.ranks))]
        return np.asarray(
            self.family.alpha / np.maximum(self.family.count - smaller - among_ties, 1)
        )
