"""Dates, years and months. The order of day, month and year is decided for a whole column, never by cell."""

import datetime
import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.names import fold
from cpue._common.tables.numbers import Numbers
from cpue._common.tables.table import Table

ORDERS = ("ymd", "dmy", "mdy")
FIRST_YEAR, LAST_YEAR = 1800, 2200
_MONTH_NAMES = (
    "january enero janvier январь января|february febrero février февраль февраля|march marzo mars март "
    "марта|april abril avril апрель апреля|may mayo mai май мая|june junio juin июнь июня|july julio "
    "juillet июль июля|august agosto août август августа|september septiembre septembre сентябрь "
    "сентября|october octubre octobre октябрь октября|november noviembre novembre ноябрь ноября|december "
    "diciembre décembre декабрь декабря"
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), start=1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_ERAS = {
    "昭和": 1925,
    "s": 1925,
    "平成": 1988,
    "h": 1988,
    "令和": 2018,
    "r": 2018,
    "民國": 1911,
    "民国": 1911,
}
_ERA = re.compile(rf"^({'|'.join(_ERAS)}) ?([0-9]{{1,3}}|元)")
_TIME = r"(?i)(T|,? +(at +|오전 |오후 |上午 ?|下午 ?)?)\d{1,2}[:時时]\d\d.*$"
_FILLER = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|г\.?$|[年月日년월일]|\(.\)"
)
_USUAL_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d\d?)[-/.](\d\d?)[-/.](\d{4})", re.ASCII)
_YEAR_OR_SEASON = r"(?:fy|y|x)? ?([0-9]{4}) ?(?:[年년г]度?\.?|[/–-]([0-9]{2}|[0-9]{4}))?"
_REMARK = r" ?(?:[*†‡※p]+|\([^\d()]+\)|(?<= )\(?\d\))?"  # 2019*, 2019 (provisional), 2019 1)
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)
_Date = tuple[int, int, int]  # the day is 0 if only the month is given


class Dates(NamedTuple):
    year: np.ndarray
    month: np.ndarray | None  # None if the order of day and month is unknown; `doubt` then says so
    day: np.ndarray | None
    unreadable: np.ndarray
    order: str  # empty if the spelling leaves no choice
    doubt: str = ""


def full_year(two_digits: int) -> int:
    """The latest year with those last digits that is not in the future."""
    now = datetime.date.today().year
    return now - (now - two_digits) % 100


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[:80]).casefold().strip().lstrip("'")
    return _ERA.sub(lambda era: str(_ERAS[era[1]] + int(era[2].replace("元", "1"))), text)


def _date(year: str, month: str, day: str | None) -> _Date | None:
    if not year.isdecimal() or len(year) == 1 or not (day is None or (day.isdecimal() and len(day) < 3)):
        return None
    # Three digits are a year of the Republic of China, as Taiwanese forms have it.
    number = full_year(int(year)) if len(year) == 2 else int(year) + 1911 * (len(year) == 3)
    try:
        date = datetime.date(number, int(_MONTHS.get(month, month)), int(day or 1))
    except (ValueError, OverflowError):
        return None
    last = datetime.date.today().year if len(year) == 3 else LAST_YEAR
    return (date.year, date.month, date.day if day else 0) if FIRST_YEAR <= date.year <= last else None


