"""Chang, Zheng, Zhou and Zhou's tests on the largest difference."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from setsweep_tasks.arrays import TINY, Floats, Ints
from setsweep_tasks.design.samples import Moments, Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.batch import Batch
from setsweep_tasks.engines.kinds import Engine, Options, each_set, in_slices
from setsweep_tasks.engines.method import Option, method
from setsweep_tasks.engines.permutation import Scorer
from setsweep_tasks.engines.relabelled import relabelled_moments
from setsweep_tasks.methods.shared.citations import CHANG
from setsweep_tasks.methods.shared.thresholding import thresholded_covariance
from setsweep_tasks.nulls import gaussian_maximum
from setsweep_tasks.outcome import AT_FLOOR, Outcome

_FIRST_DRAWS = 1024
_PRINTED_ALPHA = 0.05
_OPTIONS = {
    "draws": Option(None, "plain Monte Carlo with this many draws; by default there is no floor"),
    "covariance": Option(
        "sample",
        "the sample covariance, or its adaptive thresholding (section 2.2; at most 2,000 features)",
        ("sample", "threshold"),
    ),
}
_SCREEN = {
    "screen": Option(
        "package", "the threshold of the authors' package, or of the text", ("package", "printed")
    )
}
_SMALL_SAMPLES = "is liberal in small samples"


def _scales(moments: Moments) -> Floats:
    """The standard deviation of sqrt(tau) d, from variances of divisor n."""
    groups = moments.groups
    error = sum(squares / n**2 for squares, n in zip(moments.squares, groups.sizes, strict=True))
    return np.asarray(np.sqrt(np.maximum(groups.information * error, TINY)))


def _statistics(moments: Moments, is_studentised: bool) -> Floats:
    plain = np.sqrt(moments.groups.information) * np.abs(moments.difference)
    return np.asarray(plain / _scales(moments) if is_studentised else plain)


def _screening_threshold(p: int, screen: str | None) -> float:
    twice_log = 2 * np.log(p)
    if screen == "printed":
        return float(twice_log**0.5 + twice_log**-0.5 + np.sqrt(-2 * np.log(_PRINTED_ALPHA)))
    return float(0.1 * twice_log**0.4) if screen else 0.0


def _sample_factor(samples: Samples) -> Floats:
    """Rows whose products are the covariance of sqrt(tau) d; the smaller group's columns first."""
    groups = samples.groups
    by_group = [samples.residuals[:, group] for group in groups.slices]
    ordered = [
        block / block.shape[1] for block in sorted(by_group, key=lambda block: block.shape[1])
    ]
    return np.asarray(np.sqrt(groups.information) * np.concatenate(ordered, axis=1))


def _thresholded_factor(samples: Samples) -> Floats:
    groups = samples.groups
    by_group = [samples.residuals[:, group] for group in groups.slices]
    total = np.sum([thresholded_covariance(block) / block.shape[1] for block in by_group], axis=0)
    values, vectors = np.linalg.eigh(groups.information * total)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T)


def _test(
    samples: Samples,
    factor: Floats,
    sets: Sequence[Ints],
    seed: int,
    is_studentised: bool,
    draws: int | None,
    screen: str | None,
) -> list[Outcome]:
    statistics, t = _statistics(samples.moments, is_studentised), np.abs(samples.moments.welch_t)
    scales = np.sqrt(np.vecdot(factor, factor))
    rows = factor / scales[:, None] if is_studentised else factor
    if screen:
        sets = [
            members[t[members] >= _screening_threshold(len(members), screen)] for members in sets
        ]
    limits = np.array([statistics[members].max(initial=0.0) for members in sets])
    total = draws or _FIRST_DRAWS
    counts = gaussian_maximum.exceedances(rows, sets, limits, total, seed)
    outcomes = []
    for members, limit, count in zip(sets, limits.tolist(), counts.tolist(), strict=True):
        p = (count + 1) / (total + 1)
        log_p, error, note = float(np.log(p)), float(np.sqrt((1 - p) / (count + 1))), ""
        if not len(members):
            log_p, error, note = 0.0, 0.0, "no feature passed the screen"
        elif not draws and error > gaussian_maximum.TARGET_ERROR:
            ordered = members[np.argsort(scales[members], kind="stable")]
            log_p, error = gaussian_maximum.importance_sample(rows[ordered], limit, seed)
        elif not count:
            note = f"{AT_FLOOR} of {total:,} draws"
        outcomes.append(Outcome(limit, min(log_p, 0.0), note, {"relative_error": error}))
    return outcomes


