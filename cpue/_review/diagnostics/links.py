"""Years that no vessel, or no level of another factor, connects."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from cpue._common.finding import Finding, Rank
from cpue._common.wording import counted, listed, year_runs
from cpue._review.diagnostics.evidence import SERIOUS_CHANGE, Evidence
from cpue._review.diagnostics.factors import LinkingFactor, is_short_lived, linking_factors
from cpue._review.diagnostics.omissions import random_intercept_shift
from cpue._review.diagnostics.two_way import year_covariance

WEAK = 10  # times the variance that a step between two years would have with no such factor


def linking(evidence: Evidence) -> Iterator[Finding]:
    """At most one finding a factor."""
    if evidence.judged.sum() < 2:
        return
    for factor in linking_factors(evidence):
        information = evidence.by_year(factor.codes, evidence.derivatives[1][-1])
        found = (
            _unlinked(evidence, factor, information)
            or _weakly_linked(evidence, factor, information)
            or (None if factor.is_fixed else random_intercept_shift(evidence, factor))
        )
        if found:
            yield found


def _unlinked(evidence: Evidence, factor: LinkingFactor, information: sparse.csr_array) -> Finding | None:
    fished = (information > 0).astype(float)
    judged = np.flatnonzero(evidence.judged & (information.sum(axis=1) > 0))
    links = fished @ fished.T
    if links.toarray()[judged[:-1], judged[1:]].all():
        return None
    from scipy.sparse.csgraph import connected_components

    groups = connected_components(links, directed=False)[1][judged]
    breaks = np.flatnonzero(np.diff(groups))
    if not len(breaks):
        return None
    total, name = evidence.abundance.area_weighted.total[judged], factor.name
    place = breaks[np.abs(np.diff(np.log(total)))[breaks].argmax()]
    years, step = evidence.years[judged], total[place + 1] / total[place] - 1
    periods = [year_runs(years[groups == group]) for group in dict.fromkeys(groups)]
    between = " with ".join(periods) if len(periods) == 2 else f"any two of the periods {listed(periods)}"
    assumed = " The random intercept assumes that their means are equal, and the intervals rely on that."
    assumed *= bool(factor.effects)
    # Names that change every year are usually anonymous codes, and the model does not rely on them.
    serious = factor.in_model or not is_short_lived(evidence, factor)
    return Finding(
        "unlinked-years",
        Rank.SERIOUS if serious else Rank.CAUTION,
        f"No {name} links {between}. {_step(step, years[place], years[place + 1])}, and the records cannot separate "
        f"a change in abundance from a difference between the old and new levels of {name}." + assumed,
        _remedy(name),
        abs(step),
        f"no {name} links {between}",
    )


def _weakly_linked(
    evidence: Evidence, factor: LinkingFactor, information: sparse.csr_array
) -> Finding | None:
    judged = np.flatnonzero(evidence.judged & (information.sum(axis=1) > 0))
    if len(judged) < 2:
        return None
    steps = np.diff(np.eye(len(evidence.years))[judged], axis=0)
    linked, plain = (
        np.einsum("ij,jk,ik->i", steps, year_covariance(information, precision), steps)
        for precision in (0.0, np.inf)
    )
    weak = (linked >= WEAK * plain) & (linked >= SERIOUS_CHANGE**2)
    if not weak.any():
        return None
    place = int(np.where(weak, linked, 0).argmax())
    before, after = judged[place : place + 2]
    counts = evidence.by_year(factor.codes, np.ones(len(factor.codes)))
    shared = np.minimum(counts[: before + 1].sum(axis=0), counts[after:].sum(axis=0))
    total, years, name = evidence.abundance.area_weighted.total, evidence.years, factor.name
    step, width = total[after] / total[before] - 1, np.exp(min(1.96 * np.sqrt(linked[place]), 20))
    return Finding(
        "weakly-linked-years",
        Rank.SERIOUS if factor.in_model or not is_short_lived(evidence, factor) else Rank.CAUTION,
        f"Few records link {years[before]} with {years[after]} through {name}: the "
        f"{counted(int((shared > 0).sum()), 'level')} seen in both periods overlap by only "
        f"{counted(int(shared.sum()), 'record')}. {_step(step, years[before], years[after])}, but the links "
        f"determine that step only to within a factor of {width:,.1f}. The intervals "
        f"{'include' if factor.is_fixed else 'leave out most of'} this uncertainty.",
        _remedy(name),
        abs(step),
        f"few records of {name} link {years[before]} with {years[after]}",
    )


def _step(size: float, before: int, after: int) -> str:
    return f"The index {'rises' if size > 0 else 'falls'} by {abs(size):.0%} from {before} to {after}"


def _remedy(name: str) -> str:
    return (
        f"If the values of {name} were only renamed, make the names agree. Otherwise make an index for each "
        "period with --where, and give each its own catchability in the assessment."
    )
