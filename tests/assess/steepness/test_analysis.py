import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares

from assess._steepness import biology
from assess._steepness.analysis import analyse_steepness, elasticities
from assess._steepness.life_history import GROUPS, Scenario
from assess._steepness.monte_carlo import draw_steepness, refit_days, refit_roots
from assess._steepness.prior import SteepnessPrior
from assess._steepness.reading import read_life_history
from cpue._common.errors import InputError


def varying(life, **cv):
    return life.under(Scenario(name="test", cv=dict.fromkeys(GROUPS, 0.0) | cv))


def odds(steepness):
    return steepness / (1 - steepness)


def at_means(life):
    return biology.steepness_at_means(life.parameters.model_dump(), life.growth_curve, life.max_age)


def draw(life, populations=200):
    return draw_steepness(life, populations, np.random.default_rng(0))


def test_medians_are_within_0_08_of_table_s1_1(saury):
    medians = [found.prior.median for found in analyse_steepness(saury).distributions]
    assert medians == pytest.approx([0.82, 0.97, 0.97, 0.33, 0.42], abs=0.08)


def test_the_three_largest_elasticities_have_the_thesis_order_and_sign(saury):
    largest = elasticities(saury).head(3)
    assert list(largest.index) == ["larval_exponent", "weight_exponent", "asymptotic_length"]
    assert np.sign(largest).tolist() == [-1, 1, 1]


def test_fecundity_has_the_analytic_elasticity(saury):
    found = elasticities(saury)[["batch_fecundity", "spawning_months", "spawning_interval"]]
    np.testing.assert_allclose(found, (1 - at_means(saury)) * np.array([1, 1, -1]), rtol=1e-6)


def test_without_variation_every_draw_is_the_deterministic_value(saury):
    np.testing.assert_allclose(draw(varying(saury), 3), at_means(saury))


def test_simulated_fish_average_to_the_expected_biomass(sardine):
    life = read_life_history(sardine | {"biomass_per_recruit": "simulated"})
    assert odds(draw(varying(life))).mean() == pytest.approx(odds(at_means(life)), rel=0.01)


def test_variation_between_fish_averages_as_lognormal_theory_says(saury):
    # Only the interval is a divisor, and E[1/X] = (1 + CV²)/E[X].
    found = odds(draw(varying(saury, spawning=0.3))).mean()
    assert found == pytest.approx(1.09 * odds(at_means(saury)), rel=0.015)


def test_early_mortality_has_the_stated_mean_and_cv(saury):
    life = saury.with_parameters(critical_dry_weight=1e6)
    mean = biology.early_mortality(life.parameters.model_dump(), "gompertz")
    mortality = mean + np.log(odds(at_means(life)) / odds(draw(varying(life, early_mortality=0.2))))
    assert (mortality.mean(), stats.variation(mortality.ravel())) == pytest.approx((mean, 0.2), rel=0.015)


@pytest.mark.parametrize("species", ["saury", "sardine"])
def test_the_growth_covariance_is_that_of_real_refits(species, saury, sardine):
    life = varying(saury if species == "saury" else read_life_history(sardine), growth=0.05, weight=0.05)
    p, days, rng = life.parameters.model_dump(), refit_days(life), np.random.default_rng(1)

    def log_length(values):
        named = dict(zip(GROUPS["growth"], (*np.exp(values[:2]), values[2]), strict=True))
        return np.log(biology.length_at(days, named, life.growth_curve))

    truth = np.array([np.log(p["asymptotic_length"]), np.log(p["growth_rate"]), p["growth_origin"]])
    errors = rng.normal(0, 0.05, (400, len(days)))
    growth = [least_squares(lambda v, e=e: log_length(v) - log_length(truth) - e, truth).x for e in errors]
    weight = np.polyfit(log_length(truth), errors.T, 1)[::-1].T
    for refits, root in zip((np.array(growth), weight), refit_roots(life), strict=True):
        sd = np.linalg.norm(root, axis=1)
        np.testing.assert_allclose(refits.std(axis=0), sd, rtol=0.12)
        np.testing.assert_allclose(np.corrcoef(refits.T), root @ root.T / np.outer(sd, sd), atol=0.12)


def test_a_curve_that_cannot_be_refitted_is_refused(saury):
    with pytest.raises(InputError, match="too flat or too straight"):
        analyse_steepness(saury.with_parameters(growth_origin=-500), populations=1)


def test_a_scenario_does_not_depend_on_the_others(saury):
    alone = saury.model_copy(update={"scenarios": saury.scenarios[2:3]})
    together = analyse_steepness(saury, populations=10, seed=4).distributions[2]
    assert analyse_steepness(alone, populations=10, seed=4).distributions[0].prior == together.prior


def test_stocks_that_cannot_persist_are_counted_and_reported(saury):
    hopeless = Scenario(name="doom", multiply={"batch_fecundity": 1e-9})
    life = saury.model_copy(update={"scenarios": (saury.scenarios[3], hopeless)})
    analysis = analyse_steepness(life, populations=20)
    poor, doomed = analysis.distributions
    assert poor.viable == np.mean(draw(life.under(life.scenarios[0]), 20) > 0.2)
    assert np.isnan(doomed.prior.median)
    assert "Scenario doom has no steepness" in analysis.warnings[0]
    assert f"{1 - poor.viable:.0%} of scenario 4" in analysis.warnings[1]


def test_a_life_history_that_never_persists_is_refused(saury):
    with pytest.raises(InputError, match="Check egg_dry_weight"):
        analyse_steepness(saury.with_parameters(egg_dry_weight=1e-6), populations=5)


def test_the_beta_distribution_is_recovered_from_its_mean_and_cv():
    truth = stats.beta(6.45, 1.78, loc=0.2, scale=0.8)
    prior = SteepnessPrior(truth.mean(), truth.median(), truth.std() / truth.mean())
    assert (prior.a, prior.b) == pytest.approx((6.45, 1.78))
    assert prior.density(0.7) == pytest.approx(truth.pdf(0.7))
