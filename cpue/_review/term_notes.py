"""Where the fitted terms differ from those that the user wrote."""

from collections.abc import Iterator

from cpue._common.wording import counted, listed
from cpue._derived.abundance import Abundance
from cpue._model.effects import FixedEffect, RandomEffect
from cpue._model.fit import Fit


def term_notes(fit: Fit, abundance: Abundance) -> Iterator[str]:
    """Such as a basis that only approximates mgcv's."""
    for part in [*fit.parts, *fit.other_parts]:
        for effect in part.predictor.effects:
            if isinstance(effect, FixedEffect | RandomEffect):
                yield from effect.encoder.notes


def dropped_columns(fit: Fit, abundance: Abundance) -> Iterator[str]:
    names = dict.fromkeys(name for part in fit.parts for name in part.predictor.spec.redundant)
    if names:
        yield (
            f"The model leaves out {counted(len(names), 'redundant column')}, as R's lm does: {listed(names, 5)}. "
            "The other terms already hold what they would add, so the fit is the same."
        )
