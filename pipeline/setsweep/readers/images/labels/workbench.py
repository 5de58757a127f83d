"""Workbench's label list: a name on one line, then its value and its colour on the next."""

from setsweep.errors import InputError
from setsweep.readers.images.labels.entries import Entry, LabelFile, whole


def _value(line: str) -> int | None:
    numbers = [whole(cell) for cell in line.split()]
    return numbers[0] if len(numbers) == 5 and None not in numbers else None


def is_label_list(file: LabelFile) -> bool:
    count = sum(_value(line) is not None for _, line in file.lines)
    return len(file.lines) / 3 < count <= len(file.lines) / 2 + 1


def read_label_list(file: LabelFile) -> list[Entry]:
    """Lines before the first name are titles."""
    entries: list[Entry] = []
    name = None
    for number, line in [*file.lines, (file.lines[-1][0] + 1, "")]:
        value = _value(line)
        if value is not None and name is not None:
            entries.append((value, name))
            name = None
        elif value is None and (name is None or not entries):
            name = line.strip()
        else:
            raise InputError(
                f"{file.path}, line {number}, breaks the order of a Workbench label list. Give "
                "each name a line, and its value and colour the next."
            )
    file.say("a Workbench label list")
    return entries
