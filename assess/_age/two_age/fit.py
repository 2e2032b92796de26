"""Fitting the two-age model by Laplace maximum likelihood."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from assess._age.indices import index_fit_table, index_grid
from assess._age.optimize import Optimum, Parameter, minimize
from assess._age.outcome import FEWEST_YEARS
from assess._age.recruitment import Steepness
from assess._age.results import AgeFit, History, reference_warnings
from assess._age.stock import reference_points
from assess._age.two_age.likelihood import Arrays, Marginal, index_distribution, population, spawning
from assess._age.two_age.spec import TwoAgeData, TwoAgeModel
from assess._age.two_age.stock import TwoAgeStock
from assess._age.two_age.uncertainty import draw
from cpue._common.errors import InputError, suggest

FEWEST_FOR_SHAPE = 6  # values that a catch rate needs before its b and selectivity are estimated
STARTING_F = (0.6, 0.25, 1.3)


class NoStockError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "The two-age model found no stock that fits these data. Check that the catches are numbers of "
            "fish by age, and that each survey is named for the right age."
        )


@dataclass(frozen=True)
class TwoAgeFit(AgeFit):
    """`numbers` (years + 1, 2), `f_at_age` and `spawners` (years, 2) are those of the estimate."""

    effects: np.ndarray
    numbers: np.ndarray
    f_at_age: np.ndarray
    spawners: np.ndarray


def check(data: TwoAgeData, model: TwoAgeModel) -> None:
    if len(data.years) < FEWEST_YEARS:
        raise InputError(
            f"The two-age model needs at least {FEWEST_YEARS} years of catch, and there "
            f"are {len(data.years)}."
        )
    names = [index.name for index in data.indices]
    for age, name in enumerate(model.surveys):
        if name and name not in names:
            raise InputError(
                f"No index is called '{name}', the survey of age {age}. {suggest(name, names)} Name the two "
                'surveys under `surveys` in the model file, with "" for one that does not exist.'
            )
    if model.survey1_catchability and not model.surveys[1]:
        raise InputError("`survey1_catchability` needs a survey of age 1. Name it, or drop the prior.")
    if model.surveys[0] and model.surveys[0] == model.surveys[1]:
        raise InputError(f"'{model.surveys[0]}' is named as the survey of both ages. Give each age its own.")


def arrange(data: TwoAgeData, model: TwoAgeModel, steepness: Steepness, length: int | None = None) -> Arrays:
    """The data as arrays of `length` years, of which those before the first catch are unused."""
    spare = (length or len(data.years)) - len(data.years)
    years = np.arange(data.years[0] - spare, data.years[-1] + 2)
    log_index, se, observed = index_grid(data.indices, years)
    is_survey = np.array([[index.name in model.surveys] for index in data.indices])
    multiplier = np.array([model.survey_sd_multiplier.get(int(year), 1.0) for year in years])
    mortality = np.array(model.natural_mortality)
    catchability, log_sd = model.survey1_catchability or (1.0, np.inf)
    return Arrays(
        catch=np.pad(data.catch, ((spare, 0), (0, 0)), mode="edge"),
        used=(years[:-1] >= data.years[0]).astype(float),
        log_index=log_index,
        observed=observed,
        known_variance=se**2,
        variance_factor=np.where(is_survey, multiplier**2, model.cpue_variance_ratio),
        is_age0_survey=np.array([index.name == model.surveys[0] for index in data.indices]),
        index_weight=np.where(is_survey, model.survey_weight, model.fishery_weight * np.exp(-mortality / 4)),
        mortality=mortality,
        spawning_weight=np.array(model.spawning_weight),
        steepness_powers=np.array(steepness.powers),
        log_q_centre=np.log(catchability),
        log_q_precision=np.array([index.name == model.surveys[1] for index in data.indices]) / log_sd**2,
    )


def first_guess(
    data: TwoAgeData, model: TwoAgeModel, steepness: Steepness, arrays: Arrays, f: float = STARTING_F[0]
) -> tuple[list[Parameter], np.ndarray]:
    """Parameters and random effects for a stock whose age 1 has always been fished at `f`."""
    years = len(arrays.catch)
    effects = np.concatenate([np.full(years, np.log(f)), np.zeros(years + 2)])
    numbers, f_at_age = population(effects, arrays.catch, arrays.mortality, np)
    log_recruits = np.log(numbers[:-2, 0]).mean()
    effects[years : years + 2] = np.log(f_at_age[-2, 0]), log_recruits

    def setting(name: str, value: float | str, start: float, upper: float) -> Parameter:
        if value == "estimate":
            return Parameter(name, start, 0.001, upper, may_vanish=True)
        return Parameter(name, float(value), free=False)

    def error_sd(age: int) -> Parameter:
        rows = arrays.is_age0_survey == (age == 0)
        observed = arrays.observed[rows] > 0
        known = bool((arrays.known_variance[rows][observed] > 0).all())
        return Parameter(f"survey{age}_sd", 0.3, 0.01, 5.0, free=bool(observed.any()), may_vanish=known)

    parameters = [
        Parameter("log_R0", log_recruits + 0.3, log_recruits - 8, log_recruits + 8),
        steepness.parameter(),
        setting("gamma", model.gamma, 0.1, 0.999),
        setting("gamma_sd", model.gamma_sd, 0.5, 5.0),
        Parameter("log_recruitment_sd", np.log(0.5), -5.0, 2.0),
        Parameter("log_F0_sd", np.log(0.4), -5.0, 2.0),
        Parameter("log_F1_sd", np.log(0.4), -5.0, 2.0),
        Parameter("F_correlation", 0.3, -0.99, 0.99),
        error_sd(0),
        error_sd(1),
    ]
    numbers, _ = population(effects, arrays.catch, arrays.mortality, np)
    levels, powers, selectivities = [], [], []
    for row, index in enumerate(data.indices):
        young = {model.surveys[0]: 1.0, model.surveys[1]: 0.0}.get(index.name, 0.3)
        gaps = arrays.log_index[row] - np.log(numbers @ (arrays.index_weight[row] * [young, 1 - young]))
        level = gaps @ arrays.observed[row] / max(len(index.years), 1)
        shaped = index.name not in model.surveys and len(index.years) >= FEWEST_FOR_SHAPE
        levels.append(Parameter(f"log_q[{index.name}]", level, free=len(index.years) > 0))
        powers.append(Parameter(f"b[{index.name}]", 1.0, free=shaped))
        selectivities.append(
            Parameter(f"age0_selectivity[{index.name}]", young, 0.0, 1.0, shaped, may_vanish=True)
        )
    return parameters + levels + powers + selectivities, effects


def fit_two_age(
    data: TwoAgeData,
    model: TwoAgeModel,
    steepness: Steepness | None = None,
    *,
    draws: int = 2000,
    seed: int = 0,
) -> TwoAgeFit:
    """A fit that fails is tried again from other levels of F, since the scale can have several optima."""
    check(data, model)
    steepness = steepness or Steepness.of(model.steepness)
    arrays = arrange(data, model, steepness)
    fits = []
    for f in STARTING_F:
        parameters, effects = first_guess(data, model, steepness, arrays, f)
        with suppress(NoStockError):
            fits.append(fit_from(data, model, arrays, parameters, effects, draws=draws, seed=seed))
            if fits[-1].converged:
                break
    if not fits:
        raise NoStockError
    # The likelihood at a pole of the Laplace approximation is spurious, so only stationary points compete.
    # The same optimum reached twice differs by rounding, which must not favour a run that stopped short.
    return min(
        fits,
        key=lambda fit: (fit.optimum.max_gradient > 1, fit.optimum.objective - 1e-3 * fit.converged),
    )


def fit_from(
    data: TwoAgeData,
    model: TwoAgeModel,
    arrays: Arrays,
    parameters: Sequence[Parameter],
    effects: np.ndarray,
    *,
    draws: int = 0,
    seed: int = 0,
) -> TwoAgeFit:
    marginal = Marginal(arrays, effects)
    optimum = minimize(marginal, parameters)
    mode = marginal.mode(optimum.values)
    if mode is None:
        raise NoStockError
    best = _history(data, model, arrays, optimum.values[None], mode.effects[None])
    drawn = None
    if draws and optimum.covariance is not None:
        rng = np.random.default_rng(seed)
        drawn = _history(data, model, arrays, *draw(arrays, optimum, mode, draws, rng))
    numbers, f_at_age = population(mode.effects, arrays.catch, arrays.mortality, np)
    spare = len(arrays.catch) - len(data.years)
    log_mean, sd = index_distribution(numbers, optimum.values, arrays, np)
    return TwoAgeFit(
        optimum=optimum,
        best=best,
        draws=drawn,
        index_fit=index_fit_table(data.indices, data.years[0] - spare, log_mean, sd),
        failures=tuple(optimum.failures()),
        warnings=(*optimum.notes(), *_index_notes(data, model, optimum), *reference_warnings(best, drawn)),
        effects=mode.effects,
        numbers=numbers[spare:],
        f_at_age=f_at_age[spare:],
        spawners=spawning(mode.effects, optimum.values, arrays, np)[0][spare:],
    )


def _index_notes(data: TwoAgeData, model: TwoAgeModel, optimum: Optimum) -> list[str]:
    notes = []
    if not optimum.has_scale:
        notes.append("A survey in units of biomass can set the scale: give `survey1_catchability` a prior.")
    for index in data.indices:
        if index.name not in model.surveys and len(index.years) < FEWEST_FOR_SHAPE:
            notes.append(
                f"'{index.name}' has under {FEWEST_FOR_SHAPE} values, so its b is fixed at 1 and its "
                "selectivity of age 0 at 0.3."
            )
        elif optimum[f"b[{index.name}]"] <= 0:
            notes.append(f"'{index.name}' falls as the stock grows (b ≤ 0), so it is no index of abundance.")
    return notes


def _history(
    data: TwoAgeData, model: TwoAgeModel, arrays: Arrays, theta: np.ndarray, effects: np.ndarray
) -> History:
    count = len(data.years)
    # Far in the tails of an ill-determined F, no fish is left or none is caught, and the numbers overflow.
    effects = effects.copy()
    effects[:, : len(arrays.catch) + 1] = effects[:, : len(arrays.catch) + 1].clip(-20, 3)
    numbers, f_at_age = population(effects, arrays.catch, arrays.mortality, np)
    expected = spawning(effects, theta, arrays, np)[1]
    harvest = -np.expm1(-f_at_age[:, -min(model.recent_years, count) :])
    stock = TwoAgeStock(
        r0=np.exp(theta[:, 0]),
        steepness=theta[:, 1],
        gamma=theta[:, 2],
        harvest_ratio=(harvest[..., 0] / harvest[..., 1]).mean(axis=1),
        deviation_sd=np.exp(theta[:, 4]),
        mortality=arrays.mortality,
        survey_weight=np.array(model.survey_weight),
        fishery_weight=np.array(model.fishery_weight),
        spawning_weight=arrays.spawning_weight,
    )
    fished = numbers[:, -count - 1 : -1]
    present = (fished * np.exp(-arrays.mortality / 4)).sum(axis=-1)
    return History(
        years=data.years,
        biomass=fished @ stock.survey_weight,
        f=-np.log1p(-data.catch.sum(axis=1) / present),
        recruits=fished[..., 0],
        deviations=np.log(numbers[:, 1:, 0] / expected)[:, -count:],
        stock=stock,
        state=numbers[:, -1],
        reference=reference_points(stock),
    )
