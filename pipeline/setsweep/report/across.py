"""Sets by contrasts: which sets a heat map shows, and what colours it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from setsweep.results.saved import SavedRun
from setsweep_tasks.arrays import Bools, Floats, Ints

SHOWN = 20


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
    rows = run.places_of_test(test)
    if run.competing:
        column, measure = "enrichment_z", "Enrichment z"
    elif run.has_answers:
        column, measure = "mean_difference", "Mean difference"
    else:
        column, measure = "effect", "Effect"
    sets = run.table.take(_chosen(run, test, rows, count))
    lines = pd.Index(run.numbers[sets.index]).get_indexer(run.numbers[rows])
    shown = run.table.take(rows[lines >= 0])
    cells = (lines[lines >= 0], pd.Index(run.contrasts).get_indexer(shown["contrast"]))
    values = np.full((len(sets), len(run.contrasts)), np.nan)
    differs, is_enriched = np.zeros((2, *values.shape), bool)
    values[cells], differs[cells] = shown[column], shown["significant"]
    is_enriched[cells] = shown["enriched"] != "" if run.has_answers else False
    # Enriched sets come first. Those that peak in one direction and contrast go together.
    filled = np.nan_to_num(values)
    peaks = np.abs(filled).argmax(axis=1)
    heights = filled[np.arange(len(sets)), peaks]
    blocks = np.where(is_enriched.any(axis=1), peaks + len(run.contrasts) * (heights < 0), np.inf)
    order = np.lexsort((-filled.mean(axis=1), blocks))
    return Across(sets.iloc[order], measure, values[order], differs[order], is_enriched[order])


def _chosen(run: SavedRun, test: str, rows: Ints, count: int) -> Ints:
    """The contrasts take turns to name a set: first their enriched themes, then those that differ.
    If there are none, or there is room for all, they name any."""
    enriched = run.enriched.index[run.enriched["leader"] == run.enriched.index].to_numpy()
    kinds = [enriched, rows[run.leaders[rows] == rows]]
    if not any(map(len, kinds)) or len(pd.unique(run.numbers[rows])) <= count:
        each = (run.places_of(test, name)[:count] for name in run.contrasts)
        kinds.append(np.sort(np.concatenate(list(each))))
    named = np.concatenate([in_turns(run, kind) for kind in kinds])
    return np.asarray(named[~pd.Index(run.numbers[named]).duplicated()][:count])


def in_turns(run: SavedRun, places: Ints) -> Ints:
    """Each contrast's first of these rows, then each one's second, and so on."""
    names = run.table["contrast"].take(places)
    return places[np.argsort(names.groupby(names).cumcount().to_numpy(), kind="stable")]
