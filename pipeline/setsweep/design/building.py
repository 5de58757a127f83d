"""From the settings and the sample table to a run's contrasts."""

import re
from dataclasses import replace

import numpy as np

from setsweep.common.notes import Notes
from setsweep.config.settings import Design
from setsweep.design.contrasts import Contrast, Sample, SampleGroups, split_by
from setsweep.design.formula import Term
from setsweep.design.ignored_columns import Ignored, warn_of_confounding, warn_of_repeats
from setsweep.design.outcomes import outcome_columns
from setsweep.design.plain_groups import contrast_of_groups
from setsweep.design.questions import Question, model_terms, named_columns, questions_of
from setsweep.design.regression import contrast_of_term
from setsweep.design.sums import require_constant
from setsweep.design.variables import DesignInputs
from setsweep.errors import InputError, counted, examples
from setsweep.readers.samples.matching import match_samples, no_match
from setsweep.readers.samples.table import BLANKS, SampleTable
from setsweep.store.store import Store
from setsweep_tasks.arrays import Ints


def build_contrasts(
    given: SampleTable | None, store: Store, settings: Design, within: str | None, notes: Notes
) -> list[Contrast]:
    """One for each question, and with `within` for each of that column's levels."""
    if len(store.samples) == 1 and not store.grid:
        raise InputError(
            "The data have one column of numbers. If that is a ranked list, give it as --ranks; "
            "else give a matrix with a column for each sample."
        )
    table = _sample_table(given, store, settings.one_sample)
    inputs, samples = DesignInputs(table, settings, notes), _matched(table, store, notes)
    outcomes = outcome_columns(inputs, within)
    first, many = inputs.with_outcome(next(iter(outcomes), None)), set[str | None]()
    if len(outcomes) > 1:
        contrasts = _of_outcomes(outcomes, samples, store, within, inputs)
        many = set(map(table.find, outcomes))
    else:
        contrasts = _contrasts(samples, store, within, first)
    used, terms = {*design_columns(first), *many, within}, model_terms(first)
    unit = settings.subject or settings.pair
    units = table.column(unit, "--subject") if unit else table.ids or []
    ignored = Ignored(table, [n for n in table.columns if n not in used], units, store.sum_by)
    warn_of_confounding(contrasts, ignored, notes)
    # A column of subjects is not allowed for by a slope, nor by relabelling within its levels.
    factors = {factor.column for term in terms for factor in term if inputs.levels(factor)}
    others = [name for name in table.columns if name not in factors and name not in many]
    warn_of_repeats(contrasts, replace(ignored, columns=others), notes)
    return contrasts


def _contrasts(
    samples: list[Sample], store: Store, within: str | None, inputs: DesignInputs
) -> list[Contrast]:
    settings = inputs.settings
    # A column that varies inside the sums is not in the table, and deserves the better message.
    named, formula = [name for name, _ in named_columns(settings)], settings.design or ""
    named += [
        n for n in store.varying if re.search(rf"(?<![\w.]){re.escape(n)}(?![\w.(])", formula)
    ]
    require_constant([*named, *filter(None, [within])], inputs.table, store)
    used = design_columns(inputs)
    if within:
        used[within] = _within_levels(within, samples, store, inputs)
    for name, cells in used.items():
        if blank := [sample.id for sample in samples if cells[sample.row] in BLANKS]:
            inputs.notes.warn(
                f"Left out {counted(len(blank), 'sample')} with no {name}: {examples(blank)}."
            )
            samples = [sample for sample in samples if cells[sample.row] not in BLANKS]
    terms = model_terms(inputs)
    questions = questions_of(terms, samples, inputs)
    _note_columns(terms, questions, np.array([sample.row for sample in samples], int), inputs)
    if within:
        return _in_levels(questions, split_by(samples, used[within]), inputs)
    return [_contrast(question, inputs) for question in questions]


def _of_outcomes(
    outcomes: list[str],
    samples: list[Sample],
    store: Store,
    within: str | None,
    inputs: DesignInputs,
) -> list[Contrast]:
    """Each has a model of its own, on the samples that have a value. One that a pattern found, and
    that cannot be tested, is skipped with a warning."""
    contrasts, skipped = [], []
    for name in outcomes:
        try:
            contrasts += _contrasts(samples, store, within, inputs.with_outcome(name))
        except InputError as reason:
            if name in inputs.settings.outcomes:
                raise
            skipped.append(f"{name} was skipped. {reason}")
    if not contrasts:
        raise InputError(f"No outcome can be tested. {skipped[0]}")
    inputs.notes.extend(Notes(warnings=skipped))
    return contrasts


