"""A first look at the values, and what they seem to be."""

import numpy as np

from setsweep.common.notes import Notes
from setsweep_tasks.arrays import Floats

LARGEST_LOG = 50
_LARGEST_PLAIN = 1000
_FEWEST_CELLS = 100
# A bulk sample of an animal or plant shows more genes than this, whatever the annotation.
_MOST_GENES_OF_A_CELL = 8000
_PROBE_SAMPLES, _PROBE_VALUES = 100, 2**20


class Survey:
    """What one pass over the rows shows. `probe` holds the first rows of the first samples."""

    def __init__(self, samples: list[str]) -> None:
        self.samples = samples
        self.totals = np.zeros(len(samples))
        self.means: list[Floats] = []
        self.probe: Floats = np.empty((0, min(len(samples), _PROBE_SAMPLES)))
        self.least, self.greatest, self.is_whole = np.inf, -np.inf, True
        self.first_negative = ""
        self._zeros = self._values = 0

    def add(self, ids: list[str], rows: Floats) -> None:
        is_finite = np.isfinite(rows)
        finite = np.where(is_finite, rows, 0)
        self.totals += finite.sum(axis=0, dtype=float)
        self.means.append(
            np.where(is_finite.all(axis=1), finite.mean(axis=1, dtype=float), -np.inf)
        )
        if self.probe.size < _PROBE_VALUES:
            self.probe = np.concatenate([self.probe, finite[:, :_PROBE_SAMPLES]])
        self._zeros += int(np.count_nonzero(rows == 0))
        self._values += rows.size
        self.least = min(self.least, float(rows.min(where=is_finite, initial=np.inf)))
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
        count = len(self.samples)
        is_sparse = self.zero_share > 0.5 and (
            self._values - self._zeros < _MOST_GENES_OF_A_CELL * count
        )
        return count >= _FEWEST_CELLS and is_sparse


def warn_of_cells(survey: Survey, notes: Notes) -> None:
    if survey.looks_like_cells:
        notes.warn(
            f"The {len(survey.samples):,} samples look like single cells: {survey.zero_share:.0%} "
            "of the values are zero. Cells of one donor are not independent, so discoveries may be "
            "false. Sum their counts with --sum-by COLUMN, such as the donor, and use --transform "
            "counts."
        )


def warn_of_scale(survey: Survey, notes: Notes) -> None:
    """For values that are tested as they are."""
    if survey.least >= 0 and survey.is_whole and survey.greatest > LARGEST_LOG:
        notes.warn(
            "The values look like raw counts, whose sequencing depth and skew mislead these tests. "
            "Use --transform counts."
        )
    elif survey.least >= 0 and survey.greatest > _LARGEST_PLAIN:
        notes.warn(
            f"The values reach {survey.greatest:,.0f}. If they are intensities, use --transform "
            "log2; if they are estimated counts, --transform counts."
        )
