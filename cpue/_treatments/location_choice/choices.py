"""From a logbook to choice sets.

Choices that share their history are pooled in one set of all open places. Each other choice is compared with a
sample of places, with the correction of McFadden (1978), so that the cost does not grow with the grid.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._model.setup import Setup
from cpue._treatments.location_choice.ground import Ground
from cpue._treatments.location_choice.history import LOG_DISTANCE, History, HistoryTerm
from cpue._treatments.location_choice.logit import ChoiceSets, fit_logit, term_variances
from cpue._treatments.location_choice.timeline import NO_ORIGIN, Timeline, read_timeline

MOST_PLACES = 1000
PLACES_A_VERTEX = 4
SAMPLED = 12  # places for each choice
FEWEST_SAMPLED = 6
MOST_ROWS = 600_000
PILOT_ROWS = 20_000
EVEN_SHARE = 0.1  # of the sample is spread by area, for the places that history makes unlikely
FEWEST_CHOICES = 50
SETS_AT_ONCE = 500
_KEYS = ["step", "period", "origin", "success", "vessel", "place"]


@dataclass(frozen=True, eq=False)
class Choices:
    """`steps` has the time steps with a choice. Their counts were divided by `dispersion`."""

    history: History
    terms: list[HistoryTerm]
    steps: list[ChoiceSets]
    dispersion: float

    @property
    def ground(self) -> Ground:
        return self.history.ground

    @property
    def timeline(self) -> Timeline:
        return self.history.timeline

    @property
    def count(self) -> float:
        return float(sum(sets.choices.sum() for sets in self.steps))


def logbook_history(setup: Setup, most_places: int | None = None) -> History:
    assert setup.mesh is not None
    ground = Ground.of(setup, most_places or max(MOST_PLACES, PLACES_A_VERTEX * len(setup.mesh.vertices)))
    return History(ground, read_timeline(setup, ground))


def has_enough_choices(history: History) -> bool:
    return len(history.ground.xy) > 2 and (history.timeline.records["weight"] > 0).sum() >= FEWEST_CHOICES


def build_choices(history: History) -> Choices:
    if not has_enough_choices(history):
        raise InputError(
            f"--method location-choice needs {FEWEST_CHOICES} records or more in open cells of the grid, and three "
            "cells or more. Give a --grid that covers the fished region, check --closures, or use --method spde."
        )
    rng = np.random.default_rng(history.ground.setup.options.seed)
    made, count = _choices_made(history, history.timeline.records["weight"].to_numpy() > 0)
    pilot = fit_logit(_some_sets(history, made, rng))[0]
    steps = list(_choice_sets(history, made, pilot, count, rng))
    used = term_variances(steps) > 1e-10
    dispersion = 1.0 if history.timeline.counts_choices else _dispersion(history, made, pilot)
    for number, sets in enumerate(steps):
        steps[number] = replace(
            sets, terms=np.ascontiguousarray(sets.terms[:, used]), chosen=sets.chosen / dispersion
        )
    return Choices(history, list(compress(history.terms, used)), steps, dispersion)


def quick_choices(history: History, most_years: int) -> list[ChoiceSets]:
    """A random part of the choices of some evenly spaced years, with all the history's terms."""
    records = history.timeline.records
    years, counted = records["year"].to_numpy(), records["weight"].to_numpy() > 0
    distinct = np.sort(pd.unique(years[counted]))
    kept = np.isin(years, distinct[np.linspace(0, len(distinct) - 1, most_years).round().astype(int)])
    made = _choices_made(history, counted & kept)[0]
    return _some_sets(history, made, np.random.default_rng(history.ground.setup.options.seed))


