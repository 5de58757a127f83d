"""The last pass: the features that lead each set, and their values for heat maps."""

from collections.abc import Sequence

import numpy as np

from setsweep.common.digests import digest
from setsweep.execution.chunks import StoreReader
from setsweep.plan.matching import Matched
from setsweep.results.details import HEAT_MAP_STEPS, ContrastDetails, HeatMap, LeadingFeatures
from setsweep.results.findings import Findings
from setsweep.sweeping.scan import ScannedContrast
from setsweep.sweeping.testing import TestedContrast
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Ints

_MOST_SAMPLES = 100


def explain(
    contrasts: Sequence[TestedContrast], matched: Matched, has_heat_maps: bool, workspace: Workspace
) -> list[Findings]:
    workspace.progress.start("Writing")
    return [_explain(each, matched, has_heat_maps, workspace) for each in contrasts]


def _explain(
    tested: TestedContrast, matched: Matched, has_heat_maps: bool, workspace: Workspace
) -> Findings:
    scanned, features = tested.scanned, tested.scanned.features
    t = scanned.moderated.t if scanned.is_moderated else features.t
    leading = LeadingFeatures(matched.members, t)
    keys = [matched.sets[number].key for number in scanned.sets.keys] if has_heat_maps else []
    rows = np.unique(np.concatenate([np.zeros(0, int), *(leading[key] for key in keys)]))
    heat_map = _heat_map(scanned, rows, workspace)
    return Findings(
        contrast=scanned.contrast,
        surrogates=scanned.surrogates,
        sets=scanned.sets,
        outcomes=tested.outcomes,
        enrichments=tested.enrichments,
        ordinary_t=features.t,
        prior_dof=scanned.prior.dof,
        moderated=scanned.moderated,
        details=ContrastDetails(t, features.difference, scanned.moderated, leading, heat_map),
    )


def _heat_map(scanned: ScannedContrast, rows: Ints, workspace: Workspace) -> HeatMap:
    """`rows` are sorted. Of a large group, evenly spaced samples are shown."""
    groups = scanned.contrast.groups
    shown = [
        (name, samples[place])
        for name, samples in groups.items()
        for place in np.linspace(
            0, len(samples) - 1, min(len(samples), _MOST_SAMPLES // len(groups))
        ).astype(int)
    ]
    columns = np.array([sample.column for _, sample in shown])

    def compute() -> Ints:
        picked = (workspace.reader, columns, len(groups) == 2)
        blocks = workspace.runner.collect(_standardised, picked, workspace.blocks_of(rows))
        return np.concatenate([np.zeros((0, len(columns)), np.int8), *blocks])

    values = workspace.checkpoints.array(digest("heat", scanned.data.key, columns, rows), compute)
    return HeatMap(rows, values, [sample.id for _, sample in shown], [name for name, _ in shown])


def _standardised(picked: tuple[StoreReader, Ints, bool], rows: Ints) -> Ints:
    """Some samples' values in standard deviations, from each feature's mean or else from zero."""
    reader, columns, is_centred = picked
    values = reader.rows(rows)[:, columns]
    if is_centred:
        values -= values.mean(axis=1, keepdims=True)
    spread = np.sqrt((values**2).mean(axis=1, keepdims=True))
    steps = np.rint(HEAT_MAP_STEPS * values / np.where(spread > 0, spread, 1))
    return np.asarray(np.clip(steps, -127, 127), np.int8)
