"""The two-age model's settings and data."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from assess._age.settings import Positive, SteepnessSetting
from cpue._common.index import Index
from cpue._common.toml_file import TomlTable


class TwoAgeModel(TomlTable):
    """Pairs are for ages 0 and 1. The defaults are scenario 1-2 of Nakayama et al. (2023)."""

    format: Literal[1] = 1
    natural_mortality: tuple[Positive, Positive] = (2.04, 1.57)
    survey_weight: tuple[Positive, Positive] = (0.0494, 0.123)
    fishery_weight: tuple[Positive, Positive] = (0.0792, 0.141)
    spawning_weight: tuple[Positive, Positive] = (0.0536, 0.107)
    steepness: SteepnessSetting = "estimate"
    gamma: Annotated[float, Field(ge=0, le=1)] | Literal["estimate"] = "estimate"
    gamma_sd: Annotated[float, Field(ge=0)] | Literal["estimate"] = 0.5
    surveys: tuple[str, str] = ("survey0", "survey1")
    survey_sd_multiplier: dict[int, Positive] = Field(default_factory=dict)
    survey1_catchability: tuple[Positive, Positive] | None = None
    cpue_variance_ratio: Positive = 5.0
    recent_years: Annotated[int, Field(ge=1)] = 5


@dataclass(frozen=True)
class TwoAgeData:
    """`catch` is in numbers, a row a year and a column an age. An index may run one year past it."""

    years: np.ndarray
    catch: np.ndarray
    indices: tuple[Index, ...]
