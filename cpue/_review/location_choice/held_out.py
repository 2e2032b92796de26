"""The choice model's coefficients, estimated without some years, and tested on those years' choices.

Density is kept as it was fitted, since a year's field cannot be known without that year.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from cpue._treatments.location_choice.choices import Choices
from cpue._treatments.location_choice.likelihood import StepState
from cpue._treatments.location_choice.logit import ChoiceSets, fit_logit, score_and_information
from cpue._treatments.location_choice.timeline import NO_ORIGIN
from cpue._treatments.location_choice.treatment import drift_weights, step_years

FOLDS = 3
FEWEST_YEARS = 4
CATCH_THRESHOLDS = (0.5, 0.75, 1.0)  # of the vessel's mean catch rate
OTHER_RULES = (
    "a response to density that is not a power of it",
    "vessels that go to the same place on the same day",
    "vessels that keep to their own grounds",
    "vessels that stay until their catch falls",
)


@dataclass(frozen=True)
class HeldOut:
    """`gain` is the held-out log-likelihood for each choice that the `OTHER_RULES` add, and `rule` the strongest.

    `instability` is what each year's own coefficients would add for each choice, beyond chance. `clumping` is the
    variance of the counts by mesh vertex and time step, over that which the model expects, and `excess_cv`
    the part beyond that as a coefficient of variation. `beyond` is the
    number of choices a year that it expects past the edge of that year's ground, on the side where that is largest.
    If the model is right it is about 1 or less.
    """

    choices: float
    years: int
    gain: float
    rule: str
    instability: float
    clumping: float
    excess_cv: float
    beyond: float


def check_held_out(choices: Choices, states: Sequence[StepState], estimates: np.ndarray) -> HeldOut | None:
    """`estimates` are β, and then φ at its knots. None if there are too few years."""
    years = step_years(choices)
    distinct, year = np.unique(years, return_inverse=True)
    if len(distinct) < FEWEST_YEARS:
        return None
    fitted = []
    for state, drift in zip(states, drift_weights(years)[1], strict=True):
        place = state.design.place
        sets = state.sets.with_terms(np.outer(state.log_density[place], drift))
        fitted.append(replace(sets, offset=sets.offset + state.access[place]))
    others = [_other_terms(choices, state) for state in states]
    wider = [sets.with_terms(*own) for sets, own in zip(fitted, others, strict=True)]
    rule_of = np.repeat(np.arange(len(OTHER_RULES)), [own.shape[1] for own in others[0]])

    gain, instability, area_sums = 0.0, 0.0, np.zeros(3)
    evidence, beyond = np.zeros(len(OTHER_RULES)), np.zeros(len(_sides(choices)))
    for fold in range(FOLDS):
        training = np.flatnonzero(year % FOLDS != fold)
        plain, uncertainty = fit_logit([fitted[step] for step in training], estimates)
        wide, covariance = fit_logit([wider[step] for step in training], np.r_[plain, np.zeros(len(rule_of))])
        for rule in range(len(OTHER_RULES)):
            own = len(plain) + np.flatnonzero(rule_of == rule)
            evidence[rule] += wide[own] @ np.linalg.solve(covariance[np.ix_(own, own)], wide[own])
        for held in range(fold, len(distinct), FOLDS):
            steps = np.flatnonzero(year == held)
            outside = _past_the_edge(choices, [fitted[step] for step in steps])
            instability += _own_gain([fitted[step] for step in steps], plain, uncertainty)
            for step in steps:
                sets = fitted[step]
                value, expected = sets.expected(sets.terms @ plain)
                gain += wider[step].expected(wider[step].terms @ wide)[0] - value
                beyond += outside @ np.bincount(sets.place, expected, len(choices.ground.xy))
                area_sums += _area_sums(sets, expected, choices.ground.vertex)
    squares, variance, scale = area_sums
    count = choices.count
    return HeldOut(
        choices=count,
        years=len(distinct),
        gain=gain / count,
        rule=OTHER_RULES[evidence.argmax()],
        instability=instability / count,
        clumping=squares / max(variance, 1.0),
        excess_cv=float(np.sqrt(max(squares - variance, 0.0) / scale)),
        beyond=float(beyond.max()) / len(distinct),
    )


def _sides(choices: Choices) -> np.ndarray:
    """How far each place lies from port, and to the east, north, west and south."""
    return np.vstack([choices.history.from_port, choices.ground.xy.T, -choices.ground.xy.T])


def _past_the_edge(choices: Choices, steps: Sequence[ChoiceSets]) -> np.ndarray:
    """For each side, the places that lie further out than any that was chosen."""
    sides, chosen = _sides(choices), np.concatenate([sets.place[sets.chosen > 0] for sets in steps])
    return np.asarray(sides > sides[:, chosen].max(axis=1, keepdims=True))


def _area_sums(sets: ChoiceSets, expected: np.ndarray, vertex: np.ndarray) -> list[float]:
    """Over the counts near each vertex: Σ residual², its expectation under the multinomial, and Σ expected²."""
    group = vertex[sets.place]
    by_set = sparse.csr_array((expected.copy(), group.copy(), sets.starts.copy()))
    by_set.sum_duplicates()
    variance = expected.sum() - by_set.power(2).sum(axis=1) @ (1 / sets.choices)
    residuals, totals = np.bincount(group, sets.chosen - expected), np.bincount(group, expected)
    return [float(residuals @ residuals), variance, float(totals @ totals)]


def _own_gain(steps: Sequence[ChoiceSets], coefficients: np.ndarray, covariance: np.ndarray) -> float:
    """The log-likelihood that these steps gain from coefficients of their own, beyond what chance gives."""

    def value(at: np.ndarray) -> float:
        return sum(sets.expected(sets.terms @ at)[0] for sets in steps)

    found = [score_and_information(sets, sets.expected(sets.terms @ coefficients)[1]) for sets in steps]
    score, information = (np.sum(own, axis=0) for own in zip(*found, strict=True))
    # The score varies by chance, and with the error of the coefficients.
    move, _, rank, _ = np.linalg.lstsq(
        information + information @ covariance @ information, score, rcond=1e-9
    )
    # One unexpected choice can make the score test huge, so it is held to the gain that a refit reaches.
    reached = value(fit_logit(steps, coefficients)[0]) - value(coefficients)
    return float(min(score @ move / 2, reached) - rank / 2)


def _other_terms(choices: Choices, state: StepState) -> list[np.ndarray]:
    """For each of the `OTHER_RULES`, its terms at the rows of one step. Some need vessels, and are zero without."""
    sets, timeline, kernel = state.sets, choices.timeline, choices.history.kernels[0]
    density = state.log_density[state.design.place]
    squared = (density - np.average(density, weights=state.expected)) ** 2
    under_way = sets.to_rows(sets.origin != NO_ORIGIN)
    records = timeline.records[timeline.records["vessel"] >= 0]
    now, before = records[records["step"] == sets.step], records[records["step"] < sets.step]

    def nearby(own: pd.DataFrame, keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """The smoothed number of choices among `own` that share each set's key, at each of its rows."""
        distinct, row = np.unique(wanted, return_inverse=True)
        known = np.isin(keys, distinct)
        where = np.searchsorted(distinct, keys[known]), own["place"].to_numpy()[known]
        counts = sparse.csr_array((own["weight"].to_numpy()[known], where), (len(distinct), len(kernel)))
        return np.asarray((counts @ kernel)[sets.to_rows(row), sets.place])

    vessels = timeline.records["vessel"].max() + 1
    own_today = nearby(
        now, (now["period"] * vessels + now["vessel"]).to_numpy(), sets.period * vessels + sets.vessel
    )
    company = (nearby(now, now["period"].to_numpy(), sets.period) - own_today).clip(min=0)
    habit = nearby(before, before["vessel"].to_numpy(), sets.vessel)
    stays = sets.place == sets.to_rows(sets.origin)
    content = sets.to_rows(sets.success[:, None] > np.log(CATCH_THRESHOLDS))
    return [
        squared[:, None],
        *(np.log1p(own * under_way)[:, None] for own in (company, habit)),
        stays[:, None] * content,
    ]
