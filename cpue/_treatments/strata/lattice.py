"""The cells that strata are built from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._geo.cells import lattice_step
from cpue._geo.projection import Projection, unwrap_longitude
from cpue._geo.region import fished_region
from cpue._model.setup import Setup

MOST_LINES = 500  # along one axis; positions finer than this are exact rather than rounded to cells
_NEIGHBOURS = 8


def positions(projection: Projection | None, frame: pd.DataFrame) -> np.ndarray:
    """(rows, 2): longitude without a jump at 180° and latitude, or x and y if the records are in km."""
    if projection is None:
        return frame[["x", "y"]].to_numpy(float)
    return np.column_stack([unwrap_longitude(frame["lon"], projection.lon0), frame["lat"]])


@dataclass(frozen=True)
class Lattice:
    """Regular cells. Rows are counted away from the equator, so a mirrored fishery gets mirrored strata.

    `step` is signed for that reason. `spacing` is in proportion to a cell's width and height on the ground.
    """

    origin: np.ndarray
    step: np.ndarray
    spacing: np.ndarray

    @classmethod
    def of(cls, setup: Setup, *, finest: bool = False) -> "Lattice":
        """The cells of the default grid; with `finest`, those the positions were rounded to, if they were."""
        points, degrees = positions(setup.projection, setup.records), setup.projection is not None
        east, north, size = fished_region(points[:, 0], points[:, 1], setup.cell, degrees=degrees)
        centres, step = [east, north], np.array(size, float)
        for axis in range(2) if finest else ():
            own = lattice_step(points[:, axis])
            if own is not None and np.ptp(points[:, axis]) / MOST_LINES <= own < step[axis]:
                centres[axis], step[axis] = points[:, axis], own
        middle = (north.min() + north.max()) / 2
        spacing = step * [np.cos(np.radians(middle)) if degrees else 1.0, 1.0]
        sign = np.array([1.0, -1.0 if middle < 0 else 1.0])
        first = sign * [(side * values).min() for side, values in zip(sign, centres, strict=True)]
        return cls(first - sign * step / 2, sign * step, spacing / spacing.max())

    def cells(self, points: np.ndarray) -> np.ndarray:
        """The column and row of each point."""
        return np.floor((points - self.origin) / self.step + 1e-6).astype(np.int64)

    def line(self, axis: int, number: int) -> float:
        """The coordinate at which the column or row `number` begins."""
        return round(float(self.origin[axis] + number * self.step[axis]), 7)

    def nearest(self, known: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """For each of `cells`, the place of the nearest in `known`; of several as near, the first."""
        from scipy.spatial import KDTree

        wanted, which = distinct_cells(cells)
        tree, ranks = KDTree(known * self.spacing), list(range(1, min(_NEIGHBOURS, len(known)) + 1))
        gap, nearest = tree.query(wanted * self.spacing)
        distance, place = tree.query(wanted[gap > 0] * self.spacing, k=ranks)
        nearest[gap > 0] = np.where(distance <= distance[:, :1] + 1e-7, place, len(known)).min(axis=1)
        return nearest[which]


def distinct_cells(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different cells in sorted order, and which of them each row is."""
    low = np.array([own.min() for own in cells.T])
    height = np.ptp(cells[:, 1]) + 1
    which, keys = pd.factorize((cells[:, 0] - low[0]) * height + cells[:, 1] - low[1], sort=True)
    return np.column_stack(np.divmod(keys, height)) + low, which


def nearest_strata(setup: Setup, frame: pd.DataFrame) -> pd.Categorical:
    """The stratum of most records in each row's cell, or in the nearest cell that was fished."""
    lattice, strata = Lattice.of(setup), setup.records["stratum"].cat
    fished, which = distinct_cells(lattice.cells(positions(setup.projection, setup.records)))
    counts = np.zeros((len(fished), len(strata.categories)), np.int32)
    np.add.at(counts, (which, strata.codes.to_numpy()), 1)
    nearest = lattice.nearest(fished, lattice.cells(positions(setup.projection, frame)))
    return pd.Categorical.from_codes(counts.argmax(axis=1)[nearest], strata.categories)
