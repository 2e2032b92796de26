"""The types of the public arguments that name an input. They are for annotations, never for isinstance."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias


def stand_in(module: str, name: str) -> type:
    """A class that only prints as the real one, so that --help does not wait for its library."""
    return type(name, (), {"__module__": module})


if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame
    from xarray import Dataset
else:
    DataFrame = stand_in("pandas", "DataFrame")
    GeoDataFrame = stand_in("geopandas", "GeoDataFrame")
    Dataset = stand_in("xarray", "Dataset")

FilePath: TypeAlias = str | os.PathLike[str]
TableSource: TypeAlias = FilePath | DataFrame
PolygonSource: TypeAlias = FilePath | GeoDataFrame
OceanSource: TypeAlias = FilePath | Dataset
SettingsSource: TypeAlias = FilePath | Mapping[str, object]
Names: TypeAlias = str | Sequence[str]
Numbers: TypeAlias = str | float | Sequence[float]
