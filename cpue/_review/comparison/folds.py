"""Which records each fold of a cross-validation holds out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from cpue._common.arguments import parts
from cpue._common.errors import InputError, suggest
from cpue._common.limits import check_limit
from cpue._common.source_types import Names
from cpue._common.wording import counted, listed
from cpue._formula.names import find
from cpue._formula.values import Values, is_numeric
from cpue._logbook.logbook import Logbook
from cpue._model.setup import Setup
from cpue._model.user_terms import terms_of
from cpue._options.commands import CompareOptions

BLOCKS_ACROSS = 8  # the default block is this share of the diagonal of the box around the records
FEWEST_EARLIER_YEARS = 3


@dataclass(frozen=True)
class FoldPlan:
    """`cross_validation` holds out single records, whole trips, squares of `block_size` km, or the last years."""

    folds: int = 5
    repeats: int = 10
    block_size: float | None = None
    cross_validation: str | None = None
    trip: Names | None = None

    def __post_init__(self) -> None:
        least_folds = 1 if self.kind == "year" else 2
        for name, value, least in (("folds", self.folds, least_folds), ("repeats", self.repeats, 0)):
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"--{name} must be a whole number from {least}, not {value}.")
        check_limit("folds", self.folds * max(self.repeats, 1), "The cross-validation")
        if self.block_size is not None and not 0 < self.block_size < np.inf:
            raise InputError(f"--block-size must be a positive number of km, not {self.block_size}.")
        given = {
            "--block-size": self.block_size,
            "--trip": self.trip,
            "--cross-validation": self.cross_validation,
        }
        for flag, kind in zip(given, ("block", "trip", self.kind), strict=True):
            if given[flag] is not None and not self.repeats:
                raise InputError(f"{flag} does not apply with --repeats 0. Remove one of them.")
            if given[flag] is not None and kind != self.kind:
                raise InputError(
                    f"{flag} belongs to --cross-validation {kind}, and this is by {self.kind}. Remove it."
                )
        if self.kind == "year" and self.repeats not in (1, CompareOptions.repeats):
            raise InputError("--cross-validation year has no random part to repeat. Remove --repeats.")

    @property
    def kind(self) -> str:
        implied = "block" if self.block_size is not None else "random" if self.trip is None else "trip"
        return self.cross_validation or implied

    def settled(self, logbook: Logbook, setup: Setup) -> "FoldPlan":
        """The plan for these records, with what was left open filled in."""
        plan = replace(self, cross_validation=self.kind if self.repeats else None)
        if self.kind == "trip":
            return replace(plan, trip=[_trip_column(name, logbook) for name in parts(self.trip or "trip")])
        if self.kind == "block":
            if not setup.has_positions:
                raise InputError(f"--cross-validation block needs positions, and {logbook.no_positions}")
            return replace(
                plan, block_size=self.block_size or float(f"{max(setup.width / BLOCKS_ACROSS, 1):.2g}")
            )
        if self.kind == "year":
            most = (years := setup.records["year"].nunique()) - FEWEST_EARLIER_YEARS
            if most < 1 or most < self.folds != CompareOptions.folds:
                raise InputError(
                    f"--cross-validation year needs {FEWEST_EARLIER_YEARS} years before each that it predicts, and "
                    f"there are {years} in all. "
                    + (
                        f"Give --folds {most} or fewer."
                        if most > 0
                        else "Choose another kind of cross-validation."
                    )
                )
            return replace(plan, folds=min(self.folds, most), repeats=1)
        return plan


@dataclass(frozen=True)
class Fold:
    """`kept` counts the fold's records that are not held out, since nothing else could predict them.

    A fold that is a `year` is predicted from the earlier years alone.
    """

    repeat: int
    number: int
    held_out: np.ndarray
    kept: int
    year: int | None = None

    def training(self, records: pd.DataFrame) -> np.ndarray:
        return ~self.held_out if self.year is None else records["year"].to_numpy() < self.year


def make_folds(setups: Sequence[Setup], plan: FoldPlan) -> Iterator[Fold]:
    """One set of folds for models of the same records, whatever the order of the rows. `plan` is settled."""
    setup = setups[0]
    records = setup.records
    if plan.kind == "year":
        yield from _years_ahead(setups, plan.folds)
        return
    if plan.repeats and plan.folds > len(records):
        raise InputError(f"--folds is {plan.folds}, but there are only {len(records)} records. Lower it.")
    levels = [level for own in setups for level in _fixed_levels(own, own.records)]
    order = np.lexsort([records[name] for name in ("effort", "catch", "y", "x", "year") if name in records])
    times = max((own.time_of(own.records) for own in setups), key=lambda own: len(np.unique(own)))
    for repeat in range(plan.repeats):
        rng = np.random.default_rng([setup.options.seed, repeat])
        if plan.block_size is not None:
            fold_of_record = _by_blocks(records[["x", "y"]].to_numpy(float), plan.block_size, plan.folds, rng)
        elif plan.trip is not None:
            fold_of_record = _by_trips(records, list(plan.trip), order, plan.folds, rng)
        else:
            fold_of_record = _within_years(times, order, plan.folds, rng)
        for number in range(plan.folds):
            held_out = own = fold_of_record == number
            for level in levels:
                held_out = held_out & (np.bincount(level, ~held_out)[level] > 0)
            yield Fold(repeat + 1, number + 1, held_out, int(own.sum() - held_out.sum()))


def _trip_column(name: str, logbook: Logbook) -> str:
    column = find(name, logbook.records, logbook.headers)
    if column is None:
        raise InputError(
            f"The logbook has no column '{name}'. Name the columns that identify a trip with --trip. "
            + suggest(name, logbook.records)
        )
    if missing := int(logbook.records[column].isna().sum()):
        raise InputError(
            f"'{name}' is blank in {counted(missing, 'record')}, so their trips are not known. Fill it in, or "
            f'leave them out with --where "!is.na({name})".'
        )
    return column


def _within_years(times: np.ndarray, order: np.ndarray, folds: int, rng: np.random.Generator) -> np.ndarray:
    shuffled = rng.permutation(order)
    fold_of_record = np.empty(len(order), np.int64)
    fold_of_record[shuffled[np.argsort(times[shuffled], kind="stable")]] = np.arange(len(order)) % folds
    return fold_of_record


def _by_trips(
    records: pd.DataFrame, columns: list[str], order: np.ndarray, folds: int, rng: np.random.Generator
) -> np.ndarray:
    """Each year's trips are divided evenly. A trip belongs to the year in which it began."""
    keys = [name for name in ("file", *columns) if name in records]
    trip = np.empty(len(records), np.int64)
    trip[order] = records.iloc[order].groupby(keys, observed=True, sort=False).ngroup()
    years = records["year"].groupby(trip).min().to_numpy()
    if len(years) < folds:
        raise InputError(
            f"The records have only {counted(len(years), 'trip')} by {listed(columns)}, too few for {folds} folds. "
            "Lower --folds, or add a column to --trip."
        )
    return _within_years(years, np.arange(len(years)), folds, rng)[trip]


