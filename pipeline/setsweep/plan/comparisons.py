"""From the settings and the sample table to a run's contrasts."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from setsweep.common.notes import Notes
from setsweep.config.settings import Design
from setsweep.errors import InputError, counted, examples
from setsweep.plan.contrasts import Contrast, Sample, SampleGroups, split_by
from setsweep.plan.covariates import column_of, read_covariates
from setsweep.plan.formula import Term
from setsweep.plan.groups import group_contrast, pairs_of_groups
from setsweep.plan.model import Question, model_contrast
from setsweep.plan.questions import levels_of, model_terms, questions_of
from setsweep.plan.repeats import Ignored, warn_of_confounding, warn_of_repeats
from setsweep.plan.sums import require_constant
from setsweep.readers.samples.matching import match_samples, no_match
from setsweep.readers.samples.table import BLANKS, SampleTable
from setsweep.store.store import Store


@dataclass(frozen=True)
class _Comparison:
    """`build` takes the contrast's name, and these groups or some of each."""

    name: str
    groups: SampleGroups
    build: Callable[[str, SampleGroups], Contrast]


def build_contrasts(
    given: SampleTable | None, store: Store, settings: Design, within: str | None, notes: Notes
) -> list[Contrast]:
    table = _sample_table(given, store, settings.one_sample)
    samples = _matched(table, store, notes)
    # A column that varies inside the sums is not in the table, and deserves the better message.
    named = [name for name, _ in _named_columns(settings)]
    formula = settings.design or ""
    in_formula = [
        n for n in store.varying if re.search(rf"(?<![\w.]){re.escape(n)}(?![\w.(])", formula)
    ]
    require_constant([*named, *in_formula, *filter(None, [within])], table, store)
    needed = design_columns(settings, table)
    if within:
        if _is_tested(within, settings, table):
            raise InputError(
                f"--within {within} leaves one group in each level. Name another column, such as "
                "the cell type."
            )
        needed[within] = _levels(within, samples, table, store)
    for name, cells in needed.items():
        blank = [sample.id for sample in samples if cells[sample.row] in BLANKS]
        if blank:
            notes.warn(
                f"Left out {counted(len(blank), 'sample')} with no {name}: {examples(blank)}."
            )
        samples = [sample for sample in samples if cells[sample.row] not in BLANKS]
    terms = model_terms(settings, table)
    comparisons = _comparisons(terms, samples, table, settings, notes)
    if within is None:
        contrasts = [each.build(each.name, each.groups) for each in comparisons]
    else:
        contrasts = _in_levels(comparisons, split_by(samples, needed[within]), notes)
    unit = settings.subject or settings.pair
    units = table.column(unit, "--subject") if unit else table.ids or []
    factors = [f.column for term in terms for f in term if levels_of(f, table)]
    ignored = Ignored(table, [n for n in table.columns if n not in needed], units, store.sum_by)
    warn_of_confounding(contrasts, ignored, notes)
    # A column of subjects is not allowed for by a slope, nor by relabelling within its levels.
    loose = [name for name in table.columns if name not in factors]
    warn_of_repeats(contrasts, replace(ignored, columns=loose), notes)
    return contrasts


def _named_columns(settings: Design) -> list[tuple[str, str]]:
    """Each with the flag that names it."""
    has_groups = not (settings.one_sample or settings.outcome or settings.design)
    named = [
        (has_groups and settings.group, "--group (or test against zero with --one-sample)"),
        (settings.outcome, "--outcome"),
        *((column_of(typed), "--covariate") for typed in settings.covariate),
        (settings.pair, "--pair"),
        (settings.subject, "--subject"),
        (settings.strata, "--strata"),
    ]
    return [(name, flag) for name, flag in named if name]


def design_columns(settings: Design, table: SampleTable) -> dict[str, list[str]]:
    """The columns that the design uses, by their headers."""
    terms = model_terms(settings, table) if settings.design else []
    headers = [factor.column for term in terms for factor in term]
    headers += [table.header(*named) for named in _named_columns(settings)]
    return {name: table.columns[name] for name in headers}


def _is_tested(column: str, settings: Design, table: SampleTable) -> bool:
    tested = settings.outcome or settings.group
    return not (settings.one_sample or settings.design) and table.find(column) == table.find(tested)


def _comparisons(
    terms: list[Term], samples: list[Sample], table: SampleTable, settings: Design, notes: Notes
) -> list[_Comparison]:
    covariates = read_covariates(table, settings.covariate, notes)

    def of_term(question: Question, name: str, groups: SampleGroups) -> Contrast:
        own = sorted(itertools.chain(*groups.values()), key=lambda sample: sample.id)
        return model_contrast(replace(question, name=name), own, table, settings, notes)

    if settings.design or settings.outcome:
        questions = questions_of(terms, settings, table)
        return [_Comparison(q.name, {"all": samples}, partial(of_term, q)) for q in questions]
    compared: list[tuple[str, SampleGroups, Question]] = []
    if settings.one_sample:
        compared.append(("mean vs 0", {"all": samples}, Question("", terms, ())))
    else:
        groups = split_by(samples, table.column(settings.group, "--group"))
        for a, b in pairs_of_groups(sorted(groups), table, settings, notes):
            question = Question("", terms, terms[0], (a, b))
            compared.append((f"{a} vs {b}", {a: groups[a], b: groups[b]}, question))
    plain = partial(
        group_contrast, table=table, covariates=covariates, settings=settings, notes=notes
    )
    return [
        _Comparison(name, groups, partial(of_term, question) if settings.subject else plain)
        for name, groups, question in compared
    ]


def _levels(within: str, samples: list[Sample], table: SampleTable, store: Store) -> list[str]:
    """For each row of the table. The store's own come first, since it was normalised by them."""
    if store.levels is None:
        return table.column(within, "--within")
    by_row = {sample.row: store.levels[sample.column] for sample in samples}
    return [by_row.get(row, "") for row in range(len(table))]


def _in_levels(
    comparisons: list[_Comparison], levels: SampleGroups, notes: Notes
) -> list[Contrast]:
    """Some cell type is always too rare to compare, which must not stop the others."""
    contrasts, skipped = [], []
    for level in sorted(levels):
        members = set(levels[level])
        for each in comparisons:
            name = f"{each.name} in {level}"
            own = {key: [s for s in group if s in members] for key, group in each.groups.items()}
            try:
                _require_two(own)
                found = each.build(name, own)
                _require_two({} if found.wording else found.groups)
            except InputError as reason:
                skipped.append(f"{name} was skipped. {reason}")
            else:
                contrasts.append(replace(found, level=level))
    if not contrasts:
        raise InputError(" ".join(["No level of --within can be tested.", *skipped[:1]]))
    for text in skipped:
        notes.warn(text)
    return contrasts


def _require_two(groups: SampleGroups) -> None:
    for name, samples in groups.items():
        if len(samples) < 2:
            raise InputError(f"A group needs 2 samples, and {name!r} has {len(samples)}.")


def _sample_table(given: SampleTable | None, store: Store, is_one_sample: bool) -> SampleTable:
    if given is None and not is_one_sample:
        raise InputError(
            "Nothing says which group each sample is in. Give a table with --samples FILE."
        )
    table = given or SampleTable("The data, with no sample table,", store.samples, {})
    # Volumes that had no id of their own were numbered by their rows.
    is_numbered = store.grid and table.ids and len(set(table.ids)) < len(table)
    return table.by_position(store.samples) if table.ids is None or is_numbered else table


def _matched(table: SampleTable, store: Store, notes: Notes) -> list[Sample]:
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
