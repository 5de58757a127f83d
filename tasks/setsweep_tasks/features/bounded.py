"""Each feature's score for the competitive test: its t, levelled off where that is large."""

import numpy as np
from scipy import special

from setsweep_tasks.arrays import Floats

# A score levels off at about this many robust standard deviations of the features' t.
_BEND = 2.0
_LEAST_SPREAD = 0.5
_MEDIAN_SIZE = float(special.ndtri(0.75))
_CENTRING_STEPS = 4


def bounded_scores(estimates: Floats, weights: Floats) -> Floats:
    """(features,) Bounded scores: t / sqrt(t^2 + b^2) for t = w (y_0 - m), centred, and divided by
    their mean slope in t. m is a robust centre of the estimates, and b twice the spread of t.

    The bound keeps a few huge effects from swelling the effects' variance, and the division keeps
    the noise in the units of w r. The scores sum to about 0 at m. Without m, a shift of all
    features, as from normalisation, would look like an enrichment of the well-measured ones.
    """
    middle = np.median(estimates)
    spread = float(np.median(np.abs(estimates - middle) * weights)) / _MEDIAN_SIZE
    bend = _BEND * max(spread, _LEAST_SPREAD)
    for _ in range(_CENTRING_STEPS):
        pull = weights / np.hypot((estimates - middle) * weights, bend)
        middle = (pull * estimates).sum() / pull.sum()
    t = (estimates - middle) * weights
    length = np.hypot(t, bend)
    scores = t / length / (bend**2 / length**3).mean()
    return np.asarray(scores - scores.mean())
