"""Tell the input of an assessment from a logbook, so that `check` can suggest the right command."""

import contextlib

from cpue._common.errors import InputError
from cpue._common.tables import stock_synthesis
from cpue._common.tables.catches import read_catch
from cpue._common.tables.meanings import INDEX, YEAR, is_total, names_an_index
from cpue._common.tables.names import USUAL, columns_named, mentions
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.program_tables import SPICT, STOCK_SYNTHESIS_CATCH, program_format
from cpue._common.tables.series import read_indices
from cpue._common.tables.table import read_table

_OF_LOGBOOKS = (*USUAL["lon"], *USUAL["lat"], *USUAL["date"], *USUAL["vessel"])
BOTH = "--catch --index"


def assessment_table_kind(source: Source, options: ReadOptions | None = None) -> tuple[str, str] | None:
    """What the file is, and the options of `assess` that take it, with a space between them if both do."""
    try:
        table = read_table(source, wanted=[YEAR, USUAL["catch"]], options=options)
        form = program_format(table)
    except InputError:
        return None
    if table.format == stock_synthesis.FORMAT and table.source.endswith(("#catch", "/catch")):
        return table.format, BOTH
    if form is not None:
        return form, BOTH if form == SPICT else "--catch" if form == STOCK_SYNTHESIS_CATCH else "--index"
    if columns_named(table.columns, _OF_LOGBOOKS):
        return None
    found = {}
    names = [*table.columns, table.source.replace("\\", "/").rpartition("/")[2]]
    with contextlib.suppress(InputError):
        # Catch and effort without a catch rate are a logbook, however few its records.
        if any(map(names_an_index, names)) or columns_named(table.columns, INDEX):
            read_indices(source, options=options, notes=[], quiet=True)
            found["--index"] = "indices"
    with contextlib.suppress(InputError):
        named = any(mentions(name, USUAL["catch"]) or (is_total(name) and not found) for name in names)
        if named and (found or not columns_named(table.columns, USUAL["effort"])):
            read_catch(source, options=options, notes=[], quiet=True)
            found = {"--catch": "catches"} | found
    return (f"a table of {' and '.join(found.values())} by year", " ".join(found)) if found else None
