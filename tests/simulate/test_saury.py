import numpy as np
import pandas as pd
import pytest

import cpuekit
from assess._bundled import data_path
from cpue._geo.land import on_land
from simulate._fishery.saury import saury_logbook, saury_population
from simulate._study.scores import score_index


@pytest.fixture(scope="module")
def demo():
    return saury_logbook()


def test_the_truth_is_the_published_series(demo):
    published = pd.read_csv(data_path("saury", "indices.csv"), index_col="year").CT.dropna()
    pd.testing.assert_series_equal(demo[1], published / published.mean(), check_names=False, rtol=1e-12)


def test_the_fished_region_is_the_region_of_the_truth(demo):
    logbook, truth = demo
    stock = saury_population(np.random.default_rng(1)).to_frame()
    fished = stock.merge(logbook[["lon", "lat"]].drop_duplicates())
    total = (fished.area * fished.density).groupby(fished.year).sum()
    np.testing.assert_allclose(total / total.mean(), truth, rtol=1e-9)


def test_records_are_complete_and_on_quarter_degree_sea_cells(demo):
    logbook, _ = demo
    assert list(logbook) == ["year", "month", "vessel", "lon", "lat", "sst", "effort", "catch"]
    assert len(logbook) == 100_000
    assert logbook.notna().all(axis=None)
    assert (logbook[["effort", "catch"]] > 0).all(axis=None)
    assert (logbook[["lon", "lat"]] % 0.25 == 0.125).all(axis=None)
    assert not on_land(logbook.lon, logbook.lat).any()


def test_the_fleet_drifts_east_and_improves_by_three_percent_a_year(demo, nominal_index):
    logbook, truth = demo
    centre = logbook.groupby("year").lon.mean()
    assert 0.3 < np.polyfit(centre.index, centre, 1)[0] < 0.6
    joined = logbook.merge(saury_population(np.random.default_rng(1)).to_frame())
    power = np.log(joined.catch / joined.effort / joined.density).groupby(joined.year).mean()
    assert np.polyfit(power.index, power, 1)[0] == pytest.approx(0.03, abs=0.007)
    assert score_index(truth, nominal_index(logbook)).rmse > 0.1


def test_the_public_logbook_is_seeded_and_carries_its_truth(demo):
    logbook = cpuekit.simulate_logbook(3_000, zeros=0.3)
    assert logbook.attrs["true_index"] == pytest.approx(demo[1].to_dict())
    assert (logbook.catch == 0).mean() == pytest.approx(0.3, abs=0.05)
    assert logbook.equals(cpuekit.simulate_logbook(3_000, zeros=0.3))
    assert not logbook.equals(cpuekit.simulate_logbook(3_000, zeros=0.3, seed=2))


@pytest.mark.parametrize("options", [{"records": 17}, {"records": 1e3}, {"seed": -1}, {"zeros": 1}])
def test_bad_options_are_refused(options):
    with pytest.raises(cpuekit.InputError):
        cpuekit.simulate_logbook(**options)
