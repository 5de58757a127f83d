"""The papers' formulas for power with many Gaussian features. `shifts` has a difference in each
row.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from setsweep_tasks.arrays import Floats
from setsweep_tasks.engines.kinds import Options
from setsweep_tasks.simulation.population import Population


def _form(shifts: Floats, matrix: Floats) -> Floats:
    return np.asarray(np.vecdot(shifts @ matrix, shifts))


def finite_t(population: Population, shifts: Floats, alpha: float, _options: Options) -> Floats:
    """Li's eq. 3.11, with the standard error at its expected value."""
    n = min(population.groups.sizes)
    covariance, pairs = n * population.error, n * (n - 1) / 2
    square, along = (covariance**2).sum(), _form(shifts, covariance)
    spread = np.sqrt((square + 2 * (n - 1) * along) / pairs)
    estimated = np.sqrt((square + 2 * (n - 1) / (n + 1) * along) / pairs)
    critical = -special.stdtrit(pairs - 1, alpha)
    return np.asarray(special.ndtr((np.vecdot(shifts, shifts) - critical * estimated) / spread))


def hn(population: Population, shifts: Floats, alpha: float, _options: Options) -> Floats:
    """Hyodo and Nishiyama's Proposition 1."""
    (first, second), (n1, n2) = population.covariances, population.groups.sizes
    gap, groups = first - second, ((first, n1), (second, n2))
    of_means = 2 * (population.error**2).sum()
    of_covariances = sum(4 * ((c**2).sum() / n) ** 2 for c, n in groups) + 8 * (
        first * second
    ).sum() ** 2 / (n1 * n2)
    added = sum(8 * ((c @ gap) * (gap @ c)).sum() / n for c, n in groups)
    centre = np.vecdot(shifts, shifts) / np.sqrt(of_means) + (gap**2).sum() / np.sqrt(
        of_covariances
    )
    variance = 2 + 4 * _form(shifts, population.error) / of_means + added / of_covariances
    return np.asarray(
        special.ndtr((centre + np.sqrt(2) * special.ndtri(alpha)) / np.sqrt(variance))
    )


def bf(population: Population, shifts: Floats, alpha: float, options: Options) -> Floats:
    """He, Xu and Zhou's Corollary 5."""
    information = population.groups.information
    covariance = information * population.error
    weights = 1 / (covariance.diagonal() + options["k"])
    signal = information * shifts**2 @ weights / np.sqrt(2 * weights @ covariance**2 @ weights)
    return np.asarray(special.ndtr(special.ndtri(alpha) + signal))


def hotelling(population: Population, shifts: Floats, alpha: float, _options: Options) -> Floats:
    """Section 2 of Frostig and Benjamini's supplement."""
    groups = population.groups
    ratio = population.size / groups.n
    scale = np.sqrt(max(1 - ratio, 0) / (2 * ratio * groups.n)) * groups.information
    return np.asarray(
        special.ndtr(special.ndtri(alpha) + scale * _form(shifts, population.precision))
    )


POWERS: dict[str, Callable[[Population, Floats, float, Options], Floats]] = {
    "finite-t": finite_t,
    "hn": hn,
    "bf": bf,
    "hotelling": hotelling,
}
