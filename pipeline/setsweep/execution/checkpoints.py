"""Finished work, saved as it arrives so that a run can resume.

A checkpoint's name is the key of the work and a digest of its own bytes, so a damaged one is seen.
"""

import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from setsweep.common.digests import digest
from setsweep.common.notes import Notes
from setsweep_tasks import __version__
from setsweep_tasks.outcome import Outcome

_NAME = re.compile(r"([0-9a-f]{32})-([0-9a-f]{32})\.(part|tmp)")


class Checkpoints:
    def __init__(self, folder: Path | None, notes: Notes) -> None:
        """Without a folder, nothing is saved."""
        self._folder, self._notes = folder, notes
        self._in_use: set[str] = set()

    def _key(self, key: str) -> str:
        versioned = digest(__version__, key)
        self._in_use.add(versioned)
        return versioned

    def _own_files(self) -> Iterator[tuple[Path, re.Match[str]]]:
        for path in sorted(self._folder.glob("*")) if self._folder else ():
            if found := _NAME.fullmatch(path.name):
                yield path, found

    def _load(self, key: str) -> Iterator[bytes]:
        wanted = self._key(key)
        for path, name in self._own_files():
            if name[1] == wanted and name[3] == "part":
                payload = path.read_bytes()
                if digest(payload) == name[2]:
                    yield payload
                else:
                    self._notes.remark("Damaged parts of the earlier run were computed again.")
                    path.unlink()

    def _save(self, key: str, payload: bytes) -> None:
        if self._folder is None:
            return
        self._folder.mkdir(exist_ok=True)
        aside = self._folder / f"{self._key(key)}-{digest(payload)}.tmp"
        try:
            aside.write_bytes(payload)
            aside.replace(aside.with_suffix(".part"))
        finally:
            aside.unlink(missing_ok=True)

    def outcomes(self, key: str) -> dict[str, Outcome]:
        """The saved outcomes of one test in one contrast, by each set's key."""
        saved = (json.loads(payload) for payload in self._load(key))
        return {rows: Outcome(*fields) for part in saved for rows, fields in part.items()}

    def save_outcomes(self, key: str, outcomes: Mapping[str, Outcome]) -> None:
        """Failures are left out, so that the next run tries them again."""
        kept = {
            rows: (o.statistic, o.log_p, o.note, o.columns, o.status)
            for rows, o in outcomes.items()
            if o.status != "failed"
        }
        if kept and self._folder:
            self._save(key, json.dumps(kept).encode())

    def saved_array(self, key: str) -> NDArray[Any] | None:
        return next((np.asarray(np.load(io.BytesIO(payload))) for payload in self._load(key)), None)

    def save_array(self, key: str, array: NDArray[Any]) -> None:
        buffer = io.BytesIO()
        np.save(buffer, array)
        self._save(key, buffer.getvalue())

    def array(self, key: str, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        if (array := self.saved_array(key)) is None:
            self.save_array(key, array := compute())
        return array

    def prune(self) -> None:
        """Remove those that this run had no use for."""
        for path, name in self._own_files():
            if name[1] not in self._in_use or name[3] == "tmp":
                path.unlink()
