"""Cell Ranger's folders: a Matrix Market file of features by cells, with two lists of ids."""

import gzip
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from setsweep.errors import InputError, counted, examples
from setsweep.readers.matrices.arrays import DAMAGE, damaged
from setsweep.readers.matrices.matrix import BLOCK_CELLS, Request
from setsweep.readers.matrices.parts import Parts, Tile
from setsweep.readers.text.decoding import lines
from setsweep_tasks.arrays import Bools

# GEO puts the accession in front of each name.
_MATRIX = re.compile(r"(.*)matrix\.mtx(\.gz)?")
_BANNER = re.compile(rb"%%MatrixMarket\s+matrix\s+coordinate\s+(integer|real)\s+general", re.I)
_GENES = "Gene Expression"
_LONGEST_COMMENT = 2**16


def is_tenx(path: Path) -> bool:
    return bool(_matrices(path))


def _matrices(path: Path) -> list[Path]:
    files = sorted(path.iterdir()) if path.is_dir() else [path] * path.is_file()
    return [file for file in files if _MATRIX.fullmatch(file.name) and file.name[0] != "."]


def tenx_files(path: Path) -> list[Path]:
    """The matrix, its features and its barcodes. `path` is the folder or the matrix."""
    matrix, *others = _matrices(path)
    if any(_prefix(other) != _prefix(matrix) for other in others):
        names = examples(file.name for file in (matrix, *others))
        raise InputError(f"{path} holds several matrices: {names}. Give the path of one.")
    return [matrix, _beside(matrix, "features", "genes"), _beside(matrix, "barcodes")]


def _prefix(matrix: Path) -> str:
    return _MATRIX.sub(r"\1", matrix.name)


def _beside(matrix: Path, *kinds: str) -> Path:
    names = [f"{_prefix(matrix)}{kind}.tsv{end}" for kind in kinds for end in ("", ".gz")]
    for name in names:
        if (path := matrix.with_name(name)).is_file():
            return path
    raise InputError(f"{matrix.parent} has {matrix.name}, but none of {examples(names)}. Add it.")


def read_tenx(path: Path, request: Request) -> Parts:
    matrix, *lists = tenx_files(path)
    features, barcodes = (_records(file, request) for file in lists)
    is_gene = np.array([len(cells) < 3 or cells[2] == _GENES for cells in features], bool)
    if not is_gene.any():
        raise InputError(f"{lists[0]} lists no feature of the type {_GENES!r}. Check the file.")
    if others := [cells[2] for cells, own in zip(features, is_gene, strict=True) if not own]:
        request.notes.remark(
            f"Left out {counted(len(others), 'feature')} other than genes: "
            f"{examples(dict.fromkeys(others))}."
        )
    column = 0 if request.has_chip else 1
    names = [cells[: column + 1][-1] for cells, own in zip(features, is_gene, strict=True) if own]
    band = names, _tiles(matrix, is_gene, len(barcodes))
    ids = [cells[0] for cells in barcodes]
    return Parts(str(path), ids, iter([band]), {}, is_format_of_cells=True)


def _records(path: Path, request: Request) -> list[list[str]]:
    texts = (line.strip() for _, line in lines(path, request.text))
    rows = (re.split("\t" if "\t" in text else "[,;]", text) for text in texts)
    return [[cell.strip().strip('"') for cell in cells] for cells in rows if cells != [""]]


def _tiles(path: Path, is_gene: Bools, cells: int) -> Iterator[Tile]:
    import pandas as pd
    from scipy import sparse

    shape, found = (cells, len(is_gene)), 0
    try:
        with _opened(path) as file:
            expected = _read_header(file, path, len(is_gene), cells)
            kinds = {0: np.int32, 1: np.int32, 2: float}
            chunks = pd.read_csv(file, sep=r"\s+", header=None, dtype=kinds, chunksize=BLOCK_CELLS)
            for chunk in chunks:
                rows, columns, values = (chunk[place].to_numpy() for place in kinds)
                if chunk.shape[1] > len(kinds) or np.isnan(values).any():
                    raise ValueError("an entry does not have three numbers")
                found += len(chunk)
                yield 0, sparse.csr_array((values, (columns - 1, rows - 1)), shape)[:, is_gene]
        if found != expected:
            raise ValueError(f"it announces {expected:,} entries, and has {found:,}")
    except InputError:
        raise
    except (*DAMAGE, OverflowError) as error:
        raise damaged(str(path), error) from None


def _opened(path: Path) -> Any:
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if is_packed else path.open("rb")


def _read_header(file: IO[bytes], path: Path, features: int, cells: int) -> int:
    """Gives the number of entries."""
    if not _BANNER.search(file.readline(_LONGEST_COMMENT)):
        raise InputError(
            f"{path} does not start with '%%MatrixMarket matrix coordinate integer general'. Give "
            "the file as Cell Ranger wrote it."
        )
    rest = iter(lambda: file.readline(_LONGEST_COMMENT), b"")
    sizes = next((line for line in rest if line.strip() and not line.startswith(b"%")), b"")
    height, width, entries = map(int, sizes.split())
    if (height, width) != (features, cells):
        raise InputError(
            f"{path} has {height:,} rows and {width:,} columns, but the files beside it list "
            f"{features:,} features and {cells:,} barcodes. Give those that came with it, with no "
            "header."
        )
    return entries
