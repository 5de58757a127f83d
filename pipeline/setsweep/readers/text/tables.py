"""Rows of text cells from delimited files and workbooks, and where their header is."""

import csv
import itertools
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from operator import length_hint
from pathlib import Path

from setsweep.errors import InputError
from setsweep.readers.text.decoding import LONGEST_LINE, TextOptions, lines, suffix
from setsweep.readers.text.ids import are_named_with_semicolons, plain_spaces
from setsweep.readers.text.workbooks import workbook_rows

Line = tuple[int, str]
Row = tuple[int, list[str]]

WORKBOOKS = (".xlsx", ".xlsm")
_HEAD_ROWS = 200
_HEAD_CELLS = 2**18
_DELIMITERS = ("\t", ";", ",", "|", " ")


@dataclass
class Rows:
    """A file's rows that are not blank. `head` holds the first ones, to look ahead in.

    `rest` is split from `lines` only as it is read, so a reader may take those lines instead.
    """

    path: Path
    delimiter: str
    head: list[Row]
    rest: Iterator[Row]
    lines: Iterator[Line] | None = None

    def __iter__(self) -> Iterator[Row]:
        return itertools.chain(self.head, self.rest)

    def cells_at(self, place: int) -> list[str]:
        """The cells of one row of `head`."""
        _, cells = self.head[place]
        return cells

    @classmethod
    def of(cls, path: Path, delimiter: str, rows: Iterable[Row]) -> "Rows":
        return cls(path, delimiter, [], filter(_is_filled, rows)).after(0)

    @classmethod
    def of_lines(cls, path: Path, delimiter: str, lines: Iterator[Line]) -> "Rows":
        return cls(path, delimiter, [], split_lines(path, lines, delimiter), lines).after(0)

    def after(self, count: int) -> "Rows":
        head = self.head[count:]
        deque(itertools.islice(self.rest, max(count - len(self.head), 0)), maxlen=0)
        size = sum(len(cells) for _, cells in head)
        while not _is_enough(len(head), size) and (row := next(self.rest, None)):
            head.append(row)
            _, cells = row
            size += len(cells)
        return replace(self, head=head)

    def divided(self, is_above: Callable[[int, list[str]], bool]) -> tuple[list[Row], "Rows"]:
        """The leading rows for which `is_above(index, cells)` holds, and the remaining rows."""
        above: list[Row] = []
        for row in self:
            _, cells = row
            if not is_above(len(above), cells):
                return above, replace(self, head=self.head[len(above) :] or [row]).after(0)
            above.append(row)
        return above, replace(self, head=[])

    def split(self, lines: list[Line]) -> Iterator[Row]:
        """Split lines that were taken from `self.lines`, reading on if the last opens a quote."""
        remaining = iter(lines)
        rows = split_lines(self.path, itertools.chain(remaining, self.lines or ()), self.delimiter)
        while length_hint(remaining) and (row := next(rows, None)):
            yield row

    def required(self) -> "Rows":
        if not self.head:
            raise InputError(f"{self.path} is empty. Check that this is the right file.")
        return self


def _is_filled(row: Row) -> bool:
    return any(map(str.strip, row[1]))


def _is_enough(rows: int, size: int) -> bool:
    return rows >= _HEAD_ROWS or (size > _HEAD_CELLS and rows > 8)


def read_rows(
    path: Path, options: TextOptions, *, delimiter: str | None = None, sheet: str | None = None
) -> Rows:
    if suffix(path) in WORKBOOKS:
        return Rows.of(path, "\t", workbook_rows(path, sheet, options.notes)).required()
    return rows_of_text(path, lines(path, options, plain_spaces), delimiter).required()


def rows_of_text(path: Path, numbered: Iterator[Line], delimiter: str | None = None) -> Rows:
    first = _first_lines(numbered)
    opening = next((line.strip('"') for _, line in first), "")
    if opening.lower().startswith("sep="):  # Excel's way to name the delimiter
        delimiter, first = opening[4:5] or None, first[1:]
    delimiter = delimiter or _sniff([line for _, line in first])
    return Rows.of_lines(path, delimiter, itertools.chain(first, numbered))


def split_lines(path: Path, numbered: Iterator[Line], delimiter: str) -> Iterator[Row]:
    return filter(_is_filled, _split(path, numbered, delimiter))


def _first_lines(numbered: Iterator[Line]) -> list[Line]:
    first, size = [], 0
    for number, line in numbered:
        if line.strip():
            first.append((number, line))
            size += len(line)
        if _is_enough(len(first), size):
            break
    return first


def _split(path: Path, numbered: Iterator[Line], delimiter: str) -> Iterator[Row]:
    for number, line in numbered:
        if '"' not in line:
            yield number, line.split() if delimiter == " " else line.split(delimiter)
            continue
        # A quoted cell may hold line breaks. Tab-separated files are more apt to hold stray quotes.
        more = (f"\n{text}" for _, text in itertools.islice(numbered, 100 * (delimiter != "\t")))
        try:
            yield number, _unquoted(itertools.chain([line], more), delimiter)
        except csv.Error:
            if delimiter != "\t":
                raise InputError(
                    f"{path}, line {number}, opens a quote that is not closed. Mend or remove it."
                ) from None
            yield number, line.split(delimiter)


