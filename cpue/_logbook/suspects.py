"""Records that are usable but probably wrong. They are kept, and the user is told where they are."""

import datetime
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from cpue._common.tables.value_checks import SURE_CODES
from cpue._common.wording import counted, on_lines
from cpue._geo.projection import wrap_longitude
from cpue._logbook.missing_codes import undeclared_codes

_TOTAL = r"(?i)(.* )?((sub-?)?totals?|[合小总總]?[計计]|[합소총]계|итого|всего):?"
_SAMPLE = 50_000  # enough for a quantile, and much quicker than millions
_RUNNING_TOTAL_RISES = 0.8  # chance gives a half; a total that restarts on each trip falls once a trip


def find_suspects(records: pd.DataFrame, cell: float | None) -> pd.DataFrame:
    """`line` and `reason` (and `file`, if combined) of each suspicious record."""
    where = [name for name in ("line", "file") if name in records]
    found = [
        records.loc[rows, where].assign(reason=reason) for reason, rows in _tests(records, cell) if rows.any()
    ]
    return pd.concat(found or [records[where][:0].assign(reason="")], ignore_index=True)


def lines_of(rows: pd.DataFrame) -> Iterable[object]:
    """Each row's line, with its file if there are several."""
    return map("{}:{}".format, rows["file"], rows["line"]) if "file" in rows else rows["line"]


def describe_suspects(suspects: pd.DataFrame) -> list[str]:
    return [
        f"Check {counted(len(rows), 'record')}, kept as given: {reason} ({on_lines(lines_of(rows))})."
        for reason, rows in suspects.groupby("reason", sort=False)
    ]


def _tests(records: pd.DataFrame, cell: float | None) -> Iterator[tuple[str, np.ndarray]]:
    if _tell_records_apart(records):
        yield "duplicate of an earlier record", _duplicates(records)
    catch, effort, year = (records[name].to_numpy() for name in ("catch", "effort", "year"))
    yield "may be a total of other records, which would then count twice", _totals(records)
    groups = records["file"].cat.codes.to_numpy() if "file" in records else None
    for name, values in (("catch", catch), ("effort", effort)):
        yield f"{name} far above the rest", _far_above(values, groups)
    yield "effort far below the rest", _far_above(1 / np.maximum(effort, 1e-300), groups, factor=100)
    yield "year far from the rest, or in the future", _stray_years(year)
    for name, values in (("catch", catch), ("effort", effort)):
        for code in undeclared_codes(values):
            if code in SURE_CODES or (values == code).sum() > 1:
                yield f"{name} looks like a code for a missing value (--missing={code:g})", values == code
    if "lon" in records:
        lon, lat = records["lon"].to_numpy(), records["lat"].to_numpy()
        far, swapped = _far_positions(lon, lat)
        yield "latitude and longitude may be swapped", swapped
        yield "position far from the rest (a wrong sign or digit?)", far & ~swapped
        zero = (lon == 0) & (lat == 0)
        if zero.any() and not ((np.abs(lon) + np.abs(lat) <= 10) & ~zero).any():
            yield "position 0°, 0°, which often means that it is not known", zero & ~far
        yield "position on land", _on_land(lon, lat, cell)


