"""Variances that tend to zero. Larger values are tried for each, and its term is dropped if none fits better."""

from itertools import compress

import numpy as np

from cpue._engine.laplace import Point, Problem
from cpue._engine.mode import NoModeError
from cpue._engine.optimize import minimize, on_bound

SUSPECT_SD = 0.03
PROBE_SDS = (0.05, 0.2, 0.7)
SMALL_SDS = (0.003, 0.012)
VANISHED_SD = 1e-6
NEGLIGIBLE = 1e-3  # log-likelihood units
LARGE_LOSS = 50.0  # no larger SD is tried after a probe that loses this much, and more than the one before


def minimize_and_prune(point: Point, held: np.ndarray, goal: float) -> tuple[Point, np.ndarray]:
    """The optimum, and which parameters are held because their term has vanished."""
    problem = point.problem
    point, held = _minimize_without_vanishing(point, held, goal)
    for _ in range(2 * len(problem.parameters)):
        # With its range on a bound, a field may have almost no effect at any SD.
        bounded = {name for own in compress(problem.parameters, on_bound(point)) for name in own.shapes}
        for which, parameter in enumerate(problem.parameters):
            is_suspect = point.outer[which] <= np.log(SUSPECT_SD) or parameter.name in bounded
            if held[which] or not parameter.is_sd or not is_suspect:
                continue
            better = _probe(point, which)
            if better is None:
                better = _moved(point, {which: np.log(VANISHED_SD)})
                if better is None or better.value > point.value + NEGLIGIBLE:
                    continue
                held = with_dependents(problem, held | (np.arange(len(held)) == which))
            point = minimize(better, held, goal)
            break
        else:
            break
    return point, held


def _minimize_without_vanishing(point: Point, held: np.ndarray, goal: float) -> tuple[Point, np.ndarray]:
    """A search that follows a variance down to zero takes dozens of steps, so its term is set aside on the way.

    At the optimum without it, any probe that does better brings it back.
    """
    problem, aside = point.problem, np.zeros(len(held), bool)
    untried = np.array([parameter.is_sd for parameter in problem.parameters], bool) & ~held

    def falling(at: Point) -> np.ndarray:
        small = at.outer[: len(held)] < np.log(SUSPECT_SD)
        return np.flatnonzero(untried & small & (at.derivatives.gradient[: len(held)] > 0))

    while True:
        point = minimize(point, with_dependents(problem, held | aside), goal, lambda at: len(falling(at)) > 0)
        if not len(suspects := falling(point)):
            break
        for which in suspects:
            untried[which] = False
            without = _moved(point, {which: np.log(VANISHED_SD)})
            if without is not None and without.value < point.value:
                point, aside[which] = without, True
    for which in map(int, np.flatnonzero(aside)):
        if better := _probe(point, which, (*SMALL_SDS, *PROBE_SDS)):
            aside[which] = False
            point = minimize(better, with_dependents(problem, held | aside), goal)
    return point, with_dependents(problem, held | aside)


def _moved(point: Point, changes: dict[int, float]) -> Point | None:
    outer = point.outer.copy()
    outer[list(changes)] = list(changes.values())
    try:
        return Point(point.problem, outer, point.x)
    except NoModeError:
        return None


def _probe(point: Point, which: int, sds: tuple[float, ...] = PROBE_SDS) -> Point | None:
    """A better point with this standard deviation well above zero, if there is one.

    Near an SD of zero the data do not determine the range, so each probe is also tried from the range's start.
    """
    parameters = point.problem.parameters
    fresh = {place: p.start for place, p in enumerate(parameters) if parameters[which].name in p.shapes}
    losses: list[list[float]] = [[], []]
    for sd in sds:
        for shape, own in zip([{}, fresh] if fresh else [{}], losses, strict=False):
            if len(own) > 1 and own[-1] > max(own[-2], LARGE_LOSS):
                continue
            if trial := _moved(point, {**shape, which: np.log(sd)}):
                if trial.value < point.value - NEGLIGIBLE:
                    return trial
                own.append(trial.value - point.value)
                del trial  # the next one takes its memory
    return None


def with_dependents(problem: Problem, held: np.ndarray) -> np.ndarray:
    """`held`, and the parameters, such as a range, that belong only to the dropped terms."""
    gone = set(compress(problem.names, held))
    return held | np.array([bool(p.shapes) and gone.issuperset(p.shapes) for p in problem.parameters], bool)
