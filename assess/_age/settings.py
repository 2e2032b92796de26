"""Types shared by the age models' settings."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]
SteepnessSetting = Annotated[float, Field(gt=0.2, le=1)] | Literal["estimate"]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
