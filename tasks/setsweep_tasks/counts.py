"""Read counts: which features have enough, TMM (Robinson and Oshlack, 2010), and log-CPM.

Counts are features by samples. A sample's depth is its total, and its library size is that times
its TMM factor. Nothing here sees the groups, so nothing can favour a difference between them.
"""

from collections.abc import Callable, Iterable

import numpy as np

from setsweep_tasks.arrays import Bools, Floats

DETECTED_READS, DETECTED_SAMPLES = 10, 2
LEAST_MEAN_READS = 5
_COMMON_SHARE = 0.1
# With half a read, the log of a Poisson count has no bias of order 1 / mean, at any depth.
_PRIOR_COUNT = 0.5
_RATIO_TRIM, _LEVEL_TRIM = 0.3, 0.05


def is_detected(counts: Floats) -> Bools:
    """(features,) The filter of a store. It is lenient, since two samples may be a whole group."""
    return np.asarray((counts >= DETECTED_READS).sum(axis=1) >= DETECTED_SAMPLES)


def is_common(counts: Floats, depths: Floats) -> Bools:
    """(features,) The filter of `logcpm`: enough samples have 10 reads at the median depth."""
    enough = DETECTED_READS * depths / np.median(depths)
    return np.asarray((counts >= enough).sum(axis=1) >= samples_needed(len(depths)))


def samples_needed(samples: int) -> int:
    return max(DETECTED_SAMPLES, int(np.ceil(_COMMON_SHARE * samples)))


def is_measured(counts: Floats, sizes: Floats) -> Bools:
    """The filter of a contrast: whether a feature's pooled rate gives enough reads at the harmonic
    mean of the library sizes (samples,).

    Under about 3 expected reads a log count is too high, so shallow samples would seem to differ.
    They decide the harmonic mean. A row's total says nothing of how it is shared among samples.
    """
    return np.asarray(counts.sum(axis=1) / sizes.sum() * harmonic_mean(sizes) >= LEAST_MEAN_READS)


def harmonic_mean(sizes: Floats) -> float:
    return float(1 / (1 / sizes).mean())


def log_cpm(counts: Floats, sizes: Floats) -> Floats:
    return np.asarray(np.log2((counts + _PRIOR_COUNT) / (sizes + 1) * 1e6))


def is_measured_in_logs(logs: Floats, sizes: Floats) -> Bools:
    """`is_measured` for values from `log_cpm`. Missing values pass, to be reported as such."""
    counts = np.exp2(logs) * (sizes + 1) / 1e6 - _PRIOR_COUNT
    return np.asarray(is_measured(counts, sizes) | np.isnan(counts).any(axis=1))


def tmm_factors(samples: Callable[[], Iterable[Floats]], depths: Floats) -> Floats:
    """Those of edgeR's `calcNormFactors`, for features that have a read in some sample.

    Each call of `samples` gives every sample's counts in turn, so that two are held at a time.
    """
    if not len(next(iter(samples()))):
        return np.ones(len(depths))
    place = _reference(samples(), depths)
    reference = next(sample for number, sample in enumerate(samples()) if number == place)
    logs = np.array(
        [
            _trimmed_log_ratio(sample, depth, reference, depths[place])
            for sample, depth in zip(samples(), depths, strict=True)
        ]
    )
    return np.asarray(np.exp2(logs - logs.mean()))


def _reference(samples: Iterable[Floats], depths: Floats) -> int:
    """The sample with the most usual upper quartile; if those are mostly zero, the fullest."""
    quartiles, fullness = np.array([(np.quantile(s, 0.75), np.sqrt(s).sum()) for s in samples]).T
    shares = quartiles / depths
    if not np.median(shares):
        return int(fullness.argmax())
    return int(np.abs(shares - shares.mean()).argmin())


def _trimmed_log_ratio(reads: Floats, depth: float, other: Floats, other_depth: float) -> float:
    in_both = (reads > 0) & (other > 0)
    reads, other = reads[in_both], other[in_both]
    share, other_share = reads / depth, other / other_depth
    ratios, levels = np.log2(share / other_share), np.log2(share) + np.log2(other_share)
    variances = (1 - share) / reads + (1 - other_share) / other
    kept = _is_central(ratios, _RATIO_TRIM) & _is_central(levels, _LEVEL_TRIM) & (variances > 0)
    return float(np.average(ratios[kept], weights=1 / variances[kept])) if kept.any() else 0.0


def _is_central(values: Floats, trim: float) -> Bools:
    """Tied values share their mean rank, and so stay or go together."""
    cut, ordered = int(trim * len(values)), np.sort(values)
    first, last = cut, len(values) - 1 - cut
    if last < first:
        return np.zeros(len(values), bool)

    def is_inside(value: float) -> bool:
        rank = (ordered.searchsorted(value) + ordered.searchsorted(value, "right") - 1) / 2
        return bool(first <= rank <= last)

    low, high = ordered[first], ordered[last]
    is_above = values >= low if is_inside(low) else values > low
    return np.asarray(is_above & (values <= high if is_inside(high) else values < high))
