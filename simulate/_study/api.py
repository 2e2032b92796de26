"""The public `simulate`."""

import logging
import os
import time
from collections.abc import Sequence
from dataclasses import astuple
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from cpue._common.arguments import whole_number
from cpue._common.errors import InputError, log_warnings
from cpue._common.limits import check_limit
from cpue._common.parallel import parallel_map
from cpue._model.setup import Options
from cpue._preparation.prepare import AUTOMATIC
from simulate._fishery.population import sea_cells
from simulate._fishery.sampling import Fleet, Port
from simulate._study import arguments as parse
from simulate._study.arguments import Numbers
from simulate._study.design import Study
from simulate._study.fits import TRUE_INDEX, Outcome, Task, prepared_setup, run_task
from simulate._study.progress import Progress
from simulate._study.result import SimulationResult

PROGRESS_SECONDS = 10.0
FEWEST_YEARS_TO_ASSESS = 5

log = logging.getLogger("cpuekit")


def simulate(
    *,
    replicates: int = 40,
    preference: Numbers = (0, 8),
    methods: str | Sequence[str] | None = None,
    truth: Any = None,
    shift: Numbers | None = None,
    contraction: float = 0.0,
    zeros: float = 0.0,
    records: int = 300,
    error_sd: float = 0.2,
    port: Numbers | None = None,
    follow: float = 0.0,
    closure: Numbers | Sequence[Numbers] | None = None,
    power_growth: float = 0.0,
    family: str | None = None,
    knots: int = 100,
    access_field: str = "off",
    assess: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> SimulationResult:
    """Fish a known population, standardize each logbook by each method, and score the indices.

    The defaults are the study of Hsu's section 2.2.8, on a Matérn truth. Lists may be text: "0,8".

    Args:
        replicates: logbooks for each preference.
        preference: powers φ; a cell is fished with a chance proportional to its density to that power.
        methods: of nominal, glm, adhoc, binary, cluster-1, cluster-0.1, spde and preferential.
            By default the five from adhoc to spde.
        truth: a fit, a saved fit, or a table of `year, lon, lat, area, density`, in place of Matérn fields.
        shift: km a year by which the stock's centre moves, east and north.
        contraction: from 0 to 3, how strongly a falling stock gathers in its best cells.
        zeros: the share of records with no catch under random sampling.
        records, error_sd: records a year, and the SD of their log error.
        port: longitude, latitude and optionally the km over which the chance of fishing falls by a factor e.
        follow: a power like φ, on the fleet's own catch rates of the year before.
        closure: west, east, south, north and optionally the first and last years; or a list of such boxes.
        power_growth: the yearly rise in fishing power, such as 0.02. The logbook holds no trace of it.
        family, knots, access_field: as in `standardize`, for the methods that read them.
        assess: carry each index through the production model, and score B/BMSY.
        seed: with the options above, it alone decides the scores.
        workers, scheduler: how many processes (every core by default), or a Dask scheduler's address.
        checkpoint: a folder that keeps each finished fit, from which the same call resumes.

    >>> simulate(replicates=2, preference=0, methods="glm", workers=1).summary["failed"].item()
    0
    """
    replicates, powers = whole_number("replicates", replicates, 1), parse.preferences(preference)
    names = parse.method_names(methods)
    check_limit("simulation fits", replicates * len(powers) * len(names), "The study")
    population = None if truth is None else parse.read_truth(truth)
    harbour = None
    if port is not None:
        place = parse.numbers("port", port, "lon,lat and perhaps the reach in km, such as 145,43,800", [2, 3])
        harbour = Port((place[0], place[1]), *place[2:])
    east, north = parse.numbers(
        "shift", (0, 0) if shift is None else shift, "km east,north, such as 20,0", [2]
    )
    study = Study(
        cells=sea_cells() if population is None else population.cells,
        truth=population,
        fleet=Fleet(
            records=whole_number("records", records, 1),
            error_sd=parse.number("error-sd", error_sd, 0, 10),
            following=parse.number("follow", follow, 0, 1000),
            port=harbour,
            closures=tuple(parse.closures(closure)),
            power_growth=parse.number("power-growth", power_growth, -0.5, 1),
        ),
        model=Options(
            family=family or AUTOMATIC, knots=whole_number("knots", knots, 3), access_field=access_field
        ),
        shift=(east, north),
        contraction=parse.numbers("contraction", contraction, "a strength from 0 to 3", [1])[0],
        zeros=parse.number("zeros", zeros, 0, 1),
        assess=bool(assess),
        seed=whole_number("seed", seed, 0),
    )
    tasks = [Task(*name) for name in product(powers, range(1, replicates + 1), names)]
    _check_before_work(study, tasks[0], names)
    if assess:
        tasks += [Task(0.0, replicate, TRUE_INDEX) for replicate in range(1, replicates + 1)]
    settings = _settings(study)
    if workers is not None:
        whole_number("workers", workers, 1)
    progress = None if checkpoint is None else Progress(checkpoint, settings)
    outcomes = _run(study, tasks, progress, workers, scheduler)
    asked = {"replicates": replicates, "preference": powers, "methods": names}
    source = {"truth_file": truth} if isinstance(truth, str | os.PathLike) else {}
    result = SimulationResult(study, outcomes, asked | settings | source)
    log_warnings(result.warnings)
    return result


def _check_before_work(study: Study, first: Task, methods: Sequence[str]) -> None:
    """Refuse what would fail in every fit, rather than count it against the methods."""
    check_limit("knots", study.model.knots, "--knots")
    if study.model.access_field != "off" and "preferential" not in methods:
        raise InputError("--access-field applies to the method preferential alone. Add it to --methods.")
    population = study.population(first.replicate)
    years = population.years
    if len(years) < 2:
        raise InputError("The truth has one year, so every index is 1. Give a truth with two years or more.")
    if study.assess and (len(years) < FEWEST_YEARS_TO_ASSESS or (np.diff(years) > 1).any()):
        raise InputError(
            f"--assess needs a truth of {FEWEST_YEARS_TO_ASSESS} years or more with no gap, and this one has "
            f"{len(years)} from {years[0]} to {years[-1]}. Give another truth, or leave out --assess."
        )
    prepared_setup(study, first, study.logbook(population, first.preference, first.replicate))


def _settings(study: Study) -> dict[str, Any]:
    """All that decides a fit besides its preference, replicate and method, under the options' names."""
    fleet = study.fleet
    return {
        "truth": "Matérn" if study.truth is None else parse.fingerprint(study.truth),
        "shift": list(study.shift),
        "contraction": study.contraction,
        "zeros": study.zeros,
        "records": fleet.records,
        "error_sd": fleet.error_sd,
        "port": fleet.port and [*fleet.port.position, fleet.port.reach_km],
        "follow": fleet.following,
        "closure": [[value for value in astuple(box) if np.isfinite(value)] for box in fleet.closures],
        "power_growth": fleet.power_growth,
        "family": study.model.family,
        "knots": study.model.knots,
        "access_field": study.model.access_field,
        "assess": study.assess,
        "seed": study.seed,
    }


def _run(
    study: Study, tasks: Sequence[Task], progress: Progress | None, workers: int | None, scheduler: str | None
) -> dict[Task, Outcome]:
    done = {task: outcome for task in tasks if progress and (outcome := progress.outcome(task))}
    waiting = [task for task in tasks if task not in done]
    resumed = f"; {len(done):,} more are kept from an earlier run" if done else ""
    log.info(f"Running {len(waiting):,} fits{resumed}")
    started = reported = time.monotonic()
    results = parallel_map(partial(run_task, study), waiting, workers=workers, scheduler=scheduler)
    for count, (task, outcome) in enumerate(zip(waiting, results, strict=True), start=1):
        done[task] = outcome
        if progress:
            progress.record(task, outcome)
        if (now := time.monotonic()) - reported > PROGRESS_SECONDS:
            minutes = (now - started) / count * (len(waiting) - count) / 60
            log.info(f"  {len(done):,} of {len(tasks):,} done, about {minutes:,.1f} minutes left")
            reported = now
    if progress:
        progress.finish()
    return {task: done[task] for task in tasks}
