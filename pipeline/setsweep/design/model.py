"""A question's linear model, built and checked in the same way for every design."""

from dataclasses import dataclass

import numpy as np

from setsweep.design.contrasts import Sample, split_by
from setsweep.design.estimability import Columns, basis_of, check_design
from setsweep.design.formula import Term, distinct, label
from setsweep.design.matrix import DesignMatrix
from setsweep.design.questions import Question
from setsweep.design.survival import with_residuals
from setsweep.design.variables import DesignInputs
from setsweep.errors import InputError, counted, examples
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.subjects import Pairs, Subjects


@dataclass(frozen=True)
class Model:
    """A question's linear model for `samples`, in that order. `columns` are each term's, over the
    samples, or with --pair over the pairs' differences. `strata` are the blocks of --strata."""

    question: Question
    samples: list[Sample]
    matrix: DesignMatrix
    columns: Columns
    subjects: Subjects | None
    strata: tuple[int, ...]

    @property
    def nuisance(self) -> Floats:
        """(k, n) An orthonormal basis of all terms but the tested one."""
        return basis_of([t for t in self.columns if t != self.question.tested], self.columns)


def checked_model(question: Question, samples: list[Sample], inputs: DesignInputs) -> Model:
    """Refuses a term that cannot be estimated. A subject's samples are made adjacent; with --pair,
    `samples` must be one group and then their partners."""
    settings, subjects = inputs.settings, None
    if settings.subject:
        by_subject = split_by(samples, inputs.table.column(settings.subject, "--subject")).values()
        samples = [sample for repeats in by_subject for sample in repeats]
        subjects = Subjects(np.array(list(map(len, by_subject))))
    if len(samples) < 2:
        raise InputError(f"{question.name} has {counted(len(samples), 'sample')}. Add more.")
    rows = np.array([sample.row for sample in samples])
    terms = _varying_terms(question, rows, inputs)
    factors = dict.fromkeys(factor for term in terms for factor in term)
    matrix = DesignMatrix(len(rows), terms, {f: inputs.variable(f, rows) for f in factors})
    if settings.survival:
        matrix = with_residuals(matrix, rows, question.name, inputs)
    present = matrix.variables[question.tested[0]].names if question.levels else []
    if lacking := set(question.compared).difference(present):
        raise InputError(f"{question.name} has no sample of {examples(lacking)}. Check the levels.")
    columns = {term: matrix.columns(term) for term in [(), *terms]}
    if not question.tested:
        # The mean is tested at the samples' own mix of levels, and not at an even one.
        columns |= {term: columns[term] - columns[term].mean(1, keepdims=True) for term in terms}
    if settings.pair:
        columns = {term: Pairs(len(rows) // 2).apply(block) for term, block in columns.items()}
    check_design(question, columns, matrix, inputs.notes)
    strata = _strata(question, columns[question.tested], rows, inputs)
    return Model(question, samples, matrix, columns, subjects, strata)


def _varying_terms(question: Question, rows: Ints, inputs: DesignInputs) -> list[Term]:
    """The terms without their factors that are constant in these rows of the table, as sex may be
    in one level of --within. A term with a number that is always zero goes altogether."""
    untested = {f for term in question.terms for f in term if f not in question.tested}
    constants = {f: x for f in untested if (x := inputs.constant_value(f, rows)) is not None}
    terms, remark = [], inputs.notes.remark
    for term in question.terms:
        rest = tuple(factor for factor in term if factor not in constants)
        if not rest or not all(constants.get(factor, 1) for factor in term):
            remark(f"{label(term)} does not vary in {question.name}, and is left out of it.")
            continue
        if rest != term:
            remark(f"In {question.name}, {label(term)} comes to {label(rest)}.")
        terms.append(question.tested if set(rest) == set(question.tested) else rest)
    return distinct(terms)


def _strata(
    question: Question, tested: Floats, rows: Ints, inputs: DesignInputs
) -> tuple[int, ...]:
    """Each sample's level of --strata, as a code. `tested` (m, n) must vary within some level."""
    if (column := inputs.settings.strata) is None:
        return ()
    cells = inputs.table.column(column, "--strata")
    _, firsts, codes = np.unique([cells[row] for row in rows], True, True)
    if np.array_equal(tested, tested[:, firsts[codes]]):
        raise InputError(
            f"{question.name} does not vary within any level of {column!r}, so nothing can be "
            "relabelled. Drop --strata; if those are subjects, use --subject in its place."
        )
    return tuple(codes.tolist())
