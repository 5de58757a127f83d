"""Cai, Liu and Xia's test on the largest difference."""

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromSamples, Options
from setsweep_tasks.engines.method import Option, method
from setsweep_tasks.methods.shared.citations import FROSTIG
from setsweep_tasks.methods.shared.thresholding import thresholded_covariance
from setsweep_tasks.nulls import tails
from setsweep_tasks.outcome import Scores, Untestable


def _is_plain(options: Options) -> bool:
    return isinstance(options["precision"], str) and options["precision"] == "none"


def _cost(p: Floats, n: int, options: Options) -> Floats:
    return costs.gram(p, n, options) + (not _is_plain(options)) * 12 * costs.SECONDS_PER_FLOP * p**3


def _estimated_precision(samples: Samples) -> Floats:
    """The inverse of the thresholded covariance. Its floor is set on the scale of correlations,
    so that the features' units do not matter."""
    covariance = thresholded_covariance(samples.residuals)
    scales = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
    vectors /= scales[:, None]
    floor = np.log(samples.size) / samples.groups.n
    return np.asarray(vectors / np.maximum(values, floor) @ vectors.T)


@method(
    "clx",
    FromSamples,
    tier="comparator",
    summary="the largest squared t statistic, against its extreme-value limit",
    citation=f"Cai, Liu and Xia (2014), as described by {FROSTIG}",
    options={
        "precision": Option(
            "none",
            "transform by no precision matrix, an estimated one, or a given one (a .npy file)",
            ("none", "threshold"),
            takes_matrix=True,
        )
    },
    one_sample=False,
    keeps_groups_apart=_is_plain,
    caveat="is liberal with fewer than about 100 samples a group",
    cost=_cost,
)
def clx(samples: Samples, _shuffles: Shuffles, *, precision: str | Floats) -> Scores:
    """**Hypothesis.** The means are equal.

    **Formula.** M is the largest squared Welch statistic, and
    p = 1 - exp(-exp(-(M - 2 ln p + ln ln p) / 2) / sqrt(pi)). With a precision matrix the data are
    first multiplied by it, and M is the largest tau d_j^2 / s_j^2, with pooled variances of divisor
    n. `threshold` inverts Cai and Liu's adaptive thresholding estimate, for at most 2,000 features.
    A given matrix must have the set's size and order; other sets are skipped.

    **Assumptions.** Large samples, and 2 features or more.
    """
    p, groups = samples.size, samples.groups
    if p < 2:
        raise Untestable("too small: the test needs 2 features")
    if _is_plain({"precision": precision}):
        largest = (samples.moments.welch_t**2).max()
    else:
        matrix = _estimated_precision(samples) if isinstance(precision, str) else precision
        if len(matrix) != p:
            raise Untestable(f"the precision matrix is for {len(matrix)} features, not {p}")
        t = Samples(matrix @ samples.centred(), groups).moments.t
        largest = (t**2).max() * groups.n / groups.dof
    return Scores(largest, tails.gumbel((largest - 2 * np.log(p) + np.log(np.pi * np.log(p))) / 2))
