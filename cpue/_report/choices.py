"""What to write beside the tables."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cpue._common.errors import InputError
from cpue._common.options import declared
from cpue._common.wording import listed
from cpue._options.commands import StandardizationWriting


@dataclass(frozen=True, kw_only=True)
class Choices(StandardizationWriting):
    """They are checked, and `previous` is read into `earlier`, at once, so that a mistake is found before the fit."""

    earlier: pd.Series | None = field(init=False, default=None, compare=False)

    def __post_init__(self) -> None:
        for name in ("export", "figures"):
            declared(StandardizationWriting)[name].check(getattr(self, name))
        if self.confidential and self.save_fit:
            raise InputError(
                "A saved fit holds every record with its vessel and position, so --save-fit cannot go with "
                "--confidential. Save the fit in a run of its own, to a folder that you do not share."
            )
        if self.previous is not None:
            object.__setattr__(self, "earlier", _read_previous(self.previous))


def _read_previous(source: Any) -> pd.Series:
    from cpue._common.tables.series import read_indices

    found = read_indices(source)
    if len(found) != 1:
        raise InputError(
            f"--previous holds {len(found)} series ({listed(own.name for own in found)}), and one is needed. "
            "Give an earlier index.csv, or a table of year and index."
        )
    return pd.Series(found[0].values, found[0].years)


def against_previous(index: pd.DataFrame, earlier: pd.Series) -> pd.DataFrame:
    """`year, index, lower, upper, previous, change`, both with mean 1 over their common years, if any."""
    table = index.set_index("year")[["index", "lower", "upper"]].join(earlier.rename("previous"), how="outer")
    common = table[["index", "previous"]].dropna().mean()
    table = table / [common["index"], common["index"], common["index"], common["previous"]]
    return table.assign(change=table["index"] / table["previous"] - 1).rename_axis("year").reset_index()
