"""The contrast for a term of a linear model."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from setsweep.common.notes import Notes
from setsweep.config.settings import Design
from setsweep.errors import InputError, counted, examples
from setsweep.plan.clashes import basis_of, check_estimable, note_redundant, require_margins
from setsweep.plan.contrasts import OTHER_LEVELS, Contrast, Part, Sample, Wording, split_by
from setsweep.plan.formula import Term, distinct, label
from setsweep.plan.parts import Move, NamedDirection, directions_of
from setsweep.plan.variables import ModelMatrix, constant_value, note_kind, read_variable
from setsweep.plan.wording import word_term
from setsweep.readers.samples.table import SampleTable
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.regression import Pooling, Projection
from setsweep_tasks.design.subjects import Stratum, Subjects
from setsweep_tasks.design.terms import spanned

# No residual can vouch for a sample that holds this share of a direction.
_DECISIVE_SHARE = 0.6
_STRATA = {
    "between": "is tested between subjects, on the mean of each {}'s samples",
    "within": "is tested within subjects: each {} gives one estimate of it",
    "both": "varies both within and between subjects: each {} gives one weighted estimate of it",
}


@dataclass(frozen=True)
class Question:
    """A term among all of a model's; the intercept's has no factors. With `pair`, two of its
    levels are compared."""

    name: str
    terms: Sequence[Term]
    term: Term
    pair: tuple[str, str] | None = None


@dataclass(frozen=True)
class _Layout:
    """The model for some samples. A subject's samples are adjacent."""

    samples: list[Sample]
    matrix: ModelMatrix
    columns: dict[Term, Floats]
    subjects: Subjects | None

    def nuisance(self, term: Term) -> Floats:
        return basis_of([other for other in self.columns if other != term], self.columns)


def model_contrast(
    question: Question, samples: list[Sample], table: SampleTable, settings: Design, notes: Notes
) -> Contrast:
    term, stratum = question.term, None
    layout = _lay_out(question, samples, table, settings, notes)
    if question.pair and (
        lacking := set(question.pair) - {*layout.matrix.variables[term[0]].names}
    ):
        raise InputError(f"{question.name} has no sample of {examples(lacking)}. Check the levels.")
    if term:
        check_estimable(term, layout.columns, layout.matrix, notes)
    note_redundant(layout.columns, notes)
    if layout.subjects:
        stratum = layout.subjects.stratum_of(layout.columns[term], layout.nuisance(term))
        notes.remark(f"{label(term) or 'The mean'} {_STRATA[stratum].format(settings.subject)}.")
        if stratum == "within":
            kept = _informative(layout, layout.subjects, question, notes)
            layout = _lay_out(question, kept, table, settings, notes)
    strata = _strata(question, layout, table, settings.strata)
    parts = tuple(
        _part(each, question, layout, stratum, strata)
        for each in _directions(question, layout, stratum)
    )
    _check_parts(parts, question, layout, settings, notes)
    wording = _wording(question, layout, notes)
    groups, is_even = _shown_groups(question, layout), stratum != "both"
    return Contrast(question.name, groups, parts, strata, wording=wording, has_one_variance=is_even)


def _lay_out(
    question: Question, samples: list[Sample], table: SampleTable, settings: Design, notes: Notes
) -> _Layout:
    subjects = None
    if settings.subject:
        by_subject = split_by(samples, table.column(settings.subject, "--subject"))
        samples = [sample for own in by_subject.values() for sample in own]
        subjects = Subjects(np.array([len(own) for own in by_subject.values()]))
    if len(samples) < 2:
        raise InputError(f"{question.name} has {counted(len(samples), 'sample')}. Add more.")
    rows = np.array([sample.row for sample in samples])
    terms = _varying_terms(question, rows, table, notes)
    factors = dict.fromkeys(factor for term in terms for factor in term)
    variables = {f: read_variable(f, table, rows, settings.reference, notes) for f in factors}
    if settings.design or settings.outcome:
        for factor in factors if settings.design else question.term:
            note_kind(variables[factor], factor in question.term, notes)
    matrix = ModelMatrix(len(rows), terms, variables)
    require_margins(matrix)
    columns = {term: matrix.columns(term) for term in [(), *terms]}
    if not question.term:
        # The mean is tested at the samples' own mix of levels, and not at an even one.
        columns |= {term: columns[term] - columns[term].mean(1, keepdims=True) for term in terms}
    return _Layout(samples, matrix, columns, subjects)


def _varying_terms(question: Question, rows: Ints, table: SampleTable, notes: Notes) -> list[Term]:
    """Without the factors that are constant, as sex may be in one level of --within."""
    spare = {f for term in question.terms for f in term if f not in question.term}
    constants = {f: value for f in spare if (value := constant_value(f, table, rows)) is not None}
    terms = []
    for term in question.terms:
        rest = tuple(factor for factor in term if factor not in constants)
        if not rest or not all(constants.get(factor, 1) for factor in term):
            notes.remark(f"{label(term)} does not vary in {question.name}, and is left out of it.")
            continue
        if rest != term:
            notes.remark(f"In {question.name}, {label(term)} comes to {label(rest)}.")
        terms.append(question.term if set(rest) == set(question.term) else rest)
    return distinct(terms)


def _informative(
    layout: _Layout, subjects: Subjects, question: Question, notes: Notes
) -> list[Sample]:
    varies = np.repeat(subjects.vary_in(layout.columns[question.term]), subjects.sizes)
    if left := [sample.id for sample, kept in zip(layout.samples, varies, strict=True) if not kept]:
        notes.warn(
            f"{question.name}: left out {counted(len(left), 'sample')} of subjects in whom it does "
            f"not vary: {examples(left)}."
        )
    return [sample for sample, kept in zip(layout.samples, varies, strict=True) if kept]


