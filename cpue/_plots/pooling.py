"""Records pooled in square blocks of a grid's cells, large enough to map and to keep vessels confidential."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._geo.cells import cell_size, has_degrees, plane_coordinates
from cpue._logbook.confidentiality import LEAST_VESSELS, Confidentiality

_ENOUGH = 0.8  # of the records, in blocks that hold three
_FEWEST_ACROSS = 6


@dataclass(frozen=True)
class PooledCells:
    """The blocks that hold a record, as `cells` to map. `shown` is (periods, blocks)."""

    cells: pd.DataFrame
    of_record: np.ndarray
    of_grid: np.ndarray  # −1 where no record shares the block
    shown: np.ndarray
    size: str


def pool(grid: pd.DataFrame, rule: Confidentiality, period: np.ndarray | None = None) -> PooledCells:
    """Double the cells' sides until most records are in blocks of three: three vessels, if `rule.on`.

    `period` numbers each record's panel, if there are several.
    """
    records, degrees = rule.logbook.records, has_degrees(grid)
    centres, side = np.column_stack(plane_coordinates(grid)), np.array(cell_size(grid))
    points = np.column_stack(plane_coordinates(records, (centres[:, 0].min() + centres[:, 0].max()) / 2))
    corner, span = centres.min(axis=0) - side / 2, np.ptp(centres, axis=0)
    period = np.zeros(len(records), int) if period is None else period
    periods = int(period.max()) + 1

    def keys(positions: np.ndarray) -> np.ndarray:
        return np.floor((positions - corner) / side + 1e-6) @ np.array([1, 1j])

    while True:
        block, distinct = pd.factorize(keys(points))
        group, count = period * len(distinct) + block, periods * len(distinct)
        shown = rule.shown_groups(group, count)
        full = shown if rule.on else np.bincount(group, minlength=count) >= LEAST_VESSELS
        if full[group].mean() >= _ENOUGH or (span / side).max() < 2 * _FEWEST_ACROSS:
            break
        side = 2 * side
    shown = shown.reshape(periods, -1)
    # Blocks that are never shown are left out altogether, or the map's frame would reach to them.
    kept = shown.any(axis=0)
    middle = corner + side * (np.column_stack([distinct.real, distinct.imag])[kept] + 0.5)
    cells = pd.DataFrame(middle, columns=["lon", "lat"] if degrees else ["x", "y"])
    cells.attrs = {"cell": tuple(side), "degrees": degrees}
    size = f"{side[0]:.3g}° × {side[1]:.3g}°" if degrees else f"{side[0]:.3g} × {side[1]:.3g} km"
    numbers = pd.Index(distinct[kept])
    return PooledCells(
        cells, numbers.get_indexer(distinct)[block], numbers.get_indexer(keys(centres)), shown[:, kept], size
    )


def block_sums(block: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(block[block >= 0], values[block >= 0], count)
