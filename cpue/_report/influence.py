"""The report's answer to why the standardized index differs from the raw one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.page import Block, Notice, Plot, Section, Table, Text
from cpue._derived.influence.annual import Influence, influences
from cpue._derived.influence.cdi import Cdi, describe_term
from cpue._derived.influence.classes import varies_by_year
from cpue._derived.influence.steps import step_indices
from cpue._logbook.confidentiality import LEAST_VESSELS, Confidentiality
from cpue._model.fit import Fit
from cpue._plots.influence import plot_influences, plot_steps
from cpue._plots.influence_cdi import plot_cdi
from cpue._review.analysis import Analysis

NEGLIGIBLE_EFFECT = 1e-3  # a term whose variance collapsed has nothing to plot


def influence_sections(analysis: Analysis, confidential: bool = False) -> list[Section]:
    """Nothing for the nominal index. The step plot refits the model once for each term."""
    fit = analysis.fit
    if fit is None or len(fit.setup.years) < 2:
        return []
    found = influences(fit, joined=True)
    if not found:
        return []
    blocks: list[Block] = [Text(_opening(fit, found)), _summary(fit, found)]
    for part in fit.parts:
        if own := [influence for influence in found if influence.part == part.name]:
            figure = plot_influences(own, f"Influence on {fit.family.quantity(part.name)}")
            caption = (
                f"Annual influence on {fit.family.quantity(part.name)}, with 95% intervals. Above 1, the term "
                "flattered that year's records."
            )
            if any(varies_by_year(influence.term) for influence in own):
                caption += " A term that changes with the year trades off against the year effect, "
                caption += "so its interval is wide."
            blocks.append(Plot(_name(fit, "influence", part.name), figure, caption))
    return [
        Section("Why the index differs from nominal CPUE", [*blocks, *_step_blocks(analysis, fit)]),
        Section("Each term's effect and influence", _cdi_blocks(analysis, fit, found, confidential)),
    ]


def _opening(fit: Fit, found: Sequence[Influence]) -> str:
    largest = max(found, key=lambda own: own.overall[0])
    text = (
        "A term's influence in a year is how far it alone lifted or lowered that year's records. The most "
        f"influential is {_described(fit, largest)}, at {largest.overall[0]:.0%} in an average year."
    )
    drifting = [own for own in found if own.trend[1] * own.trend[2] > 0 and abs(own.trend[0]) >= 0.001]
    if not drifting:
        return f"{text} No term's influence has a clear trend."
    steepest = max(drifting, key=lambda own: abs(own.trend[0]))
    rate = steepest.trend[0]
    text = (
        f"{text} The steepest clear trend is that of {_described(fit, steepest)}, which "
        f"{'raises' if rate > 0 else 'lowers'} {fit.family.quantity(steepest.part)} by {abs(rate):.1%} a year."
    )
    term = steepest.term.term
    if term and term.kind == "random" and "year" not in term.variables and len(term.variables) == 1:
        text += (
            " A random intercept understates such a trend when its levels have few records each; "
            f"check it with the fixed term factor({term.variables[0]})."
        )
    return text


def _summary(fit: Fit, found: Sequence[Influence]) -> Table:
    table = pd.DataFrame(
        {
            "Term": own.term.label,
            "Part": own.part,
            "Overall": f"{own.overall[0]:.1%}",
            "95% interval": "{:.1%} to {:.1%}".format(*own.overall[1:]),
            "Trend a year": f"{own.trend[0]:+z.2%}",
            "95% interval of the trend": "{:+z.2%} to {:+z.2%}".format(*own.trend[1:]),
        }
        for own in found
    )
    caption = "Influence over all years. Terms in the same variables are joined here; influence.csv has each."
    return Table(table if len(fit.parts) > 1 else table.drop(columns="Part"), caption)


def _step_blocks(analysis: Analysis, fit: Fit) -> list[Block]:
    steps = step_indices(fit, analysis.index["index"].to_numpy())
    caption = (
        "The area-weighted index as terms are added one at a time. The first panel sets the model with "
        "year alone against nominal CPUE, and the last is the final index."
    )
    blocks: list[Block] = [Plot("steps", plot_steps(steps, analysis.index["nominal"].to_numpy()), caption)]
    if failed := list(steps.loc[~steps["converged"], "step"].unique()):
        blocks.append(
            Notice(f"The step plot's refit failed at: {'; '.join(failed)}. The final index is not affected.")
        )
    return blocks


def _cdi_blocks(analysis: Analysis, fit: Fit, found: Sequence[Influence], confidential: bool) -> list[Block]:
    blocks: list[Block] = [
        Text(
            "Each plot has a term's effect at the top, relative to its mean over the records. The bubbles "
            "below divide each year's records. Where they move toward high effects, the influence on the "
            "right rises (Bentley et al. 2012)."
        )
    ]
    rule = Confidentiality(analysis.logbook, confidential)
    for influence in found:
        cdi = describe_term(fit, influence, anonymous=_may_name_vessels(influence, rule))
        spread = cdi.effect if cdi.yearly_effect is None else cdi.yearly_effect
        if np.nanmax(np.abs(spread)) < NEGLIGIBLE_EFFECT:
            blocks.append(Text(f"No effect of {_described(fit, influence)} was found, so it has no plot."))
            continue
        caption = f"The effect of {influence.term.label} on {fit.family.quantity(influence.part)}"
        caption += ", a point for each year." if cdi.yearly_effect is not None else ", with 95% intervals."
        if confidential:
            cdi = _without_few_vessels(fit, cdi, rule)
            if not cdi.share.any():
                blocks.append(Text(f"The plot of {_described(fit, influence)} is left out as confidential."))
                continue
            caption += f" What rests on fewer than {LEAST_VESSELS} vessels is left out."
        name = _name(fit, f"cdi-{influence.term.label.removeprefix('(1|').rstrip(')')}", influence.part)
        blocks.append(Plot(name, plot_cdi(cdi), caption))
    return blocks


def _may_name_vessels(influence: Influence, rule: Confidentiality) -> bool:
    """A random intercept may be a skipper or a company, whatever its column is called."""
    term = influence.term.term
    if term is None or not rule.on:
        return False
    shared = set(term.variables) <= {"year", "month", "quarter", "stratum"}
    return rule.hides(term.variables) or (term.kind == "random" and not shared)


def _without_few_vessels(fit: Fit, cdi: Cdi, rule: Confidentiality) -> Cdi:
    used = next(part for part in fit.parts if part.name == cdi.influence.part).predictor.spec.informative
    places, classes = np.full((2, len(fit.setup.records)), -1)
    places[used], classes[used] = cdi.places, cdi.classes.codes
    shown = rule.shown_groups(places, cdi.share.size).reshape(cdi.share.shape)
    return replace(
        cdi,
        share=cdi.share * shown,
        effect=np.where(rule.shown_groups(classes, len(cdi.effect)), cdi.effect, np.nan),
        yearly_effect=None if cdi.yearly_effect is None else np.where(shown, cdi.yearly_effect, np.nan),
    )


def _described(fit: Fit, influence: Influence) -> str:
    label = influence.term.label if influence.term.term else f"the {influence.term.label}"
    return label if len(fit.parts) == 1 else f"{label} in the {influence.part} part"


def _name(fit: Fit, stem: str, part: str) -> str:
    return stem if len(fit.parts) == 1 else f"{stem}-{part}"