def _unquoted(texts: Iterator[str], delimiter: str) -> list[str]:
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    ended = itertools.chain(texts, [None])
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)  # type: ignore[arg-type]
    return next(reader)


def _sniff(sample: list[str]) -> str:
    """The delimiter that gives the most lines the same number of cells."""
    plain = [line for line in sample if not is_comment([line])] or sample
    if 2 * sum("\t" in line.strip() for line in plain) >= len(plain):
        return "\t"

    def agreement(delimiter: str) -> float:
        is_in_all = all(delimiter in line for line in plain)
        if delimiter == ";" and are_named_with_semicolons(plain) and not is_in_all:
            return -1
        try:
            rows = _split(Path(), enumerate(plain), delimiter)
            widths = [len(trimmed(cells)) for _, cells in rows]
        except InputError:  # the reader will say where
            widths = [line.count(delimiter) + 1 for line in plain]
        usual = Counter(widths).most_common(1)[0][0] if widths else 0
        share = sum(width > 1 and abs(width - usual) <= 1 for width in widths) / max(len(widths), 1)
        if delimiter == " ":
            # Spaces are inside many names, so they count only if nothing else divides the lines.
            return share * (usual > 1) * 0.3 * (share > 0.9)
        # Most lines may end in the delimiter, as do those of genes with no term.
        return share * (usual > 1 or delimiter == "\t") or 0.25 * is_in_all

    return max(_DELIMITERS, key=agreement)


def trimmed(cells: list[str]) -> list[str]:
    """Without stray spaces, and without empty cells at the end."""
    clean = list(map(str.strip, cells))
    while clean and not clean[-1]:
        clean.pop()
    return clean


def width_of(cells: list[str]) -> int:
    """The number of cells, without empty ones at the end."""
    return len(cells) if cells and cells[-1].strip() else len(trimmed(cells))


def is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip(' "').startswith(("#", "!", "//"))


def find_header(rows: Rows, expected: Collection[str] = ()) -> int:
    """The header's place in `rows.head`, below any titles and comments.

    It is the first row that holds an expected name, or else the first as wide as the table.
    """
    head = [cells[: width_of(cells)] for _, cells in rows.head]
    widths = [len(cells) for cells in head if not is_comment(cells)] or [1]
    usual = Counter(reversed(widths)).most_common(1)[0][0]
    needed = max(usual - 1, min(usual, 2))
    folded = {name.casefold() for name in expected}
    for place, cells in enumerate(head if folded else ()):
        named = (cell.strip().lstrip("# ").casefold() for cell in cells[1:] or cells[: usual <= 2])
        if len(cells) >= usual - 1 and not folded.isdisjoint(named):
            return place
    wide = (place for place, cells in enumerate(head) if len(cells) >= needed)
    return next((place for place in wide if not is_comment(head[place])), 0)


def find_top(rows: Rows) -> int:
    """Where a table of annotation starts, with or without a header, which may be a comment.

    Its rows may end in empty cells, so titles are told by the width of the widest rows.
    """
    head = [cells for _, cells in rows.head]
    is_wide = [width_of(cells) > 1 and not is_comment(cells) for cells in head]
    if not any(is_wide):
        return next((place for place, cells in enumerate(head) if not is_comment(cells)), 0)
    top = find_header(rows)
    if not is_wide[top] and len(head[top]) < len(head[is_wide.index(True)]):
        top = is_wide.index(True)
    while top and is_wide[top - 1] and len(head[top - 1]) == len(head[top]):
        top -= 1
    above = head[top - 1] if top else []
    return top - (width_of(above) == len(head[top]) > 1 and above[0].lstrip().startswith("#"))


def split_header(rows: Rows, place: int) -> tuple[list[str], Rows]:
    """The column names and the rows below them. R leaves the name of the first column out."""
    names = trimmed(rows.cells_at(place))
    body = rows.after(place + 1)
    longer = sum(width_of(cells) == len(names) + 1 for _, cells in body.head)
    return [""] * (2 * longer > len(body.head)) + names, body


def is_row_numbers(name: str, values: list[str]) -> bool:
    """Whether a column is the index that R and pandas write in front of a table."""
    return name in ("", "Unnamed: 0", "X", "...1") and all(v.strip().isdecimal() for v in values)


def check_width(path: Path, row: Row, width: int, least: int) -> None:
    number, cells = row
    if len(cells) < least or (len(cells) > width and len(trimmed(cells)) > width):
        raise InputError(
            f"{path}, line {number}, has {len(trimmed(cells))} cells, but the header has {width}. "
            "Mend that line: the file may be cut short, or a name may hold the delimiter."
        )
