"""The indices of the age models, which may also come by age, by quarter or by month."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Protocol, runtime_checkable

from assess._age.categories import Composition, find_composition
from assess._age.indices import AnyIndex
from assess._inputs import (
    HasIndex,
    IndexSources,
    OneIndexSource,
    distinct,
    named_sources,
    series_of,
    with_name,
)
from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.tables.meanings import INDEX
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.step_series import StepIndex, has_steps, read_step_indices
from cpue._common.tables.yearly_layouts import read_yearly
from cpue._common.wording import listed, quoted

_AGE = re.compile(r"(?:age)?[ _-]?(?:(0)|(1)\+?)", re.IGNORECASE)


@runtime_checkable
class HasSteps(Protocol):
    def _as_step_index(self) -> StepIndex | None: ...


def two_age_indices(
    sources: IndexSources, se: Source | None, surveys: Sequence[str], options: ReadOptions, notes: list[str]
) -> list[Index]:
    """A composition by age gives a series for each of its two ages."""
    indices = []
    for name, source in named_sources(sources, se):
        if composition := find_composition(source, options):
            _refuse_errors(se, "a composition")
            indices += _by_age(composition, name, surveys, options, notes)
        else:
            indices += with_name(series_of(source, name, se, options, notes), name)
    return distinct(indices)


def _by_age(
    composition: Composition, name: str | None, surveys: Sequence[str], options: ReadOptions, notes: list[str]
) -> list[Index]:
    """The ages are the two surveys or, under another name, the series NAME_0 and NAME_1."""
    names = {}
    for category in composition.categories:
        match = _AGE.fullmatch(category)
        age = surveys.index(category) if category in surveys else int(match[1] or match[2]) if match else None
        if age is not None:
            names[category] = surveys[age] if name is None or name in surveys else f"{name}_{age}"
    names = {category: own for category, own in names.items() if own and (name not in surveys or own == name)}
    if not names:
        raise InputError(
            f"{composition.source} has the categories {listed(map(quoted, composition.categories))}, and none "
            "is the age of a survey. Call them 0 and 1, or list the two under `surveys` in the model file."
        )
    if name not in surveys and (others := [own for own in composition.categories if own not in names]):
        notes.append(
            f"{composition.source}: the model has only ages 0 and 1, so it does not use {listed(map(quoted, others))}."
        )
    return [replace(composition.index(category, options, notes), name=own) for category, own in names.items()]


def indices_by_time(
    sources: IndexSources,
    se: Source | None,
    wants_steps: Callable[[str], bool],
    options: ReadOptions,
    notes: list[str],
) -> list[AnyIndex]:
    """Series by year, quarter or month. A result holds both, and `wants_steps` chooses by the series' name."""
    indices: list[AnyIndex] = []
    for name, source in named_sources(sources, se):
        if by_step := _by_step(source, name, wants_steps, options, notes):
            _refuse_errors(se, "an index by quarter or month")
            indices += with_name(by_step, name)
        else:
            indices += with_name(series_of(source, name, se, options, notes), name)
    return distinct(indices)


def _by_step(
    source: OneIndexSource,
    name: str | None,
    wants_steps: Callable[[str], bool],
    options: ReadOptions,
    notes: list[str],
) -> list[StepIndex]:
    if isinstance(source, HasSteps):
        found = source._as_step_index()
        return [found] if found and wants_steps(name or found.name) else []
    if isinstance(source, Index | HasIndex):
        return []
    if composition := find_composition(source, options):
        raise InputError(
            f"{composition.source} has a row for each category, and one series is needed here. Give the "
            "index.csv beside it, which is their sum, or one category's index.csv from the folder `categories`."
        )
    table = None
    with suppress(InputError):  # the yearly reader says what is wrong
        table = read_yearly(source, options, INDEX)
    if table is None or not has_steps(table):
        return []
    return read_step_indices(source, column=name, options=options, notes=notes)


def _refuse_errors(se: Source | None, what: str) -> None:
    if se is not None:
        raise InputError(
            f"--se is for a yearly table of indices, and {what} has its own errors. Leave it out."
        )
