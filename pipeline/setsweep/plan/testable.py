"""Which sets can be tested in a contrast, and which of them are the same work."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted
from setsweep_tasks.arrays import Bools, Ints
from setsweep_tasks.design.samples import Groups
from setsweep_tasks.sets import FlatSets


@dataclass(frozen=True)
class TestableSets:
    """Sets with the same usable features are tested once, as one distinct set.

    For each distinct set, `keys` has a hash of its members (sorted by that) and `numbers` the first
    set that has them. For every set, `sizes` counts its usable features and `places` gives its
    distinct set; for one that is skipped, that is a negative index into `reasons`.
    """

    is_usable: Bools
    numbers: Ints
    sizes: Ints
    places: Ints
    reasons: list[str]
    # These two are for planning the tests, and are not saved.
    keys: NDArray[np.uint64] = field(default_factory=lambda: np.zeros(0, np.uint64))
    used: int = 0  # the features that are in any set

    def __len__(self) -> int:
        return len(self.numbers)

    def rows(self, every: FlatSets) -> FlatSets:
        """The distinct sets' usable rows of the store, given the rows of `every` set."""
        return every.usable(self.numbers, self.is_usable)

    @property
    def reasons_to_skip(self) -> list[str]:
        return [self.reasons[place] for place in self.places[self.places < 0].tolist()]


def find_testable(
    sets: FlatSets,
    is_usable: Bools,
    groups: Groups | None,
    limits: tuple[int, int | None],
    has_low_counts: bool = False,
) -> TestableSets:
    """`limits` are the least and the most usable features that a set may have. A set that is
    skipped gets the first reason that applies. A ranked list has no `groups`."""
    usable, (least, most) = sets.among(is_usable), limits
    sizes, fewest = usable.sizes, min(groups.sizes) if groups else 2
    faults = {
        f"too few samples: a group needs 2 and has {fewest}": np.full(len(sets), fewest < 2),
        "empty: none of it is in the data": sets.sizes == 0,
        "all constant or with missing values" + " or low counts" * has_low_counts: sizes == 0,
        f"too small: fewer than {least} usable features": sizes < least,
        f"too large: more than {most} usable features": sizes > (most or len(is_usable)),
    }
    places = np.select(list(faults.values()), list(range(-len(faults), 0))).astype(np.int32)
    kept = np.flatnonzero(places == 0)
    keys, first, places[kept] = np.unique(usable.keys()[kept], True, True)
    return TestableSets(
        is_usable, kept[first], sizes, places, list(faults), keys, len(usable.union())
    )


def nothing_to_test(reasons: Counter[str], sets: FlatSets, notes: Notes) -> InputError:
    tally = "; ".join(f"{count:,} {reason}" for reason, count in reasons.most_common(4))
    sizes = sets.sizes.tolist() or [0]
    return InputError(
        f"No set is left to test. Of {counted(len(sets), 'set')}, with "
        f"{min(sizes):,} to {max(sizes):,} members in the data: {tally}. Check --min-size, "
        "--max-size, the test, and the samples."
        + "".join(f"\nWarning: {text}" for text in notes.warnings)
    )
