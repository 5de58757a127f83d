"""GEO series matrices."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

from setsweep.common.notes import Notes
from setsweep.errors import InputError, examples
from setsweep.readers.matrices.delimited import read_body
from setsweep.readers.matrices.matrix import Matrix, Request
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.text import tables

_REPLICATE = re.compile(r"[\s_,-]*(biol\w*\.?[\s_]*)?(rep(licate)?\.?[\s_#-]*)?\d+$", re.IGNORECASE)
_END = "!series_matrix_table_end"
_Text = TypeVar("_Text", str, list[str])  # a line, or its cells
# For each sample, the values that it has under one name, each with its channel.
_Entries = list[list[tuple[str, str]]]


def is_series_matrix(rows: tables.Rows) -> bool:
    return rows.cells_at(0)[0].lower().startswith(("!series_", "!sample_"))


def read_series_matrix(rows: tables.Rows, request: Request) -> Matrix:
    preamble, below = rows.divided(lambda _, cells: "table_begin" not in cells[0])
    described = [cells for _, cells in preamble if cells[0].startswith("!Sample_")]
    table = _until_end(below.after(1))
    names = tables.trimmed(table.cells_at(0)) if table.head else [""]
    if len(table.head) < 2:
        raise InputError(
            f"{rows.path} describes {len(names) - 1} samples, but its table has a header and 0 "
            "rows. GEO keeps the values of sequencing studies in the series' supplementary "
            "files: give the counts from there as --data."
        )
    matrix = read_body(names, table.after(1), request)
    fields, characteristics = _entries(described, len(names) - 1)
    columns = _sample_columns(fields, characteristics, request.notes)
    if request.wanted is None and "group" not in columns:
        titles = [_value_at(entries, 0) for entries in fields.get("title", [])]
        columns |= _groups_from_titles(titles, request)
    return replace(matrix, table=SampleTable(str(rows.path), names[1:], columns))


def _until_end(rows: tables.Rows) -> tables.Rows:
    def until(numbered: Iterable[tuple[int, _Text]]) -> Iterator[tuple[int, _Text]]:
        for number, text in numbered:
            start = text if isinstance(text, str) else text[0]
            if start.lstrip('"').startswith(_END):
                return
            yield number, text
        raise InputError(f"{rows.path} ends before its table does. Download it again.")

    if rows.lines is None or any(cells[0].startswith(_END) for _, cells in rows.head):
        return tables.Rows.of(rows.path, "\t", until(rows))
    lines = until(rows.lines)
    rest = tables.split_lines(rows.path, lines, rows.delimiter)
    return replace(rows, rest=rest, lines=lines).after(0)


def _entries(
    described: list[list[str]], count: int
) -> tuple[dict[str, _Entries], dict[str, _Entries]]:
    """GEO's own fields, and the submitter's characteristics by their keys."""
    fields: dict[str, _Entries] = {}
    characteristics: dict[str, _Entries] = {}
    for label, *values in described:
        field = label.removeprefix("!Sample_").strip()
        for place, value in enumerate(values[:count]):
            kind, name, channel = fields, field, ""
            if field.startswith("characteristics") and ":" in value:
                kind, channel = characteristics, field.removeprefix("characteristics")
                name, value = value.split(":", 1)
            name, value = name.strip(), value.strip()
            if name not in kind:
                kind[name] = [[] for _ in range(count)]
            if value:
                kind[name][place].append((channel, value))
    return fields, characteristics


def _sample_columns(
    fields: dict[str, _Entries], characteristics: dict[str, _Entries], notes: Notes
) -> dict[str, list[str]]:
    """A column for everything that is said of the samples. A characteristic keeps its own name."""
    keys = {key.casefold() for key in characteristics}
    named = {f"Sample_{n}" if n.casefold() in keys else n: field for n, field in fields.items()}
    renamed = [name for name in named if name not in fields]
    if renamed:
        notes.remark(
            f"Characteristics share names with GEO's own fields, which are {examples(renamed)}."
        )
    columns: dict[str, list[str]] = {}
    further: list[tuple[str, list[str]]] = []
    for name, entries in (named | characteristics).items():
        (_, columns[name]), *others = _columns_of(name, entries)
        further += others
    for name, column in further:
        numbered = (f"{name}_{number}" for number in itertools.count(2))
        free = next(n for n in itertools.chain([name], numbered) if n not in columns)
        columns[free] = column
        if name not in named and name not in characteristics:
            notes.remark(f"Both channels have a characteristic of one name; one is now {free!r}.")
    return columns


def _columns_of(name: str, entries: _Entries) -> Iterator[tuple[str, list[str]]]:
    """Channels stay together unless a sample has both, since a dye swap moves a key across."""
    by_channel = [entries]
    channels = sorted({channel for sample in entries for channel, _ in sample})
    if any(len(dict(sample)) > 1 for sample in entries):
        by_channel = [
            [[(channel, text) for channel, text in sample if channel == kept] for sample in entries]
            for kept in channels
        ]
    for place, samples in enumerate(by_channel):
        for repeat in range(max(1, *map(len, samples))):
            column = [_value_at(sample, repeat) for sample in samples]
            yield name + channels[place] if place else name, column


def _value_at(entries: list[tuple[str, str]], place: int) -> str:
    _, value = entries[place] if place < len(entries) else ("", "")
    return value


def _groups_from_titles(titles: list[str], request: Request) -> dict[str, list[str]]:
    groups = [_REPLICATE.sub("", title) for title in titles]
    sizes = Counter(groups)
    if len(sizes) < 2 or min(sizes.values()) < 2:
        return {}
    request.notes.remark("The column 'group' is each sample's title without its replicate number.")
    return {"group": groups}
