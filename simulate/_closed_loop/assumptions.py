"""What a closed loop assumed, in sentences, and the warnings that follow from its stock."""

from collections.abc import Iterator, Sequence

import numpy as np

from assess._diagnostics.doubts import Doubt
from cpue._common.number_format import format_rounded
from cpue._common.wording import listed
from simulate._closed_loop.loop import AUTOCORRELATION, LOW_FROM, LOW_REGIME, Design
from simulate._closed_loop.manager import Rule
from simulate._closed_loop.truths import Truth, points_of


def doubts_of_truth(truth: Truth, design: Design) -> Iterator[Doubt]:
    if not truth.converged:
        yield Doubt(
            "The assessment that gave this stock did not converge, so these results must not be used for advice.",
            "the assessment did not converge",
        )
    if not design.truths.has_rows and (truth.draws or not truth.simulated):
        remedy = (
            "Leave out --known-parameters" if truth.draws else "Give an assessment of this version as --truth"
        )
        yield Doubt(
            "Every replicate has the same parameters, and the manager knows them, so the risks are too low. "
            f"{remedy} to draw each replicate's stock from the posterior.",
            "the manager knows the true parameters, so the risks are too low",
        )
    if points_of(design.estimate.stock).capped:
        yield Doubt(
            "This stock's yield is still rising at the highest F that the model allows. FMSY is taken at that F, "
            "so rules that are based on it fish very heavily.",
            "FMSY is the highest F that the model allows",
        )


def rule_warnings(design: Design, rules: Sequence[Rule]) -> list[str]:
    if design.previous_catch is None and any(rule.stick.max_change is not None for rule in rules):
        return [
            "No earlier catch is known, so the first year's limit is not capped. Give one with --previous-catch."
        ]
    return []


def assumptions(truth: Truth, design: Design, regimes: Sequence[str], rules: Sequence[Rule]) -> list[str]:
    model = design.estimate.stock
    start = float(model.step(design.estimate.state, 0.0).biomass / points_of(model).bmsy)
    indices = "; ".join(
        f"log SD {sd:g} and power {b:g}" for sd, b in zip(design.index_sd, design.hyperstability, strict=True)
    )
    drawn = "Each replicate's true stock is a draw from the assessment, which the manager does not know."
    if design.truths.productivity is not None:
        drawn += " Its productivity changes as in the assessment's projections."
    parameters = "The manager keeps the estimated parameters."
    if design.refit:
        parameters = (
            f"The manager refits the assessment every {design.refit} year{'s' * (design.refit > 1)}, by "
            f"reweighting {len(design.models.state)} other draws, and sets the median of their limits."
        )
    fleet = "if the stock can supply it" if design.max_f is None else f"up to {design.max_f:g} × FMSY"
    return [
        f"Each run is {design.replicates} replicates of {design.years} years from an estimated {start:.2f} × "
        f"BMSY, with a process SD of {np.median(model.deviation_sd):.2g}. The indices have {indices}.",
        drawn if design.truths.has_rows else "Every replicate's true stock has the estimated parameters.",
        f"{parameters} It assumes steady recruitment and indices proportional to biomass, and estimates status "
        "each year from the catches and indices up to the year before.",
        f"{_rules(truth, design, rules)} The fleet takes the catch limit {fleet}.",
        _scenarios(truth, regimes),
    ]


def _scenarios(truth: Truth, regimes: Sequence[str]) -> str:
    own = f"{truth.estimate.stock.steepness:.2f}"
    steepness, deviations, capacity = (
        f"The estimated steepness is {own}.",
        "recruitment deviations",
        "recruitment",
    )
    if truth.kind == "production":
        steepness = (
            f"A production model has no steepness. Its own productivity is labelled {own}, and a lower steepness "
            "means a lower FMSY."
        )
        deviations, capacity = "process errors", "K"
    meanings = {
        "steady": f"the {deviations} are independent",
        "autocorrelated": f"the {deviations} have a correlation of {AUTOCORRELATION:g} between years",
        "low": f"{capacity} falls to {LOW_REGIME:.0%} of its value after year {LOW_FROM}",
    }
    return " ".join([steepness, *(f"In the {regime} regime, {meanings[regime]}." for regime in regimes)])


def _rules(truth: Truth, design: Design, rules: Sequence[Rule]) -> str:
    stick = rules[0].stick
    ramp = (
        f"rises from zero at {stick.limit:g} × BMSY to {stick.fraction:g} × FMSY at {stick.target:g} × BMSY"
    )
    meanings = {
        "constant-catch": f"the catch limit is {stick.fraction:g} × MSY",
        "constant-f": f"F is {stick.fraction:g} × FMSY",
        "hockey-stick": f"F {ramp}",
        "dynamic-b0": f"F {ramp}, and BMSY changes in proportion to the biomass that there would be without fishing",
    }
    sentences = [f"Under {kind}, {meanings[kind]}." for kind in dict.fromkeys(rule.kind for rule in rules)]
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
