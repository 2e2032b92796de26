"""What the analyses that fit a model many times have in common."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Protocol, TypeVar

import pandas as pd

from cpue._common.parallel import parallel_map
from cpue._derived.abundance import estimate_abundance
from cpue._engine.optimize import STALLED_GRADIENT
from cpue._model.fit import Fit
from cpue._model.setup import Setup
from cpue._review.checks import failures
from cpue._treatments import fit_setup, treatment_for
from cpue._treatments.strata.trial import UNFITTABLE

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_SMALLEST_PARALLEL = (
    20_000  # records; a smaller model is fitted in less time than a new process takes to start
)
_RECORDS_A_VERTEX = 10  # the cost of one vertex in one time step


class Map(Protocol):
    """Applies a function to each item, in order, and perhaps in other processes."""

    def __call__(
        self, function: Callable[[_Item], _Result], items: Iterable[_Item], /
    ) -> Iterator[_Result]: ...


def refit_map(setup: Setup, workers: int | None) -> Map:
    """Unless `workers` is given, the refits of a small model stay in this process."""
    vertices = 0 if setup.mesh is None else len(setup.mesh.vertices) * len(setup.times)
    is_small = len(setup.records) + _RECORDS_A_VERTEX * vertices < _SMALLEST_PARALLEL
    return partial(parallel_map, workers=workers or (1 if is_small else None))


def stalled(fit: Fit) -> bool:
    """Whether even a rough fit stopped too far from an optimum to be ranked or scored."""
    return not all(solution.largest_gradient < STALLED_GRADIENT for solution in fit.solutions)


def rough_refit(setup: Setup, start: Mapping[str, float]) -> Fit | None:
    """A fit that is accurate enough to be ranked, or None if there is none."""
    try:
        fit = fit_setup(setup, start=start, rough=True)
    except UNFITTABLE:
        return None
    return None if stalled(fit) else fit


def refitted_index(setup: Setup, start: Mapping[str, float]) -> pd.DataFrame:
    """`year, index, se_log, converged`, after the treatment has prepared the setup again."""
    fit = fit_setup(treatment_for(setup.options.method).prepare(setup), start=start)
    abundance = estimate_abundance(fit)
    table = abundance.area_weighted.table()[["year", "index", "se_log"]]
    return table.assign(converged=not failures(fit, abundance))
