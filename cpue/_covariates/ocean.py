"""Ocean covariates from NetCDF files, matched to records and to a prediction grid."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.wording import listed
from cpue._covariates.netcdf import OceanSources, open_ocean
from cpue._covariates.periods import REAL, describe, record_months, record_spans
from cpue._covariates.sampling import FILL_DISTANCE, Sampler

# Variables that are not expected to change with time.
_CONSTANT_IN_TIME = re.compile(
    r"(?!.*(layer|cline|mld|euphotic|secchi|temp|sst|salin|chl|oxy|current|sea.surface.height))"
    r"(z\b|.*(depth|bathy|elev|topo|relief|altitude|slope|dist|sediment|mask))"
)


@dataclass(frozen=True, eq=False)
class Matched:
    frame: pd.DataFrame
    warnings: tuple[str, ...]


def ocean_variables(source: OceanSources) -> list[str]:
    """The names that a formula can take from the files."""
    with open_ocean(source) as ocean:
        return ocean.variables


def unused_files(source: OceanSources, names: Sequence[str]) -> list[str]:
    """A warning if some files have none of the variables, as when one product says `sst` and the next `SST`."""
    with open_ocean(source) as ocean:
        unused = [
            f"{file.name} ({listed(file.variables, 4)})"
            for file in ocean.files
            if set(names).isdisjoint(file.variables)
        ]
    return [f"No formula uses a variable of these --ocean files: {listed(unused, 4)}."] if unused else []


def match_ocean(
    source: OceanSources, names: Sequence[str], records: pd.DataFrame, *, cell: float | None = None
) -> Matched:
    """A column for each name, at each record's position and its date, month, quarter or year.

    With `cell`, in degrees, a value is the mean over the record's cell. It is NaN, with a warning, for a
    record that is outside the file or far from any value; a time that the file lacks is refused.
    If `year` is a fishing year and there are no dates, give the records a `calendar_year` too.
    """
    lon, lat = _positions(records, "records")
    codes, spans = record_spans(records)
    columns, warnings = {}, []
    with open_ocean(source) as ocean:
        for name in names:
            sampler = Sampler(ocean.field(name), lon, lat, cell)
            values, filled = np.full(len(records), np.nan), np.zeros(len(records), bool)
            if sampler.field.steps is None:
                values, filled = sampler.at(sampler.mean_map(None), np.arange(len(records)))
            else:
                warnings += _check_times(sampler, spans)
                members = _members(codes, len(spans))
                for rows, mean_map in zip(members, _mean_maps(sampler, spans), strict=True):
                    values[rows], filled[rows] = sampler.at(mean_map, rows)
            warnings += _notes(sampler, filled, "records") + _unmatched(sampler, values)
            columns[name] = values
    return Matched(pd.DataFrame(columns, index=records.index), tuple(warnings))


def ocean_on_grid(
    source: OceanSources,
    names: Sequence[str],
    grid: pd.DataFrame,
    records: pd.DataFrame,
    *,
    cell: float | None = None,
) -> Matched:
    """The grid with a column for each name; one without `year` is repeated for each year of the records.

    A year's value is the mean over its fished months, each weighted by its number of records. If the grid has
    a `month` or `quarter`, it is the mean over that step. A cell left without a value is refused.
    """
    if "year" not in grid:
        years = pd.DataFrame({"year": np.unique(records["year"])})
        grid = years.merge(grid, how="cross")[[*grid.columns, "year"]]
    lon, lat = _positions(grid, "grid")
    spans, parts = _grid_parts(grid, records)
    columns, warnings = {}, []
    with open_ocean(source) as ocean:
        for name in names:
            sampler = Sampler(ocean.field(name), lon, lat, cell)
            if sampler.field.steps is None:
                values, filled = sampler.at(sampler.mean_map(None), np.arange(len(grid)))
            else:
                warnings += _check_times(sampler, spans)
                total, weight = np.zeros((2, len(grid)))
                filled = np.zeros(len(grid), bool)
                for (rows, share), mean_map in zip(parts, _mean_maps(sampler, spans), strict=True):
                    found, nearby = sampler.at(mean_map, rows)
                    total[rows] += share * found
                    weight[rows] += share
                    filled[rows] |= nearby
                values = total / np.where(weight > 0, weight, np.nan)
            _require_everywhere(sampler, values, grid)
            warnings += _notes(sampler, filled, "rows of the grid")
            columns[name] = values
    return Matched(grid.assign(**columns), tuple(warnings))


def _positions(frame: pd.DataFrame, what: str) -> tuple[np.ndarray, np.ndarray]:
    if "lon" not in frame or "lat" not in frame:
        raise InputError(
            f"Ocean data are matched by longitude and latitude, which the {what} must have. "
            "Give positions in degrees, or put the covariate in a column."
        )
    return frame["lon"].to_numpy(float), frame["lat"].to_numpy(float)


def _members(codes: np.ndarray, count: int) -> list[np.ndarray]:
    """The rows that have each code from 0 to `count` − 1."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.searchsorted(codes[order], np.arange(count)))[1:]


