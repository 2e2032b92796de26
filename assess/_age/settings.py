"""Types shared by the age models' settings."""

from typing import Annotated, Literal

from pydantic import Field

Positive = Annotated[float, Field(gt=0)]
SteepnessSetting = Annotated[float, Field(gt=0.2, le=1)] | Literal["estimate"]
