"""What a closed loop assumed, in sentences, and the warnings that follow from its stock."""

from collections.abc import Sequence

import numpy as np

from cpue._common.number_format import format_rounded
from cpue._common.wording import listed
from simulate._closed_loop.loop import AUTOCORRELATION, LOW_FROM, LOW_REGIME, Design
from simulate._closed_loop.manager import Rule
from simulate._closed_loop.truths import Truth, points_of


def truth_warnings(truth: Truth, design: Design, rules: Sequence[Rule]) -> list[str]:
    found = [] if truth.converged else ["The assessment that gave this stock did not converge."]
    if not design.truths.has_rows and (truth.draws or not truth.simulated):
        remedy = (
            "Leave out --known-parameters" if truth.draws else "Give an assessment of this version as --truth"
        )
        found.append(
            "Every replicate has the same parameters, and the manager knows them, so the risks are too low. "
            f"{remedy} to draw each replicate's stock from the posterior."
        )
    if points_of(design.estimate.stock).capped:
        found.append("This stock's yield still rises at the most fishing allowed, so FMSY is only that cap.")
    if design.previous_catch is None and any(rule.stick.max_change is not None for rule in rules):
        found.append(
            "No earlier catch is known, so the first year's limit is not capped. Give one with --previous-catch."
        )
    return found


def assumptions(truth: Truth, design: Design, rules: Sequence[Rule]) -> list[str]:
    model = design.estimate.stock
    start = float(model.step(design.estimate.state, 0.0).biomass / points_of(model).bmsy)
    indices = "; ".join(
        f"log SD {sd:g} and power {b:g}" for sd, b in zip(design.index_sd, design.hyperstability, strict=True)
    )
    drawn = "Each replicate's true stock is a draw from the assessment, which the manager does not know."
    if design.truths.productivity is not None:
        drawn += " Its productivity changes as in the assessment's projections."
    parameters = f"The manager keeps the estimated parameters, with steepness {model.steepness:.2f}."
    if design.refit:
        parameters = (
            f"The manager refits the assessment every {design.refit} year{'s' * (design.refit > 1)}, by "
            f"reweighting {len(design.models.state)} other draws, and sets the median of their limits."
        )
    fleet = "until the stock has no more" if design.max_f is None else f"but stops at {design.max_f:g} × FMSY"
    return [
        f"Each run is {design.replicates} replicates of {design.years} years from an estimated {start:.2f} × "
        f"BMSY, with a process SD of {np.median(model.deviation_sd):.2g}. The indices have {indices}.",
        drawn if design.truths.has_rows else "Every replicate's true stock has the estimated parameters.",
        f"{parameters} It assumes steady recruitment and indices proportional to biomass, and estimates status "
        "each year from the catches and indices up to the year before.",
        f"{_rules(truth, design, rules)} The fleet takes the catch limit {fleet}.",
        f"Autocorrelated recruitment has a correlation of {AUTOCORRELATION:g} between years. In the low "
        f"regime, recruitment (or K) falls to {LOW_REGIME:.0%} after year {LOW_FROM}.",
    ]


def _rules(truth: Truth, design: Design, rules: Sequence[Rule]) -> str:
    stick = rules[0].stick
    sentences = [
        f"The constant catch is {stick.fraction:g} × MSY, and the constant F {stick.fraction:g} × FMSY. "
        f"The hockey stick rises from no fishing at {stick.limit:g} × BMSY to that F at {stick.target:g} × "
        "BMSY, and dynamic-b0 moves both points with the biomass that there would be without fishing."
    ]
    if caps := sorted({rule.stick.max_change for rule in rules if rule.stick.max_change is not None}):
        first = (
            ""
            if design.previous_catch is None
            else f", starting from {format_rounded(design.previous_catch)}"
        )
        shares = listed(f"{100 * cap:g}%" for cap in caps)
        sentences.append(f"The yearly change of the catch limit is capped at {shares}{first}.")
    if truth.control_rule:
        sentences.append("Settings that no option gave come from the case's [control_rule].")
    return " ".join(sentences)
