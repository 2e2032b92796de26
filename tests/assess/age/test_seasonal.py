from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from assess._age.model_files import saury_seasonal_model
from assess._age.projection import project
from assess._age.recruitment import Steepness
from assess._age.seasonal import example as seasonal
from assess._age.seasonal import refits
from assess._age.seasonal.arrangement import arrange
from assess._age.seasonal.assessment import variance_ratios
from assess._age.seasonal.biology import double_normal, make_schedule, mean_length
from assess._age.seasonal.example import example_stock, simulate_seasonal
from assess._age.seasonal.fit import catch_failures, fit_seasonal
from assess._age.seasonal.likelihood import run_of
from assess._age.seasonal.stock import MAX_F
from assess._age.stock import at_equilibrium, reference_points
from cpue._common.errors import InputError

MODEL = saury_seasonal_model()
LIFE = make_schedule(MODEL.biology)


@pytest.fixture(scope="module")
def truth():
    return simulate_seasonal(1)


@pytest.fixture(scope="module")
def fit(truth):
    return fit_seasonal(truth.data, MODEL, draws=300)


def test_biology_is_that_of_table_4_2():
    assert mean_length(MODEL.biology, np.array([0.0, 2.0])) == pytest.approx([0.66, 31.45])
    # Spawners are measured at the start of the half-season, 1 January, when they are 11 months old.
    length = 31.45 - (31.45 - 0.66) * (np.exp(-2.02 * 11 / 12) - np.exp(-4.04)) / (1 - np.exp(-4.04))
    shares = np.diff(stats.norm.cdf([-np.inf, *range(15, 36), np.inf], length, 0.2 * length))
    centres = np.arange(14.5, 36)
    mature_weight = 2.44e-6 * centres**3.34694 / (1 + np.exp(-0.8 * (centres - 28.7)))
    assert LIFE.fecundity[:2] == pytest.approx([0, shares @ mature_weight])
    # Spawning is a month into the year, and the oldest age is a plus group.
    survivors = np.exp(-2.18 * np.array([1, 2])) / [1, 1 - np.exp(-2.18)]
    assert reference_points(example_stock()).b0 == pytest.approx(seasonal.R0 * survivors @ LIFE.fecundity[1:])


def test_f_is_that_of_the_age_fished_most():
    """A cod-like stock, whose age 1 is hardly caught."""
    growth = {
        "growth_ages": (1, 12),
        "growth_lengths": (18, 100),
        "growth_rate": 0.2,
        "length_bins": (10, 120, 5),
    }
    life = make_schedule(
        MODEL.biology.model_copy(update={"oldest_age": 12, "natural_mortality": 0.2, **growth})
    )
    curve = double_normal(np.array([[50.0, 5.0, 5.0, 14.0]]), life.midpoints)
    apical, at_one = (
        seasonal.fishing_pattern(np.ones((4, 1)), curve, life, age)[0].sum(0) for age in (None, 1)
    )
    assert apical.max() == pytest.approx(1) and apical[1] < 0.1
    np.testing.assert_allclose(at_one, apical / apical[1])


def test_double_normal_has_its_plateau_and_limbs():
    lengths = np.arange(0.5, 100)
    curve = double_normal(np.array([40.5, 0.0, np.log(100), np.log(25)]), lengths)
    end = 41.5 + (0.99 * 99.5 - 41.5) / 2
    expected = np.exp(-(np.minimum(lengths - 40.5, 0) ** 2) / 100 - np.maximum(lengths - end, 0) ** 2 / 25)
    np.testing.assert_allclose(curve, expected, atol=1e-4)


@pytest.mark.parametrize("f", [0.0, 1.0, 2.61])
@pytest.mark.parametrize("changes", [{}, {"spawning_month": 8.5, "oldest_age": 5, "natural_mortality": 1.2}])
def test_equilibrium_is_where_a_long_run_ends(f, changes):
    life = make_schedule(MODEL.biology.model_copy(update=changes))
    curve = double_normal(np.array([[33.0, 0.0, 3.0, 3.0]]), life.midpoints)
    patterns = seasonal.fishing_pattern(
        np.array([[0.1], [0.2], [0.3], [0.4]]), curve, life, len(life.fecundity) - 1
    )
    stock = seasonal.SeasonalStock(1e6, 0.82, 0.6, *patterns, life)
    run = project(stock, stock.equilibrium(0.0)[None] / 3, np.zeros((1, 150)), f=f)
    closed = at_equilibrium(stock, f / MAX_F)
    assert closed.biomass > 1
    assert (run.biomass[0, -1], run.catch[0, -1]) == pytest.approx((closed.biomass, closed.catch), rel=1e-6)


def test_reference_points_are_near_table_4_4():
    points = reference_points(
        example_stock(curves=np.tile([30.0, 0.0, 3.0, 3.0], (6, 1)))
    )  # the model file's
    assert points.bmsy / points.b0 == pytest.approx(42_611.8 / 284_868, abs=0.05)
    assert points.msy / points.b0 == pytest.approx(1.90, rel=0.05)


