"""The tail of a quadratic form in a random direction, by contour integration."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from setsweep_tasks.arrays import EPSILON, Floats
from setsweep_tasks.kernels import loading, nulls

_BISECTIONS = 12
_LOGIT_RANGE = 12.0
# The contour leaves the saddlepoint upwards and leans to the side where the integrand decays
# without oscillating. On it the trapezoid rule converges geometrically.
_STEP = 0.4
_LEAN = 0.45
_U = _STEP * np.arange(1, 15)
_PROBE = 6
_KNOTS = 36


def log_tail(weights: Floats, counts: Floats, observed: Floats) -> Floats:
    """log P(sum of w_j u_j^2 > observed), for u uniform on a sphere; one problem a row.

    `counts` says how many dimensions share each weight, and may be 0. The event is
    sum (w_j - observed) z_j^2 > 0 for standard normal z, whose moment generating function is
    inverted through its saddlepoint: the relative error is the same at any depth.
    """
    terms = np.where(counts > 0, weights - observed[:, None], 0.0)
    # Integrate the smaller of the two tails.
    is_lower = (terms * counts).sum(axis=1) > 0
    terms[is_lower] *= -1
    scale = np.abs(terms).max(axis=1)
    # With equal weights the form is constant, and no value of it is evidence.
    is_flat = scale < 1e-11
    rows = np.arange(len(terms))
    largest = np.where(counts > 0, terms, -np.inf).argmax(axis=1)
    top = np.maximum(terms[rows, largest], EPSILON * np.where(is_flat, 1.0, scale))
    terms[rows, largest] = top
    smaller = np.minimum(_log_positive(terms / top[:, None], counts), -EPSILON)
    return np.where(is_flat, 0.0, np.where(is_lower, np.log1p(-np.exp(smaller)), smaller))


def _log_positive(terms: Floats, counts: Floats) -> Floats:
    """log P(sum of terms_j chi-square(counts_j) > 0), where each row's largest term is 1."""
    saddle = _saddlepoint(terms, counts)
    gaps = 1 - saddle[:, None] * terms
    rates = terms / gaps
    width = 1 / np.sqrt((counts * rates**2).sum(axis=1) / 2 + saddle**-2)
    rates *= width[:, None]
    pole = width / saddle
    rise, reach = np.sinh(_U), _LEAN * (np.cosh(_U) - 1)

    def decay(node: int, side: Floats) -> Floats:
        real = 1 - (side * reach[node])[:, None] * rates
        return np.asarray((counts * np.log(real**2 + (rise[node] * rates) ** 2)).sum(axis=1) / 4)

    right = np.ones(len(terms))
    side = np.where(decay(_PROBE, right) >= decay(_PROBE, -right), 1.0, -1.0)
    total, before = np.full(len(terms), 0.5), np.zeros(len(terms))
    for node, u in enumerate(_U):
        point = side * reach[node] + 1j * rise[node]
        slope = np.cosh(u) - 1j * side * _LEAN * rise[node]
        angles = np.arctan2(-rise[node] * rates, 1 - point.real[:, None] * rates)
        # Far out, a crowd of small weights can make the integrand grow again: the path ends there.
        now = decay(node, side)
        before = np.where(now < before - 0.5, np.inf, np.maximum(now, before))
        value = np.exp(-np.maximum(now, before - 0.5) - 0.5j * (counts * angles).sum(axis=1))
        total += (value * slope / (1 + point * pole)).real
    peak = -(counts * np.log(gaps)).sum(axis=1) / 2
    return np.asarray(peak + np.log(total * _STEP * width / (np.pi * saddle)))


def _saddlepoint(terms: Floats, counts: Floats) -> Floats:
    """Roughly where the integrand is least on (0, 1); the contour may cross anywhere near."""
    place, step = np.zeros(len(terms)), _LOGIT_RANGE / 2
    weighted = counts * terms
    for _ in range(_BISECTIONS):
        point = expit(place)
        slope = (weighted / (1 - point[:, None] * terms)).sum(axis=1) / 2 - 1 / point
        place -= np.sign(slope) * step
        step /= 2
    return np.asarray(expit(place))


def _log_tails(weights: Floats, counts: Floats, observed: Floats) -> Floats:
    """`observed` has a column for each problem."""
    if library := loading.library():
        columns = [
            nulls.quadratic_log_tails(
                library, form.repeat(times * (form != 0)), times.sum(), column
            )
            for form, times, column in zip(weights, counts.astype(int), observed.T, strict=True)
        ]
        return np.column_stack(columns)
    weights, counts = (np.tile(array, (len(observed), 1)) for array in (weights, counts))
    return log_tail(weights, counts, observed.ravel()).reshape(observed.shape)


def tabulated(weights: Floats, counts: Floats) -> Callable[[Floats], Floats]:
    """`log_tail` for many observed values, a column for each problem, by interpolation."""
    from scipy.interpolate import PchipInterpolator

    rank = counts.sum(axis=1)
    low = np.where(counts > 0, weights, np.inf).min(axis=1)
    span = np.maximum(weights.max(axis=1) - low, EPSILON)
    mean = (counts * weights).sum(axis=1) / rank
    variance = 2 * (counts * (weights - mean[:, None]) ** 2).sum(axis=1) / (rank * (rank + 2))
    centre = np.clip((mean - low) / span, 1e-6, 1 - 1e-6)
    spread = np.clip(np.sqrt(variance) / (span * centre * (1 - centre)), 1e-6, 1.0)
    # Knots lie on the logit of the range: close together near the mean, far apart in the tails.
    ends = np.arcsinh((np.array([[-_LOGIT_RANGE], [2 * _LOGIT_RANGE]]) - logit(centre)) / spread)
    knots = np.linspace(np.maximum(ends[0], -2.5), ends[1], _KNOTS)
    forms = low + span * expit(logit(centre) + spread * np.sinh(knots))
    heights = np.log(np.maximum(-_log_tails(weights, counts, forms), EPSILON))
    curve = PchipInterpolator(np.linspace(0, 1, _KNOTS), heights)
    columns = np.arange(len(weights))

    def interpolate(observed: Floats) -> Floats:
        place = logit(np.clip((observed - low) / span, 0, 1))
        share = (np.arcsinh((place - logit(centre)) / spread) - knots[0]) / (knots[-1] - knots[0])
        return np.asarray(-np.exp(curve(np.clip(share, 0, 1))[:, columns, columns]))

    return interpolate
