"""Reasons to doubt a fit that has converged."""

from collections.abc import Iterator

import numpy as np

from assess._diagnostics.doubts import (
    Doubt,
    doubts_of_hindcasts,
    doubts_of_priors,
    doubts_of_rho,
    doubts_of_runs,
)
from assess._production.checks import Checks
from assess._production.dynamics import msy_depletion
from assess._production.fit import Fit
from assess._production.refits import Retrospective
from cpue._common.wording import listed

SETS_REFERENCE_POINTS = ("r", "FMSY", "K", "shape", "BMSY/K", "b", "effect", "shift")
# Three times what a uniform prior puts in the top twentieth of its range.
NEAR_BOUND_SHARE = 0.15
NOTABLE_PLIM_SHARE = 0.05


def doubts_of_fit(fit: Fit, checks: Checks) -> Iterator[Doubt]:
    yield from _doubts_of_bounds(fit)
    yield from doubts_of_runs(checks.series)
    table = checks.parameters
    yield from doubts_of_priors(table[table["quantity"].str.split("_").str[0].isin(SETS_REFERENCE_POINTS)])
    if plim := fit.model.specification.plim:
        share = np.mean(msy_depletion(fit.process(4000).shape, fit.model.fox) < plim)
        if share >= NOTABLE_PLIM_SHARE:
            yield Doubt(
                f"In {share:.0%} of draws BMSY/K is below plim ({plim:g}), and in those draws the reference "
                "points overestimate the yield. Lower plim, or give BMSY/K a lower bound.",
                "BMSY/K may be below plim",
            )


def doubts_of_peels(peels: Retrospective) -> Iterator[Doubt]:
    if peels.years_without_index:
        years = listed(sorted(peels.years_without_index))
        yield Doubt(
            f"There is no index in {years}, so a peel that drops such a year removes no index value. "
            "Mohn's ρ leaves out any peel that keeps every value. Give more --peels, or later indices.",
            f"the peels of {years} remove no index",
        )
    yield from doubts_of_rho(peels.rho)
    yield from doubts_of_hindcasts(peels.skill)


def doubts_of_productivity(changing: Retrospective | None, constant: Retrospective | None) -> Iterator[Doubt]:
    if changing is None or constant is None or np.isnan(changing.mase):
        yield Doubt(
            "Productivity changes in this case, and no hindcast has tested that against constant productivity. "
            "Ask for enough peels to remove several years of indices, such as --peels 5.",
            "the change in productivity is untested",
        )
    elif changing.mase >= constant.mase:
        yield Doubt(
            f"Changing productivity does not improve the hindcasts: their MASE is {changing.mase:.2f}, against "
            f"{constant.mase:.2f} with constant productivity. Prefer the constant model, unless other evidence "
            "supports the change.",
            "changing productivity does not improve the hindcasts",
        )


def _doubts_of_bounds(fit: Fit) -> Iterator[Doubt]:
    """K or a CPUE's q with many draws near its upper bound, as when a series is in another unit."""
    model = fit.model
    scaled = {"K", *(setting.q for setting in model.stock.settings if setting.biomass_unit is None)}
    for column, (name, prior) in enumerate(model.priors.items()):
        if name in scaled and np.isfinite(prior.upper):
            top = prior.upper - 0.05 * (prior.upper - prior.lower)
            if np.mean(fit.values[..., column] > top) > NEAR_BOUND_SHARE:
                yield Doubt(
                    f"Many draws of {name} are near the upper bound of its prior, {prior.text}, so the result "
                    "depends on that bound. Check the units of the data, or widen the prior.",
                    f"{name} is limited by the bound of its prior",
                )
