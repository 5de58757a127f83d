"""The components of `omnibus` from the C kernel, for the sets that it takes, and else from
NumPy."""

from collections.abc import Callable, Iterator
from ctypes import CDLL
from typing import Any

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.kernels import loading, omnibus
from setsweep_tasks.methods.shared.rotations import RIDGES
from setsweep_tasks.nulls import combine, tails
from setsweep_tasks.sets import FlatSets

# Past this, a Gram matrix is far larger than the cache, and LAPACK is as fast.
LARGEST_SIDE = 1500
# Python sees Ctrl-C only between calls. This is about a second's work.
_PRODUCTS_PER_CALL = 5e9


def problem_of(batch: Batch, is_guarded: bool, dof: float, **fields: Any) -> omnibus.Problem:
    """`dof` is that of the sparse component's t-tests."""
    groups = batch.groups
    return omnibus.Problem(
        direction=groups.direction,
        welch_weights=groups.dof * groups.welch_weights(groups.direction) if is_guarded else None,
        rank=groups.dof + 1,
        ridges=RIDGES,
        table=combine.beta_table(dof / 2, 0.5)[0],
        cells_per_unit=combine.CELLS_PER_UNIT,
        **fields,
    )


def components(
    batch: Batch,
    problem: omnibus.Problem,
    dofs: tuple[float, float],
    otherwise: Callable[[Batch], Floats],
) -> Floats:
    """Log p-values, sets by components. `dofs` are those of the last two components.

    A set alone says which way it goes, so it has the same bits whether held or streamed.
    """
    library, sizes, n = loading.library(), batch.flat_sets.sizes, batch.groups.n
    is_taken = (sizes <= batch.block_size) & (np.minimum(sizes, n) <= LARGEST_SIDE)
    if library is None or not is_taken.any():
        return otherwise(batch)
    log_p = np.full((len(sizes), 4), np.nan)
    places = np.argsort(sizes, kind="stable")
    places = places[is_taken[places]]
    calls = _calls(batch, places, library, problem.trust is not None)
    found = np.concatenate([omnibus.components(library, problem, *call) for call in calls])
    log_p[places, :2] = found[:, :2]
    below = tails.beta_below(found[:, 2::2], np.divide(dofs, 2), 0.5)
    log_p[places, 2:] = np.minimum(below + found[:, 3::2], 0.0)
    is_declined = np.isnan(log_p[:, 1]) & ~np.isnan(log_p[:, 2])
    if len(others := np.flatnonzero(~is_taken | is_declined)):
        log_p[others] = otherwise(batch.of_sets(batch.flat_sets.at(others)))
    return log_p


def _scaled_rows(samples: Samples, library: CDLL, is_moderated: bool) -> Floats:
    borrowed = samples.prior_squares() if is_moderated else None
    return omnibus.scaled_rows(library, samples.values, bool(samples.groups.n2), borrowed)


def _calls(
    batch: Batch, places: Ints, library: CDLL, is_moderated: bool
) -> Iterator[tuple[Floats, FlatSets, Ints]]:
    sets, n = batch.flat_sets, batch.groups.n
    if not isinstance(batch.features, Samples):
        for members in sets.at(places):
            rows = _scaled_rows(batch.features(members), library, is_moderated)
            yield rows, FlatSets.of([np.arange(len(members))]), np.arange(1)
        return
    sizes = sets.sizes[places].astype(float)
    turns = np.cumsum(sizes * n * np.minimum(sizes, n)) // _PRODUCTS_PER_CALL
    for some in np.split(places, np.flatnonzero(np.diff(turns)) + 1):
        yield batch.derived(_scaled_rows, library, is_moderated), sets, some