def design_columns(inputs: DesignInputs) -> dict[str, list[str]]:
    """The columns of the sample table that the design uses, by their headers."""
    terms = model_terms(inputs) if inputs.settings.design else []
    headers = [factor.column for term in terms for factor in term]
    headers += [
        inputs.table.header(*named) for named in named_columns(inputs.settings, inputs.table)
    ]
    return {name: inputs.table.columns[name] for name in headers}


def _contrast(question: Question, inputs: DesignInputs) -> Contrast:
    if question.has_average and inputs.settings.pair:
        raise InputError(
            f"{question.name} has over two groups. Write --subject in place of --pair."
        )
    is_model = inputs.settings.is_model or question.has_average
    return (contrast_of_term if is_model else contrast_of_groups)(question, inputs)


def _note_columns(
    terms: list[Term], questions: list[Question], rows: Ints, inputs: DesignInputs
) -> None:
    tested = {factor for question in questions for factor in question.tested}
    for factor in dict.fromkeys(factor for term in terms for factor in term):
        if not (inputs.settings.survival and factor in tested):
            inputs.note_reading(factor, rows, factor in tested)


def _within_levels(
    within: str, samples: list[Sample], store: Store, inputs: DesignInputs
) -> list[str]:
    """Each row's level of --within: the store's, if it was normalised level by level."""
    settings, table = inputs.settings, inputs.table
    tested = table.find((*settings.outcomes, *(settings.survival or ()), settings.group)[0])
    if not (settings.one_sample or settings.design) and table.find(within) == tested:
        raise InputError(
            f"--within {within} leaves one group in each level. Name another column, such as "
            "the cell type."
        )
    if store.levels is None:
        return table.column(within, "--within")
    by_row = {sample.row: store.levels[sample.column] for sample in samples}
    return [by_row.get(row, "") for row in range(len(table))]


def _in_levels(
    questions: list[Question], levels: SampleGroups, inputs: DesignInputs
) -> list[Contrast]:
    """Each question in each level of --within. One that cannot be asked there is skipped with a
    warning: some cell type is always too rare to compare, which must not stop the others."""
    contrasts, skipped = [], []
    for level in sorted(levels):
        members = set(levels[level])
        for question in questions:
            name = f"{question.name} in {level}"
            groups = {
                key: [s for s in group if s in members] for key, group in question.groups.items()
            }
            try:
                _require_two(groups)
                contrast = _contrast(replace(question, name=name, groups=groups), inputs)
                _require_two({} if contrast.wording else contrast.groups)
            except InputError as reason:
                skipped.append(f"{name} was skipped. {reason}")
            else:
                contrasts.append(replace(contrast, level=level))
    if not contrasts:
        raise InputError(" ".join(["No level of --within can be tested.", *skipped[:1]]))
    for text in skipped:
        inputs.notes.warn(text)
    return contrasts


def _require_two(groups: SampleGroups) -> None:
    for name, samples in groups.items():
        if len(samples) < 2:
            raise InputError(f"A group needs 2 samples, and {name!r} has {len(samples)}.")


def _sample_table(given: SampleTable | None, store: Store, is_one_sample: bool) -> SampleTable:
    """The given table, with an id for each row. One without ids follows the store's order."""
    if given is None and not is_one_sample:
        raise InputError(
            "Nothing says which group each sample is in. Give a table with --samples FILE."
        )
    table = given or SampleTable("The data, with no sample table,", store.samples, {})
    # Volumes that had no id of their own were numbered by their rows.
    is_numbered = store.grid and table.ids and len(set(table.ids)) < len(table)
    return table.by_position(store.samples) if table.ids is None or is_numbered else table


def _matched(table: SampleTable, store: Store, notes: Notes) -> list[Sample]:
    """The samples that are in both the table and the store, in the order of their ids."""
    ids = table.unique_ids() or []
    columns = {name: column for column, name in match_samples(store.samples, ids).items()}
    if not columns:
        raise no_match(store.location, ids, store.samples)
    absent = [name for name in ids if name not in columns]
    if absent:
        notes.warn(
            f"The data lack {counted(len(absent), 'sample')} of the table: {examples(absent)}."
        )
    unlisted = sorted(set(range(len(store.samples))) - set(columns.values()))
    if unlisted:
        names = examples(store.samples[column] for column in unlisted)
        notes.remark(f"Left out {counted(len(unlisted), 'sample')} not in the table: {names}.")
    found = (Sample(name, row, columns[name]) for row, name in enumerate(ids) if name in columns)
    return sorted(found, key=lambda sample: sample.id)
