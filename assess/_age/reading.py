"""From the user's tables and results to the data of each age model."""

from dataclasses import fields

import numpy as np

from assess._age.categories import find_composition
from assess._age.index_inputs import indices_by_time, two_age_indices
from assess._age.indices import AnyIndex, within
from assess._age.seasonal.compositions import length_samples
from assess._age.seasonal.spec import Lengths, SeasonalData, SeasonalModel
from assess._age.tables import read_catch_at_age, read_lengths, read_seasonal_catch
from assess._age.two_age.spec import TwoAgeData, TwoAgeModel
from assess._inputs import HasIndex, IndexSources, named_sources
from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.limits import check_limit
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.step_series import StepIndex


def two_age_data(
    catch: Source,
    index: IndexSources,
    se: Source | None,
    model: TwoAgeModel,
    options: ReadOptions,
    notes: list[str],
) -> TwoAgeData:
    years, numbers = read_catch_at_age(catch, options, notes)
    indices = two_age_indices(index, se, model.surveys, options, notes)
    _check_size(len(years), len(indices))
    return TwoAgeData(years, numbers, within(indices, years, next_year=True, notes=notes))


def seasonal_data(
    catch: Source,
    index: IndexSources,
    se: Source | None,
    lengths: IndexSources,
    model: SeasonalModel,
    options: ReadOptions,
    notes: list[str],
) -> SeasonalData:
    years, weights = read_seasonal_catch(catch, model, options, notes)
    samples = gather_lengths(lengths, model, years, options, notes)
    indices = seasonal_indices(index, se, model, options, notes)
    _check_size(len(years), len(indices))
    return SeasonalData(years, weights, within(indices, years, next_year=False, notes=notes), samples)


def seasonal_indices(
    sources: IndexSources, se: Source | None, model: SeasonalModel, options: ReadOptions, notes: list[str]
) -> list[AnyIndex]:
    """A result gives its index by quarter or month, unless the model file gives that series a season."""
    seasons = {name: survey.season for name, survey in model.indices.items() if survey.season}
    indices = indices_by_time(sources, se, lambda name: name not in seasons, options, notes)
    notes += [
        f"'{index.name}' has its own quarters or months, so its `season` in the model file is not used for it."
        for index in indices
        if isinstance(index, StepIndex) and index.name in seasons
    ]
    return indices


def gather_lengths(
    sources: IndexSources, model: SeasonalModel, span: np.ndarray, options: ReadOptions, notes: list[str]
) -> Lengths:
    """The samples of all tables and compositions."""
    parts = [read_lengths(None, model, span, options, notes)]
    for name, source in named_sources(sources, None):
        if composition := find_composition(source, options, by_step=True):
            parts.append(length_samples(composition, name, model, span, notes))
        elif name is None and not isinstance(source, Index | HasIndex):
            parts.append(read_lengths(source, model, span, options, notes))
        else:
            raise InputError(
                "--lengths takes a table of samples, which names its own fleets, or NAME=FILE with the "
                "composition of a standardization by --category."
            )
    keys = [set(zip(part.fleet, part.year, part.season, strict=True)) for part in parts]
    for fleet, year, season in (
        key for n, own in enumerate(keys) for other in keys[:n] for key in own & other
    ):
        raise InputError(f"--lengths has two samples of '{fleet}' in season {season} of {year}. Keep one.")
    return Lengths(*(np.concatenate([getattr(part, own.name) for part in parts]) for own in fields(Lengths)))


def _check_size(years: int, series: int) -> None:
    check_limit("assessment years", years, "The catch table")
    check_limit("assessment series", series, "The assessment")
