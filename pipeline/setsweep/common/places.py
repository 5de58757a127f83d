"""Files and folders that may be at a URL. Both kinds have pathlib's methods; these functions do
what differs between a file system and an object store."""

import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from setsweep.common.locations import is_url
from setsweep.errors import InputError


@contextmanager
def reaching(location: str) -> Iterator[None]:
    """Each service's library has errors of its own, for credentials, buckets and the network."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if not is_url(location):
            raise
        raise InputError(
            f"{location} cannot be reached: {str(error).rstrip('.')}. Check that its bucket "
            "exists, and your credentials."
        ) from None


def place_of(location: str) -> Path:
    if not is_url(location):
        return Path(location)
    from upath import UPath

    with reaching(location):
        # Other hosts write there too, so a cached listing would go stale.
        place = UPath(location, use_listings_cache=False)
        place.fs.invalidate_cache()
    return cast(Path, place)


def remote(place: Path) -> Any:
    """The place with its fsspec file system as `fs` and its `path` there; None if it is local."""
    return place if is_url(str(place)) else None


def random_tag() -> str:
    return uuid.uuid4().hex[:8]


def unique(name: str) -> str:
    """A name that no other task uses, not even another try of the same one."""
    return f"{random_tag()}-{name.replace('/', '-')}"


def entries(folder: Path) -> list[Path]:
    """None if it does not exist, as an empty folder of an object store does not."""
    try:
        return sorted(folder.iterdir(), key=lambda entry: entry.name)
    except (FileNotFoundError, NotADirectoryError):
        return []


def put_whole(place: Path, content: bytes | memoryview) -> None:
    """The file appears whole or not at all. A killed process may leave one that ends in .tmp."""
    if there := remote(place):
        there.fs.pipe_file(there.path, bytes(content))
        return
    aside = place.with_name(f"{place.name}.{random_tag()}.tmp")
    try:
        aside.write_bytes(content)
        aside.replace(place)
    finally:
        aside.unlink(missing_ok=True)


def read_span(place: Path, start: int, end: int) -> bytes:
    if there := remote(place):
        return bytes(there.fs.cat_file(there.path, start=start, end=end))
    with place.open("rb") as file:
        file.seek(start)
        return file.read(end - start)


@contextmanager
def written_locally(place: Path) -> Iterator[Path]:
    """A path for a writer that knows no URLs. What it writes ends up at `place`."""
    if not (there := remote(place)):
        yield place
        return
    with tempfile.TemporaryDirectory(prefix="setsweep-") as folder:
        yield Path(folder, place.name)
        there.fs.put_file(str(Path(folder, place.name)), there.path)


def move(source: Path, target: Path) -> None:
    """Replaces the target. An object store has no rename, so there a folder's files are copied,
    and those at its top last: a zarr group then opens only once it is whole."""
    is_folder = source.is_dir()
    if is_folder:
        remove(target)
    if not (there := remote(source)):
        source.replace(target)
        return
    system, old, new = there.fs, there.path, remote(target).path
    files = system.find(old) if is_folder else [old]
    deep = [file for file in files if "/" in file[len(old) + 1 :]]
    for some in filter(None, (deep, sorted(set(files) - set(deep)))):
        system.copy(some, [new + file.removeprefix(old) for file in some])


def remove(place: Path) -> None:
    """A file or a folder, if it is there."""
    if there := remote(place):
        with suppress(FileNotFoundError):
            there.fs.rm(there.path, recursive=True)
    elif place.is_dir() and not place.is_symlink():
        shutil.rmtree(place, ignore_errors=True)
    else:
        place.unlink(missing_ok=True)
