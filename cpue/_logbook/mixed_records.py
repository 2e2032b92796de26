"""Columns that took no role, but whose values show that the records may not belong together."""

import re
from collections.abc import Iterator

import pandas as pd

from cpue._common.tables.names import fold, spelling_warnings, word_list
from cpue._common.wording import listed, quoted
from cpue._logbook.role_names import may_be_species_codes, names_species

_MOST_NAMES = 20_000  # a column with more holds remarks or identifiers
_UNIT_OF = re.compile(
    r"(?:units?|uom)(?:of)?(?P<after>catch|weight|landings?|effort|measure|measurement)?"
    r"|(?P<before>catch|weight|landings?|effort|le|measurement)(?:units?(?:code|name)?|uom|measure)|[単单單]位|단위"
)
_MEASURED = {"catch": "catch", "weight": "catch", "landing": "catch", "effort": "effort", "le": "effort"}
_DITTO_MARKS = ("〃", "同上", "仝", "ditto", "do.", "''", "”", "″", "-//-")
_VALIDITY = word_list("haulval haulvalidity valid validity isvalid invalid performance satisfactory")


def _levels(column: pd.Series) -> pd.Series:
    counts = column.value_counts()
    return counts[counts > 0]


def _written(value: object) -> str:
    return quoted(value) if isinstance(value, str) else f"{value:.15g}"


def _condition(name: str, value: object) -> str:
    return f"{name if name.isidentifier() else f'`{name}`'} == " + (
        f"'{value}'" if isinstance(value, str) else _written(value)
    )


def _holds_species(name: str, column: pd.Series) -> bool:
    if not names_species(name):
        return False
    if pd.api.types.is_numeric_dtype(column):
        return may_be_species_codes(name, column.dropna().to_numpy(dtype=float))
    return isinstance(column.dtype, pd.CategoricalDtype)


def mixed_units(records: pd.DataFrame, columns: dict[str, str]) -> Iterator[tuple[str, str, pd.Series]]:
    """Each column of units with more than one value: what it measures, its name, and its values' counts."""
    for name in records:
        if fold(name) in ("efforttype", fold(f"{columns['effort']}Type")):
            what = "effort"
        elif match := _UNIT_OF.fullmatch(fold(name)):
            what = _MEASURED.get(
                (match["before"] or match["after"] or "").removesuffix("s"), "catch or effort"
            )
        else:
            continue
        if len(levels := _levels(records[name])) > 1:
            yield what, name, levels


def one_unit(records: pd.DataFrame, columns: dict[str, str]) -> list[str]:
    """The conditions that keep the commonest combination of units."""
    names = [name for _, name, _ in mixed_units(records, columns)]
    if not names:
        return []
    return [
        _condition(*pair)
        for values in records[names].value_counts().index[:1]
        for pair in zip(names, values, strict=True)
    ]


def doubts_about_columns(records: pd.DataFrame, columns: dict[str, str], by_species: bool) -> Iterator[str]:
    """`by_species` says that the user has already been told of a row for each species."""
    for what, name, levels in mixed_units(records, columns):
        yield (
            f"Column '{name}' gives the {what} in several units ({listed(map(_written, levels.index), 5)}), which "
            f'were fitted as if they were one. Keep one, as in --where "{_condition(name, levels.index[0])}".'
        )
    for name, column in records.items():
        name, text = str(name), isinstance(column.dtype, pd.CategoricalDtype)
        if fold(name) in _VALIDITY and len(levels := _levels(column)) > 1:
            yield (
                f"Column '{name}' may mark records that are not valid ({listed(map(_written, levels.index), 5)}), "
                f'and all were kept. Choose among them, as in --where "{_condition(name, levels.index[0])}".'
            )
        if _holds_species(name, column) and not by_species and len(levels := _levels(column)) > 1:
            yield (
                f"Column '{name}' has several species ({listed(map(_written, levels.index), 5)}). If the "
                "model has no term for the species, keep one, as in --where "
                f'"{_condition(name, levels.index[0])}".'
            )
        if text and len(column.cat.categories) <= _MOST_NAMES and name != "file":
            yield from spelling_warnings(column.cat.categories, f"Column '{name}'")
            for mark in column.cat.categories.intersection(_DITTO_MARKS)[:1]:
                yield (
                    f"Column '{name}' has the ditto mark {quoted(mark)}, which was read as a name of its own. "
                    "Write the name in every row."
                )
