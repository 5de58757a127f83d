"""Ingest a matrix, in two passes through a scratch file."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.readers.features.chip import read_chip
from setsweep.readers.matrices.cell_matrix import CellMatrix
from setsweep.readers.matrices.matrix import BLOCK_VALUES, Matrix, Request
from setsweep.readers.matrices.non_genes import TOTALS, has_tallies, is_tally
from setsweep.readers.matrices.spill import Spill
from setsweep.readers.samples.table import SampleTable
from setsweep.store.features import collapsed, features_of
from setsweep.store.sources import Sources
from setsweep.store.summing import group_cells, summed
from setsweep.store.survey import Survey
from setsweep.store.transforms import Transform, Untransformed, choose_transform
from setsweep.store.writing import Writer, write_levels
from setsweep_tasks.arrays import Bools, Floats, Ints


def write_sums(cells: CellMatrix, sources: Sources, request: Request, writer: Writer) -> None:
    settings = sources.settings
    if isinstance(settings.missing, float):
        raise InputError("--sum-by adds up counts, so --missing does not apply. Drop it.")
    grouping = group_cells(cells, sources.table, settings, request.notes)
    write_matrix(summed(cells, grouping), None, sources, request, writer)
    writer.array("parts", grouping.sizes, np.int64)
    writer.header |= {"sum_by": grouping.keys, "varying": list(map(list, grouping.varying.items()))}


def write_matrix(
    matrix: Matrix, table: SampleTable | None, sources: Sources, request: Request, writer: Writer
) -> None:
    settings, notes = sources.settings, request.notes
    levels = write_levels(settings.within, table or matrix.table, matrix.samples, writer)
    chip = read_chip(Path(settings.chip), request.text) if settings.chip else None
    survey = Survey(matrix.samples)
    with closing(Spill(request.scratch)) as spill:
        columns = _first_pass(matrix, settings.missing, survey, spill, notes)
        features, groups = features_of(columns, chip, sources, matrix.source, notes)
        means, step = np.concatenate(survey.means), max(BLOCK_VALUES // spill.width, 1)

        def blocks() -> Iterator[Floats]:
            for start in range(0, len(features), step):
                yield collapsed(spill, groups[start : start + step], means, settings.collapse)

        data = Untransformed(
            matrix.source, survey, blocks, levels, request.scratch, bool(settings.sum_by)
        )
        transform = choose_transform(settings.transform, data, notes)
        dtype = np.dtype(float) if settings.transform else spill.dtype
        is_kept = _write_values(data, transform, len(features), dtype, writer)
    kept = list(compress(features, np.asarray(is_kept.any(axis=1))))
    _note_filter(len(kept), len(features), transform, notes)
    writer.array("features", kept, str)
    writer.samples(matrix.samples, matrix.table)
    for name, numbers in transform.arrays.items():
        writer.array(name, numbers, float)
    if settings.within and transform.keeps:
        writer.array("kept", is_kept[is_kept.any(axis=1)].T, np.uint8)


def _first_pass(
    matrix: Matrix, missing: float | str | None, survey: Survey, spill: Spill, notes: Notes
) -> dict[str, list[str]]:
    """Survey and spill all rows but totals. Returns their columns of text, the ids first."""
    ids: list[str] = []
    is_gene: list[bool] = []
    blanked, tallied = 0, np.zeros(len(matrix.samples))
    for names, rows in matrix.blocks:
        is_kept = [True] * len(names)
        if has_tallies(names):
            is_kept = [not is_tally(name) for name in names]
            tallied += np.nansum(rows[np.logical_not(is_kept)], axis=0)
        if names and names[-1].casefold() in TOTALS:
            genes = survey.totals + np.nansum(rows[is_kept], axis=0) - rows[-1]
            is_kept[-1] = not any(np.allclose(rows[-1], s, 1e-3) for s in (genes, genes + tallied))
        ids += names
        is_gene += is_kept
        if not all(is_kept):
            names, rows = list(compress(names, is_kept)), rows[is_kept]
        if isinstance(missing, float):
            with np.errstate(over="ignore"):
                is_missing = rows == rows.dtype.type(missing)
            blanked += int(is_missing.sum())
            rows = np.where(is_missing, np.nan, rows)
        if names:
            survey.add(names, rows)
            spill.append(rows)
    if tallies := [name for name, gene in zip(ids, is_gene, strict=True) if not gene]:
        notes.remark(f"Rows of totals or of unassigned reads were dropped: {examples(tallies, 9)}.")
    if decoys := [name for name in ids if name.startswith(("REV__", "CON__"))]:
        notes.warn(
            f"MaxQuant marks {counted(len(decoys), 'row')} as decoys or contaminants "
            f"({examples(decoys, 2)}). They were read like the others; consider removing them."
        )
    if isinstance(missing, float):
        (notes.remark if blanked else notes.warn)(
            f"--missing {missing:g} stands for {counted(blanked, 'value')}."
        )
    others = {name: cells for name, cells in matrix.labels.items() if name != matrix.id_name}
    columns = {matrix.id_name: ids} | others
    return {name: list(compress(cells, is_gene)) for name, cells in columns.items()}


def _write_values(
    data: Untransformed, transform: Transform, height: int, dtype: np.dtype[Any], writer: Writer
) -> Bools:
    """Write the rows that any level's filter keeps. Returns which it keeps: (features, levels)."""
    is_kept: list[Bools] = []

    def blocks() -> Iterator[Floats]:
        for rows in data.blocks():
            is_kept.append(_kept_by_level(rows, transform, data.levels))
            kept = rows[is_kept[-1].any(axis=1)] if transform.keeps else rows
            with np.errstate(invalid="ignore"):  # -inf is reported with the missing values
                yield transform.apply(kept.astype(dtype, copy=False))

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
