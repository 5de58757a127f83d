"""GMT: a set on each line."""

from setsweep.errors import InputError
from setsweep.readers.sets.collection import Collection
from setsweep.readers.text import tables


def name_in(description: str) -> str:
    """A description is the set's name, unless it is a link or a placeholder."""
    text = description.strip()
    return "" if text.lower() in ("na", "n/a") or "://" in text else text


def add_gmt(rows: tables.Rows, collection: Collection) -> None:
    for number, cells in rows:
        key = cells[0].strip()
        if len(tables.trimmed(cells[:3])) < 3 and tables.is_comment(cells):
            continue
        if not key:
            raise InputError(
                f"{rows.path}, line {number}, has no set id in its first cell. Add one."
            )
        if len(cells) == 1 and not collection.sets:
            collection.notes.remark(
                f"{rows.path.name}, line {number}, has no tab: taken as a title."
            )
            continue
        collection.add(key, name_in(cells[1]) if len(cells) > 1 else "", cells[2:])
