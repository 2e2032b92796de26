"""location-choice as a user meets it, against simulated truths."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import cpue
from cpue._common.errors import InputError
from cpue._derived.abundance import estimate_abundance
from cpue._review.location_choice.findings import FORESIGHT, MISFIT, choice_findings
from cpue._treatments import fit_setup
from cpue._treatments.location_choice import choices
from simulate._fishery.sampling import Closure
from simulate._study.scores import score_index

CLOSED = geopandas.GeoDataFrame({"first_year": [2004]}, geometry=[shapely.box(0, 0, 500, 600)])


def standardize(made, records=None, **options):
    return cpue.standardize(
        made.logbook(records), **{"method": "location-choice", "grid": made.grid, "knots": 25} | options
    )


def checks(setup):
    fit = fit_setup(setup, rough=True)
    return {
        own.check: own for own in choice_findings(fit, estimate_abundance(fit)) if not isinstance(own, str)
    }


@pytest.fixture(scope="module")
def improving(fishery):
    closure = Closure(0, 500, 0, 600, 2004)
    made = fishery(years=6, records=150, side=12, sonar=0, last_sonar=6, closures=(closure,))
    return made, standardize(made, closures=CLOSED)


def test_recovers_improving_sonar_and_the_steaming_cost(improving):
    made, result = improving
    assert result.converged
    assert MISFIT not in set(result.findings["check"])
    by_year = result.tables["choice_by_year"]
    se = (by_year["upper"] - by_year["lower"]) / (2 * 1.96)
    assert ((by_year["preference"] - np.linspace(0, 6, 6)).abs() < 3 * se).all()
    steaming = result.tables["choice_coefficients"].set_index("term").loc["100 km from the last position"]
    assert abs(steaming["estimate"] + 1 / 3) < 3 * steaming["se"]
    truth = made.population.index
    plain = by_year[["year", "spde_index"]].rename(columns={"spde_index": "index"})
    assert score_index(truth, result.index).rmse < 0.75 * score_index(truth, plain).rmse


def test_intervals_include_the_uncertainty_of_the_preference(improving):
    solution = improving[1]._analysis.fit.solutions[0]
    places = [number for number, name in enumerate(solution.point.problem.names) if "preference" in name]
    assert set(places) <= set(solution.uncertainty.varied)
    assert np.abs(solution.uncertainty.spread @ solution.uncertainty.parameter_spread[places].T).max() > 1e-3


@pytest.mark.slow
def test_report_and_saved_fit(improving, tmp_path):
    result = improving[1]
    result.write(tmp_path, save_fit=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "did not yet show rose from" in page
    assert (tmp_path / "figures" / "choice-motives.png").exists()
    assert len(result.plot.motives().axes[0].lines) == result.tables["choice_motives"]["motive"].nunique()
    loaded = cpue.load_fit(tmp_path / "fit.cpuekit")
    for name in ("index", "choice_by_year"):
        pd.testing.assert_frame_equal(loaded.tables[name], result.tables[name], atol=2e-3)
    assert loaded.warnings == result.warnings


@pytest.mark.slow
def test_sampling_the_choice_sets_leaves_the_index_unchanged(improving, monkeypatch):
    def all_places(chances, *_):
        row, place = np.nonzero(chances)
        return row, place, np.zeros(len(row))

    sampled = improving[1]
    monkeypatch.setattr(choices, "_sample", all_places)
    fit = fit_setup(sampled._analysis.setup, start=sampled._analysis.fit.theta, rough=True)
    exact = estimate_abundance(fit).area_weighted.table()
    # A sample of J places loses about 1/J of the information, so the index moves by about √(1/12) SE or less.
    assert (np.log(sampled.index["index"] / exact["index"]).abs() < 0.6 * exact["se_log"]).all()


def test_spde_points_here_only_if_the_fleet_knows_more(fishery):
    sizes = {"years": 8, "records": 150, "side": 12}
    informed = standardize(fishery(sonar=4, **sizes), method="spde")
    assert any("--method location-choice" in warning for warning in informed.warnings)
    assert FORESIGHT not in checks(fishery(following=4, sharing=3, **sizes).setup(method="spde", knots=25))


@pytest.mark.slow
def test_warns_of_vessels_that_sail_together(fishery):
    made = fishery(years=6, records=45, side=12)
    pairs = [made.records.assign(vessel=made.records["vessel"] + own) for own in "abc"]
    records = pd.concat(pairs, ignore_index=True)
    records["catch"] *= np.random.default_rng(0).lognormal(0, 0.3, len(records))
    assert "same place on the same day" in checks(made.setup(records, knots=25))[MISFIT].text


@pytest.mark.slow
def test_two_part_family_on_monthly_cell_totals(fishery):
    made = fishery(years=5, records=270, days=90, side=10, zeros=0.5, sonar=2, steaming=np.inf)
    month = pd.to_datetime(made.records["date"]).dt.month.rename("month")
    totals = made.records.groupby(["year", month, "x", "y"])[["catch", "effort"]].sum().reset_index()
    result = standardize(made, totals, family="poisson-link-gamma", spatial=False)
    assert result.converged
    assert any("cell totals" in warning for warning in result.warnings)
    assert (result.tables["choice_by_year"]["lower"] > 0).all()
    truth = made.population.index.to_numpy()
    assert (np.log(result.index["index"] / truth).abs() < 3 * result.index["se_log"]).all()


def test_refuses_what_it_cannot_model(fishery):
    made = fishery()
    with pytest.raises(InputError, match="needs 50 records"):
        standardize(made, made.records.iloc[::6])
    with pytest.raises(InputError, match="1/n"):
        standardize(made, weights="1/n")
    with pytest.raises(InputError, match="--closures does not apply to --method preferential"):
        standardize(made, method="preferential", closures=CLOSED)
