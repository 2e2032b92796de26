"""Steepness under each scenario, and what it is most sensitive to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess._steepness import biology
from assess._steepness.life_history import GROUP_OF, LifeHistory, Scenario
from assess._steepness.monte_carlo import draw_steepness
from assess._steepness.mortality import estimate_natural_mortality
from assess._steepness.prior import LOWEST, SteepnessPrior
from cpue._common.errors import InputError, check_whole
from cpue._common.limits import check_limit

FEWEST_DRAWS = 100
WARN_BELOW_VIABLE = 0.95


@dataclass(frozen=True, eq=False)
class Distribution:
    scenario: Scenario
    draws: np.ndarray
    """The simulated values above 0.2; none if too few to describe."""
    viable: float
    """Their share of all simulations. In the rest the stock cannot replace itself, even unfished."""
    at_means: float
    """Steepness with no variation, which may be under 0.2."""

    @property
    def prior(self) -> SteepnessPrior:
        if not self.draws.size:
            return SteepnessPrior(np.nan, np.nan, np.nan)
        mean = float(self.draws.mean())
        return SteepnessPrior(mean, float(np.median(self.draws)), float(self.draws.std()) / mean)

    @property
    def interval(self) -> np.ndarray:
        """The central 80%."""
        return np.quantile(self.draws, [0.1, 0.9]) if self.draws.size else np.full(2, np.nan)


@dataclass(frozen=True, eq=False)
class SteepnessAnalysis:
    life: LifeHistory
    distributions: tuple[Distribution, ...]
    elasticities: pd.Series
    """Under the first scenario."""
    natural_mortality: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def described(self) -> list[Distribution]:
        """The scenarios that have a steepness."""
        return [found for found in self.distributions if found.draws.size]


@np.errstate(all="ignore")  # absurd inputs overflow, and are refused by their results
def analyse_steepness(life: LifeHistory, *, populations: int = 500, seed: int = 0) -> SteepnessAnalysis:
    check_whole("--populations", populations, 1)
    check_whole("--seed", seed, 0)
    check_limit(
        "simulated populations", populations * len(life.scenarios), "The run, over all its scenarios,"
    )
    if not life.parameters.natural_mortality:
        raise InputError(
            "The life history has no natural_mortality. Add it to [parameters], or use --natural-mortality."
        )
    distributions = tuple(_simulate(life, scenario, populations, seed) for scenario in life.scenarios)
    if not any(found.draws.size for found in distributions):
        mortality = biology.early_mortality(life.parameters.model_dump(), life.growth_curve)
        raise InputError(
            f"In every scenario the stock replaces itself in fewer than {FEWEST_DRAWS} simulations, so there is no "
            f"steepness. Mortality from egg to recruit sums to {mortality:.1f}. Check egg_dry_weight and "
            "early_days, which affect it most, and the units of the other parameters."
        )
    baseline = life.under(life.scenarios[0])
    return SteepnessAnalysis(
        life, distributions, elasticities(baseline), mortality_table(life), _warnings(distributions)
    )


def mortality_table(life: LifeHistory) -> pd.DataFrame:
    """M by age as used and by each estimator. The last rate of each applies to older ages too."""
    columns = {"used": life.parameters.natural_mortality} | estimate_natural_mortality(life)
    table = pd.DataFrame({name: pd.Series(rates) for name, rates in columns.items()}).ffill()
    return table.head(life.max_age).rename_axis("age").reset_index()


def elasticities(life: LifeHistory) -> pd.Series:
    """The % change in steepness for 1% more of each parameter, at the means, largest first."""
    means = life.parameters.model_dump()
    step = 1e-4

    def central_difference(name: str, direction: float | np.ndarray) -> float:
        up, down = (
            biology.steepness_at_means(
                means | {name: np.asarray(means[name]) * (1 + sign * step * direction)},
                life.growth_curve,
                life.max_age,
            )
            for sign in (1, -1)
        )
        return (up - down) / (step * (up + down)) if up + down > 0 else np.nan

    found = {name: central_difference(name, 1.0) for name in GROUP_OF if name != "natural_mortality"}
    for age, direction in enumerate(np.eye(len(means["natural_mortality"]))[: life.max_age]):
        found[f"natural_mortality_{age}"] = central_difference("natural_mortality", direction)
    series = pd.Series(found, name="elasticity").rename_axis("parameter")
    return series.sort_values(key=np.abs, ascending=False, kind="stable")


def _simulate(life: LifeHistory, scenario: Scenario, populations: int, seed: int) -> Distribution:
    # Scenarios share their random numbers, so adding or reordering them changes none of the others.
    shifted = life.under(scenario)
    draws = draw_steepness(shifted, populations, np.random.default_rng(seed))
    if not np.isfinite(draws).all():
        raise InputError(
            f"Scenario {scenario.name} gives fish of impossible size. Lower its CVs for growth and weight, "
            "and check its multipliers and the units of the growth parameters."
        )
    viable = draws[draws > LOWEST]
    at_means = biology.steepness_at_means(shifted.parameters.model_dump(), life.growth_curve, life.max_age)
    kept = viable if viable.size >= FEWEST_DRAWS else viable[:0]
    return Distribution(scenario, kept, viable.size / draws.size, at_means)


def _warnings(distributions: tuple[Distribution, ...]) -> tuple[str, ...]:
    notes = [
        f"Scenario {found.scenario.name} has no steepness, because the stock replaces itself in fewer than "
        f"{FEWEST_DRAWS} simulations."
        for found in distributions
        if not found.draws.size
    ]
    shares = [
        f"{1 - found.viable:.0%} of scenario {found.scenario.name}"
        for found in distributions
        if found.draws.size and found.viable < WARN_BELOW_VIABLE
    ]
    if shares:
        notes.append(
            "Simulations in which the stock cannot replace itself even without fishing (steepness under 0.2) "
            f"are left out: {', '.join(shares)}. The results are those of a stock that persists."
        )
    return tuple(notes)
