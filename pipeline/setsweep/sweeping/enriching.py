"""The competitive pass: does each set move more than the other features?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from setsweep.common.digests import digest
from setsweep.plan.enrichment import EnrichmentSets, enrichment_sets
from setsweep.plan.study import Study
from setsweep.sweeping.contrast_data import ContrastData
from setsweep.sweeping.scan import ScannedContrast, ScannedDirection
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.features.effects import Effects
from setsweep_tasks.features.enrichment import enrichment_of
from setsweep_tasks.features.residuals import EffectBlocks, Residuals
from setsweep_tasks.features.scores import score_sets
from setsweep_tasks.sets import FlatSets
from setsweep_tasks.spreading import IN_TURN, Spread


@dataclass(frozen=True)
class EnrichmentPlan:
    """One contrast's sets, and its usable rows in the blocks in which they are read."""

    sets: EnrichmentSets
    is_usable: Bools
    blocks: list[Ints]

    @classmethod
    def of(cls, scanned: ScannedContrast, study: Study, workspace: Workspace) -> "EnrichmentPlan":
        contrast, is_usable = scanned.contrast, scanned.sets.is_usable
        blocks = workspace.blocks_of(np.flatnonzero(is_usable), len(contrast.columns))
        return cls(enrichment_sets(study, scanned.sets, contrast), is_usable, blocks)

    def members(self, every: FlatSets) -> FlatSets:
        return every.usable(self.sets.numbers, self.is_usable)

    def with_members(self, every: FlatSets) -> "EnrichmentTest":
        sets = self.members(every)
        collections = [
            (places, len((sets if len(places) == len(sets) else sets.at(places)).union()))
            for places in self.sets.collections.values()
        ]
        return EnrichmentTest(sets, collections)


@dataclass(frozen=True)
class EnrichmentTest:
    """A plan on a worker, with the sets' members. Each collection has its places among the `sets`,
    and the number of features in any of those."""

    sets: FlatSets
    collections: list[tuple[Ints, int]]

    def run(self, residuals: Residuals, spread: Spread = IN_TURN) -> Floats:
        """Rows of z, log p and the collection's sharing, for each collection's sets in turn."""
        scores = score_sets(residuals, self.sets, spread)
        found = (enrichment_of(scores.of(places), covered) for places, covered in self.collections)
        return np.hstack([[e.z, e.log_p, np.full_like(e.z, e.sharing)] for e in found])


@dataclass(frozen=True)
class EnrichmentResult:
    """(shown directions, sets), with NaN where a set was not tested. `sharing` is by collection,
    for each of those directions."""

    plan: EnrichmentPlan
    z: Floats
    log_p: Floats
    sharing: dict[str, Floats]


def enrich(
    contrasts: Sequence[ScannedContrast], study: Study, workspace: Workspace
) -> list[EnrichmentResult]:
    workspace.progress.start("Comparing each set with the rest")
    plans = [EnrichmentPlan.of(scanned, study, workspace) for scanned in contrasts]
    keys = list(map(enrichment_key, contrasts, plans))
    jobs = {
        key: [(plan, direction) for direction in scanned.shown.values()]
        for key, scanned, plan in zip(keys, contrasts, plans, strict=True)
        if plan.sets.collections
    }
    found = workspace.gather_passes(_enrich, study.members, jobs, max(len(p.blocks) for p in plans))
    return [
        by_set(plan, found.pop(key, np.zeros((len(scanned.shown), 3, 0))))
        for key, scanned, plan in zip(keys, contrasts, plans, strict=True)
    ]


def enrichment_key(scanned: ScannedContrast, plan: EnrichmentPlan) -> str:
    data = [direction.data.key for direction in scanned.directions]
    members = scanned.sets.keys[scanned.sets.places[plan.sets.numbers]]
    return digest("enrichment", scanned.contrast.name, data, members, plan.sets.collections)


def _enrich(
    spread: Spread, members: FlatSets, item: tuple[EnrichmentPlan, ScannedDirection]
) -> Floats:
    plan, direction = item
    residuals = residuals_of(direction, plan.blocks, spread)
    return plan.with_members(members).run(residuals, spread)[None]


def residuals_of(direction: ScannedDirection, blocks: list[Ints], spread: Spread) -> Residuals:
    read: Callable[[int], Effects] = partial(_effects, direction.data, blocks)
    if spread is IN_TURN and len(blocks) == 1:  # the usual case: it is read once
        read = cache(read)
    effects = EffectBlocks(read, blocks, direction.summaries, direction.data.reduction.groups)
    return Residuals.of(effects, direction.prior, spread)


def _effects(data: ContrastData, blocks: Sequence[Ints], number: int) -> Effects:
    return Effects.of(data.samples(blocks[number]))


def by_set(plan: EnrichmentPlan, found: Floats) -> EnrichmentResult:
    """From each direction's result of `EnrichmentTest.run`."""
    sets, untested = plan.sets, np.full((*found.shape[:2], 1), np.nan)
    z, log_p, _ = np.concatenate([found, untested], -1).take(sets.results, -1).swapaxes(0, 1)
    ends = np.cumsum([len(places) for places in sets.collections.values()], dtype=int)
    sharing = dict(zip(sets.collections, found[:, 2, ends - 1].T, strict=True))
    return EnrichmentResult(plan, z.copy(), log_p.copy(), sharing)
