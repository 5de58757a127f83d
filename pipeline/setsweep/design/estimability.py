"""Whether a term can be estimated: confounding, aliasing, empty cells and missing margins."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from setsweep.common.notes import Notes
from setsweep.design.formula import Term, label
from setsweep.design.matrix import DesignMatrix
from setsweep.design.questions import Question
from setsweep.errors import InputError, examples, listed
from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.reduction import Reduction
from setsweep_tasks.design.terms import orthonormal_basis

_STRONGLY_CONFOUNDED = 0.25

# Each term's columns (m, n). The intercept's term has no factors.
Columns = Mapping[Term, Floats]


def basis_of(terms: Sequence[Term], columns: Columns) -> Floats:
    """(rank, n) An orthonormal basis of all these terms' columns."""
    rows = [orthonormal_basis(columns[term]) for term in terms]
    return orthonormal_basis(np.vstack([columns[()][:0], *rows]), is_scaled=True)


def check_design(question: Question, columns: Columns, matrix: DesignMatrix, notes: Notes) -> None:
    tested = question.tested
    if list(matrix.terms) == [tested] and len(tested) == 1:
        return  # the usual case in a screen, which has nothing to check
    _refuse_if_coding_matters(matrix)
    if tested:
        _check_estimable(question, columns, matrix, notes)
    _note_aliased(columns, notes)


def adjusted_for(reduction: Reduction, covariates: Floats, contrast: str) -> Reduction:
    """`Reduction.adjusted_for`, unless that leaves too few degrees of freedom."""
    groups = reduction.groups
    if groups.dof - len(covariates) < len(groups.sizes):
        raise InputError(
            f"{contrast} has {groups.n} independent samples, too few to adjust for "
            f"{len(covariates)} terms. Use fewer covariates or surrogates; a subject measured in "
            "both groups goes in --pair."
        )
    return reduction.adjusted_for(covariates)


def _check_estimable(
    question: Question, columns: Columns, matrix: DesignMatrix, notes: Notes
) -> None:
    """What the term adds to its margins, its lower-order terms, must survive all other terms."""
    term = question.tested
    name = question.name if question.levels else label(term)
    margins = [other for other in columns if set(other) < set(term)]
    others = [other for other in columns if not set(other) <= set(term)]
    added = orthonormal_basis(columns[term], basis_of(margins, columns))
    if lacking := _empty_cells(term, matrix):
        notes.warn(f"{label(term)} is tested only where it has samples. {lacking}")
    if not len(added):
        raise InputError(
            f"{label(term)} cannot be estimated: it adds nothing to "
            f"{listed([label(each) for each in margins if each])}. {lacking}Test another term."
        )
    if confounders := _confounders(term, margins, others, columns):
        empty = "".join(_empty_cells(each, matrix) for each in confounders if set(each) > set(term))
        raise InputError(
            f"{name} cannot be estimated: it is confounded with "
            f"{listed(list(map(label, confounders)))}, so their effects cannot be told apart. "
            f"{empty}A column of subjects goes in --subject. If you drop any other from the "
            f"design, its effect will be reported as that of {label(term)}."
        )
    nuisance = basis_of(margins + others, columns)
    left = ((added - added @ nuisance.T @ nuisance) ** 2).sum() / len(added)
    if left < _STRONGLY_CONFOUNDED:
        notes.warn(f"The other terms explain {1 - left:.0%} of {name}, which leaves little power.")


def _refuse_if_coding_matters(matrix: DesignMatrix) -> None:
    """Refuses an interaction without its lower-order terms, unless that is harmless, as in f + f:x.

    It is harmless if the columns that are fitted, in which some factors are centred, span the same
    space as the uncentred ones that were typed, and no factor's first level is treated apart.
    """
    lacking = [t for t in matrix.terms if not all(matrix.has_margin(factor, t) for factor in t)]
    if not lacking:
        return
    terms = [(), *matrix.terms]
    fitted = basis_of(terms, {term: matrix.columns(term) for term in terms})
    typed = basis_of(terms, {term: matrix.uncentred_columns(term) for term in terms})
    is_as_typed = len(fitted) == len(typed) and not len(orthonormal_basis(typed, fitted))
    if not is_as_typed or any(_depends_on_baseline(term, matrix) for term in lacking):
        raise InputError(
            f"The design has {listed(list(map(label, lacking)))} without all lower-order terms, "
            "so the fit would depend on a number's zero or a factor's first level. Write * in "
            "place of :."
        )


def _depends_on_baseline(term: Term, matrix: DesignMatrix) -> bool:
    """Whether R would leave out a column of this term. In x:z + x:f, it takes the earlier x:z to
    stand for x, and so gives the first level of f no slope."""
    earlier = matrix.terms[: matrix.terms.index(term)]
    for margin in (set(term) - {factor} for factor in term if matrix.variables[factor].cells):
        extras = [set(other) - margin for other in earlier if margin and margin <= set(other)]
        if extras and all(any(not matrix.variables[f].cells for f in extra) for extra in extras):
            return True
    return False


def _note_aliased(columns: Columns, notes: Notes) -> None:
    """Remark on each term that earlier terms determine."""
    terms = list(columns)
    for place, term in enumerate(terms[1:], 1):
        if not len(orthonormal_basis(columns[term], basis_of(terms[:place], columns))):
            confounders = _confounders(term, [()], terms[1:place], columns)
            others = listed(list(map(label, confounders))) or "the pairs"
            notes.remark(f"{label(term)} adds nothing to {others}.")


def _confounders(
    term: Term, margins: list[Term], others: list[Term], columns: Columns
) -> list[Term]:
    """A minimal subset of `others` that takes away some of the term's rank; empty if all of them
    together take none."""

    def rank(beside: list[Term]) -> int:
        return len(orthonormal_basis(columns[term], basis_of(margins + beside, columns)))

    whole, confounders = rank([]), others
    if rank(others) == whole:
        return []
    for other in others[::-1]:
        if rank(rest := [each for each in confounders if each != other]) < whole:
            confounders = rest
    return confounders


def _empty_cells(term: Term, matrix: DesignMatrix) -> str:
    """A sentence on the combinations of the term's levels that have no sample, if any."""
    variables = [each for factor in term if (each := matrix.variables[factor]).cells]
    seen = set(zip(*(each.cells or () for each in variables), strict=True))
    every = itertools.product(*(each.names for each in variables)) if variables else ()
    lacking = [" with ".join(cell) for cell in every if cell not in seen]
    return f"No sample has {examples(lacking)}. " if lacking else ""
