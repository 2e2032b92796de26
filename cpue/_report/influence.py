"""The report's answer to why the index differs from nominal CPUE."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, suggest
from cpue._common.page import Block, Plot, Section, Table, Text
from cpue._derived.influence.annual import Influence
from cpue._derived.influence.cdi import Cdi
from cpue._derived.influence.classes import varies_by_year
from cpue._logbook.confidentiality import LEAST_VESSELS, Confidentiality
from cpue._model.fit import Fit
from cpue._plots.influence import plot_influences, plot_steps
from cpue._plots.influence_cdi import plot_cdi
from cpue._review.analysis import Analysis
from cpue._review.description import Description

NEGLIGIBLE_EFFECT = 1e-3  # a term whose variance collapsed has nothing to plot


def influence_sections(analysis: Analysis, confidential: bool = False) -> list[Section]:
    """Nothing for the nominal index."""
    model = analysis.description
    if model is None or not (found := model.influences):
        return []
    fit, rule = model.fit, Confidentiality(analysis.logbook, confidential)
    blocks: list[Block] = [Text(_opening(fit, found)), _summary(fit, found)]
    blocks += [block for part in fit.parts for block in influence_blocks(model, part.name)]
    explanation = Text(
        "The top of each plot shows a term's effect, relative to its mean over the records. The circles "
        "below show how each year's records are distributed. If they move toward high effects, the influence on the "
        "right rises (Bentley et al. 2012)."
    )
    return [
        Section("Why the index differs from nominal CPUE", [*blocks, *step_plot_blocks(analysis, model)]),
        Section(
            "Each term's effect and influence", [explanation, *(cdi_block(model, own, rule) for own in found)]
        ),
    ]


def influence_blocks(model: Description, part: str) -> list[Block]:
    own = [influence for influence in model.influences if influence.part == part]
    if not own:
        return []
    quantity = model.fit.family.quantity(part)
    caption = f"Annual influence on {quantity}, with 95% intervals. Above 1, the term raised that year's catch rates."
    if any(varies_by_year(influence.term) for influence in own):
        caption += " A term that changes with the year is hard to separate from the year effect, "
        caption += "so its interval is wide."
    figure = plot_influences(own, f"Influence on {quantity}")
    return [Plot(_name(model.fit, "influence", part), figure, caption)]


def _opening(fit: Fit, found: Sequence[Influence]) -> str:
    largest = max(found, key=lambda own: own.overall[0])
    text = (
        "A term's influence in a year is how far it alone raised or lowered that year's catch rates. The most "
        f"influential is {_described(fit, largest)}, at {largest.overall[0]:.0%} in an average year."
    )
    drifting = [own for own in found if own.trend[1] * own.trend[2] > 0 and abs(own.trend[0]) >= 0.001]
    if not drifting:
        return f"{text} No term's influence has a clear trend."
    steepest = max(drifting, key=lambda own: abs(own.trend[0]))
    rate = steepest.trend[0]
    return (
        f"{text} The steepest clear trend is that of {_described(fit, steepest)}, which "
        f"{'raises' if rate > 0 else 'lowers'} {fit.family.quantity(steepest.part)} by {abs(rate):.1%} a year."
    )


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


def step_plot_blocks(analysis: Analysis, model: Description) -> list[Block]:
    if not model.influences:
        return []
    steps = model.steps
    caption = (
        "The area-weighted index as terms are added one at a time. The first panel compares the model with "
        "only the year to nominal CPUE, and the last shows the final index."
    )
    if failed := list(steps.loc[~steps["converged"], "step"].unique()):
        caption += (
            f" These steps did not converge, which does not affect the final index: {'; '.join(failed)}."
        )
    return [Plot("steps", plot_steps(steps, analysis.index["nominal"].to_numpy()), caption)]


def named_influence(found: Sequence[Influence], name: str) -> Influence:
    """The term with this label, or else the simplest with this variable. The last part comes first."""
    if not found:
        raise InputError("There is no such figure. It needs two years, and a term besides the year.")
    wanted = "".join(str(name).split())

    def labels(own: Influence) -> set[str]:
        return {"".join(label.split()) for label in (own.term.label, *(e.label for e in own.term.effects))}

    def variables(own: Influence) -> tuple[str, ...]:
        return own.term.term.variables if own.term.term else ()

    matches = [own for own in found if wanted in labels(own)] or [
        own for own in found if name in variables(own)
    ]
    if not matches:
        known = [label for own in found for label in (own.term.label, *variables(own))]
        raise InputError(f"The model has no term '{name}'. {suggest(str(name), known)}")
    return min(reversed(matches), key=lambda own: len(variables(own)))


def cdi_block(model: Description, influence: Influence, rule: Confidentiality) -> Block:
    """The plot, or the reason why there is none."""
    fit, cdi = model.fit, model.cdi(influence, _may_name_vessels(influence, rule))
    spread = cdi.effect if cdi.yearly_effect is None else cdi.yearly_effect
    if np.nanmax(np.abs(spread)) < NEGLIGIBLE_EFFECT:
        return Text(f"No effect of {_described(fit, influence)} was found, so it has no plot.")
    caption = f"The effect of {_label(influence)} on {fit.family.quantity(influence.part)}"
    caption += ", a point for each year." if cdi.yearly_effect is not None else ", with 95% intervals."
    if rule.on:
        cdi = _without_few_vessels(fit, cdi, rule)
        if not cdi.share.any():
            return Text(f"The plot of {_described(fit, influence)} is left out as confidential.")
        caption += f" What depends on fewer than {LEAST_VESSELS} vessels is left out."
    name = _name(fit, f"cdi-{influence.term.label.removeprefix('(1|').rstrip(')')}", influence.part)
    return Plot(name, plot_cdi(cdi), caption)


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


def _label(influence: Influence) -> str:
    return influence.term.label if influence.term.term else f"the {influence.term.label}"


def _described(fit: Fit, influence: Influence) -> str:
    return _label(influence) + f" in the {influence.part} part" * (len(fit.parts) > 1)


def _name(fit: Fit, stem: str, part: str) -> str:
    return stem if len(fit.parts) == 1 else f"{stem}-{part}"
