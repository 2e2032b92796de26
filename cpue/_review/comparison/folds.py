"""Which records each fold of a cross-validation holds out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._formula.values import Values, is_numeric
from cpue._model.setup import Setup
from cpue._model.user_terms import terms_of


@dataclass(frozen=True)
class FoldPlan:
    """Records are dealt at random within each year, or as whole squares of `block_size` km."""

    folds: int = 5
    repeats: int = 10
    block_size: float | None = None

    def __post_init__(self) -> None:
        for name, value, least in (("folds", self.folds, 2), ("repeats", self.repeats, 0)):
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"--{name} must be a whole number from {least}, not {value}.")
        check_limit("folds", self.folds * max(self.repeats, 1), "The cross-validation")
        if self.block_size is not None and not 0 < self.block_size < np.inf:
            raise InputError(f"--block-size must be a positive number of km, not {self.block_size}.")
        if self.block_size is not None and not self.repeats:
            raise InputError("--block-size does not apply with --repeats 0. Remove one of them.")


@dataclass(frozen=True)
class Fold:
    """`kept` counts the fold's records that stay in training, since nothing else could predict them."""

    repeat: int
    number: int
    held_out: np.ndarray
    kept: int


def make_folds(setup: Setup, plan: FoldPlan) -> Iterator[Fold]:
    """The same folds whatever the order of the rows. Any `stratum` in `setup` is ad hoc."""
    records, levels = setup.records, _fixed_levels(setup)
    if plan.repeats and plan.folds > len(records):
        raise InputError(f"--folds is {plan.folds}, but there are only {len(records)} records. Lower it.")
    order = np.lexsort([records[name] for name in ("effort", "catch", "y", "x", "year")])
    for repeat in range(plan.repeats):
        rng = np.random.default_rng([setup.options.seed, repeat])
        if plan.block_size is None:
            dealt = _within_years(setup.time_of(records), order, plan.folds, rng)
        else:
            dealt = _by_blocks(records[["x", "y"]].to_numpy(float), plan.block_size, plan.folds, rng)
        for number in range(plan.folds):
            held_out = own = dealt == number
            for level in levels:
                held_out = held_out & (np.bincount(level, ~held_out)[level] > 0)
            yield Fold(repeat + 1, number + 1, held_out, int(own.sum() - held_out.sum()))


def _within_years(times: np.ndarray, order: np.ndarray, folds: int, rng: np.random.Generator) -> np.ndarray:
    shuffled = rng.permutation(order)
    dealt = np.empty(len(order), np.int64)
    dealt[shuffled[np.argsort(times[shuffled], kind="stable")]] = np.arange(len(order)) % folds
    return dealt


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


def _fixed_levels(setup: Setup) -> list[np.ndarray]:
    """Each record's level, by number, of everything that has a fixed effect for each level."""
    records = setup.records
    groups = [[pd.Series(setup.time_of(records), records.index)]]
    if "stratum" in records:
        groups.append([records["stratum"]])
    for term in terms_of(setup.options):
        if term.kind == "fixed":
            values = [(p, Values.learn(p, term.label, records).series(records)) for p in term.pieces]
            groups.append([series for piece, series in values if piece.as_factor or not is_numeric(series)])
    return [
        records.groupby([series.to_numpy() for series in group], dropna=False).ngroup().to_numpy()
        for group in groups
        if group
    ]
