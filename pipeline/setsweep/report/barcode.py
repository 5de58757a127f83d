"""Where a set's features lie among all, from the most down to the most up."""

import numpy as np

from setsweep.results.saved import SavedRun
from setsweep_tasks.arrays import Floats

# The standard deviation of the curve's kernel, as a share of the ranking.
BANDWIDTH = 0.04
_BINS = 200
_POINTS = (np.arange(_BINS) + 0.5) / _BINS


def statistic_name(run: SavedRun) -> str:
    return "statistic" if run.is_ranked else "moderated t" if run.has_answers else "t"


def positions(t: Floats) -> Floats:
    """Each feature's place in the ranking, between 0 and 1; NaN where `t` is."""
    usable = np.flatnonzero(np.isfinite(t))
    places = np.full(len(t), np.nan)
    places[usable[np.argsort(t[usable], kind="stable")]] = np.arange(len(usable)) + 0.5
    return np.asarray(places / len(usable))


def density(places: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Points along the ranking, and how dense the set is there; 1 is an even spread. A member with
    a negative weight counts at the mirror image of its place."""
    counts = np.histogram(
        np.where(weights < 0, 1 - places, places), _BINS, (0, 1), weights=np.abs(weights)
    )[0]
    kernel = np.exp(-(((_POINTS[:, None] - _POINTS) / BANDWIDTH) ** 2) / 2)
    return _POINTS, kernel @ counts / kernel.sum(axis=1) * _BINS / (counts.sum() or 1)


def profile(t: Floats) -> Floats:
    """The statistic at evenly spaced places of the ranking. Its very ends would dwarf the rest."""
    return np.asarray(np.quantile(t[np.isfinite(t)], _POINTS))
