"""Stock-recruitment steepness from life history."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from assess._options import SteepnessOptions
from assess._steepness import report as reporting
from assess._steepness.analysis import SteepnessAnalysis, analyse_steepness
from assess._steepness.figures import SteepnessPlots
from assess._steepness.life_history import LifeHistory
from assess._steepness.mortality import with_early_curve, with_estimated_mortality
from assess._steepness.reading import read_life_history
from cpue._common.arguments import described
from cpue._common.errors import InputError
from cpue._common.page import Section, Table
from cpue._common.public import public
from cpue._common.result import Result
from cpue._common.source_types import Numbers, SettingsSource


class SteepnessResult(Result):
    """The distribution of steepness under each scenario."""

    def __init__(self, analysis: SteepnessAnalysis, options: dict[str, Any]) -> None:
        super().__init__(analysis.warnings)
        self._analysis, self._options = analysis, options

    @property
    def summary(self) -> pd.DataFrame:
        """`scenario, mean, median, cv, lower, upper` (80%), as in steepness.csv."""
        return self._tables["steepness"].copy()

    @property
    def beta(self) -> pd.DataFrame:
        """`scenario, a, b, viable`: steepness is about 0.2 + 0.8 × Beta(a, b) in the `viable` share above 0.2."""
        return self._tables["beta"].copy()

    @property
    def elasticities(self) -> pd.DataFrame:
        """`parameter, elasticity` under the first scenario, largest first."""
        return self._tables["elasticities"].copy()

    @property
    def plot(self) -> SteepnessPlots:
        """The report's figures, as methods that return a matplotlib Figure. Print it for a list."""
        return SteepnessPlots(self._analysis)

    def _make_tables(self) -> dict[str, pd.DataFrame]:
        rows = [(found.scenario.name, found.prior, found) for found in self._analysis.distributions]
        return {
            "steepness": pd.DataFrame(
                [(name, prior.mean, prior.median, prior.cv, *found.interval) for name, prior, found in rows],
                columns=["scenario", "mean", "median", "cv", "lower", "upper"],
            ),
            "beta": pd.DataFrame(
                [(name, prior.a, prior.b, found.viable) for name, prior, found in rows],
                columns=["scenario", "a", "b", "viable"],
            ),
            "elasticities": self._analysis.elasticities.reset_index(),
            "natural_mortality": self._analysis.natural_mortality,
        }

    def _record(self) -> dict[str, Any]:
        life = self._analysis.life.model_dump()
        return {"options": self._options, "seed": self._options["seed"], "life_history": life}

    @property
    def _title(self) -> str:
        return reporting.steepness_title(self._analysis)

    @property
    def _finding(self) -> Sequence[str]:
        return reporting.steepness_finding(self._analysis)

    def _headline(self) -> list[Table]:
        return [Table(reporting.scenario_table(self._analysis))]

    def _sections(self) -> Sequence[Section]:
        return reporting.steepness_sections(self._analysis)

    def __repr__(self) -> str:
        return f"{self._title}\n{self._headline()[0].frame.to_string(index=False)}"


@public(SteepnessOptions)
def steepness(
    life_history: SettingsSource | None = None,
    *,
    early_mortality: str = "mcgurk",
    natural_mortality: Numbers | None = None,
    populations: int = 500,
    seed: int = 0,
) -> SteepnessResult:
    """Simulate Beverton-Holt steepness, h = α·SPR₀ / (4 + α·SPR₀), from a species' life history.

    >>> steepness(populations=100).summary.round(1).loc[0, "median"].item()
    0.8
    """
    options = described(locals(), SteepnessOptions)
    life = with_early_curve(read_life_history(life_history), early_mortality)
    if natural_mortality is not None:
        life = with_natural_mortality(life, natural_mortality)
    analysis = analyse_steepness(life, populations=populations, seed=seed)
    return SteepnessResult(analysis, options)._announced()


def with_natural_mortality(life: LifeHistory, given: str | float | Sequence[float]) -> LifeHistory:
    if isinstance(given, str) and given.isalpha():
        return with_estimated_mortality(life, given.lower())
    try:
        rates = np.atleast_1d(np.array(given.split(",") if isinstance(given, str) else given, dtype=float))
    except (ValueError, TypeError):
        raise InputError(
            f"--natural-mortality is {given!r}. "
            "Give annual rates by age, such as 2.04,1.57, or gislason or charnov."
        ) from None
    try:
        return life.with_parameters(natural_mortality=rates.tolist())
    except InputError as error:
        raise InputError(f"--natural-mortality cannot be used. {error}") from None
