"""A simulated logbook for examples and tests."""

import pandas as pd

from cpue._common.public import public
from simulate._fishery.saury import saury_logbook


@public()
def logbook(records: int = 5_000, *, zeros: float = 0.0, seed: int = 1) -> pd.DataFrame:
    """A simulated logbook of a saury-like fleet that moves east and gains fishing power, 2001-2018.

    The columns are `year, month, vessel, lon, lat, sst, effort` (hauls) and `catch` (tonnes). `zeros` is
    roughly the share of records that catch nothing. `attrs["true_index"]` maps each year to the true
    index, which is Chinese Taipei's published series scaled to mean 1.

    >>> truth = pd.Series(logbook(2_000).attrs["true_index"])
    """
    frame, truth = saury_logbook(records, seed, zeros=zeros)
    frame.attrs["true_index"] = truth.to_dict()
    return frame
