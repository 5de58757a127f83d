"""A matrix of single cells, which --sum-by adds up. Sequencing lanes count as cells."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from setsweep.readers.matrices.matrix import Matrix

# The index of its first cell, and a dense, CSR or CSC array of (cells, features).
Tile = tuple[int, Any]
# Some features' ids, and the tiles that add up to their values.
Band = tuple[list[str], Iterator[Tile]]


@dataclass(frozen=True)
class CellMatrix:
    """Sparse values stay sparse, and the bands are read once. `columns` describe the cells, in any
    type that pandas takes: as text, a million cells' columns would not fit in memory."""

    source: str
    ids: Sequence[str]
    bands: Iterator[Band]
    columns: dict[str, Any]
    is_format_of_cells: bool = False
    id_name: str = ""
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    features: Sequence[str] = ()  # if they are known before the bands are read
    files: Sequence[str] = ()  # if each sample came in a file of its own, each cell's sample

    @classmethod
    def of(cls, matrix: Matrix) -> "CellMatrix":
        bands = ((names, iter([(0, rows.T)])) for names, rows in matrix.blocks)
        columns = matrix.table.columns_for(matrix.samples) if matrix.table else {}
        return cls(
            matrix.source, matrix.samples, bands, columns, False, matrix.id_name, matrix.labels
        )
