"""What a look at each sample's image shows: blank images, and zeros that are no measurements."""

from collections.abc import Sequence

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import counted, examples
from setsweep_tasks.arrays import Floats

_FEWEST_TO_BE_FLAT = 10


class ImageSurvey:
    """Counts blank images and zeros. `add` takes one sample's voxels inside the regions:
    (size,)."""

    def __init__(self, size: int) -> None:
        self.has_data = np.zeros(size, bool)
        self._blanks: list[int] = []
        self._zeros_at = np.zeros(size, np.int32)
        self._zeros: list[int] = []
        self._ties: list[int] = []

    def add(self, values: Floats) -> None:
        is_zero, is_data = values == 0, np.abs(values) > 0
        self.has_data |= is_data
        is_flat = np.fmin.reduce(values) == np.fmax.reduce(values)
        zeros = int(np.count_nonzero(is_zero))
        if not is_data.any() or (is_flat and np.count_nonzero(is_data) >= _FEWEST_TO_BE_FLAT):
            self._blanks.append(len(self._zeros))
            zeros = 0
        elif zeros:
            self._zeros_at += is_zero
        self._zeros.append(zeros)
        self._ties.append(_ties_beside_zero(values) if zeros else 0)

    def warn(self, samples: Sequence[str], unit: str, notes: Notes) -> None:
        if self._blanks:
            notes.warn(
                f"The image of {examples((samples[n] for n in self._blanks), 8)} is blank: it has "
                "one value, or none, in all the regions. It was not left out, and can hide real "
                "effects. Make it again, or remove its row from the sample table."
            )
        # What is zero wherever it is not missing is the background.
        in_all = self._zeros_at == len(samples) - len(self._blanks)
        in_some = int(np.count_nonzero(self._zeros_at[self.has_data]))
        gaps, ties = (np.array(self._zeros) - in_all.sum()).clip(min=0), np.array(self._ties)
        is_beyond = _is_beyond_chance(gaps, ties)
        if in_some and (is_beyond.any() or _is_beyond_chance(gaps.sum(), ties.sum())):
            worst = (samples[n] for n in np.argsort(-gaps, kind="stable") if gaps[n])
            notes.warn(
                f"Some samples, and not others, are exactly zero at {counted(in_some, unit)} (most "
                f"of all {examples(worst, 3)}). FSL and others write zeros outside a subject's own "
                "coverage, and as data they can make false discoveries. If these zeros mean not "
                "measured, use --missing 0."
            )


def _ties_beside_zero(values: Floats) -> int:
    """The repeats of the two values nearest zero: about how many zeros rounding alone explains."""
    above = values.min(where=values > 0, initial=np.inf)
    below = values.max(where=values < 0, initial=-np.inf)
    return sum(max(int(np.count_nonzero(values == next_to)) - 1, 0) for next_to in (above, below))


def _is_beyond_chance(zeros: np.ndarray, ties: np.ndarray) -> np.ndarray:
    return np.asarray(zeros > ties + 3 * np.sqrt(ties + 1) + 1)
