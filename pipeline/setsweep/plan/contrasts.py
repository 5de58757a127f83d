"""Which samples are compared with which."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from setsweep.common.notes import Notes
from setsweep.config.settings import Design
from setsweep.errors import InputError, counted, examples, suggestion
from setsweep.plan.controls import note_controls_first
from setsweep.plan.covariates import Covariate, adjusted, column_of, read_covariates
from setsweep.plan.sums import require_constant
from setsweep.readers.samples.matching import match_samples, no_match
from setsweep.readers.samples.table import BLANKS, SampleTable
from setsweep.readers.text.ids import lookalikes
from setsweep.store.store import Store
from setsweep_tasks.design.reduction import Reduction
from setsweep_tasks.design.samples import Groups
from setsweep_tasks.design.shuffles import Shuffles

_MOST_GROUPS_UNASKED = 20


@dataclass(frozen=True)
class Sample:
    id: str
    row: int  # of the sample table
    column: int  # of the store


_Groups = dict[str, list[Sample]]


@dataclass(frozen=True)
class Contrast:
    """The first group minus the second, or one group against zero. Samples are in id order."""

    name: str
    groups: dict[str, list[Sample]]
    reduction: Reduction
    strata: tuple[int, ...] = ()
    level: str | None = None  # of --within

    @property
    def samples(self) -> list[Sample]:
        return [sample for samples in self.groups.values() for sample in samples]

    def shuffles(self, seed: int) -> Shuffles:
        ids = [sample.id for sample in self.samples]
        ranks = np.argsort(np.argsort(np.array(ids)[self.reduction.survivors]))
        return Shuffles(self.reduction.groups, seed, self.strata, tuple(ranks.tolist()))


def build_contrasts(
    given: SampleTable | None, store: Store, settings: Design, within: str | None, notes: Notes
) -> list[Contrast]:
    table = _sample_table(given, store, settings.one_sample)
    samples = _matched(table, store, notes)
    named = (
        None if settings.one_sample else settings.group,
        settings.pair,
        settings.strata,
        within,
    )
    require_constant([*filter(None, named), *map(column_of, settings.covariate)], table, store)
    covariates = read_covariates(table, settings.covariate, notes)
    needed = {covariate.name: covariate.cells for covariate in covariates}
    for flag, name in (("--pair", settings.pair), ("--strata", settings.strata)):
        needed |= {name: table.column(name, flag)} if name else {}
    if not settings.one_sample:
        hint = "--group (or test against zero with --one-sample)"
        needed = {settings.group: table.column(settings.group, hint)} | needed
    if within:
        if not settings.one_sample and table.find(within) == table.find(settings.group):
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
    comparisons: list[tuple[str, _Groups]] = [("mean vs 0", {"all": samples})]
    if not settings.one_sample:
        groups = _split(samples, needed[settings.group])
        pairs = _pairs_of_groups(sorted(groups), table, settings, notes)
        comparisons = [(f"{a} vs {b}", {a: groups[a], b: groups[b]}) for a, b in pairs]

    def contrast(name: str, groups: _Groups) -> Contrast:
        return _contrast(name, groups, table, covariates, settings, notes)

    if within is None:
        return [contrast(*comparison) for comparison in comparisons]
    return _in_levels(comparisons, _split(samples, needed[within]), contrast, notes)


def _split(samples: list[Sample], cells: list[str]) -> _Groups:
    groups: _Groups = {}
    for sample in samples:
        groups.setdefault(cells[sample.row], []).append(sample)
    return groups


def _levels(within: str, samples: list[Sample], table: SampleTable, store: Store) -> list[str]:
    """For each row of the table. The store's own come first, since it was normalised by them."""
    if store.levels is None:
        return table.column(within, "--within")
    by_row = {sample.row: store.levels[sample.column] for sample in samples}
    return [by_row.get(row, "") for row in range(len(table))]


