"""The index series that every assessment takes, from tables and results."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np

from cpue._common.arguments import parts
from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.series import read_indices
from cpue._common.tables.step_series import StepIndex


@runtime_checkable
class HasIndex(Protocol):
    """A result that can stand for an index, as that of `cpue.standardize` can."""

    def _as_index(self) -> Index: ...


OneIndexSource: TypeAlias = Source | Index | HasIndex
IndexSource: TypeAlias = OneIndexSource | Mapping[str, OneIndexSource]
IndexSources: TypeAlias = IndexSource | Sequence[IndexSource] | None
_Series = TypeVar("_Series", bound=Index | StepIndex)


def series_of(
    source: OneIndexSource, name: str | None, se: Source | None, options: ReadOptions, notes: list[str]
) -> list[Index]:
    if not isinstance(source, Index | HasIndex):
        return read_indices(source, se=se, column=name, options=options, notes=notes)
    if se is not None:
        raise InputError("--se belongs to a table of indices, and a result has its own errors. Leave it out.")
    return [source if isinstance(source, Index) else source._as_index()]


def gather_indices(
    sources: IndexSources, se: Source | None, options: ReadOptions, notes: list[str]
) -> list[Index]:
    """The series of a table or result, of a mapping from names to those, or of a list of any of them."""
    found = [
        with_name(series_of(own, name, se, options, notes), name) for name, own in named_sources(sources, se)
    ]
    return distinct([index for series in found for index in series])


def named_sources(sources: IndexSources, se: Source | None) -> list[tuple[str | None, OneIndexSource]]:
    given = [] if sources is None else sources if isinstance(sources, list | tuple) else [sources]
    named: list[tuple[str | None, OneIndexSource]] = [
        pair for part in given for pair in (part.items() if isinstance(part, Mapping) else [(None, part)])
    ]
    if se is not None and len(named) != 1:
        raise InputError(
            f"--se belongs to one --index table, but there are {len(named)}. "
            "Put the errors beside their series instead, in columns such as CT_se."
        )
    return named


def with_name(found: list[_Series], name: str | None) -> list[_Series]:
    """The one series that a name was given for, or all if none was."""
    if name is None:
        return found
    matching = [index for index in found if index.name == name] or found
    if len(matching) > 1:
        raise InputError(
            f"The table given for {name} has several series "
            f"({', '.join(index.name for index in found)}), none of that name. Name one of them, or "
            "give the table without a name."
        )
    return [dataclasses.replace(matching[0], name=str(name))]


def distinct(indices: list[_Series]) -> list[_Series]:
    for name, count in Counter(index.name for index in indices).items():
        if count > 1:
            raise InputError(f"{count} indices are named '{name}'. Name each, as in --index CT=FILE.")
    return indices


def without_shared_level(covariance: np.ndarray) -> np.ndarray:
    """The covariance with its contrasts between years intact, and a level as for independent errors.

    An error shared by all years cancels from a relative index, and would only make its q less certain.
    """
    count = len(covariance)
    centring = np.eye(count) - 1 / count
    contrasts = centring @ covariance @ centring
    return contrasts + np.trace(contrasts) / (count * (count - 1))


def reading_of(given: Mapping[str, Any]) -> ReadOptions:
    """How to read the tables, from a call's options."""
    codes = () if given["missing"] is None else tuple(filter(None, map(str, parts(given["missing"]))))
    return ReadOptions(encoding=given["encoding"], decimal=given["decimal"], missing=codes)
