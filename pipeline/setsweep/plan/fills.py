"""Filled values, as one contrast sees them."""

import numpy as np

from setsweep.common.notes import Notes
from setsweep.design.contrasts import Contrast
from setsweep.store.store import Store
from setsweep_tasks.arrays import Bools, Floats
from setsweep_tasks.intensities import needed_in_contrast

# One group lacks much more than another if its share is larger by both of these.
_NOTABLE_GAP, _NOTABLE_RATIO = 0.1, 1.5


def filled_shares(contrast: Contrast, store: Store, notes: Notes) -> tuple[Floats, Bools]:
    """Each feature's share of filled values in the contrast's samples, and whether it is seen in
    enough of them. A feature that only other groups have would be tested on its fills alone."""
    is_filled, count = store.is_filled(slice(None), contrast.columns), len(contrast.columns)
    sizes = [count] if len(contrast.outcomes) else map(len, contrast.groups.values())
    is_seen = count - is_filled.sum(axis=1) >= needed_in_contrast(count, min(sizes))
    if len(tested := is_filled[is_seen & store.kept_in(contrast.level)]):
        _warn_of_uneven_groups(contrast, tested.mean(axis=0), notes)
    return is_filled.mean(axis=1), is_seen


def _warn_of_uneven_groups(contrast: Contrast, by_sample: Floats, notes: Notes) -> None:
    shares = [float(by_sample[places].mean()) for places in contrast.places_of_groups]
    most, least, names = np.argmax(shares), np.argmin(shares), list(contrast.groups)
    if shares[most] > max(shares[least] + _NOTABLE_GAP, _NOTABLE_RATIO * shares[least]):
        notes.warn(
            f"{contrast.name}: {names[most]} lacks {shares[most]:.0%} of its values, and "
            f"{names[least]} {shares[least]:.0%}. That is common in pull-downs. If its runs were "
            "only shallower, check that findings hold with --incomplete drop."
        )
