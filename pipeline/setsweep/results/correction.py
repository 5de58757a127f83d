"""Correction for the number of sets."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from setsweep.results.findings import Findings
from setsweep.results.steps import Steps
from setsweep_tasks.arrays import TINY, Bools, Floats, Ints

NAMES = {
    "by": "Benjamini-Yekutieli",
    "bonferroni": "Bonferroni",
    "bh": "Benjamini-Hochberg",
    "holm": "Holm",
}
# A test's label, or ENRICHMENT; and the code that `Matched.families` gives the sets.
FamilyKey = tuple[str, int]


@dataclass(frozen=True)
class Rule:
    """The correction, its level, and whether a family is a test's rows or each collection's."""

    correction: str
    alpha: float
    family: str

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Rule":
        return cls(config["correction"], config["alpha"], config["family"])

    @property
    def is_family_wise(self) -> bool:
        return self.correction in ("bonferroni", "holm")


@dataclass(frozen=True)
class Correction:
    """Of all of a run's families."""

    rule: Rule
    steps: Mapping[FamilyKey, Steps]

    @classmethod
    def of(cls, findings: Iterable[Findings], families: Ints, rule: Rule) -> "Correction":
        gathered = p_by_family((each.log_p_by_answer for each in findings), families).items()
        return cls(rule, {key: Steps.of(p, rule.correction, rule.alpha) for key, p in gathered})

    def applied(self, answer: str, p: Floats, families: Ints) -> tuple[Bools, Floats]:
        """Decisions and adjusted values, for p-values of one test or of enrichment. NaN has
        none."""
        decided, adjusted = np.zeros(len(p), bool), np.full(len(p), np.nan)
        for key, rows in _by_family(answer, p, families):
            steps, some = self.steps[key], p[rows]
            decided[rows], adjusted[rows] = steps.decided(some), steps.adjusted(some)
        return decided, adjusted

    def levels(self, answer: str, p: Floats, families: Ints) -> Floats:
        """The level that each of these discoveries was held to."""
        levels = np.zeros(len(p))
        for key, rows in _by_family(answer, p, families):
            levels[rows] = self.steps[key].levels(p[rows])
        return levels


def _by_family(answer: str, p: Floats, families: Ints) -> Iterator[tuple[FamilyKey, Bools]]:
    is_tested = ~np.isnan(p)
    for code in np.flatnonzero(np.bincount(families[is_tested])).tolist():
        yield (answer, code), is_tested & (families == code)


def p_by_family(
    contrasts: Iterable[Mapping[str, Floats]], families: Ints
) -> dict[FamilyKey, Floats]:
    """From each contrast's `log_p_by_answer`. Enrichment is one family over all sets that it can
    test, whichever tests took them."""
    pieces: dict[FamilyKey, list[Floats]] = {}
    for by_answer in contrasts:
        for answer, log_p in by_answer.items():
            for key, rows in _by_family(answer, log_p, families):
                pieces.setdefault(key, []).append(p_values(log_p[rows]))
    return {key: np.concatenate(some) for key, some in pieces.items()}


def p_values(log_p: Floats) -> Floats:
    """Never 0: what would underflow is the smallest normal float."""
    return np.asarray(np.maximum(np.exp(log_p), TINY))


def correct(p: Floats, correction: str, alpha: float) -> tuple[Bools, Floats]:
    """Decisions and adjusted p-values for one family, as statsmodels' `multipletests` gives them.
    The family must hold tested sets only."""
    steps = Steps.of(p, correction, alpha)
    return steps.decided(p), steps.adjusted(p)
