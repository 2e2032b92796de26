"""A treatment of space: its terms in the model, and its steps before and after the fit.

Each method overrides what it needs.
"""

import numpy as np
import pandas as pd

from cpue._model.fit import Fit
from cpue._model.setup import Setup
from cpue._model.spatial_terms import SpatialTerms


class Treatment(SpatialTerms):
    def prepare(self, setup: Setup) -> Setup:
        """Choose the mesh or the strata from the setup's records."""
        return setup

    def label(self, setup: Setup, frame: pd.DataFrame) -> pd.DataFrame:
        """Give new rows the columns that `prepare` gave the records and the grid."""
        return frame

    def equal_weights(self, cells: pd.DataFrame) -> np.ndarray:
        """Each cell's weight in the equal-weight index."""
        return np.full(len(cells), 1 / len(cells))

    def cautions(self, fit: Fit) -> list[str]:
        """Warnings that this fit may break the method's own assumptions."""
        return []
