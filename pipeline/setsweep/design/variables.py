"""The sample table's columns as the variables of a model: numbers, levels and curves."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from setsweep.common.notes import Notes
from setsweep.config.settings import Design
from setsweep.design.controls import likely_controls
from setsweep.design.formula import Factor
from setsweep.errors import InputError, counted, examples
from setsweep.readers.samples.table import BLANKS, SampleTable
from setsweep.readers.text.ids import lookalikes
from setsweep.readers.text.numbers import Numbers, is_number
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.terms import is_heavy_tailed, normal_scores, orthonormal_basis

AS_FACTOR = ":factor"
_MOSTLY = 0.7
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "rank": normal_scores,
}


@dataclass(frozen=True)
class Variable:
    """A factor of a formula, for n samples. `rows` (m, n) are its columns of the design matrix,
    each with one of `names`. A categorical one has an indicator for every level, and the samples'
    levels in `cells`; of two levels, the first is "up". Any other has the samples' `numbers`."""

    factor: Factor
    rows: Floats
    names: list[str]
    cells: list[str] | None = None
    numbers: Floats | None = None
    may_be_scored: bool = True

    @property
    def is_numeric(self) -> bool:
        """Whether it is one number, and not levels or a curve."""
        return len(self.rows) == 1

    def label(self, name: str) -> str:
        """A level that is a number says little without its column: "dose 10"."""
        return f"{self.factor.column} {name}" if self.cells and is_number(name) else name

    def coded(self, is_centred: bool) -> Floats:
        """Centred, indicators sum to zero over the levels, and numbers over the samples."""
        if not is_centred:
            return self.rows
        return np.asarray(self.rows - self.rows.mean(axis=0 if self.cells else 1, keepdims=True))

    def scored(self) -> "Variable":
        """A heavy-tailed number as its normal scores; anything else as it is."""
        if self.is_numeric and self.may_be_scored and is_heavy_tailed(self.rows[0]):
            return replace(self, rows=normal_scores(self.rows[0])[None])
        return self


@dataclass(frozen=True)
class DesignInputs:
    """What every step of a design reads. It parses each column of the table once."""

    table: SampleTable
    settings: Design
    notes: Notes
    _parsed: dict[str, Floats | None] = field(default_factory=dict)

    def with_outcome(self, name: str | None) -> "DesignInputs":
        return replace(self, settings=self.settings.model_copy(update={"outcome": name}))

    def advice_for_levels(self, column: str) -> str:
        """What to type to have a column of numbers taken as levels."""
        if self.settings.design:
            return f"factor({column})"
        is_outcome = column in map(self.table.find, self.settings.outcomes)
        return f"--group {column}" if is_outcome else f"--covariate {column}{AS_FACTOR}"

    def numbers(self, factor: Factor) -> Floats | None:
        """Its column in every row of the table, with NaN for a blank; None if it is categorical."""
        if factor.function == "factor":
            return None
        if factor.column not in self._parsed:
            self._parsed[factor.column] = self._parse(factor.column)
        return self._parsed[factor.column]

    def _parse(self, column: str) -> Floats | None:
        """None if the column is mostly words. A few words among numbers are refused as typos."""
        cells, where = self.table.columns[column], f"{self.table.source}, column {column!r}"
        reader = Numbers.infer(cells, self.table.delimiter, self.table.decimal, where)
        given = [cell for cell in cells if cell not in BLANKS]
        words = [c for c in given if not (reader.accepts(c) and math.isfinite(reader.parse(c)))]
        if not words:
            return np.array([np.nan if cell in BLANKS else reader.parse(cell) for cell in cells])
        if 2 * len(words) < len(given):
            raise InputError(
                f"{where} holds numbers, but also {examples(words)}. Correct those or write NA; "
                f"if the values are levels, use {self.advice_for_levels(column)}."
            )
        return None

    def levels(self, factor: Factor) -> list[str]:
        """In all of the table; none for a number."""
        is_categorical = self.numbers(factor) is None
        return sorted(set(self.table.columns[factor.column]) - BLANKS) if is_categorical else []

    def constant_value(self, factor: Factor, rows: Ints) -> float | None:
        """What it is in all these rows of the table: 1 for a single level, and None if it
        varies."""
        if (numbers := self.numbers(factor)) is None:
            cells = self.table.columns[factor.column]
            return 1.0 if len({cells[row] for row in rows}) < 2 else None
        return None if np.ptp(numbers[rows]) else float(_applied(factor, numbers[rows[:1]])[0])

    def variable(self, factor: Factor, rows: Ints) -> Variable:
        """For these rows of the table."""
        name, cells = factor.column, [self.table.columns[factor.column][row] for row in rows]
        if self.constant_value(factor, rows) is not None:
            raise InputError(
                f"The column {name!r} is {examples(cells[:1])} in all "
                f"{counted(len(rows), 'sample')}, so it explains nothing. Drop it from the design."
            )
        if (numbers := self.numbers(factor)) is not None:
            return (_curve if factor.degrees else _number)(factor, numbers[rows])
        if factor.function not in ("", "factor"):
            raise InputError(
                f"{factor} needs numbers, and {name!r} has {examples(cells)}. Drop it."
            )
        levels, reference = sorted(sorted(set(cells)), key=_natural_order), self.settings.reference
        base = reference if reference in levels else (likely_controls(levels) or levels)[0]
        others = [level for level in levels if level != base]
        levels = [*others, base] if len(others) == 1 else [base, *others]
        return Variable(factor, np.equal.outer(levels, cells).astype(float), levels, cells)

    def note_reading(self, factor: Factor, rows: Ints, is_tested: bool) -> None:
        """Say how a column was taken, where the user may have meant something else."""
        name, numbers = factor.column, self.numbers(factor)
        if numbers is None:
            levels = sorted({self.table.columns[name][row] for row in rows})
            if alike := lookalikes(levels) or _equal_as_numbers(levels):
                self.notes.warn(
                    f"The levels {examples(alike)} of {name} look alike, but were kept apart."
                )
            if self.settings.design or not is_tested:
                self.notes.remark(f"{name} is categorical, with {len(levels)} levels.")
        elif not factor.function and _look_like_levels(numbers[rows]):
            (self.notes.remark if is_tested else self.notes.warn)(
                f"{name} is taken as a number, and fitted as a slope. If its values are levels, "
                f"use {self.advice_for_levels(name)}."
            )
        elif not factor.function and not is_tested:
            self.notes.remark(f"{name} is numeric.")


