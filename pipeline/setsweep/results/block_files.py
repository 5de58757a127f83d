"""The findings of a block of a screen's contrasts, as a file. It is both the block's checkpoint and
a part of the run folder; docs/formats.md describes it."""

import io
import json
import threading
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.common.places import put_whole
from setsweep.common.sections import Arrays, coded
from setsweep.plan.testable import TestableSets
from setsweep.results.details import ContrastDetails
from setsweep.results.findings import ENRICHMENT, Findings, Shown, for_every_set
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.prior import ModeratedT
from setsweep_tasks.outcome import Outcomes

# NumPy parses each array's header with `ast`, which in Python 3.11.7 can fail in two threads.
_ONE_READER = threading.Lock()
_OF_SETS = ("is_usable", "numbers", "sizes", "places")
_OF_OUTCOMES = ("statistic", "log_p", "notes", "is_failed")


@dataclass(frozen=True)
class BlockFindings:
    """`null_counts` are those of `Calibration`, if any contrast was calibrated."""

    findings: list[Findings]
    notes: Notes
    null_counts: Ints | None

    def save(self, place: Path) -> None:
        arrays = _Numbered()
        texts = {
            "contrasts": [_described(each, arrays) for each in self.findings],
            "notes": asdict(self.notes),
            "null_counts": None if self.null_counts is None else arrays.add(self.null_counts),
        }
        content, buffer = np.frombuffer(json.dumps(texts).encode(), np.uint8), io.BytesIO()
        np.savez(buffer, *arrays.kept, texts=content)
        put_whole(place, buffer.getbuffer())

    @classmethod
    def load(cls, place: Path, names: Container[str] | None = None) -> "BlockFindings":
        """With the findings of these contrasts, or of all. The archive's CRCs show any damage."""
        with _opened(place) as (texts, saved):
            wanted = (
                c for c in texts["contrasts"] if names is None or c["record"]["name"] in names
            )
            findings = [_findings(each, saved) for each in wanted]
            counts = texts["null_counts"] and saved[texts["null_counts"]]
            return cls(findings, Notes(**texts["notes"]), counts)


def saved_log_p(place: Path) -> list[dict[str, Floats]]:
    """The `log_p_by_answer` of a block's contrasts, without reading the rest of its file."""

    def by_answer(described: dict[str, Any], saved: _Saved) -> dict[str, Floats]:
        places, tests = saved[described["sets"]["places"]], described["tests"].items()
        by_test = {
            label: for_every_set(saved[test["outcomes"]["log_p"]], places) for label, test in tests
        }
        return by_test | {ENRICHMENT: saved[described["columns"]["enrichment_log_p"]]}

    with _opened(place) as (texts, saved):
        return [by_answer(each, saved) for each in texts["contrasts"] if each["columns"]]


class _Numbered:
    """Arrays under NumPy's own names. One that is added twice is kept once."""

    def __init__(self) -> None:
        self.kept: list[Any] = []
        self._entries: dict[int, tuple[Any, list[Any]]] = {}

    def add(self, array: Any) -> list[Any]:
        """Its name in the archive, and its texts if it holds codes for them."""
        if id(array) not in self._entries:
            texts, numbers = coded(array) if array.dtype == object else (None, array)
            self._entries[id(array)] = array, [f"arr_{len(self.kept)}", texts]
            self.kept.append(numbers)
        return self._entries[id(array)][1]

    def add_all(self, arrays: Mapping[str, Any]) -> dict[str, list[Any]]:
        return {name: self.add(array) for name, array in arrays.items()}


class _Saved:
    """The arrays, by what `_Numbered.add` gave. Each is read once, when it is asked for."""

    def __init__(self, archive: Mapping[str, Any]) -> None:
        self._archive, self._read = archive, Arrays()

    def __getitem__(self, entry: list[Any]) -> Any:
        name, texts = entry
        if name not in self._read:
            array = self._archive[name]
            self._read[name] = array if texts is None else np.array(texts, object)[array]
        return self._read[name]

    def all(self, entries: Mapping[str, list[Any]]) -> dict[str, Any]:
        return {name: self[entry] for name, entry in entries.items()}


@contextmanager
def _opened(place: Path) -> Iterator[tuple[dict[str, Any], _Saved]]:
    with _ONE_READER, place.open("rb") as file, np.load(file) as archive:
        yield json.loads(archive["texts"].tobytes()), _Saved(archive)


def _described(findings: Findings, arrays: _Numbered) -> dict[str, Any]:
    details, sets = findings.details, findings.sets
    return {
        "record": findings.record,
        "samples": arrays.add(findings.shown.columns),
        "is_centred": findings.shown.is_centred,
        "outcomes": arrays.add(findings.shown.outcomes),
        "sets": arrays.add_all({name: getattr(sets, name) for name in _OF_SETS}),
        "reasons": sets.reasons,
        "tests": {
            label: {
                "outcomes": arrays.add_all(
                    {name: getattr(outcomes, name) for name in _OF_OUTCOMES}
                ),
                "columns": arrays.add_all(outcomes.columns),
                "least_p": findings.least_p[label],
            }
            for label, outcomes in findings.outcomes.items()
        },
        "columns": arrays.add_all(findings.columns),
        "t": arrays.add(details.t),
        "difference": arrays.add(details.difference),
        "moderated": details.moderated and arrays.add(details.moderated.t),
        "parts": arrays.add_all(details.by_direction),
    }


def _findings(described: dict[str, Any], saved: _Saved) -> Findings:
    record, tests, moderated = described["record"], described["tests"], described["moderated"]
    return Findings(
        record,
        Shown(saved[described["samples"]], described["is_centred"], saved[described["outcomes"]]),
        TestableSets(**saved.all(described["sets"]), reasons=described["reasons"]),
        {
            label: Outcomes(**saved.all(test["outcomes"]), columns=saved.all(test["columns"]))
            for label, test in tests.items()
        },
        {label: test["least_p"] for label, test in tests.items()},
        saved.all(described["columns"]),
        ContrastDetails(
            saved[described["t"]],
            saved[described["difference"]],
            moderated and ModeratedT(saved[moderated], record["moderated_dof"]),
            saved.all(described["parts"]),
        ),
    )
