"""Binary recursive partitioning (Ichinokawa and Brodziak 2010): cut a stratum in two while the AIC falls."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._geo.projection import wrap_longitude
from cpue._model.fit import Fit
from cpue._model.setup import Setup
from cpue._treatments.strata.breaks import axis_names
from cpue._treatments.strata.lattice import Lattice, positions
from cpue._treatments.strata.screening import screen
from cpue._treatments.strata.trial import fit_strata, try_strata
from cpue._treatments.strata.working import WorkingModel, working_models

Cut = tuple[int, int, int]  # the stratum, the axis, and the first column or row beyond the line

CANDIDATE_SHARE = 0.7  # of the best screened gain, for the best cut of another stratum or axis to be fitted
NEAR_GAIN = 3.0  # a cut screened within this deviance of the best one is fitted too
MOST_FITS = 12  # for one cut


@dataclass(frozen=True)
class Partition:
    """`boxes` has each stratum's west, east, south and north; `steps` has a row for each number of strata."""

    boxes: np.ndarray
    steps: pd.DataFrame


class _Working:
    """Keeps the last fit's working models, since the fit of the chosen cut also screens the next."""

    def __init__(self, setup: Setup, cells: np.ndarray) -> None:
        self._years, self._cells = setup.year_codes, cells
        self._last: tuple[Fit, list[WorkingModel]] | None = None

    def gains(self, fit: Fit, strata: np.ndarray) -> dict[Cut, float]:
        if self._last is None or self._last[0] is not fit:
            self._last = fit, working_models(fit, self._years, self._cells)
        return screen(self._last[1], self._years, strata, self._cells)


def partition(setup: Setup, most: int) -> Partition:
    lattice = Lattice.of(setup, finest=True)
    cells = lattice.cells(positions(setup.projection, setup.records))
    strata, boxes = np.zeros(len(cells), np.int64), [np.array([-np.inf, np.inf, -np.inf, np.inf])]
    fit = fit_strata(setup, strata)
    steps = [[1, "", np.nan, fit.aic]]
    working = _Working(setup, cells)
    while len(boxes) < most:
        found = best_cut(setup, fit, strata, cells, working)
        if found is None or found[1].aic >= fit.aic:
            break
        (stratum, axis, number), fit = found
        strata, line = split(strata, cells, found[0]), lattice.line(axis, number)
        boxes.append(boxes[stratum].copy())
        ascending = int(lattice.step[axis] > 0)
        boxes[stratum][2 * axis + ascending] = boxes[-1][2 * axis + 1 - ascending] = line
        name = axis_names(setup.projection)[axis]
        steps.append([len(boxes), name, float(wrap_longitude(line)) if name == "lon" else line, fit.aic])
        logging.getLogger("cpuekit").debug("  %d strata: AIC %.1f", len(boxes), fit.aic)
    table = pd.DataFrame(steps, columns=["strata", "axis", "line", "aic"])
    ordered = sorted(boxes, key=lambda box: (box[0], -box[3]))
    return Partition(np.array(ordered), table.assign(chosen=table["strata"] == len(boxes)))


def split(strata: np.ndarray, cells: np.ndarray, cut: Cut) -> np.ndarray:
    stratum, axis, number = cut
    return np.where((strata == stratum) & (cells[:, axis] >= number), strata.max() + 1, strata)


def best_cut(
    setup: Setup, fit: Fit, strata: np.ndarray, cells: np.ndarray, working: _Working
) -> tuple[Cut, Fit] | None:
    """Screen every cut, and fit the promising ones in full. Each new best fit screens them again."""
    gains = working.gains(fit, strata)
    queue, tried = _best_of_each_kind(gains), set[Cut]()
    best: tuple[Cut, Fit] | None = None
    screened_by = fit
    while queue and len(tried) < MOST_FITS:
        cut = queue.pop(0)
        tried.add(cut)
        trial = try_strata(setup, split(strata, cells, cut), (best[1] if best else fit).theta)
        if trial is not None and (best is None or trial.aic < best[1].aic):
            best = cut, trial
        if queue:
            continue
        if best is not None and best[1] is not screened_by:
            screened_by = best[1]
            gains = working.gains(screened_by, strata)
        floor = -np.inf if best is None else gains[best[0]] - NEAR_GAIN
        queue = [cut for cut in _ranked(gains) if gains[cut] > floor and cut not in tried][:1]
    return best


def _ranked(gains: dict[Cut, float]) -> list[Cut]:
    return sorted(gains, key=lambda cut: -round(gains[cut], 6))


def _best_of_each_kind(gains: dict[Cut, float]) -> list[Cut]:
    """The screen keeps the other variances fixed, which can favour one stratum or axis."""
    best: dict[tuple[int, int], Cut] = {}
    for cut in _ranked(gains):
        best.setdefault(cut[:2], cut)
    floor = CANDIDATE_SHARE * max(gains.values(), default=0.0) - NEAR_GAIN
    return [cut for cut in best.values() if gains[cut] > floor][: MOST_FITS // 2]
