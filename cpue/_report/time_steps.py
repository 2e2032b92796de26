"""The report's figures of the index by quarter or month."""

import numpy as np

from cpue._common.page import Block, Plot
from cpue._model.setup import STEPS_A_YEAR
from cpue._plots.time_steps import plot_index_by_step
from cpue._review.analysis import Analysis

_MOST_REGIONS = 6


def step_blocks(analysis: Analysis) -> list[Block]:
    setup, abundance = analysis.setup, analysis.abundance
    if abundance is None or abundance.stepwise is None or setup.season is None:
        return []
    steps, years = abundance.stepwise, abundance.yearly.whole
    time = (setup.times + 0.5) / STEPS_A_YEAR[setup.season]
    annual = years.table().set_index("year")["total"] / steps.whole.total[steps.whole.scaled].mean()
    figure = plot_index_by_step({"": steps.table().assign(time=time)}, annual, setup.season)
    caption = f"The index by {setup.season}, as in index_by_step.csv. The annual index is their mean."
    if setup.options.time_effects == "year":
        caption += (
            f" The years share one effect for each {setup.season}; --time-effects step gives each its own."
        )
    if steps.times["predicted"].any():
        caption += f" A predicted {setup.season} has no records, or its records are incomplete."
    blocks: list[Block] = [Plot("index-by-step", figure, caption)]
    if steps.regions:
        largest = sorted(steps.regions, key=lambda name: -np.nansum(steps.regions[name].total))[
            :_MOST_REGIONS
        ]
        tables = {name: steps.table(steps.regions[name]).assign(time=time) for name in largest}
        caption = f"Each region's index by {setup.season}, as in index_by_step_by_region.csv."
        caption += " Only the largest are drawn." * (len(steps.regions) > len(largest))
        blocks.append(
            Plot("index-by-step-by-region", plot_index_by_step(tables, None, setup.season), caption)
        )
    return blocks