def _sample(values: np.ndarray) -> np.ndarray:
    return values[:: len(values) // _SAMPLE + 1]


def _tell_records_apart(records: pd.DataFrame) -> bool:
    """With no position or date, two records of whole numbers can well be equal by chance."""
    return bool({"lon", "x", "date"} & set(records)) or bool((_sample(records["catch"].to_numpy()) % 1).any())


def _duplicates(records: pd.DataFrame) -> np.ndarray:
    """Rows equal in every column. Only those with the same hash of the main numbers need comparing."""
    mixed = np.zeros(len(records), np.uint64)
    for name in ("year", "catch", "effort", "lon", "lat", "x", "y"):
        if name in records:
            mixed = (mixed ^ (mixed >> 29) ^ records[name].to_numpy().view(np.uint64)) * np.uint64(
                0x9E3779B97F4A7C15
            )
    ordered = np.sort(mixed)
    alike = pd.Series(mixed).isin(ordered[1:][ordered[1:] == ordered[:-1]]).to_numpy(copy=True)
    if alike.any():
        alike[alike] = records[alike].drop(columns=["line", "file"], errors="ignore").duplicated().to_numpy()
    return alike


def _totals(records: pd.DataFrame) -> np.ndarray:
    """Rows that are labelled as totals beside others that are not, or that have half of their year's sums."""
    year = records["year"].to_numpy() - records["year"].min()
    catch, effort = (records[name].to_numpy() for name in ("catch", "effort"))
    rows = np.flatnonzero(catch > 0.49 * np.bincount(year, catch)[year])
    found = np.zeros(len(records), bool)
    if len(rows):
        halves = [
            np.isclose(2 * own[rows], np.bincount(year, own)[year[rows]], 1e-3, 0) for own in (catch, effort)
        ]
        found[rows] = halves[0] & halves[1] & (np.bincount(year)[year[rows]] > 3)
    for _, column in records.select_dtypes("category").items():
        names = column.cat.categories
        if 1 < len(names) <= _SAMPLE and 0 < (totals := names.str.fullmatch(_TOTAL)).sum() < len(names):
            found |= np.append(totals, False)[column.cat.codes]
    return found


def _far_above(values: np.ndarray, groups: np.ndarray | None, factor: float = 10) -> np.ndarray:
    """Over 100 times the median and well above the 99th percentile, which skewed catches do not reach."""
    if groups is not None:
        found = np.zeros(len(values), bool)
        for group in np.unique(groups):
            found[groups == group] = _far_above(values[groups == group], None, factor)
        return found
    positive = _sample(values[values > 0])
    if len(positive) < 3:
        return np.zeros(len(values), bool)
    median, top = np.quantile(positive, [0.5, 0.99], method="lower")
    return values > max(100 * float(median), factor * float(top))


def _stray_years(year: np.ndarray) -> np.ndarray:
    low, high = (
        np.quantile(_sample(year), 0.01, method="higher"),
        np.quantile(_sample(year), 0.99, method="lower"),
    )
    present = np.flatnonzero(np.bincount(year))
    runs = np.split(present, np.flatnonzero(np.diff(present) > 10) + 1)
    stray = np.isin(year, [value for run in runs if run[-1] < low or run[0] > high for value in run])
    now = datetime.date.today().year
    return stray | ((year > now) & (high <= now))


def _far_positions(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions well outside the box that holds nearly all, and those of them that fit it when swapped."""
    centre = np.angle(np.exp(1j * np.radians(_sample(lon))).mean(), deg=True)

    def bounds(values: np.ndarray) -> tuple[float, float]:
        low, high = np.quantile(values, 0.02, method="higher"), np.quantile(values, 0.98, method="lower")
        margin = max(10, high - low)
        return low - margin, high + margin

    (west, east), (south, north) = bounds(wrap_longitude(_sample(lon) - centre)), bounds(_sample(lat))

    def inside(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        turned = lon - (centre + west)
        return (turned - 360 * np.floor(turned / 360) <= east - west) & (south <= lat) & (lat <= north)

    far = ~inside(lon, lat)
    swapped = far.copy()
    swapped[far] = inside(lat[far], lon[far])
    return far, swapped


def _on_land(lon: np.ndarray, lat: np.ndarray, cell: float | None) -> np.ndarray:
    """For cells, only those whose corners and sides are on land too."""
    from cpue._geo.land import on_land

    found = np.array(on_land(lon, lat), bool)
    reach = (-cell / 2, 0, cell / 2) if cell else ()
    for east in reach:
        for north in reach:
            if found.any():
                found[found] = on_land(
                    wrap_longitude(lon[found] + east), np.clip(lat[found] + north, -90, 90)
                )
    return found


def doubts_about_the_whole(
    records: pd.DataFrame, columns: dict[str, str], cell: float | None
) -> Iterator[str]:
    """Warnings about units and conventions, which no single line would show."""
    if "x" in records:
        x, y = records["x"].to_numpy(), records["y"].to_numpy()
        if max(np.ptp(x), np.ptp(y)) > 40_000:
            yield (
                "x and y were read as km, but they span more than the Earth. If they are in metres, give "
                '--x "x/1000" --y "y/1000".'
            )
        elif np.abs(x).max() <= 360 and np.abs(y).max() <= 90:
            yield "x and y were read as km, but could be degrees. If they are, give --lon and --lat instead."
    elif "lon" in records:
        if cell is None and (size := lattice_size(records)):
            yield (
                f"All positions are whole multiples of {size}°. If they are corners of cells, give --cell "
                f"{size} and --corner. If they are centres, give --cell {size} alone."
            )
        if "square" not in columns and _look_like_minutes(records, ["lon", "lat"]):
            yield (
                "No position has a decimal part above 0.60, so 41.30 may mean 41°30'. If so, give --lat "
                '"floor(lat) + lat %% 1 / 0.6", and likewise --lon (for positive values).'
            )
    if _look_like_minutes(records, ["effort"]):
        yield (
            "No effort has a decimal part above 0.60, so 1.30 may mean 1 hour and 30 minutes. If so, give --effort "
            '"floor(effort) + effort %% 1 / 0.6", with the name of your column.'
        )
    if (share := _share_of_rises(records, columns.get("vessel"))) > _RUNNING_TOTAL_RISES:
        yield (
            f"From one record to the next, the catch rises in {share:.0%} of its changes, so it may be a running "
            "total. If so, subtract the previous record's value from each. If the file is only sorted by catch, "
            "nothing is wrong."
        )
    fished = records.iloc[:: len(records) // _SAMPLE + 1].query("catch > 0")
    rates = fished["catch"] / fished["effort"]
    for name, ratio, remedy in (
        ("year", 100, "Check that the units of catch and effort do not change."),
        (
            "fleet",
            5,
            'If units differ, convert them, as in --catch "catch/1000", or put fleet in --covariates.',
        ),
    ):
        medians = rates.groupby(fished[name], observed=True).median() if name in records else rates[:0]
        if len(medians) and medians.max() > ratio * medians.min():
            yield (
                f"The median catch rate of {name} {medians.idxmax()} is "
                f"{medians.max() / medians.min():,.0f} times that of {medians.idxmin()}. {remedy}"
            )
    if "vessel" in columns and "NA" in records[columns["vessel"]].cat.categories:
        yield "'NA' was read as the name of a vessel. If it means unknown, leave those cells blank."
    if (
        "file" in records
        and records["fleet"].nunique() > 1
        and records.groupby("year")["fleet"].nunique().max() == 1
    ):
        yield (
            "No year has records of more than one fleet. If the files are parts of one logbook, give them "
            "one --fleet name, so that each vessel is the same in all."
        )


def _share_of_rises(records: pd.DataFrame, vessel: str | None) -> float:
    """Among the changes of catch within a vessel's year, in the file's order. Zero if there are too few to judge."""
    first = records.iloc[:_SAMPLE]
    changes = first.groupby(["year", vessel] if vessel else "year", observed=True)["catch"].diff()
    rises, falls = (changes > 0).sum(), (changes < 0).sum()
    return rises / (rises + falls) if rises + falls >= 40 else 0.0


def _look_like_minutes(records: pd.DataFrame, columns: list[str]) -> bool:
    values = np.unique(np.abs(np.concatenate([_sample(records[name].to_numpy()) for name in columns])))
    fractions = np.unique(np.round(values % 1, 6))
    return len(fractions) >= 20 and fractions.max() < 0.6 and len(np.unique(values // 1)) > 4


def lattice_size(records: pd.DataFrame) -> int | None:
    """5 or 1, if every position is a multiple of that many degrees."""
    degrees = np.concatenate([_sample(records[axis].to_numpy()) for axis in ("lon", "lat")])
    return next((size for size in (5, 1) if len(records) >= 20 and not (degrees % size).any()), None)
