"""What a spatial treatment contributes to the one engine. Each method overrides what it needs."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._engine.component import Component
from cpue._formula.encoder import Encoder
from cpue._model.effects import Effect
from cpue._model.predictor import Draft, Predictor
from cpue._model.setup import Setup

if TYPE_CHECKING:
    from cpue._model.fit import Fit


class Treatment:
    def prepare(self, setup: Setup) -> Setup:
        """Choose the mesh or the strata from the setup's records."""
        return setup

    def label(self, setup: Setup, frame: pd.DataFrame) -> pd.DataFrame:
        """Give new rows the columns that `prepare` gave the records and the grid."""
        return frame

    def formula(self, setup: Setup) -> str | None:
        """Terms that stand for space."""
        return None

    def fields(
        self, setup: Setup, prefix: str, varying: Sequence[tuple[Encoder, str]], frame: pd.DataFrame
    ) -> list[Effect]:
        """One predictor's random fields, with one for each spatially varying coefficient and its role."""
        if varying:
            raise InputError(
                f"The term {varying[0][0].term.label} needs a mesh, which the method '{setup.options.method}' "
                "does not have. Use --method spde, or remove the term."
            )
        return []

    def extra_predictors(self, setup: Setup) -> list[Draft]:
        """Predictors of anything but the catch."""
        return []

    def extra_observations(self, setup: Setup, predictors: Mapping[str, Predictor]) -> list[Component]:
        """Likelihoods of anything but the catch."""
        return []

    def equal_weights(self, cells: pd.DataFrame) -> np.ndarray:
        """Each cell's weight in the equal-weight index."""
        return np.full(len(cells), 1 / len(cells))

    def cautions(self, fit: "Fit") -> list[str]:
        """Reasons to doubt the method's own assumptions in this fit."""
        return []
