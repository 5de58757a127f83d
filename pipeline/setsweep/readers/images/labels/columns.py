"""Which column of a table holds the atlas's values, and which the names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from setsweep.errors import InputError, counted, examples
from setsweep.readers.images.labels.background import is_background
from setsweep.readers.images.labels.entries import Entry, LabelFile, whole
from setsweep.readers.samples.table import BLANKS
from setsweep.readers.text.numbers import is_number
from setsweep.readers.text.tables import Row

MOST_COLUMNS = 256
# Headers of a column of values: those that can mean nothing else, and those that may count rows.
_SURE = re.compile(r"(key|label|voxel|gr[ae]y|pixel|roi|atlas)?val(ue)?|gr[ae]ylevel|key|intensity")
_LIKELY = re.compile(
    r"(label|roi|region|parcel|area|atlas|structure|node)?(index|idx|id|label|number|num|no|nr|code)"
    r"|roi|region|parcel"
)
_NEVER = re.compile(r"[rgbaxyz]|red|green|blue|alpha|(n|num)?(voxels|vertices)|size|volume")
# Headers of a column of names, the best first.
_NAMES = (
    re.compile(r"(label|roi|region|parcel|area|structure|full|long)(long|full)?names?"),
    re.compile(r"(?!.*(abbr|short|network)).*(name|label).*"),
    re.compile(r"regions?|rois?|parcels?|areas?|structures?"),
)
_POOR_NAME = re.compile(r"abbr.*|acronym|short.*|side|colou?r.*|hex.*|rgba?")
_NO_NAME = re.compile(r"hemi|(index|idx|id)$")
_CLOSE = 0.8
_LIST_HEADERS = ("name", "names", "label", "labels", "region", "regions", "roi", "x")


@dataclass(frozen=True)
class _Column:
    place: int
    header: str
    cells: list[str]

    def __str__(self) -> str:
        return repr(self.header) if self.header else f"column {self.place + 1}"

    @cached_property
    def word(self) -> str:
        return re.sub("[^a-z]", "", self.header.lower())

    @cached_property
    def values(self) -> list[int | None]:
        return list(map(whole, self.cells))

    @cached_property
    def variety(self) -> int:
        return len(set(self.cells) - BLANKS)

    @property
    def is_whole(self) -> bool:
        others = [cell for cell, n in zip(self.cells, self.values, strict=True) if n is None]
        return 2 * len(others) <= len(self.cells) and not any(map(is_number, others))

    @property
    def uniqueness(self) -> float:
        return self.variety / max(sum(cell not in BLANKS for cell in self.cells), 1)

    @cached_property
    def is_text(self) -> bool:
        filled = [cell for cell in self.cells if cell not in BLANKS]
        plain = sum(is_number(c) or bool(re.fullmatch("#[0-9a-fA-F]{6,8}", c)) for c in filled)
        return 2 * plain < len(filled)

    @property
    def counts_rows(self) -> bool:
        return any(self.values == [*range(n, n + len(self.cells))] for n in (0, 1))

    @property
    def rank(self) -> int:
        return 2 if _SURE.fullmatch(self.word) else 1 if _LIKELY.fullmatch(self.word) else 0


def from_rows(file: LabelFile, rows: list[Row]) -> list[Entry]:
    if max((len(cells) for _, cells in rows), default=0) > MOST_COLUMNS:
        raise InputError(
            f"{file.path} is past the limit of {MOST_COLUMNS} columns for a label table. Check "
            "that this is the right file."
        )
    counted = [column.place for column in _columns([], rows) if column.is_whole]
    if not counted:
        if any(len(cells) > 1 for _, cells in rows):
            line, cells = rows[-1]
            raise InputError(
                f"{file.path} has no column of whole numbers: line {line} is "
                f"{examples(cells)}. Give each label's value, then its name."
            )
        return _from_names(file, [cells[0] for _, cells in rows])
    start = next(n for n, (_, cells) in enumerate(rows) if _starts_body(cells, counted[0]))
    _, header = rows[start - 1] if start else (0, [])
    body = [(number, cells) for number, cells in rows[start:] if cells != header]
    columns = _columns(header, body)
    key = _key_column(file, columns)
    name = _name_column(file, columns, key)
    entries = []
    for (number, cells), value, text in zip(body, key.values, name.cells, strict=True):
        if value is not None:
            entries += [(value, text)] if text else []
        elif key.place < len(cells) and cells[key.place] not in BLANKS:
            raise InputError(
                f"{file.path}, line {number}, is {examples(cells)}, with no whole number in {key}. "
                "Give each label's value, then its name."
            )
    if len(columns) > 2:
        file.say(f"values in {key}, names in {name}")
    return entries


def _starts_body(cells: list[str], place: int) -> bool:
    return place < len(cells) and whole(cells[place]) is not None


def _columns(header: list[str], rows: Sequence[Row]) -> list[_Column]:
    widths = sorted(len(cells) for _, cells in rows) or [0]
    usual = widths[len(widths) // 2]
    is_known = any(name.lower() in ("index", "id", "name") for name in header)
    if len(header) == usual - 1 and (len(header) > 1 or header == ["x"]):
        header = ["", *header]  # R leaves out the header of its row names
    elif len(header) < usual or (len(header) > widths[-1] and not is_known):
        header = []  # a title
    return [
        _Column(
            place,
            header[place] if place < len(header) else "",
            [cells[place] if place < len(cells) else "" for _, cells in rows],
        )
        for place in range(widths[-1])
    ]


def _candidates(columns: list[_Column]) -> list[_Column]:
    numbers = [c for c in columns if c.is_whole and not _NEVER.fullmatch(c.word)]
    numbers = numbers or [column for column in columns if column.is_whole]
    if any(column.header for column in columns):
        return numbers
    # With no header, three or more numbers in a row are a colour or a place.
    is_numeric = [not column.is_text for column in columns]
    runs = [n for n in range(1, len(columns) - 2) if all(is_numeric[n : n + 3])]
    return [c for c in numbers if not any(n <= c.place < n + 3 for n in runs)] or numbers[:1]


def _key_column(file: LabelFile, columns: list[_Column]) -> _Column:
    """The column of label values: of those that match the atlas, the one with the surest header."""
    candidates = _candidates(columns)
    if not candidates:
        raise InputError(f"{file.path} has no column of whole numbers. Give each label's value.")
    held = {column.place: len(file.present & set(column.values)) for column in candidates}
    most = max(held.values())
    fair = [column for column in candidates if 2 * held[column.place] >= most]
    fair = [c for c in fair if c.uniqueness >= _CLOSE * max(rival.uniqueness for rival in fair)]
    # A count of the rows holds any small value, so it must not beat a column that lacks a few.
    first = max(fair, key=lambda column: (column.rank, held[column.place], bool(column.header)))
    for other in fair if most else ():
        is_close = first.rank and first.counts_rows and not other.counts_rows
        is_rival = held[other.place] >= held[first.place] * (_CLOSE if is_close else 1)
        pairs = zip(first.values, other.values, strict=True)
        differ = any(a != b and (a in file.present or b in file.present) for a, b in pairs)
        if is_rival and differ and (other.rank, not other.header) == (first.rank, not first.header):
            raise InputError(
                f"In {file.path}, both {first} and {other} hold the atlas's values, and they name "
                "the regions differently. Give the right one the header 'value', or remove the "
                "other."
            )
    return first


def _name_column(file: LabelFile, columns: list[_Column], key: _Column) -> _Column:
    others = [column for column in columns if column is not key and column.variety]
    others = [c for c in others if not _NEVER.fullmatch(c.word) and not _NO_NAME.match(c.word)]
    if not others:
        raise InputError(f"{file.path} has values and no names. Give an index and a name a line.")
    texts = [column for column in others if column.is_text]
    if plain := [c for c in texts or others if c.header.lower() == "name"]:
        return plain[0]
    texts = [column for column in texts if not _POOR_NAME.fullmatch(column.word)] or texts
    if not texts:  # names that are mostly numbers, such as Brodmann's areas
        later = [column for column in others if column.place > key.place] or others
        mixed = [column for column in later if not all(map(is_number, filter(None, column.cells)))]
        is_after_colour = len(later) in (4, 7) and not key.header and later[-1].variety > 1
        return (mixed or later)[-1 if is_after_colour else 0]
    # Both hemispheres may share a name, but a lobe or a network is shared by many more regions.
    most = max(column.variety for column in texts)
    texts = [column for column in texts if column.variety > 0.4 * most]
    for pattern in _NAMES:
        if named := [column for column in texts if pattern.fullmatch(column.word)]:
            return max(named, key=lambda column: column.variety)
    texts = [column for column in texts if column.variety > 2 or most <= 2]
    # MRtrix and AAL put an abbreviation before the name, and numbers after it.
    if len(texts) == 2 and not texts[0].header and not columns[-1].is_text:
        short, long = texts
        is_short = sum(map(len, short.cells)) < sum(map(len, long.cells))
        if is_short and 2 * sum(cell[:2].isupper() for cell in short.cells) > len(short.cells):
            return long
    return texts[0]


def _from_names(file: LabelFile, names: list[str]) -> list[Entry]:
    """For a list of names alone, in the order of their values. It must name all of the atlas's."""
    names = names[1:] if names and names[0].lower() in _LIST_HEADERS else names
    first = 0 if names and is_background(names[0]) else 1
    if file.present - {0} != set(range(1, first + len(names))):
        raise InputError(
            f"{file.path} has {counted(len(names), 'line')} and no column of values, and the "
            f"atlas has {counted(len(file.present), 'value')} from {min(file.present, default=0)} "
            f"to {max(file.present, default=0)}. Give each label's value, then its name."
        )
    file.options.notes.warn(
        f"{file.path.name} has names and no values. They are as many as the atlas's regions, and "
        f"were matched in their order: 1 is {names[min(1 - first, len(names) - 1)]!r}."
    )
    return list(enumerate(names, first))
