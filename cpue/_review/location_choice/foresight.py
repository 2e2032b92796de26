"""Whether the fleet of an spde fit seems to know more than its logbook.

The choices are fitted by the history's terms and by the density that spde estimated. If the skippers know only
what was recorded, the density's yearly departures from its usual pattern add nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cpue._derived.density import STEP_ROWS_AT_ONCE, Density
from cpue._model.fit import Fit
from cpue._treatments.location_choice.choices import has_enough_choices, logbook_history, quick_choices
from cpue._treatments.location_choice.ground import Ground
from cpue._treatments.location_choice.logit import fit_logit, score_and_information

FEWEST_YEARS, MOST_YEARS = 5, 10
MOST_PLACES = 400
CONFIDENCE = 0.995


@dataclass(frozen=True)
class Foresight:
    """`preference` is φ on the departures, and `strength` is φ times their SD. `unit` is the logbook's period."""

    preference: float
    strength: float
    is_clear: bool
    unit: str


def measure_foresight(fit: Fit) -> Foresight | None:
    """None if the logbook is too small, or the model has no yearly departures."""
    setup = fit.setup
    if len(setup.years) < FEWEST_YEARS or setup.options.spatiotemporal == "off":
        return None
    history = logbook_history(setup, MOST_PLACES)
    if not has_enough_choices(history):
        return None
    steps = quick_choices(history, MOST_YEARS)
    numbers = [sets.step for sets in steps]
    years = setup.steps["year"].to_numpy()[numbers]
    if len(distinct := np.unique(years)) < FEWEST_YEARS:
        return None
    log_density = np.array(list(_log_densities(fit, history.ground, numbers)))
    seasons = setup.steps[setup.season].to_numpy()[numbers] if setup.season else np.zeros(len(steps))
    usual = np.array([log_density[seasons == season].mean(axis=0) for season in seasons])
    departure = log_density - usual
    steps = [
        sets.with_terms(usual[row, sets.place], departure[row, sets.place]) for row, sets in enumerate(steps)
    ]
    coefficients, covariance = fit_logit(steps)
    # The choices of a year are not independent, so the standard error comes from the differences among years.
    scores = [score_and_information(sets, sets.expected(sets.terms @ coefficients)[1])[0] for sets in steps]
    by_year = np.bincount(np.searchsorted(distinct, years), np.array(scores) @ covariance[-1])
    se = np.sqrt(max(by_year @ by_year * len(distinct) / (len(distinct) - 1), covariance[-1, -1]))
    preference, is_clear = (
        float(coefficients[-1]),
        coefficients[-1] > se * stdtrit(len(distinct) - 1, CONFIDENCE),
    )
    return Foresight(preference, preference * float(departure.std()), bool(is_clear), history.timeline.unit)


def _log_densities(fit: Fit, ground: Ground, steps: Sequence[int]) -> Iterator[np.ndarray]:
    """In each of these time steps: by place, less the mean over the grid."""
    together = max(STEP_ROWS_AT_ONCE // len(ground.cells), 1)
    for start in range(0, len(steps), together):
        cells, averagings = zip(*map(ground.in_step, steps[start : start + together]), strict=True)
        values = np.log(Density(fit, pd.concat(cells, ignore_index=True)).value)
        for averaging, own in zip(
            averagings, np.split(values, np.cumsum(list(map(len, cells)))), strict=False
        ):
            yield averaging @ (own - own.mean())
