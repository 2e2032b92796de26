"""Catch at age, seasonal catch and length samples, read from tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from assess._age.seasonal.spec import LARGEST_SAMPLE, Lengths, SeasonalModel
from cpue._common.errors import InputError, suggest
from cpue._common.tables.meanings import COUNTS, is_total
from cpue._common.tables.names import TONNES_PER_UNIT, USUAL, fold, means, split_unit
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.table import Table, read_table
from cpue._common.tables.yearly import announce, check_codes
from cpue._common.wording import listed, on_lines, quoted

YEAR, SEASON, FLEET = USUAL["year"], ("season", "seas", "quarter", "qtr"), ("fleet", "member", "flag")
SIZE = ("size", "sample_size", "nsamp")


def _refuse(table: Table, bad: np.ndarray, column: str, rule: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"{table.source}, line {table.lines[row]}: '{column}' is {table.cell(column, row)}. {rule}"
        )


def _whole(table: Table, names: Sequence[str], first: int, last: int) -> np.ndarray:
    column = table.require(*names)
    values = table.numbers(column)
    fine = (values >= first) & (values <= last) & (values == np.round(values))
    _refuse(table, ~fine, column, f"Give a whole number from {first} to {last}.")
    return values.astype(int)


def _amounts(table: Table, column: str, *, blank_is_zero: bool) -> np.ndarray:
    values = table.numbers(column)
    values = np.where(np.isnan(values) & blank_is_zero, 0.0, values)
    _refuse(table, ~(np.isfinite(values) & (values >= 0)), column, "Give a number, zero or more.")
    return values


def _fleets(table: Table, known: Sequence[str]) -> np.ndarray:
    column = table.require(*FLEET)
    names = table.text(column).astype(str)
    if (unknown := ~np.isin(names, known)).any():
        _refuse(
            table, unknown, column, f"The model file has no such fleet. {suggest(names[unknown][0], known)}"
        )
    return names


def _once_each(table: Table, *keys: np.ndarray) -> None:
    rows = pd.MultiIndex.from_arrays(keys)
    if rows.has_duplicates:
        key = rows[rows.duplicated()][0]
        raise InputError(
            f"{table.source} has {', '.join(map(str, key))} more than once "
            f"({on_lines(table.lines[rows.isin([key])])}). Keep one row for each."
        )


def _every_year(table: Table, years: np.ndarray) -> np.ndarray:
    span = np.arange(years.min(), years.max() + 1)
    if len(gaps := np.setdiff1d(span, years)):
        raise InputError(f"{table.source} has no catch for {listed(gaps)}. Give every year.")
    return span


def _note_unused(table: Table, used: Sequence[str], notes: list[str]) -> None:
    if unused := [name for name in table.columns if name not in used]:
        notes.append(f"{table.source}: {listed(map(quoted, unused))} not read. Only {listed(used)} are used.")


def _check_catches(table: Table, columns: Sequence[str], *, in_weight: bool) -> None:
    """Refuse codes for missing values, and the units that the headers state if the model cannot use them."""
    units = {name: fold(table.units.get(name, "")) or split_unit(name)[1] for name in columns}
    for name, unit in units.items():
        check_codes(table, name, table.numbers(name))
        if unit in (COUNTS if in_weight else TONNES_PER_UNIT):
            need = "weight" if in_weight else "numbers of fish"
            raise InputError(
                f"{table.source}: {quoted(name)} is in {unit}. The model needs catches in {need}."
            )
    if len({TONNES_PER_UNIT.get(unit, unit) for unit in units.values() if unit and unit not in COUNTS}) > 1:
        raise InputError(
            f"{table.source} has catches in {listed(sorted(set(filter(None, units.values()))))}. "
            "Give them all in one unit."
        )


def read_catch_at_age(
    source: Source, options: ReadOptions, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The years in order, and the numbers caught at ages 0 and 1."""
    table = read_table(source, wanted=[YEAR, ["age0"], ["age1"]], options=options)
    years, columns = _whole(table, YEAR, 1800, 2199), [table.require(name) for name in ("age0", "age1")]
    _once_each(table, years)
    _check_catches(table, columns, in_weight=False)
    catch = np.column_stack([table.numbers(column) for column in columns])
    for column, values in zip(columns, catch.T, strict=True):
        rule = "The model fits the log of each catch, so give a positive number of fish."
        _refuse(table, ~(np.isfinite(values) & (values > 0)), column, rule)
    if unused := [name for name in table.columns if name not in (*columns, table.require(*YEAR))]:
        notes.append(
            f"{table.source}: only ages 0 and 1 are modelled, so these columns are not used: {listed(unused)}."
        )
    announce("Catch", table, {"year": [table.require(*YEAR)], "ages 0 and 1": columns})
    notes += table.warnings
    return _every_year(table, years), catch[np.argsort(years)]


