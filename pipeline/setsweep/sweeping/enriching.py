"""The competitive pass: does each set move more than the other features? A task a contrast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from setsweep.common.digests import digest
from setsweep.plan.competition import Competitors, find_competitors
from setsweep.readers.sets.collection import NamedSet
from setsweep.results.findings import Enrichments, SetEnrichment
from setsweep.sweeping.contrast_data import ContrastData
from setsweep.sweeping.scan import ScannedContrast
from setsweep.sweeping.testing import TestedContrast
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.samples import Prior
from setsweep_tasks.features.effects import Effects, EffectSummaries
from setsweep_tasks.features.enrichment import Enrichment, enrichment_of
from setsweep_tasks.features.scores import ReadEffects, score_sets


@dataclass(frozen=True)
class EnrichmentTask:
    data: ContrastData
    blocks: list[Ints]
    summaries: EffectSummaries
    prior: Prior
    competitors: Competitors

    @classmethod
    def of(
        cls, scanned: ScannedContrast, sets: Sequence[NamedSet], workspace: Workspace
    ) -> "EnrichmentTask":
        rows, notes = np.flatnonzero(scanned.features.is_usable), workspace.notes
        if workspace.store.grid:
            notes.remark(
                "Enrichment is left empty for images: a region is a place, and no sample of the "
                "voxels that it could be compared with."
            )
            competitors = Competitors([], {})
        else:
            competitors = find_competitors(sets, scanned.sets, len(rows), scanned.contrast, notes)
        return cls(
            scanned.data, workspace.blocks_of(rows), scanned.summaries, scanned.prior, competitors
        )

    def run(self, read: ReadEffects) -> list[Enrichment]:
        sets = self.competitors.sets
        scores = score_sets(read, self.blocks, self.summaries, self.prior, sets)
        return enrichment_of(scores, sets, self.competitors.places)

    @property
    def key(self) -> str:
        return digest("enrichment", self.data.key, self.competitors.keys)


def enrich(
    contrasts: Sequence[TestedContrast], sets: Sequence[NamedSet], workspace: Workspace
) -> list[TestedContrast]:
    workspace.progress.start("Comparing each set with the rest")
    tasks = [EnrichmentTask.of(each.scanned, sets, workspace) for each in contrasts]
    found = {
        number: workspace.checkpoints.saved_array(task.key)
        for number, task in enumerate(tasks)
        if task.competitors.sets
    }
    waiting = [number for number, saved in found.items() if saved is None]

    def arrived(index: int, columns: Floats) -> None:
        found[waiting[index]] = columns
        workspace.checkpoints.save_array(tasks[waiting[index]].key, columns)

    if waiting:
        workspace.runner.run(_enrich, None, [tasks[number] for number in waiting], arrived)
    return [
        replace(each, enrichments=_by_set(task.competitors, found.get(number)))
        for number, (each, task) in enumerate(zip(contrasts, tasks, strict=True))
    ]


def _enrich(_shared: None, task: EnrichmentTask) -> Floats:
    """For each collection's sets in turn, a row with the fields of `SetEnrichment`."""
    found = task.run(lambda rows: Effects.of(task.data.samples(rows)))
    return np.concatenate(
        [np.c_[own.z, own.log_p, np.full_like(own.z, own.sharing)] for own in found]
    )


def _by_set(competitors: Competitors, rows: Floats | None) -> Enrichments:
    if rows is None:
        return {}
    return {
        key: SetEnrichment(*row) for key, row in zip(competitors.keys, rows.tolist(), strict=True)
    }
