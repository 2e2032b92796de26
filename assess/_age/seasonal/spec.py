"""The seasonal model's settings and data."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from assess._age.indices import AnyIndex
from assess._age.settings import Positive, SteepnessSetting
from cpue._common.errors import suggest
from cpue._common.toml_file import TomlTable

MOST_BINS = 500
LARGEST_SAMPLE = 1e6


class Biology(TomlTable):
    seasons: Annotated[int, Field(ge=1, le=12)] = 4
    oldest_age: Annotated[int, Field(ge=2, le=100)]
    spawning_month: Annotated[float, Field(ge=1, lt=13)]
    natural_mortality: Positive
    growth_ages: tuple[Annotated[float, Field(ge=0)], Positive]
    growth_lengths: tuple[Positive, Positive]
    growth_rate: Positive
    growth_cv: tuple[Positive, Positive]
    weight: tuple[Positive, Positive]
    maturity_length: Positive
    maturity_slope: Annotated[float, Field(lt=0)]
    female_fraction: Annotated[float, Field(gt=0, le=1)] = 1.0
    length_bins: tuple[Positive, Positive, Positive]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name in ("growth_ages", "growth_lengths", "length_bins"):
            if getattr(self, name)[0] >= getattr(self, name)[1]:
                raise ValueError(f"the second of {name} must be above the first")
        first, last, width = self.length_bins
        steps = (last - first) / width
        if not 3 <= steps < MOST_BINS or abs(steps - round(steps)) > 1e-6:
            raise ValueError(f"length_bins must span a whole number of widths, from 3 to {MOST_BINS - 1}")
        return self

    @property
    def edges(self) -> np.ndarray:
        """The lower edge of each length bin."""
        first, last, width = self.length_bins
        return np.linspace(first, last, round((last - first) / width) + 1)


class DoubleNormal(TomlTable):
    """Stock Synthesis's pattern 24, with its initial and final selectivity left to the two limbs."""

    peak: Positive
    top: float
    ascending: float
    descending: float
    fixed: bool = False


class Gear(TomlTable):
    """A curve of its own, or the name of the fleet whose curve it shares."""

    selectivity: DoubleNormal | None = None
    mirror: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.selectivity is None) == (self.mirror is None):
            raise ValueError("give either `selectivity` or `mirror`")
        return self


class Survey(Gear):
    """`season` is that of a yearly series. One by quarter or month may have a catchability for each step."""

    season: Annotated[int, Field(ge=1)] | None = None
    sd: Positive
    catchability: Literal["shared", "by-step"] = "shared"


class SeasonalModel(TomlTable):
    format: Literal[1] = 1
    steepness: SteepnessSetting
    recruitment_sd: Positive
    recent_years: Annotated[int, Field(ge=1)] = 3
    f_age: Annotated[int, Field(ge=1)] | None = None
    initial_catch: Annotated[float, Field(ge=0)] | None = None
    initial_catch_sd: Positive = 0.2
    biology: Biology
    fleets: dict[str, Gear]
    indices: dict[str, Survey]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        curves = self.curves
        for name, gear in (*self.fleets.items(), *self.indices.items()):
            if gear.mirror is not None and gear.mirror not in curves:
                raise ValueError(
                    f"'{name}' mirrors '{gear.mirror}', which has no selectivity of its own. "
                    f"{suggest(gear.mirror, curves)}"
                )
        edges = self.biology.edges
        for name, curve in curves.items():
            if not edges[0] < curve.peak < edges[-1]:
                raise ValueError(f"the peak of '{name}' must lie within the length bins")
        for name, survey in self.indices.items():
            if survey.season and survey.season > self.biology.seasons:
                raise ValueError(f"'{name}' is in season {survey.season} of {self.biology.seasons}")
            if survey.selectivity and name in self.fleets:
                raise ValueError(f"the index '{name}' has a fleet's name, so it must mirror a fleet")
        if self.f_age and self.f_age > self.biology.oldest_age:
            raise ValueError("f_age is above the oldest age")
        return self

    @property
    def curves(self) -> dict[str, DoubleNormal]:
        gears = (*self.fleets.items(), *self.indices.items())
        return {name: gear.selectivity for name, gear in gears if gear.selectivity}

    def curve_of(self, name: str, gear: Gear) -> int:
        return list(self.curves).index(gear.mirror or name)


@dataclass(frozen=True)
class Lengths:
    """A row a sample: seasons count from 1, and `size` is the effective number of fish."""

    year: np.ndarray
    season: np.ndarray
    fleet: np.ndarray
    size: np.ndarray
    proportions: np.ndarray


@dataclass(frozen=True)
class SeasonalData:
    """`catch` is in weight, by year, season and the model's fleets."""

    years: np.ndarray
    catch: np.ndarray
    indices: tuple[AnyIndex, ...]
    lengths: Lengths
