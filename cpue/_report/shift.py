"""The report's account of where the stock has moved, and what moved it."""

from cpue._common.number_format import format_number
from cpue._common.page import Block, Plot, Section, Table, Text
from cpue._derived.trend import Movement
from cpue._logbook.confidentiality import Confidentiality
from cpue._plots.maps import map_points
from cpue._plots.series import plot_centres, plot_counterfactuals
from cpue._report.elements import percent
from cpue._report.maps import counterfactual_blocks
from cpue._review.description import Description

_TITLE = "The distribution of the stock"
_STILL_KM = 0.01


def shift_section(model: Description, rule: Confidentiality) -> Section:
    if model.movement is None:
        return Section(_TITLE, [])
    if not (blocks := centre_blocks(model)):
        return Section(
            _TITLE,
            [Text("In this model the distribution is the same in every year.")],
        )
    drivers = [*driver_blocks(model), *counterfactual_blocks(model, rule)]
    return Section(_TITLE, [Text(_movement(model.movement)), *blocks, *drivers])


def centre_blocks(model: Description) -> list[Block]:
    moved, centres = model.movement, model.centres
    if moved is None or max(moved.range_east, moved.range_north) < _STILL_KM:
        return []
    caption = (
        "The centre of gravity with 95% intervals, and the effective area: the area that the stock would cover "
        "if all of it were at its abundance-weighted mean density."
    )
    track = map_points(centres, centres["year"], label="Year", joined=True)
    return [
        Plot("centre-of-gravity", plot_centres(centres), caption),
        Plot("centre-track", track, "The track of the centre of gravity."),
    ]


def _movement(moved: Movement) -> str:
    across, up = format_number(moved.range_east, 2), format_number(moved.range_north, 2)
    return (
        f"The centre of gravity ranged over {across} km east–west and {up} km north–south. On average it "
        f"moved {_offset(moved.east, moved.north)} a year, and the effective area changed by "
        f"{percent(moved.area, 1)} a year. Directions are those at the middle of the region."
    )


def _offset(east: float, north: float) -> str:
    return (
        f"{format_number(abs(east), 2)} km {'east' if east >= 0 else 'west'} and "
        f"{format_number(abs(north), 2)} km {'north' if north >= 0 else 'south'}"
    )


def driver_blocks(model: Description) -> list[Block]:
    drivers = model.drivers
    if drivers is None or drivers.shares.empty:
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
            "Where the centre would have been if only one driver had varied, with the others at their means over "
            "the years. The line of a driver that moved the stock is close to that of the full model.",
        ),
        Table(
            table,
            "The share of the centre's variance between years that each driver explains. Shares need not "
            "sum to 100%, and can be negative. The yearly fields represent whatever the covariates do not "
            "explain.",
        ),
    ]
