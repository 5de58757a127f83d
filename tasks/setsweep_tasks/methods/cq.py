"""Chen and Qin's test."""

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines.kinds import FromTraces, Options
from setsweep_tasks.engines.method import LIBERAL, Option, method
from setsweep_tasks.engines.permutation import Scorer
from setsweep_tasks.engines.relabelled import RelabelledTraces
from setsweep_tasks.engines.traces import GroupTraces, Traces
from setsweep_tasks.nulls import tails
from setsweep_tasks.outcome import Scores

_SMALLEST_GROUP = {"unbiased": 4, "leave-out": 3, "pooled": 2}
_PILOT_LABELLINGS = 64
_MOST_SAMPLES_CAPPED = 512


def _leave_out_square(group: GroupTraces) -> Floats:
    """Chen and Qin's estimate of tr(Sigma^2), each pair of samples against the others' mean."""
    n = group.n
    lean, lean_by_length = group.leaning()
    mixed = lean + lean_by_length
    diagonal = group.fourth + lean_by_length + mixed
    total = (n - 1) ** 2 * group.square + 2 * (n - 1) * n * mixed + group.trace**2 - n**2 * diagonal
    return total / ((n - 2) ** 2 * n * (n - 1))


def _standard_error(traces: Traces, variance: str) -> Floats:
    groups = traces.groups
    groups.require(_SMALLEST_GROUP[variance])
    groups.require_dof(2)
    if variance == "pooled":
        squares = [traces.pooled_square] * len(traces.each)
    elif variance == "unbiased":
        squares = [group.unbiased_square for group in traces.each]
    else:
        squares = [_leave_out_square(group) for group in traces.each]
    total = sum(2 * square / (n * (n - 1)) for square, n in zip(squares, groups.sizes, strict=True))
    if groups.n2:
        product = squares[0] if variance == "pooled" else traces.product
        total += 4 * product / (groups.n1 * groups.n2)
    return np.asarray(np.sqrt(total))


def chen_qin_z(traces: Traces, variance: str) -> Floats:
    return traces.unbiased_distance / _standard_error(traces, variance)


class _Capped(FromTraces):
    """Under relabelling, the standard error is not allowed below half its usual value.

    The cap does not depend on the true labels, so the test stays exact. It seldom binds, and it
    lets the numerator alone rule out almost every labelling of a significant set.
    """

    def scorer(self, samples: Samples, shuffles: Shuffles, options: Options) -> Scorer:
        if samples.groups.n > _MOST_SAMPLES_CAPPED:
            return super().scorer(samples, shuffles, options)
        relabelled = RelabelledTraces(samples)
        others = shuffles.independent(_PILOT_LABELLINGS)
        errors = _standard_error(relabelled(others.astype(float)), **options)
        least = float(np.median(np.nan_to_num(errors))) / 2
        ceiling = relabelled.distance_ceiling()

        def score(labels: Floats) -> Floats:
            traces = relabelled(labels)
            return traces.unbiased_distance / np.fmax(_standard_error(traces, **options), least)

        return Scorer(score, lambda labels: np.maximum(ceiling(labels), 0) / least)


@method(
    "cq",
    _Capped,
    summary="sum of squared differences; suits many small ones",
    citation="Chen and Qin (2010), A two-sample test for high-dimensional data with applications "
    "to gene-set testing, Annals of Statistics",
    options={
        "variance": Option("unbiased", "how tr(Sigma^2) is estimated", tuple(_SMALLEST_GROUP))
    },
    caveat=LIBERAL,
)
def cq(traces: Traces, *, variance: str) -> Scores:
    """**Hypothesis.** The means are equal; the covariances may differ.

    **Formula.** T = |d|^2 - tr S1 / n1 - tr S2 / n2, where d is the difference of means. The
    statistic is T over the root of
    sum_g 2 tr(Sigma_g^2) / (n_g (n_g - 1)) + 4 tr(Sigma_1 Sigma_2) / (n1 n2), against the normal.

    **Assumptions.** Many features, and no few directions that hold most of the variance. Each
    group needs 4 samples (`leave-out` 3, `pooled` 2).

    **Departures.** The default estimate of tr(Sigma^2) is the unbiased one in Hyodo and Nishiyama's
    section 1, which ignores a common shift of the data. The original, which the R packages use,
    does not: it is `variance=leave-out`. `variance=pooled` assumes one covariance.
    """
    z = chen_qin_z(traces, variance)
    return Scores(z, tails.normal(z))
