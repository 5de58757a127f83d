"""Undoing the rounding of values that were stored as scaled integers."""

import numpy as np

from setsweep.common.notes import Notes
from setsweep.readers.images.image import Image
from setsweep_tasks.arrays import Floats

# A little over half, since the factors are themselves rounded.
_HALF = 0.51


def with_true_zeros(volume: Floats, image: Image, notes: Notes) -> Floats:
    """With an intercept, a background of 0 comes back as a small number, another in each file.

    A background is told from values that happen to be near 0 by being commoner than the steps on
    both sides of it.
    """
    if not image.step:
        return volume
    steps = np.abs(volume) / image.step
    is_zero = steps < _HALF
    count = np.count_nonzero(is_zero)
    if count <= np.count_nonzero(steps < 1 + _HALF) - count + 1 or not volume[is_zero].any():
        return volume
    notes.remark("In images of scaled integers, values within half a step of 0 were read as 0.")
    return np.where(is_zero, 0, volume)


def with_whole_numbers(volume: Floats, image: Image, notes: Notes) -> Floats:
    """Round to whole labels, if every value is within half a scale step of one."""
    if 0 < image.step < 1:
        whole = np.rint(volume)
        if 0 < np.abs(volume - whole).max() < _HALF * image.step:
            notes.remark(
                f"{image.short_name} is stored in steps of {image.step:.3g}, and was rounded to "
                "the whole numbers that it had."
            )
            return whole
    return with_true_zeros(volume, image, notes)
