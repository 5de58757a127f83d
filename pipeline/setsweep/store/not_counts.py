"""Values that are plainly not read counts. Estimated counts have fractions, and must pass."""

import numpy as np

from setsweep.errors import InputError
from setsweep.store.survey import LARGEST_LOG, Survey
from setsweep_tasks.arrays import Floats

_FEWEST_TO_JUDGE = 30
_SAME_TOTALS = 1e-3
_NEAR_A_MILLION = 0.02
_LOW_MEANS = (0.2, 2.0)
_LEAST_DISPERSION = 0.2
_MOST_STEPS, _OFF_STEP = 8, 0.05


def require_counts(survey: Survey, source: str, flag: str) -> None:
    if survey.first_negative:
        raise not_counts(source, flag, survey.first_negative)
    if reason := _logs(survey) or _same_totals(survey) or _rescaled(survey):
        raise not_counts(source, flag, reason)


def not_counts(source: str, flag: str, reason: str) -> InputError:
    return InputError(
        f"{flag} needs read counts, but in {source} {reason}. Give the raw counts; an AnnData may "
        "hold them in --layer counts or --layer raw. If there are none, drop the flag and use "
        "--moderate, with --transform log2 unless the values are logs already."
    )


def _logs(survey: Survey) -> str:
    if survey.is_whole or survey.greatest >= LARGEST_LOG:
        return ""
    kind = "proportions" if survey.greatest <= 1 else "logs"
    return f"the values have fractions and reach only {survey.greatest:.3g}, like {kind}"


def _same_totals(survey: Survey) -> str:
    """Whole numbers with just the same total are counts that were subsampled to it."""
    totals = survey.totals
    if len(totals) < 3 or not totals.all() or (survey.is_whole and not np.ptp(totals)):
        return ""
    # Rounding, and dropping the lowest genes, take a little from a million and add next to nothing.
    is_million = totals.min() > 1e6 * (1 - _NEAR_A_MILLION) and totals.max() < 1e6 + 1e3
    if survey.is_whole:
        is_million = is_million and bool(np.ptp(totals) < _SAME_TOTALS * 1e6)
    if is_million or (not survey.is_whole and np.ptp(totals) < _SAME_TOTALS * totals.mean()):
        return f"every sample adds up to about {totals.mean():,.0f}, like CPM, TPM or percentages"
    return ""


def _rescaled(survey: Survey) -> str:
    if survey.is_whole or len(survey.samples) < 2:
        return ""
    if _has_sample_steps(survey.probe):
        return "each sample's values are multiples of a step of its own, like normalised counts"
    if _is_too_steady(survey.probe):
        return "the low values vary far less than counts can, like FPKM, TPM or CPM"
    return ""


def _has_sample_steps(values: Floats) -> bool:
    """Whether each column of (features, samples) is whole multiples of its own fractional step."""
    steps = values.min(axis=0, where=values > 0, initial=np.inf)
    multiples = values / steps
    low = multiples[(multiples > 1.5) & (multiples < _MOST_STEPS)]
    if len(low) < _FEWEST_TO_JUDGE or (np.abs(low - np.rint(low)) > _OFF_STEP).mean() > 0.05:
        return False
    steps = steps[np.isfinite(steps)]
    return bool(np.ptp(steps) and (steps != np.rint(steps)).mean() > 0.5)


def _is_too_steady(values: Floats) -> bool:
    """Whether low rows of (features, samples) vary far less than Poisson counts would."""
    means = values.mean(axis=1)
    is_low = (means > _LOW_MEANS[0]) & (means < _LOW_MEANS[1])
    if is_low.sum() < _FEWEST_TO_JUDGE:
        return False
    return bool(np.median(values[is_low].var(axis=1, ddof=1) / means[is_low]) < _LEAST_DISPERSION)
