"""Fits to part of the data: retrospective peels with their hindcasts, and one index left out at a time.

Each only changes a mask, so all reuse the compiled model and start from the full fit's chains. The priors stay
those of the full data, except that a peel drops those on the status in later years.
"""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess._diagnostics.convergence import Convergence
from assess._diagnostics.retrospective import mase, mohns_rho
from assess._production.fit import Fit, refit
from assess._production.model import lay_out
from assess._production.posterior import pool
from assess._production.stock import FEWEST_YEARS, Stock
from assess._production.summaries import trajectories
from cpue._common.errors import InputError

RHO_QUANTITIES = ("B", "F", "B/BMSY", "F/FMSY")
MOST_DRAWS = 1500


@dataclass(frozen=True)
class Refits:
    """`trajectories` has a `run` column that names each refit, as do the keys of `convergence`."""

    trajectories: pd.DataFrame
    convergence: dict[str, Convergence]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Retrospective:
    refits: Refits
    rho: pd.DataFrame
    hindcasts: pd.DataFrame
    skill: pd.DataFrame
    years_without_index: tuple[int, ...]  # of those that the peels removed

    @property
    def mase(self) -> float:
        """Of all series together."""
        return mase(*(self.hindcasts[name] for name in ("observed", "predicted", "previous")))


def peel_masks(stock: Stock, peels: int) -> dict[int, np.ndarray]:
    """For each peel's last year, the observations it keeps: those of every series up to that year."""
    informed = stock.years[stock.seen.any(axis=0)]
    most = stock.last_data_year - int(informed[FEWEST_YEARS - 1])
    if peels > most:
        raise InputError(
            f"{peels} peels would leave indices in fewer than {FEWEST_YEARS} years. Give --peels {most} or "
            "less."
        )
    last_years = range(stock.last_data_year - 1, stock.last_data_year - 1 - peels, -1)
    return {year: stock.seen & (stock.years <= year) for year in last_years}


def retrospective(full: Fit, peels: int, rng: np.random.Generator, interval: float) -> Retrospective:
    stock = full.model.stock
    frames, convergence, notes, hindcasts = [], {}, [], []
    masks = peel_masks(stock, peels)
    for year, seen in masks.items():
        run = f"to {year}"
        fit = _refit(full, seen, run, rng, year)
        frames.append(trajectories(pool([fit]), interval).query("year <= @year").assign(run=run))
        convergence[run] = fit.convergence
        if emptied := [name for name, kept in zip(stock.names, seen, strict=True) if not kept.any()]:
            notes.append(f"The peel {run} drops {', '.join(emptied)}, which would have no value left.")
        hindcasts += _hindcasts(fit, seen, year + 1)

    peeled = pd.concat(frames, ignore_index=True)
    of_peels = peeled.set_index(["quantity", "run", "year"])["median"]
    of_full = trajectories(pool([full]), interval).set_index(["quantity", "year"])["median"]
    # A peel that keeps every observation is the full fit again, and would only pull ρ towards zero.
    ends = [year for year, seen in masks.items() if (seen != stock.seen).any()]
    rho = [
        (name, mohns_rho([of_peels[name, f"to {y}", y] for y in ends], [of_full[name, y] for y in ends]))
        for name in RHO_QUANTITIES
    ]
    forecasts = pd.DataFrame(hindcasts, columns=["series", "year", "observed", "predicted", "previous"])
    skill = [
        (name, len(rows), mase(rows["observed"], rows["predicted"], rows["previous"]))
        for name in stock.names
        if len(rows := forecasts[forecasts["series"] == name])
    ]
    return Retrospective(
        Refits(peeled, convergence, tuple(notes)),
        pd.DataFrame(rho, columns=["quantity", "rho"]),
        forecasts,
        pd.DataFrame(skill, columns=["series", "hindcasts", "mase"]),
        tuple(year + 1 for year in masks if not stock.seen[:, year + 1 - stock.years[0]].any()),
    )


def against_constant(changing: Retrospective, constant: Retrospective) -> pd.DataFrame:
    """`measure, of, changing, constant`: hindcasts and Mohn's ρ with productivity that changes, and without."""

    def scores(peels: Retrospective) -> pd.Series:
        skill = {"all series": peels.mase, **peels.skill.set_index("series")["mase"]}
        return pd.concat({"MASE": pd.Series(skill), "rho": peels.rho.set_index("quantity")["rho"]})

    both = pd.DataFrame({"changing": scores(changing), "constant": scores(constant)})
    return both.rename_axis(["measure", "of"]).reset_index()


def leave_one_out(full: Fit, rng: np.random.Generator, interval: float) -> Refits:
    stock = full.model.stock
    frames, convergence, notes = [], {}, []
    for row, name in enumerate(stock.names):
        seen = stock.seen & (np.arange(len(stock.names)) != row)[:, None]
        if seen.any(axis=0).sum() < FEWEST_YEARS:
            notes.append(f"{name} is not left out: indices in fewer than {FEWEST_YEARS} years would remain.")
            continue
        run = f"without {name}"
        fit = _refit(full, seen, run, rng)
        frames.append(trajectories(pool([fit]), interval).assign(run=run))
        convergence[run] = fit.convergence
    return Refits(
        pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(), convergence, tuple(notes)
    )


def _refit(full: Fit, seen: np.ndarray, run: str, rng: np.random.Generator, last_year: float = np.inf) -> Fit:
    logging.getLogger("cpuekit").info(f"  refitting {run}")
    return refit(full, lay_out(full.model, seen, last_year), rng, min(full.diverging.shape[1], MOST_DRAWS))


def _hindcasts(peel: Fit, seen: np.ndarray, year: int) -> list[tuple]:
    """What a peel predicts for the year after its last, for each series that it fitted and that has a value then."""
    stock = peel.model.stock
    column = year - stock.years[0]
    predicted = np.exp(np.median(peel.log_fitted()[1][..., column], axis=0)) / peel.model.index_scale
    return [
        (name, year, stock.observed[row, column], predicted[row], stock.observed[row, seen[row]][-1])
        for row, name in enumerate(stock.names)
        if stock.seen[row, column] and seen[row].any()
    ]
