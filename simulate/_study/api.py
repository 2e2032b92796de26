"""The public `simulate`."""

import logging
import os
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import astuple
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._common.parallel import parallel_map
from cpue._common.public import public
from cpue._common.source_types import FilePath, Names, Numbers
from cpue._common.wording import counted
from cpue._model.setup import Options
from cpue._preparation.family_options import AUTOMATIC
from simulate._fishery.fleets import GROUND, NamedFleet
from simulate._fishery.population import sea_cells
from simulate._fishery.sampling import Fleet, Port
from simulate._fishery.voyages import Skippers
from simulate._options import DensitySource, StudyOptions
from simulate._study import arguments as parse
from simulate._study.design import Study
from simulate._study.fits import (
    JOINT_METHODS,
    TRUE_INDEX,
    ScoredFit,
    Task,
    as_logbook,
    prepared_setup,
    run_task,
)
from simulate._study.progress import Progress
from simulate._study.result import SimulationResult
from simulate._study.tables import StudyScores

PROGRESS_SECONDS = 10.0
FEWEST_YEARS_TO_ASSESS = 5

log = logging.getLogger("cpuekit")


@public(StudyOptions)
def study(
    *,
    replicates: int = 40,
    preference: Numbers = (0, 8),
    methods: Names | None = None,
    truth: DensitySource | None = None,
    shift: Numbers | None = None,
    contraction: float = 0.0,
    zeros: float = 0.0,
    records: int = 300,
    error_sd: float = 0.2,
    port: Numbers | None = None,
    follow: float = 0.0,
    closure: Numbers | Sequence[Numbers] | None = None,
    power_growth: float = 0.0,
    fleet: str | None = None,
    family: str | None = None,
    knots: int = 100,
    access_field: str = "off",
    assess: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: FilePath | None = None,
) -> SimulationResult:
    """Fish a known population, standardize each logbook by each method, and score the indices.

    The defaults are the study of Hsu's section 2.2.8, on a Matérn truth. Lists may be text: "0,8".
    `checkpoint` is a folder that keeps each finished fit, from which the same call resumes.

    >>> study(replicates=2, preference=0, methods="glm", workers=1).summary["failed"].item()
    0
    """
    named = NamedFleet(Skippers()) if fleet is None else parse.named_fleet(fleet)
    powers = _powers(preference, fleet)
    names = parse.method_names(methods)
    check_limit("simulation fits", replicates * len(powers) * len(names), "The study")
    population = None if truth is None or parse.is_patches(truth) else parse.read_truth(truth)
    harbour = named.port
    if port is not None:
        place = parse.numbers("port", port, "lon,lat and perhaps the reach in km, such as 145,43,800", [2, 3])
        harbour = Port((place[0], place[1]), *place[2:])
    east, north = parse.numbers(
        "shift", (0, 0) if shift is None else shift, "km east,north, such as 20,0", [2]
    )
    design = Study(
        cells=population.cells if population else sea_cells() if fleet is None else sea_cells(*GROUND),
        truth=population,
        fleet=Fleet(
            records=records,
            error_sd=parse.number("error-sd", error_sd, 0, 10),
            following=parse.number("follow", follow, 0, 1000) or named.following,
            port=harbour,
            closures=tuple(parse.closures(closure)) or named.closures,
            power_growth=parse.number("power-growth", power_growth, -0.5, 1),
        ),
        model=Options(family=family or AUTOMATIC, knots=knots, access_field=access_field),
        shift=(east, north),
        contraction=parse.numbers("contraction", contraction, "a strength from 0 to 3", [1])[0],
        zeros=parse.number("zeros", zeros, 0, 1),
        assess=bool(assess),
        seed=seed,
        skippers=None if fleet is None else named.skippers,
        patchy=parse.is_patches(truth),
    )
    tasks = [Task(*name) for name in product(powers, range(1, replicates + 1), names)]
    _check_before_work(design, tasks[0], names)
    if assess:
        tasks += [Task(0.0, replicate, TRUE_INDEX) for replicate in range(1, replicates + 1)]
    settings = _settings(design)
    progress = None if checkpoint is None else Progress(checkpoint, settings)
    outcomes = _run(design, tasks, progress, workers, scheduler)
    asked = {"replicates": replicates, "preference": powers, "methods": names}
    source = {"truth_file": truth} if population and isinstance(truth, str | os.PathLike) else {}
    return SimulationResult(StudyScores(design, outcomes), asked | settings | source)._announced()


