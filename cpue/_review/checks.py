"""Whether a fit converged."""

import numpy as np

from cpue._common.wording import year_runs
from cpue._derived.abundance import Abundance
from cpue._engine.solution import MAX_GRADIENT
from cpue._model.fit import Fit

_BOUND_REMEDIES = {
    ("range", False): "The fields vary on a finer scale than the mesh: raise --knots.",
    ("range", True): "The range lies beyond the region, so the fields are almost linear trends: "
    "try --spatiotemporal off or --no-spatial, or use easting and northing as density terms.",
    ("rho_T", True): "The time effects hardly change from one step to the next: use --time-effects rw.",
    ("rho", True): "The yearly fields hardly change: use --spatiotemporal rw or off.",
}


def failures(fit: Fit, abundance: Abundance | None = None) -> list[str]:
    """The convergence checks that failed: none, if the fit has converged."""
    found = []
    for solution in fit.solutions:
        if not solution.largest_gradient < MAX_GRADIENT:
            found.append(
                f"The largest gradient is {solution.largest_gradient:.2g}, above {MAX_GRADIENT}: the search "
                "stopped before it reached an optimum. Try fewer terms or simpler fields."
            )
        if not solution.uncertainty.positive_definite:
            found.append(
                "The Hessian is not positive definite, so the intervals leave out the uncertainty of the variance "
                "parameters. The records cannot separate some of them. Try fewer random terms."
            )
        for place in np.flatnonzero(solution.on_bound):
            parameter, value = solution.point.problem.parameters[place], solution.point.outer[place]
            part, _, name = parameter.name.partition(".")
            upper = bool(value >= parameter.upper)
            found.append(
                f"The parameter {name or part}{of_part(part if name else 'catch')} reached its "
                f"{'upper' if upper else 'lower'} bound and was held there, at {parameter.natural(value):.4g}. "
                + _remedy(fit, name, upper)
            )
    if abundance is not None:
        table = abundance.area_weighted.table()
        caught = table["year"].isin(fit.setup.records["year"][fit.setup.records["catch"] > 0])
        caught &= ~table["year"].isin(fit.setup.incomplete_years)
        broken = caught & ~(np.isfinite(table["total"]) & np.isfinite(table["total_se_log"]))
        if broken.any():
            found.append(
                f"The index or its standard error is not finite in {year_runs(table['year'][broken])}."
            )
    return found


def _remedy(fit: Fit, name: str, upper: bool) -> str:
    own = {(parameter, side == "upper"): text for parameter, side, text in fit.family.distribution.remedies}
    return (_BOUND_REMEDIES | own).get(
        (name.partition("[")[0].removesuffix("_E"), upper), "Simplify the model."
    )


def of_part(part: str) -> str:
    return "" if part == "catch" else f" of the {part} part"
