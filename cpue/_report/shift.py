"""The report's account of where the stock has moved, and what moved it."""

import numpy as np
import pandas as pd

from cpue._common.number_format import format_number
from cpue._common.page import Block, Plot, Section, Table, Text
from cpue._derived.abundance import Abundance
from cpue._derived.drivers import attribute_shift, has_drivers
from cpue._model.fit import Fit
from cpue._plots.maps import map_points
from cpue._plots.series import plot_centres, plot_counterfactuals
from cpue._report.finding import percent

_TITLE = "Where the stock has been"
_STILL_KM = 0.01


def shift_section(fit: Fit, abundance: Abundance) -> Section:
    centres = abundance.centres.dropna(subset=["x", "y"])
    if len(centres) < 2:
        return Section(_TITLE, [])
    if np.ptp(centres[["x", "y"]].to_numpy(), axis=0).max() < _STILL_KM:
        return Section(
            _TITLE, [Text("Nothing in this model moves the stock, so its centre of gravity is fixed.")]
        )
    caption = (
        "The centre of gravity with 95% intervals, and the effective area: what the stock would cover if all "
        "of it were at the density that its average fish experiences."
    )
    track = map_points(centres, centres["year"], label="Year", joined=True)
    blocks: list[Block] = [
        Text(_movement(centres)),
        Plot("centre-of-gravity", plot_centres(centres), caption),
        Plot("centre-track", track, "The track of the centre of gravity."),
    ]
    return Section(_TITLE, blocks + (_driver_blocks(fit) if has_drivers(fit) else []))


def _movement(centres: pd.DataFrame) -> str:
    series = centres[["x", "y"]].assign(area=np.log(centres["effective_area"]))
    east, north, area = np.polyfit(centres["year"] - centres["year"].mean(), series, 1)[0]
    across, up = (format_number(np.ptp(centres[axis]), 2) for axis in "xy")
    return (
        f"The centre of gravity ranged over {across} km east–west and {up} km north–south. On average it "
        f"moved {_offset(east, north)} a year, and the effective area changed by "
        f"{percent(np.expm1(area), 1)} a year. Directions are those at the middle of the region."
    )


def _offset(east: float, north: float) -> str:
    return (
        f"{format_number(abs(east), 2)} km {'east' if east >= 0 else 'west'} and "
        f"{format_number(abs(north), 2)} km {'north' if north >= 0 else 'south'}"
    )


def _driver_blocks(fit: Fit) -> list[Block]:
    drivers = attribute_shift(fit)
    if drivers.shares.empty:
        return []
    shares = (
        drivers.shares.set_index("driver")
        .rename_axis("Driver")
        .set_axis(["East–west", "North–south"], axis=1)
    )
    table = shares.map(lambda share: percent(share).removeprefix("+"), na_action="ignore").reset_index()
    return [
        Plot(
            "counterfactual-centres",
            plot_counterfactuals(drivers.centres),
            "Where the centre would have been had one driver alone varied, with all else at its mean over "
            "the years. A driver that moved the stock follows the full model.",
        ),
        Table(
            table,
            "The share of the centre's variance between years that each driver explains. Shares need not "
            "sum to 100%, and can be negative. The yearly fields stand for whatever the covariates do not "
            "explain.",
        ),
    ]
