"""The competitive pass: does each set move more than the other features?"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from setsweep.common.digests import digest
from setsweep.plan.competition import Competitors, find_competitors
from setsweep.plan.study import Study
from setsweep.sweeping.contrast_data import ContrastData
from setsweep.sweeping.scan import ScannedContrast, ScannedPart
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.design.samples import Prior
from setsweep_tasks.features.effects import Effects, EffectSummaries
from setsweep_tasks.features.enrichment import enrichment_of
from setsweep_tasks.features.scores import ReadEffects, score_sets
from setsweep_tasks.sets import FlatSets
from setsweep_tasks.spreading import IN_TURN, Spread


@dataclass(frozen=True)
class Competition:
    """One contrast's sets, and its usable rows in the blocks in which they are read."""

    competitors: Competitors
    is_usable: Bools
    blocks: list[Ints]

    @classmethod
    def of(cls, scanned: ScannedContrast, study: Study, workspace: Workspace) -> "Competition":
        contrast, is_usable = scanned.contrast, scanned.sets.is_usable
        competitors = find_competitors(study, scanned.sets, contrast, workspace.notes)
        blocks = workspace.blocks_of(np.flatnonzero(is_usable), len(contrast.samples))
        return cls(competitors, is_usable, blocks)

    def among(self, members: FlatSets) -> "Contest":
        sets = members.at(self.competitors.numbers).among(self.is_usable)
        collections = [
            (places, len((sets if len(places) == len(sets) else sets.at(places)).union()))
            for places in self.competitors.collections.values()
        ]
        return Contest(sets, collections, self.blocks)


@dataclass(frozen=True)
class Contest:
    """A competition on a worker, with all that the labels do not change. Each collection has its
    places among the `sets`, and the number of features in any of those."""

    sets: FlatSets
    collections: list[tuple[Ints, int]]
    blocks: list[Ints]

    def run(
        self, read: ReadEffects, summaries: EffectSummaries, prior: Prior, spread: Spread = IN_TURN
    ) -> Floats:
        """Rows of z, log p and the collection's sharing, for each collection's sets in turn."""
        scores = score_sets(read, self.blocks, summaries, prior, self.sets, spread)
        found = (enrichment_of(scores.of(places), covered) for places, covered in self.collections)
        return np.hstack([[own.z, own.log_p, np.full_like(own.z, own.sharing)] for own in found])


@dataclass(frozen=True)
class Enriched:
    """Shown parts by sets; NaN where a set was not tested. `sharing` is by collection."""

    z: Floats
    log_p: Floats
    sharing: dict[str, float]


def enrich(
    contrasts: Sequence[ScannedContrast], study: Study, workspace: Workspace
) -> list[Enriched]:
    workspace.progress.start("Comparing each set with the rest")
    competitions = [Competition.of(each, study, workspace) for each in contrasts]
    keys = [_key(*pair) for pair in zip(contrasts, competitions, strict=True)]
    jobs = {
        key: [(competition, part) for part in each.shown.values()]
        for key, each, competition in zip(keys, contrasts, competitions, strict=True)
        if competition.competitors.collections
    }
    blocks = max(len(competition.blocks) for competition in competitions)
    found = workspace.gather_passes(_enrich, study.members, jobs, blocks)
    return [
        _by_set(competition.competitors, found.pop(key, np.zeros((len(each.shown), 3, 0))))
        for key, each, competition in zip(keys, contrasts, competitions, strict=True)
    ]


def _key(scanned: ScannedContrast, competition: Competition) -> str:
    own, sets = competition.competitors, scanned.sets
    parts, keys = [part.data.key for part in scanned.parts], sets.keys[sets.places[own.numbers]]
    return digest("competition", scanned.contrast.name, parts, keys, own.collections)


def _enrich(spread: Spread, members: FlatSets, item: tuple[Competition, ScannedPart]) -> Floats:
    competition, part = item
    read: ReadEffects = partial(_effects, part.data, competition.blocks)
    if spread is IN_TURN and len(competition.blocks) == 1:  # the usual case: it is read once
        read = cache(read)
    return competition.among(members).run(read, part.summaries, part.prior, spread)[None]


def _effects(data: ContrastData, blocks: Sequence[Ints], number: int) -> Effects:
    return Effects.of(data.samples(blocks[number]))


def _by_set(competitors: Competitors, found: Floats) -> Enriched:
    untested = np.full((*found.shape[:2], 1), np.nan)
    z, log_p, _ = np.concatenate([found, untested], -1).take(competitors.results, -1).swapaxes(0, 1)
    ends = np.cumsum([len(places) for places in competitors.collections.values()], dtype=int)
    sharing = found[:, 2, ends - 1].max(axis=0).tolist()
    return Enriched(
        z.copy(), log_p.copy(), dict(zip(competitors.collections, sharing, strict=True))
    )
