"""Large fits start in single precision. They must end where a search in double precision ends."""

import numpy as np
import pytest

import cpuekit
from cpue._engine.cholesky import Cholesky
from cpue._engine.laplace import Point
from cpue._engine.solution import solve
from tests.fishery import GRID, fishery

MODELS = {
    "lognormal": {"covariates": "sst + (1|vessel)"},
    "gamma": {"family": "gamma", "spatiotemporal": "ar1", "covariates": "(1|vessel)"},
    "reml": {"reml": True, "spatiotemporal": "rw"},
    "vanishing variance": {"family": "gamma", "covariates": "(1|noise)"},
    "preferential": {"method": "preferential"},
}


def fitted(name):
    records = fishery(years=4, each=120)[0].assign(noise=lambda frame: frame.index % 7)
    return cpuekit.standardize(records, grid=GRID, knots=10, **MODELS[name])


@pytest.fixture
def factorizations(monkeypatch):
    """Calling it makes every size count as large. It returns the list of whether each factorization was single."""

    def start(spoil=lambda half: None):
        made, factorize = [], Cholesky.__init__

        def recorded(self, half, single=False):
            made.append(single)
            if single:
                spoil(half)
            factorize(self, half, single)

        monkeypatch.setattr(Cholesky, "__init__", recorded)
        for module in ("laplace", "solution"):
            monkeypatch.setattr(f"cpue._engine.{module}.SINGLE_FROM", 0)
        return made

    return start


def assert_same_fit(found, expected):
    assert found.converged == expected.converged
    assert all(solution.point.is_exact for solution in found._fit.solutions)
    assert found.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-5)
    columns = ["total", "total_se_log"]
    np.testing.assert_allclose(found.index[columns], expected.index[columns], rtol=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_the_fit_is_that_of_double_precision(name, factorizations):
    expected = fitted(name)
    made = factorizations()
    assert_same_fit(fitted(name), expected)
    assert any(made)


def refuse(half):
    raise np.linalg.LinAlgError


def scatter(half):
    half.flat[half.layout.pattern.starts[:-1]] *= np.random.default_rng(0).uniform(1, 1.5, half.layout.size)


@pytest.mark.parametrize("name", ["lognormal", "gamma"])
@pytest.mark.parametrize("spoil", [refuse, scatter])
def test_a_failed_or_wrong_single_factorization_changes_no_result(name, spoil, factorizations):
    expected = fitted(name)
    factorizations(spoil)
    assert_same_fit(fitted(name), expected)


@pytest.mark.parametrize("name", ["lognormal", "gamma"])
def test_a_single_point_is_within_its_stated_error(name, factorizations):
    problem = fitted(name)._fit.solutions[0].point.problem
    factorizations()
    point = Point(problem, problem.outer_start(), single=True)
    assert not point.is_exact
    assert 0 < abs(point.value - point.exact().value) < point.rounding < 1e-2


def test_a_start_at_the_optimum_is_not_moved_by_rounding(factorizations):
    best = fitted("lognormal")._fit.solutions[0]
    made = factorizations()
    assert solve(best.point.problem, best.theta).theta == best.theta
    assert made == [True, False]
