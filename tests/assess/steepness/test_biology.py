import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from assess._steepness import biology
from assess._steepness.mortality import estimate_natural_mortality, with_early_curve
from assess._steepness.reading import read_life_history


def gompertz(days):
    return 30.58 * np.exp(-np.exp(-0.01196 * (days - 112.1)))


@given(egg=st.floats(1e-5, 0.1), critical=st.floats(1e-6, 10), days=st.floats(90, 200))
def test_early_mortality_is_the_sum_of_mcgurks_rates(saury, egg, critical, days):
    p = saury.with_parameters(egg_dry_weight=egg, critical_dry_weight=critical, early_days=days).parameters
    dry = np.geomspace(egg, 0.2 * 2.2e-3 * gompertz(days) ** 3.23, 200_001)
    rates = np.where(dry < critical, 2.2e-4 * dry**-0.85, 5.26e-3 * dry**-0.25)
    expected = np.trapezoid(rates, np.linspace(0, days, len(dry)))
    assert biology.early_mortality(p.model_dump(), "gompertz") == pytest.approx(expected, rel=1e-4)


def test_mccoy_and_gillooly_is_one_power_law_that_rises_with_warmth(saury):
    def total(celsius):
        life = with_early_curve(saury.with_parameters(temperature=celsius), "mccoy-gillooly")
        return biology.early_mortality(life.parameters.model_dump(), "gompertz")

    dry = np.geomspace(1.3e-4, 0.2 * 2.2e-3 * gompertz(120) ** 3.23, 10_001)
    assert total(20) == pytest.approx(np.trapezoid(3.2 * (dry / 4) ** -0.27, dx=120 / 365 / 10_000), rel=1e-6)
    assert total(20) / total(10) == pytest.approx(
        np.exp(0.65 / 8.617e-5 * (1 / 283.15 - 1 / 293.15)), rel=1e-3
    )


def test_biomass_per_recruit_matches_quadrature(saury):
    def mature(years):
        length = gompertz(120 + 365 * years)
        alive = np.exp(-6.82 * min(years, 1) - 1.88 * max(years - 1, 0))
        return alive * 2.2e-3 * length**3.23 / (1 + np.exp(-0.66 * (length - 25.8)))

    found = biology.spawning_biomass_per_recruit(saury.parameters.model_dump(), "gompertz", 2)
    assert found == pytest.approx(quad(mature, 0, 2, points=[1])[0], rel=1e-5)


def test_steepness_is_the_share_of_recruitment_at_a_fifth_of_the_biomass(sardine):
    p = read_life_history(sardine).parameters.model_dump()
    slope = biology.eggs_per_gram(p) * np.exp(-biology.early_mortality(p, "von-bertalanffy"))
    per_recruit = biology.spawning_biomass_per_recruit(p, "von-bertalanffy", 8)

    def recruits(biomass):
        return slope * biomass / (1 + 0.01 * biomass)

    unfished = 1.0
    for _ in range(500):
        unfished = per_recruit * recruits(unfished)
    expected = recruits(0.2 * unfished) / recruits(unfished)
    assert biology.steepness_at_means(p, "von-bertalanffy", 8) == pytest.approx(expected)


@given(rates=st.lists(st.floats(0.05, 4), min_size=1, max_size=4), quantile=st.floats(0, 1, exclude_max=True))
def test_ages_follow_the_survivorship_curve(rates, quantile):
    def lived(age):
        ages = np.linspace(0, age, 20_001)
        return np.trapezoid(np.exp(-np.interp(ages, range(len(rates) + 1), np.cumsum([0, *rates]))), ages)

    age = biology.age_at_quantile(np.array([quantile]), np.array(rates))[0]
    assert lived(age) / lived(len(rates)) == pytest.approx(quantile, abs=1e-5)


def test_the_estimators_give_the_printed_and_the_limiting_values(saury):
    assert estimate_natural_mortality(saury)["gislason"] == pytest.approx([6.82, 1.88], rel=0.015)
    limits = saury.with_parameters(mortality_lengths=[30.58 / 4, 30.58])
    assert estimate_natural_mortality(limits)["charnov"] == pytest.approx([8 * 1.55, 1.55])


def test_a_von_bertalanffy_curve_supplies_the_estimators_inputs(sardine):
    rates = estimate_natural_mortality(read_life_history(sardine))["charnov"]
    assert len(rates) == 8
    assert rates[0] == pytest.approx(0.584 * (1 - np.exp(-0.0016 * (90 + 182.5 + 100))) ** -1.5)
