"""The output folder: locked by one run, written atomically, and never over a user's files."""

import errno
import json
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from setsweep.common.digests import file_digest
from setsweep.common.locking import Locked, locked
from setsweep.errors import InputError, RunError

WORK = "setsweep-work"
_JOURNAL = "written.json"
_STORE = re.compile(r"store-[0-9a-f]{16}\.zarr")
_LEFTOVER = re.compile(r"(store-[0-9a-f]{16}\.zarr\.partial|tls|staging)-[a-z0-9_]{8}")
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_BAD_PLACE = (errno.EACCES, errno.EROFS, errno.ENOTDIR, errno.EEXIST, errno.ENAMETOOLONG)

Writers = Mapping[str, Callable[[Path], object]]


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.work = path, path / WORK
        self.checkpoints = self.work / "parts"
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
        with tempfile.TemporaryDirectory(prefix="staging-", dir=self.work) as staging:
            yield Path(staging)

    def _journal(self) -> dict[str, dict[str, str]]:
        """The digest of each file that each command wrote."""
        try:
            return dict(json.loads((self.work / _JOURNAL).read_text()))
        except (OSError, ValueError, TypeError):
            return {}

    def check_free(self, command: str, names: Iterable[str]) -> None:
        """Refuse to overwrite files that neither the journal nor run.json lists as setsweep's."""
        written = {name for files in self._journal().values() for name in files}
        with suppress(OSError, ValueError, KeyError, TypeError):
            written |= {"run.json", *json.loads((self.path / "run.json").read_text())["files"]}
        for name in names:
            if (self.path / name).exists() and name not in written:
                raise InputError(
                    f"{self.path / name} exists, and setsweep {command} did not write it. "
                    "Move it, or choose another folder with --out."
                )

    def publish(self, command: str, writers: Writers, is_whole: bool = True) -> None:
        """Write every file aside, then move them all into place, in order.

        If they are the command's whole output, its other files of last time are removed, unless
        they were changed.
        """
        self.has_finished_work = True
        self.check_free(command, writers)
        journal = self._journal()
        before = journal.get(command, {})
        with self.scratch() as staging:
            aside = {name: staging / name.replace("/", "-") for name in (*writers, _JOURNAL)}
            now = ({} if is_whole else before) | _written(writers, aside)
            aside[_JOURNAL].write_text(json.dumps(journal | {command: before | now}))
            aside[_JOURNAL].replace(self.work / _JOURNAL)
            for name in writers:
                (self.path / name).parent.mkdir(exist_ok=True)
                aside[name].replace(self.path / name)
            for name in set(before) - set(now):
                stale = self.path / name
                is_inside = stale.resolve().is_relative_to(self.path.resolve())
                if is_inside and stale.is_file() and file_digest(stale) == before[name]:
                    stale.unlink()
            aside[_JOURNAL].write_text(json.dumps(journal | {command: now}))
            aside[_JOURNAL].replace(self.work / _JOURNAL)

    def remove_stores(self, kept: Iterable[str]) -> None:
        spared = {Path(location).name for location in kept}
        self._remove(lambda name: bool(_STORE.fullmatch(name)) and name not in spared)

    def remove_leftovers(self) -> None:
        """Remove the temporary folders of a run that was killed."""
        self._remove(lambda name: bool(_LEFTOVER.fullmatch(name)))

    def _remove(self, is_doomed: Callable[[str], bool]) -> None:
        for path in self.work.iterdir():
            if is_doomed(path.name):
                shutil.rmtree(path, ignore_errors=True)


@contextmanager
def open_folder(location: str) -> Iterator[Folder]:
    """Lock the folder, and clear away what a killed run left."""
    folder = Folder(Path(location))
    made = [path for path in (folder.work, *folder.work.parents) if not path.exists()]
    with explained_write_errors(location), ExitStack() as stack:
        folder.work.mkdir(parents=True, exist_ok=True)
        try:
            stack.enter_context(locked(folder.work))
        except Locked as reason:
            raise InputError(
                f"Another run is writing to {location}. Wait for it, or choose another folder "
                f"with --out. {reason}".rstrip()
            ) from None
        earlier = [str(path) for path in folder.work.iterdir()]
        try:
            folder.remove_leftovers()
            yield folder
        except InputError:
            if folder.has_finished_work:
                raise
            # Bad input leaves things as they were.
            folder.remove_stores(earlier)
            if made:
                shutil.rmtree(folder.work, ignore_errors=True)
            for path in made[1:]:
                with suppress(OSError):
                    path.rmdir()
            raise


@contextmanager
def explained_write_errors(location: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in _FULL:
            raise RunError(
                f"The disk is full ({error.strerror}) while writing to {location}. Saved work and "
                "earlier results are intact: free some space, and run the same command again."
            ) from None
        if error.errno in _BAD_PLACE:
            raise InputError(
                f"{error.filename or location}: {error.strerror}. Choose another place."
            ) from None
        raise


def _written(writers: Writers, paths: Mapping[str, Path]) -> dict[str, str]:
    """Each file's digest, which is taken while the next is written."""
    digests = {}
    with ThreadPoolExecutor(1) as pool:
        for name, write in writers.items():
            write(paths[name])
            digests[name] = pool.submit(file_digest, paths[name])
    return {name: digest.result() for name, digest in digests.items()}
