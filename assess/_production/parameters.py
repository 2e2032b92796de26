"""The parameters that a case has on its data, each with its prior."""

from collections.abc import Sequence

import numpy as np

from assess._production.priors import Prior, parse_prior
from assess._production.productivity import random_parameters
from assess._production.reference_priors import PEAK_BOUNDS, STATUS, check_curve, curve_parameters, within
from assess._production.specification import Catchability, Specification
from assess._production.stock import Stock
from cpue._common.errors import InputError, suggest

K_OVER_LARGEST_CATCH = 8
MOST_K_OVER_CATCH = 200
DEFAULT_PRIORS = {
    "r": "lognormal(median=0.4, sdlog=0.7)",
    "FMSY": "lognormal(median=0.2, sdlog=0.7)",
    "shape": "lognormal(median=1, sdlog=0.6)",
    "P1": "lognormal(median=0.8, sdlog=0.35)",
    "tau": "lognormal(median=0.1, sdlog=0.4)",
    "q": "log-uniform()",
    "b": "lognormal(median=1, sdlog=0.4)",
    "sigma": "lognormal(median=0.2, sdlog=0.5)",
    "walk": "0.1",
    "step": "lognormal(median=1, sdlog=1)",
    "speed": "lognormal(median=0.5, sdlog=0.7)",
    "drift": "lognormal(median=0.1, sdlog=0.5)",
    "persistence": "beta(6, 2)",
    "effect": "lognormal(median=1, sdlog=0.3)",
    "shift": "lognormal(median=1, sdlog=0.5)",
}


def drift_name(family: str, q: str) -> str:
    """The name of a parameter of a changing q: `walk_JPN` belongs to `q_JPN`."""
    return family + q.removeprefix("q")


def rows_using(stock: Stock, q: str) -> np.ndarray:
    return np.array([setting.q == q for setting in stock.settings])


def years_using(stock: Stock, q: str) -> np.ndarray:
    return stock.years[stock.seen[rows_using(stock, q)].any(axis=0)]


def name_priors(specification: Specification, stock: Stock, effects: Sequence[str]) -> dict[str, Prior]:
    """Every parameter. Its prior is that under its name, else its family's, else the default."""
    written = {name: text for name, text in specification.priors.items() if not STATUS.fullmatch(name)}
    rate, peak = curve_parameters(specification)
    if specification.curve != "pella-tomlinson":
        written["shape"] = 1.0
    typical_k = K_OVER_LARGEST_CATCH * stock.catch.max() / specification.unit
    defaults: dict[str, str | None] = {**DEFAULT_PRIORS, "K": f"lognormal(median={typical_k:.6g}, sdlog=0.8)"}
    names = [rate, "K", peak, "P1", "tau", *random_parameters(specification.productivity), *effects]
    for family in ("b", "sigma", "q"):
        names += [name for setting in stock.settings if isinstance(name := getattr(setting, family), str)]
    for q, change in specification.catchability.items():
        names += _drift_parameters(q, change, stock)
        if change.form == "logistic":
            defaults |= _logistic_defaults(q, stock, specification.unit, typical_k)
    priors = {}
    for name in dict.fromkeys(names):
        family = name.split("_")[0]
        choices = (written.get(name), written.get(family), defaults.get(name, defaults.get(family)))
        chosen = next((choice for choice in choices if choice is not None), None)
        if chosen is None:
            raise InputError(
                f"'{name}' has no default prior, because its unit depends on an estimated b. Give it a "
                "prior in the case."
            )
        priors[name] = _checked(name, parse_prior(chosen), stock)
    known = {*priors, *(name.split("_")[0] for name in priors)}
    if unknown := sorted(set(written) - known):
        hint = suggest(unknown[0], sorted(known | {"FMSY", "BMSY/K"}))
        raise InputError(f"'priors.{unknown[0]}' is not a parameter of this case. {hint}")
    _check_unit(priors["K"], specification, stock)
    check_curve(priors, specification)
    return priors


def _check_unit(prior: Prior, specification: Specification, stock: Stock) -> None:
    """A prior for K in one unit with catches in another would give a wrong result with narrow intervals."""
    median, high = prior.quantile([0.5, 0.999]) * specification.unit
    largest = stock.catch.max()
    if high < largest / 2 or (specification.tables and median > MOST_K_OVER_CATCH * largest):
        expected = "tonnes" if specification.tables else "the catch's unit, or `unit` times that"
        raise InputError(
            f"The prior for K has a median of {median:,.6g}, but the largest catch is {largest:,.6g}, so "
            f"their units seem to differ. This case takes biomass in {expected}: convert the catch, or "
            "change `unit`."
        )


def _checked(name: str, prior: Prior, stock: Stock) -> Prior:
    family = name.split("_")[0]
    if not prior.proper and family != "q":
        raise InputError(f"The prior of {name}, '{prior.text}', is improper. Give it bounds above zero.")
    if name in ("BMSY/K", "persistence"):
        return within(name, prior, *(PEAK_BOUNDS if name == "BMSY/K" else (0.0, 1.0)))
    if prior.fixed and prior.arguments[0] == 0:
        errors = stock.se_log + [[setting.fixed_se] for setting in stock.settings]
        rows = [setting.sigma == name for setting in stock.settings]
        if family != "sigma" or (errors[rows][stock.seen[rows]] == 0).any():
            remedy = "a positive value, or every year's standard error" if any(rows) else "a positive value"
            raise InputError(f"{name} cannot be fixed at zero. Give {remedy}.")
    return prior


def _drift_parameters(q: str, change: Catchability, stock: Stock) -> list[str]:
    key = f"'catchability.{q}'"
    if not rows_using(stock, q).any():
        raise InputError(
            f"{key} in the case belongs to no series. {suggest(q, [str(s.q) for s in stock.settings])}"
        )
    years = years_using(stock, q)
    if (change.form == "step") != bool(change.years):
        raise InputError(f"{key} needs 'years' if its form is 'step', and only then.")
    if change.until is not None and (change.form != "random-walk" or change.until <= years[0]):
        raise InputError(
            f"{key} may have 'until' only for a random walk, and after its first year, {years[0]}."
        )
    for year in change.years:
        if not years[0] < year <= years[-1]:
            raise InputError(f"{key} has a step in {year}. Give a year from {years[0] + 1} to {years[-1]}.")
    families = {"random-walk": ["walk"], "logistic": ["rise", "speed", "midpoint"]}.get(change.form, [])
    steps = [f"{drift_name('step', q)}_{year}" for year in change.years]
    return [drift_name(family, q) for family in families] + steps


def _logistic_defaults(q: str, stock: Stock, unit: float, typical_k: float) -> dict[str, str | None]:
    """Proper priors for the two parts of a logistic q, since the data may not separate them."""
    rows, years = rows_using(stock, q), years_using(stock, q)
    setting = stock.settings[int(np.argmax(rows))]
    scale = None
    if not isinstance(setting.b, str):
        index = np.nanmedian(stock.observed[rows]) * (setting.biomass_unit or unit) / unit
        scale = f"lognormal(median={index / typical_k**setting.b:.6g}, sdlog=2)"
    midpoint = f"uniform({years[0]}, {years[-1] + 1})"
    return {q: scale, drift_name("rise", q): scale, drift_name("midpoint", q): midpoint}
