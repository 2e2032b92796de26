"""The choices' likelihood against its definition, finite differences and statsmodels."""

import numpy as np
import pytest
from scipy.special import logsumexp

from cpue._engine.laplace import Point
from cpue._model.effects import Rows
from cpue._model.model import build_systems
from cpue._treatments import treatment_for
from cpue._treatments.location_choice import choices as module
from cpue._treatments.location_choice.likelihood import BoundChoices
from cpue._treatments.location_choice.logit import ChoiceSets, fit_logit


def system_of(setup):
    (system,) = build_systems(setup, treatment_for("location-choice"))
    outer = system.problem.outer_start()
    outer[[number for number, name in enumerate(system.problem.names) if "preference" in name]] = 0.7, 1.2
    return system, outer


@pytest.mark.parametrize(
    "options",
    [
        {"family": "delta-gamma", "access": "x", "access_field": "spatial"},
        {"family": "poisson-link-lognormal", "density": "y", "reml": True},
    ],
    ids=lambda options: options["family"],
)
def test_gradient_of_the_laplace_approximation(fishery, options):
    system, outer = system_of(fishery(sonar=2, zeros=0.4).setup(**options))
    point = Point(system.problem, outer)
    for direction in np.random.default_rng(0).standard_normal((2, len(outer))):
        ahead, behind = (
            Point(system.problem, outer + step * direction, point).value for step in (1e-4, -1e-4)
        )
        assert point.derivatives.gradient @ direction == pytest.approx((ahead - behind) / 2e-4, rel=1e-4)


def test_value_and_hessian_are_those_of_the_conditional_logit(fishery):
    setup = fishery(sonar=2, zeros=0.4).setup(family="delta-gamma")
    system, outer = system_of(setup)
    point = Point(system.problem, outer)
    x, bound = point.x, next(part for part in point.parts if isinstance(part, BoundChoices))
    history = system.predictors["access"].effects[0]
    beta, expected = x[system.predictors["access"].places[history]], 0.0
    for sets, preference in zip(history.choices.steps, np.linspace(*np.sinh([0.7, 1.2]), 4), strict=True):
        rows = Rows(history.choices.ground.cells.assign(year=2001 + sets.step), setup)
        odds, amount = (system.predictors[part].design(rows).predict(x) for part in ("encounter", "positive"))
        utility = (
            sets.offset + preference * (amount - np.log1p(np.exp(-odds)))[sets.place] + sets.terms @ beta
        )
        for own, chosen in zip(
            *(np.split(rows, sets.starts[1:-1]) for rows in (utility, sets.chosen)), strict=True
        ):
            expected -= chosen @ (own - logsumexp(own))
    assert bound.value(x)[0] == pytest.approx(expected + bound.data.precision @ beta**2 / 2)

    move = np.random.default_rng(0).standard_normal(len(x)) * 1e-5
    change = sum(part.value(x + move)[1] - part.value(x - move)[1] for part in point.parts) / 2
    np.testing.assert_allclose(point.factor.solve(change), move, atol=1e-9)


def test_logit_matches_statsmodels(monkeypatch):
    from statsmodels.discrete.conditional_models import ConditionalLogit

    monkeypatch.setattr("cpue._treatments.location_choice.logit.LARGEST_EFFECT", 1e6)
    rng, group = np.random.default_rng(0), np.repeat(np.arange(60), 5)
    terms = rng.standard_normal((300, 2))
    utility = (terms @ [1.0, -0.5] + rng.gumbel(size=300)).reshape(60, 5)
    chosen, unused = np.eye(5)[utility.argmax(axis=1)].ravel(), [np.zeros(60)] * 4
    sets = ChoiceSets(0, np.arange(0, 301, 5, dtype=np.int32), group, chosen, np.zeros(300), terms, *unused)
    coefficients, covariance = fit_logit([sets])
    result = ConditionalLogit(chosen, terms, groups=group).fit(method="newton", disp=False)
    assert np.abs((coefficients - result.params) / result.bse).max() < 0.05
    np.testing.assert_allclose(np.sqrt(covariance.diagonal()), result.bse, rtol=0.01)


def test_a_sampled_set_gives_each_place_its_true_chance():
    """The correction is right if a place's expected share of its sets is the chance with which it is chosen."""
    rng, count = np.random.default_rng(0), 40_000
    truth, sampling = rng.dirichlet(np.ones(9)), rng.dirichlet(np.full(9, 0.7))
    chosen = rng.choice(9, count, p=truth)
    row, place, correction = module._sample(np.tile(sampling, (count, 1)), chosen, 4, rng)
    assert np.array_equal(row[place == chosen[row]], np.arange(count))
    odds = truth[place] * np.exp(correction)
    shares = np.bincount(place, odds / np.bincount(row, odds)[row]) / count
    assert (np.abs(shares - truth) < 4 * np.sqrt(truth * (1 - truth) / count)).all()
