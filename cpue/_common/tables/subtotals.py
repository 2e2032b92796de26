"""The sum of several series of catches, in which no total is added to its own parts."""

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.meanings import is_total, subtotal_of
from cpue._common.tables.names import words_of
from cpue._common.tables.yearly import Yearly
from cpue._common.wording import listed, quoted, year_runs

_ROUNDING = 0.005
_MOST_SEARCHED = 60  # series among which a total without such a name is looked for


def sum_of(parts: pd.DataFrame) -> pd.Series:
    return parts.sum(axis=1, min_count=1)


def without_double_counts(parts: pd.DataFrame, table: Yearly) -> pd.DataFrame:
    """The series whose sum is the whole catch. A total replaces its parts, which fill in its blanks."""
    totals = [name for name in parts if is_total(name)]
    if len(totals) > 1:
        raise InputError(f"{table.source} has several totals: {listed(map(quoted, totals))}. Keep only one.")
    if totals:
        return _checked(parts[totals[0]], _by_names(parts.drop(columns=totals), table)[0], table).to_frame()
    parts, resolved = _by_names(parts, table)
    parts, found = _by_values(parts, table)
    subtotals = [name for name in parts if subtotal_of(name) is not None]
    doubtful = [name for name in subtotals if name not in (*resolved, *found)]
    if doubtful and len(subtotals) < parts.shape[1]:
        raise InputError(
            f"{table.source}: {quoted(doubtful[0])} may be a subtotal, which a sum would count twice. "
            "Remove it, or add the whole catch as 'total'."
        )
    return parts


def _differs(total: pd.Series, parts: pd.DataFrame) -> pd.Series:
    return (total - sum_of(parts)).abs() > _ROUNDING * total


def _checked(total: pd.Series, parts: pd.DataFrame, table: Yearly, what: str = "the rest") -> pd.Series:
    if len(years := total.index[_differs(total, parts)]):
        table.notes.append(
            f"{table.source}: {quoted(total.name)} was used, but is not the sum of {what} in "
            f"{year_runs(years)}. Check the catches of those years."
        )
    return total.fillna(sum_of(parts))


def _by_names(parts: pd.DataFrame, table: Yearly) -> tuple[pd.DataFrame, list[str]]:
    """`Japan total` replaces the other series with Japan in their names. The smallest groups go first."""
    words = {name: set(words_of(name)) for name in parts}
    groups = {name: group for name in parts if (group := subtotal_of(name))}
    everything, parts, resolved = list(parts), parts.copy(), list[str]()
    members = {
        name: {other for other in everything if other != name and group <= words[other]}
        for name, group in groups.items()
    }
    for name in sorted(groups, key=lambda name: len(members[name])):
        for other in resolved:
            if members[name] & members[other] and other not in members[name]:
                raise InputError(
                    f"{table.source}: {quoted(name)} and {quoted(other)} are totals of some of the same "
                    "catches. Keep one kind of total, or none."
                )
        own = parts[[other for other in parts if other in members[name]]]
        # A total that is below its supposed parts in most years is something else, and they must not be lost.
        below = _differs(parts[name], own) & (parts[name] < sum_of(own))
        if own.shape[1] and below.sum() <= parts[name].count() / 2:
            parts[name] = _checked(parts[name], own, table, "its parts")
            parts, resolved = parts.drop(columns=list(own)), [*resolved, name]
    return parts, resolved


def _by_values(parts: pd.DataFrame, table: Yearly) -> tuple[pd.DataFrame, list[str]]:
    """A series that is the sum of others in every year replaces them, whatever its name."""
    found = []
    for name in parts.sum().sort_values(kind="stable").index:
        if name in parts and (own := _addends(parts[name], parts.drop(columns=name))):
            shares = parts[own].div(parts[name], axis=0)
            # A catch that was divided among fleets in fixed shares also adds up so, and there each fleet counts.
            if len(own) == 1 or (len(own) + 1 < parts.shape[1] and (shares.std() < _ROUNDING).all()):
                table.notes.append(
                    f"{table.source}: {quoted(name)} equals {' + '.join(map(quoted, own))} in every year. "
                    "All were counted: remove one if it repeats the same catch."
                )
                continue
            table.notes.append(
                f"{table.source}: {quoted(name)} is the sum of {listed(map(quoted, own))}, and was used in "
                "their place, so that no catch is counted twice."
            )
            parts = parts.assign(**{name: parts[name].fillna(sum_of(parts[own]))}).drop(columns=own)
            found.append(name)
    return parts, found


def _addends(total: pd.Series, others: pd.DataFrame) -> list[str]:
    from scipy.optimize import nnls

    def add_up(names: list[str]) -> bool:
        return bool(((total - others[names].sum(axis=1)).abs() <= _ROUNDING * total)[total.notna()].all())

    if others.shape[1] > 1 and total.notna().all() and add_up(list(others)):
        return list(others)
    # With few distinct values, some of the others could add up to it by chance.
    if total[total > 0].nunique() < 3 or not 0 < others.shape[1] <= _MOST_SEARCHED:
        return []
    years = total > 0
    shares = others[years].fillna(0).div(total[years], axis=0)
    shares = shares.loc[:, (shares <= 1 + _ROUNDING).all() & (shares > 0).any()].sort_index(axis=1)
    if shares.empty:
        return []
    weights = nnls(shares.to_numpy(), np.ones(len(shares)), maxiter=10_000)[0]
    chosen = [name for name in others if name in shares.columns[weights > 0.5]]
    return chosen if chosen and add_up(chosen) else []
