"""The themes of a run's discoveries, and of its enriched sets."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from setsweep.plan.matching import Matched
from setsweep.results.details import Details
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.themes import find_themes
from setsweep_tasks.sets import FlatSets
from setsweep_tasks.spreading import Spread


class _Found(NamedTuple):
    """Sets by their numbers, the most significant first, and the `way` in which they move."""

    numbers: Ints
    t: Floats
    way: int = 0


def _themes(every: FlatSets, found: _Found) -> tuple[Ints, FlatSets]:
    return find_themes(every.at(found.numbers).among(np.isfinite(found.t)), found.t, found.way)


def theme_column(sets: Matched, numbers: Ints, t: Floats) -> NDArray[np.object_]:
    """For the discoveries of one test in one contrast, the best first."""
    leaders, _ = _themes(sets.members, _Found(numbers, t))
    labels = sets.labels(numbers)
    return np.array(theme_names(labels["set"], labels["collection"]), object)[leaders]


def theme_names(ids: Collection[str], collections: Collection[str]) -> list[str]:
    """What each of one test's discoveries is called in the `theme` column: its id, and its
    collection too if another discovery has that id."""
    times = Counter(ids)
    pairs = zip(ids, collections, strict=True)
    return [key if times[key] == 1 else f"{key} [{collection}]" for key, collection in pairs]


def enriched_in_themes(
    rows: pd.DataFrame, numbers: Ints, details: Details, spread: Spread
) -> pd.DataFrame:
    """From the enriched rows, one for each set of each contrast, the most significant first.

    Themes form within a direction and a part, and only features that move that way lead a set.
    `leader` is the index of the row that a theme is listed under, `theme_size` its number of sets,
    and `leading` the rows of the set's first features.
    """
    keys = ["contrast", "collection", "set"]
    found = rows.drop_duplicates(keys).sort_values(["enrichment_adjusted", "enrichment_p", *keys])
    found = found if "part" in found else found.assign(part="")
    groups, items = [], []
    for (contrast, way, direction), sets in found.groupby(["contrast", "enriched", "part"]):
        t = details.contrasts[str(contrast)].ranking(str(direction))
        groups.append(sets.index)
        items.append(_Found(numbers[sets.index], t, 1 if way == "up" else -1))
    leaders: dict[int, int] = {}
    first: dict[int, Ints] = {}
    themes = spread.collect(_themes, details.sets, items)
    for index, item, (places, drivers) in zip(groups, items, themes, strict=True):
        leaders |= dict(zip(index, index[places], strict=True))
        first |= dict(
            zip(index, drivers.where(item.way * drivers.weighted(item.t) > 0), strict=True)
        )
    leader = pd.Series(leaders, found.index, int)
    return found.assign(
        leader=leader,
        theme_size=leader.map(leader.value_counts()),
        leading=pd.Series(first, found.index, object),
    )


def distinct_sets(numbers: Ints, t: Floats, details: Details) -> Ints:
    """For sets in order of merit, the places of those that start a theme."""
    leaders, _ = _themes(details.sets, _Found(numbers, t))
    return np.flatnonzero(leaders == np.arange(len(leaders)))
