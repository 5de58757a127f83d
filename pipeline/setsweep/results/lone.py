"""Discoveries that rest on one feature."""

import numpy as np
import pandas as pd
from scipy import special

from setsweep.results import correction
from setsweep.results.correction import Rule
from setsweep.results.details import Details
from setsweep_tasks.arrays import TINY, Floats

# What these tests find need not lie in any feature's mean.
OF_COVARIANCES = frozenset({"hn", "lc", "cq-lc", "mlr", "hnlr", "knn"})


def lone_features(table: pd.DataFrame, details: Details, rule: Rule) -> pd.Series:
    """For each row of the results, the name of the feature that it rests on, or nothing.

    A set that is enriched, or of which two features are known to differ, rests on no single one.
    """
    p, is_found = table["p_value"].to_numpy(), table["significant"].to_numpy()
    levels = np.zeros(len(table))
    for rows in rule.families(table):
        levels[rows] = correction.levels(p[rows], is_found[rows], rule.correction, rule.alpha)
    is_open = is_found & (table["differing_at_least"] < 2) & (table["enriched"] == "")
    names = {}
    for contrast, own in table.assign(level=levels)[is_open].groupby("contrast"):
        if (moderated := details.contrasts[str(contrast)].moderated) is None:
            continue
        feature_p = np.maximum(np.exp(moderated.log_p), TINY)
        z = np.copysign(special.ndtri(feature_p / 2), moderated.t)
        for index, collection, key, level in own[["collection", "set", "level"]].itertuples():
            rows = details.rows(str(contrast), collection, key)
            if (place := lone_place(feature_p[rows], z[rows], level, rule.alpha)) is not None:
                names[index] = details.names(rows[[place]])[0]
    return pd.Series(names, dtype=object).reindex(table.index, fill_value="")


def lone_place(p: Floats, z: Floats, level: float, alpha: float) -> int | None:
    """The first feature's place, if its p times the set's size passes the `level` at which the
    set was called, and the others do not even pass `alpha`, uncorrected: not by Simes' rule, nor
    by their sum of z^2, nor by their sum of z.

    The sums take the features as independent, which flatters the others. So they err towards not
    making the claim.
    """
    first, count = int(p.argmin()), len(p) - 1
    if not count or p[first] * len(p) > level:
        return None
    others = np.delete(z, first)
    without = (
        (np.sort(p)[1:] * count / np.arange(1, count + 1)).min(),
        special.chdtrc(count, others @ others),
        2 * special.ndtr(-abs(others.sum()) / count**0.5),
    )
    return first if min(without) > alpha else None
