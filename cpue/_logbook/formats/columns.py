"""What the readers of the formats share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpue._common.tables.data_frames import frame_column
from cpue._common.tables.names import fold
from cpue._common.tables.table import Table
from cpue._common.wording import listed
from cpue._logbook.file_options import FileOptions
from cpue._logbook.rows import MissingOptions


def column(table: Table, *names: str) -> str | None:
    """The column with the first of these names, in any case. Versions of a format differ in their names."""
    found = {fold(name): name for name in reversed(table.columns)}
    return next((found[fold(name)] for name in names if fold(name) in found), None)


def roles_among(table: Table, **names: str) -> dict[str, str]:
    return {role: found for role, name in names.items() if (found := column(table, name))}


def as_names(table: Table, *names: str) -> Table:
    """The table with these identifiers as text, although most of their values look like numbers."""
    found = filter(None, (column(table, name) for name in names))
    return table.with_columns({name: frame_column(pd.Series(table.names(name))) for name in found})


def ask_for_catch(table: Table, options: FileOptions, kind: str, catches: Sequence[str]) -> None:
    """Refuse a table with a column for each species, unless the user has chosen among them."""
    if "catch" in options.named or options.joins or table.find("catch") or not catches:
        return
    caught = {name: int(np.sum(table.parse(name, grouping=False).values > 0)) for name in catches}
    ranked = sorted(catches, key=lambda name: -caught[name])
    raise MissingOptions(
        f"{table.source} is {kind}, with a column of catches for each species. Name one, as in "
        f'--catch "{ranked[0]}". Those most often caught are {listed(ranked)}.',
        {"catch": ranked[0]},
    )
