"""What `--transform` does to the rows. Each level of `--within` is treated on its own."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError
from setsweep.readers.matrices.spill import Spill
from setsweep.store.not_counts import require_counts
from setsweep.store.survey import LARGEST_LOG, Survey, warn_of_cells, warn_of_scale, warn_of_zeros
from setsweep_tasks import counts
from setsweep_tasks.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Untransformed:
    """Each call of `blocks` yields all rows, as (features, samples). `levels` hold column
    indices."""

    source: str
    features: list[str]
    survey: Survey
    blocks: Callable[[], Iterator[Floats]]
    levels: Sequence[Ints]
    scratch: Path
    is_summed: bool


@dataclass(frozen=True)
class Transform:
    apply: Callable[[Floats], Floats] = np.asarray
    # From rows and one level's columns, which rows that level keeps.
    keeps: Callable[[Floats, Ints], Bools] | None = None
    # Completes "... features were dropped for".
    dropped_for: str = ""
    # For the store: by its name, an array with a number for each sample.
    arrays: dict[str, Floats] = field(default_factory=dict)
    # From transformed rows and their places among the features, the same with gaps filled.
    fill: Callable[[Floats, Ints], Floats] | None = None


def choose_transform(name: str | None, data: Untransformed, notes: Notes) -> Transform:
    survey = data.survey
    if not data.is_summed:
        warn_of_cells(survey, notes)
    if name in (None, "log2"):
        warn_of_zeros(survey, notes)
    if name is None:
        warn_of_scale(survey, notes)
        return Transform()
    if name == "counts":
        return _counts(data, notes)
    if survey.first_negative:
        raise InputError(
            f"--transform {name} needs values of zero or more, but in {data.source} "
            f"{survey.first_negative}. If the values are logs or differences already, drop the "
            "flag."
            + " --normalise median --incomplete fill --moderate do the rest."
            * (name == "intensities")
        )
    if name == "logcpm":
        return _log_cpm(data, notes)
    if name == "intensities" and survey.greatest < LARGEST_LOG:
        notes.warn(
            "--transform intensities takes logs, but the values look like logs already. If so, use "
            "--normalise median --incomplete fill --moderate in its place."
        )
    if name == "intensities":
        notes.remark("Values are log2(x), and zeros are missing.")
        return Transform(np.log2)
    offset = int(survey.least == 0)
    notes.remark(
        "Values are log2(x + 1), since some are zero." if offset else "Values are log2(x)."
    )
    return Transform(lambda rows: np.log2(rows + offset))


def _depths(survey: Survey) -> Floats:
    if not survey.totals.all():
        empty = survey.samples[int(survey.totals.argmin())]
        raise InputError(f"The sample {empty!r} has no counts. Remove it from the sample table.")
    return survey.totals


def _log_cpm(data: Untransformed, notes: Notes) -> Transform:
    depths = _depths(data.survey)
    if data.survey.greatest < LARGEST_LOG and not data.survey.is_whole:
        notes.warn("--transform logcpm expects counts, but the values look like logs already.")
    notes.remark("Values are log2 counts per million: log2((count + 0.5) / (total + 1) x 1e6).")

    most_needed = max(counts.samples_needed(len(columns)) for columns in data.levels)
    return Transform(
        partial(counts.log_cpm, sizes=depths),
        lambda rows, columns: counts.is_common(rows[:, columns], depths[columns]),
        f"low counts (under {counts.DETECTED_READS} reads at the median depth in all but "
        f"{most_needed - 1} samples)",
        {"depths": depths},
    )


def _counts(data: Untransformed, notes: Notes) -> Transform:
    require_counts(data.survey, data.source, "--transform counts")
    depths = _depths(data.survey)
    factors = _tmm_factors(data, depths)
    notes.remark(
        "Values are log2 counts per million: log2((count + 0.5) / (total x factor + 1) x 1e6), "
        f"with TMM factors from {factors.min():.2f} to {factors.max():.2f}."
    )
    return Transform(
        partial(counts.log_cpm, sizes=depths * factors),
        lambda rows, columns: counts.is_detected(rows[:, columns]),
        f"low counts (fewer than {counts.DETECTED_SAMPLES} samples have "
        f"{counts.DETECTED_READS} reads)",
        {"depths": depths, "factors": factors},
    )


def _tmm_factors(data: Untransformed, depths: Floats) -> Floats:
    factors = np.ones(len(depths))
    for columns in data.levels:
        with closing(Spill(data.scratch)) as measured:
            for block in data.blocks():
                rows = block[:, columns].astype(float, copy=False)
                rows = rows[np.isfinite(rows).all(axis=1) & counts.is_detected(rows)]
                if len(rows := rows[counts.is_measured(rows, depths[columns])]):
                    measured.append(rows)
            if measured.height:
                factors[columns] = counts.tmm_factors(partial(_columns, measured), depths[columns])
    return factors


def _columns(spill: Spill) -> Iterator[Floats]:
    for _, block in spill.column_blocks():
        yield from np.ascontiguousarray(block)
