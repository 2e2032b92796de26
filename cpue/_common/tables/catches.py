"""The total catch of each year, from wide and long tables and those of other programs."""

import dataclasses
import re

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.meanings import (
    COUNTS,
    is_interval_or_sample_size,
    is_total,
    may_be_effort,
    names_an_index,
    other_meaning,
)
from cpue._common.tables.names import (
    TONNES_PER_UNIT,
    USUAL,
    columns_named,
    fold,
    is_no_amount,
    is_rate,
    mentions,
    split_unit,
)
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.program_tables import STOCK_SYNTHESIS_CATCH
from cpue._common.tables.subtotals import sum_of, without_double_counts
from cpue._common.tables.value_checks import SERIAL, is_constant, is_serial
from cpue._common.tables.yearly import Yearly, announce, check_codes, note_unread, with_reasons
from cpue._common.tables.yearly_layouts import read_yearly
from cpue._common.wording import listed, quoted


def read_catch(
    source: Source, *, options: ReadOptions | None = None, notes: list[str] | None = None, quiet: bool = False
) -> pd.Series:
    """The total catch of each year, with no gaps.

    A total is used if there is one; otherwise the fleets, in columns or in rows, are summed.
    Whatever had to be decided is added to `notes`, or logged if that is not given. The columns that were
    used are logged unless `quiet`.
    """
    table = read_yearly(source, options, USUAL["catch"])
    if table.mixed:
        raise InputError(
            f"{table.source} has several values of '{table.mixed[0]}', so its catches cannot be summed. "
            "Keep only the rows of one stock, in one unit."
        )
    columns = _catch_columns(table)
    for name in columns:
        check_codes(table.table, name, table.numbers[name])
        for year in table.years[table.numbers[name] < 0][:1]:
            raise InputError(f"{table.source}: the catch of {year} in '{name}' is negative. Correct it.")
    parts = _over_steps(table).by_series(columns)
    if table.table.format == STOCK_SYNTHESIS_CATCH:  # it lists only the catches that are not zero
        parts = parts.reindex(pd.RangeIndex(parts.index[0], parts.index[-1] + 1, name="year")).fillna(0.0)
    else:
        parts = without_double_counts(parts, table)
    _check_sum(parts, table, [name for name in columns if name in parts or table.labels])
    total = sum_of(parts).dropna()
    if total.empty:
        raise InputError(f"{table.source} has no catches. Fill in the catch of each year.")
    if gaps := sorted(set(range(total.index[0], total.index[-1] + 1)) - set(total.index)):
        raise InputError(
            f"{table.source} has no catch for {listed(gaps)}. Give every year, with 0 if nothing was caught."
        )
    if not quiet:
        used = columns if table.labels else list(parts)
        announce("Catch", table.table, table.roles() | {"catch": used, "summed over": table.steps})
    table.pass_notes(notes)
    return total.rename("catch")


def _why_no_catch(table: Yearly, name: str) -> str | None:
    values = table.numbers[name]
    if name in table.percent:
        return "a percentage"
    if is_no_amount(name):
        return "its unit is not one of catch"
    if is_rate(name) or "index" in fold(name):
        return "an index"
    if is_total(name) or columns_named([name], USUAL["catch"]):
        return None
    if columns_named([name], ("biomass", "ssb", "recruitment", "escapement", "f")):
        return "a state of the stock"
    return other_meaning(name, values) or (f"it {SERIAL}" if is_serial(values) else None)


