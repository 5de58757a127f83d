"""Survival as a column of a linear model.

The score test of a Cox model is the association with the martingale residuals of the model that has
only the covariates (Goeman and others, 2005).
"""

import numpy as np

from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.design.terms import orthonormal_basis

# Too small to move an estimate. It keeps that of a level without events finite.
_RIDGE = 1e-6


def martingale_residuals(times: Floats, events: Bools, covariates: Floats, strata: Ints) -> Floats:
    """(n,) Each sample's events less those expected of it by its time, under a Cox model of the
    `covariates` (k, n), with a baseline hazard for each stratum. Ties are Efron's, as in R."""
    risks, expected = np.exp(_log_risks(times, events, covariates, strata)), np.zeros(len(times))
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        expected[members] = _cumulative_hazards(times[members], events[members], risks[members])
    return np.asarray(events - risks * expected)


def _log_risks(times: Floats, events: Bools, covariates: Floats, strata: Ints) -> Floats:
    indicators = orthonormal_basis(np.equal.outer(np.unique(strata), strata).astype(float))
    if not len(covariates) or not len(basis := orthonormal_basis(covariates, indicators)):
        return np.zeros(len(times))
    from scipy.optimize import minimize
    from statsmodels.duration.hazard_regression import PHReg

    # Only the times' order counts, and statsmodels takes no event at time 0.
    order, columns = np.unique(times, return_inverse=True)[1] + 1.0, basis.T * len(times) ** 0.5
    model = PHReg(order, columns, events.astype(int), strata=strata, ties="efron")
    fitted = minimize(
        lambda slopes: _RIDGE * slopes @ slopes / 2 - model.loglike(slopes),
        np.zeros(len(basis)),
        method="trust-exact",
        jac=lambda slopes: _RIDGE * slopes - model.score(slopes),
        hess=lambda slopes: _RIDGE * np.eye(len(basis)) - model.hessian(slopes),
    )
    return np.asarray(columns @ fitted.x)


def _cumulative_hazards(times: Floats, events: Bools, risks: Floats) -> Floats:
    """(n,) The baseline's, up to each sample's time. Of d tied events, each is still at risk for
    the k-th of them with the chance 1 - k / d."""
    moments = np.unique(times, return_inverse=True)[1]
    at_risk = np.cumsum(np.bincount(moments, risks)[::-1])[::-1]
    when = np.sort(moments[events])
    gone = (np.arange(len(when)) - when.searchsorted(when)) / np.bincount(when)[when]
    steps = 1 / (at_risk[when] - gone * np.bincount(moments, risks * events)[when])
    hazards, missed = (np.bincount(when, each, len(at_risk)) for each in (steps, gone * steps))
    return np.asarray(np.cumsum(hazards)[moments] - events * missed[moments])


def kaplan_meier(times: Floats, events: Bools) -> tuple[Floats, Floats]:
    """The distinct times, and the share that is estimated to be without an event after each."""
    distinct, moments, leaving = np.unique(times, return_inverse=True, return_counts=True)
    return distinct, np.cumprod(1 - np.bincount(moments, events) / np.cumsum(leaving[::-1])[::-1])
