"""Correction for the number of sets."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from setsweep_tasks.arrays import TINY, Bools, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd

NAMES = {
    "by": "Benjamini-Yekutieli",
    "bonferroni": "Bonferroni",
    "bh": "Benjamini-Hochberg",
    "holm": "Holm",
}


@dataclass(frozen=True)
class Rule:
    """The correction, its level, and whether a family is a test's rows or each collection's."""

    correction: str
    alpha: float
    family: str

    @property
    def is_family_wise(self) -> bool:
        return self.correction in ("bonferroni", "holm")

    def family_codes(self, tests: Ints, collections: Ints) -> Ints:
        """A code for each row's family, from those of its test and its collection."""
        if self.family != "collection":
            return tests
        return np.asarray(tests.astype(int) * (collections.max(initial=0) + 1) + collections)

    def families(self, table: "pd.DataFrame") -> list[Ints]:
        """The places of each family's rows."""
        tests, collections = (table[key].factorize(sort=True)[0] for key in ("test", "collection"))
        codes = self.family_codes(tests, collections)
        return [np.flatnonzero(codes == code) for code in np.unique(codes)]

    def applied(self, p: Floats, families: Ints) -> tuple[Bools, Floats, Floats]:
        """Each p-value's decision, its adjusted value and its level, by the codes of `families`.
        NaN is in none."""
        decided, adjusted, held = (
            np.zeros(p.shape, bool),
            np.full(p.shape, np.nan),
            np.zeros(p.shape),
        )
        for family in np.unique(families[~np.isnan(p)]):
            rows = (families == family) & ~np.isnan(p)
            decided[rows], adjusted[rows] = correct(p[rows], self.correction, self.alpha)
            held[rows] = levels(p[rows], decided[rows], self.correction, self.alpha)
        return decided, adjusted, held


def p_values(log_p: Floats) -> Floats:
    """Never 0: what would underflow is the smallest normal float."""
    return np.asarray(np.maximum(np.exp(log_p), TINY))


def correct(p: Floats, correction: str, alpha: float) -> tuple[Bools, Floats]:
    """Decisions and adjusted p-values for one family, as statsmodels' `multipletests` gives them.
    The family must hold tested sets only: a NaN would spread to the others."""
    count, order = len(p), np.argsort(p)
    ascending, ranks = p[order], np.arange(1, len(p) + 1)
    if correction == "bonferroni":
        return p <= alpha / max(count, 1), np.minimum(p * count, 1.0)
    if correction == "holm":
        remaining = ranks[::-1]
        passes = np.logical_and.accumulate(ascending <= alpha / remaining)
        raised = np.maximum.accumulate(ascending * remaining)
    else:
        shares = ranks / max(count, 1) / (np.sum(1 / ranks) if correction == "by" else 1.0)
        passes = np.logical_or.accumulate((ascending <= shares * alpha)[::-1])[::-1]
        raised = np.minimum.accumulate((ascending / shares)[::-1])[::-1]
    decided, adjusted = np.empty(count, bool), np.empty(count)
    decided[order], adjusted[order] = passes, np.minimum(raised, 1.0)
    return decided, adjusted


def levels(p: Floats, decided: Bools, correction: str, alpha: float) -> Floats:
    """The level that each p-value was held to."""
    count = len(p)
    if correction == "holm":
        return np.asarray(alpha / (count - np.argsort(np.argsort(p, kind="stable"))))
    steps = 1 if correction == "bonferroni" else max(int(decided.sum()), 1)
    return np.full(count, steps * lone_level(count, correction, alpha))


def lone_level(count: int, correction: str, alpha: float) -> float:
    """What a p-value must reach to be a discovery on its own."""
    harmonic = float((1 / np.arange(1, count + 1)).sum()) if correction == "by" else 1.0
    return alpha / count / harmonic