def _fleet_columns(table: Table, keys: Sequence[str], fleets: Sequence[str]) -> dict[str, str]:
    """Each fleet's column, whose header may differ in case or add a unit. A column of totals is ignored."""
    found: dict[str, str] = {}
    for column in (name for name in table.columns if name not in keys):
        own = [column] if column in fleets else [fleet for fleet in fleets if means(column, fleet)]
        if len(own) == 1 and own[0] not in found:
            found[own[0]] = column
        elif own:
            raise InputError(f"{table.source}: {quoted(column)} repeats a fleet. Give each fleet one column.")
        elif not (is_total(column) and len(table.columns) > len(keys) + 1):
            raise InputError(
                f"{table.source} has a column '{column}', which is not a fleet of the model file. "
                f"{suggest(column, fleets)} Give a column for each fleet, or the columns fleet and catch."
            )
    return found


def read_seasonal_catch(
    source: Source, model: SeasonalModel, options: ReadOptions, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The years, and catch by year, season and fleet, from a row or a column for each fleet."""
    table, fleets = read_table(source, wanted=[YEAR, SEASON], options=options), list(model.fleets)
    years, seasons = _whole(table, YEAR, 1800, 2199), _whole(table, SEASON, 1, model.biology.seasons)
    span = _every_year(table, years)
    catch = np.zeros((len(span), model.biology.seasons, len(fleets)))
    roles = {"year": [table.require(*YEAR)], "season": [table.require(*SEASON)]}
    if fleet := table.find(*FLEET):
        names = _fleets(table, fleets)
        _once_each(table, years, seasons, names)
        roles |= {"fleet": [fleet], "catch": [table.require(*USUAL["catch"])]}
        amounts = _amounts(table, roles["catch"][0], blank_is_zero=False)
        catch[years - span[0], seasons - 1, [fleets.index(name) for name in names]] = amounts
    else:
        _once_each(table, years, seasons)
        columns = _fleet_columns(table, [*roles["year"], *roles["season"]], fleets)
        roles["catch"] = list(columns.values())
        for name, column in columns.items():
            catch[years - span[0], seasons - 1, fleets.index(name)] = _amounts(
                table, column, blank_is_zero=True
            )
    _check_catches(table, roles["catch"], in_weight=True)
    _note_unused(table, [column for own in roles.values() for column in own], notes)
    announce("Catch", table, roles)
    if len(idle := span[~catch.any(axis=(1, 2))]):
        notes.append(f"{table.source}: nothing was caught in {listed(idle)}.")
    notes += table.warnings
    return span, catch


def read_lengths(
    source: Source | None, model: SeasonalModel, span: np.ndarray, options: ReadOptions, notes: list[str]
) -> Lengths:
    """A row a sample, with counts or proportions under the lower edge of each bin."""
    edges, width = model.biology.edges, model.biology.length_bins[2]
    if source is None:
        return Lengths(
            np.zeros(0, int), np.zeros(0, int), np.zeros(0, str), np.zeros(0), np.zeros((0, len(edges)))
        )
    table = read_table(source, wanted=[YEAR, SEASON, FLEET, SIZE], options=options)
    years, seasons = _whole(table, YEAR, span[0], span[-1]), _whole(table, SEASON, 1, model.biology.seasons)
    fleets = _fleets(table, [*model.fleets, *model.indices])
    _once_each(table, years, seasons, fleets)
    keys = [table.require(*names) for names in (YEAR, SEASON, FLEET, SIZE)]
    size = table.numbers(keys[-1])
    rule = f"Give the effective number of fish, above 0 and at most {LARGEST_SAMPLE:,.0f}."
    _refuse(table, ~((size > 0) & (size <= LARGEST_SAMPLE)), keys[-1], rule)
    counts, places = np.zeros((len(table), len(edges))), []
    for column in (name for name in table.columns if name not in keys):
        place = (pd.to_numeric(column.lstrip("lLxX_").rstrip("+"), errors="coerce") - edges[0]) / width
        if not abs(place - np.round(place)) < 1e-6:
            raise InputError(
                f"{table.source}: the column '{column}' is not the lower edge of a length bin "
                f"({edges[0]:g}, {edges[1]:g}, ..., {edges[-1]:g}). Remove it, or change `length_bins`."
            )
        places.append(round(place))
        counts[:, np.clip(places[-1], 0, len(edges) - 1)] += _amounts(table, column, blank_is_zero=True)
    if (empty := ~counts.any(axis=1)).any():
        raise InputError(
            f"{table.source} has no fish on {on_lines(table.lines[empty])}. Remove empty samples."
        )
    if len(places) > 1 and (np.diff(np.sort(places)) != 1).any():
        raise InputError(
            f"{table.source}: the length columns do not step by the model's bin width, {width:g}. "
            "Give each bin one column, with zeros where it is empty, or change `length_bins`."
        )
    if min(places) >= len(edges) - 1 or max(places) <= 0:
        raise InputError(
            f"{table.source}: no length lies within the bins, {edges[0]:g}-{edges[-1]:g}. "
            "Use the model's unit."
        )
    if min(places) < 0 or max(places) >= len(edges):
        notes.append(f"{table.source}: lengths beyond {edges[0]:g}-{edges[-1]:g} were added to the end bins.")
    announce("Lengths", table, dict(zip(("year", "season", "fleet", "sample size"), zip(keys), strict=True)))
    notes += table.warnings
    return Lengths(years, seasons, fleets, size, counts / counts.sum(axis=1, keepdims=True))
