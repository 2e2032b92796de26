"""The age-structured assessments."""

from typing import Any

from assess._age.model_files import SEASONAL_MODEL, TWO_AGE_MODEL, choose_steepness, read_model
from assess._age.reading import seasonal_data, two_age_data
from assess._age.result import AgeResult
from assess._age.seasonal.assessment import assess_seasonal
from assess._age.seasonal.spec import SeasonalModel
from assess._age.templates import example_tables
from assess._age.two_age.assessment import assess_two_age, scenario_models
from assess._age.two_age.spec import TwoAgeModel
from assess._inputs import reading_of
from assess._options import Indices, LengthSources, MissingCodes, SeasonalOptions, TwoAgeOptions
from cpue._common.arguments import described
from cpue._common.errors import InputError, check_choice
from cpue._common.public import public
from cpue._common.source_types import SettingsSource, TableSource

SAURY_BIOLOGY = ("natural_mortality", "survey_weight", "fishery_weight", "spawning_weight")


@public(TwoAgeOptions)
def two_age(
    *,
    catch: TableSource | None = None,
    index: Indices | None = None,
    se: TableSource | None = None,
    model: SettingsSource | None = None,
    scenario: str | None = None,
    all_scenarios: bool = False,
    steepness: float | TableSource | None = None,
    steepness_prior: TableSource | None = None,
    steepness_scenario: str | None = None,
    peels: int = 0,
    seed: int = 1,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: MissingCodes = None,
) -> AgeResult:
    """Fit the state-space two-age model of Nakayama et al. (2023); with no data, to a simulated example.

    `index` is as for `production`. The model names the two surveys, and other series are catch rates. By default
    it is the paper's scenario 1-2. A standardization by `category`, with ages 0 and 1, gives both surveys.
    """
    options = described(locals(), TwoAgeOptions)
    settings = read_model(TwoAgeModel, TWO_AGE_MODEL if model is None else model)
    assumed = [key for key in SAURY_BIOLOGY if model is None or key not in settings.model_fields_set]
    if scenario is not None:
        check_choice("--scenario", scenario, scenario_models(settings))
        settings = scenario_models(settings)[scenario]
        assumed = [key for key in assumed if key != "natural_mortality"]
    chosen = choose_steepness(settings.steepness, steepness, steepness_prior, steepness_scenario)
    simulated = has_no_data(catch, index, se)
    if catch is None:
        catch, index = example_tables("two-age").values()
    reading, notes = reading_of(options), list[str]()
    data = two_age_data(catch, index, se, settings, reading, notes)
    if assumed and not simulated:
        notes.insert(0, _saury_note(settings, assumed))
    if (
        model is None
        and any(i.name in settings.surveys and 2020 in i.years for i in data.indices)
        and not simulated
    ):
        notes.append(
            "As in the paper, the surveys of 2020 have five times the usual SD. "
            "Give a --model file to change that."
        )
    found = assess_two_age(data, settings, chosen, peels=peels, all_scenarios=all_scenarios, seed=seed)
    return AgeResult(found, notes, options | {"settings": settings.model_dump()}, simulated)._announced()


@public(SeasonalOptions)
def seasonal(
    *,
    catch: TableSource | None = None,
    index: Indices | None = None,
    se: TableSource | None = None,
    lengths: LengthSources | None = None,
    model: SettingsSource | None = None,
    steepness: float | TableSource | None = None,
    steepness_prior: TableSource | None = None,
    steepness_scenario: str | None = None,
    bootstraps: int = 100,
    peels: int = 0,
    seed: int = 1,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: MissingCodes = None,
) -> AgeResult:
    """Fit the seasonal age-and-length model of Hsu's chapter 4; with no data, to a simulated example.

    `index` is as for `production`. The model gives each series its season and selectivity. `catch` may also have
    a column for each fleet. With no bootstraps, the projections use the normal approximation. A standardization gives
    its index by quarter or month if the model gives that series no season, and one by `category` gives `lengths`.
    """
    options = described(locals(), SeasonalOptions)
    settings = read_model(SeasonalModel, SEASONAL_MODEL if model is None else model)
    chosen = choose_steepness(settings.steepness, steepness, steepness_prior, steepness_scenario)
    simulated = has_no_data(catch, index, se, lengths)
    if catch is None:
        catch, index, lengths = example_tables("seasonal").values()
    reading, notes = reading_of(options), list[str]()
    data = seasonal_data(catch, index, se, lengths, settings, reading, notes)
    if model is None and not simulated:
        notes.append(
            "No --model was given, so the biology is that of Pacific saury, "
            "and the season of each index is assumed."
        )
    found = assess_seasonal(data, settings, chosen, peels=peels, bootstraps=bootstraps, seed=seed)
    return AgeResult(found, notes, options | {"settings": settings.model_dump()}, simulated)._announced()


def has_no_data(catch: Any, *others: Any) -> bool:
    if catch is None and any(other is not None for other in others):
        raise InputError(
            "There is no catch. Give --catch FILE, or no data at all to run the simulated example."
        )
    return catch is None


def _saury_note(settings: TwoAgeModel, keys: list[str]) -> str:
    values = "; ".join(f"{key} = {list(getattr(settings, key))}" for key in keys)
    return (
        f"These values of Pacific saury were assumed, because no model file gives them: {values}. Biomass and "
        "the reference points depend on them. For another stock, give its own in a --model file."
    )
