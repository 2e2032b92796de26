"""A case on its data, laid out as the arrays that the log posterior takes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from assess._production.arrays import Arrays, Changes, K, Productivity, R, StatusPriors
from assess._production.parameters import drift_name, name_priors, rows_using, years_using
from assess._production.priors import Prior, parse_prior
from assess._production.productivity import Effects, effects_of
from assess._production.reference_priors import STATUS_KINDS, StatusPrior, status_priors
from assess._production.specification import Specification
from assess._production.stock import Stock


@dataclass(frozen=True)
class Model:
    name: str
    specification: Specification
    stock: Stock
    priors: dict[str, Prior]
    status_priors: tuple[StatusPrior, ...]
    effects: Effects

    @property
    def fox(self) -> bool:
        return self.specification.curve == "fox"

    @property
    def index_scale(self) -> np.ndarray:
        """What takes each series to the priors' unit: 1, except for a survey of absolute biomass."""
        unit = self.specification.unit
        return np.array([(setting.biomass_unit or unit) / unit for setting in self.stock.settings])

    @property
    def prior_texts(self) -> dict[str, str]:
        on_status = {own.name: own.prior.text for own in self.status_priors}
        return {name: prior.text for name, prior in self.priors.items()} | on_status

    def with_constant_productivity(self) -> "Model":
        """The same parameters, so the same compiled model, with those of change fixed at no change."""
        neutral = dict.fromkeys(self.effects.names, 1.0) | {"drift": 0.0, "persistence": 0.0}
        fixed = {name: parse_prior(value) for name, value in neutral.items() if name in self.priors}
        return replace(self, priors=self.priors | fixed)

    def pick(self, names: list) -> np.ndarray:
        """A 0/1 matrix that takes these parameters from all of them; anything else picks zero."""
        return np.array([[name == known for known in self.priors] for name in names], dtype=float)


def build_model(
    name: str, specification: Specification, stock: Stock, environment: pd.DataFrame | None = None
) -> Model:
    effects = effects_of(specification.productivity, stock.years[:-1], environment)
    priors = name_priors(specification, stock, effects.names)
    return Model(name, specification, stock, priors, status_priors(specification, stock), effects)


def lay_out(model: Model, seen: np.ndarray, last_year: float = np.inf) -> Arrays:
    """The arrays for a fit to the observations marked in `seen`, and the priors on status up to `last_year`.

    Their shapes depend on neither.
    """
    stock, priors = model.stock, list(model.priors.values())
    pick_q, pick_b, pick_sigma = (
        model.pick([getattr(s, key) for s in stock.settings]) for key in ("q", "b", "sigma")
    )
    counts = seen.sum(axis=1)
    # A q that has lost all its observations may have no proper prior, so it is fixed.
    unobserved = pick_q.any(axis=0) & (counts @ pick_q == 0)
    free = np.array([not prior.fixed for prior in priors]) & ~unobserved
    fixed_b = np.array([0.0 if isinstance(setting.b, str) else setting.b for setting in stock.settings])
    inverse_width = np.array([1 / (prior.upper - prior.lower) for prior in priors])
    walks, steps, logistic = _changes(model)

    anchor = np.zeros(len(priors))
    for row, column in zip(*np.nonzero(pick_q), strict=True):
        constant = stock.settings[row].q not in model.specification.catchability
        if constant and fixed_b[row] == 1 and free[column] and inverse_width[column] > 0 and not anchor.any():
            anchor[column] = 1
    shares = pick_q * counts[:, None] / np.maximum(counts @ pick_q, 1)
    if logistic is not None:
        shares = shares + logistic[0] * shares.sum(axis=1, keepdims=True)
    year_weights = seen / np.maximum(counts, 1)[:, None]
    # The first biomass is K × P1 and has no coordinate, so the second year takes its weight.
    year_weights[:, 1] += year_weights[:, 0]
    year_weights[:, 0] = 0
    known_variance, rotation = _known_variance(stock, seen)
    timing = np.array([[setting.timing] for setting in stock.settings])
    # An index taken during a year informs the biomass at the start of the next.
    reached = (stock.years + (timing > 0))[seen]
    return Arrays(
        fox=np.array(model.fox),
        free=free,
        fixed_values=np.array([prior.arguments[0] if prior.fixed else 1.0 for prior in priors]),
        lower=np.array([prior.lower for prior in priors]),
        inverse_width=inverse_width,
        coefficients=np.array([prior.coefficients() for prior in priors], dtype=float).T,
        pick_q=pick_q,
        pick_b=pick_b,
        pick_sigma=pick_sigma,
        fixed_b=fixed_b,
        catch=stock.catch / model.specification.unit,
        years=stock.years.astype(float),
        followed=stock.years[1:]
        <= max([*reached, *(own.year for own in model.status_priors if own.year <= last_year)]),
        seen=seen.astype(float),
        log_index=np.where(seen, np.log(stock.observed * model.index_scale[:, None]), 0.0),
        known_variance=known_variance,
        variance_ratio=np.array([setting.variance_ratio for setting in stock.settings], dtype=float),
        rotation=rotation,
        walks=walks,
        steps=steps,
        logistic=logistic,
        anchor=anchor,
        year_weights=year_weights,
        series_weights=shares * free * (1 - anchor),
        straighten=free[[R, K]].astype(float),
        instantaneous=np.array(model.specification.fishing_mortality == "instantaneous"),
        by_fmsy=np.array(True) if "FMSY" in model.priors else None,
        by_peak=np.array(True) if "BMSY/K" in model.priors else None,
        plim=np.array(model.specification.plim) if model.specification.plim else None,
        catch_error=stock.catch_error if stock.catch_error.any() else None,
        timing=timing if timing.any() else None,
        root_weights=np.sqrt(stock.weights) if (stock.weights != 1).any() else None,
        productivity=_productivity(model),
        status_priors=_status_priors(model, last_year),
    )


