import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import cpuekit
from cpue._common.errors import InputError
from cpue._derived.strata import strata_polygons
from cpue._geo.projection import Projection
from cpue._treatments.strata.breaks import describe_breaks, parse_breaks
from cpue._treatments.strata.source import within_strata


def adhoc(records, strata=None, **options):
    return cpuekit.standardize(records, method="adhoc", strata=strata, **options)


def boxes(**bounds):
    shapes = [shapely.box(*box) for box in bounds.values()]
    return geopandas.GeoDataFrame({"name": list(bounds)}, geometry=shapes, crs=4326)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_lines_polygons_and_a_column_give_one_index(fishery, tmp_path):
    records = fishery()
    records["Zone"] = np.where(records["lon"] > 152, "E", "W")
    boxes(W=(150, 30, 152, 36), E=(152, 30, 158, 36)).to_file(tmp_path / "strata.gpkg")
    expected = adhoc(records, "lon=152").index
    for strata in ("zone", str(tmp_path / "strata.gpkg")):
        pd.testing.assert_frame_equal(adhoc(records, strata).index, expected, rtol=1e-5)


def test_a_column_called_area_is_not_taken_for_the_grids(fishery):
    records = fishery()
    result = adhoc(records.assign(area=np.where(records["lon"] > 152, 2, 1)), "area")
    assert result.tables["strata"]["area_share"].tolist() == pytest.approx([0.25, 0.75])


def test_the_default_is_stated_and_can_be_typed(fishery):
    result = adhoc(fishery())
    assert warned(result, "--strata 'lon=154;lat=33'")
    pd.testing.assert_frame_equal(adhoc(fishery(), "lon=154;lat=33").index, result.index)


def test_both_weightings_recover_the_truth(fishery):
    records = fishery(lambda column, row: 0 * row, records=4000, noise=0.1)
    small, elapsed = records["lon"] < 152, records["year"] - 2000
    records["catch"] *= np.where(small, 1.0 + elapsed, 1.0)
    result, years = adhoc(records, "lon=152"), np.arange(4)
    for table, share in ((result.index, 0.25), (result.tables["index_equal_weight"], 0.5)):
        truth = np.exp(0.2 * years) * (share * (1 + years) + 1 - share)
        assert table["index"].to_numpy() == pytest.approx(truth / truth.mean(), rel=0.015)
        assert (table["se_log"] > 0).all()


def test_a_missing_year_and_stratum_is_imputed_and_marked(fishery):
    records = fishery()
    result = adhoc(records[(records["year"] != 2002) | (records["lon"] < 154)], "lon=154")
    table = result.tables["index_by_stratum"]
    assert table.loc[table["imputed"], ["year", "stratum"]].to_numpy().tolist() == [[2002, "E"]]
    totals = (table["area"] * table["cpue"]).groupby(table["year"]).sum()
    assert totals.to_numpy() == pytest.approx(result.index["total"].to_numpy())
    fixed = result.coefficients.set_index("coefficient")["estimate"]
    assert table.loc[table["imputed"], "cpue"].item() == pytest.approx(np.exp(fixed["factor(year)2002"]))
    assert warned(result, "no records in 1 of the 8 year × stratum cells")


def test_one_stratum_is_the_glm(fishery):
    result = adhoc(fishery(), "lon=170")
    pd.testing.assert_frame_equal(result.index, cpuekit.standardize(fishery(), method="glm").index)
    assert warned(result, "one stratum")


def test_one_year_has_no_interaction(fishery):
    result = adhoc(fishery().assign(year=2000))
    assert result.converged
    assert result.parameters["parameter"].tolist() == ["phi"]


def test_strata_without_records_or_cells_are_reported(fishery):
    grid = pd.DataFrame([(lon + 0.5, lat + 0.5) for lon in range(152, 160) for lat in range(30, 36)])
    result = adhoc(fishery(), "lon=152,155,158", grid=grid.set_axis(["lon", "lat"], axis=1))
    assert warned(result, "25.0% of the grid's area lies in strata with no records ('4')")
    assert warned(result, "no weight in the index: '1'")
    assert result.tables["strata"]["area_share"].tolist() == pytest.approx([0, 0.5, 0.5])
    assert np.isfinite(result.tables["index_equal_weight"]["se_log"]).all()


def test_records_outside_the_polygons_are_dropped_with_a_reason(fishery):
    records, strata = fishery(), boxes(W=(150, 30, 153, 36), E=(153, 30, 156, 36))
    logbook = within_strata(cpuekit.read_logbook(records), strata)
    assert logbook.dropped["reason"].tolist() == ["outside the strata"] * (records["lon"] > 156).sum()
    result = adhoc(records, strata)
    assert len(result.dropped) == len(logbook.dropped)
    assert warned(result, "outside every stratum")
    pd.testing.assert_frame_equal(
        result.index, adhoc(records[records["lon"] < 156], "lon=153").index, rtol=1e-5
    )


def test_a_column_that_is_not_spatial_is_doubted(fishery):
    assert warned(adhoc(fishery().assign(gear=["a", "b", "c"] * 300), "gear"), "areas are doubtful")


def test_polygons_cover_each_stratum_across_180(fishery):
    records = fishery()
    result = adhoc(records.assign(lon=records["lon"] + 26), "lon=178W")
    polygons = strata_polygons(result._analysis.setup).set_index("stratum").geometry
    assert shapely.area(polygons[["W", "E"]].to_numpy()).tolist() == [36, 12]
    assert polygons["W"].contains(shapely.MultiPoint([(177, 33), (-179, 33)]))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"strata": "lon=abc"}, "'abc' where a value of lon"),
        ({"strata": "lon="}, "where a value of lon"),
        ({"strata": "lat=142"}, "'142' where a value of lat"),
        ({"strata": "x=3"}, "positions are lon and lat"),
        ({"strata": "zones"}, "not a column"),
        ({"strata": "catch"}, "limit on strata"),
        ({"strata": 4}, "not a int"),
        ({"strata": boxes(far=(0, 0, 1, 1))}, "No record lies in a polygon"),
        ({"covariates": "stratum"}, "own name for its strata"),
    ],
)
def test_bad_strata_are_refused(fishery, options, words):
    with pytest.raises(InputError, match=words):
        adhoc(fishery().assign(stratum=["a", "b"] * 450), **options)


@given(*(st.lists(st.integers(low, high), min_size=1, max_size=4) for low, high in ((600, 900), (-300, 300))))
def test_break_lines_survive_being_written(quarters_east, quarters_north):
    projection = Projection.centred_on([170, -170], [0, 1])
    lines = tuple(sorted({value / 4 for value in own}) for own in (quarters_east, quarters_north))
    assert parse_breaks(projection, describe_breaks(projection, lines)) == parse_breaks(
        projection, f"LAT = {', '.join(map(str, lines[1]))} lon={','.join(map(str, lines[0]))}"
    )
