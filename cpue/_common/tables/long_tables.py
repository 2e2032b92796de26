"""Tables with several rows for a year: which columns name the series, and which name the quantity."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.limits import check_limit
from cpue._common.tables.meanings import ERRORS, INDEX, SERIES_LABEL, STEP, names_an_index
from cpue._common.tables.names import (
    USUAL,
    columns_named,
    fold,
    holds_names,
    spelling_warnings,
)
from cpue._common.tables.table import Table
from cpue._common.tables.yearly import Yearly
from cpue._common.wording import quoted

_REMARK = re.compile("note|comment|remark|source|ref|status|unit|備考|备注|비고|примеч")
_OTHER_MEASURES = (*ERRORS, "effort", "tac", "quota", "ssb", "lower", "upper")
_MOST_SERIES = 2_000


def _count_groups(columns: Iterable[np.ndarray]) -> int:
    return len(set(zip(*columns, strict=True))) or 1


def series_labels(
    table: Table, years: np.ndarray, texts: dict[str, np.ndarray], steps: list[np.ndarray]
) -> dict[str, np.ndarray]:
    """Of the columns of text, those that name series, and not remarks or the rows' own numbers."""

    def tell_apart(names: Iterable[str]) -> bool:
        return _count_groups([years, *steps, *(texts[name] for name in names)]) == len(years)

    several_years = len(set(years)) > 2
    usable = [
        name
        for name, own in texts.items()
        if not _REMARK.match(fold(name)) and not (several_years and len(set(own)) == len(own))
    ]
    varying = [name for name in usable if len(set(texts[name])) > 1]
    if tell_apart([]):  # one series may follow another without sharing a year
        chosen = [
            n for n in usable if (holds_names(n) or columns_named([n], SERIES_LABEL[:3])) and all(texts[n])
        ]
    else:
        chosen = [n for n in varying if holds_names(n) or columns_named([n], (*SERIES_LABEL, *STEP))]
        if not tell_apart(chosen):
            # Of the columns that would do, the one with the fewest names, whatever the order of the columns.
            enough = sorted((len(set(texts[n])), n) for n in varying if tell_apart([*chosen, n]))
            chosen = [n for n in varying if not enough or n in (*chosen, enough[0][1])]
    count = _count_groups(texts[name] for name in chosen)
    if count > _MOST_SERIES:
        check_limit("assessment series", count, table.source)
    for name in varying:
        others = [other for other in chosen if other != name]
        if name not in chosen and _count_groups(texts[n] for n in [*chosen, name]) > count:
            table.warnings.append(
                f"{table.source}: the text in {quoted(name)} was not read. If it gives the names of the "
                "series, rename the column to series."
            )
        elif name in chosen and tell_apart(others) and _count_groups(texts[n] for n in others) < count:
            table.warnings.append(
                f"{table.source}: {quoted(name)} changes over the years, and each of its values was taken as "
                "a series of its own. Remove the column if they are one series."
            )
    for name in chosen:
        table.warnings += spelling_warnings(texts[name].tolist(), f"{table.source}: column {quoted(name)}")
    return {name: texts[name] for name in chosen}


def spread_measures(table: Yearly) -> Yearly:
    """In a table with the columns `year, variable, value`, each variable becomes a column of that name."""
    label = next((name for name, own in table.labels.items() if _are_measures(set(own.tolist()))), None)
    if label is None or len(table.numbers) != 1:
        return table
    others = {name: own for name, own in table.labels.items() if name != label}
    keys = pd.DataFrame(dict(enumerate([table.years, *others.values(), *table.steps.values()])))
    if keys.assign(measure=table.labels[label]).duplicated().any():
        return table  # it is refused later, with the lines
    group = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    first = np.unique(group, return_index=True)[1]
    wide = pd.Series(table.numbers[table.numeric[0]], [group, table.labels[label]]).unstack()
    return replace(
        table,
        years=table.years[first],
        lines=table.lines[first],
        numbers={name: wide[name].to_numpy() for name in wide},
        labels={name: own[first] for name, own in others.items()},
        steps={name: own[first] for name, own in table.steps.items()},
    )


def _are_measures(names: set[str]) -> bool:
    """Whether these name different quantities. SE alone shows nothing, since it can be an area."""
    catch, index = columns_named(list(names), USUAL["catch"]), columns_named(list(names), INDEX)
    return bool(catch and any(map(names_an_index, names))) or bool(
        (catch or index) and columns_named(list(names), _OTHER_MEASURES)
    )
