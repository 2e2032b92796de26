"""What the family or the weights of a fit mean for reading its index."""

from collections.abc import Iterator

import numpy as np

from cpue._common.finding import Finding, Rank
from cpue._derived.abundance import Abundance
from cpue._model.fit import Fit
from cpue._model.fixed_encounter_rates import SINGLE
from cpue._model.weights import BY_CELL, part_weights, weights_name

COMMON_CATCH = 0.5  # at this chance of a catch, doubling a randomly spread stock raises the chance by half
NOTABLE_SE_FACTOR = 1.2


def family_findings(fit: Fit, abundance: Abundance) -> Iterator[Finding]:
    caught = fit.setup.records["catch"].to_numpy() > 0
    if fit.family.parts == ("encounter",) and caught.mean() > COMMON_CATCH:
        yield Finding(
            "encounter-index",
            Rank.CAUTION,
            f"The index is the chance of a catch, and {caught.mean():.0%} of the records have one. So high a "
            "chance changes much less than the stock does.",
            "If the amounts are reliable, use a delta family.",
        )
    for rate in fit.parts[-1].predictor.spec.fixed_rates:
        if rate.offset == SINGLE:
            statement = f"No catch is above 1 for {rate.listing}, so a positive catch is fixed at 1 there."
            yield Finding("single-catches", Rank.CAUTION, statement)
    weights = [
        part_weights(fit.setup, part)[caught if part == "positive" else slice(None)]
        for part in fit.family.parts
        if weights_name(fit.setup.options, part) == BY_CELL
    ]
    # The design effect of Kish (1965), for weights whose mean is 1.
    factor = max((float(np.sqrt(np.mean(own**2))) for own in weights), default=1.0)
    if factor > NOTABLE_SE_FACTOR:
        yield Finding(
            "unequal-weights",
            Rank.CAUTION,
            "The weights of 1/n are very unequal, so the cells with few records decide much of the index. Its "
            f"standard errors allow for that, and can be about {factor:.1f} times those without weights.",
            "Larger cells, with --weight-cell, may give more even weights.",
        )
