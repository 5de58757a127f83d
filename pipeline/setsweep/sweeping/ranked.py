"""The one pass over ranked lists. A task a list."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from setsweep.design.contrasts import Contrast
from setsweep.plan.enrichment import EnrichmentSets, enrichment_sets
from setsweep.plan.study import Study
from setsweep.plan.testable import TestableSets, find_testable, nothing_to_test
from setsweep.results.details import ContrastDetails
from setsweep.results.findings import Findings, Shown, contrast_record
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Floats
from setsweep_tasks.features.bounds import differing_at_least, least_ranks
from setsweep_tasks.features.enrichment import CAUTIOUS_SHARING
from setsweep_tasks.features.ranked import ranked_enrichment, simes_of_sets
from setsweep_tasks.features.summaries import summarise
from setsweep_tasks.outcome import Outcomes
from setsweep_tasks.sets import FlatSets

_Item = tuple[Contrast, Floats, TestableSets, EnrichmentSets]


def find_in_ranks(study: Study, workspace: Workspace) -> list[Findings]:
    workspace.progress.start("Testing")
    settings, rows, items = study.settings, np.arange(study.store.shape[0]), list[_Item]()
    for contrast in study.contrasts:
        columns = workspace.reader.rows(rows, contrast.columns).T
        limits = (settings.min_size, settings.max_size)
        sets = find_testable(study.members, ~np.isnan(columns[0]), None, limits)
        items.append((contrast, columns, sets, enrichment_sets(study, sets, contrast)))
    if not study.is_screen and not any(sets for _, _, sets, _ in items):
        reasons = Counter(reason for _, _, sets, _ in items for reason in sets.reasons_to_skip)
        raise nothing_to_test(reasons, study.members, study.notes)
    shared = (study.members, settings.alpha)
    return workspace.by_contrast.collect(_find, shared, items)


def _find(shared: tuple[FlatSets, float], item: _Item) -> Findings:
    (members, alpha), (contrast, (statistic, p, change), testable, competing) = shared, item
    sets, places = testable.rows(members), np.maximum(testable.places, 0)
    log_p, bounds = np.full((2, len(sets)), np.nan)
    columns: dict[str, NDArray[Any]] = {}
    if testable:
        if contrast.ranking and contrast.ranking.has_p:
            # A feature with a statistic and no p-value gives no evidence, but counts.
            p = np.where(testable.is_usable, np.nan_to_num(p, nan=1.0), np.nan)
            log_p, bounds = simes_of_sets(p, sets), differing_at_least(least_ranks(p, alpha), sets)
        _, mean, _, standout = summarise(sets, statistic, change, 1, 1.0)
        of_distinct = {
            "mean_difference": mean,
            "effect": np.full(len(sets), np.nan),
            "standout": standout,
            "differing_at_least": bounds,
        }
        columns = {name: cells[places] for name, cells in of_distinct.items()}
        columns |= _enrichment(contrast, statistic, members, competing)
    notes = np.full(len(sets), "", object)
    outcomes = Outcomes(np.exp(log_p), log_p, notes, np.zeros(len(sets), bool))
    details = ContrastDetails(statistic, change, None, {})
    sharing = dict.fromkeys(competing.collections, CAUTIOUS_SHARING)
    record, shown = contrast_record(contrast, details, sharing), Shown.of(contrast)
    return Findings(record, shown, testable, {"simes": outcomes}, {"simes": 0.0}, columns, details)


def _enrichment(
    contrast: Contrast, statistic: Floats, members: FlatSets, competing: EnrichmentSets
) -> dict[str, Floats]:
    found = np.full((2, len(members)), np.nan)
    if contrast.ranking and competing.collections:
        is_usable, is_tested = ~np.isnan(statistic), competing.results >= 0
        sets = members.at(competing.numbers).among(is_usable).renumbered(is_usable.cumsum() - 1)
        each = np.array(ranked_enrichment(statistic[is_usable], contrast.ranking.is_scaled, sets))
        places = np.concatenate(list(competing.collections.values()))
        found[:, is_tested] = each[:, places[competing.results[is_tested]]]
    return {"enrichment_z": found[0] + 0.0, "enrichment_log_p": found[1]}
