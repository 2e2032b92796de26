"""Tables with a row for each species in a haul, which leave out the zeros."""

import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from cpue._common.errors import InputError, suggest
from cpue._common.tables.names import holds_names, spelling_variants
from cpue._common.tables.numbers import Numbers
from cpue._common.tables.table import Table
from cpue._common.tables.value_checks import FEWEST_TO_JUDGE
from cpue._common.wording import counted, listed, on_lines, quoted
from cpue._logbook.file_options import FileOptions
from cpue._logbook.keys import describe_key, first_rows, key_codes, key_names, key_text
from cpue._logbook.role_names import identifies_hauls
from cpue._logbook.role_values import columns_of
from cpue._logbook.roles import POSITIONS, named_column
from cpue._logbook.rows import FileRows

# A column that varies within more than this share of the hauls with several rows does not describe hauls.
_TYPING_ERRORS = 0.05
_DESCRIBE_HAULS = ("year", "month", "day", "date", "effort", "vessel", *sorted(POSITIONS))


def rows_of_species(table: Table, species: str) -> tuple[str, np.ndarray]:
    """The column that COLUMN=VALUE names, and its rows with that value, or with any of a list of values."""
    name, _, text = (part.strip() for part in species.partition("="))
    column, text = named_column(table, "species", name), text.lstrip("= ")
    names = key_text(table, column)
    known = list(names.categories)
    text = unicodedata.normalize("NFKC", text)
    values = [text] if text in known else [value.strip().strip("'\"") for value in text.split(",")]
    for value in values:
        if value not in known:
            raise InputError(
                f"{table.source} has no species '{value}' in column '{column}'. {suggest(value, known)}"
            )
    for group in spelling_variants(known):
        if set(group) & set(values) and (left_out := set(group) - set(values)):
            raise InputError(
                f"{table.source}: column '{column}' also has {listed(map(quoted, sorted(left_out)))}, whose "
                f'hauls would count as zeros. Correct the spelling, or give --species "{column}={",".join(group)}".'
            )
    return column, np.asarray(names.isin(values))


def one_row_a_haul(
    rows: FileRows, roles: dict[str, str], catch: Numbers, options: FileOptions
) -> tuple[FileRows, Numbers]:
    """Each haul's row, and the sum of its catches of the species: zero if it has no row for that species."""
    table = rows.table
    if options.haul is None:
        raise InputError(
            "--species needs the columns that identify a haul, so that hauls without the species count as "
            f'zeros. Add them, as in --haul "{",".join(haul_columns(table, roles))}".'
        )
    keys = [named_column(table, "haul", name) for name in key_names(table, options.haul)]
    (haul,) = key_codes((table, keys))
    unknown = haul < 0
    haul[unknown] = haul.max() + 1 + np.arange(unknown.sum())
    count, left_out = haul.max() + 1, set(columns_of(table, roles["catch"]))
    if options.species is None:
        chosen = np.ones(len(table), bool)
    else:
        column, chosen = rows_of_species(table, options.species)
        left_out.add(column)
        _check_catch_is_by_species(table, roles["catch"], catch.values, haul, "catch" in options.named)
        if (unnamed := (table.names(column).codes < 0) & (catch.values > 0)).any():
            table.warnings.append(
                f"{table.source}: the catches on {on_lines(table.lines[unnamed])} have no species in "
                f"'{column}', and were taken to be of other species."
            )
    total = np.bincount(haul[chosen], catch.values[chosen], count)
    total[haul[chosen & (catch.values < 0)]] = -1  # a sum must not hide a negative catch
    unreadable = np.bincount(haul[chosen], catch.unreadable[chosen], count) > 0
    _warn_of_repeats(table, chosen)

    describing = set(_describing(table, roles))
    left_out -= describing | set(keys)
    several = max((np.bincount(haul) > 1).sum(), 1)
    columns, conflict = {}, np.zeros(count, bool)
    for name in [name for name in table.columns if name not in left_out]:
        source, differs = _first_values(table, name, haul, count)
        varies = np.bincount(haul[differs], minlength=count) > 0
        if varies.sum() > _TYPING_ERRORS * several:
            if name in describing:
                raise InputError(_not_one_haul(table, keys, name, source[haul], int(differs.argmax())))
            left_out.add(name)
            continue
        if name in describing:
            conflict |= varies
        elif varies.any():
            table.warnings.append(
                f"{table.source}: column '{name}' differs within a haul on {on_lines(table.lines[differs])}, "
                "and was taken as missing in those hauls."
            )
            source[varies] = -1
        columns[name] = table.cells(name).take(pa.array(source, mask=source < 0))

    own_row = first_rows(haul, count, chosen)
    shown = np.where(own_row < 0, first_rows(haul, count), own_row)
    hauls = rows.take(shown).excluding("missing haul", unknown[shown])
    hauls = hauls.excluding("rows of one haul that disagree", conflict)
    summed = {roles["catch"]: total} if roles["catch"] in table.columns else {}
    hauls = replace(hauls, table=hauls.table.without(left_out).with_columns(columns).with_columns(summed))
    note = f"{counted(len(table), 'row')} as {counted(count, 'haul')}"
    note += f", of which {(own_row < 0).sum():,} lack the species and have zero catch" * bool(options.species)
    if unread := [name for name in table.columns if name not in hauls.table.columns]:
        note += f" (without the columns that vary within a haul: {listed(unread)})"
    others = [
        name for name in table.columns if name not in {*describing, *keys, *columns_of(table, roles["catch"])}
    ]
    within = pd.DataFrame(
        {name: key_text(table, name) for name in others}
        | {"line": table.lines[shown][haul], "catch": catch.values}
    )
    return replace(hauls, within_hauls=within[chosen]).noting(note), Numbers(total, unreadable)


