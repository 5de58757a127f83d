"""Cut sets into batches of about equal cost that fit a worker's memory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from setsweep.common.progress import amount
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.choice import Choice

# Working copies of a batch's values at the peak, and what a worker needs before it has any.
_COPIES = 8
BASE_MEMORY = 250e6
TOO_LARGE = "too large for a worker's memory"
_BYTES_A_FEATURE = 300
_RUN_BYTES = 12e6  # a batch that shares little gains nothing from being large
_MOST_CACHE_BYTES = 1e9
_SECONDS_PER_VALUE = 2e-8
_BATCHES_PER_SLOT = 24
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.1, 20.0
_PIECES_PER_BATCH = 16
_MUCH_SHARED = 20  # sets to a feature, as in GO


@dataclass(frozen=True)
class Capacity:
    """How many tasks run at once, and the bytes that each may use."""

    slots: int
    memory: float

    @property
    def spare(self) -> float:
        """Bytes for a task's arrays."""
        return max(0.8 * self.memory - BASE_MEMORY, 0.1 * self.memory)

    @property
    def cache(self) -> float:
        """Bytes for chunks of the store, out of what `spare` leaves."""
        return min(0.08 * self.memory, _MOST_CACHE_BYTES)

    def most_features(self, n: int) -> float:
        """How many features of n samples a task can work on at once."""
        return self.spare / (_COPIES * 8 * n)

    def holds(self, size: int, n: int) -> bool:
        return size <= self.most_features(n)

    def holds_contrast(self, features: int) -> bool:
        """Whether a task has room for one contrast's statistics of every feature."""
        return features * _BYTES_A_FEATURE <= self.spare / 2

    def holds_columns(self, features: int, columns: int) -> bool:
        """Whether a task can keep these values of the store beside its work."""
        return 8 * features * columns <= self.spare / 4

    def refusal(self, choice: Choice, size: int, n: int) -> str:
        """Why a set cannot get this test here, if it cannot."""
        if self.holds(size, n) or (choice.streams and size >= n and self.holds(n, n)):
            return ""
        return (
            f"{TOO_LARGE}: {choice.name} needs about "
            f"{amount(peak_memory(size, n) / 0.8)} for it, and a worker has {amount(self.memory)}"
        )


def peak_memory(size: int, n: int) -> float:
    return BASE_MEMORY + _COPIES * 8 * size * n


@dataclass(frozen=True)
class Shape:
    """One contrast's sets: their sizes, their first rows, and how many rows are in any of them."""

    sizes: Ints
    starts: Ints
    used: int
    samples: int
    directions: int = 1


@dataclass(frozen=True)
class Batch:
    places: Ints
    seconds: float
    is_streamed: bool = False


def make_batches(
    shape: Shape,
    choices: Sequence[Choice],
    capacity: Capacity,
    labellings: int = 0,
    contrasts: int = 1,
) -> list[Batch]:
    """Divide one contrast's sets, in a run of so many `contrasts`. `labellings` are an audit's.

    Sets that overlap much, as GO's do, are dealt out evenly. Others go in runs of nearby rows.
    Batches do not affect the results, so they may depend on the workers."""
    sizes, n, width = shape.sizes.astype(float), shape.samples, shape.samples * shape.directions
    seconds = shape.directions * np.sum([c.seconds(sizes, n, labellings) for c in choices], axis=0)
    each_feature = _SECONDS_PER_VALUE * width + sum(
        c.method.feature_cost(n, c.options) for c in choices
    )
    used, fitting = min(shape.used, sizes.sum()), capacity.most_features(width)
    most_features = min(_RUN_BYTES / (8 * n), fitting)
    if used <= most_features or used <= min(fitting, sizes.sum() / _MUCH_SHARED):
        # The more contrasts there are, the fewer batches each needs for the work to end evenly.
        shortest = min(_SHORTEST_SECONDS * contrasts, _LONGEST_SECONDS)
        slots = math.ceil(capacity.slots / contrasts)
        return _dealt(sizes, seconds, each_feature * used, slots, shortest)
    seconds += each_feature * sizes
    target = min(seconds.sum() / (_BATCHES_PER_SLOT * capacity.slots), _LONGEST_SECONDS)
    # Neighbours in the store go together, so that a task reads few chunks.
    order = np.argsort(shape.starts, kind="stable")
    return [
        Batch(np.array(run), float(seconds[run].sum()), sizes[run[0]] > fitting)
        for run in _runs(order, sizes, seconds, most_features, max(target, 0.1))
    ]


def _dealt(
    sizes: Floats, seconds: Floats, overhead: float, slots: int, shortest: float
) -> list[Batch]:
    """Batches of equal forecast time, each of which repeats `overhead` seconds of reading.

    The sets are sorted by size and cut into pieces, which are dealt to the batches back and forth.
    So sets of one size can be stacked, and the errors of the forecast even out.
    """
    total = float(seconds.sum())
    target = max(
        min(total / (_BATCHES_PER_SLOT * slots), _LONGEST_SECONDS), 12 * overhead, shortest
    )
    count = slots * math.ceil(total / target / slots)
    if count == 1:
        return [Batch(np.arange(len(sizes)), total + overhead)]
    order = np.argsort(-sizes, kind="stable")
    share = (np.cumsum(seconds[order]) - seconds[order] / 2) / total
    turn, seat = np.divmod((share * count * _PIECES_PER_BATCH).astype(int), count)
    owner = np.where(turn % 2, count - 1 - seat, seat)
    by_owner = np.argsort(owner, kind="stable")
    hands = np.split(order[by_owner], np.flatnonzero(np.diff(owner[by_owner])) + 1)
    return [Batch(hand, float(seconds[hand].sum()) + overhead) for hand in hands]


def _runs(
    order: Ints, sizes: Floats, seconds: Floats, most_features: float, target: float
) -> list[list[int]]:
    """Cut `order` wherever a run would pass `most_features` or about `target` seconds."""
    runs: list[list[int]] = []
    features = spent = math.inf
    for place in order.tolist():
        if features + sizes[place] > most_features or spent + seconds[place] / 2 > target:
            runs.append([])
            features = spent = 0.0
        runs[-1].append(place)
        features, spent = features + sizes[place], spent + seconds[place]
    return runs