def _catch_columns(table: Yearly) -> list[str]:
    unread = {name: reason for name in table.numeric if (reason := _why_no_catch(table, name))}
    columns = [name for name in table.numeric if name not in unread]
    doubtful = [
        name
        for name in columns
        if (names_an_index(name) or may_be_effort(name) or is_interval_or_sample_size(name))
        and not mentions(name, USUAL["catch"])
    ]
    if len(columns) == 1 and doubtful and mentions(columns[0], ("survey", "abundance", "density")):
        unread, columns = unread | {columns[0]: "an index"}, []
    if not columns:
        passed = f" These are not catches: {with_reasons(unread)}." if unread else ""
        raise InputError(
            f"{table.source} has no column of catches beside the years.{passed} Add one named catch."
        )
    if totals := [name for name in columns if is_total(name)]:
        return totals if table.labels else columns
    own = columns_named(columns, ("catch",)) or columns_named(columns, USUAL["catch"])
    if len(own) > 1:
        raise InputError(f"{table.source} has several catches: {listed(map(quoted, own))}. Keep only one.")
    unnamed = [
        name for name in columns if re.fullmatch(r"column_\d+", name) and (table.numbers[name] > 0).any()
    ]
    if unnamed and len(columns) > 1 and not own:
        raise InputError(
            f"{table.source}: {unnamed[0].replace('_', ' ')} has numbers but no name, so it may be a part of "
            "the column before it. Give each column a name, in one header row."
        )
    if not own:
        note_unread(table.table, "a catch", unread, "If one is a catch, give it the name of its fleet.")
        if doubtful:
            table.notes.append(
                f"{table.source}: the catch includes {listed(map(quoted, doubtful))}, although such a name "
                "can mean effort, an index or an interval. Remove any column that is not a catch."
            )
    elif left := [name for name in columns if name not in own]:
        table.notes.append(
            f"{table.source}: the catch is column '{own[0]}'. These columns were not added to it: "
            f"{listed(left)}."
        )
    return own or columns


def _over_steps(table: Yearly) -> Yearly:
    """The table with each series summed over the months or seasons of a year, or with their stated total."""
    if not table.steps:
        return table
    keys = pd.DataFrame(dict(enumerate([table.years, table.series_of_rows(), *table.steps.values()])))
    if keys.duplicated().any():
        dataclasses.replace(table, labels=table.labels | table.steps).by_series([])  # names the repeated row
    group = keys.groupby([0, 1], sort=False).ngroup().to_numpy()
    stated = np.any([list(map(is_total, step)) for step in table.steps.values()], axis=0)
    used = stated | ~np.isin(group, group[stated])
    steps = keys[~stated].drop(columns=1).drop_duplicates().groupby(0).size()
    if len(steps) > 1 and steps.iloc[-1] < steps.iloc[-4:-1].min():
        table.notes.append(
            f"{table.source}: {steps.index[-1]} has catches in fewer parts of the year than the years "
            "before it. Check that this year is complete."
        )
    first = np.unique(group, return_index=True)[1]
    sums = pd.DataFrame(table.numbers)[used].groupby(group[used]).sum(min_count=1)
    return dataclasses.replace(
        table,
        years=table.years[first],
        lines=table.lines[first],
        numbers={name: sums[name].to_numpy() for name in sums},
        labels={name: texts[first] for name, texts in table.labels.items()},
    )


def _check_sum(parts: pd.DataFrame, table: Yearly, columns: list[str]) -> None:
    """Refuse series in different units, and say what was summed."""
    if parts.shape[1] < 2:
        return
    stated = {fold(table.table.units.get(name, "")) or split_unit(name)[1] for name in (*columns, *parts)}
    units = {TONNES_PER_UNIT.get(unit, 0): unit for unit in sorted(stated & {*TONNES_PER_UNIT, *COUNTS})}
    if len(units) > 1:
        raise InputError(
            f"{table.source} has catches in {' and '.join(sorted(units.values()))}. Give them all in one unit."
        )
    table.notes.append(f"{table.source}: the catch is the sum of {listed(parts, 20)}, with blanks as zero.")
    if constant := [name for name in parts if is_constant(parts[name].to_numpy()) and parts[name].any()]:
        table.notes.append(
            f"{table.source}: the sum includes {listed(map(quoted, constant))}, whose value is the same in "
            "every year. If this is a code and not a catch, remove the column."
        )
    lapses = parts.isna() & (parts.div(sum_of(parts), axis=0).shift() > 0.1)
    if found := [f"{name} in {year}" for (year, name), lapsed in lapses.stack().items() if lapsed]:
        table.notes.append(
            f"{table.source}: there is no catch for {listed(found)}, although the year before had a large "
            "one. The blank was counted as zero. If the catch is not yet reported, add an estimate."
        )