def _check_catch_is_by_species(
    table: Table, name: str, catch: np.ndarray, haul: np.ndarray, named: bool
) -> None:
    """A haul's total, repeated on the row of each species, must not be read as the species' catch."""
    first = first_rows(haul, haul.max() + 1)[haul]
    later = (first != np.arange(len(haul))) & (catch > 0)
    if (
        later.sum() < FEWEST_TO_JUDGE
        or (catch[later] != catch[first[later]]).any()
        or np.ptp(catch[later]) == 0
    ):
        return
    doubt = (
        f"{table.source}: '{name}' is the same for every species of a haul, so it may be the haul's total. Name "
        "the column of each species' catch with --catch."
    )
    if not named:
        raise InputError(doubt)
    table.warnings.append(doubt)


def _first_values(table: Table, name: str, haul: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each haul's first row with a value, which some files give only once; and the rows that differ from it."""
    values, unreadable = table.parse(name, grouping=False)
    codes = key_text(table, name).codes if unreadable.any() or holds_names(name) else pd.factorize(values)[0]
    source = first_rows(haul, count, codes >= 0)
    return source, (codes >= 0) & (codes != codes[source[haul]])


def _not_one_haul(table: Table, keys: list[str], name: str, first: np.ndarray, row: int) -> str:
    return (
        f"{table.source}: the rows with {describe_key(table, keys, row)} are not one haul: column '{name}' is "
        f"{table.cell(name, first[row])} on line {table.lines[first[row]]} and {table.cell(name, row)} on line "
        f"{table.lines[row]}. If haul numbers start again in each trip or year, add those columns, as in "
        f'--haul "{",".join([name, *keys])}".'
    )


def _warn_of_repeats(table: Table, chosen: np.ndarray) -> None:
    own = table.take(np.flatnonzero(chosen))
    (whole,) = key_codes((own, own.columns), blank_matches=True)
    repeated = first_rows(whole, whole.max() + 1)[whole] != np.arange(len(own))
    if repeated.any():
        table.warnings.append(
            f"{table.source}: the rows on {on_lines(own.lines[repeated])} repeat earlier rows in every column. "
            "Their catches were added to the hauls again. If they are duplicates, remove them."
        )


def _describing(table: Table, roles: dict[str, str]) -> list[str]:
    """The columns of the time, effort, vessel and position, which have one value in a haul."""
    texts = [roles[role] for role in _DESCRIBE_HAULS if role in roles]
    return list(dict.fromkeys(column for text in texts for column in columns_of(table, text)))


def haul_columns(table: Table, roles: dict[str, str]) -> list[str]:
    """The columns that seem to identify a haul: its number and what else is needed, or all that describes it."""
    describing = _describing(table, roles)
    numbers = [name for name in table.columns if identifies_hauls(name) and name not in roles.values()]
    if not numbers:
        return describing
    whole = key_codes((table, [*numbers, *describing]), blank_matches=True)[0].max()
    keys, found = list(numbers), -1
    for name in [None, *describing]:
        wider = [*keys, name] if name else keys
        if (count := key_codes((table, wider), blank_matches=True)[0].max()) > found:
            keys, found = wider, count
        if found >= (1 - _TYPING_ERRORS) * whole:
            break
    return keys
