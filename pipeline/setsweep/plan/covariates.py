"""Columns of the sample table as nuisance terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, examples
from setsweep.readers.samples.table import BLANKS, SampleTable
from setsweep.readers.text.numbers import Numbers
from setsweep_tasks.arrays import DEPENDENT, Floats, Ints
from setsweep_tasks.design.reduction import Reduction

_FACTOR = ":factor"
_STRONGLY_CONFOUNDED = 0.25
_MOST = 0.7


@dataclass(frozen=True)
class Covariate:
    name: str
    cells: list[str]
    numbers: Floats | None

    def terms(self, rows: Ints) -> Floats:
        """The covariate's values, or an indicator of each level, along a new first axis."""
        if self.numbers is not None:
            return self.numbers[rows][None]
        levels = np.array(self.cells)[rows]
        return np.array([levels == level for level in np.unique(levels)], float)


def column_of(covariate: str) -> str:
    return covariate.removesuffix(_FACTOR)


def read_covariates(table: SampleTable, names: Sequence[str], notes: Notes) -> list[Covariate]:
    covariates = []
    for typed in dict.fromkeys(names):
        name = column_of(typed)
        cells = table.column(name, "--covariate")
        numbers = None if typed != name else numbers_in(name, table, f"--covariate {name}{_FACTOR}")
        levels = set(cells) - BLANKS
        if numbers is None:
            notes.remark(f"The covariate {name} is categorical, with {len(levels)} levels.")
        elif looks_like_levels(numbers):
            notes.warn(
                f"The covariate {name} is taken as a number, and fitted as a slope. If its "
                f"{len(levels)} values are levels, use --covariate {name}{_FACTOR}."
            )
        else:
            notes.remark(f"The covariate {name} is numeric.")
        covariates.append(Covariate(name, cells, numbers))
    return covariates


def looks_like_levels(numbers: Floats) -> bool:
    """Whether these are whole numbers that repeat, as the names of batches or of pairs do."""
    levels, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
    if len(levels) < 3 or (levels % 1).any():
        return False
    total = counts.sum()
    are_small_repeats = np.ptp(levels) < total and counts[counts > 1].sum() >= _MOST * total
    return bool(are_small_repeats or len(levels) <= total / 3)


def numbers_in(name: str, table: SampleTable, as_levels: str) -> Floats | None:
    """None for a column of text. `as_levels` is what to type to have it taken as that."""
    cells, where = table.column(name, "--covariate"), f"{table.source}, column {name!r}"
    reader = Numbers.infer(cells, table.delimiter, table.decimal, where)
    given = [cell for cell in cells if cell not in BLANKS]
    words = [
        cell for cell in given if not (reader.accepts(cell) and math.isfinite(reader.parse(cell)))
    ]
    if not words:
        return np.array([np.nan if cell in BLANKS else reader.parse(cell) for cell in cells])
    if 2 * len(words) < len(given):
        raise InputError(
            f"{where} holds numbers, but also {examples(words)}. Correct those or write NA; "
            f"if the values are levels, use {as_levels}."
        )
    return None


def adjusted(
    reduction: Reduction, covariates: Sequence[Covariate], rows: Ints, contrast: str, notes: Notes
) -> Reduction:
    """`rows` are the samples' rows of the table; for pairs, one line of them for each group."""
    groups = reduction.groups
    if not covariates or min(groups.sizes) < 2:
        return reduction
    basis = [np.full(groups.n, groups.n**-0.5)] if groups.n2 else []
    fixed, left = len(basis), groups.contrasts(groups.labels)
    for covariate in covariates:
        before, terms = len(basis), covariate.terms(rows)
        # One sample is tested at the mean of its covariates; in a pair, only differences count.
        for term in (
            terms[:, 0] - terms[:, 1] if rows.ndim == 2 else terms - terms.mean(axis=1)[:, None]
        ):
            rest = term - sum((term @ unit) * unit for unit in basis)
            if (
                rest @ rest > DEPENDENT * (term @ term)
                and np.abs(rest).max() > 1e-12 * np.abs(terms).max()
            ):
                basis.append(rest / np.linalg.norm(rest))
                left = left - (left @ basis[-1]) * basis[-1]
        if left @ left < DEPENDENT:
            others = ", with the covariates before it," if before > fixed else ""
            raise InputError(
                f"The covariate {covariate.name!r}{others} is confounded with {contrast}: it "
                "determines the groups, so their effects cannot be told apart. Without it the "
                f"run goes on, but any difference that it finds may be due to {covariate.name}."
            )
        if len(basis) == before:
            notes.remark(
                f"The covariate {covariate.name} adds nothing to the design of {contrast}."
            )
    if left @ left < _STRONGLY_CONFOUNDED:
        notes.warn(
            f"The covariates explain {1 - left @ left:.0%} of {contrast}, which leaves little "
            "power."
        )
    return without(reduction, np.array(basis[fixed:]), contrast) if basis[fixed:] else reduction


def without(reduction: Reduction, terms: Floats, contrast: str) -> Reduction:
    groups = reduction.groups
    if groups.dof - len(terms) < len(groups.sizes):
        raise InputError(
            f"{contrast} has {groups.n} independent samples, too few to adjust for {len(terms)} "
            "terms. Use fewer covariates or surrogates; a subject measured in both groups goes "
            "in --pair."
        )
    return reduction.without(terms)
