"""Whether a term can be estimated, and which other terms are in its way."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, examples, listed
from setsweep.plan.formula import Term, label
from setsweep.plan.variables import ModelMatrix
from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.terms import spanned

_STRONGLY_CONFOUNDED = 0.25

# Each term's columns. The intercept's term has no factors.
Columns = Mapping[Term, Floats]


def basis_of(terms: Sequence[Term], columns: Columns) -> Floats:
    rows = [spanned(columns[term]) for term in terms]
    return spanned(np.vstack([columns[()][:0], *rows]), is_scaled=True)


def check_estimable(term: Term, columns: Columns, matrix: ModelMatrix, notes: Notes) -> None:
    margins = [other for other in columns if set(other) < set(term)]
    others = [other for other in columns if not set(other) <= set(term)]
    own = spanned(columns[term], basis_of(margins, columns))
    if lacking := _empty_cells(term, matrix):
        notes.warn(f"{label(term)} is tested only where it has samples. {lacking}")
    if not len(own):
        raise InputError(
            f"{label(term)} cannot be estimated: it adds nothing to "
            f"{listed([label(each) for each in margins if each])}. {lacking}Test another term."
        )
    if clashing := _fewest_that_clash(term, margins, others, columns):
        empty = "".join(_empty_cells(each, matrix) for each in clashing if set(each) > set(term))
        raise InputError(
            f"{label(term)} cannot be estimated: it is confounded with "
            f"{listed([label(each) for each in clashing])}, so their effects cannot be told apart. "
            f"{empty}A column of subjects goes in --subject. If you drop any other from the "
            f"design, its effect will be reported as that of {label(term)}."
        )
    nuisance = basis_of(margins + others, columns)
    if (left := ((own - own @ nuisance.T @ nuisance) ** 2).sum() / len(own)) < _STRONGLY_CONFOUNDED:
        notes.warn(
            f"The other terms explain {1 - left:.0%} of {label(term)}, which leaves little power."
        )


def require_margins(matrix: ModelMatrix) -> None:
    """Without its lower-order terms, an interaction's meaning can depend on where each number has
    its zero. Centring would then fit another model than the one that was typed."""
    lacking = [t for t in matrix.terms if not all(matrix.is_centred(factor, t) for factor in t)]
    if not lacking:
        return
    terms = [(), *matrix.terms]
    fitted = basis_of(terms, {term: matrix.columns(term) for term in terms})
    typed = basis_of(terms, {term: matrix.plain_columns(term) for term in terms})
    is_as_typed = len(fitted) == len(typed) and not len(spanned(typed, fitted))
    if not is_as_typed or any(_depends_on_baseline(term, matrix) for term in lacking):
        raise InputError(
            f"The design has {listed(list(map(label, lacking)))} without all lower-order terms, "
            "so the fit would depend on a number's zero or a factor's first level. Write * in "
            "place of :."
        )


def _depends_on_baseline(term: Term, matrix: ModelMatrix) -> bool:
    """In x:z + x:f, R gives the first level of f no slope, as if x:z stood for x."""
    earlier = matrix.terms[: matrix.terms.index(term)]
    for margin in (set(term) - {factor} for factor in term if matrix.variables[factor].cells):
        extras = [set(other) - margin for other in earlier if margin and margin <= set(other)]
        if extras and all(any(not matrix.variables[f].cells for f in extra) for extra in extras):
            return True
    return False


def note_redundant(columns: Columns, notes: Notes) -> None:
    terms = list(columns)
    for place, term in enumerate(terms[1:], 1):
        if not len(spanned(columns[term], basis_of(terms[:place], columns))):
            clashing = _fewest_that_clash(term, [()], terms[1:place], columns)
            notes.remark(
                f"{label(term)} adds nothing to {listed([label(each) for each in clashing])}."
            )


def _fewest_that_clash(
    term: Term, margins: list[Term], others: list[Term], columns: Columns
) -> list[Term]:
    def rank(beside: list[Term]) -> int:
        return len(spanned(columns[term], basis_of(margins + beside, columns)))

    whole, clashing = rank([]), others
    if rank(others) == whole:
        return []
    for other in others[::-1]:
        if rank(rest := [each for each in clashing if each != other]) < whole:
            clashing = rest
    return clashing


def _empty_cells(term: Term, matrix: ModelMatrix) -> str:
    variables = [own for factor in term if (own := matrix.variables[factor]).cells]
    seen = set(zip(*(own.cells or () for own in variables), strict=True))
    every = itertools.product(*(own.names for own in variables)) if variables else ()
    lacking = [" with ".join(cell) for cell in every if cell not in seen]
    return f"No sample has {examples(lacking)}. " if lacking else ""
