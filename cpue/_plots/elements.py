"""What many figures share: a grid of panels, series with gaps, intervals and short labels."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpue._common.plot_style import PALETTE, new_figure

MOST_NAMED = 24  # levels along one axis

_Yearly = TypeVar("_Yearly", pd.Series, pd.DataFrame)


def panel_grid(
    count: int, row_height: float, columns: int = 2, margin: float = 0.6, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Exactly `count` panels. `margin` is the height in inches for a legend and the axis labels."""
    rows, columns = -(-count // columns), min(count, columns)
    figure, grid = new_figure(rows, columns, height=margin + row_height * rows, squeeze=False, **options)
    for place in range(count, grid.size):
        grid.flat[place].remove()
        grid.flat[place - columns].tick_params(labelbottom=True)
    return figure, list(grid.flat[:count])


def every_year(values: _Yearly) -> _Yearly:
    """For values indexed by year. A year with no value becomes NaN, so that lines break there."""
    return values.reindex(range(int(values.index.min()), int(values.index.max()) + 1))


def with_gaps(years: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `every_year`, for an array with a column for each of the `years`."""
    filled = every_year(pd.DataFrame(np.transpose(rows), years, dtype=float))
    return filled.index.to_numpy(), filled.to_numpy().T


def draw_interval(axes: Axes, table: pd.DataFrame, colour: str = PALETTE[0], sideways: bool = False) -> None:
    """A band from `lower` to `upper` along the table's index, and a bar where a value has no neighbour."""
    band, bars = (axes.fill_betweenx, axes.hlines) if sideways else (axes.fill_between, axes.vlines)
    band(table.index, table["lower"], table["upper"], color=colour, alpha=0.2, linewidth=0)
    alone = table[is_alone(table["lower"])]
    bars(alone.index, alone["lower"], alone["upper"], color=colour, alpha=0.4, linewidth=4)


def is_alone(series: pd.Series) -> pd.Series:
    return series.notna() & series.shift(1).isna() & series.shift(-1).isna()


def from_zero(axes: Axes, values: pd.Series, upper: pd.Series) -> None:
    """Limit the y axis, so that one very wide interval does not make the other values hard to read."""
    highest = values.max()
    axes.set_ylim(0, 1.06 * max(highest, np.fmin(upper.max(), 1.6 * highest)) if highest > 0 else 1)
    axes.grid(axis="y", color="#E5E7EB")


def shortened(names: Sequence[str]) -> list[str]:
    return [name if len(name) <= 14 else f"{name[:13]}…" for name in names]