def _grid_parts(
    grid: pd.DataFrame, records: pd.DataFrame
) -> tuple[np.ndarray, list[tuple[np.ndarray, float]]]:
    """Spans of time, and for each the grid's rows that it contributes to and its weight in them."""
    if "month" in grid or "quarter" in grid:
        codes, spans = record_spans(grid)
        return spans, [(rows, 1.0) for rows in _members(codes, len(spans))]
    months, length = record_months(records)
    years = records["year"].to_numpy()
    counts = pd.DataFrame({"year": years, "month": months - 12 * years}).value_counts().sort_index()
    fished = counts.index.get_level_values("year")
    first_months, parts = [], []
    codes, grid_years = pd.factorize(grid["year"], sort=True)
    for year, rows in zip(grid_years, _members(codes, len(grid_years)), strict=True):
        # A year without records takes the season of all the years together.
        season = (counts[fished == year] if year in fished else counts).groupby("month").sum()
        first_months += list(12 * year + season.index)
        parts += [(rows, float(count)) for count in season]
    return REAL.month_spans(np.array(first_months), length), parts


def _mean_maps(sampler: Sampler, spans: np.ndarray) -> Iterator[np.ndarray]:
    """The field's mean over each span. The days of one month of a monthly file share one reading."""
    assert sampler.field.steps is not None
    previous, mean_map = np.empty(0), np.empty(0)
    for span in spans:
        days, _ = sampler.field.steps.overlap(span)
        if not np.array_equal(days, previous):
            previous, mean_map = days, sampler.mean_map(days)
        yield mean_map


def _check_times(sampler: Sampler, spans: np.ndarray) -> list[str]:
    steps, label = sampler.field.steps, sampler.field.label
    assert steps is not None
    coverage = np.array([steps.overlap(span)[1] for span in spans])
    if (coverage < 0.5).any():
        fixed = " If its one step stands for all times, remove its time dimension." * (len(steps.spans) == 1)
        raise InputError(
            f"{label} does not cover {describe(spans[coverage < 0.5])}. "
            "Give a file that does, or leave those records out with --where." + fixed
        )
    notes = []
    longest = np.diff(steps.spans).max()
    if steps.repeats_yearly:
        notes.append(f"{label} is a climatology, so every year gets the same values.")
    elif longest > 370:
        notes.append(
            f"{label} has steps of up to {longest / 365:.0f} years, in which every year gets the same values."
        )
    elif longest > 80 and len(spans) and np.diff(spans).max() < longest / 2:
        notes.append(
            f"{label} is taken to hold one value for each {'year' if longest > 300 else 'quarter'}, such as the "
            f"one that starts in {describe([steps.spans[0, :1] + (0, 2)])}. If that is wrong, add time bounds."
        )
    if steps.assumed_centred:
        notes.append(
            f"{label} has no time bounds, so each step of up to {longest} days is taken as centred on its date."
        )
    if (coverage < 1).any():
        notes.append(f"{label} covers only part of {describe(spans[coverage < 1])}; that part is used.")
    if len(spans) and np.diff(spans).min() > 360 and (steps.overlap(spans[0])[0] > 0).sum() > 1:
        notes.append(f"The records have no month or date, so {label} is averaged over whole years.")
    return notes


def _notes(sampler: Sampler, filled: np.ndarray, what: str) -> list[str]:
    label, notes = sampler.field.label, []
    if filled.any():
        notes.append(
            f"{label} has no value at {filled.sum():,} of the {what} (land or a gap), "
            f"so the nearest within {FILL_DISTANCE} of the file's cells is used."
        )
    data = sampler.field.parts[0]
    about = f"{data.name} {data.attrs.get('standard_name', '')} {data.attrs.get('long_name', '')}"
    if sampler.field.steps is None and not _CONSTANT_IN_TIME.match(about.casefold()):
        notes.append(
            f"{label} is a single map with no time, so every year and month gets the same values. If it is "
            "of one day or month, give the files of the other times too."
        )
    return notes + sampler.field.screen.notes(label)


def _unmatched(sampler: Sampler, values: np.ndarray) -> list[str]:
    label, outside = sampler.field.label, int((~sampler.inside).sum())
    gaps = int(np.isnan(values).sum()) - outside
    notes = []
    if outside:
        notes.append(
            f"{label} covers {sampler.extent}, which leaves out {outside:,} of the records. To keep them, "
            "give a file of a wider region."
        )
    if gaps:
        notes.append(
            f"{label} has no value near the place and time of {gaps:,} of the records. To keep them, give a "
            "gap-filled file."
        )
    return notes


def _require_everywhere(sampler: Sampler, values: np.ndarray, grid: pd.DataFrame) -> None:
    missing = np.isnan(values)
    if missing.any():
        lon, lat, year = grid[["lon", "lat", "year"]].iloc[int(missing.argmax())]
        raise InputError(
            f"{sampler.field.label} has no value for {missing.sum():,} of the grid's rows, such as longitude "
            f"{lon:g}, latitude {lat:g} in {year:g}. It covers {sampler.extent}. "
            "Give a wider or gap-filled file, or a --grid without those cells."
        )
