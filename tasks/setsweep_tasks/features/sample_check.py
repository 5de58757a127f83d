"""A look at the samples: their principal components, and each one's distance from its group.

Both come from sums over features, so the matrix is read once, in blocks.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import special

from setsweep_tasks.arrays import DEPENDENT, Bools, Floats, Ints

COMPONENTS = 2
FEWEST_IN_GROUP = 3
_MOST_PRODUCTS = 2**19
_FEWEST_PROBES = 64
_STANDARD_DEVIATIONS = 3.0
_MEDIAN_SIZE = float(special.ndtri(0.75))
# The columns of `sample_sums`.
_ROWS, _MISSING, _COUNT, _SQUARES, _APART, _APART_SQUARED = range(6)
_PRODUCTS = slice(6, None)


def _probes(count: int) -> Floats | None:
    """(samples, k) Fixed random vectors, if there are too many samples to keep all their
    products."""
    if count**2 <= _MOST_PRODUCTS:
        return None
    width = max(_MOST_PRODUCTS // count, _FEWEST_PROBES)
    return np.random.default_rng(0).standard_normal((count, width))


def sample_sums(blocks: Iterable[Floats], groups: Sequence[Ints]) -> Floats:
    """(samples, 6 + k) Sums over `blocks` (features, samples): the rows, and the missing values.
    Then over the centred features: their count, the squares, the squared distances from the group's
    median and the squares of those, and the products with the k other samples or probes. Constant
    and incomplete features are left out.
    """
    count = sum(map(len, groups))
    probes = _probes(count)
    sums = np.zeros((count, _PRODUCTS.start + (count if probes is None else probes.shape[1])))
    by_size = {n: np.array([g for g in groups if len(g) == n]) for n in set(map(len, groups))}
    for block in blocks:
        sums[:, _ROWS] += len(block)
        sums[:, _MISSING] += np.isnan(block).sum(axis=0)
        values = block[np.isfinite(block).all(axis=1) & (block != block[:, :1]).any(axis=1)]
        values -= values.mean(axis=1, keepdims=True)
        sums[:, _COUNT] += len(values)
        sums[:, _SQUARES] += (values**2).sum(axis=0)
        sums[:, _PRODUCTS] += values.T @ (values if probes is None else values @ probes)
        for size, members in by_size.items():
            ordered = np.sort(values.take(members, axis=1), axis=-1)
            median = (ordered[..., (size - 1) // 2] + ordered[..., size // 2]) / 2
            apart = (values[:, members] - median[..., None]) ** 2
            sums[members, _APART] += apart.sum(axis=0)
            sums[members, _APART_SQUARED] += (apart**2).sum(axis=0)
    return sums


def missing_shares(sums: Floats) -> Floats:
    return np.asarray(sums[:, _MISSING] / sums[:, _ROWS])


def features_used(sums: Floats) -> int:
    return int(sums[0, _COUNT])


def principal_components(sums: Floats) -> tuple[Floats, Floats]:
    """From `sample_sums`: the coordinates (samples, 2), and each component's share of variance.

    Features are centred and not scaled. With probes, this is Nystrom's approximation.
    """
    total = sums[:, _SQUARES].sum()
    products, probes = sums[:, _PRODUCTS] / total, _probes(len(sums))
    if probes is None:
        shares, vectors = (part[..., ::-1] for part in np.linalg.eigh(products))
    else:
        sizes, axes = np.linalg.eigh(probes.T @ products)
        kept = sizes > DEPENDENT * sizes[-1]
        root = products @ (axes * kept / np.sqrt(np.where(kept, sizes, 1)))
        vectors, lengths, _ = np.linalg.svd(root, full_matrices=False)
        shares = lengths**2
    shares, vectors = shares[:COMPONENTS], vectors[:, :COMPONENTS]
    shares = np.where(shares > DEPENDENT, shares, 0.0)
    signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(COMPONENTS)])
    return vectors * signs * np.sqrt(shares * total), shares


def distances(sums: Floats, groups: Sequence[Ints]) -> tuple[Floats, Bools]:
    """Each sample's distance from its group's median, over the group's median distance; and
    whether that is far. In a group of under three it is NaN: neither of two is the odd one.

    A sample of r^2 times the variance of the n - 1 others makes their mean less precise, not more,
    once r^2 > 2 + 1 / (n - 1). To be far it must pass that, and log r must pass three standard
    deviations: the robust one of all samples' log r, and its standard error over the features.
    """
    ratios, harmful = np.full(len(sums), np.nan), np.full(len(sums), np.inf)
    lengths = np.sqrt(sums[:, _APART])
    for members in groups:
        if len(members) >= FEWEST_IN_GROUP and (usual := np.median(lengths[members])) > 0:
            ratios[members] = lengths[members] / usual
            harmful[members] = np.sqrt(2 + 1 / (len(members) - 1))
    if np.isnan(ratios).all():
        return ratios, np.zeros(len(sums), bool)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(ratios)
        between = np.nanmedian(np.abs(logs)) / _MEDIAN_SIZE
        # The error of a ratio of two such lengths. It is large if a few features make up the sum.
        error = np.sqrt(sums[:, _APART_SQUARED] / 2) / sums[:, _APART]
    return ratios, (ratios > harmful) & (logs > _STANDARD_DEVIATIONS * np.maximum(between, error))
