"""Which sets can be compared with the rest of the features."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import counted, examples
from setsweep.plan.contrasts import Contrast
from setsweep.plan.testable import TestableSets
from setsweep.readers.sets.collection import NamedSet
from setsweep_tasks.arrays import Ints
from setsweep_tasks.features.enrichment import (
    FEWEST_FEATURES,
    LEAST_DOF,
    has_background,
    is_minority,
)


@dataclass(frozen=True)
class Competitors:
    """The distinct sets' rows, and for each collection its sets' keys and their places there."""

    sets: list[Ints]
    collections: dict[str, dict[str, int]]

    @property
    def keys(self) -> list[tuple[str, str]]:
        """Each collection's in turn."""
        return [(name, key) for name, own in self.collections.items() for key in own]

    @property
    def places(self) -> list[Ints]:
        return [np.array(list(own.values())) for own in self.collections.values()]


def find_competitors(
    sets: Sequence[NamedSet],
    testable: TestableSets,
    features: int,
    contrast: Contrast,
    notes: Notes,
) -> Competitors:
    """Among so many usable features. Sets go in the order of their keys, not of their files."""
    dof = contrast.reduction.groups.dof
    if testable.rows and not has_background(features, dof):
        notes.remark(
            f"{contrast.name}: enrichment is left empty. It needs {FEWEST_FEATURES} usable "
            f"features and {LEAST_DOF} degrees of freedom, and has {features:,} and {dof}."
        )
        return Competitors([], {})
    keys = sorted(key for key, rows in testable.rows.items() if is_minority(len(rows), features))
    places = {key: place for place, key in enumerate(keys)}
    if large := [sets[number].id for number, key in testable.keys.items() if key not in places]:
        notes.remark(
            f"{contrast.name}: enrichment is left empty for {counted(len(large), 'set')} with most "
            f"of the features, which leaves too few to compare with: {examples(large)}."
        )
    collections: dict[str, dict[str, int]] = {}
    for number, key in sorted(testable.keys.items(), key=lambda item: item[1]):
        if key in places:
            collections.setdefault(sets[number].collection, {})[key] = places[key]
    return Competitors([testable.rows[key] for key in keys], collections)
