"""Finished work, saved as it arrives so that a run can resume.

A checkpoint's name is the key of the work and a digest of its own bytes, so a damaged one is seen.
"""

import io
import json
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from setsweep.common.digests import digest
from setsweep.common.notes import Notes
from setsweep.common.places import entries, put_whole
from setsweep_tasks import __version__
from setsweep_tasks.outcome import Outcomes

_NAME = re.compile(r"(?P<key>[0-9a-f]{32})-(?P<digest>[0-9a-f]{32})\.(?P<suffix>part|.*tmp)")


class Checkpoints:
    def __init__(self, folder: Path | None, notes: Notes) -> None:
        """Without a folder, nothing is saved."""
        self._folder, self._notes = folder, notes
        self._in_use: set[str] = set()

    def _key(self, key: str) -> str:
        versioned = digest(__version__, key)
        self._in_use.add(versioned)
        return versioned

    def _files(self) -> Iterator[tuple[Path, re.Match[str]]]:
        for path in entries(self._folder) if self._folder else ():
            if found := _NAME.fullmatch(path.name):
                yield path, found

    @cached_property
    def _earlier(self) -> dict[str, list[tuple[Path, str]]]:
        """Each key's checkpoint files and their digests, listed once because there may be many."""
        files: dict[str, list[tuple[Path, str]]] = {}
        for path, name in self._files():
            if name["suffix"] == "part":
                files.setdefault(name["key"], []).append((path, name["digest"]))
        return files

    def _load(self, key: str) -> Iterator[bytes]:
        for path, expected in self._earlier.pop(self._key(key), ()):
            if digest(payload := path.read_bytes()) == expected:
                yield payload
            else:
                self._notes.remark("Damaged checkpoints of the earlier run were computed again.")
                path.unlink()

    def _save(self, key: str, payload: bytes) -> None:
        if self._folder is None:
            return
        self._folder.mkdir(exist_ok=True)
        put_whole(self._folder / f"{self._key(key)}-{digest(payload)}.part", payload)

    def outcomes(self, key: str) -> Iterator[tuple[NDArray[np.uint64], Outcomes]]:
        """The saved batches of one test in one contrast, each with its sets' keys."""
        for payload in self._load(key):
            buffer = io.BytesIO(payload)
            names, notes = json.loads(buffer.readline())
            keys, (statistic, log_p, *columns) = np.load(buffer), np.load(buffer)
            named = dict(zip(names, columns, strict=True))
            is_failed = np.zeros(len(keys), bool)
            yield keys, Outcomes(statistic, log_p, np.array(notes, object), is_failed, named)

    def save_outcomes(self, key: str, keys: NDArray[np.uint64], outcomes: Outcomes) -> None:
        """Failures are left out, so that the next run tries them again."""
        if self._folder and len(kept := outcomes.at(~outcomes.is_failed)):
            buffer = io.BytesIO()
            buffer.write(json.dumps([list(kept.columns), kept.notes.tolist()]).encode() + b"\n")
            np.save(buffer, keys[~outcomes.is_failed])
            np.save(buffer, [kept.statistic, kept.log_p, *kept.columns.values()])
            self._save(key, buffer.getvalue())

    def saved_array(self, key: str) -> NDArray[Any] | None:
        return next((np.asarray(np.load(io.BytesIO(payload))) for payload in self._load(key)), None)

    def save_array(self, key: str, array: NDArray[Any]) -> None:
        if self._folder is None:
            return
        buffer = io.BytesIO()
        np.save(buffer, array)
        self._save(key, buffer.getvalue())

    def array(self, key: str, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        if (array := self.saved_array(key)) is None:
            self.save_array(key, array := compute())
        return array

    def prune(self) -> None:
        """Remove the checkpoints that this run did not use, and half-written ones."""
        for path, name in self._files():
            if name["key"] not in self._in_use or name["suffix"] != "part":
                path.unlink()
