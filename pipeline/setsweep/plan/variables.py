"""A formula's factors and terms as numbers, for some samples.

A factor has a column for every level, and none is the baseline, so no result depends on which
level comes first. Beside an interaction, a main effect is then the mean over the other's levels.
"""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.plan.controls import likely_controls
from setsweep.plan.covariates import looks_like_levels, numbers_in
from setsweep.plan.formula import Factor, Term
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.text.ids import lookalikes
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.terms import is_lopsided, normal_scores, spanned

_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_OF_NUMBERS: dict[str, Callable[[Floats], Floats]] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "rank": normal_scores,
}


@dataclass(frozen=True)
class Variable:
    """`rows` are its columns of the model, each with a name. A categorical one has `cells`, and
    of two levels the first is "up"; any other has `numbers`."""

    factor: Factor
    rows: Floats
    names: list[str]
    cells: list[str] | None = None
    numbers: Floats | None = None

    @property
    def is_numeric(self) -> bool:
        return len(self.rows) == 1

    def label(self, name: str) -> str:
        """A level that is a number says little without its column."""
        return f"{self.factor.column} {name}" if self.cells and _NUMBER.fullmatch(name) else name

    def coded(self, is_centred: bool) -> Floats:
        if not is_centred:
            return self.rows
        return np.asarray(self.rows - self.rows.mean(axis=0 if self.cells else 1, keepdims=True))

    def scored(self) -> "Variable":
        """With normal scores for a number whose extremes would decide."""
        if self.is_numeric and is_lopsided(self.rows[0]):
            return replace(self, rows=normal_scores(self.rows[0])[None])
        return self


def read_variable(
    factor: Factor, table: SampleTable, rows: Ints, reference: str | None, notes: Notes
) -> Variable:
    name, every = factor.column, table.columns[factor.column]
    numbers = None if factor.function == "factor" else numbers_in(name, table, f"factor({name})")
    cells = [every[row] for row in rows]
    if len(set(cells if numbers is None else numbers[rows].tolist())) < 2:
        raise InputError(
            f"The column {name!r} is {examples(cells[:1])} in all {counted(len(rows), 'sample')}, "
            "so it explains nothing. Drop it from the design."
        )
    if numbers is not None:
        return _of_numbers(factor, numbers[rows])
    if factor.function not in ("", "factor"):
        raise InputError(f"{factor} needs numbers, and {name!r} has {examples(cells)}. Drop it.")
    levels = sorted(sorted(set(cells)), key=_as_counted)
    twins = [
        own
        for pair in itertools.pairwise(levels)
        for own in pair
        if _as_counted(pair[0]) == _as_counted(pair[1])
    ]
    if alike := lookalikes(levels) or twins:
        notes.warn(f"The levels {examples(alike)} of {name} look alike, but were kept apart.")
    base = reference if reference in levels else (likely_controls(levels) or levels)[0]
    others = [level for level in levels if level != base]
    levels = [*others, base] if len(others) == 1 else [base, *others]
    return Variable(factor, np.equal.outer(levels, cells).astype(float), levels, cells)


def _as_counted(level: str) -> list[str | float]:
    """So that day 2 comes before day 10."""
    pieces = re.split(r"((?:^-)?\d+(?:\.\d+)?)", level)
    return [float(piece) if place % 2 else piece for place, piece in enumerate(pieces)]


def constant_value(factor: Factor, table: SampleTable, rows: Ints) -> float | None:
    """What a factor is in all these rows: 1 for a single level, and None if it varies."""
    name = factor.column
    numbers = None if factor.function == "factor" else numbers_in(name, table, f"factor({name})")
    if numbers is None:
        return 1.0 if len({table.columns[name][row] for row in rows}) < 2 else None
    if np.ptp(numbers[rows]):
        return None
    with np.errstate(all="ignore"):
        return float(_OF_NUMBERS.get(factor.function, np.asarray)(numbers[rows[:1]])[0])


