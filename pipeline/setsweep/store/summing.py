"""Pseudobulk: assign cells or lanes to sums, and add them up, one tile in memory at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.config.settings import Reading
from setsweep.errors import InputError, counted, examples
from setsweep.readers.matrices.cell_matrix import CellMatrix
from setsweep.readers.matrices.matrix import BLOCK_VALUES, Block, Matrix
from setsweep.readers.samples.barcodes import rows_of_cells_in_files
from setsweep.readers.samples.joining import rows_in
from setsweep.readers.samples.matching import no_match
from setsweep.readers.samples.table import BLANKS, SampleTable
from setsweep.readers.text.ids import texts
from setsweep.store.not_counts import not_counts, require_counts
from setsweep.store.survey import Survey
from setsweep_tasks.arrays import Floats, Ints

# A sum hides that its cells held logs or normalised values, so the first cells are surveyed.
_CELLS_TO_SURVEY = 100
_FEWEST_CELLS = 10
_MOST_LANES = 16


@dataclass(frozen=True)
class Grouping:
    """`targets` has each cell's sum, or -1: (cells,). `sizes` counts each sum's cells. `table` has
    the columns that are constant in every sum; `varying` names, for each other, a sum where it is
    not."""

    keys: list[str]
    targets: Ints
    sizes: Ints
    ids: list[str]
    table: SampleTable
    varying: dict[str, str]


@dataclass(frozen=True)
class _Column:
    """Each cell's code, and what the codes stand for. The last, -1, stands for a blank."""

    codes: Ints
    values: Any

    @classmethod
    def of(cls, values: Any) -> "_Column":
        import pandas as pd

        return cls(*pd.factorize(np.array(values, object) if isinstance(values, list) else values))

    def at(self, cells: Ints) -> list[str]:
        return texts("" if code < 0 else self.values[code] for code in self.codes[cells].tolist())

    def as_key(self) -> "_Column":
        """Recoded so that the levels are sorted text, and blanks are -1."""
        names = texts(self.values)
        levels = {name: code for code, name in enumerate(sorted(set(names) - BLANKS))}
        codes = np.array([*(levels.get(name, -1) for name in names), -1])
        return _Column(codes[self.codes], list(levels))


def group_cells(
    cells: CellMatrix, tables: Sequence[SampleTable], settings: Reading, notes: Notes
) -> Grouping:
    """One sum for each combination of the levels of --sum-by and --within. Each of the `tables`
    adds its columns, by the cells' ids or by a column that they have by then."""
    names = [(name, "--sum-by") for name in settings.sum_by]
    names += [(settings.within, "--within")] if settings.within else []
    columns = {name: _Column.of(values) for name, values in cells.columns.items()}
    headers = SampleTable(cells.source, None, {name: [] for name in columns})
    places: Ints = np.arange(len(cells.ids))
    for given in tables:
        every = np.arange(len(cells.ids))
        data_keys = [columns[key].at(every) for name, _ in names if (key := headers.find(name))]
        rows = _rows_of_cells(cells, given, data_keys, notes)
        places = places[rows[places] >= 0]
        for name, values in given.columns.items():
            column = _Column.of(values)
            columns[name] = _Column(np.where(rows < 0, -1, column.codes[rows]), column.values)
        headers = SampleTable(given.source, None, {name: [] for name in columns})
    if not columns:
        raise InputError(
            f"--sum-by needs to know which sample each column of {cells.source} belongs to. Give "
            "a table with a row for each cell or lane, with --samples FILE."
        )
    keys = {key: columns[key].as_key() for key in (headers.header(*pair) for pair in names)}
    places = _with_all_keys(places, keys, notes)
    combined = _combined(list(keys.values()), places)
    _, starts, targets = np.unique(combined, return_index=True, return_inverse=True)
    sizes = np.bincount(targets)
    firsts = places[starts]
    ids = [
        "/".join(levels) for levels in zip(*(key.at(firsts) for key in keys.values()), strict=True)
    ]
    is_kept = sizes >= _fewest(sizes, ids, cells.is_format_of_cells, settings.min_cells, notes)
    every_target = np.full(len(cells.ids), -1)
    every_target[places] = np.where(is_kept, is_kept.cumsum() - 1, -1)[targets]
    ids = [name for name, keep in zip(ids, is_kept, strict=True) if keep]
    if len(set(ids)) < len(ids):
        raise InputError(f"Two sums would have the same id. Take '/' out of {examples(keys)}.")
    constant, varying = _describe(columns | keys, every_target, firsts[is_kept], ids)
    table = SampleTable(headers.source, ids, constant)
    return Grouping(list(keys), every_target, sizes[is_kept], ids, table, varying)


def _rows_of_cells(
    cells: CellMatrix, given: SampleTable, data_keys: list[list[str]], notes: Notes
) -> Ints:
    if given.ids is None:
        return np.arange(len(given.by_position(cells.ids)))
    ids = given.ids
    if cells.files and not any(set(key) <= {*ids, ""} for key in data_keys):
        rows = rows_of_cells_in_files(given, cells.files, cells.ids, cells.source)
    else:
        rows = rows_in(given.unique_ids() or [], [cells.ids, *data_keys])
    if (rows < 0).all():
        raise no_match(cells.source, ids, cells.ids)
    if len(unlisted := np.flatnonzero(rows < 0)):
        notes.remark(
            f"Left out of the sums, as not in the sample table: {counted(len(unlisted), 'id')} "
            f"({examples(cells.ids[place] for place in unlisted.tolist())})."
        )
    if lost := sorted(set(cells.files).difference(compress(cells.files, rows >= 0))):
        notes.warn(f"{given.source} has no row for any cell of {examples(lost)}.")
    if len(absent := np.setdiff1d(np.arange(len(ids)), rows)):
        notes.warn(
            f"The data lack {counted(len(absent), 'id')} of the sample table: "
            f"{examples(ids[row] for row in absent)}."
        )
    return rows


