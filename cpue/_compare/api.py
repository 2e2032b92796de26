"""The public `compare`."""

import os
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from typing import Any

import pandas as pd

from cpue._common.arguments import chosen_names, describe_source
from cpue._common.errors import InputError, log_warnings
from cpue._common.parallel import parallel_map
from cpue._compare.result import Comparison
from cpue._logbook.logbook import Logbook
from cpue._model.setup import Options
from cpue._preparation.covariate_sources import CovariateSources
from cpue._preparation.prepare import AUTOMATIC, Inputs, prepare
from cpue._review.comparison.candidates import CANDIDATES
from cpue._review.comparison.folds import Plan
from cpue._review.comparison.study import run_study
from cpue._standardize.api import as_logbook
from cpue._treatments import treatment_for


def compare(
    logbook: Logbook | pd.DataFrame | str | os.PathLike[str] | Sequence[Any],
    *,
    methods: str | Sequence[str] | None = None,
    family: str | None = None,
    covariates: str | None = None,
    density: str | None = None,
    encounter_covariates: str | None = None,
    encounter_density: str | None = None,
    spatiotemporal: str = "iid",
    anisotropy: bool = False,
    knots: int = 100,
    mesh: str | os.PathLike[str] | None = None,
    grid: pd.DataFrame | str | os.PathLike[str] | None = None,
    strata: Any = None,
    strata_count: int | None = None,
    weights: str | None = None,
    ocean: Any = None,
    annual: pd.DataFrame | str | os.PathLike[str] | None = None,
    targeting: str | Sequence[str] | None = None,
    folds: int = 5,
    repeats: int = 10,
    block_size: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
) -> Comparison:
    """Fit each treatment of space to the same records, terms and region, and score them side by side.

    Args:
        logbook: from `read_logbook`, or a file or frame that it reads with no options.
        methods: some of adhoc, binary, cluster-1, cluster-0.1 and spde. All of them by default.
        folds, repeats: of the cross-validation, which `repeats=0` leaves out.
        block_size: hold out whole squares of this many km, rather than records at random within each year.
        workers, scheduler: the number of processes, or the address of a Dask scheduler.

    The other options are those of `standardize`.

    >>> import cpuekit
    >>> result = compare(cpuekit.simulate_logbook(2000), methods="adhoc,binary", repeats=1, workers=1)
    >>> list(result.table["method"])
    ['adhoc', 'binary']
    """
    given = {**locals(), "family": family or AUTOMATIC}
    names, plan = method_names(methods), Plan(folds, repeats, block_size)
    refuse_unread(names, given)
    each = partial(parallel_map, workers=workers, scheduler=scheduler)
    list(each(abs, []))  # a bad --workers or --scheduler is refused before the work
    options = Options(**{field.name: given[field.name] for field in fields(Options) if field.name in given})
    inputs = Inputs(mesh, grid, strata, covariates=CovariateSources(ocean, annual, targeting))
    study = run_study(*prepare(as_logbook(logbook), options, inputs), names, plan, each)
    log_warnings(study.warnings)
    files = {name: describe_source(given[name]) for name in ("mesh", "grid", "strata", "ocean", "annual")}
    return Comparison(study, {**files, "targeting": targeting})


def method_names(given: str | Sequence[str] | None) -> list[str]:
    if given is None:
        return list(CANDIDATES)
    names = chosen_names("method to compare", given, CANDIDATES)
    return [name for name in CANDIDATES if name in names]


def refuse_unread(names: Sequence[str], given: dict[str, Any]) -> None:
    """An option that none of the chosen methods reads is refused, lest it seem to have taken effect."""
    reads = {name: treatment_for(own["method"]).reads for name, own in CANDIDATES.items()}
    for option, default in (compare.__kwdefaults__ or {}).items():
        readers = [name for name in CANDIDATES if option in reads[name]]
        is_set = given[option] is not None if default is None else given[option] != default
        if is_set and readers and not set(readers) & set(names):
            raise InputError(
                f"--{option.replace('_', '-')} applies to {', '.join(readers)}, which --methods leaves out. "
                "Remove it, or add that method."
            )
