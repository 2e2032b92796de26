"""Findings about how the fleet chose its ground."""

from collections.abc import Iterator

import numpy as np

from cpue._common.finding import Finding, Rank
from cpue._common.wording import counted
from cpue._derived.abundance import Abundance
from cpue._model.fit import Fit
from cpue._review.location_choice.account import ChoiceAccount, choice_account
from cpue._review.location_choice.foresight import measure_foresight
from cpue._review.location_choice.held_out import FEWEST_YEARS, HeldOut
from cpue._treatments.location_choice.choices import Choices

MISFIT, FORESIGHT = "choice-misfit", "informed-fleet"
NOTABLE_STRENGTH = 0.15  # SDs of the log chance
NOTABLE_GAIN, NOTABLE_INSTABILITY = 0.015, 0.05  # log-likelihood units for each choice
NOTABLE_BEYOND = 0.005  # of the choices
LEAST_EVIDENCE = 20.0  # log-likelihood units in all
NOTABLE_CLUMPING = 2.0
NOTABLE_CV = 0.25  # a large logbook shows clumping that is too slight to matter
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


def _held_out_signs(held: HeldOut) -> Iterator[str]:
    least = LEAST_EVIDENCE / held.choices
    if held.gain > max(NOTABLE_GAIN, least):
        yield (
            f"each choice of a held-out year is {np.expm1(held.gain):.0%} more likely with rules that it lacks, "
            f"chiefly {held.rule}"
        )
    if held.instability > max(NOTABLE_INSTABILITY, least):
        yield "held-out years need other coefficients than the rest, so the fleet's rules or its ground changed"
    if held.clumping > NOTABLE_CLUMPING and held.excess_cv > NOTABLE_CV:
        yield f"the effort of held-out years varies among areas {held.clumping:,.1f} times as much as it expects"
    # If the model is right, a year's number has a mean and an SD of at most 1.
    if held.beyond > max(1 + 4 / np.sqrt(held.years), NOTABLE_BEYOND * held.choices / held.years):
        yield (
            f"the fished ground has a sharper edge than it expects ({held.beyond:,.1f} choices a year should lie "
            "beyond it), and it may take a limit on the fleet for a lack of fish"
        )


def _misfit(account: ChoiceAccount, records: int) -> Iterator[Finding]:
    signs = [] if account.held_out is None else list(_held_out_signs(account.held_out))
    if bent := account.catch_loss > max(NOTABLE_CATCH_LOSS * records, account.spde_parameters):
        loss = account.catch_loss / records
        signs.insert(
            0, f"it fits the catches worse than spde does, by {loss:.2f} log-likelihood units a record"
        )
    if not signs:
        return
    remedy = "Report spde's index beside this one, and give any closed or unreachable areas with --closures."
    if account.choices.ground.setup.options.access_field != "yearly":
        remedy += " If vessels gather for reasons other than fish, try --access-field yearly."
    year, change = account.largest_change
    yield Finding(
        MISFIT,
        Rank.SERIOUS if bent and abs(change) > SERIOUS_CHANGE else Rank.CAUTION,
        f"The choice model fits this fleet badly: {'; '.join(signs)}. The index differs from spde's by up to "
        f"{abs(change):.0%} (in {year}), and that difference rests on this model.",
        remedy,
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
