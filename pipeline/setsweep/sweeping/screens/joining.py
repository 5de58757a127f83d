"""A screen's tables as single files. Each range of p-values is sorted and written by a task of its
own, so the last step only puts pieces end to end."""

import itertools
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.common.folder import Staged
from setsweep.common.places import unique, written_locally
from setsweep.common.sections import Sections
from setsweep.results import formats
from setsweep.results.cells import Tabulator
from setsweep.results.table import results_of
from setsweep.sweeping.screens.crew import Crew
from setsweep.sweeping.screens.histograms import cuts_of

_LEAST_BYTES, _MOST_BYTES = 2**22, 2**25  # of the sections that one task sorts
_BYTES_AT_ONCE = 2**22

# For each table's name, its files in order.
Pieces = dict[str, list[Path]]


def sort_rows(
    rows: Sequence[Sections], tabulator: Tabulator, has_parquet: bool, crew: Crew
) -> Pieces:
    """From each block's rows, which have a section for each range of p-values."""
    rows = [each for each in rows if len(each.offsets) > 1]
    sizes = np.sum([np.diff(each.offsets) for each in rows], axis=0)
    share = np.clip(sizes.sum() / (2 * crew.runner.slots), _LEAST_BYTES, _MOST_BYTES)
    spans = [range(a, b) for a, b in itertools.pairwise(cuts_of(sizes, share)) if sizes[a:b].any()]
    names = ["results.tsv", *["results.parquet"] * has_parquet]
    written = crew.collect("Sorting the rows", _sort, (rows, tabulator, names, crew.scratch), spans)
    return {name: [each[name] for each in written] for name in names}


def _sort(
    shared: tuple[Sequence[Sections], Tabulator, list[str], Path], span: range
) -> dict[str, Path]:
    rows, tabulator, names, scratch = shared
    cells = [each for block in rows for each in block.read(span.start, span.stop)]
    table, pieces = results_of(cells, tabulator).table, {n: scratch / unique(n) for n in names}
    for name, piece in pieces.items():
        with written_locally(piece) as path:
            if name.endswith(".tsv"):
                formats.write_tsv(table, path, is_continued=span.start > 0)
            else:
                formats.write_parquet(table, path)
    return pieces


def joined(name: str, pieces: Sequence[Path], scratch: Path) -> Staged:
    place = scratch / unique(name)
    with place.open("wb") as whole:
        if name.endswith(".parquet"):
            _join_parquet(pieces, whole)
        else:
            for piece in pieces:
                with piece.open("rb") as stream:
                    shutil.copyfileobj(stream, whole, _BYTES_AT_ONCE)
    return Staged.at(place)


def _join_parquet(pieces: Sequence[Path], whole: Any) -> None:
    """A piece without rows does not know that its columns hold text, so it sets no types."""
    from pyarrow import BufferReader, parquet

    def read(piece: Path) -> Any:
        return parquet.ParquetFile(BufferReader(piece.read_bytes())).read()

    tables = filter(len, map(read, pieces))
    first = next(tables, None) or read(pieces[0])
    with parquet.ParquetWriter(whole, first.schema) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table)
