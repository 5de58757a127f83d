"""The pass that sums up each feature and each set. A task a contrast."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from setsweep.common.sections import Arrays
from setsweep.design.contrasts import Contrast
from setsweep.plan.study import Study
from setsweep.results.details import ContrastDetails
from setsweep.results.findings import Findings, Shown, contrast_record
from setsweep.sweeping.enriching import EnrichmentResult
from setsweep.sweeping.scan import ScannedContrast, ScannedDirection
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.choice import Choice
from setsweep_tasks.features.joint import joint_enrichment, joint_t, strongest
from setsweep_tasks.features.prior import ModeratedT
from setsweep_tasks.features.summaries import summarise
from setsweep_tasks.outcome import Outcomes
from setsweep_tasks.sets import FlatSets


@dataclass(frozen=True)
class Answers:
    """What the earlier passes found of one contrast. `outcomes` are each test's."""

    scanned: ScannedContrast
    outcomes: dict[str, Outcomes]
    enrichment: EnrichmentResult


def explain(answers: Sequence[Answers], study: Study, workspace: Workspace) -> list[Findings]:
    workspace.progress.start("Summing up")
    items = [(each.scanned, each.enrichment) for each in answers]
    found = workspace.by_contrast.collect(_explain, study.members, items)
    return [
        _findings(each, *explained, study) for each, explained in zip(answers, found, strict=True)
    ]


def _findings(
    answers: Answers, details: ContrastDetails, columns: Arrays, study: Study
) -> Findings:
    scanned, contrast = answers.scanned, answers.scanned.contrast
    sharing = {name: float(each.max()) for name, each in answers.enrichment.sharing.items()}
    prior_dof = scanned.directions[0].prior.dof
    record = contrast_record(contrast, details, sharing, prior_dof, scanned.surrogates)
    least_p = {c.label: _least_p(c, contrast) if scanned.sets else 0.0 for c in study.tests}
    return Findings(
        record, Shown.of(contrast), scanned.sets, answers.outcomes, least_p, columns, details
    )


def _least_p(choice: Choice, contrast: Contrast) -> float:
    if budget := choice.budget if choice.is_relabelled else choice.options.get("shuffles"):
        return contrast.shuffles(seed=0).smallest_p(budget)
    return 1 / (draws + 1) if (draws := choice.options.get("draws")) else 0.0


def _explain(
    members: FlatSets, item: tuple[ScannedContrast, EnrichmentResult]
) -> tuple[ContrastDetails, Arrays]:
    scanned, enrichment = item
    each = [direction.moderated for direction in scanned.directions]
    named = zip(scanned.contrast.directions, each, strict=True)
    by_direction = {d.name: found.t for d, found in named if d.name and d.is_shown}
    moderated = joint_t(each)
    t = (moderated if scanned.is_moderated else joint_t(list(map(_ordinary, scanned.directions)))).t
    differences = np.array([direction.features.difference for direction in scanned.shown.values()])
    picks = strongest(np.array(list(by_direction.values()))) if by_direction else 0
    difference = differences[picks, np.arange(len(t))]
    details = ContrastDetails(t, difference, moderated, by_direction)
    if not scanned.sets:
        return details, {}
    sets, places = scanned.sets.rows(members), np.maximum(scanned.sets.places, 0)
    return details, _in_strongest_direction(scanned, enrichment, sets, places)


def _ordinary(direction: ScannedDirection) -> ModeratedT:
    return ModeratedT(direction.features.t, direction.data.reduction.groups.dof)


def _in_strongest_direction(
    scanned: ScannedContrast, enrichment: EnrichmentResult, sets: FlatSets, places: Ints
) -> Arrays:
    """Each set's columns, for the direction in which it is most enriched, or without that test has
    the largest mean t."""
    shown = scanned.shown
    each = np.array([_summaries(direction, sets) for direction in shown.values()])[..., places]
    picks = strongest(np.where(np.isnan(enrichment.z), each[:, 0], enrichment.z))
    _, mean, effect, standout = each[picks, :, np.arange(len(places))].T.copy()
    z, log_p = joint_enrichment(enrichment.z, enrichment.log_p)
    named = {"part": np.array(list(shown), object)[picks]} if any(shown) else {}
    sizes = {"mean_difference": mean, "effect": effect, "standout": standout}
    if (filled := scanned.directions[0].filled) is not None:
        named["filled"] = (sets.sums(filled) / sets.sizes)[places]
    return sizes | {"enrichment_z": z + 0.0, "enrichment_log_p": log_p} | named


def _summaries(direction: ScannedDirection, sets: FlatSets) -> Floats:
    features, reduction = direction.features, direction.data.reduction
    information = reduction.effect_information
    return summarise(sets, features.t, features.difference, reduction.groups.dof, information)
