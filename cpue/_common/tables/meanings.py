"""What the header of a column in a catch or index table says that it holds."""

import re

import numpy as np

from cpue._common.tables.names import (
    RUNNING_TOTAL,
    USUAL,
    columns_named,
    first_spelling,
    fold,
    mentions,
    split_unit,
    word_list,
    words_of,
)
from cpue._common.tables.value_checks import why_not_measured

YEAR = (*USUAL["year"], "time", "season")
QUARTER = ("quarter", "qtr", "四半期", "季度", "분기")
STEP = (*USUAL["month"], *QUARTER, "season", "seas", "semester", "half", "week")
INDEX = (
    *("index", "cpue", "est", "estimate", "estimate_metric_tons", "value", "obs", "observation"),
    *("standardized", "指数", "индекс"),
)
SERIES_LABEL = word_list("series survey index area region stratum zone subarea division sector")
LOG_ERRORS = word_list("se_log log_se sd_log log_sd se_ln std_error_for_ln_estimate")
PERCENT_CVS = word_list("cv% cv_percent cv_pct")
ERRORS = (
    *LOG_ERRORS,
    "cv",
    *PERCENT_CVS,
    *word_list("se sd std_error stderr standard_error err"),
)  # best first
COUNTS = ("n", "no", "num", "number", "numbers", "fish", "尾")  # as the unit of a catch

_INDEX_WORDS = (
    *("index", "indices", "cpue", "lpue", "npue", "wpue", "survey", "abundance", "density", "rate", "per"),
    *("standardized", "standardised", "指数", "индекс"),
)
_TOTAL_WORDS = ("grand", "total", "totals", "subtotal", "sub", "sum", "all", "всего", "итого", "계", "計")
_TOTAL = re.compile(
    r"(grand)?(totals?)+(catch)?|catchtotal|sum|all|合計|計|合计|总计|總計|합계|계|총계|всего|итого"
)
_SUBTOTAL = re.compile("(?:sub)?totals?|合計|小計|合计|小计|总计|總計|합계|소계|итого|всего")
# Intervals, sample sizes and the like, which stand beside an index in many tables
_INTERVAL_OR_SAMPLE_SIZE = re.compile(
    r".*(lower|upper|lwr|upr).*|.*ci(l|u|lo|low|hi|high|up|min|max)|([lu]c[il]|low?|hi|high|min|max)(ci)?\d*%?"
    r"|[qpx](0?25|0?5|10|90|95|975)|\d+%|nominal.*|n|nobs|records|samples?(size)?"
    r"|logest|totalselog|senatural|sdmt|stderrorforestimate"
)
_PLACE = "a property of the sea or the place"
# A column is one of these if that is its whole name, since a series may well be called `Area 1`.
_WHOLE_NAMES = {
    "a time": (*YEAR, *STEP, *USUAL["day"], *USUAL["date"], "timing", "doy"),
    "a code": (
        *(name for name in SERIES_LABEL if name not in ("index", "survey", "series")),
        *("fleet", "flt", "gear", "flag", "species", "stock", "sex", "age", "type", "unit", "units", "use"),
        *("code", "row", "serial", "#", "番号"),
    ),
    _PLACE: ("depth", "temp", "salinity"),
    "effort": (*USUAL["effort"], "vessel", "vessels", "boats", "trips"),
    "an error": ("se", "sd", "cv", "se_log"),
}
_SURE_WORDS = {
    "effort": ("effort", "努力量"),
    "an error": ("stderr", "error", "variance"),
    _PLACE: ("sst", "temperature", "latitude", "longitude"),
    "a limit, a share or a price": word_list("tac quota percent pct proportion price usd eur jpy"),
    "a running total": RUNNING_TOTAL,
}
_EFFORT_WORDS = ("hooks", "hauls", "sets", "tows", "days", "hours", "vessels", "boats", "trips")


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(split_unit(name)[0]))


def subtotal_of(name: str) -> frozenset[str] | None:
    """The words that name the group of a subtotal, as `japan` in `Japan total`. None if it is no subtotal."""
    if not _SUBTOTAL.search(fold(name)):
        return None
    return frozenset(words_of(_SUBTOTAL.sub(" ", " ".join(words_of(name))))) - {*_TOTAL_WORDS, "catch"}


def names_a_year(name: str) -> bool:
    """`Year`, a second `Year`, or `Survey year`. `Catch (t/year)` and `Catch per year` do not."""
    words = words_of(plain := first_spelling(name))
    return bool(words) and words[-1] in USUAL["year"] and not re.search(r"[/(]|\b(per|a|by) ", plain)


def names_an_index(name: str) -> bool:
    return mentions(name, _INDEX_WORDS) or bool(re.search("cpue|index|/", fold(name)))


def is_interval_or_sample_size(name: str) -> bool:
    return bool(_INTERVAL_OR_SAMPLE_SIZE.fullmatch(fold(name)))


def other_meaning(name: str, values: np.ndarray) -> str | None:
    """What the column holds, if its name shows that this is neither a catch nor an index.

    A short word counts only if the values suit it: NO is also Norway, SE the south-east and LAT Latvia.
    """
    for meaning, names in _WHOLE_NAMES.items():
        if columns_named([name], names):
            return meaning
    known = values[~np.isnan(values)]
    if names_a_year(name) and len(known) and ((known >= 1800) & (known <= 2200)).all():
        return "a time"
    if mentions(name, ("se", "sd", "cv")) and (known < 1).all() and not names_an_index(name):
        return "an error"
    if mentions(name, ("log", "ln")) and (mentions(name, (*INDEX, "catch")) or (known < 0).any()):
        return "a logarithm"
    if names_an_index(name):  # as `CPUE (kg per unit of effort)` does
        return None
    for meaning, words in _SURE_WORDS.items():
        if mentions(name, words):
            return meaning
    if mentions(name, _EFFORT_WORDS) and mentions(name, ("n", "no", "num", "number")):
        return "effort"
    if mentions(name, ("id", "no", "nr", "code")) and why_not_measured(values):
        return "a code"
    if mentions(name, ("lat", "lon")) and len(known) and np.ptp(known) < 30 and np.abs(known).max() <= 360:
        return _PLACE
    if mentions(name, ("month",)) and ((known >= 1) & (known < 13)).all():
        return "a time"
    return "a percentage" if "%" in name and not is_interval_or_sample_size(name) else None


def may_be_effort(name: str) -> bool:
    """`Japan vessels` may be effort, but `Small vessels` may be a fleet."""
    return mentions(name, _EFFORT_WORDS) and not names_an_index(name)
