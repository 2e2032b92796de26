"""How the fitted model differs from the one asked for, and where the records or the mesh are too sparse."""

from collections.abc import Iterator

import numpy as np

from cpue._common.finding import Finding, Rank, as_findings
from cpue._common.wording import counted, listed, year_runs
from cpue._derived.abundance import Abundance
from cpue._derived.coverage import far_distance
from cpue._derived.estimates import natural_value
from cpue._derived.totals import THIN, has_enough_records
from cpue._model.effects import FieldEffect, FixedEffect, RandomEffect
from cpue._model.fit import Fit, Part
from cpue._model.fixed_encounter_rates import ABSENT
from cpue._model.setup import Setup
from cpue._review.checks import of_part
from cpue._treatments import treatment_for

COARSE_MESH = 1.5  # a range shorter than this many mesh edges is poorly resolved
FAR_SHARE = 1 / 3
LARGE_CORRECTION = 1.5
VAGUE_SE = 1.0


def record_cautions(setup: Setup) -> Iterator[Finding]:
    counts = setup.records["year"].value_counts().sort_index()
    if (counts < THIN).any():
        thin = year_runs(counts.index[counts < THIN])
        left_out = year_runs(counts.index[~has_enough_records(counts.to_numpy())])
        yield _caution(
            "thin-years",
            f"There are fewer than {THIN} records in {thin}, so the index is unreliable there."
            + f" The mean that scales the index, and its trend, leave out {left_out}." * bool(left_out),
        )
    set_aside = [] if setup.set_aside_years is None else setup.set_aside_years["year"]
    gaps = np.setdiff1d(np.arange(setup.years[0], setup.years[-1]), [*setup.steps["year"], *set_aside])
    if gaps.size:
        statement = f"There are no records in {year_runs(gaps)}, so there is no index for those years."
        yield _caution("missing-years", statement)
    if len(setup.years) == 1:
        yield _caution(
            "one-year",
            "The records cover one year, so the index is 1 by definition. Use the column `total` instead.",
        )


def cautions(fit: Fit, abundance: Abundance) -> Iterator[Finding]:
    yield from _fixed_rates(fit.parts[0])
    yield from _shared_variables(fit.parts[-1])
    for part in [*fit.parts, *fit.other_parts]:
        yield from _collapsed_terms(part)
        yield from _ranges(fit.setup, part)
    yield from as_findings("family", fit.family.distribution.cautions(fit.dispersions))
    yield from _uncertain_years(fit.setup, abundance)
    yield from as_findings("method", treatment_for(fit.setup.options.method).cautions(fit))


def term_notes(fit: Fit, abundance: Abundance) -> Iterator[str]:
    """Where a fitted term differs from the formula, such as a basis that only approximates mgcv's."""
    for part in [*fit.parts, *fit.other_parts]:
        for effect in part.predictor.effects:
            if isinstance(effect, FixedEffect | RandomEffect):
                yield from effect.encoder.notes


def dropped_columns(fit: Fit, abundance: Abundance) -> Iterator[str]:
    names = dict.fromkeys(name for part in fit.parts for name in part.predictor.spec.redundant)
    if names:
        yield (
            f"The model leaves out {counted(len(names), 'redundant column')}, as R's lm does: {listed(names, 5)}. "
            "The other terms already contain the same information, so the fit is the same."
        )


def _uncertain_years(setup: Setup, abundance: Abundance) -> Iterator[Finding]:
    years, far = setup.years, abundance.coverage.far_share
    if (far > FAR_SHARE).any():
        yield _caution(
            "far-cells",
            f"In {year_runs(years[far > FAR_SHARE])}, over a third of the total (up to {far.max():.0%}) lies more "
            f"than {far_distance(setup):,.0f} km from that year's records, so it is extrapolated.",
            "Consider a smaller region, with --grid or --where.",
        )
    errors = abundance.area_weighted.table()["total_se_log"].to_numpy()
    doubtful = (abundance.correction > LARGE_CORRECTION) | (errors > VAGUE_SE)
    if doubtful.any():
        yield _caution(
            "uncertain-years",
            f"The index is very uncertain in {year_runs(years[doubtful])}: the bias correction is above "
            f"{LARGE_CORRECTION - 1:.0%} or the standard error of the log total above {VAGUE_SE:g}.",
        )


def _fixed_rates(part: Part) -> Iterator[Finding]:
    for rate in part.predictor.spec.fixed_rates:
        if rate.offset != ABSENT:
            statement = (
                f"There is no zero catch for {rate.listing}, so the encounter rate is fixed at 1 there."
            )
        elif rate.variable == "year":
            statement = f"Every catch is zero for {rate.listing}, so the index is missing there."
        else:
            statement = (
                f"Every catch is zero for {rate.listing}, so the expected catch is fixed at zero there."
            )
        is_empty_year = rate.offset == ABSENT and rate.variable == "year" and rate.season is None
        yield _caution("empty-year" if is_empty_year else "fixed-rate", statement)


def _shared_variables(part: Part) -> Iterator[Finding]:
    spec = part.predictor.spec
    if shared := [e.label for e in spec.effects if e.kind == "fixed" and spec.from_grid & set(spec.held(e))]:
        yield _caution(
            "shared-variables",
            f"The catchability terms {', '.join(shared)} use only variables that are also in density terms. The "
            "records cannot show which part of their effect is density, so the index depends on how the formulas "
            "divide it.",
        )


def _collapsed_terms(part: Part) -> Iterator[Finding]:
    solution = part.solution
    names = np.array(solution.point.problem.names)
    for effect in part.predictor.effects:
        if not isinstance(effect, FieldEffect | RandomEffect):
            continue
        term = f"{'the ' * effect.label.endswith(('field', 'fields'))}{effect.label}{of_part(part.name)}"
        if effect.sd.name in names[solution.abandoned]:
            yield _caution(
                "collapsed-variance",
                f"The likelihood has no stable optimum with {term}, as happens under the Poisson link when a "
                "few catches are very large, so they were dropped.",
                "A delta family or the Tweedie can keep them.",
            )
        elif left := effect.after_collapse(set(names[solution.held])):
            statement = (
                f"The variance of {term} collapsed to zero, and larger values fitted no better, so {left}."
            )
            yield _caution("collapsed-variance", statement)


def _ranges(setup: Setup, part: Part) -> Iterator[Finding]:
    for name, label in (("range", "range"), ("range_E", "yearly fields' range")):
        reach = natural_value(part, name)
        if reach is None or setup.mesh is None:
            continue
        sample = setup.records[["x", "y"]].to_numpy(float)[:: 1 + len(setup.records) // 5000]
        edge, width = float(np.median(setup.mesh.edge_length_at(sample))), setup.width
        subject = f"{label}{of_part(part.name)}"
        if reach < COARSE_MESH * edge:
            yield _caution(
                "coarse-mesh",
                f"The mesh is coarse for the {subject}: its edges are about {_km(edge)} km among the records and "
                f"the range is {_km(reach)} km.",
                "Raise --knots, or test it with --knot-sensitivity.",
            )
        elif reach > width:
            yield _caution(
                "long-range",
                f"The {subject}, {reach:,.0f} km, lies beyond the region ({width:,.0f} km across). The fields were "
                "kept, but they are almost linear trends, and the level of `total` is uncertain.",
            )


def _caution(check: str, statement: str, remedy: str = "") -> Finding:
    return Finding(check, Rank.CAUTION, statement, remedy)


def _km(distance: float) -> str:
    return f"{distance:,.0f}" if distance >= 10 else f"{distance:.2g}"
