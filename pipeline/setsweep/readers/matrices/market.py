"""A Matrix Market file with two lists of ids, as Cell Ranger, STARsolo and kallisto write them."""

import gzip
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.errors import InputError, examples
from setsweep.readers.matrices.cell_matrix import CellMatrix, Tile
from setsweep.readers.matrices.matrix import BLOCK_VALUES, Block, Matrix, Request, select_samples
from setsweep.readers.matrices.non_genes import GENES, genes_among
from setsweep.readers.text.decoding import check_expansion, explained_damage, lines
from setsweep.readers.text.ids import are_named_with_semicolons
from setsweep_tasks.arrays import Bools

_MATRIX = re.compile(r"(.*)\.mtx(\.gz)?")
_BANNER = re.compile(
    rb"%%MatrixMarket\s+matrix\s+(coordinate|array)\s+"
    rb"(?:(?:unsigned-)?integer|real|double)\s+general",
    re.I,
)
_BARCODE = re.compile(r"[ACGT]{8}")
_FEWEST_CELLS = 100
_LONGEST_COMMENT, _MOST_COMMENTS = 2**16, 10_000


def is_market(path: Path) -> bool:
    return bool(_matrices(path))


def matrices_beside(file: Path) -> list[Path]:
    """Those of its folder, if it is Matrix Market itself. STARsolo writes others there too."""
    return _matrices(file.parent) if _MATRIX.fullmatch(file.name) else []


def _matrices(path: Path) -> list[Path]:
    files = sorted(path.iterdir()) if path.is_dir() else [path] * path.is_file()
    found = [file for file in files if _MATRIX.fullmatch(file.name) and file.name[0] != "."]
    return [file for file in found if _stem(file).endswith("matrix")] or found


def market_files(path: Path, features: str | None, samples: str | None) -> list[Path]:
    """The matrix, its features and its samples. `path` is the folder or the matrix."""
    matrix, *others = _matrices(path)
    if any(_stem(other) != _stem(matrix) for other in others):
        names = examples(file.name for file in (matrix, *others))
        raise InputError(f"{path} holds several matrices: {names}. Give the path of one.")
    return [
        matrix,
        Path(features) if features else _beside(matrix, "features", "genes", "rows"),
        Path(samples) if samples else _beside(matrix, "barcodes", "cells", "samples", "cols"),
    ]


def _stem(matrix: Path) -> str:
    return _MATRIX.sub(r"\1", matrix.name)


def _beside(matrix: Path, *kinds: str) -> Path:
    """Find a list of ids next to the matrix. Its name starts with GEO's accession or the stem."""
    stem = _stem(matrix)
    starts = [stem.removesuffix("matrix"), f"{stem}.", f"{stem}_", f"{stem}.mtx_"]
    starts += [""] * (not stem.endswith("matrix"))
    names = [
        f"{start}{kind}{ending}{packed}"
        for start in starts
        for ending in (".tsv", ".txt", ".csv", "")
        for kind in kinds
        for packed in ("", ".gz")
    ]
    for name in names:
        if (path := matrix.with_name(name)).is_file():
            return path
    raise InputError(
        f"{matrix.parent} has {matrix.name}, but none of {examples(names)}. Add it, or name the "
        "lists with --feature-ids and --sample-ids."
    )


