"""A first look at the values, and what they seem to be."""

import numpy as np

from setsweep.common.notes import Notes
from setsweep_tasks.arrays import Floats, Ints

LARGEST_LOG = 50
LARGEST_PLAIN = 1000
# Zeros stand apart if all other intensities, or their logs, are at least this.
_LEAST_INTENSITY, _LEAST_LOG = 100, 5
_FEWEST_CELLS = 100
# A bulk sample of an animal or plant shows more genes than this, whatever the annotation.
_MOST_GENES_OF_A_CELL = 8000
_PROBE_SAMPLES, _PROBE_VALUES = 100, 2**20


class Survey:
    """Running statistics of blocks of (features, samples). `probe` is the top left corner."""

    def __init__(self, samples: list[str]) -> None:
        self.samples = samples
        self.totals = np.zeros(len(samples))
        self.means: list[Floats] = []
        self.seen: list[Ints] = []
        self.probe: Floats = np.empty((0, min(len(samples), _PROBE_SAMPLES)))
        self.least, self.greatest, self.is_whole = np.inf, -np.inf, True
        self.least_positive = np.inf  # followed only as far down as 1
        self.first_negative = ""
        self._zeros = self._values = 0

    def add(self, ids: list[str], rows: Floats) -> None:
        is_finite = np.isfinite(rows)
        is_complete = is_finite.all(axis=1)
        needs_no_copy = is_complete.all() and rows.flags.c_contiguous
        finite = rows if needs_no_copy else np.where(is_finite, rows, 0)
        self.totals += finite.sum(axis=0, dtype=float)
        self.means.append(np.where(is_complete, finite.mean(axis=1, dtype=float), -np.inf))
        self.seen.append(is_finite.sum(axis=1))
        if self.probe.size < _PROBE_VALUES:
            self.probe = np.concatenate([self.probe, finite[:, :_PROBE_SAMPLES]])
        self._zeros += int(np.count_nonzero(rows == 0))
        self._values += rows.size
        least = rows.min() if finite is rows else rows.min(where=is_finite, initial=np.inf)
        self.least = min(self.least, float(least))
        if least == 0 and self.least_positive > 1:
            least = rows.min(where=finite > 0, initial=np.inf)
        if least > 0:
            self.least_positive = min(self.least_positive, float(least))
        self.greatest = max(self.greatest, float(finite.max()))
        self.is_whole = self.is_whole and bool((finite == np.rint(finite)).all())
        if self.least < 0 and not self.first_negative:
            row, column = np.argwhere(finite < 0)[0]
            self.first_negative = (
                f"{ids[row]!r} is {rows[row, column]:g} in {self.samples[column]!r}"
            )

    @property
    def zero_share(self) -> float:
        return self._zeros / self._values

    @property
    def looks_like_cells(self) -> bool:
        count, detected = len(self.samples), self._values - self._zeros
        is_sparse = self.zero_share > 0.5 and detected < _MOST_GENES_OF_A_CELL * count
        return count >= _FEWEST_CELLS and is_sparse


def warn_of_cells(survey: Survey, notes: Notes) -> None:
    if survey.looks_like_cells:
        notes.warn(
            f"The {len(survey.samples):,} samples look like single cells: {survey.zero_share:.0%} "
            "of the values are zero. Cells of one donor are not independent, so discoveries may be "
            "false. Sum their counts with --sum-by COLUMN, such as the donor, and use --transform "
            "counts."
        )


def warn_of_zeros(survey: Survey, notes: Notes) -> None:
    """Warn if a gap separates the zeros from all other values. Counts have no such gap."""
    gap, span = survey.least_positive, survey.greatest - survey.least_positive
    are_logs = survey.greatest <= LARGEST_LOG
    is_apart = gap >= max(_LEAST_LOG, span / 2) if are_logs else gap >= _LEAST_INTENSITY
    if survey.least == 0 and is_apart and np.isfinite(gap):
        notes.warn(
            f"{survey.zero_share:.1%} of the values are zero, and all others are at least "
            f"{round(gap, 1):,.12g}. Such zeros often mean not measured, as in MaxQuant's tables, "
            "and would be tested as very low values. If so, use --missing 0; or for proteins, "
            "--transform intensities."
        )


def warn_of_scale(survey: Survey, notes: Notes) -> None:
    """Warn if values that will not be transformed look like counts or raw intensities."""
    if survey.least >= 0 and survey.is_whole and survey.greatest > LARGEST_LOG:
        notes.warn(
            "The values look like raw counts, whose sequencing depth and skew mislead these tests. "
            "Use --transform counts."
            + " If they are intensities, use --transform log2, or for proteins intensities."
            * (survey.least_positive >= _LEAST_INTENSITY)
        )
    elif survey.least >= 0 and survey.greatest > LARGEST_PLAIN:
        notes.warn(
            f"The values reach {survey.greatest:,.0f}. If they are intensities, use --transform "
            "log2; if they are estimated counts, --transform counts, or logcpm for depth alone."
        )
