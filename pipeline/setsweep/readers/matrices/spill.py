"""Rows kept in a scratch file, so that a matrix larger than memory can be turned or reordered."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.readers.matrices.matrix import BLOCK_VALUES, Block
from setsweep_tasks.arrays import Floats, Ints


class Spill:
    """A matrix in a temporary file. It is not memory-mapped: that counts against a job's memory."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (closed by `close`)
        self.height = self.width = 0
        self.dtype: np.dtype[Any] = np.dtype(float)

    def close(self) -> None:
        self._file.close()

    def append(self, rows: Floats) -> None:
        if not self.height:
            self.width = rows.shape[1]
            self.dtype = np.dtype(np.float32 if rows.dtype == np.float32 else float)
        self._file.write(np.ascontiguousarray(rows, self.dtype).data)
        self._file.flush()
        self.height += len(rows)

    def _read(self, into: Floats, row: int, column: int = 0) -> None:
        self._file.seek((row * self.width + column) * self.dtype.itemsize, os.SEEK_SET)
        self._file.readinto(into.data)

    def rows(self, numbers: Ints) -> Floats:
        found = np.empty((len(numbers), self.width), self.dtype)
        starts = np.flatnonzero(np.diff(numbers, prepend=-2) != 1).tolist()
        for start, stop in zip(starts, [*starts[1:], len(numbers)], strict=True):
            self._read(found[start:stop], int(numbers[start]))
        return found

    def columns(self, start: int, stop: int) -> Floats:
        """Those columns, transposed: (stop - start, height)."""
        if start == 0 and stop >= self.width:
            return self.rows(np.arange(self.height)).T
        found = np.empty((self.height, min(stop, self.width) - start), self.dtype)
        for row in range(self.height):
            self._read(found[row], row, start)
        return found.T

    def column_blocks(self) -> Iterator[tuple[slice, Floats]]:
        """The whole transpose, in blocks of (columns, height), each with its span of columns."""
        step = max(4 * BLOCK_VALUES // max(self.height, 1), 1)
        for start in range(0, self.width, step):
            yield slice(start, start + step), self.columns(start, start + step)


def turned(samples: Iterable[Floats], features: Sequence[str], folder: Path) -> Iterator[Block]:
    """Transpose blocks of (samples, features) into blocks of (features, samples), with their
    ids."""
    spill = Spill(folder)
    try:
        for rows in samples:
            spill.append(rows)
    except BaseException:
        spill.close()
        raise

    def blocks() -> Iterator[Block]:
        with closing(spill):
            for span, block in spill.column_blocks():
                yield list(features[span]), block

    return blocks()