def _in_levels(
    comparisons: list[tuple[str, _Groups]],
    levels: _Groups,
    contrast: Callable[[str, _Groups], Contrast],
    notes: Notes,
) -> list[Contrast]:
    """Some cell type is always too rare to compare, which must not stop the others."""
    contrasts, skipped = [], []
    for level in sorted(levels):
        members = set(levels[level])
        for plain, groups in comparisons:
            name = f"{plain} in {level}"
            own = {group: [s for s in groups[group] if s in members] for group in groups}
            try:
                _require_two(own)
                found = contrast(name, own)
                _require_two(found.groups)
            except InputError as reason:
                skipped.append(f"{name} was skipped. {reason}")
            else:
                contrasts.append(replace(found, level=level))
    if not contrasts:
        raise InputError(" ".join(["No level of --within can be tested.", *skipped[:1]]))
    for text in skipped:
        notes.warn(text)
    return contrasts


def _require_two(groups: _Groups) -> None:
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


def _pairs_of_groups(
    names: list[str], table: SampleTable, settings: Design, notes: Notes
) -> list[tuple[str, str]]:
    where = f"The column {settings.group!r} of {table.source}"
    if len(names) < 2:
        raise InputError(
            f"{where} has {counted(len(names), 'group')} among the data's samples: "
            f"{examples(names)}. A comparison needs two; to test one against zero, use "
            "--one-sample."
        )
    if alike := lookalikes(names):
        notes.warn(f"The groups {examples(alike)} look alike, but were kept apart.")
    for a, b in settings.contrast:
        for name in (a, b):
            if name not in names:
                raise InputError(f"{where} has no group {name!r}. {suggestion(name, names)}")
        if a == b or (b, a) in settings.contrast:
            raise InputError(
                f"The contrast {a} {b} is given both ways round. Compare two groups once."
            )
    if not settings.contrast and len(names) > _MOST_GROUPS_UNASKED:
        raise InputError(
            f"{where} has {len(names)} groups: {examples(names)}. Name the right column with "
            "--group, or the comparisons with --contrast A B."
        )
    if settings.contrast:
        return list(dict.fromkeys(settings.contrast))
    pairs = list(itertools.combinations(names, 2))
    note_controls_first(pairs, notes)
    return pairs


def _contrast(
    name: str,
    groups: dict[str, list[Sample]],
    table: SampleTable,
    covariates: Sequence[Covariate],
    settings: Design,
    notes: Notes,
) -> Contrast:
    if settings.pair:
        groups = _paired(groups, table.column(settings.pair, "--pair"), settings.pair, notes)
    samples = [sample for members in groups.values() for sample in members]
    rows, columns = (np.array([getattr(s, key) for s in samples], int) for key in ("row", "column"))
    if settings.pair:
        count = len(samples) // 2
        columns, rows = columns.reshape(2, count), rows.reshape(2, count)
        reduction = Reduction(Groups(count), columns[0], columns[1])
    else:
        reduction = Reduction(Groups(*map(len, groups.values())), columns)
    strata: tuple[int, ...] = ()
    if settings.strata:
        levels = np.array(table.column(settings.strata, "--strata"))[rows]
        strata = tuple(np.unique(levels, return_inverse=True)[1].tolist())
        if Shuffles(reduction.groups, 0, strata).total == 1:
            raise InputError(
                f"No level of {settings.strata!r} holds both groups of {name}, so nothing can be "
                "relabelled. Drop --strata."
            )
    return Contrast(name, groups, adjusted(reduction, covariates, rows, name, notes), strata)


def _paired(
    groups: dict[str, list[Sample]], keys: list[str], column: str, notes: Notes
) -> dict[str, list[Sample]]:
    by_key: dict[str, dict[str, Sample]] = {name: {} for name in groups}
    for name, samples in groups.items():
        for sample in samples:
            if other := by_key[name].get(keys[sample.row]):
                raise InputError(
                    f"The {column} {keys[sample.row]!r} has two samples of {name!r}: {other.id!r} "
                    f"and {sample.id!r}. A pair has one of each group: keep one, or average them."
                )
            by_key[name][keys[sample.row]] = sample
    first, second = by_key.values()
    whole = [key for key in first if key in second]
    alone = [s.id for samples in groups.values() for s in samples if keys[s.row] not in whole]
    if not whole:
        raise InputError(f"No {column} has a sample of both {examples(groups)}. Check --pair.")
    if alone:
        notes.warn(
            f"Left out {counted(len(alone), 'sample')} without a partner: {examples(alone)}."
        )
    return {name: [samples[key] for key in whole] for name, samples in by_key.items()}
