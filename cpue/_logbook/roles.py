"""Which column of a logbook plays which role.

Without an option, a column takes a role only if its name means that role and its values suit it. If another
column fits equally well, the file is refused. If another fits less well, a warning names it.
"""

import re
from collections.abc import Iterable

import numpy as np

from cpue._common.errors import InputError, suggest
from cpue._common.tables.header import Wanted
from cpue._common.tables.names import columns_named, fold, is_no_amount, is_rate, means, words_of
from cpue._common.tables.table import Table
from cpue._common.tables.value_checks import SERIAL, is_constant, is_serial
from cpue._common.wording import listed, quoted
from cpue._formula.expressions import variables
from cpue._logbook.role_names import NAMES, hints_at, may_number_hauls
from cpue._logbook.role_values import read_role
from cpue._logbook.squares import kind_of_squares, square_column

POSITIONS = frozenset({"lon", "lat", "x", "y", "square"})
_ARITHMETIC = re.compile(r"[-+*/^(`]|^[\d. ]+$")
_NAMES_ALONE = ("date", "vessel", "square")  # the roles that take no arithmetic
_OPTIONAL = ("date", "day", "vessel", "fleet", "month")  # among several, the most usual name is taken
_FEWEST_TO_DOUBT = 20  # in fewer records, a constant catch or a rising effort can be chance
_ADVICE = {
    "effort": " If each record is one unit of effort, give --effort 1.",
    "year": " A column of dates can be named with --date.",
    "lon": " Projected positions, in km, are named with --x and --y.",
}


def wanted_columns(named: dict[str, str], others: dict[str, tuple[str, ...]]) -> Wanted:
    """The groups of names that mark a logbook's header. `others` are further names for some roles."""

    def spellings(role: str) -> list[str]:
        if role in named:
            return [named[role], *re.findall(r"[^\W\d][\w.]*", named[role])]
        return [*NAMES[role], *others.get(role, ())]

    groups = (["year", "date"], ["catch"], ["effort"], ["lon", "x", "square"], ["lat", "y", "square"])
    return [[name for role in group for name in spellings(role)] for group in groups]


def find_roles(table: Table, named: dict[str, str], fixed: dict[str, str]) -> dict[str, str]:
    """The column, or arithmetic on columns, for each role. `fixed` are those of the file's format."""
    roles = {role: named_column(table, role, text) for role, text in named.items()}
    replaced = {"year", "month"} if "date" in named else set()
    for form in ({"lon", "lat"}, {"x", "y"}, {"square"}):
        replaced |= POSITIONS - form if form & named.keys() else set()
    roles = {role: text for role, text in fixed.items() if role not in replaced} | roles

    def look_for(*wanted: str) -> None:
        for role in wanted:
            if role not in roles and (column := _usual_column(table, role, roles)):
                roles[role] = column

    if "date" not in named:
        look_for("year", "month", "day")
    look_for("date", "catch", "effort", "vessel", "fleet")
    if "month" not in roles or "date" in roles:
        roles.pop("day", None)
    needed = ["catch", "effort"]
    for axes in (("lon", "lat"), ("x", "y"), ("square",)):
        if not roles.keys() & POSITIONS.difference(axes):
            look_for(*axes)
            needed += axes if roles.keys() & set(axes) else ()
    if missing := [role for role in needed + ["year"] * ("date" not in roles) if role not in roles]:
        raise InputError(_why_missing(table, missing, roles))
    if not roles.keys() & POSITIONS and (advice := _unread_positions(table)):
        table.warnings.append(f"{table.source} was read with no positions. {advice}")
    return {role: roles[role] for role in NAMES if role in roles}


def named_column(table: Table, role: str, text: str) -> str:
    if text in table.columns:
        return text
    if column := table.find(text):
        return column
    unknown = [text]
    if role in NAMES and role not in _NAMES_ALONE and _ARITHMETIC.search(text):
        try:
            unknown = [name for name in variables(text) if not table.find(name)]
        except InputError:
            if not suggest(text, table.columns).startswith("Did"):
                raise
        if not unknown:
            return text
    raise InputError(
        f"{table.source} has no column '{unknown[0]}' (--{role}). {suggest(unknown[0], table.columns)}"
    )


def _names(columns: Iterable[str]) -> str:
    return listed(map(quoted, columns))


def _hinted(table: Table, role: str, among: list[str]) -> list[str]:
    return [column for column in among if hints_at(column, role) and _has_values(table, column, role)]


def _has_values(table: Table, column: str, role: str) -> bool:
    try:
        values, unreadable = read_role(table, column, role)
    except InputError:  # numbers whose decimal mark is in doubt
        return True
    return bool((~np.isnan(values)).sum() > unreadable.sum())


def _suits(table: Table, column: str, role: str) -> bool:
    """Whether a column whose name is a usual one for the role may be what its name says."""
    if role in ("catch", "effort"):
        return not is_no_amount(column)
    if role == "square":
        return kind_of_squares(table, column, 0.5) is not None
    if role in ("x", "y"):  # alone, X is R's name for row numbers
        return bool(columns_named(table.columns, NAMES["y" if role == "x" else "x"]))
    if role == "month" and fold(column) != "month" and not _has_values(table, column, role):
        table.warnings.append(
            f"{table.source}: column '{column}' does not hold months, so it was not read as the month. Name "
            "the month with --month, if there is one."
        )
        return False
    return True


