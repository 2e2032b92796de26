"""The `standardize` command that suits a logbook."""

import os
import shlex
import subprocess

import pandas as pd

from cpue._logbook.logbook import Logbook
from cpue._logbook.suspects import lattice_size


def suggested_command(logbook: Logbook) -> str:
    records, options = logbook.records, dict(logbook.options)
    if "lon" in records and logbook.cell is None and (size := lattice_size(records)):
        options["cell"] = size
    if (records["catch"] == 0).any():
        options["family"] = "delta-lognormal"
    if terms := _terms(logbook):
        options["covariates"] = " + ".join(terms)
    words = ["cpuekit", "standardize", *(logbook._paths or ["LOGBOOK.csv"])]
    for name, value in options.items():
        values = value if isinstance(value, list | tuple) else [value]
        if name in ("months", "box"):
            values = [",".join(map(str, values))]
        for one in values:
            words += [f"--{name.replace('_', '-')}", "auto" if one is None else str(one)]
    words += ["--out", "results"]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _terms(logbook: Logbook) -> list[str]:
    """The usual catchability terms, where the records can tell them from the years."""
    records = logbook.records
    quarter = next((name for name in records if name.lower() in ("quarter", "qtr")), "")
    terms: list[str] = [
        f"factor({name})" if records[name].dtype == float else name
        for name in ("fleet", "month" if "month" in records else quarter)
        if name in records
        and _is_complete(records[name])
        and _links_all_years(records["year"], records[name])
    ]
    vessel = logbook.columns.get("vessel")
    if vessel and _is_complete(records[vessel]) and 5 <= records[vessel].nunique() <= len(records) / 3:
        terms.append(f"(1|{vessel})" if vessel.isidentifier() else f"(1|`{vessel}`)")
    return terms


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
