"""The bound and enrichment with the labels shuffled."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from setsweep.readers.sets.collection import NamedSet
from setsweep.sweeping.enriching import EnrichmentTask
from setsweep.sweeping.scan import ScannedContrast
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.features.bounds import differing_at_least, least_ranks
from setsweep_tasks.features.effects import Effects, EffectSummaries
from setsweep_tasks.features.prior import fit_prior, moderated_t

_SHUFFLES_PER_TASK = 10


@dataclass(frozen=True)
class ShuffledAnswers:
    """A column for each shuffle. `has_bound` has a row for each contrast, and `log_p` one for each
    set that enrichment tests; `collections` are those sets'."""

    has_bound: Bools
    log_p: Floats
    collections: list[str]


@dataclass(frozen=True)
class _Contrast:
    task: EnrichmentTask
    levels: Floats | None
    sets: list[Ints]  # as places among the usable features


def shuffle_answers(
    scanned: Sequence[ScannedContrast],
    sets: Sequence[NamedSet],
    alpha: float,
    count: int,
    workspace: Workspace,
) -> ShuffledAnswers:
    contrasts = [each for each in scanned if each.sets.rows]
    shared = [_contrast(each, sets, workspace) for each in contrasts]
    spans = [slice(at, at + _SHUFFLES_PER_TASK) for at in range(0, count, _SHUFFLES_PER_TASK)]
    items = list(itertools.product(range(len(shared)), spans))
    found: dict[int, Floats] = {}

    def arrived(index: int, columns: Floats) -> None:
        found[index] = columns
        workspace.progress.advance(1)

    workspace.progress.start("Shuffling for the bound and enrichment", len(items))
    workspace.runner.run(_shuffled, (shared, alpha, count), items, arrived)
    has_bound, log_p, collections = [], [], []
    for number, (contrast, own) in enumerate(zip(contrasts, shared, strict=True)):
        rows = np.hstack([found[number * len(spans) + span] for span in range(len(spans))])
        has_bound.append(rows[0] > 0)
        by_key = dict(zip(own.task.competitors.keys, rows[1:], strict=True))
        for place, key in contrast.sets.keys.items():
            if (name := sets[place].collection, key) in by_key:
                log_p.append(by_key[name, key])
                collections.append(name)
    return ShuffledAnswers(np.array(has_bound), np.reshape(log_p, (-1, count)), collections)


def _contrast(
    scanned: ScannedContrast, sets: Sequence[NamedSet], workspace: Workspace
) -> _Contrast:
    places = np.cumsum(scanned.features.is_usable) - 1
    return _Contrast(
        EnrichmentTask.of(scanned, sets, workspace),
        scanned.features.levels,
        [places[rows] for rows in scanned.sets.rows.values()],
    )


def _shuffled(shared: tuple[Sequence[_Contrast], float, int], item: tuple[int, slice]) -> Floats:
    """A column for each shuffle: the largest bound, then each set's log p of enrichment."""
    (contrasts, alpha, count), (number, span) = shared, item
    labellings = contrasts[number].task.data.shuffles.aside(count)[span].astype(float)
    return np.array([_answers(contrasts[number], row, alpha) for row in labellings], np.float32).T


def _answers(contrast: _Contrast, labels: Floats, alpha: float) -> Floats:
    task, data = contrast.task, contrast.task.data

    def read(rows: Ints) -> Effects:
        shuffled = data.shuffles.apply(data.samples(rows), labels[None])
        return Effects.of(Samples(shuffled.values[0], shuffled.groups))

    summaries = EffectSummaries.joined([read(rows).summaries for rows in task.blocks])
    prior = fit_prior(summaries, contrast.levels)
    ranks = least_ranks(np.exp(moderated_t(summaries, prior).log_p), alpha)
    largest = differing_at_least(ranks, contrast.sets).max()
    found = (
        replace(task, summaries=summaries, prior=prior).run(read) if task.competitors.sets else []
    )
    return np.concatenate([[largest], *(own.log_p for own in found)])
