"""Fitting the two-age model by Laplace maximum likelihood."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from assess._age.assessment import check_years
from assess._age.fit import AgeFit, prior_doubts, reference_warnings
from assess._age.indices import index_fit_table
from assess._age.optimize import Optimum, Parameter, minimize, restart
from assess._age.recruitment import Steepness
from assess._age.two_age.arrangement import arrange
from assess._age.two_age.history import history
from assess._age.two_age.likelihood import Arrays, Marginal, index_distribution, population
from assess._age.two_age.sampling import gamma_quantiles, sample
from assess._age.two_age.spec import TwoAgeData, TwoAgeModel
from assess._diagnostics.convergence import Convergence
from assess._diagnostics.doubts import PRIOR_LEVELS
from cpue._common.errors import InputError, suggest

FEWEST_FOR_SHAPE = 6  # values that a catch rate needs before its b and selectivity are estimated
STARTING_F = (0.6, 0.25, 1.3)
UNUSABLE_RHAT, UNUSABLE_DIVERGENT_SHARE = 1.05, 0.05


class NoStockError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "The two-age model found no stock that fits these data. Check that the catches are numbers of "
            "fish by age, and that each survey is named for the right age."
        )


@dataclass(frozen=True)
class TwoAgeFit(AgeFit):
    """`numbers` (years + 1, 2) and `f_at_age` (years, 2) are those of the estimate."""

    effects: np.ndarray
    numbers: np.ndarray
    f_at_age: np.ndarray
    sampler: Convergence | None = None


def check(data: TwoAgeData, model: TwoAgeModel) -> None:
    check_years(len(data.years), "two-age")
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
    """A fit that fails is tried again from other levels of F, since the likelihood can have several optima."""
    check(data, model)
    steepness = steepness or Steepness.of(model.steepness)
    arrays = arrange(data, model, steepness)
    fits = []
    for f in STARTING_F:
        parameters, effects = first_guess(data, model, steepness, arrays, f)
        with suppress(NoStockError):
            fits.append(fit_from(data, model, arrays, parameters, effects))
            if fits[-1].converged:
                break
    if not fits:
        raise NoStockError
    # The likelihood at a pole of the Laplace approximation is spurious, so stationary points are preferred.
    # The same optimum reached twice differs by rounding, so a converged fit gets a small advantage.
    fit = min(
        fits, key=lambda fit: (fit.optimum.max_gradient > 1, fit.optimum.objective - 1e-3 * fit.converged)
    )
    if draws:
        fit = _with_draws(fit, data, model, steepness, arrays, draws, seed)
    return replace(fit, warnings=(*fit.warnings, *reference_warnings(fit.best, fit.draws)))


def _with_draws(
    fit: TwoAgeFit,
    data: TwoAgeData,
    model: TwoAgeModel,
    steepness: Steepness,
    arrays: Arrays,
    count: int,
    seed: int,
) -> TwoAgeFit:
    drawn = sample(arrays, restart(fit.optimum), fit.effects, count, np.random.default_rng(seed))
    checks, faults = drawn.convergence, "; ".join(drawn.convergence.failures)
    remedy = "Estimate fewer parameters, for example by fixing steepness or gamma."
    if checks.max_rhat > UNUSABLE_RHAT or checks.divergences > UNUSABLE_DIVERGENT_SHARE * checks.draws:
        fit = replace(fit, failures=(*fit.failures, f"The sampler has not converged: {faults}. {remedy}"))
    elif faults:
        fit = replace(fit, warnings=(*fit.warnings, f"The intervals are imprecise: {faults}. {remedy}"))
    draws = history(data, model, arrays, drawn.theta, drawn.effects)
    doubts = prior_doubts(steepness, draws, _with_priors(fit.optimum, model, arrays, drawn.theta))
    return replace(fit, draws=draws, sampler=checks, doubts=doubts)


def _with_priors(
    optimum: Optimum, model: TwoAgeModel, arrays: Arrays, theta: np.ndarray
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The draws and the prior's quantiles of γ and of the survey's catchability, where they are estimated with one."""
    found = {}
    if model.gamma == "estimate":
        place = optimum.position("gamma")
        found["gamma"] = theta[:, place], gamma_quantiles(arrays, optimum.parameters[place], PRIOR_LEVELS)
    if model.survey1_catchability:
        (median, log_sd), place = model.survey1_catchability, optimum.position(f"log_q[{model.surveys[1]}]")
        found["survey1_catchability"] = np.exp(theta[:, place]), median * np.exp(log_sd * ndtri(PRIOR_LEVELS))
    return found


def fit_from(
    data: TwoAgeData,
    model: TwoAgeModel,
    arrays: Arrays,
    parameters: Sequence[Parameter],
    effects: np.ndarray,
) -> TwoAgeFit:
    marginal = Marginal(arrays, effects)
    optimum = minimize(marginal, parameters)
    mode = marginal.mode(optimum.values)
    if mode is None:
        raise NoStockError
    numbers, f_at_age = population(mode.effects, arrays.catch, arrays.mortality, np)
    spare = len(arrays.catch) - len(data.years)
    log_means, sds = (
        [row[index.years - data.years[0] + spare] for row, index in zip(part, data.indices, strict=True)]
        for part in index_distribution(numbers, optimum.values, arrays, np)
    )
    return TwoAgeFit(
        optimum=optimum,
        best=history(data, model, arrays, optimum.values[None], mode.effects[None]),
        draws=None,
        index_fit=index_fit_table(data.indices, log_means, sds),
        failures=tuple(optimum.failures()),
        warnings=(*optimum.notes(), *_index_notes(data, model, optimum)),
        effects=mode.effects,
        numbers=numbers[spare:],
        f_at_age=f_at_age[spare:],
    )


def _index_notes(data: TwoAgeData, model: TwoAgeModel, optimum: Optimum) -> list[str]:
    notes = []
    if not optimum.has_scale:
        notes.append(
            "If the survey of age 1 is in units of biomass, a prior in `survey1_catchability` can set "
            "the size of the stock."
        )
    for index in data.indices:
        if index.name not in model.surveys and len(index.years) < FEWEST_FOR_SHAPE:
            notes.append(
                f"'{index.name}' has under {FEWEST_FOR_SHAPE} values, so its b is fixed at 1 and its "
                "selectivity of age 0 at 0.3."
            )
        elif optimum[f"b[{index.name}]"] <= 0:
            notes.append(
                f"'{index.name}' falls as the stock grows (b ≤ 0), so it does not measure abundance."
            )
    return notes
