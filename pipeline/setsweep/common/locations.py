"""Paths and URLs."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

_FILE_SCHEME = re.compile(r"(file|local):(//(localhost(?=/))?|(?=/))", re.IGNORECASE)
_SET_NAME = re.compile(r"[A-Za-z][\w.-]+:[A-Za-z][\w ]*(@[\w.-]+)?")


def is_set_name(location: str) -> bool:
    """Such as go:human. A path that has been through `locate` is none."""
    return bool(_SET_NAME.fullmatch(location))


def locate_sets(location: str, base: Path) -> str:
    """A name stays as it is, unless there is a file of that name."""
    is_name = is_set_name(location) and not (base / location).exists()
    return location if is_name else locate(location, base)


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


def mirrored(url: str, root: Path) -> Path:
    """Where its copy goes, in a folder that has the layout of the URLs."""
    scheme, _, rest = url.partition("://")
    return root.joinpath(
        scheme, *(part for part in rest.partition("?")[0].split("/") if part != "..")
    )
