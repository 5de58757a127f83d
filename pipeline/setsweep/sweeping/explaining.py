"""The pass that says how much of each set differs, and what leads it. A task a contrast."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from setsweep.results.details import TOP, ContrastDetails, HeatMap, directions
from setsweep.results.findings import Findings
from setsweep.sweeping.enriching import Enriched
from setsweep.sweeping.heat_maps import heat_maps
from setsweep.sweeping.scan import ScannedContrast, ScannedPart
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.bounds import differing_at_least, least_ranks
from setsweep_tasks.features.parts import joint_enrichment, joint_t, strongest
from setsweep_tasks.features.prior import ModeratedT
from setsweep_tasks.features.summaries import leading, summarise
from setsweep_tasks.outcome import Outcomes
from setsweep_tasks.sets import FlatSets

_NAMED = 5


@dataclass(frozen=True)
class _Explained:
    """`columns` have a cell for every set, and `leaders` are the rows that lead any."""

    t: Floats
    difference: Floats
    moderated: ModeratedT
    parts: dict[str, Floats]
    columns: dict[str, NDArray[Any]]
    leaders: Ints

    def details(self, heat_map: HeatMap) -> ContrastDetails:
        return ContrastDetails(self.t, self.difference, self.moderated, heat_map, self.parts)


def explain(
    contrasts: Sequence[ScannedContrast],
    tested: Sequence[dict[str, Outcomes]],
    enriched: Sequence[Enriched],
    members: FlatSets,
    alpha: float,
    has_heat_maps: bool,
    workspace: Workspace,
) -> list[Findings]:
    workspace.progress.start("Writing")
    items = list(zip(contrasts, enriched, strict=True))
    found = workspace.by_contrast.collect(_explain, (members, alpha), items)
    leaders = [own.leaders if has_heat_maps else own.leaders[:0] for own in found]
    maps = heat_maps([each.contrast for each in contrasts], leaders, workspace)
    return [
        Findings(
            contrast=scanned.contrast,
            surrogates=scanned.surrogates,
            sets=scanned.sets,
            outcomes=outcomes,
            columns=own.columns,
            sharing=enrichment.sharing,
            prior_dof=scanned.parts[0].prior.dof,
            moderated_dof=own.moderated.dof,
            details=own.details(heat_map),
        )
        for (scanned, enrichment), outcomes, own, heat_map in zip(
            items, tested, found, maps, strict=True
        )
    ]


def _explain(shared: tuple[FlatSets, float], item: tuple[ScannedContrast, Enriched]) -> _Explained:
    (members, alpha), (scanned, enriched) = shared, item
    each = [part.moderated for part in scanned.parts]
    own = zip(scanned.contrast.parts, each, strict=True)
    parts = {part.name: found.t for part, found in own if part.name and part.is_shown}
    moderated = joint_t(each)
    t = moderated.t if scanned.is_moderated else joint_t(list(map(_ordinary, scanned.parts))).t
    differences = np.array([part.features.difference for part in scanned.shown.values()])
    picks = strongest(np.array(list(parts.values()))) if parts else 0
    difference = differences[picks, np.arange(len(t))]
    if not scanned.sets:
        return _Explained(t, difference, moderated, parts, {}, np.zeros(0, int))
    sets, places = scanned.sets.rows(members), np.maximum(scanned.sets.places, 0)
    tops = leading(sets, np.abs(t), TOP)
    bounds = differing_at_least(least_ranks(np.exp(moderated.log_p), alpha), sets)
    columns = _of_strongest_part(scanned, enriched, sets, places) | {
        "differing_at_least": bounds[places],
        "top_features": _named(tops, t, parts, scanned.parts[0])[places],
    }
    return _Explained(t, difference, moderated, parts, columns, tops.union())


def _ordinary(part: ScannedPart) -> ModeratedT:
    return ModeratedT(part.features.t, part.data.reduction.groups.dof)


def _of_strongest_part(
    scanned: ScannedContrast, enriched: Enriched, sets: FlatSets, places: Ints
) -> dict[str, NDArray[Any]]:
    """The part in which a set is most enriched, or without that test has the largest mean t."""
    shown = scanned.shown
    each = np.array([_summaries(part, sets) for part in shown.values()])[..., places]
    picks = strongest(np.where(np.isnan(enriched.z), each[:, 0], enriched.z))
    _, mean, effect, standout = each[picks, :, np.arange(len(places))].T.copy()
    z, log_p = joint_enrichment(enriched.z, enriched.log_p)
    named = {"part": np.array(list(shown), object)[picks]} if any(shown) else {}
    sizes = {"mean_difference": mean, "effect": effect, "standout": standout}
    return sizes | {"enrichment_z": z + 0.0, "enrichment_log_p": log_p} | named


def _summaries(part: ScannedPart, sets: FlatSets) -> Floats:
    own, reduction = part.features, part.data.reduction
    return summarise(
        sets, own.t, own.difference, reduction.groups.dof, reduction.effect_information
    )


def _named(
    tops: FlatSets, t: Floats, parts: dict[str, Floats], first: ScannedPart
) -> NDArray[np.object_]:
    """Such as "ABL1 up; FYN down"."""
    named = tops.at(np.arange(len(tops)), _NAMED)
    rows, labels = named.union(), np.empty(len(t), object)
    words = zip(first.data.reader.names(rows), directions(rows, t, parts), strict=True)
    labels[rows] = list(map(" ".join, words))
    flat, edges = labels[named.members].tolist(), named.offsets.tolist()
    return np.array(
        list(map("; ".join, map(flat.__getitem__, map(slice, edges, edges[1:])))), object
    )