def _usual_column(table: Table, role: str, roles: dict[str, str]) -> str | None:
    free = [column for column in table.columns if column not in roles.values()]
    headers = {column: re.sub(r"#\d+$", "", column) for column in free}  # a second `catch` is `catch#2`
    named = dict.fromkeys(column for name in NAMES[role] for column in free if means(headers[column], name))
    usual = [column for column in named if _suits(table, column, role)]
    best = [column for column in usual if fold(headers[column]) == role]
    best = best or [column for column in usual if means(headers[column], role)]
    best = best or usual[: 1 if role in _OPTIONAL else None]
    if not best:
        return None
    chosen, plain = best[0], fold(best[0]) == role
    hinted = _hinted(table, role, free) if role in ("catch", "effort") else []
    rivals = [
        column
        for column in dict.fromkeys([*best, *usual, *hinted])
        if column != chosen and not _equivalent(table, column, chosen, role)
    ]
    doubt = _doubt_about_values(table, chosen, role)
    same_stem = role == "catch" and any(words_of(rival)[:1] == words_of(chosen)[:1] for rival in rivals)
    numbering = role == "effort" and may_number_hauls(chosen)
    if set(best) & set(rivals) or (rivals and not plain and (same_stem or numbering or doubt)):
        example = rivals[0] if numbering or doubt else chosen
        raise InputError(
            f"{table.source} has several columns that could be the {role}: {_names([chosen, *rivals])}. "
            f'Name the right one, as in --{role} "{example}".'
        )
    if doubt == SERIAL and not plain:
        raise InputError(
            f"{table.source}: column '{chosen}' {doubt}, so it may not be the {role}. Name the {role} with "
            f"--{role}.{_ADVICE.get(role, '')}"
        )
    if doubt or numbering:
        table.warnings.append(
            f"{table.source}: column '{chosen}' was read as the {role}, but it "
            f"{doubt or 'may number the sets instead of counting them'}. Name the {role} with --{role}."
        )
    if rivals and role != "day":
        table.warnings.append(
            f"{table.source}: column '{chosen}' was read as the {role}, and not {_names(rivals)}. "
            f"Name the one that you mean with --{role}."
        )
    return chosen


def _equivalent(table: Table, one: str, other: str, role: str) -> bool:
    """Whether either column gives the same result: equal values, or names that pair off one to one."""
    if table.cells(one).equals(table.cells(other)):
        return True
    if role not in ("fleet", *_NAMES_ALONE):
        return _same_numbers(table, one, other, role)
    first, second = table.names(one), table.names(other)
    if role in ("vessel", "fleet"):
        pairs = np.unique(first.codes.astype(np.int64) * (len(second.categories) + 1) + second.codes)
        return len(pairs) == len(np.unique(first.codes)) == len(np.unique(second.codes))
    return bool(first.equals(second))


def _same_numbers(table: Table, one: str, other: str, role: str) -> bool:
    try:
        first, second = (read_role(table, name, role).values for name in (one, other))
    except InputError:  # numbers whose decimal mark is in doubt
        return False
    return np.array_equal(first, second, equal_nan=True)


def _doubt_about_values(table: Table, column: str, role: str) -> str:
    if role not in ("catch", "effort") or len(table) < _FEWEST_TO_DOUBT:
        return ""
    values = read_role(table, column, role).values
    if is_serial(values[:100_000]):
        return SERIAL
    if role == "catch" and is_constant(values):
        return f"is {np.nanmax(values):g} in every row"
    return ""


def _unread_positions(table: Table) -> str:
    """How to name the columns that look like positions, if any do."""
    lon, lat = (_hinted(table, axis, table.columns) for axis in ("lon", "lat"))
    if lon and lat:
        return f'If {_names([*lon, *lat])} hold them, give --lon "{lon[0]}" --lat "{lat[0]}".'
    if column := square_column(table):
        return f"Column '{column}' holds {kind_of_squares(table, column)}: give --square \"{column}\"."
    return ""


def _why_missing(table: Table, missing: list[str], roles: dict[str, str]) -> str:
    if len(table.columns) == 1:
        return (
            f"{table.source} has only one column, {quoted(table.columns[0])}. Put commas, semicolons or "
            "tabs between the cells, and no quotes around whole lines."
        )
    if sum(bool(re.match(r"-?\d", name)) for name in table.columns) > len(table.columns) / 2:
        return f"{table.source} has no header row. Put the columns' names above the data."
    free = [column for column in table.columns if column not in roles.values()]
    hinted = {role: _hinted(table, role, free) for role in missing}
    rates = [name for name in free if is_rate(name) and "catch" in missing and not hinted["catch"]]
    return (
        f"{table.source} has no column that is clearly the {' or the '.join(missing)}. Name "
        f"{'each' if missing[1:] else 'it'} with {', '.join(f'--{role}' for role in missing)}."
        + "".join(f" The {role} may be {_names(found)}." for role, found in hinted.items() if found)
        + "".join(f' If there is only a catch rate, give --catch "{name}" --effort 1.' for name in rates[:1])
        + "".join(_ADVICE.get(role, "") for role in missing if not (rates and role == "effort"))
        + f" Its columns are {listed(map(quoted, table.columns), 40)}."
    )
