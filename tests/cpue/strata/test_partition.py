from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cpuekit
from cpue._model.setup import Options
from cpue._options.model import ModelInputs
from cpue._preparation.prepare import prepare
from cpue._treatments.strata.lattice import Lattice, positions
from cpue._treatments.strata.partition import partition
from cpue._treatments.strata.screening import screen
from cpue._treatments.strata.trial import fit_strata
from cpue._treatments.strata.working import working_models


def tangled(family, seed, records=700):
    """Vessels keep to their own longitudes and SST follows latitude, which is what misleads a screen."""
    rng = np.random.default_rng(seed)
    column, row, year = (rng.integers(0, size, records) for size in (6, 5, 4))
    vessel, sst = np.rint(column + rng.normal(0, 1.2, records)).clip(0, 5), rng.normal(-row, 1)
    lasting, yearly = rng.normal(0, 0.1, (6, 5)).cumsum(0).cumsum(1), rng.normal(0, 0.2, (4, 6)).cumsum(1)
    rate = np.exp(lasting[column, row] + yearly[year, column] + 0.4 * np.sin(3 * vessel) + 0.1 * sst)
    catch = rng.poisson(3 * rate) if family == "poisson" else rate * rng.lognormal(0, 0.7, records)
    if "-" in family:
        catch *= rng.random(records) > np.exp(-rate)
    frame = pd.DataFrame({"year": 2000 + year, "lon": 150.5 + column, "lat": 30.5 + row, "sst": sst})
    logbook = cpuekit.read_logbook(frame.assign(vessel=vessel, catch=catch, effort=1.0))
    return prepare(
        logbook, Options(method="binary", family=family, covariates="sst + (1|vessel)"), ModelInputs()
    )[1]


def brute_force(setup, most):
    """Fit every cut of every stratum in full."""
    records, strata, cuts = setup.records, np.zeros(len(setup.records), int), []
    best = fit_strata(setup, strata)
    while len(cuts) < most - 1:
        trials = {}
        for stratum in range(len(cuts) + 1):
            for axis in ("lon", "lat"):
                for line in np.unique(records[axis][strata == stratum])[1:] - 0.5:
                    cut = np.where((strata == stratum) & (records[axis] > line), len(cuts) + 1, strata)
                    trials[stratum, axis, line] = fit_strata(setup, cut, best.theta), cut
        chosen = min(trials, key=lambda key: trials[key][0].aic)
        if trials[chosen][0].aic >= best.aic:
            break
        best, strata = trials[chosen]
        cuts.append(list(chosen[1:]))
    return cuts, best.aic


@pytest.mark.parametrize(
    ("family", "seed", "most"),
    [
        ("lognormal", 1, 4),
        ("poisson", 2, 2),
        pytest.param("lognormal", 3, 6, marks=pytest.mark.slow),
        pytest.param("gamma", 4, 4, marks=pytest.mark.slow),
        pytest.param("delta-lognormal", 5, 3, marks=pytest.mark.slow),
        pytest.param("poisson-link-gamma", 6, 3, marks=pytest.mark.slow),
    ],
)
def test_chooses_as_brute_force_does(family, seed, most):
    setup = tangled(family, seed)
    cuts, aic = brute_force(setup, most)
    steps = partition(setup, most).steps
    assert cuts
    assert steps[["axis", "line"]].to_numpy().tolist()[1:] == cuts
    assert steps["aic"].iloc[-1] == pytest.approx(aic, abs=0.01)


def test_the_screen_gives_differences_in_deviance():
    setup = replace(tangled("lognormal", 7), options=Options(method="binary", covariates="sst"))
    cells = Lattice.of(setup).cells(positions(setup.projection, setup.records))
    whole, fit = np.zeros(len(cells), int), fit_strata(setup, (cells[:, 0] >= 3).astype(int))
    years = setup.records["year"].to_numpy() - 2000
    gains = screen(working_models(fit, years, cells), years, whole, cells)
    other = fit_strata(setup, (cells[:, 0] >= 2).astype(int))
    expected = 2 * (fit.log_likelihood - other.log_likelihood)
    assert gains[0, 0, 3] - gains[0, 0, 2] == pytest.approx(expected, rel=0.05)  # φ alone is not refitted


def test_planted_rectangles_are_recovered(fishery):
    records = fishery(lambda column, row: np.where(column < 3, 0, np.where(row < 2, 1.0, 2.0)))
    bounds = cpuekit.standardize(records, method="binary", strata_count=3).tables["strata_bounds"]
    expected = [[np.nan, 153, np.nan, np.nan], [153, np.nan, 32, np.nan], [153, np.nan, np.nan, 32]]
    np.testing.assert_array_equal(bounds.drop(columns="stratum"), expected)


def test_no_cut_is_made_unless_it_lowers_the_aic(fishery):
    twins = fishery(lambda column, row: 0 * row, records=100)
    records = pd.concat([twins.assign(lon=lon, lat=30.5) for lon in (150.5, 151.5, 152.5)])
    assert len(cpuekit.standardize(records, method="binary").tables["strata"]) == 1


def test_a_cut_that_is_confounded_with_a_term_is_passed_over(fishery):
    records = fishery(lambda column, row: 2.0 * (column >= 4) + (row >= 3))
    records["gear"] = np.where(records["lon"] > 154, "a", "b")
    result = cpuekit.standardize(records, method="binary", covariates="gear", strata_count=2)
    assert result.tables["strata_selection"][["axis", "line"]].iloc[-1].tolist() == ["lat", 33]
