"""The output folder: locked by one run, written atomically, and never over a user's files."""

import errno
import hashlib
import json
import re
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from setsweep.common.digests import digest
from setsweep.common.locations import is_url
from setsweep.common.locking import Locked, locked
from setsweep.common.places import (
    entries,
    move,
    place_of,
    put_whole,
    random_tag,
    reaching,
    read_span,
    remote,
    remove,
    unique,
    written_locally,
)
from setsweep.common.progress import Progress
from setsweep.errors import InputError, RunError

WORK = "setsweep-work"
BLOCKS = "details"
_JOURNAL = "written.json"
_STORE = re.compile(r"store-[0-9a-f]{16}\.zarr")
_BLOCK = re.compile(r"[0-9a-f]{32}\.npz(\.[0-9a-f]{8}\.tmp)?")
_LEFTOVER = re.compile(
    r"(store-[0-9a-f]{16}\.zarr\.partial|tls|staging|inputs)-[a-z0-9_]{8}|written\.json\..*\.tmp"
)
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_BAD_PLACE = (errno.EACCES, errno.EROFS, errno.ENOTDIR, errno.EEXIST, errno.ENAMETOOLONG)
_LARGE, _ENDS = 2**26, 2**20

Writer = Callable[[Path], object]


@dataclass(frozen=True)
class Staged:
    """A file or folder that is whole, and waits in the scratch folder to be published."""

    place: Path
    stamp: str

    @classmethod
    def at(cls, place: Path) -> "Staged":
        return cls(place, _stamp(place))

    @classmethod
    def written(cls, write: Writer, name: str, scratch: Path) -> "Staged":
        place = scratch / unique(name)
        with written_locally(place) as path:
            write(path)
            stamp = _stamp(path)
        return cls(place, stamp)


Files = Mapping[str, Writer | Staged]


def _stamp(place: Path) -> str:
    """Tells whether a user has changed it. Of a large file, only the size and the ends count."""
    if place.is_dir():
        return digest([entry.name for entry in entries(place)])
    if (size := place.stat().st_size) < _LARGE:
        return hashlib.sha256(place.read_bytes()).hexdigest()
    return digest(size, read_span(place, 0, _ENDS), read_span(place, size - _ENDS, size))


def jobs_folder(out: str) -> Path:
    """For the logs and credentials of batch jobs, which cannot be at a URL."""
    return (Path.cwd() if is_url(out) else Path(out)) / WORK


class Folder:
    """`local` is for temporary files that must be on this machine."""

    def __init__(self, path: Path, local: Path) -> None:
        self.path, self.work, self.local = path, path / WORK, local
        self.checkpoints, self.blocks = self.work / "parts", path / BLOCKS
        self.has_finished_work = False

    def place(self, chosen: str | None) -> Callable[[str | None], str]:
        """Where a store goes, unless the user chose. It is named by the digest of its sources, so
        that a new store never replaces that of the last good run."""
        return lambda source: (
            chosen or str(self.work / f"store-{(source or uuid.uuid4().hex)[:16]}.zarr")
        )

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder for files that are yet to be published."""
        staging = self.work / f"staging-{random_tag()}"
        staging.mkdir(exist_ok=True)
        try:
            yield staging
        finally:
            with suppress(Exception):  # the next run removes what is left
                remove(staging)

    def _journal(self) -> dict[str, dict[str, str]]:
        """The stamp of each file that each command wrote."""
        try:
            return dict(json.loads((self.work / _JOURNAL).read_text()))
        except (OSError, ValueError, TypeError):
            return {}

    def check_free(self, command: str, names: Iterable[str]) -> None:
        """Refuse to overwrite files that neither the journal nor run.json lists as setsweep's."""
        written = {name for files in self._journal().values() for name in files}
        unknown = [name for name in names if name not in written and (self.path / name).exists()]
        with suppress(OSError, ValueError, KeyError, TypeError):
            if unknown:
                written |= {"run.json", *json.loads((self.path / "run.json").read_bytes())["files"]}
        for name in unknown:
            if name not in written:
                raise InputError(
                    f"{self.path / name} exists, and setsweep {command} did not write it. "
                    "Move it, or choose another folder with --out."
                )

    def publish(
        self, command: str, files: Files, is_whole: bool = True, progress: Progress | None = None
    ) -> None:
        """Write every file aside, then move them all into place, in order.

        If they are the command's whole output, its other files of last time are removed, unless
        they were changed.
        """
        self.has_finished_work = True
        self.check_free(command, files)
        journal = self._journal()
        before = journal.get(command, {})

        def note(stamps: dict[str, str]) -> None:
            put_whole(self.work / _JOURNAL, json.dumps(journal | {command: stamps}).encode())

        with self.scratch() as staging:
            aside, progress = dict[str, Staged](), progress or Progress()
            for name, file in files.items():
                aside[name] = (
                    file if isinstance(file, Staged) else Staged.written(file, name, staging)
                )
                progress.advance(0.5)
            now = ({} if is_whole else before) | {name: file.stamp for name, file in aside.items()}
            note(before | now)
            if remote(self.path) and "run.json" in files:
                # Moves take long there. Without its record, a mix of two runs is not taken for one.
                remove(self.path / "run.json")
            for parent in {(self.path / name).parent for name in files}:
                parent.mkdir(exist_ok=True)
            for name, file in aside.items():
                move(file.place, self.path / name)
                progress.advance(0.5)
        for name in set(before) - set(now):
            if self._holds(name) and _stamp(self.path / name) == before[name]:
                remove(self.path / name)
        note(now)

    def _holds(self, name: str) -> bool:
        place = self.path / name
        is_inside = ".." not in name and place.resolve().is_relative_to(self.path.resolve())
        return is_inside and place != self.path and place.exists()

    def remove_stores(self, kept: Iterable[str]) -> None:
        _remove_in(self.work, _STORE, {Path(location).name for location in kept})

    def remove_blocks(self, kept: Iterable[str]) -> None:
        _remove_in(self.blocks, _BLOCK, set(kept))
        _remove_if_empty(self.blocks)

    def remove_leftovers(self) -> None:
        """Remove the temporary folders of a run that was killed."""
        _remove_in(self.work, _LEFTOVER, set())


