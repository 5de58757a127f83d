"""What `--normalise median` and `--incomplete fill` do to logs, after any transform. Each level of
`--within` is treated on its own."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from setsweep.common.notes import Notes
from setsweep.config.settings import Reading
from setsweep.errors import InputError, examples
from setsweep.store.survey import LARGEST_PLAIN
from setsweep.store.transforms import Transform, Untransformed
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.intensities import Detection, cell_noise, fewest_seen, median_offsets

# A large matrix is judged by a random part of its features, of about so many values.
_VALUES_TO_ALIGN, _VALUES_TO_FIT = 2**23, 2**18
_LEAST_FEATURES = 1000


@dataclass(frozen=True)
class _Level:
    """Its `columns` go by the samples' ids, so that their order in the file changes no bit."""

    columns: Ints
    keys: NDArray[np.uint64]
    offsets: Floats
    detection: Detection | None


def with_completion(
    transform: Transform, data: Untransformed, settings: Reading, notes: Notes
) -> Transform:
    if not (settings.aligns or settings.fills):
        return transform
    if not settings.transform and data.survey.greatest > LARGEST_PLAIN:
        raise InputError(
            f"--normalise and --incomplete fill work on logs, but the values of {data.source} "
            f"reach {data.survey.greatest:,.0f}. For raw intensities use --transform intensities."
        )
    keys = _keys(data.features)
    logs = _some_logs(transform, data, keys)
    levels = [_fitted(logs, columns, data.survey.samples, settings) for columns in data.levels]
    if settings.aligns:
        offsets = np.concatenate([level.offsets for level in levels])
        notes.remark(
            "Values are normalised by each sample's median deviation, which was from "
            f"{offsets.min():.2f} to {offsets.max():.2f}."
        )

    def aligned(rows: Floats) -> Floats:
        rows = _finite(transform.apply(rows))
        for level in levels:
            rows[:, level.columns] -= level.offsets
        return rows

    if not settings.fills:
        return replace(transform, apply=aligned)

    def fill(rows: Floats, places: Ints) -> Floats:
        rows = rows.copy()
        for level in levels:
            lacks = np.isnan(rows[:, level.columns]).any(axis=1)
            some = np.flatnonzero(lacks & _is_seen(rows, level.columns))
            if level.detection and len(some):
                cells, noise = (
                    np.ix_(some, level.columns),
                    cell_noise(keys[places[some]], level.keys),
                )
                rows[cells] = level.detection.filled(rows[cells], noise)
        return rows

    least = max(fewest_seen(len(level.columns)) for level in levels)
    return Transform(aligned, _is_seen, f"values in fewer than {least} samples", fill=fill)


def _keys(ids: Sequence[str]) -> NDArray[np.uint64]:
    digests = (hashlib.sha256(name.encode(errors="replace")).digest()[:8] for name in ids)
    return np.frombuffer(b"".join(digests), "<u8")


def _finite(logs: Floats) -> Floats:
    """The log of a zero, taken elsewhere, is missing too."""
    return np.where(np.isfinite(logs), logs, np.nan).astype(float)


def _is_seen(rows: Floats, columns: Ints) -> Bools:
    return np.asarray(np.isfinite(rows[:, columns]).sum(axis=1) >= fewest_seen(len(columns)))


def _some_logs(transform: Transform, data: Untransformed, keys: NDArray[np.uint64]) -> Floats:
    """The features in the order of their keys, as many as there is room for."""
    most = max(_VALUES_TO_ALIGN // len(data.survey.samples), _LEAST_FEATURES)
    is_taken, start, pieces = keys <= np.sort(keys)[:most][-1], 0, []
    for rows in data.blocks():
        pieces.append(rows[is_taken[start : (start := start + len(rows))]].astype(float))
    return _finite(transform.apply(np.concatenate(pieces)[np.argsort(keys[is_taken])]))


def _fitted(logs: Floats, columns: Ints, samples: list[str], settings: Reading) -> _Level:
    columns = np.array(sorted(columns, key=samples.__getitem__))
    ids, logs = [samples[column] for column in columns], np.ascontiguousarray(logs[:, columns])
    if len(empty := np.flatnonzero(np.isnan(logs).all(axis=0))):
        raise InputError(
            f"There are no values for {examples(ids[place] for place in empty)}. Remove them "
            "from the sample table."
        )
    offsets = median_offsets(logs) if settings.aligns else np.zeros(len(ids))
    logs = logs[: max(_VALUES_TO_FIT // len(ids), _LEAST_FEATURES)] - offsets
    can_fill = settings.fills and _is_seen(logs, np.arange(len(ids))).any()
    return _Level(columns, _keys(ids), offsets, Detection.fit(logs) if can_fill else None)
