"""The places among which the fleet chooses: the grid's cells, merged into blocks if they are many."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from cpue._geo.closures import inside_closures
from cpue._model.setup import Setup
from cpue._treatments.joint import cell_reach, usual_spacing


@dataclass(frozen=True, eq=False)
class Ground:
    """`cells` has each position of the grid once, `place` the place of each, and `xy` each place's centre."""

    setup: Setup
    cells: pd.DataFrame
    place: np.ndarray
    xy: np.ndarray

    @classmethod
    def of(cls, setup: Setup, most_places: int) -> "Ground":
        cells = setup.grid.sort_values("area").drop_duplicates(["x", "y"], keep="last").query("area > 0")
        cells = cells.sort_values(["x", "y"], ignore_index=True)
        xy, area = cells[["x", "y"]].to_numpy(float), cells["area"].to_numpy(float)
        place, size = np.arange(len(cells)), np.sqrt(area.sum() / most_places)
        while place.max() >= most_places:
            place = np.unique(np.floor((xy - xy.min(axis=0)) / size) @ [1, 1j], return_inverse=True)[1]
            size *= 1.05
        centres = np.column_stack([np.bincount(place, area * axis) for axis in xy.T])
        return cls(setup, cells, place, centres / np.bincount(place, area)[:, None])

    @cached_property
    def distances(self) -> np.ndarray:
        return np.asarray(cdist(self.xy, self.xy))

    @cached_property
    def spacing(self) -> float:
        """The usual distance from a place to the next, in km."""
        return usual_spacing(self.xy)

    @cached_property
    def width(self) -> float:
        return float(np.hypot(*np.ptp(self.xy, axis=0)))

    @cached_property
    def vertex(self) -> np.ndarray:
        """The mesh vertex that is nearest to each place."""
        assert self.setup.mesh is not None
        return np.asarray(KDTree(self.setup.mesh.vertices).query(self.xy)[1])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.cells[["x", "y"]].to_numpy(float))

    def locate_records(self) -> tuple[np.ndarray, np.ndarray]:
        """Each record's nearest place, and whether it lies on the grid."""
        which, positions = self.setup.places
        distance, cell = self._tree.query(positions)
        return self.place[cell][which], (distance <= cell_reach(self.cells))[which]

    def in_step(self, step: int) -> tuple[pd.DataFrame, sparse.csr_array]:
        """The grid's rows in a time step, and the (places, rows) matrix that averages them by area."""
        rows, cell = self._rows(step)
        area, place = rows["area"].to_numpy(float), self.place[cell]
        shares = area / np.bincount(place, area)[place]
        averaging = sparse.csr_array((shares, (place, np.arange(len(rows)))), (len(self.xy), len(rows)))
        return rows.assign(**self._steps[step]), averaging

    def open_area(self, step: int, year: int, month: int) -> np.ndarray:
        """The open area of each place. A cell is closed if a closure contains its centre."""
        (rows, cell), closures = self._rows(step), self.setup.closures
        area = rows["area"].to_numpy(float)
        if closures is not None:
            in_force = (closures["first_year"] <= year) & (year <= closures["last_year"])
            in_force &= closures["months"].map(lambda months: len(months) == 12 or month in months)
            area = area * ~self.closed_cells[in_force.to_numpy(bool)].any(axis=0)[cell]
        return np.bincount(self.place[cell], area, len(self.xy))

    @cached_property
    def closed_cells(self) -> np.ndarray:
        assert self.setup.closures is not None
        return inside_closures(self.setup.closures, self.cells, degrees=self.setup.projection is not None)

    def _rows(self, step: int) -> tuple[pd.DataFrame, np.ndarray]:
        """The grid's rows of a step, and the cell of each. Steps with the same grid share them."""
        when = {name: value for name, value in self._steps[step].items() if name in self.setup.grid}
        if (key := tuple(when.values())) not in self._found:
            rows = self.setup.cells(**when)
            rows = rows[rows["area"] > 0].reset_index(drop=True)
            self._found[key] = rows, self._tree.query(rows[["x", "y"]].to_numpy(float))[1]
        return self._found[key]

    @cached_property
    def _steps(self) -> list[dict[str, int]]:
        return [
            {str(name): value for name, value in own.items()} for own in self.setup.steps.to_dict("records")
        ]

    @cached_property
    def _found(self) -> dict[tuple[int, ...], tuple[pd.DataFrame, np.ndarray]]:
        return {}
