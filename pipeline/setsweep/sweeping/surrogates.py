"""Surrogate variables by iteratively reweighted passes over the store."""

from typing import Literal

import numpy as np

from setsweep.common.digests import digest
from setsweep.errors import InputError
from setsweep.sweeping.contrast_data import ContrastData
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.design import surrogates

_ROUNDS = 5
_MOST_SAMPLES = 1000
_FEWEST_FEATURES = 100
_STREAM = 6


def estimate_surrogates(
    data: ContrastData, is_usable: Bools, count: int | Literal["auto"], workspace: Workspace
) -> Floats:
    """One row for each surrogate, over the samples as the contrast reduces them."""
    groups, runner = data.reduction.groups, workspace.runner
    if groups.n > _MOST_SAMPLES or is_usable.sum() < _FEWEST_FEATURES:
        raise InputError(
            f"Surrogates take at most {_MOST_SAMPLES:,} samples and need {_FEWEST_FEATURES} "
            f"features; there are {groups.n:,} and {is_usable.sum():,}. Drop --surrogates."
        )
    room = groups.n - 2 * len(groups.sizes)
    if count != "auto" and count > room:
        raise InputError(
            f"{groups.n} samples leave room for {max(room, 0)} surrogates, not {count}."
        )
    blocks = workspace.blocks_of(np.flatnonzero(is_usable))

    def compute() -> Floats:
        shuffles = surrogates.PERMUTATIONS * (count == "auto")
        grams = sum(runner.collect(_residual_grams, (data, shuffles), blocks), np.zeros(()))
        wanted = (
            min(surrogates.count_factors(grams, groups.dof), room) if count == "auto" else count
        )
        vectors = surrogates.leading_vectors(grams[0], wanted)
        for _ in range(_ROUNDS if wanted else 0):
            p_values = np.concatenate(runner.collect(_association, (data, vectors), blocks), axis=1)
            weights = np.split(
                surrogates.weights(p_values), np.cumsum([len(b) for b in blocks])[:-1]
            )
            weighted = runner.collect(_weighted_gram, data, list(zip(blocks, weights, strict=True)))
            vectors = surrogates.leading_vectors(sum(weighted, np.zeros(())), wanted)
        return vectors

    return workspace.checkpoints.array(digest("surrogates", data.key, count), compute)


def _residual_grams(shared: tuple[ContrastData, int], rows: Ints) -> Floats:
    data, shuffles = shared
    key = [data.shuffles.seed, _STREAM, int(rows[0])]
    return surrogates.residual_grams(data.samples(rows), shuffles, key)


def _association(shared: tuple[ContrastData, Floats], rows: Ints) -> Floats:
    return surrogates.association(shared[0].samples(rows), shared[1])


def _weighted_gram(data: ContrastData, block: tuple[Ints, Floats]) -> Floats:
    return surrogates.weighted_gram(data.samples(block[0]), block[1])
