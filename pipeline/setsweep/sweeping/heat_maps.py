"""The last pass: the values of the features that lead some set, for heat maps."""

from collections.abc import Sequence

import numpy as np

from setsweep.common.digests import digest
from setsweep.design.contrasts import Contrast, Sample
from setsweep.execution.chunks import StoreReader
from setsweep.results.details import HEAT_MAP_STEPS, HeatMap
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Ints
from setsweep_tasks.features.standardising import standardised

_MOST_SAMPLES = 100


def heat_maps(
    contrasts: Sequence[Contrast], leaders: Sequence[Ints], workspace: Workspace
) -> list[HeatMap]:
    """`leaders` are each contrast's sorted rows."""
    shown, keys, jobs = [spaced_samples(each, _MOST_SAMPLES) for each in contrasts], [], {}
    for contrast, samples, rows in zip(contrasts, shown, leaders, strict=True):
        columns = np.array([sample.column for _, sample in samples])
        is_centred = not contrast.reduction.is_mean
        keys.append(digest("heat", workspace.reader.fingerprint, columns, is_centred, rows))
        if blocks := workspace.blocks_of(rows, len(columns)):
            jobs[keys[-1]] = [(block, columns, is_centred) for block in blocks]
    found = workspace.gather(_standardised, workspace.reader, jobs)
    return [
        HeatMap(
            rows,
            found.get(key, np.zeros((0, len(samples)), np.int8)),
            [sample.id for _, sample in samples],
            [name for name, _ in samples],
        )
        for key, samples, rows in zip(keys, shown, leaders, strict=True)
    ]


def spaced_samples(contrast: Contrast, count: int) -> list[tuple[str, Sample]]:
    """With their groups' names. Beyond `count` in all, evenly spaced ones of each group."""
    most = max(count // len(contrast.groups), 1)
    return [
        (name, samples[place])
        for name, samples in contrast.groups.items()
        for place in np.linspace(0, len(samples) - 1, min(len(samples), most)).astype(int)
    ]


def _standardised(reader: StoreReader, item: tuple[Ints, Ints, bool]) -> Ints:
    """Some samples' values in standard deviations, from each feature's mean or else from zero."""
    rows, columns, is_centred = item
    steps = np.rint(HEAT_MAP_STEPS * standardised(reader.rows(rows, columns), is_centred))
    return np.asarray(np.clip(steps, -127, 127), np.int8)
