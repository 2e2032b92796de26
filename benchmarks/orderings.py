"""Dense against dissected factorization of the yearly blocks: CPU seconds for one likelihood with its gradient.

Usage: python benchmarks/orderings.py [KNOTS ...]
"""

import sys
import time

from threadpoolctl import threadpool_limits

import cpuekit
from cpue._engine.laplace import Point
from cpue._model import placement
from cpue._model.model import build_systems
from cpue._model.setup import Options, Setup
from cpue._options.model import ModelInputs
from cpue._preparation.prepare import prepare
from cpue._treatments import treatment_for


def seconds(setup: Setup, dissected: bool) -> float:
    placement.DISSECTED_FROM = 0 if dissected else sys.maxsize
    problem, timings = build_systems(setup, treatment_for(setup.options.method))[0].problem, []
    for _ in range(2):
        start = time.process_time()
        _ = Point(problem, problem.outer_start()).derivatives
        timings.append(time.process_time() - start)
    return min(timings)


def main(knot_counts: list[int]) -> None:
    logbook = cpuekit.read_logbook(cpuekit.simulate_logbook(100_000))
    print("knots vertices dense dissected ratio")
    for knots in knot_counts:
        options = Options(covariates="sst + I(sst^2) + (1|vessel)", knots=knots)
        setup = treatment_for("spde").prepare(prepare(logbook, options, ModelInputs())[1])
        assert setup.mesh is not None
        with threadpool_limits(1):
            dense, dissected = seconds(setup, dissected=False), seconds(setup, dissected=True)
        print(
            f"{knots} {len(setup.mesh.vertices)} {dense:.3f} {dissected:.3f} {dense / dissected:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main([int(knots) for knots in sys.argv[1:]] or [100, 200, 400, 1000])