def _productivity(model: Model) -> Productivity | None:
    if not model.specification.productivity.changes:
        return None
    random = (model.pick([name])[0] if name in model.priors else None for name in ("drift", "persistence"))
    picks = model.pick(list(model.effects.names)).reshape(-1, len(model.priors))
    return Productivity(picks, model.effects.design[:, : len(model.stock.catch)], *random)


def _status_priors(model: Model, last_year: float) -> StatusPriors | None:
    if not (priors := model.status_priors):
        return None
    return StatusPriors(
        years=np.array([model.stock.years == own.year for own in priors], float),
        kinds=np.array([[own.kind == kind for own in priors] for kind in STATUS_KINDS]),
        coefficients=np.array([own.prior.coefficients() for own in priors], float).T,
        active=np.array([own.year <= last_year for own in priors]),
    )


def added_variance(stock: Stock, seen: np.ndarray) -> np.ndarray:
    """For each series, its fixed variance, plus its ratio times the mean known variance of `relative_to`."""
    borrowed = np.zeros(len(stock.names))
    for row, setting in enumerate(stock.settings):
        if setting.relative_to not in (None, stock.names[row]):
            other = stock.names.index(setting.relative_to)
            averaged = seen[other] & ~np.isin(stock.years, stock.settings[other].unaveraged_years)
            if averaged.any():
                borrowed[row] = setting.variance_ratio * np.mean(stock.se_log[other, averaged] ** 2)
    return borrowed + [setting.fixed_se**2 for setting in stock.settings]


def _known_variance(stock: Stock, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Known variances. Along a covariance's eigenvectors, errors stay independent whatever sigma adds."""
    variance = stock.se_log**2
    rotation = np.tile(np.eye(len(stock.years)), (len(stock.names), 1, 1))
    for row, covariance in enumerate(stock.covariances):
        if covariance is not None and seen[row].any():
            block = np.ix_(seen[row], seen[row])
            eigenvalues, eigenvectors = np.linalg.eigh(covariance[block])
            variance[row, seen[row]] = np.maximum(eigenvalues, 1e-6 * eigenvalues[-1])
            rotation[row][block] = eigenvectors.T
    variance = np.where(seen, variance + added_variance(stock, seen)[:, None], 1.0)
    return variance, rotation if any(covariance is not None for covariance in stock.covariances) else None


def _changes(model: Model) -> tuple[Changes | None, Changes | None, np.ndarray | None]:
    stock, changing = model.stock, model.specification.catchability
    walks, steps = [], []
    for q, change in changing.items():
        years = years_using(stock, q)
        if change.form == "random-walk":
            last = min(change.until or years[-1], years[-1])
            walks += [(drift_name("walk", q), q, year) for year in range(years[0] + 1, last + 1)]
        steps += [(f"{drift_name('step', q)}_{year}", q, year) for year in dict.fromkeys(change.years)]

    def gather(changes: list[tuple[str, str, int]]) -> Changes | None:
        reach = [np.outer(rows_using(stock, q), stock.years >= year).ravel() for _, q, year in changes]
        return (
            Changes(model.pick([name for name, _, _ in changes]), np.array(reach, float)) if changes else None
        )

    logistic = np.array(
        [
            model.pick([drift_name(family, str(setting.q)) for setting in stock.settings])
            for family in ("rise", "speed", "midpoint")
        ]
    )
    return gather(walks), gather(steps), logistic if logistic.any() else None
