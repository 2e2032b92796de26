"""Column names as people write them: any case, any punctuation, with or without a unit."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

from cpue._common.wording import listed, quoted

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$|,([^,]*)$")
RUNNING_TOTAL = ("cumulative", "cum", "累計", "累计")
# What brackets hold when a column such as `Catch (USD)` is not an amount of fish or of fishing
_NO_AMOUNT = re.compile(
    r"[%$€£¥円]|\b(log|log10|ln|percent|since|basket|value|price|usd|eur|euros?|jpy|yen)\b"
    r"|\b(local|utc|gmt|jst|kst|clock|time of day)\b|"
    + "|".join(rf"\b{word}\b" if word.isascii() else word for word in RUNNING_TOTAL),
    re.IGNORECASE,
)
_PER_EFFORT = re.compile(
    r"(?<![a-z])per(?![a-z]|[ _]*(y|yr|year|annum)\b)"
    r"|/ ?(\d|[網网日時]|(h|hr|hour|min|d|day|set|haul|tow|hook|trip|km|nm|net|pot|trap|boat|vessel|effort)s?2?\b)",
    re.IGNORECASE,
)
_COPY_MARK = re.compile(r"(#|\.|\.\.\.|_)\d\d?$")  # added to a repeated header by us, by R and by pandas
TONNES_PER_UNIT = {
    **dict.fromkeys(
        ["t", "mt", "ton", "tons", "tonne", "tonnes", "т", "тонн", "トン", "톤", "吨", "噸", "公噸"], 1.0
    ),
    **dict.fromkeys(["kg", "kgs", "кг", "公斤", "千克"], 0.001),
    **dict.fromkeys(["kt", "1000t", "1000mt", "thousandt", "thousandtonnes", "千トン"], 1000.0),
    **dict.fromkeys(["metricton", "metrictons", "metrictonnes"], 1.0),
    **dict.fromkeys(["1000tons", "1000tonnes", "000t", "thousandtons", "千t", "千吨", "тыст"], 1000.0),
    **dict.fromkeys(["10000t", "万トン", "万吨", "萬噸"], 10_000.0),
    **dict.fromkeys(["lb", "lbs"], 0.00045359237),
}


def word_list(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_UNITS = {
    *TONNES_PER_UNIT,
    *word_list(
        "n no num number numbers wt weight dd deg degrees km km2 h hr hrs hours day days hooks hauls sets"
    ),
}
# Each role's usual names in the members' languages. The role's own name comes first.
USUAL = {
    "year": word_list("year yy yyyy yr years fishing_year 年 年度 西暦 年份 년 년도 연도 год año année"),
    "month": word_list("month mm mon mo 月 月份 월 месяц mes mois"),
    "day": word_list("day dd 日 일 день"),
    "date": word_list(
        "date fishing_date set_date operation_date catch_date haul_date start_date log_date datetime "
        "timestamp 日付 年月日 操業日 操業年月日 日期 作業日期 作业日期 날짜 일자 조업일 조업일자 дата "
        "fecha"
    ),
    "catch": word_list(
        "catch catches total_catch catch_weight landings yield harvest 漁獲量 漁獲 渔获量 渔获 产量 產量 어획량 "
        "улов вылов captura"
    ),
    "effort": word_list(
        "effort fishing_effort hooks hhooks hauls sets tows days fishing_days days_fished hours "
        "fishing_hours hours_fished area_swept 努力量 漁獲努力量 操業回数 網数 捕捞努力量 网次 網次 노력량 "
        "어획노력량 усилие esfuerzo"
    ),
    "lon": word_list(
        "lon longitude long lng lon5 lon1 lond lonc5 lonc1 decimal_longitude start_lon start_longitude "
        "lon_start set_lon 経度 東経 经度 經度 경도 долгота longitud"
    ),
    "lat": word_list(
        "lat latitude lat5 lat1 latd latc5 latc1 decimal_latitude start_lat start_latitude lat_start set_lat "
        "緯度 北緯 纬度 위도 широта latitud"
    ),
    "x": word_list("x easting utm_x"),
    "y": word_list("y northing utm_y"),
    "vessel": word_list(
        "vessel vessel_id vessel_name vessel_code vessel_no ves_id vessid boat boat_id boat_name ship "
        "ship_id ship_name call_sign imo mmsi 船名 漁船 漁船名 漁船番号 渔船 船号 船號 선박 선명 선박명 "
        "어선 судно"
    ),
    "fleet": word_list("fleet fleet_id fleet_code"),
}
TIME_NAMES = (*USUAL["year"], *USUAL["date"])
# The folded names in spict's input: C is catch, I an index and E effort, and a number tells indices apart.
SPICT_COLUMN = re.compile(r"(obs|time|stdevfac)([cie])(\d*)")
_NAME_LIKE = re.compile(
    r"(.*[\W_])?(id|code|name)|(flag|fleet|member|country|skipper|captain|licen[cs]e|port|gear)(id|code|name)?",
    re.IGNORECASE,
)


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """The name without case, width, spaces or punctuation."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_.\-'\"`()\[\],:\ufeff\u200b]+", "", folded) or folded


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, str]:
    """The folded name and unit of `Catch (kg)`, `catch_kg` or `Catch, kg`. The unit may be empty."""
    name = unicodedata.normalize("NFKC", name).strip()
    if (match := _BRACKETS.search(name)) and match.start():
        return fold(name[: match.start()]), fold((match[1] or match[2] or "").strip())
    *head, last = re.split(r"[\s_.\-]+|(?<=[a-z])(?=[A-Z])", name.rstrip("."))
    return (fold("".join(head)), fold(last)) if head and fold(last) in _UNITS else (fold(name), "")


