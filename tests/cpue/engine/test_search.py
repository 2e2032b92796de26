"""The searches save work far from the optimum. That must change no answer."""

from dataclasses import replace

import numpy as np
import pytest

import cpuekit
from cpue._common.errors import InputError
from cpue._engine import optimize
from cpue._engine.cholesky import Cholesky, inverse_root
from cpue._engine.laplace import Point
from cpue._engine.optimize import largest_gradient, minimize
from cpue._engine.solution import solve
from cpue._model import memory
from tests.fishery import GRID, fishery


@pytest.fixture(scope="module")
def solution():
    records = fishery(years=4, each=120)[0]
    return cpuekit.standardize(records, family="gamma", grid=GRID, knots=10)._fit.solutions[0]


def test_the_answer_is_that_of_a_search_through_exact_modes(solution, monkeypatch):
    monkeypatch.setattr("cpue._engine.optimize.INEXACT_FROM", np.inf)
    monkeypatch.setattr("cpue._engine.solution.COLD_TOLERANCE", 0.0)
    exact = solve(solution.point.problem)
    assert solution.point.distance == 0
    assert solution.point.value == pytest.approx(exact.point.value, abs=1e-6)
    np.testing.assert_allclose(solution.x, exact.x, atol=1e-4)


@pytest.mark.parametrize("tolerance", [1.0, 1e-2])
def test_an_inexact_point_is_within_its_stated_error(solution, tolerance):
    problem = solution.point.problem
    rough = Point(problem, problem.outer_start(), tolerance=tolerance)
    assert 0 < rough.distance**2 < tolerance
    assert abs(rough.value - rough.exact().value) < rough.distance * (1 + rough.derivatives.skew)


def test_a_search_that_has_nothing_to_do_still_ends_at_an_exact_mode(solution):
    rough = Point(solution.point.problem, solution.point.outer, tolerance=1.0)
    assert rough.distance > 0
    assert minimize(rough, solution.held, goal=1e3).distance == 0


def test_a_fragile_term_is_not_given_up_near_the_optimum(solution, monkeypatch):
    point, nudge = solution.point, 1e-5 * np.r_[~solution.held, np.zeros(solution.point.problem.tilts)]
    monkeypatch.setattr(
        point.problem, "parameters", [replace(p, fragile=True) for p in point.problem.parameters]
    )
    refused, accept = iter(range(22)), optimize._accepted
    monkeypatch.setattr(
        "cpue._engine.optimize._accepted", lambda *given: None if next(refused, 0) % 12 else accept(*given)
    )
    near = Point(point.problem, point.outer + nudge, point)
    assert largest_gradient(minimize(near, solution.held, goal=1e-7), solution.held) < 1e-6


def test_a_new_factor_leaves_those_in_use_alone(solution):
    point, right = solution.point, np.ones(len(solution.x))
    expected, root = point.factor.solve(right), Cholesky(point.hessian(point.x)).fixed_root
    for shift in (0.1, 0.2):
        Cholesky(point.hessian(point.x + shift))
    np.testing.assert_array_equal(point.factor.solve(right), expected)
    np.testing.assert_allclose(root, point.factor.fixed_root)


def test_a_large_triangle_is_inverted_by_halves():
    half = np.random.default_rng(0).normal(size=(231, 400))
    root = inverse_root(half @ half.T)[0]
    np.testing.assert_allclose(root, np.linalg.inv(np.linalg.cholesky(half @ half.T)), atol=1e-12)


def test_the_parts_of_a_delta_model_must_fit_in_memory_together(solution, monkeypatch):
    layout = solution.point.problem.layout
    needed = memory.check_memory(layout, planned=True)
    monkeypatch.setattr(memory, "ALWAYS_AVAILABLE", 0)
    monkeypatch.setattr(memory, "available_memory", lambda: 1.5 * needed)
    assert memory.check_memory(layout, planned=True) == needed
    with pytest.raises(InputError, match="limit on memory"):
        memory.check_memory(layout, planned=True, taken=needed)


def test_a_negative_curvature_still_gives_a_step_within_the_radius():
    step = optimize._damped_step(np.diag([-1e-6, 2.0]), np.ones(2), 2, 1.0)
    assert -1 <= step[0] < 0
    assert step[1] == pytest.approx(-0.5)
