"""The names of an atlas's regions."""

import re
from pathlib import Path
from typing import Any

from setsweep.errors import InputError, examples
from setsweep.readers.text import tables
from setsweep.readers.text.decoding import TextOptions, lines, suffix

_INDEX_NAMES = ("index", "id", "value", "label", "number", "no.")
_COLOUR = re.compile(r"(\s+\d+){3,4}$|\s+\d{4}$|\t.*")


def read_labels(labels: Any, options: TextOptions) -> dict[int, str]:
    if labels is None:
        return {}
    if not isinstance(labels, str):
        if not hasattr(labels, "items"):
            raise InputError("Give labels as a path, or as a mapping from label value to name.")
        return {int(key): str(name) for key, name in labels.items()}
    path = Path(labels)
    rows = _label_rows(path, options)
    header = [cell.lower() for cell in rows[0][1]] if rows else []
    index, name = 0, 1
    if header and not any(map(str.isdecimal, header)):
        index = next((header.index(word) for word in _INDEX_NAMES if word in header), 0)
        name = header.index("name") if "name" in header else int(index == 0)
        rows = rows[1:]
    names: dict[int, str] = {}
    for number, cells in rows:
        found = (
            re.fullmatch(r"(-?\d+)(\.0*)?", cells[index]) if len(cells) > max(index, name) else None
        )
        if not found or int(found[1]) in names:
            raise InputError(
                f"{path}, line {number}, is {examples(cells)}. Give each label's value once, then "
                "its name: regions are never matched by position."
            )
        names[int(found[1])] = cells[name]
    if not names:
        raise InputError(f"{path} names no region. Give an index and a name on each line.")
    return names


def _label_rows(path: Path, options: TextOptions) -> list[tables.Row]:
    if suffix(path) not in (".tsv", ".csv", ".xlsx"):
        content = [(n, line.strip()) for n, line in lines(path, options) if line.strip()]
        plain = [(n, line) for n, line in content if not tables.is_comment([line])]
        if all(re.match(r"\d+\s", line) for _, line in plain):
            # A FreeSurfer colour table has numbers after the name; plain text may have spaces in
            # it.
            split = ((number, line.split(None, 1)) for number, line in plain)
            return [(number, [key, _COLOUR.sub("", name)]) for number, (key, name) in split]
    rows = tables.read_rows(path, options)
    body = rows.after(tables.find_header(rows, ("name", "index")))
    return [(n, tables.trimmed(cells)) for n, cells in body if not tables.is_comment(cells)]
