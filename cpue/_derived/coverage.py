"""How much of each year's total lies far from that year's records."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cpue._common.group_sums import group_sums
from cpue._geo.cells import distinct_positions
from cpue._model.setup import Setup


def far_distance(setup: Setup) -> float:
    """Far is a tenth of the diagonal of the box around the records, and at least one and a half cells."""
    return max(setup.width / 10, 1.5 * float(np.sqrt(setup.grid["area"].max())))


@dataclass(frozen=True)
class Coverage:
    """`density` has the `year, x, y, area` and `density` of the grid's cells in each year with records."""

    setup: Setup
    density: pd.DataFrame

    @cached_property
    def far_share(self) -> np.ndarray:
        """By year, beyond `far_distance`. It is zero for records without positions."""
        setup = self.setup
        return self.share_beyond(far_distance(setup)) if setup.has_positions else np.zeros(len(setup.years))

    def share_beyond(self, distance: float, year_codes: np.ndarray | None = None) -> np.ndarray:
        """Each year's share in cells over `distance` km from its records. `year_codes` can give those other years."""
        from scipy.spatial import KDTree

        (cells, totals), positions = self._cells, self.setup.places[1]
        # Two points in one of these squares are nearer than the distance, so most cells need no search.
        squares = np.floor(np.vstack([positions, cells]) / (0.7 * distance))
        square = pd.factorize(squares[:, 0] * 2.0**26 + squares[:, 1])[0]
        of_position, of_cell = np.split(square, [len(positions)])
        by_year = self._fished if year_codes is None else self._by_year(year_codes)
        far = np.zeros(totals.shape, bool)
        for row, fished in zip(far, by_year, strict=True):
            if (sought := ~np.isin(of_cell, of_position[fished], kind="table")).any():
                tree = KDTree(positions[fished], balanced_tree=False, compact_nodes=False)
                row[sought] = tree.query(cells[sought], distance_upper_bound=1.01 * distance)[0] > distance
        with np.errstate(invalid="ignore"):
            return (totals * far).sum(axis=1) / totals.sum(axis=1)

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct positions, and their (years, cells) area × density."""
        density, years = self.density, self.setup.years
        cell, positions = distinct_positions(density)
        totals = np.zeros((len(years), len(positions)))
        mass = (density["area"] * density["density"]).fillna(0.0).to_numpy(float)
        np.add.at(totals.ravel(), np.searchsorted(years, density["year"]) * len(positions) + cell, mass)
        return positions, totals

    @cached_property
    def _fished(self) -> list[np.ndarray]:
        return self._by_year(self.setup.year_codes)

    def _by_year(self, year_codes: np.ndarray) -> list[np.ndarray]:
        """For each year, the numbers of the positions that have its records."""
        place, positions = self.setup.places
        (counts,) = group_sums(
            year_codes, place, [np.ones(len(place))], (len(self.setup.years), len(positions))
        )
        return np.split(counts.indices, counts.indptr[1:-1])
