"""Draws of a stock's history and reference points, from one fit or several pooled with equal weight."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess._advice.control_rule import HockeyStick
from assess._advice.kobe import kobe_probabilities
from assess._production import dynamics
from assess._production.density import SHAPE, TAU, K, R
from assess._production.fit import Fit, thin

INTERVAL = (0.1, 0.9)


@dataclass(frozen=True)
class Posterior:
    """In the catch's unit. Arrays run over draws; `biomass` also over years, one more than `catch` has."""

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

    @property
    def bmsy(self) -> np.ndarray:
        return self.k * dynamics.msy_depletion(self.shape, self.fox)

    @property
    def harvest_msy(self) -> np.ndarray:
        return dynamics.msy_harvest_rate(self.r, self.shape, self.fox)

    @property
    def harvest_rate(self) -> np.ndarray:
        return self.catch / self.biomass[:, :-1]

    def f(self, harvest_rate: np.ndarray) -> np.ndarray:
        """A harvest rate as the case defines F."""
        return dynamics.instantaneous(harvest_rate) if self.instantaneous else harvest_rate

    def histories(self) -> dict[str, np.ndarray]:
        """Each (draws, years), from the first year."""
        f = self.f(self.harvest_rate)
        return {
            "B": self.biomass,
            "F": f,
            "B/BMSY": self.biomass / self.bmsy[:, None],
            "F/FMSY": f / self.f(self.harvest_msy)[:, None],
            "B/K": self.biomass / self.k[:, None],
        }

    def status(self, year: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """B/BMSY and F/FMSY in a year, by default that of the last catch."""
        column = len(self.catch) - 1 if year is None else year - self.years[0]
        biomass = self.biomass[:, column]
        return biomass / self.bmsy, self.f(self.catch[column] / biomass) / self.f(self.harvest_msy)


def pool(fits: Sequence[Fit]) -> Posterior:
    """The same number of draws from each fit, over the years and parameters that all have.

    F is defined as in the first.
    """
    count = min(fit.diverging.size for fit in fits)
    stock = max((fit.model.stock for fit in fits), key=lambda stock: stock.years[0])
    units = np.repeat([fit.model.specification.unit for fit in fits], count)
    values = np.concatenate([thin(fit.values[..., : TAU + 1], count) for fit in fits])
    named = [fit.parameters(fixed=True) for fit in fits]
    shared = [name for name in named[0] if all(name in other for other in named)]
    # A name may mean different things in different cases.
    if len({fit.model.fox for fit in fits}) > 1:
        shared.remove("r")
    if len({fit.model.stock.years[0] for fit in fits}) > 1:
        shared.remove("P1")
    if len(set(units)) > 1:
        shared = [name for name in shared if name.split("_")[0] not in ("q", "rise", "sigma")]
    return Posterior(
        years=stock.years,
        catch=stock.catch,
        biomass=np.concatenate([thin(fit.biomass[..., -len(stock.years) :], count) for fit in fits]),
        r=values[:, R],
        k=values[:, K] * units,
        shape=values[:, SHAPE],
        tau=values[:, TAU],
        fox=np.repeat([fit.model.fox for fit in fits], count),
        instantaneous=fits[0].model.specification.fishing_mortality == "instantaneous",
        parameters={name: np.concatenate([thin(draws[name], count) for draws in named]) for name in shared},
    )


def reference_points(posterior: Posterior, rule: HockeyStick, previous_catch: float) -> dict[str, np.ndarray]:
    """The papers' table. H is the harvest rate, Finst is −log(1 − H), and F is whichever the case uses."""
    last, history = int(posterior.years[-2]), posterior.histories()
    catch_years, biomass_years = f"{last - 2}-{last}", f"{last - 1}-{last + 1}"
    harvest, harvest_msy = posterior.harvest_rate[:, -1], posterior.harvest_msy
    points = {
        "MSY": posterior.bmsy * harvest_msy,
        "BMSY": posterior.bmsy,
        "FMSY": posterior.f(harvest_msy),
        "BMSY/K": posterior.bmsy / posterior.k,
        f"C{last}": posterior.catch[-1:],
        f"AveC{catch_years}": posterior.catch[-3:].mean(keepdims=True),
    }
    for ratio in ("", "/K", "/BMSY"):
        draws = history[f"B{ratio}"]
        points |= {f"B{last + step - 1}{ratio}": draws[:, step - 3] for step in range(3)}
        points[f"AveB{biomass_years}{ratio}"] = draws[:, -3:].mean(axis=1)
    for ratio in ("", "/FMSY"):
        points[f"F{last}{ratio}"] = history[f"F{ratio}"][:, -1]
        points[f"AveF{catch_years}{ratio}"] = history[f"F{ratio}"][:, -3:].mean(axis=1)
    for name, convert in (("H", np.asarray), ("Finst", dynamics.instantaneous)):
        now, at_msy = convert(harvest), convert(harvest_msy)
        points |= {f"{name}MSY": at_msy, f"{name}{last}": now, f"{name}{last}/{name}MSY": now / at_msy}
    biomass = posterior.biomass[:, -1]
    most = dynamics.HIGHEST_HARVEST_RATE * biomass
    points[f"TAC{last + 1}"] = np.minimum(biomass * harvest_msy, most)
    points[f"RuleTAC{last + 1}"] = np.minimum(
        rule.catch(biomass, posterior.bmsy, harvest_msy, previous_catch), most
    )
    return points


def summarize(quantities: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """`quantity, mean, median, lower, upper`, with an 80% interval."""
    rows = [
        (name, np.mean(draws), *np.quantile(draws, (0.5, *INTERVAL))) for name, draws in quantities.items()
    ]
    return pd.DataFrame(rows, columns=["quantity", "mean", "median", "lower", "upper"])


def by_year(draws: np.ndarray, years: np.ndarray) -> pd.DataFrame:
    """`year, median, lower, upper` of (draws, years), which may stop before `years` does."""
    median, lower, upper = np.quantile(draws, (0.5, *INTERVAL), axis=0)
    return pd.DataFrame({"year": years[: len(median)], "median": median, "lower": lower, "upper": upper})


def trajectories(posterior: Posterior) -> pd.DataFrame:
    """`quantity, year, median, lower, upper`."""
    frames = {name: by_year(draws, posterior.years) for name, draws in posterior.histories().items()}
    return pd.concat(frames, names=["quantity"]).reset_index(level=0).reset_index(drop=True)


def kobe_table(posterior: Posterior) -> pd.DataFrame:
    """The quadrants' probabilities in the last catch year, and for the means of the latest three years."""
    last, history = int(posterior.years[-2]), posterior.histories()
    averages = (history[name][:, -3:].mean(axis=1) for name in ("B/BMSY", "F/FMSY"))
    periods = {
        str(last): kobe_probabilities(*posterior.status()),
        f"B {last - 1}-{last + 1}, F {last - 2}-{last}": kobe_probabilities(*averages),
    }
    return pd.DataFrame([{"period": period, **shares} for period, shares in periods.items()])


def capped_share(posterior: Posterior) -> float:
    """The share of draws whose harvest rate in the last year, or at MSY, is above the cap."""
    highest = np.maximum(posterior.harvest_rate[:, -1], posterior.harvest_msy)
    return float(np.mean(highest > dynamics.HIGHEST_HARVEST_RATE))
