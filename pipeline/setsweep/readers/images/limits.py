"""Limits on the sizes that an image's header may claim, checked before memory is allocated."""

from setsweep.errors import InputError
from setsweep.readers.text.decoding import damaged

MOST_VOXELS = 2**28
MOST_VERTICES = 2**22  # of a mesh, or grayordinates of a CIFTI file
MOST_MAPS = 2**17
MOST_LABELS = 2**17


def check_count(name: str, count: int, most: int, what: str, least: int = 1) -> int:
    if count < least:
        raise damaged(name, f"it has {count:,} {what}")
    if count > most:
        raise InputError(
            f"{name} has {count:,} {what}, past the limit of {most:,}. Check that this is the "
            "right file."
        )
    return count
