"""Each term's annual influence under every model (Hsu's Figure 2.3)."""

from collections.abc import Mapping

import pandas as pd

from cpue._derived.influence.annual import Influence, influences
from cpue._model.fit import Fit

SPACE, YEAR_BY_SPACE = "space", "year × space"
COLUMNS = ["model", "part", "term", "year", "influence", "lower", "upper"]


def influence_table(found: Mapping[str, list[Influence]]) -> pd.DataFrame:
    """Strata and fields go under the same names, so that they can be set side by side."""
    rows = [
        [name, own.part, _common_label(own), *yearly]
        for name, terms in found.items()
        for own in sorted(terms, key=lambda own: _common_label(own) not in (SPACE, YEAR_BY_SPACE))
        for yearly in zip(own.years, *own.annual, strict=True)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def joined_influences(fits: Mapping[str, Fit]) -> dict[str, list[Influence]]:
    return {name: influences(fit, joined=True) for name, fit in fits.items()}


def _common_label(influence: Influence) -> str:
    term, effect = influence.term.term, influence.term.effects[0]
    if effect.role != "space":
        return influence.term.label
    return YEAR_BY_SPACE if effect.kind == "yearly" or (term and "year" in term.variables) else SPACE
