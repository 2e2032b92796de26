"""What each assessment would refuse, found without fitting. `unwritten` names options whose files do not exist yet."""

from collections.abc import Mapping, Set
from typing import Any

from assess._age.api import has_no_data
from assess._age.index_inputs import two_age_indices
from assess._age.model_files import SEASONAL_MODEL, TWO_AGE_MODEL, choose_steepness, read_model
from assess._age.reading import gather_lengths, seasonal_indices
from assess._age.seasonal.spec import SeasonalModel
from assess._age.tables import read_catch_at_age, read_seasonal_catch
from assess._age.two_age.assessment import scenario_models
from assess._age.two_age.spec import TwoAgeModel
from assess._inputs import gather_indices, reading_of
from assess._production.inputs import prepare_models
from assess._steepness.api import with_natural_mortality
from assess._steepness.mortality import with_early_curve
from assess._steepness.reading import read_life_history
from cpue._common.errors import check_choice


def production(given: Mapping[str, Any], unwritten: Set[str]) -> None:
    reading, cases = reading_of(given), given["case"] or {}
    if not unwritten:
        indices = gather_indices(given["index"], given["se"], reading, [])
        prepare_models(
            cases if isinstance(cases, list) else [cases],
            given["catch"],
            indices,
            reading,
            [],
            given["environment"],
        )


def two_age(given: Mapping[str, Any], unwritten: Set[str]) -> None:
    model = read_model(TwoAgeModel, TWO_AGE_MODEL if given["model"] is None else given["model"])
    if given["scenario"] is not None:
        check_choice("--scenario", given["scenario"], scenario_models(model))
    if not _check_age_inputs(model.steepness, given, unwritten):
        return
    if unwritten.isdisjoint({"index", "se"}):
        two_age_indices(given["index"], given["se"], model.surveys, reading_of(given), [])
    if "catch" not in unwritten:
        read_catch_at_age(given["catch"], reading_of(given), [])


def seasonal(given: Mapping[str, Any], unwritten: Set[str]) -> None:
    model = read_model(SeasonalModel, SEASONAL_MODEL if given["model"] is None else given["model"])
    if not _check_age_inputs(model.steepness, given, unwritten):
        return
    if unwritten.isdisjoint({"index", "se"}):
        seasonal_indices(given["index"], given["se"], model, reading_of(given), [])
    if unwritten.isdisjoint({"catch", "lengths"}):
        years = read_seasonal_catch(given["catch"], model, reading_of(given), [])[0]
        gather_lengths(given["lengths"], model, years, reading_of(given), [])


def _check_age_inputs(steepness: Any, given: Mapping[str, Any], unwritten: Set[str]) -> bool:
    """Check what both age models take, and say whether there are tables to read."""
    both = given["steepness"] is not None and given["steepness_prior"] is not None
    if both or unwritten.isdisjoint({"steepness", "steepness_prior"}):
        choose_steepness(steepness, given["steepness"], given["steepness_prior"], given["steepness_scenario"])
    return not has_no_data(given["catch"], given["index"], given["se"], given.get("lengths"))


def steepness(given: Mapping[str, Any], unwritten: Set[str]) -> None:
    if not unwritten:
        life = with_early_curve(read_life_history(given["life_history"]), given["early_mortality"])
        if given["natural_mortality"] is not None:
            with_natural_mortality(life, given["natural_mortality"])
