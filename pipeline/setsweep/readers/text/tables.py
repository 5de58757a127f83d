"""Rows of text cells from delimited files and workbooks, and where their header is."""

import csv
import itertools
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from setsweep.errors import InputError
from setsweep.readers.text.decoding import LONGEST_LINE, TextOptions, lines, suffix
from setsweep.readers.text.workbooks import workbook_rows

Row = tuple[int, list[str]]

_HEAD_ROWS = 200
_HEAD_CELLS = 2**18
_DELIMITERS = ("\t", ";", ",", "|", " ")


@dataclass
class Rows:
    """A file's rows that are not blank. `head` holds the first ones, to look ahead in."""

    path: Path
    delimiter: str
    head: list[Row]
    rest: Iterator[Row]

    def __iter__(self) -> Iterator[Row]:
        return itertools.chain(self.head, self.rest)

    @classmethod
    def of(cls, path: Path, delimiter: str, rows: Iterable[Row]) -> "Rows":
        rest = (row for row in rows if any(map(str.strip, row[1])))
        head, cells = [], 0
        for row in rest:
            head.append(row)
            cells += len(row[1])
            if len(head) >= _HEAD_ROWS or (cells > _HEAD_CELLS and len(head) > 8):
                break
        return cls(path, delimiter, head, rest)

    def after(self, count: int) -> "Rows":
        return Rows.of(self.path, self.delimiter, itertools.islice(self, count, None))


def read_rows(
    path: Path, options: TextOptions, *, delimiter: str | None = None, sheet: str | None = None
) -> Rows:
    if suffix(path) in (".xlsx", ".xlsm"):
        rows = Rows.of(path, "\t", workbook_rows(path, sheet, options.notes))
    else:
        numbered = lines(path, options)
        first = _first_lines(numbered)
        if first and first[0][1].strip('"').lower().startswith("sep="):
            delimiter = first.pop(0)[1].strip('"')[4:5] or None
        delimiter = delimiter or _sniff([line for _, line in first])
        rows = Rows.of(path, delimiter, _split(path, itertools.chain(first, numbered), delimiter))
    if not rows.head:
        raise InputError(f"{path} is empty. Check that this is the right file.")
    return rows


def _first_lines(numbered: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    first, size = [], 0
    for number, line in numbered:
        if line.strip():
            first.append((number, line))
            size += len(line)
        if len(first) >= _HEAD_ROWS or (size > _HEAD_CELLS and len(first) > 8):
            break
    return first


def _split(path: Path, numbered: Iterator[tuple[int, str]], delimiter: str) -> Iterator[Row]:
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

    def agreement(delimiter: str) -> float:
        try:
            widths = [
                len(trimmed(cells)) for _, cells in _split(Path(), enumerate(plain), delimiter)
            ]
        except InputError:  # the reader will say where
            widths = [line.count(delimiter) + 1 for line in plain]
        usual = Counter(widths).most_common(1)[0][0] if widths else 0
        share = sum(width > 1 and abs(width - usual) <= 1 for width in widths) / max(len(widths), 1)
        if delimiter == "\t":
            return 2.0 * (sum("\t" in line.strip() for line in plain) * 2 >= len(plain)) or share
        # Spaces are inside many names, so they count only if nothing else divides the lines.
        return share * (usual > 1) * (0.3 * (share > 0.9) if delimiter == " " else 1.0)

    return max(_DELIMITERS, key=agreement)


def trimmed(cells: list[str]) -> list[str]:
    """Without stray spaces, and without empty cells at the end."""
    clean = [cell.strip() for cell in cells]
    while clean and not clean[-1]:
        clean.pop()
    return clean


def is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip(' "').startswith(("#", "!", "//"))


def find_header(rows: Rows, expected: Collection[str] = ()) -> int:
    """The header's place in `rows.head`, below any titles and comments.

    It is the first row that holds an expected name, or else the first as wide as the table.
    """
    head = [trimmed(cells) for _, cells in rows.head]
    widths = [len(cells) for cells in head if not is_comment(cells)] or [1]
    usual = Counter(reversed(widths)).most_common(1)[0][0]
    needed = max(usual - 1, min(usual, 2))
    folded = {name.casefold() for name in expected}
    for place, cells in enumerate(head):
        is_named = any(
            cell.lstrip("# ").casefold() in folded for cell in cells[1:] or cells[: usual <= 2]
        )
        if is_named and len(cells) >= usual - 1:
            return place
    wide = (place for place, cells in enumerate(head) if len(cells) >= needed)
    return next((place for place in wide if not is_comment(head[place])), 0)


def split_header(rows: Rows, place: int) -> tuple[list[str], Rows]:
    """The column names and the rows below them. R leaves the name of the first column out."""
    names = trimmed(rows.head[place][1])
    body = rows.after(place + 1)
    longer = sum(len(trimmed(cells)) == len(names) + 1 for _, cells in body.head)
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
