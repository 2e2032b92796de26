"""The options of the assessments, each declared once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from cpue._common.options import REQUIRED, option, seed_option, topic
from cpue._common.source_types import Numbers, SettingsSource, TableSource, stand_in

if TYPE_CHECKING:
    from cpue import Standardization
    from cpue._common.index import Index
else:
    Standardization, Index = stand_in("cpue", "Standardization"), stand_in("cpue", "Index")

OneIndex: TypeAlias = TableSource | Standardization | Index
IndexSource: TypeAlias = OneIndex | Mapping[str, OneIndex]
Indices: TypeAlias = IndexSource | Sequence[IndexSource]
OneLengthSource: TypeAlias = TableSource | Standardization | Mapping[str, TableSource | Standardization]
LengthSources: TypeAlias = OneLengthSource | Sequence[OneLengthSource]
MissingCodes: TypeAlias = str | float | Sequence[str | float] | None

_data = topic("Data")
_model = topic("The model")
_refits = topic("Refits")
_results = topic("Results")


@dataclass(frozen=True, kw_only=True)
class _IndexTables:
    index: Indices | None = _data(
        None, "[NAME=]FILE", "An index.csv, or a table of series. It may be repeated.", repeats=True
    )
    se: TableSource | None = _data(None, "FILE", "Standard errors of the log series of one table.")
    encoding: str | None = _data(
        None, "NAME", "Code page of the files, such as cp932, if it is not detected."
    )
    decimal: str | None = _data(None, "point|comma", "The decimal mark, if 1,234 could be read either way.")
    missing: MissingCodes = _data(None, "CODES", "Codes for a missing value, as in --missing=-9,-9999.")


@dataclass(frozen=True, kw_only=True)
class _Assessment(_IndexTables):
    peels: int = _refits(
        0, "N", "Retrospective refits, each with a year less, which also give the hindcasts."
    )
    seed: int = seed_option(1)


@dataclass(frozen=True, kw_only=True)
class ProductionOptions(_Assessment):
    catch: TableSource | None = _data(None, "FILE", "Catch by year. A bundled case has its own.")
    case: SettingsSource | Sequence[SettingsSource] | None = _model(
        None,
        "NAME|FILE",
        "A TOML file, or taipei-2019, china-2019, japan-2021 or one of their cases, such as "
        "taipei-2019-base2. Several make an ensemble. By default, a Schaefer model whose priors scale "
        "with the data.",
        repeats=True,
    )
    environment: TableSource | None = _data(None, "FILE", "Covariates by year, for a case's [productivity].")
    leave_one_out: bool = _refits(False, "", "Refit without each index in turn.")
    draws: int = _model(
        5000,
        "N",
        "Draws for each of four chains. They are doubled, up to three times, while a check fails.",
        least=20,
        limit="posterior draws",
    )
    interval: float = _results(
        0.8, "P", "The probability within every interval, such as 0.95.", between=(0, 1)
    )
    percentile: float = _results(
        50.0,
        "P",
        "Advise the catch at this percentile of its draws; 35 is more cautious than 50.",
        between=(1, 100),
    )


@dataclass(frozen=True, kw_only=True)
class _AgeModel(_Assessment):
    model: SettingsSource | None = _model(None, "FILE", "The model's settings in TOML; saury's by default.")
    steepness: float | TableSource | None = _model(
        None, "VALUE", "A number, 'estimate', or a steepness.csv whose median is used."
    )
    steepness_prior: TableSource | None = _model(
        None, "FILE", "Estimate steepness, with the beta distribution of a steepness.csv as its prior."
    )
    steepness_scenario: str | None = _model(None, "NAME", "The row of that file; the first by default.")


@dataclass(frozen=True, kw_only=True)
class TwoAgeOptions(_AgeModel):
    catch: TableSource | None = _data(
        None, "FILE", "Numbers caught: year, age0, age1. Thousands give biomass in tonnes."
    )
    scenario: str | None = _model(None, "NAME", "A row of the paper's Table 2: 1-1 to 1-4, or 2-1 to 2-12.")
    all_scenarios: bool = _refits(False, "", "Also fit all sixteen scenarios, side by side.")


@dataclass(frozen=True, kw_only=True)
class SeasonalOptions(_AgeModel):
    catch: TableSource | None = _data(None, "FILE", "Weight caught: year, season, fleet, catch.")
    lengths: LengthSources | None = _data(
        None,
        "[NAME=]FILE",
        "Samples: year, season, fleet, size and the bins; or the composition.csv of an index or fleet. It may "
        "be repeated.",
        repeats=True,
    )
    bootstraps: int = _refits(100, "N", "Refits for the projections; 0 is quicker.", limit="bootstrap refits")


@dataclass(frozen=True, kw_only=True)
class SteepnessOptions:
    life_history: SettingsSource | None = _model(
        None, "FILE", "A species' life history in TOML; Pacific saury's by default."
    )
    early_mortality: str = _model(
        "mcgurk", "mcgurk|mccoy-gillooly", "The curve of mortality from egg to recruit."
    )
    natural_mortality: Numbers | None = _model(
        None, "M", "Annual rates by age (2.04,1.57), or gislason or charnov, to replace the life history's."
    )
    populations: int = _model(
        500,
        "N",
        "Populations simulated in each scenario, each with 1,000 fish and 250 early lives.",
        limit="simulated populations",
    )
    seed: int = seed_option(0)


@dataclass(frozen=True, kw_only=True)
class StockSynthesisOptions(_IndexTables):
    index: Indices = _data(REQUIRED, "INDEX", "An index.csv, or a table of series.", repeats=True)
    fleet: int | Sequence[int] = option(
        REQUIRED, "N", "The fleet number of each series, in order.", repeats=True
    )
    month: Numbers | None = option(
        None,
        "X",
        "When a yearly series was observed, from 1 to 12.99: one for all, or one each.",
        repeats=True,
    )
    least_se: float = option(0.0, "X", "A floor on the log standard errors, which also fills a missing one.")
