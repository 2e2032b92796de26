"""Draws of a stock's history and reference points, from one fit or several pooled with equal weight."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from assess._production import dynamics
from assess._production.arrays import TAU
from assess._production.fit import Fit, thin
from assess._production.process import curve, drift_of_productivity
from assess._production.productivity import YEARS_AHEAD, future_drift, future_effects


@dataclass(frozen=True)
class Posterior:
    """In the catch's unit. Arrays run over draws; `biomass` also over years, one more than `catch` has.

    `catch` is as reported, and `true_catch` has its draws if it has error. `r` is that of the last catch year.
    If it changes, `productivity` has the factor on it in every year from the first, future ones included.
    """

    years: np.ndarray
    catch: np.ndarray
    biomass: np.ndarray
    r: np.ndarray
    k: np.ndarray
    shape: np.ndarray
    tau: np.ndarray
    fox: np.ndarray
    instantaneous: bool
    parameters: dict[str, np.ndarray]
    plim: np.ndarray | None = None
    true_catch: np.ndarray | None = None
    productivity: np.ndarray | None = None

    def future_productivity(self, years: int) -> np.ndarray:
        """Factors on r, (draws, years), from the year after the last catch."""
        if self.productivity is None:
            return np.ones((len(self.r), years))
        return self.productivity[:, len(self.catch) :][:, np.minimum(np.arange(years), YEARS_AHEAD - 1)]

    @property
    def bmsy(self) -> np.ndarray:
        return self.k * dynamics.msy_depletion(self.shape, self.fox)

    @property
    def harvest_msy(self) -> np.ndarray:
        return dynamics.msy_harvest_rate(self.r, self.shape, self.fox)

    @property
    def harvest_rate(self) -> np.ndarray:
        return (self.catch if self.true_catch is None else self.true_catch) / self.biomass[:, :-1]

    def f(self, harvest_rate: np.ndarray) -> np.ndarray:
        """A harvest rate as the case defines F."""
        return dynamics.instantaneous(harvest_rate) if self.instantaneous else harvest_rate

    def histories(self) -> dict[str, np.ndarray]:
        """Each (draws, years), from the first year."""
        f = self.f(self.harvest_rate)
        past = 1.0 if self.productivity is None else self.productivity[:, : len(self.catch)]
        return {
            "B": self.biomass,
            "F": f,
            "B/BMSY": self.biomass / self.bmsy[:, None],
            "F/FMSY": f / self.f(self.harvest_msy[:, None] * past),
            "B/K": self.biomass / self.k[:, None],
        }

    def status(self) -> tuple[np.ndarray, np.ndarray]:
        """B/BMSY and F/FMSY in the year of the last catch."""
        return self.biomass[:, -2] / self.bmsy, self.f(self.harvest_rate[:, -1]) / self.f(self.harvest_msy)


def pool(fits: Sequence[Fit]) -> Posterior:
    """The same number of draws from each fit, over the years and parameters that all have.

    F is defined as in the first.
    """
    count = min(fit.diverging.size for fit in fits)
    stock = max((fit.model.stock for fit in fits), key=lambda stock: stock.years[0])
    units = np.repeat([fit.model.specification.unit for fit in fits], count)
    processes, years = [fit.process(count) for fit in fits], len(stock.catch)
    named = [_parameters(fit, count) for fit in fits]
    shared = [name for name in named[0] if all(name in other for other in named)]
    # A name may mean different things in different cases.
    if len({fit.model.fox for fit in fits}) > 1:
        shared = [name for name in shared if name != "r"]
    if len({fit.model.stock.years[0] for fit in fits}) > 1:
        shared.remove("P1")
    if len(set(units)) > 1:
        shared = [name for name in shared if name.split("_")[0] not in ("q", "rise", "sigma")]
    true_catch, productivity = None, None
    if any(fit.model.stock.catch_error.any() for fit in fits):
        catches = [np.broadcast_to(own.catch[..., -years:], (count, years)) for own in processes]
        true_catch = np.concatenate(catches) * units[:, None]
    if any(fit.model.specification.productivity.changes for fit in fits):
        productivity = np.concatenate([_productivity(fit, count)[:, -years - YEARS_AHEAD :] for fit in fits])
    plims = [fit.model.specification.plim for fit in fits]
    return Posterior(
        years=stock.years,
        catch=stock.catch,
        biomass=np.concatenate([thin(fit.biomass[..., -len(stock.years) :], count) for fit in fits]),
        r=np.concatenate([own.r[:, -1] for own in processes]),
        k=np.concatenate([own.k[:, 0] for own in processes]) * units,
        shape=np.concatenate([own.shape[:, 0] for own in processes]),
        tau=np.concatenate([thin(fit.values[..., TAU], count) for fit in fits]),
        fox=np.repeat([fit.model.fox for fit in fits], count),
        instantaneous=fits[0].model.specification.fishing_mortality == "instantaneous",
        parameters={name: np.concatenate([draws[name] for draws in named]) for name in shared},
        plim=np.repeat(plims, count) if any(plims) else None,
        true_catch=true_catch,
        productivity=productivity,
    )


def _parameters(fit: Fit, count: int) -> dict[str, np.ndarray]:
    """FMSY and BMSY/K are left to the reference points. r and the shape are given where they have a meaning."""
    named = {name: thin(draws, count) for name, draws in fit.parameters(fixed=True).items()}
    r, shape = curve(thin(fit.values, count), fit.arrays)
    if named.pop("BMSY/K", None) is not None:
        named["shape"] = shape
    if named.pop("FMSY", None) is not None and (r > 0).all():
        named["r"] = r
    return named


def _productivity(fit: Fit, count: int) -> np.ndarray:
    """r in past and future years, over that of the last catch year."""
    values, a, rng = thin(fit.values, count), fit.arrays, np.random.default_rng(fit.future_seed)
    future = np.zeros((count, YEARS_AHEAD))
    if (change := a.productivity) is not None and len(change.design):
        future += future_effects(fit.model.effects, np.log(values @ change.pick_effects.T), rng)
    if change is not None and change.pick_drift is not None:
        last = drift_of_productivity(values, thin(fit.noise, count), a)[:, -1]
        kept = 1.0 if change.pick_persistence is None else values @ change.pick_persistence
        future += future_drift(last, values @ change.pick_drift, kept, rng)
    past = fit.process(count).r
    return np.hstack([past, curve(values, a)[0][:, None] * np.exp(future)]) / past[:, -1:]
