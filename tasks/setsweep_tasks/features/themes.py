"""Group discoveries that say the same thing."""

from dataclasses import replace

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.summaries import leading, strengths
from setsweep_tasks.sets import FlatSets

DRIVERS = 10
ALIKE = 0.5
# Further discoveries that join no theme stand alone; this keeps the time linear in their number.
MOST_THEMES = 1000
_LEADERS_AT_ONCE = 32


class _Cosines:
    """Sets as vectors over the features, with an entry for each member."""

    def __init__(self, sets: FlatSets, entries: Floats, features: int) -> None:
        lengths = np.sqrt(replace(sets, weights=entries).weight_sums(np.square))
        values = entries / np.repeat(np.where(lengths > 0, lengths, 1), sets.sizes)
        self._by_set = sets.matrix(features, values)
        self._by_feature = self._by_set.T.tocsr()

    def __call__(self, places: Ints) -> Floats:
        """(places, sets) The cosines of some sets with every set."""
        return np.asarray((self._by_set[places] @ self._by_feature).toarray())


def find_themes(members: FlatSets, t: Floats, way: int = 0) -> tuple[Ints, FlatSets]:
    """(sets,) For discoveries in order of significance, the place of each one's representative; and
    each one's leading features, as `leading` gives them for `way`.

    The best one not yet in a theme starts the next. It takes in those that are alike: by the cosine
    of their memberships, or by that of their leading features, weighted by t^2. Weights count in
    both, and for sets that move one way so do their signs.
    """
    drivers, weights = leading(members, t, DRIVERS, way), members.weighted(np.ones(len(t)))
    by_members = _Cosines(members, weights if way else np.abs(weights), len(t))
    by_drivers = _Cosines(drivers, strengths(drivers.weighted(t), way) ** 2, len(t))
    representative, is_open = np.arange(len(members)), np.ones(len(members), bool)
    room = MOST_THEMES
    while room and len(candidates := np.flatnonzero(is_open)[: min(_LEADERS_AT_ONCE, room)]):
        alike = np.maximum(by_members(candidates), by_drivers(candidates)) >= ALIKE - 1e-6
        for best, is_alike in zip(candidates.tolist(), alike, strict=True):
            if is_open[best]:
                representative[is_open & is_alike] = best
                is_open[is_alike] = is_open[best] = False
                room -= 1
    return representative, drivers
