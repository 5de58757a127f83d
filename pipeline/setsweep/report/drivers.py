"""One set's leading features."""

import numpy as np
import pandas as pd

from setsweep.results.details import HEAT_MAP_STEPS, TOP, Details, up_or_down
from setsweep_tasks.arrays import Floats
from setsweep_tasks.features.summaries import leading
from setsweep_tasks.sets import FlatSets


def drivers(details: Details, row: pd.Series) -> tuple[pd.DataFrame, Floats]:
    """For a row of the results: a table of them, and their standardised values by sample.

    `share` is a feature's part of the set's sum of t^2.
    """
    features = details.contrasts[row["contrast"]]
    rows = details.rows(row["contrast"], row["collection"], row["set"])
    top = leading(FlatSets.of([rows]), np.abs(features.t), TOP).members
    total = float((features.t[rows] ** 2).sum())
    table = pd.DataFrame(
        {
            "feature": details.names(top),
            "direction": up_or_down(top, features.t, features.by_direction),
            "t": features.t[top],
            "difference": features.difference[top],
            "share": features.t[top] ** 2 / (total or 1),
        }
    )
    return table, features.heat_map.values[
        features.heat_map.rows.searchsorted(top)
    ] / HEAT_MAP_STEPS
