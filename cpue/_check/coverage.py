"""What a logbook covers, year by year."""

import numpy as np
import pandas as pd

from cpue._common.wording import listed
from cpue._logbook.logbook import Logbook

_THIN_YEAR = 30


def positions(records: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """With longitudes running on past 180 if the records lie on both sides of it."""
    if "x" in records:
        return records["x"].to_numpy(), records["y"].to_numpy()
    lon = records["lon"].to_numpy()
    return min(lon, lon % 360, key=lambda values: round(np.ptp(values), 6)), records["lat"].to_numpy()


def cell_size(logbook: Logbook) -> float:
    return logbook.cell or (1 if "lon" in logbook.records else 100)


def by_year(logbook: Logbook) -> pd.DataFrame:
    records = logbook.records
    groups = records.assign(_zero=records["catch"] == 0).groupby("year")
    years = pd.DataFrame({"records": groups.size()})
    if "vessel" in logbook.columns:
        years["vessels"] = groups[logbook.columns["vessel"]].nunique()
    if logbook.has_positions:
        x, y = (np.floor(values / cell_size(logbook)) for values in positions(records))
        years["cells"] = pd.Series(x * 1e7 + y, records.index).groupby(records["year"]).nunique()
    years[["catch", "effort"]] = groups[["catch", "effort"]].sum()
    return years.assign(nominal=years["catch"] / years["effort"], zeros=groups["_zero"].mean()).reset_index()


def thin_years(years: pd.DataFrame) -> list[str]:
    found = {
        "No records": sorted(set(range(years["year"].min(), years["year"].max())) - set(years["year"])),
        f"Fewer than {_THIN_YEAR} records": list(years["year"][years["records"] < _THIN_YEAR]),
        "Only zero catches": list(years["year"][years["zeros"] == 1]),
    }
    return [f"{what} in {listed(which)}." for what, which in found.items() if which]
