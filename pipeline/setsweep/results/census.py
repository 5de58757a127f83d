"""What a run must know of all its contrasts to lay out its table and give its warnings. It is
small, and adds up over blocks of contrasts."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from setsweep.results.findings import Findings
from setsweep_tasks.outcome import AT_FLOOR

_FAILURES_NAMED = 10


@dataclass
class Census:
    """`records` are those of all contrasts, and `testable` those that had sets to test.

    `rows` are counted by test, and `filled` by each column that only some tests have. `floors`
    count the p-values at a floor, and `skips` the sets without a row, by test and by the text that
    says why. `failures` are counted by their reason, and `failed_sets` are the numbers of the
    first.
    """

    records: list[dict[str, Any]] = field(default_factory=list)
    testable: list[dict[str, Any]] = field(default_factory=list)
    rows: Counter[str] = field(default_factory=Counter)
    filled: Counter[str] = field(default_factory=Counter)
    floors: Counter[tuple[str, str]] = field(default_factory=Counter)
    skips: Counter[tuple[str, str]] = field(default_factory=Counter)
    failures: Counter[str] = field(default_factory=Counter)
    failed_sets: list[int] = field(default_factory=list)
    least_p: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, findings: Iterable[Findings]) -> "Census":
        census = cls()
        for each in findings:
            census.records.append(each.record)
            if each.sets:
                census.testable.append(each.record)
                census._lower(each.least_p)
            for test in each.outcomes:
                census._count(each, test)
        return census

    def _count(self, findings: Findings, test: str) -> None:
        places, outcomes = findings.sets.places[findings.has_row(test)], findings.outcomes[test]
        self.rows[test] += len(places)
        for name, cells in outcomes.columns.items():
            self.filled[name] += int((~np.isnan(cells[places])).sum())
        for note in {note for note in set(outcomes.notes.tolist()) if note.startswith(AT_FLOOR)}:
            self.floors[test, note] += int((outcomes.notes[places] == note).sum())
        numbers, reasons, is_failed = findings.without_rows(test)
        self.skips.update((test, reason) for reason in reasons.tolist())
        self.failures.update(reasons[is_failed].tolist())
        self._name_failures(numbers[is_failed].tolist())

    def _lower(self, least_p: dict[str, float]) -> None:
        self.least_p |= {test: min(p, self.least_p.get(test, 1.0)) for test, p in least_p.items()}

    def _name_failures(self, numbers: list[int]) -> None:
        self.failed_sets = list(dict.fromkeys(self.failed_sets + numbers))[:_FAILURES_NAMED]

    def add(self, other: "Census") -> None:
        self.records += other.records
        self.testable += other.testable
        for name in ("rows", "filled", "floors", "skips", "failures"):
            getattr(self, name).update(getattr(other, name))
        self._name_failures(other.failed_sets)
        self._lower(other.least_p)
