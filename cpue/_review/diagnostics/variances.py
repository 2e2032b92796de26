"""Standard deviations too large to describe a fishery."""

from collections.abc import Iterator

import numpy as np

from cpue._common.finding import Finding, Rank
from cpue._common.number_format import format_number
from cpue._derived.estimates import Z_95, natural_value
from cpue._model.effects import FieldEffect, RandomEffect
from cpue._model.fit import Part
from cpue._review.diagnostics.evidence import SERIOUS_CHANGE, Evidence
from cpue._review.diagnostics.factors import linking_factors

LARGEST_FIELD_SD = 3.0  # on the log scale; patchy trawl surveys reach about 2
LARGEST_LOGIT_SD = 6.0
LARGEST_LEVEL_SD = 1.5  # the best and worst of 40 vessels then differ by a factor of 360


def large_variances(evidence: Evidence) -> Iterator[Finding]:
    for part in evidence.fit.parts:
        yield from _fields(evidence, part)
    part = evidence.fit.parts[-1]
    sds = [part.solution.theta[e.sd.name] for e in part.predictor.effects if isinstance(e, RandomEffect)]
    if part.name == "encounter" or max(sds, default=0.0) <= np.log(LARGEST_LEVEL_SD):
        return
    for factor in linking_factors(evidence):
        effect = factor.effects.get(part.name)
        if effect is None or effect.role != "catchability":
            continue
        sd = float(np.exp(part.solution.theta[effect.sd.name]))
        if sd > LARGEST_LEVEL_SD:
            times = f"{np.exp(min(2 * Z_95 * sd, 30)):,.0f}"
            yield Finding(
                "large-variance",
                Rank.SERIOUS,
                f"The SD of {effect.label} is {format_number(sd, 2)}, so the catch rates of its levels differ by "
                f"a factor of about {times}. Fishing power alone rarely differs so much.",
                f"Check that catch and effort have the same units for every {factor.name}. If the levels use "
                "different gears or have different targets, add a term for that or make separate indices.",
                summary=f"the catch rates differ by a factor of about {times} between levels of {factor.name}",
            )


def _fields(evidence: Evidence, part: Part) -> Iterator[Finding]:
    """A field whose range exceeds the region is left out: its SD is not its variation within the region."""
    fit = evidence.fit
    is_logit = "odds" in fit.family.quantity(part.name)
    for effect in part.predictor.effects:
        if not isinstance(effect, FieldEffect) or effect.multiplier is not None:
            continue
        sd, reach = (natural_value(part, own.name.rpartition(".")[2]) for own in (effect.sd, effect.space[0]))
        if sd is None or reach is None or reach > fit.setup.width:
            continue
        if sd > (LARGEST_LOGIT_SD if is_logit else LARGEST_FIELD_SD):
            added = np.nanmax(np.abs(evidence.abundance.correction - 1), initial=0.0)
            name = f"the {effect.label}" + f" of the {part.name} part" * (len(fit.parts) > 1)
            yield Finding(
                "large-variance",
                Rank.SERIOUS if added >= SERIOUS_CHANGE else Rank.CAUTION,
                f"The SD of {name} is {format_number(sd, 2)}, which is far above usual values. The bias "
                f"correction, which grows with it, changes a year's total by up to {added:.0%}.",
                "Look for wrong positions or units, and for a large area with no catch that could be left out. "
                "--sd-prior limits the SD.",
                float(added),
                f"the variance of {name} is implausibly large",
            )