def _with_all_keys(places: Ints, keys: dict[str, _Column], notes: Notes) -> Ints:
    for name, key in keys.items():
        is_blank = key.codes[places] < 0
        if is_blank.all():
            raise InputError(f"The column {name!r} is empty. Name another, or fill it in.")
        if is_blank.any():
            notes.warn(f"Left out of the sums {is_blank.sum():,} cells or lanes with no {name}.")
        places = places[~is_blank]
    return places


def _combined(keys: Sequence[_Column], places: Ints) -> Ints:
    """One code for each combination of levels, in their order."""
    codes: Ints = np.zeros(len(places), int)
    for key in keys:
        codes = np.unique(codes * len(key.values) + key.codes[places], return_inverse=True)[1]
    return codes


def _fewest(
    sizes: Ints, ids: list[str], is_format_of_cells: bool, min_cells: int | None, notes: Notes
) -> int:
    """The fewest cells that a sum must have. A sample of one lane is as good as any."""
    are_cells = sizes.max() >= (_FEWEST_CELLS if is_format_of_cells else _MOST_LANES + 1)
    fewest = min_cells or (_FEWEST_CELLS if are_cells else 1)
    kept = sizes[sizes >= fewest]
    if not len(kept):
        raise InputError(
            f"No sum has {fewest} cells; the largest has {sizes.max():,}. Check --sum-by, or lower "
            "--min-cells."
        )
    if small := [name for name, size in zip(ids, sizes, strict=True) if size < fewest]:
        notes.warn(
            f"Left out {counted(len(small), 'sum')} of fewer than {fewest} cells (--min-cells), "
            f"with {counted(int(sizes.sum() - kept.sum()), 'cell')} in all: {examples(small)}."
        )
    notes.remark(
        f"Summed {counted(int(kept.sum()), 'cell' if are_cells else 'column')} into "
        f"{counted(len(kept), 'sample')}, of {kept.min():,} to {kept.max():,} each."
    )
    return fewest


def _describe(
    columns: dict[str, _Column], targets: Ints, firsts: Ints, ids: list[str]
) -> tuple[dict[str, list[str]], dict[str, str]]:
    places = np.flatnonzero(targets >= 0)
    constant, varying = {}, {}
    for name, column in columns.items():
        differs = column.codes[places] != column.codes[firsts][targets[places]]
        if differs.any():
            varying[name] = ids[targets[places[differs]].min()]
        else:
            constant[name] = column.at(firsts)
    return constant, varying


def summed(cells: CellMatrix, grouping: Grouping) -> Matrix:
    blocks = _blocks(cells, grouping)
    return Matrix(cells.source, grouping.ids, blocks, grouping.table, cells.id_name, cells.labels)


def _blocks(cells: CellMatrix, grouping: Grouping) -> Iterator[Block]:
    count, survey = len(grouping.ids), Survey(list(cells.ids[:_CELLS_TO_SURVEY]))
    # What is left out goes to one more sum, which is quicker than picking the rest.
    targets = np.where(grouping.targets < 0, count, grouping.targets)
    step = max(BLOCK_VALUES // count, 1)
    for names, tiles in cells.bands:
        sums, first = np.zeros((count + 1, len(names))), np.zeros((len(survey.samples), len(names)))
        for start, values in tiles:
            _refuse_negatives(values, cells.source)
            _add(sums, targets[start : start + values.shape[0]], values)
            if start < len(first):
                head = values[: len(first) - start]
                _add(first, start + np.arange(head.shape[0]), head)
        survey.add(names, first.T)
        for at in range(0, len(names), step):
            yield names[at : at + step], sums[:count, at : at + step].T
    if survey.means:
        require_counts(survey, cells.source, "--sum-by")


def _refuse_negatives(values: Any, source: str) -> None:
    stored = values if isinstance(values, np.ndarray) else values.data
    if (least := np.fmin.reduce(stored, None, initial=0)) < 0:
        raise not_counts(source, "--sum-by", f"there are negative values, such as {least:g}")


def _add(sums: Floats, targets: Ints, values: Any) -> None:
    """Add row i of `values`, (cells, features), to row `targets[i]` of `sums`, (sums, features)."""
    from scipy import sparse

    if isinstance(values, np.ndarray):
        present, rows = np.unique(targets, return_inverse=True)
        membership = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
        sums[present] += membership @ values
    elif values.format == "csr":
        # One sum at a time stays in the cache, which is three times as fast as scattering.
        order = np.argsort(targets, kind="stable")
        present, firsts = np.unique(targets[order], return_index=True)
        values = values[order]
        for target, span in zip(present, _spans(values.indptr[[*firsts, -1]]), strict=True):
            np.add.at(sums[target], values.indices[span], values.data[span].astype(float))
    else:
        for feature, span in enumerate(_spans(values.indptr)):
            sums[:, feature] += np.bincount(
                targets[values.indices[span]], values.data[span], len(sums)
            )


def _spans(ends: Ints) -> Iterator[slice]:
    return (slice(start, stop) for start, stop in pairwise(ends.tolist()))
