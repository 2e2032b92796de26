"""Whether a fit converged, and what else its user should be told."""

import numpy as np

from cpue._common.wording import year_runs
from cpue._derived.abundance import Abundance, far_distance
from cpue._derived.estimates import natural_value
from cpue._derived.totals import THIN, has_enough_records
from cpue._engine.solution import MAX_GRADIENT
from cpue._model.effects import FieldEffect, RandomEffect
from cpue._model.fit import Fit, Part
from cpue._model.fixed_encounter_rates import ABSENT
from cpue._model.setup import Setup
from cpue._treatments import treatment_for

COARSE_MESH = 1.5  # a range shorter than this many mesh edges is poorly resolved
FAR_SHARE = 1 / 3
LARGE_CORRECTION = 1.5
VAGUE_SE = 1.0

_BOUND_REMEDIES = {
    ("range", False): "The fields vary on a finer scale than the mesh: raise --knots.",
    ("range", True): "The range lies beyond the region, so the fields are all but planes: "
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
                "stopped short of an optimum. Try fewer terms or simpler fields."
            )
        if not solution.uncertainty.positive_definite:
            found.append(
                "The Hessian is not positive definite, so the intervals leave out the uncertainty of the variance "
                "parameters. The records cannot tell some of them apart: try fewer random terms."
            )
        for place in np.flatnonzero(solution.on_bound):
            parameter, value = solution.point.problem.parameters[place], solution.point.outer[place]
            part, _, name = parameter.name.partition(".")
            upper = bool(value >= parameter.upper)
            found.append(
                f"The parameter {name or part}{_of(part if name else 'catch')} ran to its "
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


def cautions(fit: Fit, abundance: Abundance) -> list[str]:
    """What was done to get a finite fit, and reasons to doubt the index. None of these is a failure."""
    found = [note for part in [*fit.parts, *fit.other_parts] for note in _part_cautions(fit, part)]
    found += fit.family.distribution.cautions(fit.dispersions)
    years, table = fit.setup.years, abundance.area_weighted.table()
    far = abundance.far_share
    if (far > FAR_SHARE).any():
        found.append(
            f"In {year_runs(years[far > FAR_SHARE])}, over a third of the total (up to {far.max():.0%}) lies more than "
            f"{far_distance(fit.setup):,.0f} km from that year's records, so it is extrapolated. "
            "Consider a smaller region, with --grid or --where."
        )
    doubtful = (abundance.correction > LARGE_CORRECTION) | (table["total_se_log"].to_numpy() > VAGUE_SE)
    if doubtful.any():
        found.append(
            f"The index is very uncertain in {year_runs(years[doubtful])}: the bias correction is above "
            f"{LARGE_CORRECTION - 1:.0%} or the standard error of the log total above {VAGUE_SE:g}."
        )
    return found + treatment_for(fit.setup.options.method).cautions(fit)


def record_cautions(setup: Setup) -> list[str]:
    found, counts = [], setup.records["year"].value_counts().sort_index()
    if (counts < THIN).any():
        thin = year_runs(counts.index[counts < THIN])
        left_out = year_runs(counts.index[~has_enough_records(counts.to_numpy())])
        found.append(
            f"There are fewer than {THIN} records in {thin}, so the index is thin there."
            + f" The mean that scales the index, and its trend, leave out {left_out}." * bool(left_out)
        )
    set_aside = [] if setup.set_aside_years is None else setup.set_aside_years["year"]
    gaps = np.setdiff1d(np.arange(setup.years[0], setup.years[-1]), [*setup.steps["year"], *set_aside])
    if gaps.size:
        found.append(f"There are no records in {year_runs(gaps)}, so there is no index for those years.")
    if len(setup.years) == 1:
        found.append("The records cover one year, so the index is 1 by definition: read `total` instead.")
    return found


def _part_cautions(fit: Fit, part: Part) -> list[str]:
    found, solution, setup = [], part.solution, fit.setup
    for rate in part.predictor.spec.fixed_rates if part is fit.parts[0] else ():
        if rate.offset != ABSENT:
            found.append(
                f"There is no zero catch for {rate.listing}, so the encounter rate is fixed at 1 there."
            )
        elif rate.variable == "year":
            found.append(f"Every catch is zero for {rate.listing}, so the index is missing there.")
        else:
            found.append(
                f"Every catch is zero for {rate.listing}, so the expected catch is fixed at zero there."
            )
    spec = part.predictor.spec
    shared = [e.label for e in spec.effects if e.kind == "fixed" and spec.from_grid & set(spec.held(e))]
    if shared and part is fit.parts[-1]:
        found.append(
            f"The catchability terms {', '.join(shared)} use only variables that density terms use too. The records "
            "cannot say which part of their effect is density, so the index rests on how the formulas divide it."
        )
    names = np.array(solution.point.problem.names)
    for effect in part.predictor.effects:
        if not isinstance(effect, FieldEffect | RandomEffect) or effect.sd.name not in names[solution.held]:
            continue
        term = f"{'the ' if effect.label.endswith(('field', 'fields')) else ''}{effect.label}{_of(part.name)}"
        if effect.sd.name in names[solution.abandoned]:
            found.append(
                f"The likelihood has no stable optimum with {term}, as happens under the Poisson link when a "
                "few catches are huge, so they were dropped. A delta family or the Tweedie can keep them."
            )
        else:
            straight = isinstance(effect, RandomEffect) and effect.encoder.fixed_names
            found.append(
                f"The variance of {term} collapsed to zero, and larger values fitted no better, so "
                + ("it is a straight line." if straight else "the term was dropped.")
            )
    for name, label in (("range", "range"), ("range_E", "yearly fields' range")):
        reach = natural_value(part, name)
        if reach is None or setup.mesh is None:
            continue
        sample = setup.records[["x", "y"]].to_numpy(float)[:: 1 + len(setup.records) // 5000]
        edge, width = float(np.median(setup.mesh.edge_length_at(sample))), setup.width
        if reach < COARSE_MESH * edge:
            found.append(
                f"The mesh is coarse for the {label}{_of(part.name)}: its edges are about {_km(edge)} km among the "
                f"records and the range is {_km(reach)} km. Raise --knots, or test it with --knot-sensitivity."
            )
        elif reach > width:
            found.append(
                f"The {label}{_of(part.name)}, {reach:,.0f} km, lies beyond the region ({width:,.0f} km across). "
                "The fields were kept, but they are close to trends and the level of `total` is uncertain."
            )
    return found


def _of(part: str) -> str:
    return "" if part == "catch" else f" of the {part} part"


def _km(distance: float) -> str:
    return f"{distance:,.0f}" if distance >= 10 else f"{distance:.2g}"
