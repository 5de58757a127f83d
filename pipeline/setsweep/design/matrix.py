"""The design matrix of a model, term by term.

A factor has a column for every level, and none is the baseline, so no result depends on which
level comes first. Beside an interaction, a main effect is then the mean over the other's levels.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from setsweep.design.formula import Factor, Term
from setsweep.design.variables import Variable
from setsweep_tasks.arrays import Floats


@dataclass(frozen=True)
class DesignMatrix:
    """For `n` samples. The intercept is the term without factors, which `terms` leave out."""

    n: int
    terms: Sequence[Term]
    variables: Mapping[Factor, Variable]

    def has_margin(self, factor: Factor, term: Term) -> bool:
        """Whether the term without this factor is in the model too. If so, by R's rule, the factor
        is centred in this term; if not, it enters as it is."""
        return set(term) - {factor} in (set(), *map(set, self.terms))

    def columns(self, term: Term) -> Floats:
        """(m, n) All products of one column of each of the term's factors."""
        return self._products([self.variables[f].coded(self.has_margin(f, term)) for f in term])

    def uncentred_columns(self, term: Term) -> Floats:
        """The same, of indicators and numbers as they are. A curve, as in R, lacks its constant."""
        return self._products([self.variables[f].coded(bool(f.degrees)) for f in term])

    def names(self, term: Term) -> list[str]:
        """Of the term's columns."""
        variables = [self.variables[factor] for factor in term]
        labels = itertools.product(*(map(each.label, each.names) for each in variables))
        return list(map(", ".join, labels))

    def single_column(self, term: Term) -> Floats | None:
        """(n,) For a term of numbers and two-level factors, the one column whose coefficient is a
        slope, a difference, or a difference of those. None for any other term."""
        rows = []
        for factor in term:
            variable, has_margin = self.variables[factor], self.has_margin(factor, term)
            is_difference = len(variable.rows) == 2 and variable.cells and has_margin
            if not variable.is_numeric and not is_difference:
                return None
            rows.append(variable.coded(has_margin)[:1])
        return np.asarray(self._products(rows)[0])

    def scored(self, term: Term) -> "DesignMatrix":
        """For this term alone, with normal scores in place of its heavy-tailed numbers."""
        return replace(self, variables={factor: self.variables[factor].scored() for factor in term})

    def _products(self, blocks: Sequence[Floats]) -> Floats:
        rows = np.ones((1, self.n))
        for block in blocks:
            rows = (rows[:, None] * block).reshape(-1, self.n)
        return rows
