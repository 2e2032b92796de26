"""A posterior's reference points, trajectories and status, as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from assess._advice.control_rule import HockeyStick
from assess._advice.kobe import kobe_probabilities
from assess._production import dynamics
from assess._production.posterior import Posterior


def bounds(interval: float) -> tuple[float, float]:
    """The probabilities at the ends of a central interval."""
    return (1 - interval) / 2, (1 + interval) / 2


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
    biomass, harvest_msy = posterior.biomass[:, -1], harvest_msy * posterior.future_productivity(1)[:, 0]
    most = dynamics.HIGHEST_HARVEST_RATE * biomass
    points[f"TAC{last + 1}"] = np.minimum(biomass * harvest_msy, most)
    points[f"RuleTAC{last + 1}"] = np.minimum(
        rule.catch(biomass, posterior.bmsy, harvest_msy, previous_catch), most
    )
    return points


def summarize(quantities: Mapping[str, np.ndarray], interval: float) -> pd.DataFrame:
    """`quantity, mean, median, lower, upper`."""
    rows = [
        (name, np.mean(draws), *np.quantile(draws, (0.5, *bounds(interval))))
        for name, draws in quantities.items()
    ]
    return pd.DataFrame(rows, columns=["quantity", "mean", "median", "lower", "upper"])


def by_year(draws: np.ndarray, years: np.ndarray, interval: float) -> pd.DataFrame:
    """`year, median, lower, upper` of (draws, years), which may stop before `years` does."""
    median, lower, upper = np.quantile(draws, (0.5, *bounds(interval)), axis=0)
    return pd.DataFrame({"year": years[: len(median)], "median": median, "lower": lower, "upper": upper})


def trajectories(posterior: Posterior, interval: float) -> pd.DataFrame:
    """`quantity, year, median, lower, upper`."""
    frames = {
        name: by_year(draws, posterior.years, interval) for name, draws in posterior.histories().items()
    }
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


def advice_table(posterior: Posterior, points: Mapping[str, np.ndarray], percentile: float) -> pd.DataFrame:
    """Next year's catch under each rule at a percentile of its draws, and the chance that it is overfishing."""
    year = int(posterior.years[-1])
    at_fmsy = points[f"TAC{year}"]
    catches = {"FMSY": at_fmsy, "control rule": points[f"RuleTAC{year}"]}
    advised = {rule: float(np.percentile(draws, percentile)) for rule, draws in catches.items()}
    rows = [(rule, year, percentile, catch, np.mean(catch > at_fmsy)) for rule, catch in advised.items()]
    return pd.DataFrame(rows, columns=["rule", "year", "percentile", "catch", "overfishing"])
