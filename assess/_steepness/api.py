"""Stock-recruitment steepness from life history."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from assess._report import steepness as reporting
from assess._steepness.analysis import SteepnessAnalysis, analyse_steepness
from assess._steepness.life_history import LifeHistory
from assess._steepness.mortality import with_early_curve, with_estimated_mortality
from assess._steepness.reading import explain, read_life_history
from cpue._common.errors import InputError, log_warnings
from cpue._common.formats import versions, write_json, write_table
from cpue._common.page import Section, Table
from cpue._common.result import Result


class SteepnessResult(Result):
    """The distribution of steepness under each scenario.

    Attributes:
        summary: `scenario, mean, median, cv, lower, upper` (80%), as in steepness.csv.
        beta: `scenario, a, b, viable`: steepness is about 0.2 + 0.8 × Beta(a, b), in the `viable` share of
            simulations where it is above 0.2.
        elasticities: `parameter, elasticity` under the first scenario, largest first.
        warnings: what to know before using the numbers.
    """

    def __init__(self, analysis: SteepnessAnalysis, options: dict[str, Any]) -> None:
        self._analysis, self._options = analysis, options
        rows = [(found.scenario.name, found.prior, found) for found in analysis.distributions]
        self.summary = pd.DataFrame(
            [(name, prior.mean, prior.median, prior.cv, *found.interval) for name, prior, found in rows],
            columns=["scenario", "mean", "median", "cv", "lower", "upper"],
        )
        self.beta = pd.DataFrame(
            [(name, prior.a, prior.b, found.viable) for name, prior, found in rows],
            columns=["scenario", "a", "b", "viable"],
        )
        self.elasticities = analysis.elasticities.reset_index()
        self.warnings = list(analysis.warnings)

    def _write_tables(self, folder: Path) -> None:
        life = self._analysis.life
        write_table(self.summary, folder / "steepness.csv")
        write_table(self.beta, folder / "beta.csv")
        write_table(self.elasticities, folder / "elasticities.csv")
        write_table(reporting.mortality_table(life), folder / "natural_mortality.csv")
        record = {
            "format": 1,
            "warnings": self.warnings,
            "options": self._options,
            "seed": self._options["seed"],
        }
        write_json(record | {"life_history": life.model_dump(), "versions": versions()}, folder / "fit.json")

    @property
    def _title(self) -> str:
        return reporting.steepness_title(self._analysis)

    @property
    def _finding(self) -> Sequence[str]:
        return reporting.steepness_finding(self._analysis)

    def _headline(self) -> Table:
        return Table(reporting.scenario_table(self._analysis))

    def _sections(self) -> Sequence[Section]:
        return reporting.steepness_sections(self._analysis)

    def __repr__(self) -> str:
        return f"{self._title}\n{self._headline().frame.to_string(index=False)}"


def steepness(
    life_history: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    early_mortality: str = "mcgurk",
    natural_mortality: str | float | Sequence[float] | None = None,
    populations: int = 500,
    seed: int = 0,
) -> SteepnessResult:
    """Simulate Beverton-Holt steepness, h = α·SPR₀ / (4 + α·SPR₀), from a species' life history.

    Args:
        life_history: a TOML file, or a mapping of the same keys. Pacific saury's by default.
        early_mortality: the curve from egg to recruit, "mcgurk" or "mccoy-gillooly".
        natural_mortality: annual rates by age, or "gislason" or "charnov", to replace the life history's.
        populations: how many to simulate in each scenario, each with 1,000 fish and 250 early lives.
        seed: the same seed gives the same numbers.

    >>> steepness(populations=100).summary.round(1).loc[0, "median"].item()
    0.8
    """
    life = with_early_curve(read_life_history(life_history), early_mortality)
    if natural_mortality is not None:
        life = with_natural_mortality(life, natural_mortality)
    analysis = analyse_steepness(life, populations=populations, seed=seed)
    log_warnings(analysis.warnings)
    options = {
        "life_history": None if isinstance(life_history, Mapping) else life_history,
        "early_mortality": early_mortality,
        "natural_mortality": natural_mortality,
        "populations": populations,
        "seed": seed,
    }
    return SteepnessResult(analysis, options)


def with_natural_mortality(life: LifeHistory, given: str | float | Sequence[float]) -> LifeHistory:
    try:
        if isinstance(given, str) and given.isalpha():
            return with_estimated_mortality(life, given.lower())
        rates = np.atleast_1d(np.array(given.split(",") if isinstance(given, str) else given, dtype=float))
        return life.with_parameters(natural_mortality=rates.tolist())
    except ValidationError as error:
        raise InputError(f"--natural-mortality cannot be used. {explain(error)}") from None
    except InputError:
        raise
    except (ValueError, TypeError):
        raise InputError(
            f"--natural-mortality is {given!r}. "
            "Give annual rates by age, such as 2.04,1.57, or gislason or charnov."
        ) from None