def precheck(given: Mapping[str, Any], unwritten: Collection[str]) -> None:
    parse.closures(given["closure"])
    fits = len(parse.method_names(given["methods"])) * len(_powers(given["preference"], given["fleet"]))
    check_limit("simulation fits", given["replicates"] * fits, "The study")
    # Opening a saved fit solves its model again, which is more than a check.
    if given["truth"] not in (None, "patches") and not unwritten and not given["truth"].endswith(".cpuekit"):
        parse.read_truth(given["truth"])


def _powers(preference: Numbers, fleet: str | None) -> list[float]:
    """A fleet that moves day by day has one preference: its sonar in the first year."""
    powers = parse.preferences(preference)
    if fleet is None:
        return powers
    if powers != parse.preferences(StudyOptions.preference):
        raise InputError(
            '--preference does not apply to --fleet. Set its sonar instead, as in "mixed,sonar=4".'
        )
    return [float(parse.named_fleet(fleet).skippers.sonar)]


def _check_before_work(design: Study, first: Task, methods: Sequence[str]) -> None:
    """Refuse options that would make every fit fail, since that is no fault of the methods."""
    if design.model.access_field != "off" and not set(JOINT_METHODS) & set(methods):
        raise InputError(
            "--access-field applies only to preferential and location-choice. Add one to --methods."
        )
    population = design.population(first.replicate)
    years = population.years
    if len(years) < 2:
        raise InputError("The truth has one year, so every index is 1. Give a truth with two years or more.")
    if design.assess and (len(years) < FEWEST_YEARS_TO_ASSESS or (np.diff(years) > 1).any()):
        raise InputError(
            f"--assess needs a truth of {FEWEST_YEARS_TO_ASSESS} years or more with no gap, and this one has "
            f"{len(years)} from {years[0]} to {years[-1]}. Give another truth, or leave out --assess."
        )
    prepared_setup(design, first, as_logbook(design.logbook(population, first.preference, first.replicate)))


def _settings(design: Study) -> dict[str, Any]:
    """All that decides a fit besides its preference, replicate and method, under the options' names."""
    fleet, skippers = design.fleet, {} if design.skippers is None else vars(design.skippers)
    by_day = ",".join(
        f"{name}={value:.12g}" for name, value in skippers.items() if value not in (None, np.inf)
    )
    drawn = "patches" if design.patchy else "Matérn"
    return ({"fleet": by_day} if by_day else {}) | {
        "truth": parse.fingerprint(design.truth) if design.truth else drawn,
        "shift": list(design.shift),
        "contraction": design.contraction,
        "zeros": design.zeros,
        "records": fleet.records,
        "error_sd": fleet.error_sd,
        "port": fleet.port and [*fleet.port.position, fleet.port.reach_km],
        "follow": fleet.following,
        "closure": [[value for value in astuple(box) if np.isfinite(value)] for box in fleet.closures],
        "power_growth": fleet.power_growth,
        "family": design.model.family,
        "knots": design.model.knots,
        "access_field": design.model.access_field,
        "assess": design.assess,
        "seed": design.seed,
    }


def _run(
    design: Study,
    tasks: Sequence[Task],
    progress: Progress | None,
    workers: int | None,
    scheduler: str | None,
) -> dict[Task, ScoredFit]:
    done = {task: outcome for task in tasks if progress and (outcome := progress.outcome(task))}
    waiting = [task for task in tasks if task not in done]
    resumed = f"; {len(done):,} more are kept from an earlier run" if done else ""
    log.info(f"Running {counted(len(waiting), 'fit')}{resumed}")
    started = reported = time.monotonic()
    results = parallel_map(partial(run_task, design), waiting, workers=workers, scheduler=scheduler)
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
