"""Preparing several models so that all have the same records."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from cpue._common.errors import InputError
from cpue._common.wording import listed
from cpue._logbook.logbook import Logbook
from cpue._model.setup import Setup
from cpue._standardize.run import prepared

_NUMBER = "_record"


def prepare_models(
    logbook: Logbook, models: Mapping[str, Mapping[str, Any]]
) -> tuple[dict[str, tuple[Logbook, Setup]], list[str]]:
    """A record that one model cannot use is dropped for all, with a note. No treatment of space is applied yet."""
    numbered = replace(logbook, records=logbook.records.assign(**{_NUMBER: np.arange(len(logbook.records))}))
    found = _prepare_each(numbered, models)
    usable = {name: own.records[_NUMBER] for name, (own, _) in found.items()}
    notes = []
    if len({numbers.to_numpy().tobytes() for numbers in usable.values()}) > 1:
        causes = []
        for name, numbers in sorted(usable.items(), key=lambda entry: len(entry[1])):
            if (lost := ~numbered.records[_NUMBER].isin(numbers)).any():
                reasons = listed(
                    sorted(set(found[name][0].dropped["reason"]) - set(logbook.dropped["reason"]))
                )
                numbered = numbered.drop(lost, f"{reasons} (model {name})")
                causes.append(f"{name} ({reasons})")
        whole = len(logbook.records)
        notes.append(
            f"So that all models have the same records, all leave out the {whole - len(numbered.records):,} "
            f"of {whole:,} that cannot be used by {listed(causes)}. They are listed in dropped.csv."
        )
        found = _prepare_each(numbered, models)
    for name, (own, setup) in found.items():
        records = setup.records.drop(columns=_NUMBER)
        found[name] = replace(own, records=records), replace(setup, records=records)
    return found, notes


def _prepare_each(
    logbook: Logbook, models: Mapping[str, Mapping[str, Any]]
) -> dict[str, tuple[Logbook, Setup]]:
    found = {}
    for name, options in models.items():
        with about_model(name):
            found[name] = prepared({**options, "logbook": logbook})
    return found


@contextmanager
def about_model(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Model '{name}': {error}") from None
