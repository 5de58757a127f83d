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
from setsweep.readers.matrices.non_genes import TOTALS, are_decoys, has_tallies, is_flag, is_tally
from setsweep.readers.matrices.spill import Spill
from setsweep.readers.samples.table import SampleTable, read_samples
from setsweep.store.completing import with_completion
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
    tables = [sources.table] if sources.table else []
    if settings.cells:
        named = [*settings.sum_by, *filter(None, [settings.within])]
        tables.insert(
            0, read_samples(Path(settings.cells), request.text, "barcode", named, True).of_cells()
        )
    grouping = group_cells(cells, tables, settings, request.notes)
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
        columns = _first_pass(matrix, settings.missing, survey, spill, request)
        features, groups = features_of(columns, chip, sources, matrix.source, notes)
        means, step = np.concatenate(survey.means), max(BLOCK_VALUES // spill.width, 1)

        seen = np.concatenate(survey.seen) if settings.fills else None

        def blocks() -> Iterator[Floats]:
            for start in range(0, len(features), step):
                yield collapsed(spill, groups[start : start + step], means, settings.collapse, seen)

        data = Untransformed(
            matrix.source, features, survey, blocks, levels, request.scratch, bool(settings.sum_by)
        )
        transform = choose_transform(settings.transform, data, notes)
        transform = with_completion(transform, data, settings, notes)
        is_changed = settings.transform or settings.aligns or settings.fills
        dtype = np.dtype(float) if is_changed else spill.dtype
        is_kept, filled = _write_values(data, transform, dtype, writer)
    kept = list(compress(features, np.asarray(is_kept.any(axis=1))))
    _note_filter(len(kept), len(features), transform, notes)
    writer.array("features", kept, str)
    writer.samples(matrix.samples, matrix.table)
    for name, numbers in transform.arrays.items():
        writer.array(name, numbers, float)
    if settings.within and transform.keeps:
        writer.array("kept", is_kept[is_kept.any(axis=1)].T, np.uint8)
    if filled is not None:
        writer.array("filled", filled, np.uint8)
        count = int(np.bitwise_count(filled).sum())
        notes.remark(
            f"Values are filled where they were missing, from each sample's limit of detection: "
            f"{count:,}, or {count / len(kept) / len(matrix.samples):.1%} of all."
        )
    if request.are_intensities:
        writer.header["moderated"] = True


def _first_pass(
    matrix: Matrix, missing: float | str | None, survey: Survey, spill: Spill, request: Request
) -> dict[str, list[str]]:
    """Survey and spill all rows but totals, and among intensities decoys. Returns their columns of
    text, the ids first."""
    ids, tallies, decoys, is_gene = list[str](), list[str](), list[str](), list[bool]()
    blanked, tallied, notes = 0, np.zeros(len(matrix.samples)), request.notes
    flags = [cells for name, cells in matrix.labels.items() if is_flag(name)]
    for names, rows in matrix.blocks:
        is_kept = [True] * len(names)
        if has_tallies(names):
            is_kept = [not is_tally(name) for name in names]
            tallied += np.nansum(rows[np.logical_not(is_kept)], axis=0)
        if names and names[-1].casefold() in TOTALS:
            genes = survey.totals + np.nansum(rows[is_kept], axis=0) - rows[-1]
            is_kept[-1] = not any(np.allclose(rows[-1], s, 1e-3) for s in (genes, genes + tallied))
        tallies += (name for name, kept in zip(names, is_kept, strict=True) if not kept)
        if request.are_intensities:
            is_decoy = are_decoys(names, (c[len(ids) : len(ids) + len(names)] for c in flags))
            decoys += compress(names, is_decoy)
            is_kept = (is_kept & ~is_decoy).tolist()
            rows = np.where(rows == 0, np.nan, rows)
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
    if tallies:
        notes.remark(f"Rows of totals or of unassigned reads were dropped: {examples(tallies, 9)}.")
    _note_decoys(decoys, ids, request)
    if isinstance(missing, float) and not (request.are_intensities and missing == 0):
        (notes.remark if blanked else notes.warn)(
            f"--missing {missing:g} stands for {counted(blanked, 'value')}."
        )
    others = {name: cells for name, cells in matrix.labels.items() if name != matrix.id_name}
    columns = {matrix.id_name: ids} | others
    return {name: list(compress(cells, is_gene)) for name, cells in columns.items()}


def _note_decoys(dropped: list[str], ids: list[str], request: Request) -> None:
    if dropped:
        request.notes.remark(
            f"Dropped {counted(len(dropped), 'row')} marked as decoys, as contaminants, or as "
            f"identified only by site: {examples(name.partition(';')[0] for name in dropped)}."
        )
    elif decoys := [name for name in ids if name.startswith(("REV__", "CON__"))]:
        request.notes.warn(
            f"MaxQuant marks {counted(len(decoys), 'row')} as decoys or contaminants "
            f"({examples(decoys, 2)}). They were read like the others; consider removing them."
            + " --transform intensities does that."
            * (not request.are_intensities)
        )


def _write_values(
    data: Untransformed, transform: Transform, dtype: np.dtype[Any], writer: Writer
) -> tuple[Bools, Ints | None]:
    """Write the rows that any level's filter keeps. Returns which it keeps, as (features, levels);
    and if it fills, a bit for each value of those rows that it filled."""
    is_kept, filled = list[Bools](), list[Any]()

    def blocks() -> Iterator[Floats]:
        for rows in data.blocks():
            start = sum(map(len, is_kept))
            is_kept.append(_kept_by_level(rows, transform, data.levels))
            places = np.flatnonzero(is_kept[-1].any(axis=1))
            kept = rows[places] if transform.keeps else rows
            with np.errstate(invalid="ignore"):  # -inf is reported with the missing values
                values = transform.apply(kept.astype(dtype, copy=False))
            if transform.fill:
                gaps, values = np.isnan(values), transform.fill(values, start + places)
                filled.append(np.packbits(gaps & ~np.isnan(values), axis=1))
            yield values

    writer.values(blocks(), len(data.features), len(data.survey.samples), dtype)
    return np.concatenate(is_kept), np.concatenate(filled) if filled else None


def _kept_by_level(rows: Floats, transform: Transform, levels: Sequence[Ints]) -> Bools:
    if transform.keeps is None:
        return np.ones((len(rows), 1), bool)
    return np.column_stack([transform.keeps(rows, columns) for columns in levels])


def _note_filter(kept: int, count: int, transform: Transform, notes: Notes) -> None:
    dropped = f"{count - kept:,} of {counted(count, 'feature')}"
    if not kept:
        raise InputError(
            f"{dropped} have {transform.dropped_for}."
            + (" Check --missing." if transform.fill else " Are the values read counts?")
            + "".join(f"\nWarning: {text}" for text in notes.warnings)
        )
    if kept < count:
        notes.remark(f"Dropped {dropped} for {transform.dropped_for}.")
