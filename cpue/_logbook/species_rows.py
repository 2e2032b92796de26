"""Notice a table with several rows for a haul, such as one for each species, where the user has not said so."""

import numpy as np

from cpue._common.tables.table import Table
from cpue._logbook.hauls import haul_columns
from cpue._logbook.keys import key_codes
from cpue._logbook.role_names import identifies_hauls, may_be_species_codes, names_species
from cpue._logbook.roles import POSITIONS

SEPARATE_RECORDS = "read as separate records"  # in both warnings, which --category can make unnecessary
_SAMPLE = 2_000


def rows_by_species(table: Table, roles: dict[str, str]) -> tuple[str, dict[str, str]] | None:
    """If the rows seem to be parts of hauls: a warning, and the options that would read them so."""
    named = [name for name in table.columns if names_species(name) and name not in roles.values()]
    named = [name for name in named if len(table.names(name).categories) > 1]
    if not named and not any(map(identifies_hauls, table.columns)):
        return None
    if not named:  # the rows of a haul stand together, so the first rows show the layout
        table = table.take(np.arange(min(len(table), _SAMPLE)))
    keys = haul_columns(table, roles)
    (haul,) = key_codes((table, keys), blank_matches=True)
    count = haul.max() + 1
    if count == len(table) and not named:
        return None
    others = [name for name in table.columns if name not in (*keys, *roles.values())]
    for name in named or (others if count < 0.8 * len(table) else ()):
        names = table.names(name)
        kinds = len(names.categories)
        if not 1 < kinds <= len(table) / 2 or (not named and not _is_text(table, name)):
            continue
        pairs = len(np.unique(haul * (kinds + 1) + names.codes))
        if (named and not _is_count(table, name)) or pairs == len(table):
            if pairs == count * kinds:  # every haul has a row for every species, so no zero is left out
                if named:
                    return None
                break
            commonest = names.categories[np.bincount(names.codes[names.codes >= 0]).argmax()]
            options = {"haul": ",".join(keys), "species": f"{name}={commonest}"}
            return (
                f"{table.source} seems to have a row for each species caught (column '{name}'). Its rows were "
                f"{SEPARATE_RECORDS}, so hauls without the species are not counted as zeros, and a decline "
                f'can be hidden. Give --haul "{options["haul"]}" --species "{options["species"]}", with the '
                "species that you mean."
            ), options
    placed = roles.keys() & {"date", *POSITIONS}
    if count < 0.8 * len(table) and placed and any(map(identifies_hauls, keys)):
        return (
            f"{table.source} has several rows for each haul, such as one for each length or size. They were "
            f"{SEPARATE_RECORDS}, so the effort of a haul counts several times. To sum them, give "
            f'--haul "{",".join(keys)}".'
        ), {"haul": ",".join(keys)}
    return None


def _is_text(table: Table, name: str) -> bool:
    return bool(table.parse(name, grouping=False).unreadable.any())


def _is_count(table: Table, name: str) -> bool:
    return not _is_text(table, name) and not may_be_species_codes(
        name, table.parse(name, grouping=False).values
    )
