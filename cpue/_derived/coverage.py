"""How much of each year's total lies far from that year's records."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cpue._common.group_sums import group_sums
from cpue._model.setup import Setup, distinct_positions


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
        nearest = self._own_nearest if year_codes is None else self._nearest(year_codes)
        totals = self._cells[1]
        with np.errstate(invalid="ignore"):
            return (totals * (nearest > distance)).sum(axis=1) / totals.sum(axis=1)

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
    def _own_nearest(self) -> np.ndarray:
        return self._nearest(self.setup.year_codes)

    def _nearest(self, year_codes: np.ndarray) -> np.ndarray:
        """The (years, cells) distance to the year's nearest record."""
        from scipy.spatial import KDTree

        (place, positions), cells = self.setup.places, self._cells[0]
        (counts,) = group_sums(
            year_codes, place, [np.ones(len(place))], (len(self.setup.years), len(positions))
        )
        fished = np.split(counts.indices, counts.indptr[1:-1])
        return np.array([KDTree(positions[own], balanced_tree=False).query(cells)[0] for own in fished])
