"""Paths and URLs."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

_FILE_SCHEME = re.compile(r"(file|local):(//(localhost(?=/))?|(?=/))", re.IGNORECASE)


def is_url(location: str) -> bool:
    return "://" in location


def without_file_scheme(location: str) -> str:
    """The path that a file: URL names. Any other location stays as it is."""
    scheme = _FILE_SCHEME.match(location)
    if not scheme:
        return location
    path = location[scheme.end() :]
    # fsspec's URLs are not percent-encoded, so a name that exists is taken as it is written.
    return path if os.path.lexists(path) else unquote(path, errors="surrogateescape")


def locate(location: str, base: Path) -> str:
    location = without_file_scheme(location)
    if is_url(location):
        return location
    return os.path.normpath(base / Path(location).expanduser())
