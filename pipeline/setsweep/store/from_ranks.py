"""The store of ranked lists. Each has three columns: its statistic, p-value and log fold change."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from setsweep.common.notes import Notes
from setsweep.readers.features.chip import read_chip
from setsweep.readers.ranks.statistics import Ranking, lists_in
from setsweep.readers.ranks.table import ResultTable, read_table
from setsweep.readers.text.cells import numbering
from setsweep.store.features import features_of
from setsweep.store.placing import writing
from setsweep.store.sources import Sources, text_options
from setsweep.store.store import Store
from setsweep_tasks.arrays import Floats
from setsweep_tasks.sets import FlatSets

FIELDS = ("statistic", "p", "change")


def store_ranks(sources: Sources, location: str) -> tuple[Store, list[Ranking]]:
    notes = Notes()
    settings = sources.settings.model_copy(update={"collapse": "mean"})
    options, sources = text_options(settings, notes), replace(sources, settings=settings)
    given = (
        [sources.objects["ranks"]] if "ranks" in sources.objects else dict.fromkeys(settings.ranks)
    )
    for file in filter(None, (*settings.ranks, settings.chip)):
        sources.fingerprints.of(file)
    chip = read_chip(Path(settings.chip), options) if settings.chip else None
    whole = [read_table(each, options, settings.layer) for each in given]
    rows, rankings, filled = numbering(), [], []
    for table in _named_apart([part for each in whole for part in each.divided()]):
        features, groups = features_of(table.labels, chip, sources, table.source, notes)
        places = [rows[feature] for feature in features]
        for ranked in lists_in(table, settings.rank_column, notes):
            rankings.append(ranked.ranking)
            filled.append((places, _merged(ranked.columns, groups)))
    values = np.full((len(rankings), len(FIELDS), len(rows)), np.nan)
    for of_list, (places, columns) in zip(values, filled, strict=True):
        of_list[:, places] = columns
    with writing(location) as writer:
        writer.values([values.reshape(-1, len(rows)).T], len(rows), values.size // len(rows), float)
        writer.array("features", list(rows), str)
        writer.samples([f"{each.name} {field}" for each in rankings for field in FIELDS], None)
        writer.finish(None, notes)
    return Store.open(location).verified(), rankings


def _named_apart(tables: list[ResultTable]) -> list[ResultTable]:
    """Tables of one name are told apart by their files, or else by their folders."""
    for prefix in (lambda path: path.stem, lambda path: path.parent.name, str):
        longer = [replace(t, name=f"{prefix(Path(t.source))}/{t.name}") for t in tables]
        for candidates in (tables, longer):
            if max(Counter(table.name for table in candidates).values()) == 1:
                return candidates
    return tables


def _merged(columns: Floats, groups: FlatSets) -> Floats:
    """(3, features) From (3, rows). Several rows of a feature get their mean statistic, since the
    largest would be biased, and their least p-value with Bonferroni's correction."""
    statistic, p, change = columns
    # An infinite statistic, as from a p-value of 0, is the largest.
    finite = np.abs(statistic[np.isfinite(statistic)]).max(initial=1)
    statistic, groups = statistic.clip(-finite, finite), groups.among(~np.isnan(statistic))
    counts, least = np.where(groups.sizes, groups.sizes, np.nan), np.full(len(groups), np.nan)
    np.fmin.at(least, groups.owners, p[groups.members])
    means = [groups.sums(values) / counts for values in (statistic, change)]
    return np.array([means[0], np.minimum(least * counts, 1), means[1]])
