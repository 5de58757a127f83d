"""A label table in any layout, checked against the values that the atlas has."""

from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted
from setsweep.readers.images.labels.atlas_xml import declared_encoding, is_xml, read_xml
from setsweep.readers.images.labels.background import is_background
from setsweep.readers.images.labels.columns import from_rows
from setsweep.readers.images.labels.entries import Entry, LabelFile
from setsweep.readers.images.labels.spaced import is_spaced, spaced_rows
from setsweep.readers.images.labels.workbench import is_label_list, read_label_list
from setsweep.readers.images.limits import MOST_LABELS
from setsweep.readers.text import tables
from setsweep.readers.text.decoding import TextOptions, lines, suffix
from setsweep.readers.text.numbers import is_number

LONGEST_TABLE = 2**23  # characters
LONGEST_LINE = 2**12  # but for XML, which may be one line


def read_labels(labels: Any, present: set[int], options: TextOptions) -> dict[int, str]:
    if labels is None:
        return {}
    if isinstance(labels, str):
        source, names = Path(labels).name, _from_file(Path(labels), present, options)
    elif hasattr(labels, "items"):
        source, names = "labels", {int(key): str(name) for key, name in labels.items()}
    else:
        raise InputError("Give labels as a path, or as a mapping from label value to name.")
    if 0 not in present:
        _check_shift(source, names, present, options.notes)
    return names


def _from_file(path: Path, present: set[int], options: TextOptions) -> dict[int, str]:
    if suffix(path) in tables.WORKBOOKS:
        file = LabelFile(path, [], present, options)
        return _first_names(file, _read_table(file))
    quiet = replace(options, notes=Notes())
    first = next((line for _, line in lines(path, quiet) if line.strip()), "")
    options = replace(options, encoding=options.encoding or declared_encoding(first))
    file = LabelFile(path, _lines(path, options, is_xml(first)), present, options)
    if is_xml(first):
        return _first_names(file, read_xml(file))
    if is_label_list(file):
        return _first_names(file, read_label_list(file))
    return _first_names(file, _read_spaced(file) if is_spaced(file) else _read_table(file))


def _past_limit(path: Path) -> InputError:
    return InputError(
        f"{path} is past the limits for a label table: {LONGEST_TABLE:,} characters, "
        f"{MOST_LABELS:,} lines, and {LONGEST_LINE:,} characters a line. Check that this is the "
        "right file."
    )


def _lines(path: Path, options: TextOptions, may_be_long: bool) -> list[tuple[int, str]]:
    found, size = [], 0
    for count, (number, line) in enumerate(lines(path, options), 1):
        size += len(line)
        is_long = len(line) > LONGEST_LINE and not may_be_long
        if size > LONGEST_TABLE or count > MOST_LABELS or is_long:
            raise _past_limit(path)
        if line.strip(" \t\xa0,;") and not tables.is_comment([line.strip()]):
            found.append((number, line.replace("\xa0", " ")))
    return found


def _read_spaced(file: LabelFile) -> list[Entry]:
    return from_rows(file, spaced_rows(file))


def _read_table(file: LabelFile) -> list[Entry]:
    found = tables.read_rows(file.path, file.options)
    is_quoted = all(line.lstrip().startswith('"') for _, line in file.lines)  # as R writes
    if found.delimiter == " " and not is_quoted:
        return _read_spaced(file)
    listed = list(islice(found, MOST_LABELS + 1))
    if len(listed) > MOST_LABELS:
        raise _past_limit(file.path)
    rows = [(n, [" ".join(cell.split()) for cell in tables.trimmed(cells)]) for n, cells in listed]
    # A header may be written as a comment, right above the first row.
    start = next((n for n, (_, cells) in enumerate(rows) if not tables.is_comment(cells)), 0)
    if start:
        (_, header), (_, first_row) = rows[start - 1 : start + 1]
        if len(header) > 1 and any(map(is_number, first_row)):
            header[0] = header[0].lstrip("#!/ ")
    return from_rows(file, [(n, cells) for n, cells in rows if not tables.is_comment(cells)])


def _first_names(file: LabelFile, entries: list[Entry]) -> dict[int, str]:
    """Keep each value's first name. MRtrix lists a value again for each of its aliases."""
    names: dict[int, str] = {}
    again: dict[int, str] = {}
    for value, name in entries:
        if names.setdefault(value, name) != name and value in file.present:
            again.setdefault(value, f"{value} is {names[value]!r} and {name!r}")
    if not names:
        raise InputError(f"{file.path} names no region. Give an index and a name on each line.")
    first = next(iter(again.values()), "")
    if len(again) > max(len(file.present & set(names)) / 2, 1):
        raise InputError(
            f"{file.path} gives most values several names: {first}. If it lists several atlases or "
            "hemispheres, keep the lines of one."
        )
    if again:
        file.options.notes.remark(
            f"{file.path.name} has several names for {counted(len(again), 'value')}, and the first "
            f"was kept: {first}."
        )
    return names


def _check_shift(source: str, names: dict[int, str], present: set[int], notes: Notes) -> None:
    if not names or not present:
        return
    low, high, listed = min(present), max(present), set(names)
    unnamed, lowest = present - listed, min(listed)
    if 0 in names and not is_background(names[0]):
        if unnamed and all(value - 1 in listed for value in unnamed):
            why = f"0 is {names[0]!r}, and the atlas's value {min(unnamed)} has no name"
        elif 1 in names and max(listed) != high:
            why = f"0 is {names[0]!r}, though it is the atlas's background"
        else:
            notes.warn(
                f"{source} names the value 0 {names[0]!r}, but 0 is the background and is not "
                "tested. If it is a region, give it another value."
            )
            return
        fix = "add 1 to"
    elif (
        lowest == 1 == low
        and max(listed) == high + 1
        and names[1].isalpha()
        and is_background(names[1])
    ):
        why, fix = f"1 is {names[1]!r}, and the atlas has no {high + 1}", "take 1 from"
    elif len(present) > 2 and listed - {0} in ({v + step for v in present} for step in (-1, 1)):
        is_above = max(listed) > high
        why = f"its values end at {max(listed)}, and the atlas's at {high}"
        fix = "take 1 from" if is_above else "add 1 to"
    else:
        return
    notes.warn(
        f"The names in {source} look shifted by one: {why}. They were used as they are, so each "
        f"region may have its neighbour's name. If so, {fix} each value in the table."
    )
