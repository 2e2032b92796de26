"""What a location-choice fit learned of the fleet, and how far that moved the index."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from cpue._derived.abundance import Abundance, estimate_abundance
from cpue._derived.estimates import Z_95
from cpue._engine.laplace import Point
from cpue._model.fit import Fit, Part
from cpue._model.goodness import conditional_log_likelihood, effective_parameters
from cpue._review.location_choice.held_out import HeldOut, check_held_out
from cpue._treatments import fit_setup
from cpue._treatments.location_choice.choices import Choices
from cpue._treatments.location_choice.likelihood import BoundChoices, StepState
from cpue._treatments.location_choice.treatment import HistoryEffect, drift_weights, step_years

DENSITY, ACCESS_TERMS = "density beyond the logbook", "access terms and fields"
NOTABLE_MOTIVE = 0.2  # SDs of the log chance


@dataclass(frozen=True, eq=False)
class ChoiceAccount:
    """`by_year` has φ (`preference, lower, upper`), the `index`, the `spde_index` and the `change` from it.

    `motives` has the `year`, `motive` and `strength`: the SD of what that motive adds to the log chance, among
    the cells that a vessel was likely to choose. `coefficients` has β. `preference_change` is the last year's φ
    less the first's, with its standard error. `catch_loss` is the log-likelihood of the catches under spde less
    that here, and `spde_parameters` is spde's effective number of parameters.
    """

    choices: Choices
    by_year: pd.DataFrame
    motives: pd.DataFrame
    coefficients: pd.DataFrame
    preference_change: tuple[float, float]
    held_out: HeldOut | None
    catch_loss: float
    spde_parameters: float

    @property
    def largest_change(self) -> tuple[int, float]:
        """The year in which the index differs most from spde's, and that difference as a proportion."""
        changes = self.by_year.set_index("year")["change"].fillna(0.0)
        return int(changes.abs().idxmax()), float(changes[changes.abs().idxmax()])

    @property
    def main_motives(self) -> list[str]:
        """Up to three, the strongest first."""
        strengths = self.motives.groupby("motive")["strength"].mean()
        return list(strengths[strengths > NOTABLE_MOTIVE].nlargest(3).index)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "choice_by_year": self.by_year,
            "choice_motives": self.motives,
            "choice_coefficients": self.coefficients,
        }


# The findings, the tables and the report all read the account, and making it takes another fit.
_ACCOUNTS: WeakKeyDictionary[Point, ChoiceAccount] = WeakKeyDictionary()


def choice_account(fit: Fit | None, abundance: Abundance | None) -> ChoiceAccount | None:
    """None for any other method."""
    if fit is None or abundance is None or fit.setup.options.method != "location-choice":
        return None
    point = fit.other_parts[0].solution.point
    if point not in _ACCOUNTS:
        _ACCOUNTS[point] = _account(fit, abundance)
    return _ACCOUNTS[point]


def _account(fit: Fit, abundance: Abundance) -> ChoiceAccount:
    access, setup = fit.other_parts[0], fit.setup
    history = next(own for own in access.predictor.effects if isinstance(own, HistoryEffect))
    bound = next(own for own in access.solution.point.parts if isinstance(own, BoundChoices))
    choices, states, beta = history.choices, bound.states(access.solution.x), access.coefficients(history)
    coefficients = pd.DataFrame([vars(term) for term in choices.terms], columns=["motive", "name"]).assign(
        estimate=beta, se=np.sqrt(access.solution.covariance_of(access.predictor.places[history]).diagonal())
    )
    options = replace(setup.options, method="spde", access=None, access_field="off")
    plain = fit_setup(replace(setup, options=options), start=fit.theta, rough=True)
    by_year, change = _preference(access, bound, step_years(choices), abundance.area_weighted.years)
    by_year["index"] = abundance.area_weighted.table()["index"]
    by_year["spde_index"] = estimate_abundance(plain).area_weighted.table()["index"]
    return ChoiceAccount(
        choices=choices,
        by_year=by_year.assign(change=by_year["index"] / by_year["spde_index"] - 1),
        motives=_motives(choices, states, beta),
        coefficients=coefficients.rename(columns={"name": "term"}),
        preference_change=change,
        held_out=check_held_out(choices, states, np.r_[beta, np.sinh(bound.theta)]),
        catch_loss=conditional_log_likelihood(plain) - conditional_log_likelihood(fit),
        spde_parameters=effective_parameters(plain),
    )


def _preference(
    access: Part, bound: BoundChoices, fitted_years: np.ndarray, years: np.ndarray
) -> tuple[pd.DataFrame, tuple[float, float]]:
    names, knots = access.solution.point.problem.names, drift_weights(fitted_years)[0]
    spread = access.solution.uncertainty.parameter_spread[
        [names.index(own.name) for own in bound.data.parameters]
    ]
    weights = np.column_stack([np.interp(years, knots, own) for own in np.eye(len(knots))])
    value, spread = weights @ np.sinh(bound.theta), weights * np.cosh(bound.theta) @ spread
    if not access.solution.uncertainty.positive_definite:
        spread = np.full_like(spread, np.nan)
    width = Z_95 * np.linalg.norm(spread, axis=1)
    table = pd.DataFrame({"year": years, "preference": value, "lower": value - width, "upper": value + width})
    return table, (float(value[-1] - value[0]), float(np.linalg.norm(spread[-1] - spread[0])))


def _motives(choices: Choices, states: list[StepState], beta: np.ndarray) -> pd.DataFrame:
    motives = list(dict.fromkeys(term.motive for term in choices.terms))
    by_motive = beta[:, None] * np.array([[term.motive == own for own in motives] for term in choices.terms])
    squares = []
    for state in states:
        of_places = np.column_stack([state.preference * state.log_density, state.access])[state.design.place]
        pulls = np.hstack([of_places, state.sets.terms @ by_motive])
        squares.append(
            [state.expected.sum(), *state.expected @ state.sets.centred(pulls, state.expected) ** 2]
        )
    sums = pd.DataFrame(squares, columns=["choices", DENSITY, ACCESS_TERMS, *motives])
    sums = sums.groupby(pd.Series(step_years(choices), name="year")).sum()
    strengths = sums.div(sums["choices"], axis=0).drop(columns="choices") ** 0.5
    if strengths[ACCESS_TERMS].max() < 1e-6:
        del strengths[ACCESS_TERMS]
    return strengths.reset_index().melt("year", var_name="motive", value_name="strength")
