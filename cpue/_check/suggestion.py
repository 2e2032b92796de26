"""The command that suits a logbook, or a table for an assessment."""

import re

import pandas as pd

from cpue._common.tables.names import mentions
from cpue._formula.names import find
from cpue._logbook.logbook import Logbook
from cpue._logbook.mixed_records import one_unit
from cpue._logbook.suspects import lattice_size

_AREAS = ("area", "zone", "region", "stratum", "subarea", "division", "海区", "海域", "해구", "район")
_MOST_AREAS = 200
_ONE_VALUE = ("months", "box", "missing")  # a list of these is written with commas


def standardize_command(logbook: Logbook) -> list[str]:
    records, advice = logbook.records, logbook._advice
    options = logbook.options | advice
    if "lon" in records and logbook.cell is None and (size := lattice_size(records)):
        options["cell"] = size
    conditions = one_unit(records, logbook.columns)
    if where := options.get("where"):
        where = where if "'" in where else where.replace('"', "'")
        conditions.insert(0, f"({where})" if conditions else where)
    if conditions:
        options["where"] = " and ".join(conditions)
    if not logbook.has_positions and "square" not in advice:
        options["method"] = "glm"
    if (records["catch"] == 0).any() or advice.keys() & {"species", "blank_catch"}:
        options["family"] = "delta-lognormal"
    if terms := _terms(logbook):
        options["covariates"] = " + ".join(terms)
    paths = logbook._paths or ("LOGBOOK.csv",)
    words = ["cpuekit", "standardize", *paths]
    for name, value in options.items():
        values = value if isinstance(value, list | tuple) else [value]
        if name in _ONE_VALUE or (name == "haul" and len(paths) == 1):
            values = [",".join(map(str, values))]
        for one in values:
            flag, text = f"--{name.replace('_', '-')}", "auto" if one is None else str(one)
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return [*words, "--out", "results"]


def assess_command(path: str, flags: str) -> list[str]:
    """`flags` are those that take this file. The other file's name is left for the user to fill in."""
    files = {"--catch": "CATCH.csv", "--index": "INDEX.csv"} | dict.fromkeys(flags.split(), path)
    return ["cpuekit", "assess", *(word for pair in files.items() for word in pair), "--out", "status"]


def _terms(logbook: Logbook) -> list[str]:
    """The usual catchability terms, unless they are confounded with the years."""
    records = logbook.records
    quarter = next((name for name in records if name.lower() in ("quarter", "qtr")), "")
    factors = ["fleet", "month" if "month" in records else quarter]
    if not logbook.has_positions:
        areas = [name for name in records if mentions(name, _AREAS) and name not in logbook.columns.values()]
        factors += [name for name in areas if records[name].nunique() <= min(_MOST_AREAS, len(records) / 3)][
            :1
        ]
    terms = [
        f"factor({_in_formula(name, records)})"
        if records[name].dtype == float
        else _in_formula(name, records)
        for name in factors
        if name in records
        and _is_complete(records[name])
        and _links_all_years(records["year"], records[name])
    ]
    vessel = logbook.columns.get("vessel")
    if vessel and _is_complete(records[vessel]) and 5 <= records[vessel].nunique() <= len(records) / 3:
        terms.append(f"(1|{_in_formula(vessel, records)})")
    return terms


def _in_formula(name: str, records: pd.DataFrame) -> str:
    """`Ship_name` for `Ship name` if it can mean nothing else, since backticks have a special meaning in shells."""
    plain = re.sub(r"\W+", "_", name).strip("_")
    alike = [other for other in records if find(plain, [other])]
    return name if name.isidentifier() else plain if plain.isidentifier() and alike == [name] else f"`{name}`"


def _is_complete(column: pd.Series) -> bool:
    return bool(column.isna().mean() < 0.05)


def _links_all_years(years: pd.Series, levels: pd.Series) -> bool:
    """A factor can be estimated beside the years only if shared years connect all its levels."""
    pairs = pd.DataFrame({"year": years, "level": levels}).dropna().drop_duplicates()
    reached = pairs["level"] == pairs["level"].iloc[0]
    while True:
        same_years = pairs["year"].isin(pairs["year"][reached])
        wider = pairs["level"].isin(pairs["level"][same_years])
        if wider.equals(reached):
            return bool(reached.all()) and pairs["level"].nunique() > 1
        reached = wider