def note_kind(variable: Variable, is_tested: bool, notes: Notes) -> None:
    name, numbers = variable.factor.column, variable.numbers
    if numbers is None:
        notes.remark(f"{name} is categorical, with {len(variable.names)} levels.")
    elif not variable.factor.function and looks_like_levels(numbers):
        (notes.remark if is_tested else notes.warn)(
            f"{name} is taken as a number, and fitted as a slope. If its values are levels, use "
            f"factor({name}) in a design."
        )


def _of_numbers(factor: Factor, numbers: Floats) -> Variable:
    if factor.degrees:
        return _curve(factor, numbers)
    with np.errstate(all="ignore"):
        values = _OF_NUMBERS.get(factor.function, np.asarray)(numbers)
    if not np.isfinite(values).all():
        raise InputError(
            f"{factor} is not defined where {factor.column} is {numbers.min():g}. Use "
            f"rank({factor.column}), or add a column with the values that you want."
        )
    return Variable(factor, values[None], [f"slope on {factor}"], numbers=numbers)


def _curve(factor: Factor, numbers: Floats) -> Variable:
    """A natural cubic spline or a polynomial. Each column is its best fit to a peak at one knot."""
    from scipy.interpolate import BarycentricInterpolator, CubicSpline

    values, count = np.unique(numbers), factor.degrees + 1
    if len(values) < count:
        raise InputError(
            f"{factor} needs {count} distinct values, and {factor.column} has {len(values)}. Use "
            f"factor({factor.column}), or fewer degrees of freedom."
        )
    knots = np.quantile(numbers, np.linspace(0, 1, count))
    if len(set(knots)) < count or len(values) == count:
        knots = np.quantile(values, np.linspace(0, 1, count))
    if factor.function == "spline":
        curves = CubicSpline(knots, np.eye(count), bc_type="natural")
    else:
        weights = 1 / np.prod((knots[:, None] - knots) / np.ptp(knots) + np.eye(count), axis=1)
        curves = BarycentricInterpolator(knots, np.eye(count), wi=weights)
    digits = next(n for n in range(3, 18) if len({f"{knot:.{n}g}" for knot in knots}) == count)
    names = [f"{factor.column} near {knot:.{digits}g}" for knot in knots]
    basis = spanned(curves(numbers).T)
    peaks = np.array([np.interp(numbers, knots, heights) for heights in np.eye(count)])
    return Variable(factor, peaks @ basis.T @ basis, names, numbers=numbers)


@dataclass(frozen=True)
class ModelMatrix:
    """A model's terms for `count` samples. The intercept's term has no factors."""

    count: int
    terms: Sequence[Term]
    variables: Mapping[Factor, Variable]

    def is_centred(self, factor: Factor, term: Term) -> bool:
        """As in R: if the term without this factor is in the model too."""
        return set(term) - {factor} in (set(), *map(set, self.terms))

    def columns(self, term: Term) -> Floats:
        return self._products([self.variables[f].coded(self.is_centred(f, term)) for f in term])

    def plain_columns(self, term: Term) -> Floats:
        """Products of indicators and of numbers as they are. A curve lacks its constant."""
        return self._products([self.variables[f].coded(bool(f.degrees)) for f in term])

    def names(self, term: Term) -> list[str]:
        each = (map(own.label, own.names) for own in map(self.variables.__getitem__, term))
        return [", ".join(names) for names in itertools.product(*each)]

    def single_column(self, term: Term) -> Floats | None:
        """For a term of numbers and two-level factors: the column whose coefficient is a slope, a
        difference, or a difference of those."""
        rows = []
        for factor in term:
            variable, is_centred = self.variables[factor], self.is_centred(factor, term)
            if not variable.is_numeric and not (
                len(variable.rows) == 2 and variable.cells and is_centred
            ):
                return None
            rows.append(variable.coded(is_centred)[:1])
        return np.asarray(self._products(rows)[0])

    def scored(self, term: Term) -> "ModelMatrix":
        return replace(self, variables={factor: self.variables[factor].scored() for factor in term})

    def _products(self, blocks: Sequence[Floats]) -> Floats:
        rows = np.ones((1, self.count))
        for block in blocks:
            rows = (rows[:, None] * block).reshape(-1, self.count)
        return rows
