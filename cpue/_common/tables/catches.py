"""The total catch of each year, from wide, long and JABBA tables."""

import re

import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.names import USUAL, columns_named, fold, split_unit
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.yearly import Yearly, is_total, read_yearly
from cpue._common.wording import listed, quoted

_NOT_CATCHES = (*USUAL["effort"], "se", "sd", "cv", "se_log", "tac", "quota", "biomass")


def read_catch(
    source: Source, *, options: ReadOptions | None = None, notes: list[str] | None = None
) -> pd.Series:
    """The total catch of each year, with no gaps.

    A total is used if there is one; otherwise the fleets, in columns or in rows, are summed.
    Whatever had to be decided is added to `notes`, or logged if that is not given.
    """
    table = read_yearly(source, options, USUAL["catch"])
    if table.mixed:
        raise InputError(
            f"{table.source} has several values of '{table.mixed[0]}', so its catches cannot be summed. "
            "Keep the rows of one stock, in one unit."
        )
    columns = _catch_columns(table)
    parts = table.by_series(columns)
    for year, name in parts.stack().loc[lambda catches: catches < 0].index[:1]:
        raise InputError(f"{table.source}: the catch of {year} in '{name}' is negative. Correct it.")
    total = _total_catch(parts, table).dropna()
    if total.empty:
        raise InputError(f"{table.source} has no catches. Fill in the catch of each year.")
    if gaps := sorted(set(range(total.index[0], total.index[-1] + 1)) - set(total.index)):
        raise InputError(
            f"{table.source} has no catch for {listed(gaps)}. Give every year, with 0 if nothing was caught."
        )
    table.pass_notes(notes)
    return total.rename("catch")


def _catch_columns(table: Yearly) -> list[str]:
    other = columns_named(table.numeric, _NOT_CATCHES)
    columns = [
        name for name in table.numeric if name not in other and not re.search("cpue|index", fold(name))
    ]
    if not columns:
        raise InputError(f"{table.source} has no column of catches beside the years. Add one named catch.")
    if totals := [name for name in columns if is_total(name)]:
        return totals if table.labels else columns
    own = columns_named(columns, ("catch",)) or columns_named(columns, USUAL["catch"])
    if len(own) > 1:
        raise InputError(f"{table.source} has several catches: {listed(map(quoted, own))}. Keep only one.")
    if own and (left := [name for name in columns if name not in own]):
        table.notes.append(f"{table.source}: the catch is column '{own[0]}', without {listed(left)}.")
    return own or columns


def _total_catch(parts: pd.DataFrame, table: Yearly) -> pd.Series:
    def sum_without(name: str | None) -> pd.Series:
        return parts[[other for other in parts if other != name]].sum(axis=1, min_count=1)

    def differing(name: str) -> pd.Index:
        return parts.index[(parts[name] - sum_without(name)).abs() > 0.005 * parts[name]]

    named = [name for name in parts if is_total(name)]
    if len(named) > 1:
        raise InputError(f"{table.source} has several totals: {listed(map(quoted, named))}. Keep only one.")
    if named:
        if len(years := differing(named[0])):
            table.notes.append(
                f"{table.source}: '{named[0]}' was used, but is not the sum of the rest in {listed(years)}."
            )
        return parts[named[0]].fillna(sum_without(named[0]))
    largest = parts.sum().idxmax()
    if parts.shape[1] > 2 and parts[largest].notna().all() and differing(largest).empty:
        table.notes.append(
            f"{table.source}: '{largest}' is the sum of the other columns, and was used as the total."
        )
        return parts[largest]
    subtotals = [name for name in parts if re.search("total|合計|小計|合计|小计|합계|소계|итого", fold(name))]
    if 0 < len(subtotals) < parts.shape[1]:
        raise InputError(
            f"{table.source}: {quoted(subtotals[0])} may be a subtotal, which a sum would count twice. "
            "Remove it, or add the whole catch as 'total'."
        )
    units = {split_unit(name)[1] for name in parts} & {"kg", "t", "n", "kt"}
    if len(units) > 1:
        raise InputError(
            f"{table.source} has catches in {' and '.join(sorted(units))}. Give them all in one unit."
        )
    if parts.shape[1] > 1:
        table.notes.append(f"{table.source}: the catch is the sum of {listed(parts)}, with blanks as zero.")
    lapses = parts.isna() & (parts.div(sum_without(None), axis=0).shift() > 0.1)
    if found := [f"{name} in {year}" for (year, name), lapsed in lapses.stack().items() if lapsed]:
        table.notes.append(
            f"{table.source}: no catch for {listed(found)}, after a large one. Is it still to be reported?"
        )
    return sum_without(None)
