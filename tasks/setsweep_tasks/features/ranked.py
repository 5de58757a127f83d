"""The answers from a ranked list, which has no residuals to show how its features are
correlated."""

import numpy as np
from scipy import special

from setsweep_tasks.arrays import TINY, Floats
from setsweep_tasks.features.bounded import bounded_scores
from setsweep_tasks.features.enrichment import CAUTIOUS_SHARING, enrichment_log_p, signed_z
from setsweep_tasks.features.residuals import independent_variances
from setsweep_tasks.features.scores import SetScores
from setsweep_tasks.sets import FlatSets


def ranked_enrichment(statistic: Floats, is_scaled: bool, sets: FlatSets) -> tuple[Floats, Floats]:
    """Each set's z and log p, as for samples but with no residuals: V has its prior alone.

    `sets` are places in `statistic` (features,). If that `is_scaled` as a z-score, its variance
    above 1 is that of true effects. Otherwise all of its variance is taken for noise.
    """
    if not is_scaled:
        deviations = np.abs(statistic - np.median(statistic))
        statistic = statistic / (np.median(deviations) / special.ndtri(0.75) or deviations.std())
    scores = bounded_scores(statistic, np.ones(len(statistic)))
    variance = float(min(scores.var(), 1) if is_scaled else scores.var())
    scales = np.sqrt(independent_variances(sets, len(scores)) * variance)
    shifts, ones = sets.matrix(len(scores), sets.weights) @ scores / scales, np.ones(len(sets))
    effects = float(scores.var()) / variance - 1
    found = SetScores(sets.effective_sizes, shifts, ones, len(scores), 0, effects)
    log_p = enrichment_log_p(found, CAUTIOUS_SHARING)
    return signed_z(log_p, shifts), log_p


def simes_of_sets(p: Floats, sets: FlatSets) -> Floats:
    """(sets,) The log of Simes' combination of the members' p-values. No set may be empty."""
    ranked, starts = sets.ranked(-p), sets.offsets[:-1]
    ranks = np.arange(1, len(ranked.members) + 1) - np.repeat(starts, sets.sizes)
    least = np.minimum.reduceat(np.maximum(p, TINY)[ranked.members] / ranks, starts)
    return np.asarray(np.log(least * sets.sizes))
