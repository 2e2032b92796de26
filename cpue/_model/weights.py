"""Each record's weight in one part's likelihood."""

import numpy as np
import pandas as pd

from cpue._model.setup import Options, Setup

BY_CELL = "1/n"
UNWEIGHTED = "none"
_ON_THE_LINE = 1e-9  # in cells: a position on a boundary belongs to the cell above it, despite rounding


def weights_name(options: Options, part: str) -> str | None:
    """The column that weights a part, or `BY_CELL`, or None."""
    if part != "encounter" or options.encounter_weights is None:
        return options.weights
    return None if options.encounter_weights == UNWEIGHTED else options.encounter_weights


def part_weights(setup: Setup, part: str, records: pd.DataFrame | None = None) -> np.ndarray:
    """For the setup's own records, or for others of the same logbook."""
    records, name = setup.records if records is None else records, weights_name(setup.options, part)
    if name is None:
        return np.ones(len(records))
    if name != BY_CELL:
        return records[name].to_numpy(float)
    groups = pd.DataFrame(dict(enumerate([setup.time_of(records), *_cells(setup, records)])))
    counted = records["catch"].to_numpy() > 0 if part == "positive" else np.ones(len(records), bool)
    # Zeros are not in the positive part, so they are counted apart and their weights are never read.
    group = groups.assign(counted=counted).groupby([*groups, "counted"], sort=False).ngroup().to_numpy()
    weights = 1 / np.bincount(group)[group]
    return weights / weights[counted].mean()


def _cells(setup: Setup, records: pd.DataFrame) -> list[np.ndarray]:
    """Numbers that together identify each record's cell."""
    if size := setup.options.weight_cell or setup.cell:
        axes = [records["lon"] % 360, records["lat"]] if "lon" in records else [records["x"], records["y"]]
        return [np.floor(axis.to_numpy(float) / size + _ON_THE_LINE) for axis in axes]
    from scipy.spatial import KDTree

    centres = np.unique(setup.grid[["x", "y"]].to_numpy(float), axis=0)
    return [KDTree(centres).query(records[["x", "y"]].to_numpy(float))[1]]
