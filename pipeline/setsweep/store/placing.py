"""Putting a new store in its place, so that an earlier one stays until the new one is whole."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from setsweep.common.locations import is_url
from setsweep.common.places import random_tag, reaching
from setsweep.errors import InputError, RunError
from setsweep.store.checksums import ADDED_ARRAYS
from setsweep.store.store import KEY, header_at
from setsweep.store.writing import Writer

_HEADER, _ASIDE = "zarr.json", "partial-"
_LEFT_ASIDE = re.compile(_ASIDE + "[0-9a-f]{8}")
_FIRST_ARRAYS = ("values", "checksums", "samples", "features", "annotations", "voxels", "members")
_STORE_NAMES = {_HEADER, *_FIRST_ARRAYS, *ADDED_ARRAYS}


@contextmanager
def writing(location: str) -> Iterator[Writer]:
    import fsspec

    with reaching(location):
        system, path = fsspec.core.url_to_fs(location)
        names = _names_in(system, path)
    foreign = [name for name in names - _STORE_NAMES if not _LEFT_ASIDE.fullmatch(name)]
    if names and (header_at(location) is None or foreign):
        raise InputError(
            f"{location} exists and holds files that setsweep did not write. Choose another place."
        )
    with _at_url(location, system, path) if is_url(location) else _on_disk(location) as writer:
        yield writer


def _names_in(system: Any, path: str) -> set[str]:
    system.invalidate_cache()
    listed = system.ls(path, detail=False) if system.exists(path) else []
    return {Path(name).name for name in listed}


def _empty(system: Any, path: str, but: tuple[str, ...] = ()) -> None:
    """Remove a folder's contents. The folder itself stays, since it may be a bucket."""
    for name in _names_in(system, path).difference(but):
        system.rm(f"{path}/{name}", recursive=True)


@contextmanager
def _on_disk(location: str) -> Iterator[Writer]:
    target = Path(location)
    target.parent.mkdir(parents=True, exist_ok=True)
    aside = Path(tempfile.mkdtemp(prefix=f"{target.name}.{_ASIDE}", dir=target.parent))
    try:
        yield Writer(str(aside / "new"))
        if target.exists():
            target.rename(aside / "old")
        (aside / "new").rename(target)
    finally:
        shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def _at_url(location: str, system: Any, path: str) -> Iterator[Writer]:
    """An object store has no rename. So the new store is built inside an earlier one, and copied
    over it once it is whole."""
    is_replacing = header_at(location) is not None
    inner = f"/{_ASIDE}{random_tag()}" if is_replacing else ""
    aside, path = location.rstrip("/") + inner, path.rstrip("/")
    with reaching(location):
        writer = Writer(aside)
    try:
        yield writer
    except BaseException:
        with suppress(Exception):  # the first error is the one to report
            _empty(system, path + inner)
        raise
    try:
        if is_replacing:
            _copy_over(system, path + inner, path)
    except Exception as error:  # each service's library has errors of its own
        raise RunError(
            f"The new store could not be copied to {location} ({error}). It is whole at {aside}: "
            "use that, or ingest again."
        ) from None


def _copy_over(system: Any, new: str, path: str) -> None:
    """The header says that the store is half written until all else is in place."""
    unfinished = {KEY: {"format": 1, "complete": False}}
    group = {"zarr_format": 3, "node_type": "group", "attributes": unfinished}
    system.pipe_file(f"{path}/{_HEADER}", json.dumps(group).encode())
    _empty(system, path, but=(_HEADER, Path(new).name))
    files = [file for file in system.find(new) if file != f"{new}/{_HEADER}"]
    system.copy(files, [path + file.removeprefix(new) for file in files])
    system.cp_file(f"{new}/{_HEADER}", f"{path}/{_HEADER}")
    with suppress(Exception):  # the next ingest removes what is left
        system.rm(new, recursive=True)
