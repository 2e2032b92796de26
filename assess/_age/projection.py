"""Projections of either age model at multiples of FMSY and at the recent catch."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess._advice.kobe import risk_table
from assess._age.fit import History
from assess._age.stock import TINY, Stock, intensity_for_catch
from assess._age.summaries import spread

F_MULTIPLES = (0.5, 0.75, 1.0)
YEARS = 20
NEAR_YEARS = 5


@dataclass(frozen=True)
class Paths:
    """A row a draw and a column a year. `capped` marks where the stock could not supply the catch or the F."""

    biomass: np.ndarray
    catch: np.ndarray
    f: np.ndarray
    capped: np.ndarray


def project(
    stock: Stock,
    state: np.ndarray,
    deviations: np.ndarray,
    *,
    f: np.ndarray | None = None,
    catch: float = 0.0,
) -> Paths:
    """Fish at `f`, or else take `catch`, for as many years as `deviations` has columns."""
    floor, steps = TINY * state, []
    for deviation in deviations.T:
        asked = (
            intensity_for_catch(stock, state, catch, deviation) if f is None else stock.intensity_at(state, f)
        )
        year = stock.step(state, np.minimum(asked, 1.0), deviation)
        steps.append((year.biomass, year.catch, year.f, asked >= 1))
        state = np.maximum(year.state, floor)
    return Paths(*(np.column_stack(part) for part in zip(*steps, strict=True)))


def _at_multiples(stock: Stock, history: History, deviations: np.ndarray) -> Iterator[tuple[str, Paths]]:
    for multiple in F_MULTIPLES:
        yield (
            f"{multiple:g} × FMSY",
            project(stock, history.state, deviations, f=multiple * history.reference.fmsy),
        )


def deterministic_table(best: History, stocks: dict[str, Stock]) -> pd.DataFrame:
    """`recruitment, scenario, year, biomass, catch`, with no deviations, for each assumption about recruitment."""
    years = best.years[-1] + 1 + np.arange(YEARS)
    frames = [
        pd.DataFrame(
            {
                "recruitment": kind,
                "scenario": name,
                "year": years,
                "biomass": paths.biomass[0],
                "catch": paths.catch[0],
            }
        )
        for kind, stock in stocks.items()
        for name, paths in _at_multiples(stock, best, np.zeros((1, YEARS)))
    ]
    return pd.concat(frames, ignore_index=True)


def stochastic_tables(draws: History, deviations: np.ndarray, recent_catch: float) -> dict[str, pd.DataFrame]:
    """`risk`, `projection` (medians and 80% intervals) and `outlook` (the first five years' mean catch)."""
    years = draws.years[-1] + 1 + np.arange(deviations.shape[1])
    scenarios = dict(_at_multiples(draws.stock, draws, deviations))
    scenarios["recent catch"] = project(draws.stock, draws.state, deviations, catch=recent_catch)
    bmsy, fmsy = draws.reference.bmsy[:, None], np.maximum(draws.reference.fmsy[:, None], TINY)
    frames, outlook = [], []
    for name, paths in scenarios.items():
        quantities = {"biomass": paths.biomass, "B/BMSY": paths.biomass / bmsy, "catch": paths.catch}
        frames += [
            pd.DataFrame({"scenario": name, "quantity": quantity, "year": years, **spread(values)})
            for quantity, values in quantities.items()
        ]
        near = paths.catch[:, :NEAR_YEARS].mean(axis=1)
        outlook.append(
            {"scenario": name, **spread(near), "sd": near.std(ddof=1), "capped": paths.capped.mean()}
        )
    ratios = {name: (paths.biomass / bmsy, paths.f / fmsy) for name, paths in scenarios.items()}
    risk = risk_table(ratios, years.tolist())
    return {
        "risk": risk.assign(above_bmsy=risk["green"] + risk["orange"]),
        "projection": pd.concat(frames, ignore_index=True),
        "outlook": pd.DataFrame(outlook),
    }
