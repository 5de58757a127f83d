"""A whole file of ids in little memory: each distinct text once, and the cells as numbers."""

import csv
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from setsweep.readers.text.tables import Line, Row, Rows, is_comment
from setsweep_tasks.arrays import Bools, Ints
from setsweep_tasks.kernels import loading
from setsweep_tasks.kernels.cells import cut_cells

_LETTERS_AT_ONCE = 2**23


def numbering(first: Iterable[Any] = ()) -> defaultdict[Any, int]:
    """Gives each new key the next number."""
    numbers: defaultdict[Any, int] = defaultdict(None, {k: n for n, k in enumerate(first)})
    numbers.default_factory = numbers.__len__
    return numbers


@dataclass(frozen=True)
class Cells:
    """Rows of any lengths, end to end in `codes`. The code 0 is the empty text."""

    texts: list[str]
    codes: Ints
    widths: Ints
    lines: Ints

    @classmethod
    def of(cls, rows: Iterable[tuple[int, Sequence[str]]]) -> "Cells":
        """From rows with their line numbers. Cells are stripped of spaces."""
        gathering = _Gathering()
        gathering.add_rows(rows)
        return gathering.cells()

    @classmethod
    def read(cls, rows: Rows) -> "Cells":
        """The same as `of`, but many lines at a time."""
        if rows.lines is None or rows.delimiter not in "\t,;|":
            return cls.of(rows)
        gathering = _Gathering()
        gathering.add_rows(rows.head)
        for batch in _batches(rows.lines):
            if any('"' in line for _, line in batch):
                gathering.add_rows(_unquoted(batch, rows.delimiter) or rows.split(batch))
            else:
                gathering.add_lines(batch, rows.delimiter)
        cells = gathering.cells()
        return cells.where(cells.filled_widths > 0)

    def __len__(self) -> int:
        return len(self.widths)

    @cached_property
    def starts(self) -> Ints:
        return np.asarray(self.widths.cumsum() - self.widths)

    @cached_property
    def owners(self) -> Ints:
        """Each cell's row."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.widths)

    @cached_property
    def places(self) -> Ints:
        """Each cell's column."""
        row_starts = np.repeat(self.starts.astype(np.int32), self.widths)
        return np.arange(len(self.codes), dtype=np.int32) - row_starts

    @cached_property
    def filled_widths(self) -> Ints:
        """Each row's width, without the empty cells at its end."""
        if self.codes.all():
            return self.widths
        return np.asarray(np.maximum.reduceat((self.places + 1) * (self.codes > 0), self.starts))

    @property
    def is_comment(self) -> Bools:
        """Whether each row is a comment."""
        codes, numbers = np.unique(self.column(0), return_inverse=True)
        return np.array([is_comment([text]) for text in self.spelled(codes)], bool)[numbers]

    def row(self, number: int) -> list[str]:
        start = self.starts[number]
        return self.spelled(self.codes[start : start + self.widths[number]])

    def column(self, place: int) -> Ints:
        found = self.codes.take(self.starts + place, mode="clip")
        return np.where(self.widths > place, found, 0)

    def spelled(self, codes: Ints) -> list[str]:
        return list(map(self.texts.__getitem__, codes.tolist()))

    def distinct(self, codes: Ints) -> list[str]:
        """The distinct texts of these codes, without the empty one."""
        return self.spelled(np.flatnonzero(np.bincount(codes)[1:]) + 1)

    def where(self, is_kept: Bools) -> "Cells":
        """Only the rows that `is_kept` marks."""
        if is_kept.all():
            return self
        codes = self.codes[np.repeat(is_kept, self.widths)]
        return Cells(self.texts, codes, self.widths[is_kept], self.lines[is_kept])

    def below(self, count: int) -> "Cells":
        return self.where(np.arange(len(self)) >= count)


class _Gathering:
    def __init__(self) -> None:
        self._numbers, self._codes = numbering([""]), array("i")
        self._widths: list[int] = []
        self._lines: list[int] = []

    def add_rows(self, rows: Iterable[tuple[int, Sequence[str]]]) -> None:
        for line, cells in rows:
            self._codes.fromlist(list(map(self._numbers.__getitem__, cells)))
            self._widths.append(len(cells))
            self._lines.append(line)

    def add_lines(self, lines: list[Line], delimiter: str) -> None:
        if (library := loading.library()) is None:
            self.add_rows((number, line.split(delimiter)) for number, line in lines)
            return
        cells, likes, widths = cut_cells(library, [line for _, line in lines], delimiter)
        codes = np.fromiter(map(self._numbers.__getitem__, cells), np.intc, len(cells))
        self._codes.frombytes(codes.take(likes).tobytes())
        self._widths += widths.tolist()
        self._lines += [number for number, _ in lines]

    def cells(self) -> Cells:
        texts, codes = list(self._numbers), np.frombuffer(self._codes, np.intc)
        if (stripped := list(map(str.strip, texts))) != texts:
            clean = numbering()
            codes = np.array(list(map(clean.__getitem__, stripped)), np.int32)[codes]
            texts = list(clean)
        return Cells(texts, codes, np.array(self._widths, int), np.array(self._lines, int))


def _unquoted(lines: list[Line], delimiter: str) -> list[Row] | None:
    """None unless each line closes its own quotes."""
    reader = csv.reader(
        (line for _, line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        rows = list(reader)
    except csv.Error:
        return None
    if len(rows) != len(lines):
        return None
    return [(number, cells or [""]) for (number, _), cells in zip(lines, rows, strict=True)]


def _batches(lines: Iterator[Line]) -> Iterator[list[Line]]:
    batch, size = [], 0
    for number, line in lines:
        batch.append((number, line))
        if (size := size + len(line) + 1) > _LETTERS_AT_ONCE:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
