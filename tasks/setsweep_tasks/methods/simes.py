"""Simes' rule over the features' t-tests."""

from dataclasses import replace

import numpy as np

from setsweep_tasks.design.samples import Moments
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromMoments
from setsweep_tasks.engines.method import Option, method
from setsweep_tasks.features.prior import trust_for_sets
from setsweep_tasks.methods.shared.citations import FROSTIG
from setsweep_tasks.nulls import combine, tails
from setsweep_tasks.outcome import Scores


@method(
    "simes",
    FromMoments,
    summary="the features' t-tests joined by Simes' rule; suits a few large differences",
    citation=f"Simes (1986), as used by {FROSTIG}",
    options={"variance": Option("pooled", "Student's or Welch's t-test", ("pooled", "welch"))},
    keeps_groups_apart=lambda options: options["variance"] == "welch",
    moderates=lambda options: options["variance"] == "pooled",
    any_design=True,
    cost=costs.moments,
)
def simes(moments: Moments, *, variance: str) -> Scores:
    """**Hypothesis.** No feature differs in mean.

    **Formula.** The p-value is the least of p p_(i) / i over the ordered two-sided p-values of the
    p features. The statistic is -log10 of it.
    With `--moderate`, the pooled t-tests are moderated.

    **Assumptions.** Roughly Gaussian features; the rule is conservative under positive dependence.
    """
    groups = moments.groups
    if variance == "pooled" and (prior := moments.prior):
        trusted = replace(prior, dof=trust_for_sets(groups.dof) * prior.dof)
        dof = groups.dof + trusted.feature_dof
        noise = trusted.posterior(moments.variance, groups.dof) * dof
        unexplained = noise / (noise + groups.information * moments.difference**2)
        log_p = combine.simes_of_t_tests(unexplained, dof, groups.dof + trusted.dof)
    elif variance == "pooled":
        log_p = combine.simes_of_betas(1 / (1 + moments.t**2 / groups.dof), groups.dof / 2, 0.5)
    else:
        shares = moments.errors / moments.errors.sum(axis=0)
        welch_dof = 1 / sum(
            share**2 / (n - 1) for share, n in zip(shares, groups.sizes, strict=True)
        )
        log_p = combine.simes(tails.fisher(moments.welch_t**2, 1, welch_dof))
    return Scores(-log_p / np.log(10), log_p)
