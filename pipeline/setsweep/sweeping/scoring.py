"""Each set's score in each sample: for the plots of a contrast, and for --export scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from setsweep.execution.chunks import StoreReader
from setsweep.plan.study import Study
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.standardising import standardised
from setsweep_tasks.sets import FlatSets

_MOST_SCORES = 2**22  # of one task
_BLOCKS_WORTH_A_TASK = 4


@dataclass(frozen=True)
class Scoring:
    """Features are read in `blocks`, and standardised over `columns`, of which `shown` are kept.
    Images are left as they are, and values whose mean is tested are not centred."""

    blocks: list[Ints]
    columns: Ints
    shown: Ints
    is_scaled: bool
    is_centred: bool

    def of(self, sets: FlatSets, reader: StoreReader) -> Floats:
        """(sets, shown) The weighted mean over the members that vary and have no missing value."""
        height = max(self.blocks[-1][-1], sets.members.max(initial=0)) + 1
        matrix = sets.matrix(height, sets.weights)
        sums, totals = np.zeros((len(sets), len(self.shown))), np.zeros(len(sets))
        is_used = np.zeros(height, bool)
        is_used[sets.members] = True
        by_feature = matrix if len(self.blocks) == 1 else matrix.tocsc()
        for rows in (block[is_used[block]] for block in self.blocks if is_used[block].any()):
            values = reader.rows(rows, self.columns)
            is_usable = np.isfinite(values).all(axis=1) & (values != values[:, :1]).any(axis=1)
            rows, values = rows[is_usable], values[is_usable]
            if len(rows):
                values = standardised(values, self.is_centred) if self.is_scaled else values
                padded = np.zeros((rows[-1] + 1 - rows[0], len(self.shown) + 1))
                padded[rows - rows[0]] = np.column_stack(
                    [values[:, self.shown], np.ones(len(rows))]
                )
                part = by_feature[:, rows[0] : rows[-1] + 1] if len(padded) < height else matrix
                found = part @ padded
                sums += found[:, :-1]
                totals += found[:, -1] if sets.weights is None else abs(part) @ padded[:, -1]
        return sums / np.where(totals > 0, totals, np.nan)[:, None]


def scoring_pieces(numbers: Ints, width: int, blocks: int, slots: int) -> list[Ints]:
    for_speed = min(slots, blocks // _BLOCKS_WORTH_A_TASK)
    count = max(math.ceil(len(numbers) * width / _MOST_SCORES), for_speed, 1)
    return np.array_split(numbers, min(count, len(numbers)))


def _score(shared: tuple[FlatSets, StoreReader], item: tuple[Sequence[Scoring], Ints]) -> Floats:
    (members, reader), (scorings, numbers) = shared, item
    sets = members if len(numbers) == len(members) else members.at(numbers)
    return np.hstack([scoring.of(sets, reader) for scoring in scorings])


def score_briefly(
    shared: tuple[FlatSets, StoreReader], item: tuple[Sequence[Scoring], Ints]
) -> Floats:
    """With the few digits that a plot needs."""
    return _score(shared, item).astype(np.float16 if item[0][0].is_scaled else np.float32)


def write_scores(study: Study, numbers: Ints, workspace: Workspace, path: Path) -> None:
    """Of these sets, in all of the store's samples; with --within, level by level."""
    import pandas as pd

    from setsweep.results.formats import write_tsv

    store, levels = study.store, np.array(study.store.levels or [""] * study.store.shape[1])
    scorings = []
    for level in sorted(set(levels.tolist()) - {""}) or [""]:
        columns, rows = (
            np.flatnonzero(levels == level),
            np.flatnonzero(store.kept_in(level or None)),
        )
        blocks, is_centred = workspace.blocks_of(rows, len(columns)), not study.settings.one_sample
        if blocks:
            scorings.append(
                Scoring(blocks, columns, np.arange(len(columns)), not store.grid, is_centred)
            )
    columns = np.concatenate([scoring.columns for scoring in scorings])
    order, slots = np.argsort(columns), workspace.runner.slots
    pieces = scoring_pieces(numbers, len(columns), len(scorings[0].blocks), slots)
    workspace.progress.start("Writing the scores", len(pieces))
    for start in range(0, len(pieces), slots):
        items = [(scorings, piece) for piece in pieces[start : start + slots]]
        found = workspace.runner.collect(_score, (study.members, workspace.reader), items)
        for (_, piece), values in zip(items, found, strict=True):
            table = pd.DataFrame(
                values[:, order], columns=[store.samples[c] for c in columns[order]]
            )
            for name in ("collection", "set"):
                table.insert(0, name, study.matched.labels(piece)[name], allow_duplicates=True)
            write_tsv(table, path, is_continued=path.exists())
            workspace.progress.advance(1)
