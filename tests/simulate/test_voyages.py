"""Fleets that move day by day."""

import numpy as np
import pytest
from scipy.special import softmax
from scipy.stats import chisquare

import simulate
from cpue._common.errors import InputError
from simulate._fishery.patches import patchy_population
from simulate._fishery.population import matern_population, sea_cells
from simulate._fishery.sampling import Closure, Fleet, Port, distance_to
from simulate._fishery.voyages import Skippers, sail_logbook
from simulate._study.arguments import named_fleet

CELLS = sea_cells(150, 160, 36, 42, 2.0)
STOCK = matern_population(np.random.default_rng(0), cells=CELLS, years=[2001, 2002, 2003])


def sail(fleet, **habits):
    logbook = sail_logbook(STOCK, fleet, Skippers(**habits), np.random.default_rng(1))
    return logbook.merge(CELLS.reset_index(names="cell"), on=["lon", "lat"], how="left")


def test_the_first_day_follows_sonar_and_the_distance_from_port():
    port = Port((150, 40), 900)
    logbook = sail(Fleet(6000, port=port), sonar=0, last_sonar=2, steaming=600, days=1)
    for row, (_, own) in enumerate(logbook.groupby("year")):
        chance = softmax(
            row * np.log(STOCK.density[row]) - distance_to(CELLS, port.position) * (1 / 900 + 1 / 600)
        )
        assert chisquare(np.bincount(own["cell"], minlength=len(CELLS)), 6000 * chance).pvalue > 0.001


def test_a_vessel_stays_until_its_catch_falls():
    for _, own in sail(Fleet(300, 0.5), stay=0.8).groupby(["year", "vessel"]):
        content = (own["catch"] >= 0.8 * own["catch"].expanding().mean()).to_numpy()[:-1]
        stays = np.diff(own["cell"]) == 0
        assert stays[content].all()
        assert not stays.all()


def test_shared_catches_lead_the_fleet_to_the_fish():
    alone, sharing = (sail(Fleet(600), sharing=power)["catch"].mean() for power in (0, 6))
    assert sharing > 1.1 * alone


def test_closures_and_the_limit_of_the_ground():
    port = Port((150, 40), 1e6)
    logbook = sail(
        Fleet(900, port=port, closures=(Closure(150, 152, 36, 42, 2003),)), ground=300, last_ground=900
    )
    furthest = logbook.assign(km=distance_to(logbook, port.position)).groupby("year")["km"].max()
    assert (furthest <= [300, 600, 900]).all()
    assert (np.diff(furthest) > 0).all()
    assert set(logbook["year"][logbook["lon"] < 152]) == {2001, 2002}


def test_patches_are_skewed_as_no_gaussian_field_is():
    population = patchy_population(np.random.default_rng(0), sea_cells(145, 165, 35, 45, 1.0), range(40))
    centred = np.log(population.density) - np.log(population.density).mean(axis=1, keepdims=True)
    skews = (centred**3).mean(axis=1) / centred.std(axis=1) ** 3
    assert skews.mean() > 3 * skews.std() / np.sqrt(40)


def test_settings_change_a_named_fleet():
    changed = named_fleet("mixed, last-sonar=2,noise=0.3")
    assert (changed.skippers.sonar, changed.skippers.last_sonar, changed.skippers.noise) == (1, 2, 0.3)
    assert changed.port == named_fleet("mixed").port


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fleet": "mxed"}, "mixed"),
        ({"fleet": "sonr=2"}, "sonar"),
        ({"fleet": "sonar=x"}, "a number for sonar"),
        ({"fleet": "steaming=0"}, "positive"),
        ({"fleet": "days=1.5"}, "whole number"),
        ({"fleet": "ground=500"}, "Give --port"),
        ({"fleet": "sonar", "preference": 3}, "does not apply"),
    ],
)
def test_bad_fleets_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate.study(replicates=1, methods="nominal", workers=1, **options)


@pytest.mark.slow
def test_a_study_gives_location_choice_its_closures():
    study = simulate.study(
        fleet="mixed", replicates=1, methods="location-choice", records=90, knots=20, workers=1
    )
    assert study.converged
    assert 1 < study.scores["estimated_preference"].item() < 5
    assert {"date", "vessel"} <= set(study.logbook())
    closed = study._found.design.closed_areas(np.arange(2008, 2020))
    assert closed[["first_year", "last_year"]].to_numpy().tolist() == [[2014, 2019]]
    assert closed.total_bounds.tolist() == [149, 38, 154, 45]