def _choices_made(history: History, rows: np.ndarray) -> tuple[pd.DataFrame, int]:
    """A row for each distinct choice in these records, and the places to sample for those that are not `pooled`."""
    own = {name: history.timeline.records[name].to_numpy()[rows] for name in (*_KEYS, "weight")}
    own["vessel"][own["origin"] == NO_ORIGIN] = -1
    # The period fixes the step, and with the vessel it fixes the origin and the success.
    choice = own["period"].astype(np.int64) * (own["vessel"].max() + 2) + own["vessel"] + 1
    choice = choice * len(history.ground.xy) + own["place"]
    _, first, which = np.unique(choice, return_index=True, return_inverse=True)
    order = np.lexsort([own[name][first] for name in ("vessel", "success", "origin", "period")])
    made = pd.DataFrame({name: own[name][first[order]] for name in _KEYS})
    made["weight"] = np.bincount(which, own["weight"])[order]
    count = int(np.clip(MOST_ROWS // len(made), FEWEST_SAMPLED, SAMPLED))
    alike = made["origin"] == NO_ORIGIN
    cheaper = alike.groupby(made["period"]).transform("sum") * count >= len(history.ground.xy) / 2
    return made.assign(pooled=alike & cheaper), count


def _some_sets(history: History, made: pd.DataFrame, rng: np.random.Generator) -> list[ChoiceSets]:
    """Sets of about `PILOT_ROWS` rows in all, sampled on the assumption that near places are more likely."""
    pooled, period = made["pooled"].to_numpy(), made["period"].to_numpy()
    rows = len(np.unique(period[pooled])) * len(history.ground.xy) + (~pooled).sum() * SAMPLED
    draws = np.where(pooled, rng.random(period.max() + 1)[period], rng.random(len(made)))
    guess = np.array([-2.0 * (term.name == LOG_DISTANCE) for term in history.terms])
    return list(
        _choice_sets(history, made[draws <= max(PILOT_ROWS / rows, draws.min())], guess, SAMPLED, rng)
    )


def _years(history: History, made: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, int, np.ndarray]]:
    """Each year's choices, with what `History.of_places` gives for it."""
    for year, own in made.groupby(history.timeline.periods["year"].to_numpy()[made["period"]]):
        yield own, *history.of_places(int(str(year)))


def _choice_sets(
    history: History, made: pd.DataFrame, coefficients: np.ndarray, count: int, rng: np.random.Generator
) -> Iterator[ChoiceSets]:
    open_area, size = history.timeline.open_area, len(history.ground.xy)
    for in_year, first, shared in _years(history, made):
        shared_utility = np.tensordot(coefficients[: len(shared)], shared, 1)
        for step, own in in_year.groupby("step"):
            pools, single = own[own["pooled"]], own[~own["pooled"]]
            heads = pools.drop_duplicates("period")
            counts = np.zeros((len(heads), size))
            counts[np.searchsorted(heads["period"], pools["period"]), pools["place"]] = pools["weight"]
            number, place = np.nonzero(open_area[heads["period"]])
            parts = [(number, place, counts[number, place], np.zeros(len(place)))]
            for start in range(0, len(single), SETS_AT_ONCE):
                some = single.iloc[start : start + SETS_AT_ONCE]
                chances = _chances(
                    history, some, shared_utility[some["period"] - first], coefficients[len(shared) :]
                )
                number, place, correction = _sample(chances, some["place"].to_numpy(), count, rng)
                chosen = some["weight"].to_numpy()[number] * (place == some["place"].to_numpy()[number])
                parts.append((number + len(heads) + start, place, chosen, correction))
            number, place, chosen, correction = map(np.concatenate, zip(*parts, strict=True))
            period, origin, success, vessel = (np.r_[heads[name], single[name]] for name in _KEYS[1:5])
            moves = history.of_moves(origin[number], success[number], place)
            yield ChoiceSets(
                step=int(str(step)),
                starts=np.searchsorted(number, np.arange(len(period) + 1)).astype(np.int32),
                place=place,
                chosen=chosen,
                offset=np.log(open_area[period[number], place]) + correction,
                terms=np.column_stack([*shared[:, period[number] - first, place], *moves]),
                period=period,
                origin=origin,
                success=success,
                vessel=vessel,
            )


def _chances(
    history: History, made: pd.DataFrame, shared_utility: np.ndarray, of_moves: np.ndarray
) -> np.ndarray:
    """The chances with which places are sampled. They must not depend on the choice that was made."""
    area = history.timeline.open_area[made["period"]]
    utility = shared_utility + history.utility_of_moves(
        made["origin"].to_numpy(), made["success"].to_numpy(), of_moves
    )
    odds = area * np.exp((utility - utility.max(axis=1, keepdims=True)).clip(min=-60).astype(np.float32))
    odds *= (1 - EVEN_SHARE) / odds.sum(axis=1, keepdims=True)
    return np.asarray(odds + area * (EVEN_SHARE / area.sum(axis=1, keepdims=True)))


def _sample(
    chances: np.ndarray, chosen: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row of chances, a systematic sample that holds the chosen place: (row, place, log correction).

    The sample is `count` evenly spaced points on the cumulative chances, and the first falls at random in the
    chosen place. A place with k points and chance q is k/q times as likely to have given that same sample.
    """
    rows, size = np.arange(len(chances)), chances.shape[1]
    ends = np.cumsum(chances.ravel(), dtype=float)
    last = ends[size - 1 :: size]
    total = np.diff(last, prepend=0.0)
    first = (
        ends[rows * size + chosen] - rng.random(len(rows)) * chances[rows, chosen] - (last - total)
    ) / total
    points = (last - total)[:, None] + total[:, None] * ((first[:, None] + np.arange(1, count) / count) % 1)
    found = np.minimum(np.searchsorted(ends, points), (rows[:, None] + 1) * size - 1)
    drawn, times = np.unique(np.r_[found.ravel(), rows * size + chosen], return_counts=True)
    return drawn // size, drawn % size, np.log(times / chances.ravel()[drawn])


def _dispersion(history: History, made: pd.DataFrame, pilot: np.ndarray) -> float:
    """How many records or units of effort make one choice, if the logbook does not show it.

    It is the variance of the counts over that of a multinomial. Each count is compared with the others near the
    same mesh vertex in the same time step, so that what density can explain is not counted.
    """
    ground, timeline = history.ground, history.timeline
    vertex, squares, variance = ground.vertex, 0.0, 0.0
    for own, first, shared in _years(history, made):
        periods, counts = slice(first, first + shared.shape[1]), np.zeros(shared.shape[1:])
        np.add.at(counts, (own["period"] - first, own["place"]), own["weight"])
        utility = np.tensordot(pilot[: len(shared)], shared, 1)
        odds = timeline.open_area[periods] * np.exp(
            (utility - utility.max(axis=1, keepdims=True)).clip(min=-60)
        )
        odds *= (counts.sum(axis=1) / odds.sum(axis=1).clip(min=1e-300))[:, None]
        group = (timeline.periods["step"].to_numpy()[periods, None] * (vertex.max() + 1) + vertex).ravel()
        share = odds.ravel() / np.bincount(group, odds.ravel())[group].clip(min=1e-300)
        expected = share * np.bincount(group, counts.ravel())[group]
        squares, variance = (
            squares + np.sum((counts.ravel() - expected) ** 2),
            variance + expected @ (1 - share),
        )
    # If no two counts share a vertex and a step, nothing can be compared: a row is then one choice.
    return max(1.0, float(squares / variance) if variance > 1 else float(made["weight"].mean()))
