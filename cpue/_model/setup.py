"""Everything that defines one standardization model."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.source_types import PolygonSource
from cpue._geo.cells import distinct_positions
from cpue._geo.mesh import Mesh
from cpue._geo.projection import Projection
from cpue._model.standard import Standard
from cpue._options.model import RANDOM_TIME, STEPS_A_YEAR, ModelOptions

_T = TypeVar("_T")

NOMINAL = "nominal"
REGION_COLUMN = "_region"  # of the grid
CELL_COLUMN = "_cell"  # numbers the areas of a grid that has no positions


@dataclass(frozen=True, kw_only=True)
class Options(ModelOptions):
    """The options of one model, once its method, family and fishing year are settled."""

    method: str = "spde"
    family: str = "lognormal"
    year_start: int = 1


@dataclass(frozen=True)
class Strata:
    """How a stratified method divides the region: by a `column`, by `polygons` or by rectangles' `bounds`.

    `source` is --strata as the user gave it, and `selection` has the AIC for each number of strata tried.
    """

    source: PolygonSource | None = None
    column: str | None = None
    polygons: pd.DataFrame | None = None  # stratum, wkt
    bounds: pd.DataFrame | None = None  # stratum, west, east, south, north
    selection: pd.DataFrame | None = None


@dataclass(frozen=True)
class Setup:
    """Records and grid have every variable that the model reads, and `x` and `y` in km if `has_positions`.

    A treatment's `prepare` fills in the mesh or the `stratum` columns, and may leave `warnings`.
    `targeting` has each targeting cluster's species. `set_aside_years` has the `year` and `records` of all-zero
    years whose records a saved fit of an early release does not hold.
    """

    records: pd.DataFrame
    grid: pd.DataFrame
    options: Options
    projection: Projection | None = None
    mesh: Mesh | None = None
    cell: float | None = None
    strata: Strata = field(default_factory=Strata)
    warnings: tuple[str, ...] = ()
    targeting: pd.DataFrame | None = None
    set_aside_years: pd.DataFrame | None = None
    barrier: PolygonSource | None = None  # as the user gave it; the mesh has the result
    vessel: str | None = None  # the records' column
    closures: pd.DataFrame | None = None  # as `read_closures` gives them
    reference: Mapping[str, Any] = field(default_factory=dict)  # another fit's standard catchability, to keep
    _shared: dict[Hashable, Any] | None = field(default=None, init=False, repr=False, compare=False)

    def as_trial(self, strata: pd.Categorical) -> "Setup":
        """With other strata, and by ML: likelihoods under REML cannot compare fixed effects."""
        records, options = self.records.assign(stratum=strata), replace(self.options, reml=False)
        trial = replace(self, records=records, options=options)
        same = {name: getattr(self, name) for name in ("years", "year_codes", "steps", "times")}
        vars(trial).update(same, _shared=self._among_trials)
        return trial

    @cached_property
    def _among_trials(self) -> dict[Hashable, Any]:
        return {}

    def once_for_all_strata(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """What `make` gives, which must not depend on the strata. The trials of one setup make it only once."""
        if self._shared is None:
            return make()
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    @cached_property
    def years(self) -> np.ndarray:
        return np.sort(self.records["year"].unique())

    @cached_property
    def year_codes(self) -> np.ndarray:
        """Each record's place in `years`."""
        return pd.factorize(self.records["year"].to_numpy(), sort=True)[0]

    @property
    def has_positions(self) -> bool:
        return "x" in self.records

    @property
    def cell_keys(self) -> list[str]:
        """The columns that identify a cell of the grid, which may list it for several time steps."""
        return ["x", "y"] if self.has_positions else [CELL_COLUMN]

    @property
    def season(self) -> str | None:
        """The column that divides the year, if time steps are finer than one."""
        return None if self.options.time_step == "year" else self.options.time_step

    @property
    def has_random_time(self) -> bool:
        return self.options.time_effects in RANDOM_TIME

    @property
    def has_step_effects(self) -> bool:
        """Whether each quarter or month of each year has its own fixed effect."""
        return self.options.time_effects == "step" and self.season is not None

    @cached_property
    def standard(self) -> Standard:
        return Standard.learn(self.options.average, self.options.at, self.records)

    @cached_property
    def incomplete_years(self) -> np.ndarray:
        """The years that lack a step for a season that other years have."""
        counts = self.steps.groupby("year").size()
        return counts.index[counts < (self.steps[self.season].nunique() if self.season else 1)].to_numpy()

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The time steps in order: each year with records, by each season that was ever fished.

        Random time effects add the years between and ahead. Fixed step effects have only the steps with records.
        """
        steps = pd.DataFrame({"year": self.years})
        if self.has_random_time:
            steps = pd.DataFrame(
                {"year": np.arange(self.years[0], self.years[-1] + self.options.years_ahead + 1)}
            )
        if self.has_step_effects:
            steps = self.records[["year", self.season]].drop_duplicates()
        elif self.season:
            steps = steps.merge(self.records[[self.season]].drop_duplicates(), how="cross")
        return steps.iloc[np.argsort(self.time_of(steps))].reset_index(drop=True)

    @cached_property
    def times(self) -> np.ndarray:
        return self.time_of(self.steps)

    @cached_property
    def width(self) -> float:
        """The diagonal of the box around the records, in km."""
        return float(np.hypot(*(np.ptp(self.records[axis].to_numpy()) for axis in "xy")))

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """The records' `distinct_positions`. Those of a large logbook are usually far fewer than its records."""
        return distinct_positions(self.records)

    def locate(self, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Each row's mesh vertices and weights. The records and the grid are asked for often, so they are kept."""
        assert self.mesh is not None
        for name, own in (("records", self.records), ("grid", self.grid)):
            copies, rest = divmod(len(frame), len(own))
            if copies and not rest and all(_repeats(own[axis], frame[axis]) for axis in "xy"):
                if name not in self._located:
                    place, positions = self.places if own is self.records else distinct_positions(own)
                    vertices, weights = self.mesh.locate(positions)
                    self._located[name] = vertices.take(place, axis=0), weights.take(place, axis=0)
                vertices, weights = self._located[name]
                if copies == 1:
                    return vertices, weights
                return np.tile(vertices, (copies, 1)), np.tile(weights, (copies, 1))
        return self.mesh.locate(frame[["x", "y"]].to_numpy(float))

    @cached_property
    def _located(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        return {}

    def time_of(self, frame: pd.DataFrame) -> np.ndarray:
        """Each row's time, counted in steps."""
        years = frame["year"].to_numpy(np.int64)
        if not self.season:
            return years
        count = STEPS_A_YEAR[self.season]
        first = (self.options.year_start - 1) * count // 12
        return years * count + (frame[self.season].to_numpy(np.int64) - 1 - first) % count

    def cells(self, grid: pd.DataFrame | None = None, **step: Any) -> pd.DataFrame:
        """A grid's cells in one time step, given as `year=` and perhaps the season."""
        grid = self.grid if grid is None else grid
        for name, value in step.items():
            if name in grid:
                grid = grid[grid[name] == value]
                if grid.empty:
                    raise InputError(
                        f"The grid has a '{name}' column but no cells for {value}, which the model has. "
                        "Add them, or leave those records out with --where."
                    )
        return grid.assign(**step).reset_index(drop=True)

    def cells_of_steps(self, steps: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
        """The grid's cells in each of these steps in turn, and how many each step has."""
        if any(name in self.grid for name in steps):
            each = [self.cells(**step) for step in steps.to_dict("records")]
            return pd.concat(each, ignore_index=True), np.array([len(own) for own in each])
        count = len(self.grid)
        cells = self.grid.take(np.tile(np.arange(count), len(steps))).reset_index(drop=True)
        times = {str(name): np.repeat(values.to_numpy(), count) for name, values in steps.items()}
        return cells.assign(**times), np.full(len(steps), count)


def _repeats(once: pd.Series, whole: pd.Series) -> bool:
    return bool((whole.to_numpy().reshape(-1, len(once)) == once.to_numpy()).all())
