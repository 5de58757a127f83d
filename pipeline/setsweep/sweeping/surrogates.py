"""Surrogate variables by iteratively reweighted passes over the store."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from setsweep.common.digests import digest
from setsweep.errors import InputError
from setsweep.sweeping.contrast_data import ContrastData
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks import streams
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.design import surrogates
from setsweep_tasks.design.samples import Groups
from setsweep_tasks.spreading import Spread

_ROUNDS = 5
_MOST_SAMPLES = 1000
_FEWEST_FEATURES = 100
_Count = int | Literal["auto"]


def estimate_surrogates(
    directions: Sequence[tuple[ContrastData, Bools]], count: _Count, workspace: Workspace
) -> list[Floats]:
    """For each direction, from its usable features: a row for each surrogate, over the samples as
    the direction reduces them."""
    for data, is_usable in directions:
        _check_room(data.reduction.groups, int(is_usable.sum()), count)
    keys = [digest("surrogates", data.key, count) for data, _ in directions]
    blocks = [workspace.blocks_of(np.flatnonzero(is_usable)) for _, is_usable in directions]
    jobs = {
        key: [(data, rows)] for key, (data, _), rows in zip(keys, directions, blocks, strict=True)
    }
    found = workspace.gather_passes(_estimate, count, jobs, max(map(len, blocks), default=0))
    return [found[key] for key in keys]


def _room(groups: Groups) -> int:
    return groups.n - 2 * len(groups.sizes)


def _check_room(groups: Groups, features: int, count: _Count) -> None:
    if groups.n > _MOST_SAMPLES or features < _FEWEST_FEATURES:
        raise InputError(
            f"Surrogates take at most {_MOST_SAMPLES:,} samples and need {_FEWEST_FEATURES} "
            f"features; there are {groups.n:,} and {features:,}. Drop --surrogates."
        )
    if count != "auto" and count > (room := _room(groups)):
        raise InputError(
            f"{groups.n} samples leave room for {max(room, 0)} surrogates, not {count}."
        )


def _estimate(spread: Spread, count: _Count, item: tuple[ContrastData, list[Ints]]) -> Floats:
    data, blocks = item
    groups, shuffles = data.reduction.groups, surrogates.PERMUTATIONS * (count == "auto")
    grams = spread.total(_residual_grams, (data, shuffles), blocks)
    if count == "auto":
        count = min(surrogates.count_factors(grams, groups.dof), _room(groups))
    vectors = surrogates.leading_vectors(grams[0], count)
    for _ in range(_ROUNDS if count else 0):
        p_values = np.concatenate(spread.collect(_association, (data, vectors), blocks), axis=1)
        weights = np.split(surrogates.weights(p_values), np.cumsum([len(b) for b in blocks])[:-1])
        weighted = spread.total(_weighted_gram, data, list(zip(blocks, weights, strict=True)))
        vectors = surrogates.leading_vectors(weighted, count)
    return vectors


def _residual_grams(shared: tuple[ContrastData, int], rows: Ints) -> Floats:
    data, shuffles = shared
    key = [data.shuffles.seed, streams.SURROGATES, int(rows[0])]
    return surrogates.residual_grams(data.samples(rows), shuffles, key)


def _association(shared: tuple[ContrastData, Floats], rows: Ints) -> Floats:
    data, vectors = shared
    return surrogates.association(data.samples(rows), vectors)


def _weighted_gram(data: ContrastData, block: tuple[Ints, Floats]) -> Floats:
    rows, weights = block
    return surrogates.weighted_gram(data.samples(rows), weights)
