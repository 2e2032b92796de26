"""The simulated examples as the tables and files that a user would give."""

import os
from collections.abc import Sequence

import pandas as pd

from assess._age.indices import AnyIndex
from assess._age.model_files import SEASONAL_MODEL, TWO_AGE_MODEL, saury_seasonal_model
from assess._age.seasonal.example import simulate_seasonal
from assess._age.seasonal.spec import SeasonalData, SeasonalModel
from assess._age.two_age.example import simulate_two_age
from assess._age.two_age.spec import TwoAgeData
from cpue._common.folder import result_folder
from cpue._common.formats import write_table

EXAMPLE_SEED = 1


def example_tables(kind: str) -> dict[str, pd.DataFrame]:
    """`catch`, `indices` and, for the seasonal model, `lengths`."""
    if kind == "two-age":
        return two_age_tables(simulate_two_age(EXAMPLE_SEED).data)
    return seasonal_tables(simulate_seasonal(EXAMPLE_SEED).data, saury_seasonal_model())


def write_template(kind: str, out: str | os.PathLike[str]) -> None:
    """The example's model file and its simulated tables."""
    model = TWO_AGE_MODEL if kind == "two-age" else SEASONAL_MODEL
    with result_folder(out) as folder:
        (folder / "model.toml").write_bytes(model.read_bytes())
        for name, table in example_tables(kind).items():
            write_table(table, folder / f"simulated-{name}.csv")


def _wide(indices: Sequence[AnyIndex]) -> pd.DataFrame:
    series = {index.name: pd.Series(index.values, index.years) for index in indices}
    return pd.DataFrame(series).sort_index().rename_axis("year").reset_index()


def two_age_tables(data: TwoAgeData) -> dict[str, pd.DataFrame]:
    catch = pd.DataFrame({"year": data.years, "age0": data.catch[:, 0], "age1": data.catch[:, 1]})
    return {"catch": catch, "indices": _wide(data.indices)}


def seasonal_tables(data: SeasonalData, model: SeasonalModel) -> dict[str, pd.DataFrame]:
    keys = [data.years, range(1, model.biology.seasons + 1), list(model.fleets)]
    catch = pd.Series(data.catch.ravel(), pd.MultiIndex.from_product(keys, names=["year", "season", "fleet"]))
    samples = data.lengths
    bins = {
        f"{edge:g}": column for edge, column in zip(model.biology.edges, samples.proportions.T, strict=True)
    }
    lengths = {
        "year": samples.year,
        "season": samples.season,
        "fleet": samples.fleet,
        "size": samples.size,
        **bins,
    }
    return {
        "catch": catch[catch > 0].rename("catch").reset_index(),
        "indices": _wide(data.indices),
        "lengths": pd.DataFrame(lengths),
    }
