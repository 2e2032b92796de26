"""From the user's tables and cases to the models to fit."""

import dataclasses
import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Protocol, TypeAlias, runtime_checkable

import pandas as pd

from assess._bundled import data_path
from assess._production.cases import CaseSource, load_cases
from assess._production.model import Model, build_model
from assess._production.stock import join_by_year
from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.tables.catches import read_catch
from cpue._common.tables.index_columns import TAKEN_AS_INDICES
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.series import read_indices


@runtime_checkable
class HasIndex(Protocol):
    """A result that can stand for an index, as that of `cpue.standardize` can."""

    def _as_index(self) -> Index: ...


OneIndexSource: TypeAlias = Source | Index | HasIndex
IndexSource: TypeAlias = OneIndexSource | Mapping[str, OneIndexSource]
IndexSources: TypeAlias = IndexSource | Sequence[IndexSource] | None


def _series_of(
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
    parts = [] if sources is None else sources if isinstance(sources, list | tuple) else [sources]
    named: list[tuple[str | None, OneIndexSource]] = [
        pair for part in parts for pair in (part.items() if isinstance(part, Mapping) else [(None, part)])
    ]
    if se is not None and len(named) != 1:
        raise InputError(
            f"--se belongs to one --index table, but there are {len(named)}. "
            "Put the errors beside their series instead, in columns such as CT_se."
        )
    indices = []
    for name, source in named:
        found = _series_of(source, name, se, options, notes)
        if name is not None:
            matching = [index for index in found if index.name == name] or found
            if len(matching) > 1:
                raise InputError(
                    f"The table given for {name} has several series "
                    f"({', '.join(index.name for index in found)}), none of that name. Name one of them, or "
                    "give the table without a name."
                )
            found = [dataclasses.replace(matching[0], name=str(name))]
        indices += found
    for name, count in Counter(index.name for index in indices).items():
        if count > 1:
            raise InputError(f"{count} indices are named '{name}'. Name each, as in --index CT=FILE.")
    return indices


def prepare_models(
    cases: Sequence[CaseSource],
    catch: Source | None,
    indices: Sequence[Index],
    options: ReadOptions,
    notes: list[str],
) -> list[Model]:
    """The user's catch replaces a case's bundled one, and each of the user's series the one of its name."""
    own_catch = None if catch is None else read_catch(catch, options=options, notes=notes)
    models: list[Model] = []
    for name, specification in (member for case in cases for member in load_cases(case)):
        case_catch, series = own_catch, {index.name: index for index in indices}
        if specification.tables:
            bundled_catch, bundled_indices = _bundled(specification.tables)
            case_catch = bundled_catch if own_catch is None else own_catch
            series = {index.name: index for index in bundled_indices} | series
            notes += [note for note in _unit_notes(case_catch, bundled_catch) if note not in notes]
        if case_catch is None:
            raise InputError("There is no catch. Give --catch FILE with --index FILE, or a bundled --case.")
        # Names become file names, and some systems ignore case.
        taken = {model.name.casefold() for model in models}
        candidates = (name, *(f"{name}-{copy}" for copy in range(2, len(models) + 2)))
        name = next(candidate for candidate in candidates if candidate.casefold() not in taken)
        stock = join_by_year(specification, case_catch, list(series.values()))
        models.append(build_model(name, specification, stock))
    if all(model.specification.indices is not None for model in models):
        notes[:] = [note for note in notes if TAKEN_AS_INDICES not in note]
    for model in models:
        logging.getLogger("cpuekit").info(f"Series fitted in {model.name}: {', '.join(model.stock.names)}")
    notes += _account_for(indices, own_catch is not None, models)
    return models


def _bundled(tables: str) -> tuple[pd.Series, list[Index]]:
    catch = read_catch(data_path(tables, "catch.csv"), notes=[], quiet=True)
    return catch, read_indices(data_path(tables, "indices.csv"), notes=[], quiet=True)


def _unit_notes(own: pd.Series, published: pd.Series) -> list[str]:
    """A bundled case's priors are in tonnes, so a catch in another unit would meet the wrong ones."""
    ratio = (own / published).median()
    return [
        f"The given catch is about {ratio:.2g} times the published one, which is in tonnes, as the case's "
        "priors assume. If it is in another unit, convert it."
    ] * bool(ratio > 10 or ratio < 0.1)


def _account_for(indices: Sequence[Index], own_catch: bool, models: Sequence[Model]) -> list[str]:
    """Say which of the user's series no case fits, and which stand in for a paper's."""
    fitted = list(dict.fromkeys(name for model in models for name in model.stock.names))
    unused = [index.name for index in indices if index.name not in fitted]
    if unused and len(unused) == len(indices):
        raise InputError(
            f"The case fits {', '.join(fitted)}, and would ignore {', '.join(unused)}. To replace one of its "
            f"series give --index {fitted[0]}=FILE; to add one, list it under `indices` in the case."
        )
    notes = [f"Left out, as no case lists them under `indices`: {', '.join(unused)}."] if unused else []
    own = ["the catch"] * own_catch + [index.name for index in indices if index.name in fitted]
    if own and any(model.specification.tables for model in models):
        notes.append(f"These come from the given tables, not the published ones: {', '.join(own)}.")
    return notes