def readings(text: str) -> dict[str, _Date]:
    """The date that `text` means under each order in which it is valid."""
    if usual := _USUAL_DATE.fullmatch(text):  # a quick path for the most usual forms
        if usual[1]:
            return dict.fromkeys(ORDERS, iso) if (iso := _date(*usual.group(1, 2, 3))) else {}
        either = {"dmy": _date(*usual.group(6, 5, 4)), "mdy": _date(*usual.group(6, 4, 5))}
        return {order: date for order, date in either.items() if date}
    text = _plain(re.sub(_TIME, "", text[:80]))
    fields = re.findall(r"[0-9]+|[^\W\d_]+|[^\s,./\-]", _FILLER.sub(" ", text))
    found: dict[str, _Date | None] = {}
    if re.fullmatch(r"[1-7][0-9]{4}([.,][0-9]+(e0)?)?", text):
        date = _EXCEL_DAY_ZERO + datetime.timedelta(int(text[:5]))
        return dict.fromkeys(ORDERS, (date.year, date.month, date.day))
    if digits := re.fullmatch(r"([0-9]{6,8})(\.0+|t?[0-9]{4}|t?[0-9]{6}z?)?", text):
        packed = digits[1]
        whole = packed.zfill(8) if len(packed) == 7 else packed
        found["ymd"] = _date(packed[:-4], packed[-4:-2], packed[-2:])
        found["dmy"], found["mdy"] = (
            _date(whole[4:], whole[2:4], whole[:2]),
            _date(whole[4:], whole[:2], whole[2:4]),
        )
        if len(packed) == 6:
            found["ym"] = _date(packed[:4], packed[4:], None)
    elif len(fields) == 2 and any(len(field) == 4 and field.isdecimal() for field in fields):
        year, month = fields if len(fields[0]) == 4 and fields[0].isdecimal() else fields[::-1]
        found = dict.fromkeys(ORDERS, _date(year, month, None))
    elif len(fields) == 3:
        found = {order: _date(*(fields[order.index(part)] for part in "ymd")) for order in ORDERS}
        if fields[1] in _MONTHS and found["dmy"]:  # Excel's 05-Aug-19
            del found["ymd"]
        valid = [date for date in found.values() if date]
        if valid and (len(fields[0]) > 2 or not all(map(str.isdecimal, fields))):
            # These spellings have one meaning, whatever the order of the other dates.
            found = dict.fromkeys(ORDERS, valid[0])
    return {order: date for order, date in found.items() if date}


def read_dates(table: Table, column: str, order: str | None, known: dict[int, np.ndarray]) -> Dates:
    """Parse a column of dates. `known` may hold the years (key 0) and months (key 1) of other columns."""
    names = table.names_without(column, _TIME)
    options = [readings(text) for text in names.categories]
    parsed = {
        name: np.array([*(found.get(name, (np.nan,) * 3) for found in options), (np.nan,) * 3], float)
        for name in ([order] if order else [*ORDERS, "ym"])
    }
    valid = {name: ~np.isnan(dates[:, 0]) for name, dates in parsed.items()}
    most = max(mask.sum() for mask in valid.values())
    best = [name for name in parsed if valid[name].sum() == most]
    for field, values in known.items():
        agreeing = {name: (parsed[name][names.codes, field] == values).sum() for name in best}
        best = [name for name in best if agreeing[name] == max(agreeing.values())]
    chosen = parsed[best[0]]

    def example(among: np.ndarray) -> str:
        row = int(among[names.codes].argmax())
        return f"{table.cell(column, row)} on line {table.lines[row]}"

    for other in parsed:
        only_other, only_best = valid[other] & ~valid[best[0]], valid[best[0]] & ~valid[other]
        if only_other.sum() > 0.02 * only_best.sum():
            raise InputError(
                f"{table.source}: column '{column}' mixes two orders of day, month and year: "
                f"{example(only_best)} and {example(only_other)}. Write all dates as 2019-08-31, or give "
                "--date-order to keep the dates in one order and drop the others."
            )
    differs = np.any([np.nan_to_num(parsed[name]) != np.nan_to_num(chosen) for name in best], axis=0)
    doubt = ""
    if differs.any():
        doubt = (
            f"{table.source}: the order of the dates in column '{column}' cannot be determined "
            f"({example(differs.any(axis=1))}). Give --date-order {' or '.join(best).replace(' or ym', '')}."
        )
        if differs[:, 0].any() and 0 not in known:
            raise InputError(doubt)
    if _half_converted(options, chosen[:-1, 2]):
        doubt = (
            f"{table.source}: in column '{column}' a spreadsheet has converted only the dates up to the "
            "12th, and so has probably swapped their days and months. Import the column again as text."
        )
    year, month, day = chosen[names.codes].T
    unreadable = (
        np.isnan(year)
        & (names.codes >= 0)
        & ~np.append(names.categories.isin(["NA", "NULL", "NaT"]), True)[names.codes]
    )
    used = " or ".join(best) if len(best) == 1 or doubt else ""
    return Dates(year, None if doubt else month, None if doubt else day, unreadable, used, doubt)


