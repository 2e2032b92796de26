"""The seasonal model's data, checked against its settings and laid out as the arrays of its likelihood."""

import numpy as np

from assess._age.assessment import check_years
from assess._age.recruitment import Steepness
from assess._age.seasonal.biology import january_weight, make_schedule
from assess._age.seasonal.likelihood import Arrays
from assess._age.seasonal.observations import observe
from assess._age.seasonal.spec import SeasonalData, SeasonalModel
from cpue._common.errors import InputError, suggest
from cpue._common.tables.step_series import StepIndex

CURVE_PARAMETERS = ("peak", "top", "ascending", "descending")
INITIAL_YEARS = 5


def check(data: SeasonalData, model: SeasonalModel) -> None:
    check_years(len(data.years), "seasonal")
    for index in data.indices:
        if index.name not in model.indices:
            raise InputError(
                f"The model does not describe the index '{index.name}'. {suggest(index.name, model.indices)} "
                "Give its season, selectivity and sd under [indices] in the model file."
            )
        survey = model.indices[index.name]
        if not isinstance(index, StepIndex) and (survey.season is None or survey.catchability == "by-step"):
            raise InputError(
                f"The index '{index.name}' has one value a year, so the model file must give it a `season` "
                "and one catchability. Change that, or give the series by quarter or month."
            )
    if not data.catch[-model.recent_years :].any():
        raise InputError(
            f"Nothing was caught in the last {model.recent_years} years, which set the pattern of fishing "
            "for MSY. Raise `recent_years` in the model file."
        )
    if model.initial_catch and not data.catch[:INITIAL_YEARS].any():
        raise InputError(
            f"Nothing was caught in the first {INITIAL_YEARS} years, so `initial_catch` cannot be shared "
            "among the fleets. Remove it."
        )
    sampled = set(_sample_curves(data, model))
    used = {model.curve_of(index.name, model.indices[index.name]) for index in data.indices} | {
        model.curve_of(*fleet)
        for column, fleet in enumerate(model.fleets.items())
        if data.catch[..., column].any()
    }
    for number, (name, curve) in enumerate(model.curves.items()):
        if number in used - sampled and not curve.fixed:
            raise InputError(
                f"There is no length sample from which to estimate the selectivity of '{name}'. Add samples with "
                "--lengths. Or, in the model file, mirror another fleet or set `fixed = true`."
            )


def _sample_curves(data: SeasonalData, model: SeasonalModel) -> np.ndarray:
    gears = {**model.indices, **model.fleets}
    return np.array([model.curve_of(name, gears[name]) for name in data.lengths.fleet], dtype=int)


def arrange(data: SeasonalData, model: SeasonalModel, steepness: Steepness) -> Arrays:
    surveys = [(index.name, model.indices[index.name]) for index in data.indices]
    early = data.catch[:INITIAL_YEARS].mean(axis=0)
    initial_catch = early.sum() if model.initial_catch is None else model.initial_catch
    centres = np.array(
        [[getattr(curve, name) for name in CURVE_PARAMETERS] for curve in model.curves.values()]
    )
    return Arrays(
        schedule=make_schedule(model.biology),
        catch=data.catch,
        fleet_curve=np.array([model.curve_of(*fleet) for fleet in model.fleets.items()]),
        initial_pattern=early / early.sum() if initial_catch > 0 else np.zeros_like(early),
        initial_catch=np.float64(initial_catch),
        initial_catch_sd=np.float64(model.initial_catch_sd),
        indices=observe(data.indices, model, data.years[0], data.years[-1]),
        index_curve=np.array([model.curve_of(*survey) for survey in surveys]),
        january_weight=january_weight(model.biology),
        length_year=data.lengths.year - data.years[0],
        length_season=data.lengths.season - 1,
        length_curve=_sample_curves(data, model),
        length_size=data.lengths.size,
        proportions=data.lengths.proportions,
        recruitment_sd=np.float64(model.recruitment_sd),
        bias=np.zeros(len(data.years) + model.biology.oldest_age),
        curve_centre=centres,
        curve_sd=np.array([np.ptp(model.biology.edges) / 4, 2.0, 2.0, 2.0]),
        steepness_powers=np.array(steepness.powers),
    )
