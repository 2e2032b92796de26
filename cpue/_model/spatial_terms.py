"""What the model asks of a treatment of space."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from cpue._common.errors import InputError
from cpue._engine.component import Component
from cpue._formula.encoder import Encoder
from cpue._model.effects import Effect
from cpue._model.predictor import Predictor, PredictorSpec
from cpue._model.setup import Setup


@dataclass(frozen=True)
class JointPart:
    """A predictor of something other than the catch, and its likelihood given all the predictors by name."""

    spec: PredictorSpec
    likelihood: Callable[[Mapping[str, Predictor]], Component]


class SpatialTerms:
    """The base class adds no terms, no fields and no parts."""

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

    def joint_parts(self, setup: Setup) -> list[JointPart]:
        return []
