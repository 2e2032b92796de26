"""Read a file as far as it can be read, so that `check` can say what it is and what it still needs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.recognition import assessment_table_kind
from cpue._logbook.logbook import Logbook, logbook_from
from cpue._logbook.rows import MissingOptions


class AssessmentTable(NamedTuple):
    path: str
    kind: str
    flags: str  # the options of `assess` that take it


def recognize(source: Source | Sequence[Source], given: dict[str, Any]) -> Logbook | AssessmentTable:
    try:
        logbook = _with_examples(source, given)
    except InputError:
        if table := _assessment_table(source, given):
            return table
        raise
    yearly = not logbook.has_positions and logbook.records["year"].is_unique
    return (_assessment_table(source, given) if yearly else None) or logbook


def _with_examples(source: Source | Sequence[Source], given: dict[str, Any]) -> Logbook:
    """Where a known format leaves a choice, such as the species, go on with an example and say so."""
    try:
        return logbook_from(source, given)
    except MissingOptions as needed:
        if needed.options.keys() & given.keys():
            raise
        logbook = _with_examples(source, given | needed.options)
        return replace(
            logbook, warnings=(f"{needed} The summary below uses the first example.", *logbook.warnings)
        )


def _assessment_table(source: Source | Sequence[Source], given: dict[str, Any]) -> AssessmentTable | None:
    sources = source if isinstance(source, list | tuple) else [source]
    text = {name: value for name, value in given.items() if isinstance(value, str)}
    if len(sources) != 1 or given.keys() - {"encoding", "decimal"}:
        return None
    found = assessment_table_kind(sources[0], ReadOptions(text.get("encoding"), text.get("decimal")))
    path = "TABLE.csv" if isinstance(sources[0], pd.DataFrame) else str(sources[0])
    return found and AssessmentTable(path, *found)