def _by_blocks(points: np.ndarray, size: float, folds: int, rng: np.random.Generator) -> np.ndarray:
    """The squares shift in each repeat. In random order, each joins the fold that has fewest records."""
    squares = np.floor((points - points.min(axis=0)) / size + rng.random(2))
    block = np.unique(squares[:, 0] + 1j * squares[:, 1], return_inverse=True)[1]
    counts = np.bincount(block)
    if len(counts) < folds:
        raise InputError(
            f"Blocks of {size:g} km divide the records into only {len(counts)}, too few for {folds} folds. "
            "Lower --block-size or --folds."
        )
    fold_of, filled = np.empty(len(counts), np.int64), np.zeros(folds)
    for number in rng.permutation(len(counts)):
        fold_of[number] = emptiest = filled.argmin()
        filled[emptiest] += counts[number]
    return fold_of[block]


def _years_ahead(setups: Sequence[Setup], count: int) -> Iterator[Fold]:
    """A year's records take the fixed effects of the year before, so their levels must be known from then."""
    years = setups[0].records["year"].to_numpy()
    last = np.unique(years)[-count - 1 :]
    for number, (before, year) in enumerate(pairwise(last), start=1):
        held_out = own = years == year
        for setup in setups:
            for level in _fixed_levels(setup, setup.records.assign(year=np.where(own, before, years))):
                held_out = held_out & (np.bincount(level, years < year)[level] > 0)
        yield Fold(1, number, held_out, int(own.sum() - held_out.sum()), int(year))


def _fixed_levels(setup: Setup, records: pd.DataFrame) -> list[np.ndarray]:
    """Each record's level, by number, of everything that has a fixed effect for each level."""
    groups = [[pd.Series(setup.time_of(records), records.index)]]
    if setup.options.method == "adhoc":  # other strata are chosen again in each fold
        groups.append([records["stratum"]])
    for term in terms_of(setup.options):
        if term.kind == "varying":
            pieces = term.pieces
        elif term.kind == "smooth":
            pieces = term.pieces[-1:] if term.spline and term.spline.has_by else ()
        else:
            pieces = term.pieces if term.kind == "fixed" else ()
        values = [(p, Values.learn(p, term.label, records).series(records)) for p in pieces]
        groups.append([series for piece, series in values if piece.as_factor or not is_numeric(series)])
    return [
        records.groupby([series.to_numpy() for series in group], dropna=False).ngroup().to_numpy()
        for group in groups
        if group
    ]
