"""From the user's tables and cases to the models to fit."""

import logging
from collections.abc import Sequence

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
from cpue._common.tables.yearly import check_codes
from cpue._common.tables.yearly_layouts import read_yearly
from cpue._common.wording import listed


def prepare_models(
    cases: Sequence[CaseSource],
    catch: Source | None,
    indices: Sequence[Index],
    options: ReadOptions,
    notes: list[str],
    environment: Source | None = None,
) -> list[Model]:
    """The user's catch replaces a case's bundled one, and each of the user's series the one of its name."""
    own_catch = None if catch is None else read_catch(catch, options=options, notes=notes)
    members, models = [member for case in cases for member in load_cases(case)], list[Model]()
    used = {name for _, specification in members for name in specification.productivity.covariates}
    covariates = None if environment is None else _read_covariates(environment, used, options, notes)
    for name, specification in members:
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
        models.append(build_model(name, specification, stock, covariates))
    if all(model.specification.indices is not None for model in models):
        notes[:] = [note for note in notes if TAKEN_AS_INDICES not in note]
    for model in models:
        logging.getLogger("cpuekit").info(f"Series fitted in {model.name}: {', '.join(model.stock.names)}")
    notes += _notes_on_series(indices, own_catch is not None, models)
    return models


def _read_covariates(source: Source, used: set[str], options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    table = read_yearly(source, options, ())
    covariates = table.by_series(table.numeric)
    if not used:
        raise InputError(
            f"--environment is given, but no case uses it. Name its columns ({listed(covariates.columns)}) in "
            'the case, as in [productivity] covariates = ["sst"].'
        )
    for name in used.intersection(covariates.columns):
        check_codes(table.table, name, covariates[name].dropna().to_numpy())
    table.pass_notes(notes)
    return covariates


def _bundled(tables: str) -> tuple[pd.Series, list[Index]]:
    catch = read_catch(data_path(tables, "catch.csv"), notes=[], quiet=True)
    return catch, read_indices(data_path(tables, "indices.csv"), notes=[], quiet=True)


def _unit_notes(own: pd.Series, published: pd.Series) -> list[str]:
    """A bundled case's priors are in tonnes, so they would be wrong for a catch in another unit."""
    ratio = (own / published).median()
    if not (ratio > 10 or ratio < 0.1):
        return []
    return [
        f"The given catch is about {ratio:.2g} times the published one, which is in tonnes, as the case's "
        "priors assume. If it is in another unit, convert it."
    ]


def _notes_on_series(indices: Sequence[Index], own_catch: bool, models: Sequence[Model]) -> list[str]:
    """Say which of the user's series no case fits, and which replace a paper's."""
    fitted = list(dict.fromkeys(name for model in models for name in model.stock.names))
    unused = [index.name for index in indices if index.name not in fitted]
    if unused and len(unused) == len(indices):
        raise InputError(
            f"The case fits {', '.join(fitted)}, and would ignore {', '.join(unused)}. To replace one of its "
            f"series give --index {fitted[0]}=FILE; to add one, list it under `indices` in the case."
        )
    notes = (
        [f"These series are left out, because no case lists them under `indices`: {', '.join(unused)}."]
        if unused
        else []
    )
    own = ["the catch"] * own_catch + [index.name for index in indices if index.name in fitted]
    if own and any(model.specification.tables for model in models):
        notes.append(f"These come from the given tables, not the published ones: {', '.join(own)}.")
    return notes
