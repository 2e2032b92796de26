"""The report's account of how well the model fits: the fitted catch, and the quantile residuals."""

import numpy as np

from cpue._common.number_format import format_number
from cpue._common.page import Block, Plot, Section, Text
from cpue._common.wording import counted
from cpue._logbook.confidentiality import Confidentiality
from cpue._plots.breakdowns import plot_catch_fit, plot_residuals_by_group
from cpue._plots.fit import plot_residuals
from cpue._report.elements import in_figures
from cpue._report.maps import residual_map_blocks
from cpue._report.records import drawable
from cpue._review.analysis import Analysis
from cpue._review.description import Description
from cpue._review.diagnostics.groupings import Grouping
from cpue._review.residuals import NEIGHBOURS, Moran, Normality

_BOXES = "median, quartiles and 95% range"


def residual_section(analysis: Analysis, model: Description, rule: Confidentiality) -> Section:
    evidence = model.evidence
    if not evidence.is_usable:
        return Section("Residuals", [Text("The fitted catches are not finite, so there are no residuals.")])
    sums = model.catch_fit
    without = f", without {counted(sums.outliers, 'outlier')}" * bool(sums.outliers)
    ratio = f"The fitted catch is {format_number(sums.ratio, 3)} times the observed catch{without}."
    blocks = [
        Text(" ".join(filter(None, [ratio, _normality(evidence.normality), _moran(evidence.moran)]))),
        *catch_blocks(model),
        *residual_blocks(model),
        *residual_group_blocks(model, drawable(analysis, rule), rule),
        *residual_map_blocks(model, rule, by_year=False),
        *residual_map_blocks(model, rule, by_year=True),
    ]
    return Section("Residuals", blocks)


def catch_blocks(model: Description) -> list[Block]:
    caption = (
        "Left: observed and fitted CPUE in each year. Right: the same in ten classes of records, "
        "from the lowest fitted catch rate to the highest. The points should lie near the line."
    )
    return [Plot("fitted-catch", plot_catch_fit(model.catch_fit), caption)]


def residual_blocks(model: Description) -> list[Block]:
    caption = (
        f"Left: the residuals against the normal, with a pointwise 95% band. Right: their {_BOXES} in each "
        "year, with dashed lines at the expected values."
    )
    return [Plot("residuals", plot_residuals(model.evidence.residuals, model.residuals_by_year), caption)]


def residual_group_blocks(
    model: Description, groupings: list[Grouping], rule: Confidentiality, size: int = 0
) -> list[Block]:
    panels = []
    for grouping in groupings:
        table = model.residual_quantiles(grouping)
        table = table[rule.shown_groups(grouping.codes, grouping.count)[table.index]]
        panels += [(grouping, table)] * bool(len(table))
    caption = f"The residuals' {_BOXES} against each variable. The medians should stay near 0."
    return [
        Plot("residuals-by-variable", plot_residuals_by_group(own), caption)
        for own in in_figures(panels, size)
    ]


def _normality(found: Normality) -> str:
    return (
        "Randomized quantile residuals are standard normal if the model is right. These have mean "
        f"{found.mean:z.2f} and SD {found.sd:.2f}; {found.beyond_three:.2%} lie beyond ±3, where 0.27% should, "
        f"and their Kolmogorov distance from the normal is {found.distance:.3f}."
    ).replace("-", "−")


def _moran(moran: Moran) -> str:
    if np.isnan(moran.p_value):
        return ""
    p = "p < 0.001" if moran.p_value < 0.001 else f"p = {moran.p_value:.2g}"
    return (
        f"Their Moran's I among each position's {NEIGHBOURS} nearest neighbours in the same year is "
        f"{format_number(moran.statistic, 2)} (one-sided {p})."
    )
