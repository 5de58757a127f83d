"""The check of the samples, as a run keeps it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from setsweep.errors import counted
from setsweep_tasks.arrays import Bools, Floats, Ints

_ARRAYS = ("components", "shares", "distances", "is_far", "depths", "lacking")
_MOST_NAMED = 12


@dataclass(frozen=True)
class SampleCheck:
    """Of the samples that some contrast uses, from so many `features`.

    `columns` has the design's columns of the sample table, the group's first: numbers for a numeric
    covariate, and else text. `distances` are in units of the group's usual one, or NaN. `lacking`
    is each sample's share of missing or filled values, if there are any.
    """

    ids: list[str]
    columns: dict[str, list[Any]]
    features: int
    components: Floats
    shares: Floats
    distances: Floats
    is_far: Bools
    depths: Floats | None
    lacking: Floats | None

    @property
    def far(self) -> Ints:
        """Their places, the farthest first."""
        places = np.flatnonzero(self.is_far)
        return places[np.argsort(-self.distances[places], kind="stable")]

    @property
    def verdict(self) -> str:
        if np.isnan(self.distances).all():
            return "The groups are too small to tell whether a sample lies far from its own."
        if not len(far := self.far):
            return "No sample lies far from its group."
        named = [f"{self.ids[place]} ({self.distances[place]:.1f})" for place in far[:_MOST_NAMED]]
        more = f" and {len(far) - len(named):,} more" * (len(far) > len(named))
        lie = "lies far from its group" if len(far) == 1 else "lie far from their groups"
        return (
            f"{counted(len(far), 'sample')} {lie}, in multiples of the usual distance: "
            f"{', '.join(named)}{more}. No sample was removed."
        )

    @property
    def texts(self) -> dict[str, Any]:
        return {"ids": self.ids, "columns": self.columns, "features": self.features}

    @property
    def arrays(self) -> dict[str, Any]:
        named = {f"sample_{name}": getattr(self, name) for name in _ARRAYS}
        return {name: array for name, array in named.items() if array is not None}

    @classmethod
    def of_saved(cls, texts: dict[str, Any], arrays: Mapping[str, Any]) -> "SampleCheck":
        fields: dict[str, Any] = {name: arrays.get(f"sample_{name}") for name in _ARRAYS}
        return cls(**texts, **fields)
