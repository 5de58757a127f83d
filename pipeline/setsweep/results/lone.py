"""Which of a run's discoveries rest on one feature."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from setsweep.results import correction
from setsweep.results.details import Details
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.lone import lone_features
from setsweep_tasks.features.prior import ModeratedT
from setsweep_tasks.sets import FlatSets
from setsweep_tasks.spreading import Spread

# What these tests find need not lie in any feature's mean.
OF_COVARIANCES = frozenset({"hn", "lc", "cq-lc", "mlr", "hnlr", "knn"})


def lone_names(
    table: pd.DataFrame,
    numbers: Ints,
    levels: Floats,
    tests: Collection[str],
    details: Details,
    alpha: float,
    spread: Spread,
) -> pd.Series:
    """For each row of these tests, the name of the feature that it rests on, or nothing.

    A set that is enriched, or of which two features are known to differ, rests on no single one.
    """
    is_found, names = table["significant"].to_numpy(), np.full(len(table), "", object)
    found = table.loc[is_found, ["contrast", "test", "differing_at_least", "enriched"]]
    is_open = (found["differing_at_least"] < 2) & (found["enriched"] == "")
    groups, items = [], []
    for contrast, rows_of_contrast in found[is_open & found["test"].isin(tests)].groupby(
        "contrast"
    ):
        if moderated := details.contrasts[str(contrast)].moderated:
            groups.append(rows_of_contrast.index)
            items.append(
                (numbers[rows_of_contrast.index], levels[rows_of_contrast.index], moderated)
            )
    lone = spread.collect(_lone, (details.sets, alpha), items)
    for index, rows in zip(groups, lone, strict=True):
        names[index[rows >= 0]] = details.names(rows[rows >= 0])
    return pd.Series(names, table.index, object)


def _lone(shared: tuple[FlatSets, float], item: tuple[Ints, Floats, ModeratedT]) -> Ints:
    (every, alpha), (numbers, levels, moderated) = shared, item
    sets = every.at(numbers).among(np.isfinite(moderated.t))
    return lone_features(sets, correction.p_values(moderated.log_p), moderated.t, levels, alpha)
