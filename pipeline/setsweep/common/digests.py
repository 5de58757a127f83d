"""Fingerprints of files and of settings."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from setsweep.common.locations import is_url


def digest(*values: object) -> str:
    """A 32-digit hash of bytes, arrays, and anything that JSON can hold."""
    total = hashlib.sha256()
    for value in values:
        data = value if isinstance(value, bytes) else json.dumps(value, default=_of_array).encode()
        total.update(b"%d:" % len(data))
        total.update(data)
    return total.hexdigest()[:32]


def _of_array(array: np.ndarray) -> str:
    return digest(str(array.dtype), array.shape, array.tobytes())


def file_digest(path: Path) -> str:
    """SHA-256 of a file, or a digest of a folder's names and files."""
    if path.is_dir():
        return digest(list(_folder_entries(path)))
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _folder_entries(root: Path) -> Iterator[tuple[str, str]]:
    """Each file's name and digest, through links. A folder that is met again is only named."""
    # A link to a folder above would loop, and bring in all that lies beside the input.
    seen = {above: "../" * level for level, above in enumerate(root.resolve().parents, 1)}
    waiting = [root]
    while waiting:
        path = waiting.pop()
        name = str(path.relative_to(root))
        if path.is_file():
            yield name, file_digest(path)
        elif path.is_dir():
            first = seen.setdefault(path.resolve(), name)
            if first == name:
                waiting += sorted(path.iterdir(), reverse=True)
            else:
                yield name, f"same as {first}"


class Fingerprints(dict[str, str]):
    """The digest of each input file by its location, as run.json lists them."""

    def of(self, location: str) -> str | None:
        """None if it is not a local file."""
        if location not in self:
            if is_url(location) or not Path(location).exists():
                return None
            try:
                self[location] = file_digest(Path(location))
            except OSError:  # its reader says what is wrong
                return None
        return self[location]
