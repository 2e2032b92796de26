"""What the logbook so far says about each place: the terms h of the choice model.

A period's terms are made from the records of earlier periods alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from cpue._common.group_sums import group_sums
from cpue._treatments.location_choice.ground import Ground
from cpue._treatments.location_choice.timeline import NO_ORIGIN, Timeline

BANDWIDTHS = (1 / 28, 1 / 12)  # in diagonals of the ground
RECENT_PERIODS = 3.0  # recent effort counts less by a factor e with every so many periods
KEPT_PER_YEAR = 0.7  # of the weight of earlier years' effort
EVEN_SHARE = 0.3  # of evenly spread effort is added to a map of effort, so that its log is finite
FEWEST_VISITS = 20  # fished places that are needed to outline the ground
DISTANCE_UNIT = 100.0  # km

LAST_YEAR, THIS_SEASON = "last year's catch rates", "this season's catch rates"
RECENT_EFFORT, USUAL_GROUND = "recent effort", "effort in earlier years"
PORT, STEAMING, OWN_CATCH = "distance from port", "distance from the last position", "the vessel's last catch"
LOG_DISTANCE = "log distance from the last position"


@dataclass(frozen=True)
class HistoryTerm:
    """`motive` groups the terms that stand for one reason to fish a place."""

    motive: str
    name: str


@dataclass(frozen=True, eq=False)
class History:
    ground: Ground
    timeline: Timeline

    @cached_property
    def terms(self) -> list[HistoryTerm]:
        """Those of `of_places`, and then those of `of_moves`."""
        near = [f"within {own:,.0f} km" if own >= 10 else f"within {own:.2g} km" for own in self._bandwidths]
        names = [(motive, f"{motive} {own}") for motive in (LAST_YEAR, THIS_SEASON) for own in near]
        names += [
            (RECENT_EFFORT, RECENT_EFFORT),
            (USUAL_GROUND, USUAL_GROUND),
            (USUAL_GROUND, "effort in this month of earlier years"),
            (USUAL_GROUND, "100 km from the nearest cell fished last year or this season"),
            (USUAL_GROUND, "100 km further from port than any of those cells"),
            (PORT, "100 km from port"),
            (PORT, "100 km from port, change over the years"),
            (PORT, "100 km from port, at the start of a trip"),
            (STEAMING, "100 km from the last position"),
            (STEAMING, LOG_DISTANCE),
            (STEAMING, "staying in the same cell"),
            (OWN_CATCH, "log distance from the last position, after a good catch"),
            (OWN_CATCH, "staying in the same cell, after a good catch"),
        ]
        return [HistoryTerm(*own) for own in names]

    def of_places(self, year: int) -> tuple[int, np.ndarray]:
        """The number of the year's first period, and the terms that all vessels share: (terms, periods, places)."""
        periods, years = self.timeline.periods, self.timeline.periods["year"].to_numpy()
        own = np.flatnonzero(years == year)
        catch, effort = (sums[own] for sums in self._sums)
        before = years == years[max(own[0] - 1, 0)] if own[0] else np.zeros(len(years), bool)
        last_catch, last_effort = ((before.astype(float) @ sums)[None] for sums in self._sums)
        terms = [_log_rates(last_catch, last_effort, kernel) for kernel in self.kernels]
        earlier = np.tri(len(own), k=-1)
        terms += [_log_rates(catch, effort, kernel, earlier) for kernel in self.kernels]
        lags = np.subtract.outer(own, own).clip(min=0)
        terms.append(self._log_shares(earlier * np.exp(-lags / RECENT_PERIODS) @ (effort @ self.kernels[0])))
        fading = np.where(years < year, KEPT_PER_YEAR ** (year - years).clip(min=0), 0.0)
        terms.append(self._log_shares((fading @ self._sums[1] @ self.kernels[0])[None]))
        months, month = np.unique(periods["month"].to_numpy()[own], return_inverse=True)
        same_month = (
            fading * (periods["month"].to_numpy() == months[:, None]) * (periods["month"].nunique() > 1)
        )
        terms.append(self._log_shares(same_month @ self._sums[1] @ self.kernels[0])[month])
        terms += self._beyond(last_effort[0] > 0, effort)
        elapsed = (year - years.mean()) / max(np.ptp(years), 1)
        terms += [self.from_port[None], elapsed * self.from_port[None]]
        return int(own[0]), np.array([np.broadcast_to(term, catch.shape) for term in terms], np.float32)

    def of_moves(self, origin: np.ndarray, success: np.ndarray, place: np.ndarray) -> list[np.ndarray]:
        """The terms that depend on where a vessel comes from. The arguments broadcast."""
        at_sea = origin != NO_ORIGIN
        linear, log, stays = (table[origin, place] for table in self._moves)
        leaving = ~at_sea * self.from_port[place] * self.timeline.has_vessels
        return [leaving, linear, log, stays, success * log, success * stays]

    def utility_of_moves(
        self, origin: np.ndarray, success: np.ndarray, coefficients: np.ndarray
    ) -> np.ndarray:
        """The sum of those terms times their coefficients, for each move (row) and every place (column)."""
        origins, which = np.unique(origin, return_inverse=True)
        terms = np.array(self.of_moves(origins[:, None], np.ones(1), np.arange(len(self.ground.xy))))
        plain, by_success = (
            np.tensordot(coefficients[own], terms[own], 1) for own in (slice(4), slice(4, 6))
        )
        return np.asarray(plain[which] + success[:, None] * by_success[which])

    @cached_property
    def from_port(self) -> np.ndarray:
        """The logbook names no port. It is taken to be the place whose distance best explains where trips start."""
        ground, records = self.ground, self.timeline.records
        starts = records[records["origin"] == NO_ORIGIN]
        counts = np.bincount(starts["place"], starts["weight"], len(ground.xy))
        distance, area = ground.distances[:: 1 + len(ground.xy) // 200], self.timeline.open_area.mean(axis=0)
        scores = [
            -(distance @ counts) / reach - counts.sum() * np.log(np.exp(-distance / reach) @ area)
            for reach in ground.width / 2.0 ** np.arange(6)
        ]
        return np.asarray(distance[np.max(scores, axis=0).argmax()] / DISTANCE_UNIT)

    @cached_property
    def _moves(self) -> list[np.ndarray]:
        """By origin and place. The last row, for no origin, is zero."""
        distance = np.vstack([self.ground.distances, np.zeros(len(self.ground.xy))])
        return [distance / DISTANCE_UNIT, np.log1p(distance / self.ground.spacing), np.eye(*distance.shape)]

    @cached_property
    def _bandwidths(self) -> list[float]:
        narrowest = max(BANDWIDTHS[0] * self.ground.width, self.ground.spacing / 2)
        return [narrowest * own / BANDWIDTHS[0] for own in BANDWIDTHS]

    @cached_property
    def kernels(self) -> list[np.ndarray]:
        return [np.exp(-0.5 * np.minimum(self.ground.distances / own, 10) ** 2) for own in self._bandwidths]

    @cached_property
    def _sums(self) -> list[sparse.csr_array]:
        """Catch, and effort in units of a mean record, by period and place."""
        records: pd.DataFrame = self.timeline.records
        period, place, catch, effort = (records[n].to_numpy() for n in ("period", "place", "catch", "effort"))
        return group_sums(period, place, [catch, effort / effort.mean()], self.timeline.open_area.shape)

    def _beyond(self, last_year: np.ndarray, effort: sparse.csr_array) -> list[np.ndarray]:
        """How far each place lies beyond the ground that was fished last year or so far, by period."""
        fished = [np.flatnonzero(last_year), *np.split(effort.indices, effort.indptr[1:-1])[:-1]]
        nearest = np.minimum.accumulate(
            [self.ground.distances[own].min(axis=0, initial=np.inf) for own in fished]
        )
        furthest = np.maximum.accumulate([self.from_port[own].max(initial=0.0) for own in fished])
        known = np.cumsum([len(own) for own in fished])[:, None] >= FEWEST_VISITS
        beyond = nearest / DISTANCE_UNIT, (self.from_port - furthest[:, None]).clip(min=0)
        return [np.where(known, own, 0.0) for own in beyond]

    def _log_shares(self, effort: np.ndarray) -> np.ndarray:
        mean = effort.mean(axis=1, keepdims=True)
        return np.asarray(np.log(effort / np.where(mean > 0, mean, 1) + EVEN_SHARE))


def _log_rates(
    catch: np.ndarray | sparse.csr_array,
    effort: np.ndarray | sparse.csr_array,
    kernel: np.ndarray,
    counted: np.ndarray | None = None,
) -> np.ndarray:
    """Nearby catch rates over the mean rate. One record at the mean is added, so that unfished water is average."""
    sums = [own @ part for own in (catch, effort) for part in (kernel, np.ones((len(kernel), 1)))]
    near_catch, all_catch, near_effort, all_effort = (
        sums if counted is None else [counted @ own for own in sums]
    )
    relative = near_catch * all_effort / np.where(all_catch > 0, all_catch, 1)
    return np.asarray(np.log((relative + 1) / (near_effort + 1)) * (all_catch > 0))
