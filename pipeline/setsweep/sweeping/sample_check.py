"""The pass that looks at the samples: their principal components, and who lies far from a group."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from setsweep.common.digests import digest
from setsweep.common.notes import Notes
from setsweep.config.settings import Design
from setsweep.design.building import design_columns
from setsweep.design.contrasts import Contrast, SampleGroups, split_by
from setsweep.design.outcomes import outcome_columns
from setsweep.design.questions import model_terms
from setsweep.design.variables import DesignInputs
from setsweep.execution.chunks import StoreReader
from setsweep.plan.study import Study
from setsweep.readers.samples.table import SampleTable
from setsweep.results.sample_check import SampleCheck
from setsweep.store.store import Store
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features import sample_check

# Of a larger store, evenly spaced chunks are read: some 33 million values.
_MOST_CHUNKS = 256
_MOST_TASKS = 4


@dataclass(frozen=True)
class _Picked:
    reader: StoreReader
    columns: Ints
    groups: list[Ints]


def check_samples(study: Study, workspace: Workspace) -> SampleCheck | None:
    """None if no feature varies and has a value in every sample. With `within`, a sample's group
    is that of its own level."""
    inputs, design = study.inputs, study.settings
    # Of several terms, the one with the most groups says best what each sample should be like.
    alike = {(c.level, c.columns.tobytes(), design.outcome or c.name): c for c in study.contrasts}
    contrasts = sorted(alike.values(), key=lambda contrast: len(contrast.groups))
    group_of = {
        sample: ("all" if design.outcome else name, contrast.level)
        for contrast in contrasts
        for name, members in _groups(contrast, inputs.table).items()
        for sample in members
    }
    samples = sorted(group_of, key=lambda sample: (group_of[sample], sample.id))
    grouped_by = last.grouped_by if (last := contrasts[-1].wording) else design.group
    columns: dict[str, list[Any]] = {}
    if grouped_by or design.one_sample:
        columns[grouped_by or design.group] = [group_of[sample][0] for sample in samples]
    if inputs.within:
        columns[inputs.within] = [group_of[sample][1] for sample in samples]
    for name, cells in (
        _design_columns(inputs.table, design, inputs.within).items() if inputs.table else ()
    ):
        if name.casefold() not in map(str.casefold, columns):
            columns[name] = [cells[sample.row] for sample in samples]
    places = defaultdict(list)
    for place, sample in enumerate(samples):
        places[group_of[sample]].append(place)
    groups: list[Ints] = [np.array(members) for members in places.values()]
    reader = workspace.reader.uncached() if study.is_screen else workspace.reader
    picked = _Picked(reader, np.array([sample.column for sample in samples]), groups)
    workspace.progress.start("Checking the samples")
    sums, depths = _sums(picked, workspace), workspace.store.depths
    if not sample_check.features_used(sums) or not np.isfinite(sums).all():
        return None
    lacking = sample_check.missing_shares(sums)
    if workspace.store.has_fills:
        lacking += workspace.store.is_filled(slice(None), picked.columns).mean(axis=0)
    check = SampleCheck(
        [sample.id for sample in samples],
        columns,
        sample_check.features_used(sums),
        *sample_check.principal_components(sums),
        *sample_check.distances(sums, groups),
        None if depths is None else depths[picked.columns],
        lacking if lacking.any() else None,
    )
    if check.is_far.any():
        workspace.notes.remark(check.verdict)
    return check


def _groups(contrast: Contrast, table: SampleTable | None) -> SampleGroups:
    """A contrast of two levels shows the others as one, though each is a group of its own."""
    column = contrast.wording and contrast.wording.grouped_by
    if table and column in table.columns:
        return split_by(contrast.samples, table.columns[column])
    return contrast.groups


def _design_columns(table: SampleTable, design: Design, within: str | None) -> dict[str, list[Any]]:
    """Of several outcomes, the first."""
    inputs = DesignInputs(table, design, Notes())
    inputs = inputs.with_outcome(next(iter(outcome_columns(inputs, within)), None))
    columns: dict[str, list[Any]] = dict(design_columns(inputs))
    for factor in (factor for term in model_terms(inputs) for factor in term):
        if (numbers := inputs.numbers(factor)) is not None:
            columns[factor.column] = [None if np.isnan(x) else x for x in numbers.tolist()]
    return columns


def _sums(picked: _Picked, workspace: Workspace) -> Floats:
    def compute() -> Floats:
        return workspace.runner.total(_sum_chunks, picked, _tasks(workspace.store))

    key = digest("sample sums", picked.reader.fingerprint, picked.columns, picked.groups)
    return workspace.checkpoints.array(key, compute)


def _tasks(store: Store) -> list[list[range]]:
    """They depend on the store alone, so that the sums do not depend on the workers."""
    height, step = store.shape[0], store.chunk_rows
    total = -(-height // step)
    starts = step * np.linspace(0, total - 1, min(total, _MOST_CHUNKS)).round().astype(int)
    return [
        [range(start, min(start + step, height)) for start in some]
        for some in np.array_split(starts, min(len(starts), _MOST_TASKS))
    ]


def _sum_chunks(picked: _Picked, chunks: list[range]) -> Floats:
    blocks = (
        picked.reader.rows(np.arange(rows.start, rows.stop), picked.columns) for rows in chunks
    )
    with np.errstate(all="ignore"):
        return sample_check.sample_sums(blocks, picked.groups)
