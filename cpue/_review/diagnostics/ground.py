"""Years in which the fleet left part of its ground, so that the model must extrapolate the density there."""

from collections.abc import Iterator

import numpy as np

from cpue._common.finding import Finding, Rank
from cpue._common.number_format import format_number
from cpue._common.wording import year_runs
from cpue._derived.coverage import far_distance
from cpue._derived.estimates import natural_value
from cpue._model.fit import Fit
from cpue._review.diagnostics.evidence import CLEAR, Evidence

LOST_SHARE = 0.15
LOST_IN_ONE_YEAR = 1 / 3
_MOST_SHUFFLED = 200_000  # records × shuffles


def shrinking_ground(evidence: Evidence) -> Iterator[Finding]:
    fit, years, judged = evidence.fit, evidence.years, evidence.judged
    if not fit.setup.has_positions or judged.sum() < 2:
        return
    coverage, records = evidence.abundance.coverage, fit.setup.records
    reach, distance = _fitted_range(fit), informed_distance(fit)
    far = coverage.share_beyond(distance)
    usual = float(np.quantile(far[judged], 0.25, method="lower"))
    lost = judged & (far - usual >= LOST_SHARE)
    if not lost.any():
        return
    # A year with few records leaves gaps by chance. Shuffling the years shows how large those are.
    rng = np.random.default_rng(fit.setup.options.seed)
    count = int(np.clip(_MOST_SHUFFLED // len(records), 2, 20))
    shuffled = (rng.permutation(evidence.year_codes) for _ in range(count))
    by_chance = np.array([coverage.share_beyond(distance, own) for own in shuffled])
    z = (far - by_chance.mean(axis=0)) / by_chance.std(axis=0).clip(min=0.01)
    lost &= z > 2
    if not lost.any() or z[lost].sum() / np.sqrt(lost.sum()) < CLEAR:
        return
    largest = float(far[lost].max())
    lasting = lost.sum() > 1 or lost[judged][-1] or largest - usual >= LOST_IN_ONE_YEAR
    scale = (
        ""
        if reach is None
        else f" The fitted range is {format_number(reach, 2)} km, so they give little information on that part."
    )
    yield Finding(
        "shrinking-ground",
        # A method that models where the fleet goes also learns from the places that it left.
        Rank.SERIOUS if lasting and not fit.other_parts else Rank.CAUTION,
        f"The fleet did not cover its usual ground in {year_runs(years[lost])}. Up to {largest:.0%} of the total "
        f"then lies over {format_number(distance, 2)} km from that year's records, against {usual:.0%} in well-covered "
        f"years.{scale} If the fleet left because the fish had gone, the index is too high in those years.",
        "Compare the index of the ground that was fished in every year, with --grid or --regions."
        + " If the records have vessels and dates, also try --method location-choice."
        * (fit.setup.options.method == "spde" and evidence.vessel is not None),
        largest - usual,
        f"up to {largest:.0%} of the total in {year_runs(years[lost])} lies where the fleet did not fish",
    )


def informed_distance(fit: Fit) -> float:
    """A quarter of the range, at which one record explains about half of a Matérn field's variance.

    It is at most a fifth of the region's width, since a long range is poorly estimated.
    """
    setup, reach = fit.setup, _fitted_range(fit)
    if reach is None:
        return far_distance(setup)
    return max(min(reach / 4, setup.width / 5), 1.5 * float(np.sqrt(setup.grid["area"].median())))


def _fitted_range(fit: Fit) -> float | None:
    """That of the yearly fields, if they have their own, and the shortest among the parts."""
    ranges = [natural_value(part, "range_E") or natural_value(part, "range") for part in fit.parts]
    return min(filter(None, ranges), default=None)
