"""Names alone, one a line, in the order of their values."""

from setsweep.errors import InputError, counted
from setsweep.readers.images.labels.background import is_background
from setsweep.readers.images.labels.entries import Entry, LabelFile

_HEADERS = ("name", "names", "label", "labels", "region", "regions", "roi", "x")


def from_names(file: LabelFile, names: list[str]) -> list[Entry]:
    """For a list of names alone, in the order of their values. It must name all of the atlas's."""
    names = names[1:] if names and names[0].lower() in _HEADERS else names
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