@dataclass(frozen=True)
class Market:
    """Sparse counts. `columns` describe the genes, the one that names them first. `tiles` add up to
    the values of all samples and features."""

    source: str
    tiles: Callable[[], Iterator[Tile]]
    samples: list[str]
    is_gene: Bools
    columns: dict[str, list[str]]

    def cells(self, _request: Request) -> CellMatrix:
        (name, ids), *labels = self.columns.items()
        bands = iter([(ids, self._tiles())])
        return CellMatrix(self.source, self.samples, bands, {}, True, name, dict(labels), ids)

    def matrix(self, request: Request) -> Matrix:
        chosen = select_samples(self.source, self.samples, request)
        has_barcodes = all(_BARCODE.search(self.samples[place]) for place in chosen)
        if len(chosen) >= _FEWEST_CELLS and (has_barcodes or request.wanted is None):
            raise InputError(
                f"{self.source} holds single cells, which are not independent samples. Sum them: "
                "give a table of the barcodes with --samples FILE, and its column of samples with "
                "--sum-by."
            )
        (name, ids), *labels = self.columns.items()

        def blocks() -> Iterator[Block]:
            from scipy import sparse

            picks = sparse.eye_array(len(self.samples), format="csr")[list(chosen)].tocsc()
            parts = (picks[:, at : at + tile.shape[0]] @ tile for at, tile in self._tiles())
            rows = sum(parts, sparse.csr_array((len(chosen), len(ids)))).T.tocsr()
            step = max(BLOCK_VALUES // len(chosen), 1)
            for start in range(0, len(ids), step):
                yield ids[start : start + step], rows[start : start + step].toarray()

        return Matrix(self.source, list(chosen.values()), blocks(), None, name, dict(labels))

    def _tiles(self) -> Iterator[Tile]:
        is_whole = self.is_gene.all()
        return ((at, tile if is_whole else tile[:, self.is_gene]) for at, tile in self.tiles())


def open_market(path: Path, request: Request) -> Market:
    if request.layer:
        raise InputError("Matrix Market has no layers, so --layer does not apply. Drop it.")
    matrix, *lists = market_files(path, request.feature_ids, request.sample_ids)
    features, barcodes = (_records(file, request) for file in lists)
    for file, records in zip(lists, (features, barcodes), strict=True):
        if not records:
            raise InputError(f"{file} is empty. Check that this is the right file.")

    def tiles() -> Iterator[Tile]:
        from scipy import sparse

        shape = len(barcodes), len(features)
        with explained_damage(str(matrix), OverflowError), _opened(matrix) as file:
            for rows, columns, values in _entries(file, matrix, *shape[::-1]):
                yield 0, sparse.csr_array((values, (columns, rows)), shape)

    return market_of(str(path), [cells[0] for cells in barcodes], features, tiles, request)


def market_of(
    source: str,
    samples: list[str],
    features: list[list[str]],
    tiles: Callable[[], Iterator[Tile]],
    request: Request,
) -> Market:
    """Each of the `features` has its id, and perhaps its symbol and its type."""
    types = [cells[2] if len(cells) > 2 else GENES for cells in features]
    is_gene = genes_among(types, source, request.notes)
    genes = [cells for cells, is_kept in zip(features, is_gene, strict=True) if is_kept]
    columns = {"symbol": [gene[:2][-1] for gene in genes], "gene_id": [gene[0] for gene in genes]}
    if request.has_chip:
        columns = dict(reversed(columns.items()))
    return Market(source, tiles, samples, is_gene, columns)


def _records(path: Path, request: Request) -> list[list[str]]:
    """A comma or a semicolon divides cells only if it does so in every line: PIP1;1 is one gene."""
    texts = [line.strip() for _, line in lines(path, request.text) if line.strip(' \t,;"')]
    is_tabbed = any("\t" in text for text in texts)
    marks = (mark for mark in ",;" if all(mark in text for text in texts))
    delimiter = "\t" if is_tabbed else next(marks, "\t")
    if delimiter == ";" and are_named_with_semicolons(texts):
        delimiter = "\t"
    return [[cell.strip().strip('"') for cell in text.split(delimiter)] for text in texts]


class _Unpacked(gzip.GzipFile):
    """A gzip file that raises once it has expanded past the limit."""

    def read(self, size: int | None = -1) -> bytes:
        return self._checked(super().read(size))

    def read1(self, size: int = -1) -> bytes:
        return self._checked(super().read1(size))

    def readline(self, size: int | None = -1) -> bytes:
        return self._checked(super().readline(size))

    def _checked(self, content: bytes) -> bytes:
        path = Path(self.name)
        check_expansion(path, self.tell(), path.stat().st_size)
        return content


def _opened(path: Path) -> io.BufferedIOBase:
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    return _Unpacked(path) if is_packed else path.open("rb")


def _entries(file: io.BufferedIOBase, path: Path, features: int, samples: int) -> Iterator[Any]:
    """Blocks of entries, as three equally long arrays: feature index, sample index and value."""
    import pandas as pd

    is_dense, height, width, expected = _read_header(file, path)
    if (features, samples) not in ((height, width), (width, height)):
        raise InputError(
            f"{path} has {height:,} rows and {width:,} columns, but the files beside it list "
            f"{features:,} features and {samples:,} barcodes. Give those that came with it, with "
            "no header."
        )
    kinds: dict[int, Any] = {0: float} if is_dense else {0: np.int32, 1: np.int32, 2: float}
    found = 0
    for chunk in pd.read_csv(file, sep=r"\s+", header=None, dtype=kinds, chunksize=BLOCK_VALUES):
        *places, values = (chunk[place].to_numpy() for place in kinds)
        if chunk.shape[1] > len(kinds) or np.isnan(values).any():
            raise ValueError(
                f"an entry does not have {'one number' if is_dense else 'three numbers'}"
            )
        if (found := found + len(chunk)) > expected:
            raise ValueError(f"it announces {expected:,} entries, and has more")
        if is_dense:
            columns, rows = np.divmod(np.arange(found - len(chunk), found), height)
        else:
            rows, columns = (one_based - 1 for one_based in places)
        yield (rows, columns, values) if height == features else (columns, rows, values)
    if found != expected:
        raise ValueError(f"it announces {expected:,} entries, and has {found:,}")


def _read_header(file: io.BufferedIOBase, path: Path) -> tuple[bool, int, int, int]:
    """Whether it is dense, its height and width, and its number of entries."""
    banner = _BANNER.search(file.readline(_LONGEST_COMMENT))
    if not banner:
        raise InputError(
            f"{path} does not start with '%%MatrixMarket matrix coordinate integer general'. Give "
            "the file as Cell Ranger wrote it."
        )
    rest = (file.readline(_LONGEST_COMMENT) for _ in range(_MOST_COMMENTS))
    sizes = next((line for line in rest if line.strip() and not line.startswith(b"%")), b"")
    if banner[1].lower() == b"array":
        height, width = map(int, sizes.split())
        return True, height, width, height * width
    height, width, entries = map(int, sizes.split())
    return False, height, width, entries
