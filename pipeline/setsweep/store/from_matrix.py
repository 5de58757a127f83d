"""Ingest a matrix, in two passes through a scratch file."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.config.settings import Reading
from setsweep.errors import InputError, counted
from setsweep.readers.features.chip import read_chip
from setsweep.readers.matrices.matrix import BLOCK_CELLS, Matrix, Request
from setsweep.readers.matrices.parts import Parts
from setsweep.readers.matrices.spill import Spill
from setsweep.readers.samples.table import SampleTable
from setsweep.store.features import collapsed, rows_by_feature
from setsweep.store.grouping import group_parts
from setsweep.store.levels import write_levels
from setsweep.store.summing import summed
from setsweep.store.survey import Survey
from setsweep.store.transforms import Transform, Untransformed, choose_transform
from setsweep.store.writing import Writer
from setsweep_tasks.arrays import Bools, Floats, Ints

# The rows in which HTSeq and STAR count the reads that belong to no gene.
_TALLIES = frozenset(
    [
        "__no_feature",
        "__ambiguous",
        "__too_low_aQual",
        "__not_aligned",
        "__alignment_not_unique",
        "N_unmapped",
        "N_multimapping",
        "N_noFeature",
        "N_ambiguous",
    ]
)


def write_sums(
    parts: Parts, table: SampleTable | None, settings: Reading, request: Request, writer: Writer
) -> None:
    keys = [(name, "--sum-by") for name in settings.sum_by]
    keys += [(settings.within, "--within")] if settings.within else []
    grouping = group_parts(parts, table, keys, settings.min_cells, request.notes)
    write_matrix(summed(parts, grouping), None, settings, request, writer)
    writer.array("parts", grouping.sizes, np.int64)
    writer.header |= {"sum_by": grouping.keys, "varying": list(map(list, grouping.varying.items()))}


def write_matrix(
    matrix: Matrix, table: SampleTable | None, settings: Reading, request: Request, writer: Writer
) -> None:
    levels = write_levels(settings.within, table or matrix.table, matrix.samples, writer)
    notes = request.notes
    chip = read_chip(Path(settings.chip), request.text) if settings.chip else None
    ids: list[str] = []
    survey = Survey(matrix.samples)
    with closing(Spill(request.scratch)) as spill:
        for names, rows in matrix.blocks:
            if not _TALLIES.isdisjoint(names):
                notes.remark(
                    "Rows that count unassigned reads, such as __no_feature, were dropped."
                )
                rows = rows[[name not in _TALLIES for name in names]]
                names = [name for name in names if name not in _TALLIES]
            if names:
                ids += names
                survey.add(names, rows)
                spill.append(rows)
        features = list(rows_by_feature(ids, chip, settings.collapse, notes).items())
        if not features:
            raise InputError(
                f"{matrix.source} has 0 rows with an id. Give a file that holds the matrix."
            )
        means, step = np.concatenate(survey.means), max(BLOCK_CELLS // spill.width, 1)

        def blocks() -> Iterator[Floats]:
            for start in range(0, len(features), step):
                groups = [rows for _, rows in features[start : start + step]]
                yield collapsed(spill, groups, means, settings.collapse)

        data = Untransformed(
            matrix.source, survey, blocks, levels, request.scratch, bool(settings.sum_by)
        )
        transform = choose_transform(settings.transform, data, notes)
        dtype = np.dtype(float) if settings.transform else spill.dtype
        is_kept = _write_values(data, transform, len(features), dtype, writer)
    kept = [name for (name, _), own in zip(features, is_kept, strict=True) if own.any()]
    _note_filter(len(kept), len(features), transform, notes)
    writer.array("features", kept, str)
    writer.samples(matrix.samples, matrix.table)
    for name, numbers in transform.arrays.items():
        writer.array(name, numbers, float)
    if settings.within and transform.keeps:
        writer.array("kept", is_kept[is_kept.any(axis=1)].T, np.uint8)


def _write_values(
    data: Untransformed, transform: Transform, height: int, dtype: np.dtype[Any], writer: Writer
) -> Bools:
    """Gives, for each feature and level, whether it is kept. A row is written if any keeps it."""
    is_kept: list[Bools] = []

    def blocks() -> Iterator[Floats]:
        for rows in data.blocks():
            is_kept.append(_kept_by_level(rows, transform, data.levels))
            with np.errstate(invalid="ignore"):  # -inf is reported with the missing values
                yield transform.apply(rows[is_kept[-1].any(axis=1)].astype(dtype, copy=False))

    writer.values(blocks(), height, len(data.survey.samples), dtype)
    return np.concatenate(is_kept)


def _kept_by_level(rows: Floats, transform: Transform, levels: Sequence[Ints]) -> Bools:
    if transform.keeps is None:
        return np.ones((len(rows), 1), bool)
    return np.column_stack([transform.keeps(rows, columns) for columns in levels])


def _note_filter(kept: int, count: int, transform: Transform, notes: Notes) -> None:
    dropped = f"{count - kept:,} of {counted(count, 'feature')}"
    if not kept:
        raise InputError(
            f"{dropped} have {transform.dropped_for}. Are the values read counts?"
            + "".join(f"\nWarning: {text}" for text in notes.warnings)
        )
    if kept < count:
        notes.remark(f"Dropped {dropped} for {transform.dropped_for}.")