def _remove_in(folder: Path, doomed: re.Pattern[str], spared: set[str]) -> None:
    for entry in entries(folder):
        if doomed.fullmatch(entry.name) and entry.name not in spared:
            remove(entry)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        if not remote(folder):
            folder.rmdir()


@contextmanager
def open_folder(location: str) -> Iterator[Folder]:
    """Lock the folder, and clear away what a killed run left."""
    path = place_of(location)
    with explained_write_errors(location), ExitStack() as stack:
        local = path / WORK
        if remote(path):
            local = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="setsweep-")))
        folder = Folder(path, local)
        with reaching(location):
            made = _lock(folder, stack)
        earlier = [entry.name for entry in (*entries(folder.work), *entries(folder.blocks))]
        try:
            folder.remove_leftovers()
            yield folder
        except InputError:
            if folder.has_finished_work:
                raise
            # Bad input leaves things as they were.
            folder.remove_stores(earlier)
            if made:
                folder.remove_blocks(earlier)
                remove(folder.work)
            for each in made[1:]:
                _remove_if_empty(each)
            raise


def _lock(folder: Folder, stack: ExitStack) -> list[Path]:
    """Gives the folders that had to be made, the innermost first."""
    chain = [folder.work, *folder.work.parents]
    if remote(folder.path) and not chain[-1].is_dir():
        raise FileNotFoundError(f"there is no {chain[-1]}")  # mkdir would make a bucket
    made = [path for path in chain if not path.exists()]
    folder.work.mkdir(parents=True, exist_ok=True)
    try:
        stack.enter_context(locked(folder.work))
    except Locked as reason:
        raise InputError(
            f"Another run is writing to {folder.path}. Wait for it, or choose another folder "
            f"with --out. {reason}".rstrip()
        ) from None
    return made


@contextmanager
def explained_write_errors(location: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _FULL:
            raise RunError(
                f"The disk is full ({error.strerror}) while writing to {location}. Saved work and "
                "earlier results are intact: free some space, and run the same command again."
            ) from None
        if isinstance(error, OSError) and error.errno in _BAD_PLACE:
            raise InputError(
                f"{error.filename or location}: {error.strerror}. Choose another place."
            ) from None
        is_foreign = type(error).__module__.partition(".")[0] not in ("builtins", "setsweep")
        if is_url(location) and (is_foreign or isinstance(error, OSError)):
            raise RunError(
                f"Writing to {location} failed: {str(error).rstrip('.')}. Finished work is saved: "
                "check the connection and your credentials, and run the same command again."
            ) from None
        raise
