"""Sets by contrasts: which sets a heat map shows, and what colours it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from setsweep.report import words
from setsweep.results.saved import SavedRun
from setsweep_tasks.arrays import Bools, Floats

SHOWN = 20
_KEYS = ["collection", "set"]


@dataclass(frozen=True)
class Across:
    """A row for each of `sets`, and a column for each contrast. NaN marks an untested cell."""

    sets: pd.DataFrame
    measure: str
    values: Floats
    differs: Bools
    is_enriched: Bools

    @property
    def limit(self) -> float:
        return float(np.nan_to_num(np.abs(self.values)).max(initial=0)) or 1.0


def across_contrasts(run: SavedRun, test: str, count: int = SHOWN) -> Across:
    rows = run.table[run.table["test"] == test]
    if not run.competing.empty:
        column, measure = "enrichment_z", "Enrichment z"
    elif run.has_answers:
        column, measure = "mean_difference", "Mean difference"
    else:
        column, measure = "effect", "Effect"
    sets = _chosen(run, rows, count)
    own = rows.merge(sets[_KEYS].assign(line=range(len(sets))))
    cells = (own["line"].to_numpy(), pd.Index(run.contrasts).get_indexer(own["contrast"]))
    values = np.full((len(sets), len(run.contrasts)), np.nan)
    differs, is_enriched = np.zeros((2, *values.shape), bool)
    values[cells], differs[cells] = own[column], own["significant"]
    is_enriched[cells] = own["enriched"] != "" if run.has_answers else False
    # Enriched sets come first. Those that peak in one direction and contrast go together.
    filled = np.nan_to_num(values)
    peaks = np.abs(filled).argmax(axis=1)
    heights = filled[np.arange(len(sets)), peaks]
    blocks = np.where(is_enriched.any(axis=1), peaks + len(run.contrasts) * (heights < 0), np.inf)
    order = np.lexsort((-filled.mean(axis=1), blocks))
    return Across(sets.iloc[order], measure, values[order], differs[order], is_enriched[order])


def _chosen(run: SavedRun, rows: pd.DataFrame, count: int) -> pd.DataFrame:
    """The contrasts take turns to name a set: first their enriched themes, then those that differ.
    If there are none, or there is room for all, they name any."""
    enriched, each = run.enriched, [own for _, own in rows.groupby("contrast", sort=False)]
    kinds = [enriched[enriched["leader"] == enriched.index], pd.concat(map(words.themes, each))]
    if not any(map(len, kinds)) or len(rows.drop_duplicates(_KEYS)) <= count:
        kinds.append(rows)
    in_turns = (
        kind.iloc[np.argsort(kind.groupby("contrast").cumcount().to_numpy(), kind="stable")]
        for kind in kinds
    )
    named = pd.concat(kind[[*_KEYS, "name"]] for kind in in_turns)
    return named.drop_duplicates(_KEYS).head(count)
