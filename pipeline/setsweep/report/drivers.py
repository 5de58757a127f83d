"""One set's leading features."""

import pandas as pd

from setsweep.results.details import HEAT_MAP_STEPS, TOP, Details, up_or_down
from setsweep_tasks.arrays import Bools, Floats
from setsweep_tasks.features.summaries import leading


def drivers(details: Details, row: pd.Series) -> tuple[pd.DataFrame, Floats, Bools]:
    """For a row of the results: a table of them, their standardised values by sample, and which
    of those were filled.

    `share` is a feature's part of the set's sum of (weight t)^2.
    """
    features = details.contrasts[row["contrast"]]
    members = details.members(row["contrast"], row["collection"], row["set"])
    top, total = leading(members, features.t, TOP), float((members.weighted(features.t) ** 2).sum())
    rows, heat = top.members, features.heat_map
    table = pd.DataFrame(
        {
            "feature": details.names(rows),
            "direction": up_or_down(rows, features.t, features.by_direction),
            "t": features.t[rows],
            "difference": features.difference[rows],
            "share": top.weighted(features.t) ** 2 / (total or 1),
            **({} if top.weights is None else {"weight": top.weights}),
        }
    )
    return table, heat.at(rows) / HEAT_MAP_STEPS, heat.filled_at(rows)
