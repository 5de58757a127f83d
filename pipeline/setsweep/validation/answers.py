"""The bound and enrichment with the labels shuffled."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from setsweep.config.settings import Settings
from setsweep.plan.study import Study
from setsweep.results.calibration import Calibration
from setsweep.results.correction import Rule
from setsweep.sweeping.calibrating import FIRST_ROUNDS, NullPlan, is_calibrated
from setsweep.sweeping.contrast_data import ContrastData
from setsweep.sweeping.enriching import EnrichmentPlan, by_set
from setsweep.sweeping.scan import ScannedContrast
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.design.regression import Regression
from setsweep_tasks.features.bounds import differing_at_least, least_ranks
from setsweep_tasks.features.effects import Effects, EffectSummaries
from setsweep_tasks.features.enrichment import signed_z
from setsweep_tasks.features.joint import joint_enrichment, joint_t
from setsweep_tasks.features.null_draws import DRAWS_A_ROUND
from setsweep_tasks.features.prior import ModeratedT, fit_prior, moderated_t
from setsweep_tasks.features.residuals import EffectBlocks, Residuals
from setsweep_tasks.sets import FlatSets

_SHUFFLES_PER_TASK = 10


@dataclass(frozen=True)
class ShuffledAnswers:
    """A column for each shuffle. `has_bound` has a row for each contrast, and `log_p` one for each
    set that enrichment tests; `collections` are those sets'. `is_calibrated_find` marks those that
    --calibrate calls."""

    has_bound: Bools
    log_p: Floats
    collections: list[str]
    is_calibrated_find: Bools


@dataclass(frozen=True)
class _Contrast:
    scanned: ScannedContrast
    plan: EnrichmentPlan
    is_calibrated: bool


@dataclass(frozen=True)
class _Shared:
    contrasts: Sequence[_Contrast]
    members: FlatSets
    families: Ints
    settings: Settings
    count: int


class _Shuffle(NamedTuple):
    """Of one contrast. `log_p` is of the sets that enrichment tests, and `counts` as `Calibration`
    has them."""

    has_bound: bool
    log_p: Floats
    counts: Ints | None


def shuffle_answers(
    scanned: Sequence[ScannedContrast], study: Study, count: int, workspace: Workspace
) -> ShuffledAnswers:
    plans = [(each, EnrichmentPlan.of(each, study, workspace)) for each in scanned if each.sets]
    contrasts = [_Contrast(each, plan, is_calibrated(each, plan, study)) for each, plan in plans]
    spans = [slice(at, at + _SHUFFLES_PER_TASK) for at in range(0, count, _SHUFFLES_PER_TASK)]
    items = list(itertools.product(range(len(contrasts)), spans))
    found: dict[int, list[_Shuffle]] = {}

    def arrived(index: int, shuffles: list[_Shuffle]) -> None:
        found[index] = shuffles
        workspace.progress.advance(1)

    workspace.progress.start("Shuffling for the bound and enrichment", len(items))
    shared = _Shared(contrasts, study.members, study.families, study.settings, count)
    workspace.runner.run(_shuffled, shared, items, arrived)
    in_order = [shuffle for index in range(len(items)) for shuffle in found[index]]
    by_shuffle = [in_order[number::count] for number in range(count)]
    numbers = np.concatenate([np.flatnonzero(each.plan.sets.results >= 0) for each in contrasts])
    sizes = np.concatenate([c.scanned.sets.sizes[c.plan.sets.results >= 0] for c in contrasts])
    called = [_called(each, sizes, study.families[numbers], study.settings) for each in by_shuffle]
    return ShuffledAnswers(
        np.array([[each.has_bound for each in shuffle] for shuffle in by_shuffle]).T,
        np.array([np.concatenate([each.log_p for each in shuffle]) for shuffle in by_shuffle]).T,
        [study.matched.collections[number] for number in numbers],
        np.array(called).T,
    )


def _called(
    contrasts: Sequence[_Shuffle], sizes: Ints, families: Ints, settings: Settings
) -> Bools:
    """Which sets the calibration calls in one shuffle, with a run's first draws."""
    if not (counts := [each.counts for each in contrasts if each.counts is not None]):
        return np.zeros(len(families), bool)
    rule = Rule(settings.correction, settings.alpha, settings.family)
    draws = len(FIRST_ROUNDS) * DRAWS_A_ROUND
    calibration = Calibration(rule, draws, np.sum(counts, axis=0), np.bincount(families))
    log_p = np.concatenate([e.log_p * (np.nan if e.counts is None else 1) for e in contrasts])
    z = signed_z(log_p.astype(float), np.ones(len(log_p)))
    return calibration.improved(np.ones(len(z)), z, sizes, families)[0] <= settings.alpha


def _shuffled(shared: _Shared, item: tuple[int, slice]) -> list[_Shuffle]:
    number, span = item
    contrast = shared.contrasts[number]
    scanned, test = contrast.scanned, contrast.plan.with_members(shared.members)
    sets = scanned.sets.rows(shared.members).renumbered(np.cumsum(scanned.sets.is_usable) - 1)
    labellings = scanned.directions[0].data.shuffles.independent(shared.count)[span].astype(float)
    shuffles = []
    for turn, labels in enumerate(labellings, span.start):
        moderated, residuals = _refitted(contrast, labels)
        ranks = least_ranks(np.exp(moderated.log_p), shared.settings.alpha)
        log_p: Floats = np.zeros(0)
        counts = None
        if test.collections:
            found = by_set(contrast.plan, np.array([test.run(each) for each in residuals]))
            log_p = joint_enrichment(found.z, found.log_p)[1][contrast.plan.sets.results >= 0]
        if contrast.is_calibrated:
            plan = NullPlan.of(scanned, found, shared.families, shared.settings.seed + turn)
            nulls = plan.count(residuals, test.sets, FIRST_ROUNDS)
            counts = np.concatenate([plan.real, nulls], axis=1)
        has_bound = bool(differing_at_least(ranks, sets).any())
        shuffles.append(_Shuffle(has_bound, log_p.astype(np.float32), counts))
    return shuffles


def _refitted(contrast: _Contrast, labels: Floats) -> tuple[ModeratedT, list[Residuals]]:
    """Under one labelling: the features' tests, and the residuals of each shown direction."""
    scanned, blocks, each, residuals = contrast.scanned, contrast.plan.blocks, [], []
    for direction, fitted in zip(scanned.contrast.directions, scanned.directions, strict=True):
        read = lru_cache(maxsize=1)(partial(_effects, fitted.data, labels, blocks))
        summaries = EffectSummaries.joined([read(n).summaries for n in range(len(blocks))])
        prior = fit_prior(summaries, fitted.features.averages)
        each.append(moderated_t(summaries, prior, filled=fitted.filled_of_usable))
        if direction.is_shown and contrast.plan.sets.collections:
            groups = fitted.data.reduction.groups
            groups = groups.relabelled(labels) if isinstance(groups, Regression) else groups
            residuals.append(Residuals.of(EffectBlocks(read, blocks, summaries, groups), prior))
    return joint_t(each), residuals


def _effects(data: ContrastData, labels: Floats, blocks: Sequence[Ints], number: int) -> Effects:
    return Effects.of(data.shuffles.apply_one(data.samples(blocks[number]), labels))
