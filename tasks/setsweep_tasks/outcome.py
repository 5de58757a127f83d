"""What a test says of a set."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from setsweep_tasks.arrays import Bools, Floats, Ints

AT_FLOOR = "at the floor"
# The one column of whole numbers.
RELABELLINGS = "relabellings"


class Untestable(Exception):
    """The test does not apply to this set; the message is the reason."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """One test of one set. `log_p` is a natural log; an untested set has its reason in `note`."""

    statistic: float = np.nan
    log_p: float = np.nan
    note: str = ""
    columns: dict[str, float] = field(default_factory=dict)
    status: Literal["tested", "skipped", "failed"] = "tested"

    @classmethod
    def skipped(cls, reason: object) -> "Outcome":
        return cls(note=str(reason), status="skipped")


@dataclass(frozen=True)
class Outcomes:
    """The fields of many an `Outcome`, as arrays. A column is NaN for a set that lacks it."""

    statistic: Floats
    log_p: Floats
    notes: NDArray[np.object_]
    is_failed: Bools
    columns: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, each: Iterable[Outcome]) -> "Outcomes":
        found = list(each)
        names = dict.fromkeys(name for outcome in found for name in outcome.columns)
        return cls(
            np.array([outcome.statistic for outcome in found], float),
            np.array([outcome.log_p for outcome in found], float),
            np.array([outcome.note for outcome in found], object),
            np.array([outcome.status == "failed" for outcome in found], bool),
            {
                n: np.array([outcome.columns.get(n, np.nan) for outcome in found], float)
                for n in names
            },
        )

    @classmethod
    def skipped(cls, reason: object, count: int) -> "Outcomes":
        return cls.of([Outcome.skipped(reason)]).at(np.zeros(count, int))

    @classmethod
    def joined(cls, pieces: Sequence["Outcomes"]) -> "Outcomes":
        names = dict.fromkeys(name for piece in pieces for name in piece.columns)
        return cls(
            np.concatenate([piece.statistic for piece in pieces]),
            np.concatenate([piece.log_p for piece in pieces]),
            np.concatenate([piece.notes for piece in pieces]),
            np.concatenate([piece.is_failed for piece in pieces]),
            {n: np.concatenate([piece.column(n) for piece in pieces]) for n in names},
        )

    @property
    def is_tested(self) -> Bools:
        return np.asarray(~np.isnan(self.log_p))

    def column(self, name: str) -> Floats:
        return self.columns.get(name, np.full(len(self), np.nan))

    def at(self, places: Ints | Bools) -> "Outcomes":
        arrays = self.statistic[places], self.log_p[places], self.notes[places]
        columns = {name: column[places] for name, column in self.columns.items()}
        return Outcomes(*arrays, self.is_failed[places], columns)

    def __len__(self) -> int:
        return len(self.log_p)

    def __getitem__(self, place: int) -> Outcome:
        note = self.notes[place]
        if np.isnan(self.log_p[place]):
            return Outcome(note=note, status="failed" if self.is_failed[place] else "skipped")
        cells = {name: float(column[place]) for name, column in self.columns.items()}
        columns = {
            n: int(c) if n == RELABELLINGS else c for n, c in cells.items() if not np.isnan(c)
        }
        return Outcome(float(self.statistic[place]), float(self.log_p[place]), note, columns)

    def __iter__(self) -> Iterator[Outcome]:
        return map(self.__getitem__, range(len(self)))


@dataclass(frozen=True)
class Scores:
    """Statistics and log p-values along a leading axis. NaN says that a variance was not usable."""

    statistic: ArrayLike
    log_p: ArrayLike
    columns: dict[str, ArrayLike] = field(default_factory=dict)
    note: str = ""

    def outcomes(self) -> Outcomes:
        arrays = [self.statistic, self.log_p, *self.columns.values()]
        rows = np.array([np.atleast_1d(array) for array in arrays], float)
        is_finite = np.isfinite(rows).all(axis=0)
        statistic, log_p, *columns = np.where(is_finite, rows, np.nan)
        notes = np.array(["the statistic's estimated variance is not positive", self.note], object)
        return Outcomes(
            statistic,
            np.minimum(log_p, 0.0),
            notes[is_finite.astype(int)],
            np.zeros(len(log_p), bool),
            dict(zip(self.columns, columns, strict=True)),
        )