def _half_converted(options: list[dict[str, _Date]], days: np.ndarray) -> bool:
    """What Excel makes of 05/08/2019 and 25/08/2019 in the wrong locale: a wrong date, and untouched text."""
    stored = np.array(
        [len(found) == len(ORDERS) and len(set(found.values())) == 1 for found in options], bool
    )
    converted, typed = days[stored], days[~stored & ~np.isnan(days)]
    return min(len(converted), len(typed)) >= 3 and converted.max() <= 12 < typed.min()


def _year_in(text: str) -> float:
    if season := re.fullmatch(_YEAR_OR_SEASON + _REMARK, _plain(text)):
        follows = season[2] is None or int(season[2]) % 100 == (int(season[1]) + 1) % 100
        return float(season[1]) if follows else math.nan
    years = {date[0] for date in readings(text).values()}
    return float(years.pop()) if len(years) == 1 else math.nan


def _month_in(text: str) -> float:
    name = _plain(text).rstrip("月월.")
    return float(name) if re.fullmatch("[0-9]{1,2}", name) else _MONTHS.get(name, math.nan)


def _with_words(table: Table, column: str, is_year: bool) -> Numbers:
    values, unreadable = table.parse(column)
    if unreadable.any():
        names = table.names(column)
        parsed = np.array([*map(_year_in if is_year else _month_in, names.categories), np.nan])
        values = np.where(unreadable, parsed[names.codes], values)
    unreadable = (unreadable & np.isnan(values)) | (values != np.floor(values)) & ~np.isnan(values)
    return Numbers(np.where(unreadable, np.nan, values), unreadable)


def month_range(text: str) -> list[int] | None:
    """The months of "8", "8-11" or "11-2", which is November to February. None for any other text."""
    match = re.fullmatch(r"\s*(0?[1-9]|1[0-2])\s*(?:[-:–]\s*(0?[1-9]|1[0-2])\s*)?", text)
    if match is None:
        return None
    first, last = int(match[1]), int(match[2] or match[1])
    return [(first - 1 + step) % 12 + 1 for step in range((last - first) % 12 + 1)]


def season_numbers(values: pd.Series | np.ndarray, per_year: int) -> np.ndarray:
    """Months or quarters as numbers, whether written 3, 03 or Q3. NaN for anything else."""
    codes, distinct = pd.factorize(values)
    text = pd.Series(np.asarray(distinct, object)).astype(str).str.upper().str.removeprefix("Q")
    numbers = np.append(pd.to_numeric(text, errors="coerce").to_numpy(float), np.nan)
    return np.where(np.isin(numbers, np.arange(per_year) + 1), numbers, np.nan)[codes]


def read_months(table: Table, column: str) -> Numbers:
    values, unreadable = _with_words(table, column, is_year=False)
    unreadable = unreadable | (values < 1) | (values > 12)
    return Numbers(np.where(unreadable, np.nan, values), unreadable)


def read_years(table: Table, column: str) -> Numbers:
    """Years as numbers, as 2019年, as a season such as 2019/20 (its first year), or with two digits."""
    values, unreadable = _with_words(table, column, is_year=True)
    known = values[~np.isnan(values)]
    if len(known) and known.min() >= 0 and known.max() < 100:
        padded = any(re.fullmatch("0[0-9]", name) for name in table.names(column).categories)
        wraps = known.max() >= 90 and not ((known > 40) & (known < 50)).any() and known.min() < 40
        if padded or wraps or fold(column) == "yy":
            table.warnings.append(
                f"{table.source}: column '{column}' has years of two digits, "
                f"so that {known[0]:02.0f} was read as {full_year(int(known[0]))}."
            )
            values = np.append([full_year(year) for year in range(100)], np.nan)[
                np.nan_to_num(values, nan=100).astype(int)
            ]
    return Numbers(values, unreadable)
