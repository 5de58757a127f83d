"""The pass that says how much of each set differs, and what leads it. A task a contrast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from setsweep.execution.chunks import FeatureNames
from setsweep.plan.study import Study
from setsweep.results.details import TOP, ContrastDetails, HeatMap, SampleScores, up_or_down
from setsweep.results.findings import Findings
from setsweep.sweeping.enriching import EnrichmentResult
from setsweep.sweeping.heat_maps import heat_maps
from setsweep.sweeping.scan import ScannedContrast, ScannedDirection
from setsweep.sweeping.scoring import contrast_scores
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.bounds import differing_at_least, least_ranks
from setsweep_tasks.features.joint import joint_enrichment, joint_t, strongest
from setsweep_tasks.features.prior import ModeratedT
from setsweep_tasks.features.summaries import leading, summarise
from setsweep_tasks.outcome import Outcomes
from setsweep_tasks.sets import FlatSets

_NAMED = 5


@dataclass(frozen=True)
class Answers:
    """What the earlier passes found of one contrast. `outcomes` are each test's."""

    scanned: ScannedContrast
    outcomes: dict[str, Outcomes]
    enrichment: EnrichmentResult


@dataclass(frozen=True)
class _Explained:
    """`columns` have a cell for every set, and `leaders` are the rows that lead any."""

    details: Callable[[HeatMap, SampleScores | None], ContrastDetails]
    columns: dict[str, NDArray[Any]]
    leaders: Ints


def explain(
    answers: Sequence[Answers], study: Study, has_heat_maps: bool, workspace: Workspace
) -> list[Findings]:
    workspace.progress.start("Writing")
    items = [(each.scanned, each.enrichment) for each in answers]
    found = workspace.by_contrast.collect(
        _explain, (study.members, workspace.names, study.settings.alpha), items
    )
    leaders = [explained.leaders[: None if has_heat_maps else 0] for explained in found]
    maps = heat_maps([each.scanned.contrast for each in answers], leaders, workspace)
    scanned = [each.scanned for each in answers]
    scores = contrast_scores(scanned, study, workspace) if has_heat_maps else [None] * len(maps)
    return [
        Findings(
            contrast=each.scanned.contrast,
            surrogates=each.scanned.surrogates,
            sets=each.scanned.sets,
            outcomes=each.outcomes,
            columns=explained.columns,
            sharing={name: float(of.max()) for name, of in each.enrichment.sharing.items()},
            prior_dof=each.scanned.directions[0].prior.dof,
            details=explained.details(heat_map, scored),
        )
        for each, explained, heat_map, scored in zip(answers, found, maps, scores, strict=True)
    ]


def _explain(
    shared: tuple[FlatSets, FeatureNames, float], item: tuple[ScannedContrast, EnrichmentResult]
) -> _Explained:
    (members, names, alpha), (scanned, enrichment) = shared, item
    each = [direction.moderated for direction in scanned.directions]
    named = zip(scanned.contrast.directions, each, strict=True)
    by_direction = {d.name: found.t for d, found in named if d.name and d.is_shown}
    moderated = joint_t(each)
    t = (moderated if scanned.is_moderated else joint_t(list(map(_ordinary, scanned.directions)))).t
    differences = np.array([direction.features.difference for direction in scanned.shown.values()])
    picks = strongest(np.array(list(by_direction.values()))) if by_direction else 0
    difference = differences[picks, np.arange(len(t))]
    details = partial(ContrastDetails, t, difference, moderated, by_direction)
    if not scanned.sets:
        return _Explained(details, {}, np.zeros(0, int))
    sets, places = scanned.sets.rows(members), np.maximum(scanned.sets.places, 0)
    tops = leading(sets, t, TOP)
    bounds = differing_at_least(least_ranks(np.exp(moderated.log_p), alpha), sets)
    columns = _in_strongest_direction(scanned, enrichment, sets, places) | {
        "differing_at_least": bounds[places],
        "top_features": named_features(tops, t, by_direction, names)[places],
    }
    return _Explained(details, columns, tops.union())


def _ordinary(direction: ScannedDirection) -> ModeratedT:
    return ModeratedT(direction.features.t, direction.data.reduction.groups.dof)


def _in_strongest_direction(
    scanned: ScannedContrast, enrichment: EnrichmentResult, sets: FlatSets, places: Ints
) -> dict[str, NDArray[Any]]:
    """Each set's columns, for the direction in which it is most enriched, or without that test has
    the largest mean t."""
    shown = scanned.shown
    each = np.array([_summaries(direction, sets) for direction in shown.values()])[..., places]
    picks = strongest(np.where(np.isnan(enrichment.z), each[:, 0], enrichment.z))
    _, mean, effect, standout = each[picks, :, np.arange(len(places))].T.copy()
    z, log_p = joint_enrichment(enrichment.z, enrichment.log_p)
    named = {"part": np.array(list(shown), object)[picks]} if any(shown) else {}
    sizes = {"mean_difference": mean, "effect": effect, "standout": standout}
    return sizes | {"enrichment_z": z + 0.0, "enrichment_log_p": log_p} | named


def _summaries(direction: ScannedDirection, sets: FlatSets) -> Floats:
    features, reduction = direction.features, direction.data.reduction
    information = reduction.effect_information
    return summarise(sets, features.t, features.difference, reduction.groups.dof, information)


def named_features(
    tops: FlatSets, t: Floats, by_direction: dict[str, Floats], names: FeatureNames
) -> NDArray[np.object_]:
    """Such as "ABL1 up; FYN down"."""
    named = tops.at(np.arange(len(tops)), _NAMED)
    rows, labels = named.union(), np.empty(len(t), object)
    words = zip(names(rows), up_or_down(rows, t, by_direction), strict=True)
    labels[rows] = list(map(" ".join, words))
    flat, edges = labels[named.members].tolist(), named.offsets.tolist()
    return np.array(
        list(map("; ".join, map(flat.__getitem__, map(slice, edges, edges[1:])))), object
    )
