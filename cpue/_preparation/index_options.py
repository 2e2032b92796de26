"""The options that say what the index is of and how time is modelled, checked against the records."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, suggest
from cpue._common.wording import listed, quoted, year_runs
from cpue._formula.factors import level_label
from cpue._formula.names import find
from cpue._formula.values import is_numeric
from cpue._logbook.logbook import Logbook
from cpue._model.building_predictors import settable_variables
from cpue._model.setup import Options, Setup
from cpue._model.standard import levels_of, parse_at, parse_average
from cpue._model.user_terms import terms_of
from cpue._options.model import RANDOM_TIME

MOST_COMBINATIONS = 5000
MOST_NUMBERS = 60  # a number with more values than this is a measurement, not a factor
MOST_YEARS_AHEAD = 20
FEWEST_RANDOM_STEPS = 4

_T = TypeVar("_T")


def with_standard(options: Options, logbook: Logbook) -> Options:
    """The options with --average and --at as mappings, under the records' own names."""
    average = _by_column(parse_average(options.average), "--average", logbook)
    at = _by_column(parse_at(options.at), "--at", logbook)
    if both := sorted(average.keys() & at.keys()):
        raise InputError(f"{both[0]} is in both --average and --at. Keep it in one.")
    return replace(options, average=average or None, at=at or None)


def _by_column(given: Mapping[str, _T], flag: str, logbook: Logbook) -> dict[str, _T]:
    found = {}
    for name, value in given.items():
        column = find(name, logbook.records, logbook.headers)
        if column is None:
            raise InputError(
                f"{flag} names no column of the logbook: {quoted(name)}. {suggest(name, logbook.records)}"
            )
        if column in found:
            raise InputError(f"{flag} names {column} twice. Remove one.")
        found[column] = value
    return found


def check_standard(setup: Setup) -> list[str]:
    """Refuse what would have no effect on the index, and warn of a value beyond the records."""
    if not (setup.options.average or setup.options.at):
        return []
    records, standard, settable = setup.records, setup.standard, settable_variables(setup)
    if unused := sorted(standard.variables - settable):
        name = unused[0]
        raise InputError(
            f"{'--at' if name in standard.at else '--average'} names {name}, but the index holds no term at a "
            f"value of {name}. It can set the variables of --covariates"
            + (f" (here {listed(sorted(settable))})" if settable else "")
            + ", but not the year, nor a variable that density terms read from the grid."
        )
    pieces = [(term, piece) for term in terms_of(setup.options) for piece in term.pieces]
    factors = {piece.column for term, piece in pieces if piece.as_factor or term.kind == "random"}
    numbers = {name for name in standard.variables - factors if is_numeric(records[name])}
    for name in sorted(numbers.intersection(standard.average)):
        if len(standard.average[name]) > MOST_NUMBERS:
            raise InputError(
                f"--average takes factors, and {name} is a number with {len(standard.average[name]):,} values. "
                "Hold it at one value with --at, or group its values in a new column."
            )
    if standard.count > MOST_COMBINATIONS:
        raise InputError(
            f"--average gives {standard.count:,} combinations of levels, and the limit is {MOST_COMBINATIONS:,}. "
            "Average over the factors that interact with year, and leave the others out."
        )
    return [
        note for name, value in standard.at.items() for note in _check_value(records[name], value, numbers)
    ]


def _check_value(column: pd.Series, value: float, numbers: set[str]) -> list[str]:
    name, label = column.name, level_label(value)
    if name not in numbers and label not in (known := levels_of(column)):
        raise InputError(f"No record has {name} {quoted(label)}. Its levels are {listed(known, 20)}.")
    if name not in numbers or column.min() <= value <= column.max():
        return []
    return [
        f"--at holds {name} at {label}, outside its range in the records ({column.min():.4g} to "
        f"{column.max():.4g}), so its effect is extrapolated."
    ]


def check_time_effects(setup: Setup) -> list[str]:
    options = setup.options
    if options.years_ahead and not setup.has_random_time:
        raise InputError(
            f"--years-ahead needs random effects of time. Add --time-effects {'|'.join(RANDOM_TIME)}."
        )
    if options.years_ahead > MOST_YEARS_AHEAD:
        raise InputError(f"--years-ahead is at most {MOST_YEARS_AHEAD}, not {options.years_ahead}.")
    if setup.has_random_time:
        _check_random_time(setup)
    if not len(setup.incomplete_years):
        return []
    return [
        f"In {year_runs(setup.incomplete_years)} some {setup.season}s have no records, so those years have no "
        f"annual index. Their other {setup.season}s are in index_by_step.csv. To predict the missing ones, use "
        "--time-effects ar1. To leave out a season that is seldom fished, use --months."
    ]


def _check_random_time(setup: Setup) -> None:
    flag, count = f"--time-effects {setup.options.time_effects}", len(np.unique(setup.time_of(setup.records)))
    seasons = len(setup.steps) // setup.steps["year"].nunique()
    if count < (least := FEWEST_RANDOM_STEPS + seasons - 1):
        raise InputError(
            f"{flag} needs records in at least {least} time steps to estimate their variance, and there are "
            f"{count}. Use fixed effects: --time-effects year or step."
        )
    for term in terms_of(setup.options):
        if term.kind == "fixed" and any(own.as_factor and own.column == "year" for own in term.pieces):
            raise InputError(
                f"The term {term.label} has a fixed effect for each year, which {flag} replaces with random "
                "ones. Write it as a random intercept, such as (1|year:gear), or use --time-effects year."
            )
    if "year" in setup.grid and len(lacking := np.setdiff1d(setup.steps["year"], setup.grid["year"])):
        raise InputError(
            f"{flag} gives an index for {year_runs(lacking)}, but the grid has a 'year' column and no cells "
            "for those years. Add them to --grid."
        )
