"""A case on its data, laid out as the arrays that the log posterior takes."""

from dataclasses import dataclass

import numpy as np

from assess._production import density
from assess._production.density import P1, SHAPE, TAU, Arrays, Changes, K, R
from assess._production.parameters import drift_name, name_priors, rows_using, years_using
from assess._production.priors import Prior
from assess._production.specification import Specification
from assess._production.stock import Stock


@dataclass(frozen=True)
class Model:
    name: str
    specification: Specification
    stock: Stock
    priors: dict[str, Prior]

    @property
    def fox(self) -> bool:
        return self.specification.curve == "fox"

    @property
    def index_scale(self) -> np.ndarray:
        """What takes each series to the priors' unit: 1, except for a survey of absolute biomass."""
        unit = self.specification.unit
        return np.array([(setting.biomass_unit or unit) / unit for setting in self.stock.settings])

    def pick(self, names: list) -> np.ndarray:
        """A 0/1 matrix that takes these parameters from all of them; anything else picks zero."""
        return np.array([[name == known for known in self.priors] for name in names], dtype=float)


def build_model(name: str, specification: Specification, stock: Stock) -> Model:
    return Model(name, specification, stock, name_priors(specification, stock))


def lay_out(model: Model, seen: np.ndarray) -> Arrays:
    """The arrays for a fit to the observations marked in `seen`, whose shapes do not depend on it."""
    stock, priors = model.stock, list(model.priors.values())
    pick_q, pick_b, pick_sigma = (
        model.pick([getattr(s, key) for s in stock.settings]) for key in ("q", "b", "sigma")
    )
    counts = seen.sum(axis=1)
    # A q that has lost all its observations may have no proper prior, so it is parked.
    orphaned = pick_q.any(axis=0) & (counts @ pick_q == 0)
    free = np.array([not prior.fixed for prior in priors]) & ~orphaned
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
    # The first biomass is K × P1 and has no coordinate, so its neighbour stands in for it.
    year_weights[:, 1] += year_weights[:, 0]
    year_weights[:, 0] = 0
    known_variance, rotation = _known_variance(stock, seen)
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
        followed=stock.years[1:] <= stock.years[seen.any(axis=0)].max(),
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
    )


def borrowed_variance(stock: Stock, seen: np.ndarray) -> np.ndarray:
    """For each series, its variance ratio times the mean known variance of the series it is `relative_to`."""
    borrowed = np.zeros(len(stock.names))
    for row, setting in enumerate(stock.settings):
        if setting.relative_to not in (None, stock.names[row]):
            other = stock.names.index(setting.relative_to)
            averaged = seen[other] & ~np.isin(stock.years, stock.settings[other].unaveraged_years)
            if averaged.any():
                borrowed[row] = setting.variance_ratio * np.mean(stock.se_log[other, averaged] ** 2)
    return borrowed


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
    variance = np.where(seen, variance + borrowed_variance(stock, seen)[:, None], 1.0)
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


def starting_position(model: Model, a: Arrays, rng: np.random.Generator) -> np.ndarray:
    """A random start at which a steady stock bears its catches and each series has the right level."""
    priors = list(model.priors.values())
    guess = np.array(
        [float(prior.quantile(rng.uniform(0.3, 0.7))) if prior.proper else 1.0 for prior in priors]
    )
    upper = np.array([prior.upper for prior in priors])

    def within_bounds(values: np.ndarray) -> np.ndarray:
        margin = 0.02 * np.where(np.isfinite(upper), upper - a.lower, a.lower)
        return np.where(
            a.free, np.clip(values, a.lower + margin * (a.lower > 0), upper - margin), a.fixed_values
        )

    # Vague priors, such as gamma(0.001, 0.001) on a precision, have quantiles far from anything plausible.
    deviations = a.pick_sigma.any(axis=0) | (np.arange(len(priors)) == TAU)
    if a.walks is not None:
        deviations |= a.walks.pick.any(axis=0)
    guess[deviations] = np.clip(guess[deviations], 0.1, 0.4)
    guess[K] = np.clip(guess[K], 5 * a.catch.max(), 50 * a.catch.max())
    guess[[R, P1]] = np.clip(guess[[R, P1]], 0.1, 1.0)
    exponents = a.pick_b.any(axis=0) | (np.arange(len(priors)) == SHAPE)
    guess[exponents] = np.clip(guess[exponents], 0.2, 2.0)
    wild = ~((guess > 1e-3) & (guess < 1e6)) & (np.arange(len(priors)) != K)
    guess = within_bounds(np.where(wild, 1.0, guess))
    level = np.log(guess[K] * np.sqrt(0.6 * guess[P1]))
    b = a.pick_b @ guess + a.fixed_b
    log_q = (a.log_index * a.seen).sum(axis=1) / np.maximum(a.seen.sum(axis=1), 1) - b * level
    shares = a.series_weights + a.pick_q * a.anchor / max((a.pick_q @ a.anchor).sum(), 1)
    guess = within_bounds(np.where(shares.any(axis=0), np.exp(log_q @ shares), guess))

    above = np.where(a.free, guess - a.lower, 1.0)
    coordinates = np.log(above / np.where(a.free, 1 - above * a.inverse_width, 1.0))
    walk = np.zeros(0 if a.walks is None else len(a.walks.pick))
    drift = density.log_drift(guess, walk, a, np)
    anchored = np.log(guess @ a.anchor) if a.anchor.any() else 0.0
    states = np.where(a.followed, level + anchored, 0.0) + rng.normal(0, 0.02, a.catch.size)
    _, shift = density.offsets(guess, states, coordinates[K, None] + anchored, b, drift, a, np)
    return np.concatenate([coordinates - shift, states, walk])