def _directions(
    question: Question, layout: _Layout, stratum: Stratum | None
) -> list[NamedDirection]:
    move: Move = np.asarray
    if layout.subjects and stratum:
        whiten = partial(layout.subjects.whitened, stratum=stratum)
        move = layout.subjects.means.apply if stratum == "between" else whiten
    nuisance = spanned(move(layout.nuisance(question.term)), is_scaled=True)
    return directions_of(question.term, layout.matrix, question.pair, nuisance, move)


def _part(
    named: NamedDirection,
    question: Question,
    layout: _Layout,
    stratum: Stratum | None,
    strata: tuple[int, ...],
) -> Part:
    direction, subjects = named.direction, layout.subjects
    pooling: Pooling | None = subjects.means if subjects else None
    if subjects and stratum in ("within", "both"):
        pooling, direction = subjects.pooled(direction, stratum)
    flips = stratum in ("within", "both") or not question.term
    twins = 1 if flips else _twins(layout, strata)
    variables = [layout.matrix.variables[factor] for factor in question.term]
    reduction = Projection(
        picked=replace(direction.regression(flips), twins=twins),
        columns=np.array([sample.column for sample in layout.samples]),
        pooling=pooling,
        is_mean=not question.term,
        step=math.prod(float(own.rows.std(ddof=1)) for own in variables if own.is_numeric),
    )
    return Part(named.name, reduction, named.is_shown)


def _twins(layout: _Layout, strata: tuple[int, ...]) -> int:
    """The orders of the samples that only swap those that the model describes alike."""
    rows = np.vstack([*layout.columns.values(), *filter(None, [strata])])
    rows = layout.subjects.means.apply(rows) if layout.subjects else rows
    return math.prod(map(math.factorial, Counter(map(tuple, rows.round(9).T.tolist())).values()))


def _strata(
    question: Question, layout: _Layout, table: SampleTable, column: str | None
) -> tuple[int, ...]:
    if column is None:
        return ()
    cells, rows = table.column(column, "--strata"), layout.columns[question.term]
    levels = [cells[sample.row] for sample in layout.samples]
    _, firsts, codes = np.unique(levels, return_index=True, return_inverse=True)
    if np.array_equal(rows, rows[:, firsts[codes]]):
        raise InputError(
            f"{question.name} does not vary within any level of {column!r}, so nothing can be "
            "relabelled. If those are subjects, use --subject in place of --strata."
        )
    return tuple(codes.tolist())


def _check_parts(
    parts: Sequence[Part], question: Question, layout: _Layout, settings: Design, notes: Notes
) -> None:
    units = len(layout.subjects.sizes) if layout.subjects else len(layout.samples)
    if not parts or min(part.reduction.groups.dof for part in parts) < 1:
        raise InputError(
            f"{question.name} has {counted(units, 'subject' if layout.subjects else 'sample')}, "
            "and the design leaves none to estimate the noise. Use fewer terms."
        )
    if settings.difference and parts[0].name:
        raise InputError(
            f"{question.name} has several columns, so it has no one --difference. Drop that."
        )
    shares = np.array([part.reduction.groups.direction**2 for part in parts]).max(axis=0)
    if shares.max() > _DECISIVE_SHARE:
        place = int(shares.argmax())
        place = int(layout.subjects.means.starts[place]) if layout.subjects else place
        notes.warn(
            f"{question.name}: {'the subject of ' * bool(layout.subjects)}"
            f"{layout.samples[place].id} alone has {shares.max():.0%} of the weight in a "
            "comparison. If that sample is odd in any way, discoveries may be false."
        )


def _wording(question: Question, layout: _Layout, notes: Notes) -> Wording:
    who = counted(len(layout.samples), "sample")
    if layout.subjects:
        who += f" of {counted(len(layout.subjects.sizes), 'subject')}"
    wording = word_term(question.term, layout.matrix, question.pair, who)
    if layout.matrix.single_column(question.term) is None:
        return wording
    variables = layout.matrix.variables
    scored = [str(own) for own in question.term if variables[own].scored() is not variables[own]]
    for name in scored:
        notes.remark(
            f"{name} is skewed or has outliers, so a few samples would decide. The normal scores "
            "of its ranks were tested; differences are still in its own units."
        )
    return replace(wording, scored=scored)


def _shown_groups(question: Question, layout: _Layout) -> dict[str, list[Sample]]:
    """By the term's levels, and within each in the order of its numbers."""
    variables = [layout.matrix.variables[factor] for factor in question.term]
    numeric = next((own for own in variables if own.numbers is not None), None)
    values = numeric.numbers.tolist() if numeric and numeric.numbers is not None else None
    whole = (
        f"{numeric.factor.column} {min(values):g} to {max(values):g}"
        if numeric and values
        else "all"
    )

    def rank(place: int) -> tuple[list[int], float, str]:
        levels = [own.names.index(own.cells[place]) for own in variables if own.cells]
        return levels, values[place] if values else 0.0, layout.samples[place].id

    groups: dict[str, list[Sample]] = {}
    for place in sorted(range(len(layout.samples)), key=rank):
        name = ", ".join(own.label(own.cells[place]) for own in variables if own.cells)
        groups.setdefault(name or whole, []).append(layout.samples[place])
    if not question.pair:
        return groups
    compared = {name: groups.pop(name) for name in map(variables[0].label, question.pair)}
    others = [sample for own in groups.values() for sample in own]
    return compared | ({OTHER_LEVELS: others} if others else {})