def is_no_amount(name: str) -> bool:
    """Whether a header's unit shows money, a share, a logarithm, a running total or a time of day."""
    unit = _BRACKETS.search(unicodedata.normalize("NFKC", name))
    return bool(unit and _NO_AMOUNT.search(unit[0]))


def is_rate(name: str) -> bool:
    """Whether a header is that of a catch rate, as `CPUE` and `Catch (kg/h)` are. `t/year` is an amount."""
    return bool(re.search("[clnw]pue", fold(name)) or mentions(name, ("rate",)) or _PER_EFFORT.search(name))


def first_spelling(name: str, among: Collection[str] | None = None) -> str:
    """`Year` for `Year#2`, `Year.1` or `Year...4`. With `among`, only if `Year` is among them."""
    plain = _COPY_MARK.sub("", name)
    return plain if among is None or plain in among or "..." in name else name


def means(column: str, name: str) -> bool:
    """Whether a header is `name`, perhaps followed by a unit."""
    return fold(name) in (fold(column), split_unit(column)[0])


def holds_names(column: str) -> bool:
    """Whether a column identifies things, so that its values are text even if they look like numbers."""
    return bool(_NAME_LIKE.fullmatch(column)) or any(means(column, name) for name in USUAL["vessel"])


def columns_named(columns: list[str], names: tuple[str, ...]) -> list[str]:
    """The columns that have any of these names, in the order of the names."""
    return list(dict.fromkeys(column for name in names for column in columns if means(column, name)))


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """The words of a header in lower case: `NUMBER_HOOKS`, `numberHooks` and `Number hooks` have the same."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d_]{2})(?=\d)", " ", unicodedata.normalize("NFKC", name))
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


def mentions(column: str, names: Iterable[str]) -> bool:
    """Whether any of the names is among a header's words, as `hooks` is in `NUMBER_HOOKS`."""
    own = words_of(column)
    runs = {"".join(own[start : start + size]) for start in range(len(own)) for size in (1, 2, 3)}
    # Chinese and Japanese put no spaces between words.
    return any(
        fold(name) in runs or (len(name) > 1 and name[0] >= "\u3040" and name in column) for name in names
    )


def spelling_variants(names: Iterable[str]) -> list[list[str]]:
    """The groups of names that differ only in case, width, spaces or punctuation. `1-12` is not `11-2`."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in dict.fromkeys(names):
        plain = unicodedata.normalize("NFKC", name).casefold()
        key = (re.sub(r"[^\w+<>=]|_", "", plain) or plain, *re.findall(r"^-(?=\d)|\d+", plain))
        groups.setdefault(key, []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def spelling_warnings(names: Iterable[str], where: str) -> list[str]:
    """A warning, if any of the names may be one name typed in two ways. `where` is such as "Column 'vessel'"."""
    groups = [" and ".join(map(quoted, group[:4])) for group in spelling_variants(names)]
    return [
        f"{where} has names that differ only in case, width or punctuation, and were kept apart as "
        f"different names: {listed(groups, 5)}. If they mean the same, spell them in one way."
    ] * bool(groups)
