"""A table with a set and a member on each line."""

from collections.abc import Sequence

from setsweep.errors import InputError, examples
from setsweep.readers.sets.collection import Collection
from setsweep.readers.text import tables
from setsweep.readers.text.ids import lookalikes

_SET_WORDS = ("set", "term", "pathway", "source", "gs_name", "go", "category", "module", "region")
_MEMBER_WORDS = ("gene", "symbol", "member", "feature", "target", "entrez", "ensembl", "probe")


def _place_of(words: Sequence[str], names: Sequence[str], taken: int | None = None) -> int | None:
    places = (i for word in words for i, name in enumerate(names) if word in name and i != taken)
    return next(places, None)


def add_pairs(rows: tables.Rows, collection: Collection) -> None:
    """A set and a member on each line. A header may put them in any columns."""
    body = rows.after(tables.find_header(rows))
    records = [(number, tables.trimmed(cells)) for number, cells in body]
    names = [name.lower() for name in records[0][1]]
    names = [""] * (len(records[-1][1]) == len(names) + 1) + names
    key = _place_of(_SET_WORDS, names)
    member = _place_of(_MEMBER_WORDS, names, key)
    has_header = member is not None and not any(letter.isdigit() for letter in names[member])
    if not has_header or member is None:
        key, member = 0, 1
    elif key is None:
        key = next((place for place, name in enumerate(names) if name and place != member), 0)
    if (not has_header and len(names) != 2) or key == member:
        raise InputError(
            f"{rows.path} starts with {examples(records[0][1])}. A table of sets needs two "
            "columns, 'set' and 'gene'. If this is GMT or GMX, name the file .gmt or .gmx."
        )
    sets: dict[str, list[str]] = {}
    for number, cells in records[has_header:]:
        if tables.is_comment(cells) and len(cells) < 2:
            continue
        if len(cells) <= max(key, member) or len(cells) > len(names) or not cells[key]:
            raise InputError(f"{rows.path}, line {number}, is not one set and one member. Mend it.")
        sets.setdefault(cells[key], []).append(cells[member])
    if alike := lookalikes(sets):
        collection.notes.warn(f"The sets {examples(alike)} look alike, but were kept apart.")
    for name, members in sets.items():
        collection.add(name, "", members)