def _natural_order(level: str) -> list[str | float]:
    """A key for sorting, by which day 2 comes before day 10."""
    pieces = re.split(r"((?:^-)?\d+(?:\.\d+)?)", level)
    return [float(piece) if place % 2 else piece for place, piece in enumerate(pieces)]


def _equal_as_numbers(levels: Sequence[str]) -> list[str]:
    """The first levels that differ only in how a number is written, as day1 and day01 do."""
    runs = itertools.groupby(sorted(levels, key=_natural_order), key=_natural_order)
    return next((alike for _, run in runs if len(alike := list(run)) > 1), [])


def _look_like_levels(numbers: Floats) -> bool:
    """Whether these are whole numbers that repeat, as the names of batches or of pairs do."""
    levels, counts = np.unique(numbers, return_counts=True)
    if len(levels) < 3 or (levels % 1).any():
        return False
    mostly_repeat = counts[counts > 1].sum() >= _MOSTLY * len(numbers)
    return bool(
        len(levels) <= len(numbers) / 3 or (mostly_repeat and np.ptp(levels) < len(numbers))
    )


def _applied(factor: Factor, numbers: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return _FUNCTIONS.get(factor.function, np.asarray)(numbers)


def _number(factor: Factor, numbers: Floats) -> Variable:
    if not np.isfinite(values := _applied(factor, numbers)).all():
        raise InputError(
            f"{factor} is not defined where {factor.column} is {numbers.min():g}. Use "
            f"rank({factor.column}), or add a column with the values that you want."
        )
    return Variable(factor, values[None], [f"slope on {factor}"], numbers=numbers)


def _curve(factor: Factor, numbers: Floats) -> Variable:
    """A natural cubic spline or a polynomial, with a column for each knot: the curve that best fits
    a peak at that knot. So a column's name can say where along the number a set stands out."""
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
    basis = orthonormal_basis(curves(numbers).T)
    peaks = np.array([np.interp(numbers, knots, heights) for heights in np.eye(count)])
    return Variable(factor, peaks @ basis.T @ basis, names, numbers=numbers)