def _outcomes(
    batch: Batch,
    is_studentised: bool,
    draws: int | None,
    covariance: str,
    screen: str | None = None,
) -> list[Outcome]:
    settings = (batch.seed, is_studentised, draws, screen)

    def alone(samples: Samples) -> Outcome:
        ordered = samples.in_canonical_order()
        return _test(ordered, _thresholded_factor(ordered), [np.arange(samples.size)], *settings)[0]

    if covariance == "threshold":
        return list(each_set(batch, alone))
    return _test(batch.held, batch.derived(_sample_factor), batch.sets, *settings)


class _Plain(Engine):
    """Under relabelling the statistic itself is the score, and no Gaussian draws are needed."""

    streams = False
    shortcut = "features"
    is_studentised = False

    def scorer(self, samples: Samples, shuffles: Shuffles, options: Options) -> Scorer:
        moments = relabelled_moments(samples)
        threshold = _screening_threshold(samples.size, options.get("screen"))
        unit = 1.0 if self.is_studentised else np.abs(samples.centred()).max()

        def score(labels: Floats) -> Floats:
            relabelled = moments(labels)
            statistics = _statistics(relabelled, self.is_studentised) / unit
            if threshold:
                statistics *= np.abs(relabelled.welch_t) >= threshold
            return np.asarray(statistics.max(axis=1))

        return Scorer(in_slices(score, 8 * samples.size))


class _Studentised(_Plain):
    is_studentised = True


def _cost(p: Floats, n: int, options: Options) -> Floats:
    draws = options["draws"] or _FIRST_DRAWS
    is_thresholded = options["covariance"] == "threshold"
    tilted = (not options["draws"]) * costs.SECONDS_PER_FLOP * 400 * n * (p + 200)
    root = is_thresholded * costs.SECONDS_PER_FLOP * p**2 * (15 * p + draws)
    return np.asarray(2e-5 + 3e-11 * p * draws + tilted + root)


def _feature_cost(n: int, options: Options) -> float:
    return float(0.6 * costs.SECONDS_PER_FLOP * n * (options["draws"] or _FIRST_DRAWS))


_RECORD = {"citation": CHANG, "cost": _cost, "feature_cost": _feature_cost}


@method(
    "max",
    _Plain,
    summary="the largest difference, under any covariances; suits a few large ones",
    options=_OPTIONS,
    **_RECORD,
)
def plain(batch: Batch, **options: Any) -> list[Outcome]:
    """**Hypothesis.** The means are equal; the covariances may differ.

    **Formula.** T = sqrt(tau) max_j |d_j|, against the largest entry of a Gaussian vector with the
    estimated covariance of sqrt(tau) d (divisors n). With `draws=N` the p-value is (b + 1) / (N +
    1).

    **Assumptions.** Moderate samples. Features with a large variance dominate.

    **Departures.** Without `draws`, 1,024 draws settle the dull sets, and the others get Owen,
    Maximov and Chertkov's (2019) importance sampler, which has no floor. `relative_error` is the
    p-value's relative standard error, then at most 0.08.
    """
    return _outcomes(batch, False, **options)


@method(
    "max-t",
    _Studentised,
    summary="max on standardised features",
    options=_OPTIONS,
    caveat=_SMALL_SAMPLES,
    **_RECORD,
)
def studentised(batch: Batch, **options: Any) -> list[Outcome]:
    """**Hypothesis.** As for `max`.

    **Formula.** `max` with each difference over its standard error, and so with the estimated
    correlation in place of the covariance.

    **Assumptions.** Large samples: the null treats t statistics as normal.
    """
    return _outcomes(batch, True, **options)


@method(
    "max-screened",
    _Plain,
    summary="max after dropping the dullest features",
    options=_OPTIONS | _SCREEN,
    caveat="is liberal on small sets, since its null ignores the screening",
    **_RECORD,
)
def screened(batch: Batch, **options: Any) -> list[Outcome]:
    """**Hypothesis.** As for `max`.

    **Formula.** `max` on the features whose Welch statistic has |t| >= 0.1 (2 ln p)^0.4. If there
    are none, the p-value is 1.

    **Assumptions.** As for `max`.

    **Departures.** The paper's tables come from this threshold, which is the one in the authors'
    package. The printed one, sqrt(2 ln p) + (2 ln p)^-0.5 + sqrt(2 ln 20), has a size near zero; it
    is `screen=printed`.
    """
    return _outcomes(batch, False, **options)


@method(
    "max-t-screened",
    _Studentised,
    summary="max-t after dropping the dullest features",
    options=_OPTIONS | _SCREEN,
    caveat=_SMALL_SAMPLES,
    **_RECORD,
)
def studentised_screened(batch: Batch, **options: Any) -> list[Outcome]:
    """**Hypothesis.** As for `max`.

    **Formula.** `max-t` on the features that pass the screen of `max-screened`.

    **Assumptions.** As for `max-t`.
    """
    return _outcomes(batch, True, **options)
