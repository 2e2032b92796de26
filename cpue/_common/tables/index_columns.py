"""Which columns of a table are indices, and which hold their errors."""

from cpue._common.errors import InputError
from cpue._common.tables.index_errors import error_kind
from cpue._common.tables.meanings import (
    ERRORS,
    INDEX,
    is_interval_or_sample_size,
    may_be_effort,
    names_an_index,
    other_meaning,
)
from cpue._common.tables.names import USUAL, columns_named, fold, mentions
from cpue._common.tables.value_checks import SERIAL, are_proportional, is_constant, why_not_measured
from cpue._common.tables.yearly import Yearly, note_unread, with_reasons
from cpue._common.wording import listed, quoted

# The note on a wide table holds these words. It is needless where a model lists the series that it fits.
TAKEN_AS_INDICES = "was read as an index, although"
_CHOOSE = "To fit a column, give its name, as in --index NAME=FILE."


def index_columns(table: Yearly, asked: str | None, has_error_table: bool) -> dict[str, str | None]:
    """Each column of index values, with its column of errors. `asked` may be the name of the one to read."""
    columns = table.numeric
    bare = [name for kind in ERRORS for name in columns if error_kind(name, "") == kind]
    named_errors = [name for name in columns if name not in bare and any(k[:2] in fold(name) for k in ERRORS)]
    own_errors = {name: _errors_of(name, named_errors) for name in columns if name not in bare}
    paired = {name: errors[0] for name, errors in own_errors.items() if errors}
    candidates = [name for name in own_errors if not any(name in errors for errors in own_errors.values())]
    plain = columns_named(candidates, INDEX)
    if asked in candidates:
        takes_bare = bare and (asked in plain or not plain)
        return {asked: paired.get(asked) or (bare[0] if takes_bare else None)}
    unread = {name: why for name in candidates if (why := _why_no_index(table, name, name in paired))}
    series = [name for name in candidates if name not in unread]
    if plain := [name for name in plain if name in series]:
        # Beside a column named index or cpue, another needs a name or an error that shows it to be one too.
        others = [n for n in series if n not in plain and (bare or not (n in paired or names_an_index(n)))]
        if bare or not has_error_table:
            unread |= dict.fromkeys(others, f"the index is {quoted(plain[0])}")
            series = [name for name in series if name not in others]
    if not series:
        passed = f" These are not indices: {with_reasons(unread)}. {_CHOOSE}" if unread else ""
        raise InputError(
            f"{table.source} has no index beside the years.{passed or ' Give a column for each series.'}"
        )
    errors = {name: paired.get(name) for name in series}
    if bare:
        errors = _with_bare_error(table, errors, plain, bare[0])
    spare = [*bare, *(error for name in series for error in own_errors[name])]
    unread |= {name: "another column of errors was used" for name in spare if name not in errors.values()}
    expected = [name for name in unread if _is_expected(name, columns, bool(bare), bool(plain))]
    note_unread(table.table, "an index", {n: why for n, why in unread.items() if n not in expected}, _CHOOSE)
    if len(errors) > 1 and not has_error_table and (unproven := [n for n in errors if not errors[n]]):
        table.notes.append(
            f"{table.source}: each of {listed(map(quoted, unproven), 50)} {TAKEN_AS_INDICES} the table "
            "gives it no errors. Remove any column that is not an index of abundance."
        )
    return errors


def _errors_of(series: str, columns: list[str]) -> list[str]:
    """The columns named as errors of this series, the most exact kind first."""
    kinds = {name: kind for name in columns if name != series and (kind := error_kind(name, series))}
    return sorted(kinds, key=lambda name: (ERRORS.index(kinds[name]), name))


def _why_no_index(table: Yearly, name: str, has_errors: bool) -> str | None:
    is_plain = bool(columns_named([name], INDEX))
    if mentions(name, USUAL["catch"]) and not names_an_index(name):
        return "a catch"
    if name in table.percent and not names_an_index(name):
        return "a percentage"
    values = table.numbers[name]
    if is_interval_or_sample_size(name) or fold(name) in ("weight", "weights"):
        return "an interval or a sample size"
    if columns_named([name], USUAL["effort"]):
        return "effort"
    counts_effort = may_be_effort(name) and not (values % 1 > 0).any()
    if not has_errors and (meaning := "effort" if counts_effort else other_meaning(name, values)):
        return meaning
    why = why_not_measured(values)
    # An index that was rounded to whole numbers can repeat a few of them, so its name and errors count too.
    trusted = (is_plain or has_errors) and not is_constant(values) and why != SERIAL
    return f"it {why}" if why and not trusted else None


def _is_expected(name: str, columns: list[str], has_errors: bool, has_plain_index: bool) -> bool:
    """Whether a column is so usual beside an index that leaving it unread needs no mention."""
    if name == "total" and "total_se_log" in columns:
        return True
    beside = has_plain_index and columns_named([name], (*USUAL["catch"], *USUAL["effort"]))
    return bool(beside) or (has_errors and is_interval_or_sample_size(name))


def _with_bare_error(
    table: Yearly, errors: dict[str, str | None], plain: list[str], bare: str
) -> dict[str, str | None]:
    """A column named only `se` or `cv` belongs to the one series that has no errors of its own."""
    lacking = [name for name in plain if not errors[name]] or [name for name in errors if not errors[name]]
    if len(lacking) > 1 and plain:
        first, *others = (table.numbers[name] for name in lacking)
        if not all(are_proportional(first, other) for other in others):
            raise InputError(
                f"{table.source} has several columns that could be the index of {quoted(bare)}: "
                f"{listed(map(quoted, lacking))}. Choose one, as in --index {lacking[0]}=FILE."
            )
        return {name: own or bare for name, own in errors.items() if name not in lacking[1:]}
    if len(lacking) > 1:
        raise InputError(
            f"{table.source} has one column '{bare}' for several series. Name each error after its "
            "series, as in CT_se, or give a table of them with --se."
        )
    return errors | dict.fromkeys(lacking, bare)