def test_history_from_catches_is_the_simulation_from_f(truth):
    first_f = seasonal._planned_f(MODEL)[0]
    arrays = arrange(truth.data, MODEL, Steepness(0.82))._replace(initial_pattern=first_f)
    theta = np.concatenate(
        [
            [np.log(seasonal.R0), 0.82, 0.0],
            seasonal.CURVES.ravel(),
            truth.early_deviations,
            np.log(truth.recruits),
        ]
    )
    run = run_of(theta, arrays)
    np.testing.assert_allclose(run.spawners, truth.biomass, rtol=1e-5)
    np.testing.assert_allclose(run.apical_f, truth.apical_f, rtol=1e-5)
    assert not catch_failures(arrays, run, truth.data.years)
    starved = run_of(theta - 5 * (theta > 10) * (theta < 25), arrays)
    assert "cannot supply the catch of 1980" in catch_failures(arrays, starved, truth.data.years)[0]


def test_fit_recovers_status_and_selectivity(truth, fit):
    assert fit.converged
    lower, upper = np.quantile(fit.draws.b_ratio[:, -1], [0.025, 0.975])
    assert lower < truth.biomass[-1] / truth.bmsy < upper < 3 * lower
    errors = np.log(fit.best.biomass[0] / truth.biomass) / np.log(fit.draws.biomass).std(axis=0)
    assert np.sqrt(np.mean(errors**2)) < 1.5  # every year is about as near as its standard error says
    expected = double_normal(seasonal.CURVES, LIFE.midpoints)
    assert np.abs(fit.run.selectivity[:2] - expected).mean() < 0.05
    np.testing.assert_array_equal(fit.run.selectivity[2], fit.run.selectivity[1])  # Korea mirrors Taipei


@pytest.mark.slow
def test_a_peel_sees_nothing_of_the_dropped_years(truth, fit):
    arrays, late = fit.arrays, fit.arrays.length_year[:, None] > 40
    spoilt = arrays._replace(
        indices=arrays.indices._replace(log_index=arrays.indices.log_index + 2 * (arrays.indices.year > 40)),
        proportions=np.where(late, arrays.proportions[:, ::-1], arrays.proportions),
    )
    peeled, predicted = refits.peel(truth.data, MODEL, fit, 2)
    assert peeled.converged and peeled.best.years[-1] == 2020
    assert predicted == pytest.approx(refits.peel(truth.data, MODEL, replace(fit, arrays=spoilt), 2)[1])


def test_bootstrap_data_scatter_as_the_likelihood_assumes(truth, fit):
    rng = np.random.default_rng(1)
    parts = [run_of(fit.optimum.values, refits.resample(fit, rng)).parts for _ in range(50)]
    observations = sum(len(index.years) - 1 for index in truth.data.indices)
    assert np.mean([2 * part["indices"].sum() for part in parts]) == pytest.approx(observations, rel=0.05)


@pytest.mark.slow
def test_profile_has_the_curvature_of_the_standard_error(truth, fit):
    total = refits.r0_profile(truth.data, fit).query("component == 'total'")
    assert total["converged"].all() and total["change"].iloc[5] == 0
    assert total["change"].iloc[[3, 7]].mean() == pytest.approx(0.5, rel=0.1)  # one standard error away


@pytest.mark.slow
def test_a_tight_prior_holds_steepness_and_units_do_not_matter(truth, fit):
    other = fit_seasonal(
        replace(truth.data, catch=truth.data.catch * 1000), MODEL, Steepness.prior(77_500, 22_500), draws=0
    )
    assert other.optimum["steepness"] == pytest.approx(0.82, abs=1e-3)
    np.testing.assert_allclose(other.best.b_ratio, fit.best.b_ratio, rtol=5e-3)


@pytest.mark.slow
def test_a_heavily_fished_stock_converges_and_so_do_its_refits(monkeypatch):
    monkeypatch.setattr(seasonal, "FLEET_F", seasonal.FLEET_F | {"Japan": (2.0, 3.0, 3.0, 2.0, 2.0)})
    heavy = fit_seasonal(simulate_seasonal(2).data, MODEL, draws=0)
    assert heavy.converged and np.median(heavy.best.f_ratio) > 1
    assert refits.bootstrap(MODEL, heavy, 3, np.random.default_rng(1))[1] == 0


@pytest.mark.parametrize("factor", [1, 5])
def test_the_variance_ratio_finds_sample_sizes_that_are_too_large(truth, fit, factor):
    samples = replace(truth.data.lengths, size=factor * truth.data.lengths.size)
    # A fleet has at least 32 samples of about 10 bins, so the ratio's CV is at most 0.08.
    np.testing.assert_allclose(variance_ratios(samples, fit.run.proportions), factor, rtol=0.25)


def test_a_curve_without_lengths_is_refused(truth):
    lengths = replace(truth.data.lengths, fleet=np.full_like(truth.data.lengths.fleet, "Japan"))
    with pytest.raises(
        InputError, match="no length sample from which to estimate the selectivity of 'Chinese_Taipei'"
    ):
        fit_seasonal(replace(truth.data, lengths=lengths), MODEL)
