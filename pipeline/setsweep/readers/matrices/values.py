"""The numbers in rows of text. Plain lines are parsed in bulk, and all others cell by cell."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from setsweep.errors import InputError
from setsweep.readers.matrices.matrix import BLOCK_VALUES, Request
from setsweep.readers.text import tables
from setsweep.readers.text.numbers import Numbers
from setsweep.readers.text.tables import Row, Rows
from setsweep_tasks.arrays import Floats

# Few enough that one odd line does not slow many others.
_CELLS_AT_ONCE = 2**16
# A list of cells for each column of text, and the values as (rows, columns of numbers).
Piece = tuple[list[list[str]], Floats]


def read_values(
    body: Rows, names: list[str], texts: Sequence[int], places: Sequence[int], request: Request
) -> Iterator[Piece]:
    """`texts` are the columns to keep as text, the ids first; `places` are those of the values."""
    last = max(texts[0], *places)
    head = (cells[place] for _, cells in body.head if len(cells) > last for place in places)
    numbers = Numbers.infer(head, body.delimiter, request.text.decimal, str(body.path))
    if not numbers.is_certain and numbers.mark == ".":
        _warn_of_points(body, places, request)
    numbers = replace(numbers, missing=request.missing.lower())
    parser = _Parser(body, names, texts, places, numbers, request.missing)
    return _regrouped(parser.pieces(), max(BLOCK_VALUES // len(places), 1))


def _warn_of_points(body: Rows, places: Sequence[int], request: Request) -> None:
    """Warn if 1.234 may mean 1234: the whole numbers beside it have at most three digits."""
    cells = [row[p].strip() for _, row in body.head[:50] if len(row) > max(places) for p in places]
    marked = [cell for cell in cells if "." in cell and cell[0] != "."]
    lengths = {len(cell) for cell in cells if cell.isdecimal()}
    if len(marked) > 1 and max(lengths, default=0) == 3:
        request.notes.warn(
            f"In {body.path.name}, numbers such as {marked[0]} were read as fractions. If the "
            "point groups thousands, use --decimal comma."
        )


@dataclass(frozen=True)
class _Parser:
    body: Rows
    names: list[str]
    texts: Sequence[int]
    places: Sequence[int]
    numbers: Numbers
    missing: str

    def pieces(self) -> Iterator[Piece]:
        body, step = self.body, max(_CELLS_AT_ONCE // len(self.names), 1)
        yield self._from_rows(body.head)
        if body.lines is None:
            while rows := list(itertools.islice(body.rest, step)):
                yield self._from_rows(rows)
            return
        while lines := list(itertools.islice(body.lines, step)):
            yield self._in_bulk([line for _, line in lines]) or self._from_rows(body.split(lines))

    def _from_rows(self, rows: Iterable[Row]) -> Piece:
        least, kept, values = max(self.texts[0], *self.places) + 1, [], []
        for row in filter(self._is_data, rows):
            tables.check_width(self.body.path, row, len(self.names), least)
            kept.append(row)
            values.append(self._quick(row) if self.numbers.mark == "." else self._careful(row))
        texts = [[row[p].strip() if p < len(row) else "" for _, row in kept] for p in self.texts]
        return texts, np.array(values, float).reshape(len(kept), len(self.places))

    def _is_data(self, row: Row) -> bool:
        (_, cells), names = row, self.names
        is_remark = tables.is_comment(cells) and tables.width_of(cells) < len(names)
        return not is_remark and (cells[-1].strip() != names[-1] or tables.trimmed(cells) != names)

    def _quick(self, row: Row) -> list[float]:
        _, cells = row
        try:
            return list(map(float, map(cells.__getitem__, self.places)))
        except ValueError:
            return self._careful(row)

    def _careful(self, row: Row) -> list[float]:
        line, cells = row
        values = []
        for place in self.places:
            try:
                values.append(self.numbers.parse(cells[place]))
            except ValueError as reason:
                raise InputError(
                    f"{self.body.path}, line {line}, column {self.names[place]!r}: {reason}"
                ) from None
        return values

    @cached_property
    def _padding(self) -> str:
        """The delimiters that end every line."""
        return self.body.delimiter * (len(self.body.cells_at(-1)) - len(self.names))

    def _in_bulk(self, lines: list[str]) -> Piece | None:
        """None unless every line is as wide as the header, and holds nothing unusual."""
        delimiter, first = self.body.delimiter, min(self.places)
        if self._padding:
            lines = [line.removesuffix(self._padding) for line in lines]
        if any(line.count(delimiter) != len(self.names) - 1 for line in lines):
            return None
        *front, tails = zip(*(line.split(delimiter, first) for line in lines), strict=True)
        if any('"' in tail for tail in tails):
            return None
        columns = [_unquoted(column) for column in front]
        if None in columns:
            return None
        behind = [tail.split(delimiter) for tail in tails] if max(self.texts) >= first else []
        texts = [
            columns[place] or []
            if place < first
            else [row[place - first].strip() for row in behind]
            for place in self.texts
        ]
        if "" in texts[0] or self.names[self.texts[0]] in texts[0]:
            return None
        if any(tables.is_comment([line[:8]]) for line in lines if not line[:1].isalnum()):
            return None
        values = self._parsed(tails, [place - first for place in self.places])
        return None if values is None else (texts, values)

    def _parsed(self, tails: Sequence[str], places: list[int]) -> Floats | None:
        delimiter = self.body.delimiter
        if self.numbers.mark == ",":
            if delimiter == "," or any("." in tail for tail in tails):
                return None
            tails = [tail.replace(",", ".") for tail in tails]
        values = _loaded(tails, delimiter, places) if all(map(str.strip, tails)) else None
        if values is not None or delimiter == " ":
            return values
        text = delimiter + f"{delimiter}\n{delimiter}".join(tails) + delimiter
        # Twice, since neighbours share a delimiter.
        for word in 2 * list({"", "NA", self.missing}):
            text = text.replace(delimiter + word + delimiter, f"{delimiter}nan{delimiter}")
        return _loaded(text.split("\n"), delimiter, [place + 1 for place in places])


def _loaded(lines: Sequence[str], delimiter: str, places: list[int]) -> Floats | None:
    try:
        values = np.loadtxt(lines, delimiter=delimiter, usecols=places, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape == (len(lines), len(places)) else None


def _unquoted(cells: Sequence[str]) -> list[str] | None:
    """None unless each cell has no quote, or only one at each end."""
    if '"' not in "".join(cells):
        return list(map(str.strip, cells))
    bare = [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell for cell in cells]
    return None if '"' in "".join(bare) else list(map(str.strip, bare))


def _regrouped(pieces: Iterable[Piece], height: int) -> Iterator[Piece]:
    """Blocks of one height, so that sums over them do not depend on how lines were parsed."""
    texts: list[list[str]] = []
    waiting: list[Floats] = []
    for new_texts, values in pieces:
        texts = texts or [[] for _ in new_texts]
        for column, more in zip(texts, new_texts, strict=True):
            column += more
        waiting.append(values)
        while len(texts[0]) >= height:
            rows = np.concatenate(waiting)
            yield [column[:height] for column in texts], rows[:height]
            texts, waiting = [column[height:] for column in texts], [rows[height:]]
    if texts and texts[0]:
        yield texts, np.concatenate(waiting)
