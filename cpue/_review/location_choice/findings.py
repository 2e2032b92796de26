"""Findings about how the fleet chose its ground."""

from collections.abc import Iterator

import numpy as np

from cpue._common.finding import Finding, Rank
from cpue._common.wording import counted
from cpue._derived.abundance import Abundance
from cpue._model.fit import Fit
from cpue._review.location_choice.account import ChoiceAccount, choice_account
from cpue._review.location_choice.foresight import measure_foresight
from cpue._review.location_choice.held_out import FEWEST_YEARS
from cpue._treatments.location_choice.choices import Choices

MISFIT, FORESIGHT = "choice-misfit", "informed-fleet"
NOTABLE_STRENGTH = 0.3  # SDs of the log chance
NOTABLE_GAIN = 0.02  # log-likelihood units for each choice
LEAST_EVIDENCE = 20.0  # log-likelihood units in all
NOTABLE_CLUMPING = 1.5
NOTABLE_CATCH_LOSS = 0.05  # for each record: for the lognormal, residuals 5% wider
SERIOUS_CHANGE = 0.2


def choice_findings(fit: Fit, abundance: Abundance) -> Iterator[Finding | str]:
    if account := choice_account(fit, abundance):
        yield from _misfit(account, len(fit.setup.records))
        yield from _what_the_logbook_lacks(account.choices)
        if account.held_out is None:
            yield f"The choice model was not tested on held-out years, since that needs {FEWEST_YEARS} years or more."
    elif fit.setup.options.method == "spde":
        yield from _informed_fleet(fit)


def _informed_fleet(fit: Fit) -> Iterator[Finding]:
    found = measure_foresight(fit)
    if found is None or not found.is_clear or found.strength < NOTABLE_STRENGTH:
        return
    cause = (
        "as with sonar" if found.unit == "day" else f"by sonar or from catches within the same {found.unit}"
    )
    yield Finding(
        FORESIGHT,
        Rank.CAUTION,
        f"The fleet seems to know more than its logbook, {cause}. Beyond what earlier records explain, a cell "
        f"with twice its usual density was {2**found.preference:,.1f} times as likely to be fished. Then spde "
        "overestimates density where nobody fished, and its intervals are too narrow.",
        "Use --method location-choice, which allows for this.",
    )


def _misfit(account: ChoiceAccount, records: int) -> Iterator[Finding]:
    signs, remedies, held = [], [], account.held_out
    bent = account.catch_loss > max(NOTABLE_CATCH_LOSS * records, account.spde_parameters)
    if bent:
        signs.append(
            f"it fits the catches worse than spde does, by {account.catch_loss / records:.2f} log-likelihood "
            "units a record"
        )
    if held is not None:
        least = max(NOTABLE_GAIN, LEAST_EVIDENCE / held.choices)
        if held.gain > least:
            signs.append(
                f"the choices of held-out years are {np.expm1(held.gain):.0%} more likely each with rules that it "
                f"lacks, chiefly {held.rule}"
            )
        if held.instability > least:
            signs.append(
                f"the choices of a held-out year are {np.expm1(held.instability):.0%} more likely each with that "
                "year's own coefficients, so the fleet's rules or its ground changed"
            )
            remedies.append("give any closed areas with --closures")
        if held.clumping > NOTABLE_CLUMPING:
            signs.append(
                f"the effort of held-out years varies among areas {held.clumping:,.1f} times as much as it expects"
            )
    if not signs:
        return
    if account.choices.ground.setup.options.access_field != "yearly":
        remedies.append("try --access-field yearly")
    year, change = account.largest_change
    yield Finding(
        MISFIT,
        Rank.SERIOUS if bent and abs(change) > SERIOUS_CHANGE else Rank.CAUTION,
        f"The choice model fits this fleet badly: {'; '.join(signs)}. The index differs from spde's by up to "
        f"{abs(change):.0%} (in {year}), and that difference rests on this model.",
        ", and ".join(["Report spde's index beside this one", *remedies]) + ".",
        abs(change),
        "the model of the fleet's choices disagrees with the catches",
    )


def _what_the_logbook_lacks(choices: Choices) -> Iterator[str]:
    timeline = choices.timeline
    for reason, count in timeline.left_out.items():
        if count:
            yield (
                f"The choice model leaves out {counted(count, 'record')} {reason}. Their catches are still used."
            )
    if timeline.counts_choices:
        return
    notes = []
    if timeline.unit != "day":
        notes.append(
            f"The logbook has no daily dates, so the choice model knows only the records of earlier {timeline.unit}s. "
            f"If vessels follow catches within a {timeline.unit}, it takes that for knowledge of density."
        )
    if choices.ground.setup.vessel is None:
        notes.append("There is no vessel column, so the distance from a vessel's last position is not used.")
    if timeline.are_totals:
        notes.append(
            "The records were read as cell totals, so their effort measures how often a cell was chosen."
        )
    elif choices.dispersion > NOTABLE_CLUMPING:
        notes.append(f"The records are clumped, so {choices.dispersion:,.1f} of them count as one choice.")
    yield " ".join(notes)
