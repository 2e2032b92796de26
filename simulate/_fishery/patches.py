"""A population that is not a Matérn field: dense patches on one side of a front."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import expit

from simulate._fishery.population import Population

PATCHES = 6  # a year, of which half stay in place through the years
PATCH_RADII = (0.03, 0.1)  # in diagonals of the region
PATCH_HEIGHT = 3.0  # the median, in units of the density outside the patches
FRONT_WIDTH = 0.015  # in diagonals of the region
BEYOND_FRONT = 0.4
LEVEL_SD = 0.2


def patchy_population(rng: np.random.Generator, cells: pd.DataFrame, years: Sequence[int]) -> Population:
    """Density is a floor plus round patches, and drops across a straight front that moves each year."""
    xy = cells[["x", "y"]].to_numpy(float)
    xy = (xy - xy.mean(axis=0)) / np.hypot(*np.ptp(xy, axis=0))
    permanent, density = rng.choice(len(xy), PATCHES // 2), []
    for level in np.cumsum(rng.normal(0, LEVEL_SD, len(years))):
        centres = xy[np.r_[permanent, rng.choice(len(xy), PATCHES - len(permanent))]]
        shapes = np.exp(-0.5 * (cdist(xy, centres) / rng.uniform(*PATCH_RADII, PATCHES)) ** 2)
        heights = PATCH_HEIGHT * rng.lognormal(0, 0.5, PATCHES)
        angle = rng.normal(0, 0.4)
        across = (xy - xy[rng.integers(len(xy))] / 2) @ [np.sin(angle), np.cos(angle)]
        side = BEYOND_FRONT + (1 - BEYOND_FRONT) * expit(across / FRONT_WIDTH)
        density.append(np.exp(level) * (1 + shapes @ heights) * side)
    return Population(np.asarray(years), cells, np.array(density))
