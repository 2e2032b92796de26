"""Logbooks that name areas and give no positions."""

import numpy as np
import pandas as pd
import pytest

import cpue
from cpue._common.errors import InputError

SIZES = pd.DataFrame({"Area": ["A", "B", "C"], "area_km2": [100.0, 300.0, 600.0]})


@pytest.fixture(scope="module")
def records():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"year": np.repeat(np.arange(2010, 2014), 60), "effort": 1.0})
    frame["area"] = np.resize(["A", "B", "C"], len(frame))
    frame["month"], frame["vessel"] = rng.integers(1, 13, len(frame)), rng.choice(list("PQRST"), len(frame))
    mean = frame["area"].map({"A": 4, "B": 8, "C": 16}) * 0.8 ** (frame["year"] - 2010)
    return frame.assign(catch=rng.poisson(mean))


def test_a_balanced_poisson_glm_gives_the_yearly_means(records):
    result = cpue.standardize(records, method="glm", family="poisson", covariates="factor(area)")
    means = records.groupby("year")["catch"].mean()
    np.testing.assert_allclose(result.index["index"], means / means.mean(), rtol=1e-6)
    np.testing.assert_allclose(cpue.standardize(records, method="nominal").index["total"], means)
    assert not {"cog", "coverage"} & set(result.tables)


def test_strata_are_weighted_by_the_given_sizes_or_else_equally(records):
    options = {"method": "adhoc", "strata": "area", "family": "poisson"}
    sized, equal = cpue.standardize(records, grid=SIZES, **options), cpue.standardize(records, **options)
    rates = sized.tables["index_by_stratum"].pivot(index="year", columns="stratum", values="cpue")
    np.testing.assert_allclose(sized.index["total"], rates @ SIZES["area_km2"].to_numpy())
    np.testing.assert_allclose(equal.index["total"], rates.mean(axis=1))
    assert any("same weight" in warning for warning in equal.warnings)
    assert list(sized.predict(years=[2010])["stratum"]) == ["A", "B", "C"]


def test_a_density_term_reads_the_table_of_areas(records):
    zones, sizes = records.rename(columns={"area": "zone"}), SIZES.rename(columns={"Area": "zone"})
    result = cpue.standardize(zones, method="glm", family="poisson", density="zone", grid=sizes)
    assert result.index["total"].mean() == pytest.approx(
        zones.groupby("zone")["catch"].mean() @ sizes["area_km2"].to_numpy(), rel=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"method": "nominal"},
        {"method": "glm", "covariates": "area + (1|vessel)", "time_step": "quarter"},
        {"method": "adhoc", "strata": "area"},
    ],
    ids=lambda options: options["method"],
)
def test_the_report_and_the_saved_fit_work(records, options, tmp_path):
    result = cpue.standardize(records, family="poisson", **options)
    result.write(tmp_path / "out", confidential=options["method"] == "adhoc")
    assert "km²" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    result.save(tmp_path / "fit.cpuekit")
    pd.testing.assert_frame_equal(cpue.load_fit(tmp_path / "fit.cpuekit").index, result.index, rtol=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in ("spde", "preferential", "binary", "cluster", "adhoc")),
        {"method": "adhoc", "strata": "lon=150"},
        {"method": "glm", "weights": "1/n"},
        {"method": "glm", "covariates": "s(easting)"},
        {"method": "glm", "regions": "regions.geojson"},
    ],
    ids=str,
)
def test_what_needs_positions_is_refused(records, options):
    with pytest.raises(InputError, match=r"needs positions.*has no positions"):
        cpue.standardize(records, **options)


def test_maps_and_bad_tables_of_areas_are_refused(records, tmp_path):
    result = cpue.standardize(records, method="glm")
    for ask in (result.drivers, lambda: result.export(tmp_path / "a.nc"), lambda: result.predict(SIZES)):
        with pytest.raises(InputError, match="no positions"):
            ask()
    for grid, message in [
        (SIZES.drop(columns="area_km2"), "columns area and area_km2"),
        (SIZES.assign(area_km2=[1, 0, 2]), "positive number"),
        (SIZES.assign(Area=["A", "B", "B"]), "listed twice"),
    ]:
        with pytest.raises(InputError, match=message):
            cpue.standardize(records, method="adhoc", strata="area", grid=grid)
