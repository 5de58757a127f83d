"""A first look at the values, and the transforms that need one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError
from setsweep_tasks.arrays import Bools, Floats

_LEAST_READS = 10
_LEAST_SHARE = 0.1
_LARGEST_LOG = 100


class Survey:
    """What one pass over the rows shows."""

    def __init__(self, samples: list[str]) -> None:
        self.samples = samples
        self.totals = np.zeros(len(samples))
        self.means: list[Floats] = []
        self.least, self.greatest, self.is_whole = np.inf, -np.inf, True
        self.first_negative = ""

    def add(self, ids: list[str], rows: Floats) -> None:
        is_finite = np.isfinite(rows)
        finite = np.where(is_finite, rows, 0)
        self.totals += finite.sum(axis=0, dtype=float)
        self.means.append(
            np.where(is_finite.all(axis=1), finite.mean(axis=1, dtype=float), -np.inf)
        )
        self.least = min(self.least, float(rows.min(where=is_finite, initial=np.inf)))
        self.greatest = max(self.greatest, float(finite.max()))
        self.is_whole = self.is_whole and bool((finite == np.rint(finite)).all())
        if self.least < 0 and not self.first_negative:
            row, column = np.argwhere(finite < 0)[0]
            self.first_negative = (
                f"{ids[row]!r} is {rows[row, column]:g} in {self.samples[column]!r}"
            )


@dataclass(frozen=True)
class Transform:
    apply: Callable[[Floats], Floats] = np.asarray
    keeps: Callable[[Floats], Bools] = lambda rows: np.ones(len(rows), bool)
    # Completes "... features were dropped for".
    dropped_for: str = ""


def choose_transform(name: str | None, survey: Survey, source: str, notes: Notes) -> Transform:
    if name is None:
        _warn_of_scale(survey, notes)
        return Transform()
    if survey.first_negative:
        raise InputError(
            f"--transform {name} needs values of zero or more, but in {source} "
            f"{survey.first_negative}. If the values are logs or differences already, drop the "
            "flag."
        )
    if name == "logcpm":
        return _log_cpm(survey, notes)
    offset = int(survey.least == 0)
    notes.remark(
        "Values are log2(x + 1), since some are zero." if offset else "Values are log2(x)."
    )
    return Transform(lambda rows: np.log2(rows + offset))


def _warn_of_scale(survey: Survey, notes: Notes) -> None:
    if survey.least >= 0 and survey.is_whole and survey.greatest > _LARGEST_LOG / 2:
        notes.warn(
            "The values look like raw counts, whose sequencing depth and skew mislead these tests. "
            "Use --transform logcpm."
        )
    elif survey.least >= 0 and survey.greatest > 10 * _LARGEST_LOG:
        notes.warn(
            f"The values reach {survey.greatest:,.0f}. If they are intensities, use --transform "
            "log2."
        )


def _log_cpm(survey: Survey, notes: Notes) -> Transform:
    totals = survey.totals
    if not totals.all():
        empty = survey.samples[int(totals.argmin())]
        raise InputError(f"The sample {empty!r} has no counts. Remove it from the sample table.")
    if survey.greatest < _LARGEST_LOG / 2 and not survey.is_whole:
        notes.warn("--transform logcpm expects counts, but the values look like logs already.")
    notes.remark("Values are log2 counts per million: log2((count + 0.5) / (total + 1) x 1e6).")
    # The filter ignores the groups, so it cannot bias a test.
    enough, needed = (
        _LEAST_READS * totals / np.median(totals),
        max(2, int(np.ceil(_LEAST_SHARE * len(totals)))),
    )
    return Transform(
        lambda rows: np.log2((rows + 0.5) / (totals + 1) * 1e6),
        lambda rows: np.asarray((rows >= enough).sum(axis=1) >= needed),
        f"low counts (under {_LEAST_READS} reads at the median depth in all but {needed - 1} "
        "samples)",
    )
