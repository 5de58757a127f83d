"""The bound and enrichment with the labels shuffled."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from setsweep.plan.study import Study
from setsweep.sweeping.contrast_data import ContrastData
from setsweep.sweeping.enriching import EnrichmentPlan, EnrichmentTest
from setsweep.sweeping.scan import ScannedContrast
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.features.bounds import differing_at_least, least_ranks
from setsweep_tasks.features.effects import Effects, EffectSummaries
from setsweep_tasks.features.joint import joint_enrichment, joint_t
from setsweep_tasks.features.prior import fit_prior, moderated_t
from setsweep_tasks.sets import FlatSets

_SHUFFLES_PER_TASK = 10


@dataclass(frozen=True)
class ShuffledAnswers:
    """A column for each shuffle. `has_bound` has a row for each contrast, and `log_p` one for each
    set that enrichment tests; `collections` are those sets'."""

    has_bound: Bools
    log_p: Floats
    collections: list[str]


@dataclass(frozen=True)
class _Shared:
    contrasts: Sequence[tuple[ScannedContrast, EnrichmentPlan]]
    members: FlatSets
    alpha: float
    count: int


def shuffle_answers(
    scanned: Sequence[ScannedContrast], study: Study, count: int, workspace: Workspace
) -> ShuffledAnswers:
    contrasts = [(each, EnrichmentPlan.of(each, study, workspace)) for each in scanned if each.sets]
    spans = [slice(at, at + _SHUFFLES_PER_TASK) for at in range(0, count, _SHUFFLES_PER_TASK)]
    items = list(itertools.product(range(len(contrasts)), spans))
    found: dict[int, Floats] = {}

    def arrived(index: int, columns: Floats) -> None:
        found[index] = columns
        workspace.progress.advance(1)

    workspace.progress.start("Shuffling for the bound and enrichment", len(items))
    shared = _Shared(contrasts, study.members, study.settings.alpha, count)
    workspace.runner.run(_shuffled, shared, items, arrived)
    has_bound, log_p, collections = [], [], []
    for number, (_, plan) in enumerate(contrasts):
        rows = np.hstack([found[number * len(spans) + span] for span in range(len(spans))])
        results = plan.sets.results
        has_bound.append(rows[0] > 0)
        log_p.append(rows[1 + results[results >= 0]])
        collections += [study.matched.sets[n].collection for n in np.flatnonzero(results >= 0)]
    return ShuffledAnswers(np.array(has_bound), np.vstack(log_p), collections)


def _shuffled(shared: _Shared, item: tuple[int, slice]) -> Floats:
    """A column for each shuffle: the largest bound, then each set's log p of enrichment."""
    number, span = item
    scanned, plan = shared.contrasts[number]
    sets = scanned.sets.rows(shared.members).renumbered(np.cumsum(scanned.sets.is_usable) - 1)
    labellings = scanned.directions[0].data.shuffles.independent(shared.count)[span].astype(float)
    test = plan.with_members(shared.members)
    columns = [_answers(scanned, test, sets, labels, shared.alpha) for labels in labellings]
    return np.array(columns, np.float32).T


def _answers(
    scanned: ScannedContrast, test: EnrichmentTest, sets: FlatSets, labels: Floats, alpha: float
) -> Floats:
    each, enriched = [], []
    for direction, fitted in zip(scanned.contrast.directions, scanned.directions, strict=True):
        read = lru_cache(maxsize=1)(partial(_effects, fitted.data, labels, test.blocks))
        summaries = EffectSummaries.joined([read(n).summaries for n in range(len(test.blocks))])
        prior = fit_prior(summaries, fitted.features.averages)
        each.append(moderated_t(summaries, prior))
        if direction.is_shown and test.collections:
            enriched.append(test.run(read, summaries, prior))
    largest = differing_at_least(least_ranks(np.exp(joint_t(each).log_p), alpha), sets).max()
    log_p = joint_enrichment(*np.swapaxes(enriched, 0, 1)[:2])[1] if enriched else np.zeros(0)
    return np.concatenate([[largest], log_p])


def _effects(data: ContrastData, labels: Floats, blocks: Sequence[Ints], number: int) -> Effects:
    return Effects.of(data.shuffles.apply_one(data.samples(blocks[number]), labels))
