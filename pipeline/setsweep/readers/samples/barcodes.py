"""Laying a table over cells that came in a file for each sample. Barcodes repeat between files, so
a cell is known by its sample and its barcode together."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from setsweep.errors import InputError, examples
from setsweep.readers.samples.matching import find_samples, match_samples, no_match
from setsweep.readers.samples.table import SampleTable
from setsweep_tasks.arrays import Ints

_BASES = re.compile(r"([ACGT]{8,})(?:-\d+(?!\w))?")
_PROBES = 1000


def rows_of_cells_in_files(
    table: SampleTable, files: Sequence[str], barcodes: Sequence[str], source: str
) -> Ints:
    """For each cell, its row of the table, or -1. The table has a row for each sample, or for each
    cell. `files` has each cell's sample."""
    columns = [table.ids or [], *table.columns.values()]
    if (listed := _listed_barcodes(columns, barcodes)) is None:
        return _rows_by_sample(table, columns, files, source)
    if set(listed).isdisjoint(barcodes):  # as in d1_AAAC-1, from Seurat's merge
        columns.append([_BASES.sub("", cell).strip("_-.:# ") for cell in listed])
        listed, barcodes = list(map(_bases, listed)), list(map(_bases, barcodes))
    names = list(dict.fromkeys(files))
    owners, samples = _samples_of_files(columns, names)
    if not samples:
        owners, samples = [""] * len(table), dict.fromkeys(names, "")
    keys = list(zip(owners, listed, strict=True))
    cells = list(zip(map(samples.get, files), barcodes, strict=True))
    rows: dict[tuple[str | None, str], int] = {key: row for row, key in enumerate(keys)}
    for each in (keys, filter(rows.__contains__, cells)):
        if repeated := [barcode for (_, barcode), count in Counter(each).items() if count > 1]:
            raise InputError(
                f"{table.source} does not tell apart the cells with the barcode "
                f"{examples(repeated, 2)}. Give each cell one row, with its barcode and a column "
                f"'sample' that names its file: {examples(names)}."
            )
    return np.array([rows.get(cell, -1) for cell in cells])


def _rows_by_sample(
    table: SampleTable, columns: Sequence[list[str]], files: Sequence[str], source: str
) -> Ints:
    names, ids = list(dict.fromkeys(files)), table.unique_ids() or []
    distinct = (cells for cells in columns if len(set(cells)) == len(table))
    owners, samples = _samples_of_files([ids, *distinct], names)
    if not samples:
        raise no_match(source, ids, names)
    rows: dict[str | None, int] = {owner: row for row, owner in enumerate(owners)}
    return np.array([rows.get(samples.get(file), -1) for file in files])


def _samples_of_files(
    columns: Sequence[list[str]], names: Sequence[str]
) -> tuple[list[str], dict[str, str]]:
    """The column that names the most files, and what it calls each."""

    def levels(cells: list[str]) -> list[str]:
        return sorted(set(cells) - {""})

    def fit(cells: list[str]) -> int:
        return len(set(find_samples(names, levels(cells), are_files=True).values()))

    best = max(columns, key=fit)
    matched = match_samples(names, levels(best), are_files=True)
    return best, {names[place]: sample for place, sample in matched.items()}


def _bases(barcode: str) -> str:
    found = _BASES.search(barcode)
    return found[1] if found else barcode


def _listed_barcodes(columns: Sequence[list[str]], barcodes: Sequence[str]) -> list[str] | None:
    known = set(map(_bases, barcodes))

    def found(cells: list[str]) -> int:
        return sum(_bases(cell) in known for cell in cells[:: len(cells) // _PROBES + 1])

    best = max(columns, key=found)
    return best if 2 * found(best) > len(best[:: len(best) // _PROBES + 1]) else None
