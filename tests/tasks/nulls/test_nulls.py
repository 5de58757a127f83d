import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from setsweep_tasks.methods.hc import log_crossing
from setsweep_tasks.nulls import combine, gaussian_maximum, quadratic, tails
from support import slow

SPECTRA = {
    "one dominant": np.r_[0.99, np.full(30, 0.02), np.zeros(20)],
    "decaying": 1 / (1 + np.arange(78) / 4),
    "nearly flat": np.linspace(0.9, 1, 40),
    "few features": np.r_[0.6, 0.5, 0.2, np.zeros(60)],
}


def tail(weights, observed):
    return quadratic.log_tail(weights[None], np.ones((1, len(weights))), np.array([observed]))[0]


def integrated(weights, observed):
    """The inversion integral on a vertical line, by adaptive quadrature."""
    terms = (weights - observed) / (weights - observed).max()

    def log_integrand(s):
        return -np.log(1 - s * terms).sum() / 2 - np.log(s)

    c = optimize.minimize_scalar(log_integrand, bounds=(1e-6, 1 - 1e-6), method="bounded").x
    area = integrate.quad(
        lambda v: np.exp(log_integrand(c + 1j * np.exp(v)) - log_integrand(c) + v).real,
        -25,
        15,
        limit=1000,
    )[0]
    return np.exp(log_integrand(c)) * area / np.pi


@pytest.mark.parametrize("name", SPECTRA)
@pytest.mark.parametrize("p", [0.9, 0.5, 0.05, 1e-3, 1e-6, 1e-9, 1e-12])
def test_the_quadratic_tail_is_within_one_percent_of_numerical_integration(name, p):
    weights = SPECTRA[name]
    observed = optimize.brentq(
        lambda q: tail(weights, q) - np.log(p), weights.min() + 1e-9, weights.max() - 1e-9
    )
    assert integrated(weights, observed) == pytest.approx(p, rel=0.01, abs=0)
    if p >= 1e-6:
        assert slow.imhof(weights - observed) == pytest.approx(p, rel=0.01, abs=0)


@pytest.mark.parametrize("observed", [0.01, 0.2, 0.9, 0.999])
def test_equal_weights_give_the_beta_distribution(observed):
    found = quadratic.log_tail(np.array([[1.0, 0]]), np.array([[3.0, 500]]), np.array([observed]))
    assert found[0] == pytest.approx(tails.beta_below(1 - observed, 250, 1.5), abs=0.01)


@pytest.mark.parametrize("name", SPECTRA)
def test_the_table_of_tails_follows_the_integral(name):
    weights = SPECTRA[name]
    observed = weights.mean() + (weights.max() - weights.mean()) * np.linspace(0, 0.7, 15)
    found = quadratic.tabulated(weights[None], np.ones((1, len(weights))))(observed[:, None])
    assert found[:, 0] == pytest.approx([tail(weights, q) for q in observed], rel=0.005, abs=0.005)


def test_tails_match_scipy():
    assert tails.fisher(4.2, 3, 17) == pytest.approx(stats.f.logsf(4.2, 3, 17))
    assert tails.student([-2, 3], 7) == pytest.approx(stats.t.logsf([-2, 3], 7))
    assert tails.chi_square(30, 11) == pytest.approx(stats.chi2.logsf(30, 11))
    assert tails.gumbel([-1, 5, 40]) == pytest.approx(stats.gumbel_r.logsf([-1, 5, 40]))


def test_tails_stay_right_past_underflow():
    assert tails.beta_below(0.01, 500, 1) == pytest.approx(500 * np.log(0.01))
    assert tails.beta_below(0.01, 500, 2) == pytest.approx(
        500 * np.log(0.01) + np.log(1 + 500 * 0.99)
    )
    assert tails.chi_square(5000, 4) == pytest.approx(-2500 + np.log(2501))


def test_simes_from_a_table_is_simes():
    unexplained = np.random.default_rng(0).beta(8, 0.5, (50, 30)) ** 3
    expected = [slow.simes(row) for row in stats.beta.cdf(unexplained, 8, 0.5)]
    assert np.exp(combine.simes_of_betas(unexplained, 8, 0.5)) == pytest.approx(expected, rel=1e-9)


def test_the_cauchy_combination_follows_a_tiny_p_value():
    assert combine.cauchy(np.array([-2000, -0.001]), np.array([0.25, 0.75])) == pytest.approx(
        -2000 + np.log(4)
    )


@pytest.mark.parametrize("limit", [2.5, 5, 12, 45])
@pytest.mark.parametrize("rho", [0.0, 0.5, 0.95])
def test_importance_sampling_has_the_error_that_it_reports(rho, limit):
    p = 40
    rows = np.column_stack([np.full(p, rho**0.5), (1 - rho) ** 0.5 * np.eye(p)])
    common = np.linspace(-60, 60, 240_001)
    each = np.logaddexp(
        *(
            special.log_ndtr((side * rho**0.5 * common - limit) / (1 - rho) ** 0.5)
            for side in (1, -1)
        )
    )
    with np.errstate(divide="ignore"):
        union = np.where(
            each < -30,
            each + np.log(p),
            np.log(-np.expm1(p * np.log1p(-np.minimum(np.exp(each), 1)))),
        )
    truth = special.logsumexp(union + stats.norm.logpdf(common)) + np.log(common[1] - common[0])
    estimates, errors = np.array(
        [gaussian_maximum.importance_sample(rows, limit, seed) for seed in range(30)]
    ).T
    assert errors.max() <= 0.1
    assert np.sqrt(np.mean(np.expm1(estimates - truth) ** 2)) <= min(
        0.1, 1.5 * errors.mean() + 1e-4
    )


@pytest.mark.parametrize(("p", "statistic"), [(20, 4.0), (200, 4.5), (200, 10.0)])
def test_the_tail_of_higher_criticism_is_a_close_upper_bound(p, statistic):
    simulated = slow.higher_criticism(np.random.default_rng(0).random((40_000, p))) > statistic
    error = simulated.std() / 200
    bound = np.exp(log_crossing(np.array(statistic), p))
    assert simulated.mean() - 3 * error <= bound <= 1.1 * simulated.mean() + 3 * error
