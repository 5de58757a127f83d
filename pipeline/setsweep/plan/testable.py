"""Which sets can be tested in a contrast, and which of them are the same work."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from setsweep.common.notes import Notes
from setsweep.config.settings import Design
from setsweep.errors import InputError, counted
from setsweep.readers.sets.collection import NamedSet
from setsweep_tasks.arrays import Bools, Ints
from setsweep_tasks.design.samples import Groups


@dataclass(frozen=True)
class TestableSets:
    """By a set's number: the key of its usable rows in `rows`, or the reason to skip it. Sets with
    the same rows share a key, and are tested once."""

    keys: dict[int, str]
    rows: dict[str, Ints]
    reasons: dict[int, str]


def find_testable(
    sets: Sequence[NamedSet],
    is_usable: Bools,
    groups: Groups,
    settings: Design,
    has_low_counts: bool = False,
) -> TestableSets:
    testable = TestableSets({}, {}, {})
    for number, entry in enumerate(sets):
        is_kept = is_usable[entry.members]
        rows = entry.members if is_kept.all() else entry.members[is_kept]
        if reason := _reason_to_skip(
            len(rows), len(entry.members), groups, settings, has_low_counts
        ):
            testable.reasons[number] = reason
            continue
        key = hashlib.sha256(rows.astype(np.int32, copy=False).data).hexdigest()[:24]
        testable.keys[number] = key
        testable.rows.setdefault(key, rows)
    return testable


def _reason_to_skip(
    size: int, present: int, groups: Groups, settings: Design, has_low_counts: bool
) -> str:
    if min(groups.sizes) < 2:
        return f"too few samples: a group needs 2 and has {min(groups.sizes)}"
    if not present:
        return "empty: none of it is in the data"
    if not size:
        return "all constant or with missing values" + " or low counts" * has_low_counts
    if size < settings.min_size:
        return f"too small: fewer than {settings.min_size} usable features"
    if settings.max_size and size > settings.max_size:
        return f"too large: more than {settings.max_size} usable features"
    return ""


def nothing_to_test(reasons: list[str], sets: Sequence[NamedSet], notes: Notes) -> InputError:
    tally = "; ".join(f"{count:,} {reason}" for reason, count in Counter(reasons).most_common(4))
    sizes = [len(entry.members) for entry in sets] or [0]
    return InputError(
        f"No set is left to test. Of {counted(len(sets), 'set')}, with "
        f"{min(sizes):,} to {max(sizes):,} members in the data: {tally}. Check --min-size, "
        "--max-size, the test, and the samples."
        + "".join(f"\nWarning: {text}" for text in notes.warnings)
    )
