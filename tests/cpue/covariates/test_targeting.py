import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpue._common.errors import InputError
from cpue._covariates.targeting import cluster_targeting

SPECIES = ["alb", "yft", "bet"]
TACTICS = {"alb": [0.9, 0.07, 0.03], "yft+bet": [0.03, 0.6, 0.37], "bet": [0.05, 0.05, 0.9]}


@pytest.fixture(scope="module")
def records():
    """Simulated sets of three vessels, each with one tactic."""
    rng = np.random.default_rng(0)
    tactic = np.repeat(list(TACTICS), [150, 100, 50])
    catches = [rng.poisson(rng.uniform(40, 400) * np.array(TACTICS[name])) for name in tactic]
    return pd.DataFrame(catches, columns=SPECIES, dtype=float).assign(vessel=tactic, year=2001, month=5)


def test_known_tactics_are_recovered(records):
    found = cluster_targeting(records, "alb, yft,bet")
    assert found.labels.tolist() == records.vessel.tolist()
    assert found.composition.records.tolist() == [150, 100, 50]
    np.testing.assert_allclose(found.composition[SPECIES], list(TACTICS.values()), atol=0.015)
    assert found.warnings == ()


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([1, 0.001, 7.3]))
def test_neither_row_order_nor_unit_matters_even_without_clear_clusters(seed, unit):
    catches = pd.DataFrame(np.random.default_rng(seed).poisson(1.5, (200, 3)), columns=SPECIES)
    ordered = cluster_targeting(catches, SPECIES, clusters=5, seed=3)
    shuffled = cluster_targeting(
        catches.sample(frac=1, random_state=seed) * unit, SPECIES, clusters=5, seed=3
    )
    pd.testing.assert_series_equal(shuffled.labels.sort_index(), ordered.labels)


def test_an_empty_set_keeps_its_vessels_tactic_and_an_unknown_catch_has_none(records):
    changed = records.copy()
    changed.loc[299, SPECIES] = 0
    changed.loc[0, "yft"] = np.nan
    found = cluster_targeting(changed.rename(columns={"alb": "catch"}), SPECIES, headers={"catch": "alb"})
    assert found.labels[299] == "bet"
    assert found.labels.isna().tolist() == [True] + [False] * 299
    assert "1 of the records caught none" in found.warnings[0]
    assert "absorb" in found.warnings[1]


@pytest.mark.parametrize(
    ("species", "change", "message"),
    [
        ("alb", {}, "two or more"),
        ("alb,alb", {}, "two or more"),
        ("alb,yfn", {}, "Did you mean 'yft'"),
        ("alb,vessel", {}, "holds text"),
        ("alb,yft", {"yft": -9}, "holds -9"),
        ("alb,yft", {"yft": 0}, "do not differ"),
        ("alb,yft", {"alb": 0, "yft": 0}, "do not differ"),
    ],
)
def test_unusable_species_are_refused(records, species, change, message):
    with pytest.raises(InputError, match=message):
        cluster_targeting(records.assign(**change), species)


@pytest.fixture(scope="module")
def small_sets():
    """Simulated trips of 20 sets, each of so few fish that one set says little of the trip's tactic."""
    rng = np.random.default_rng(1)
    tactic = np.repeat(rng.permutation([0] * 18 + [1] * 12), 20)
    catches = rng.poisson(2 * np.array([[0.7, 0.2, 0.1], [0.1, 0.2, 0.7]])[tactic])
    vessel, trip = np.divmod(np.arange(600) // 20, 5)
    return pd.DataFrame(catches, columns=SPECIES).assign(
        vessel=vessel, trip=trip, tactic=np.array(["alb", "bet"])[tactic]
    )


def test_trips_recover_tactics_that_single_sets_do_not(small_sets):
    found = cluster_targeting(small_sets, SPECIES, by="Boat, TRIP", headers={"vessel": "Boat"})
    assert found.labels.tolist() == small_sets.tactic.tolist()
    assert found.composition[["records", "trips"]].to_numpy().tolist() == [[360, 18], [240, 12]]
    assert found.warnings == ()
    by_set = cluster_targeting(small_sets, SPECIES, clusters=2).labels
    assert (by_set.str[:3] == small_sets.tactic).mean() < 0.9


def test_trips_are_clustered_as_their_totals_would_be(small_sets):
    totals = small_sets.groupby(["vessel", "trip"])[SPECIES].sum()
    expected = cluster_targeting(totals, SPECIES, clusters=4).labels
    shuffled = small_sets.sample(frac=1, random_state=0)
    found = cluster_targeting(shuffled, SPECIES, by=["vessel", "trip"], clusters=4).labels
    assert found.sort_index().tolist() == expected.repeat(20).tolist()


def test_trip_numbers_that_are_missing_or_start_again_are_named(small_sets):
    records = small_sets.assign(trip=small_sets.trip.mask(small_sets.index < 3))
    missing, shared = cluster_targeting(records, SPECIES, by="trip", clusters=2).warnings[:2]
    assert "3 of the records lack" in missing
    assert "--targeting-by vessel,trip" in shared


def test_real_longline_clusters_follow_latitude(shared):
    with zipfile.ZipFile(shared / "real/wcpfc/WCPFC_L_PUBLIC_BY_YY_MM.zip") as archive:
        table = pd.read_csv(archive.open(max(archive.infolist(), key=lambda member: member.file_size)))
    table = table[(table.YY >= 2018) & (table.HHOOKS > 0)]
    found = cluster_targeting(table, "ALB_N,YFT_N,BET_N")
    degrees = table.LAT5.str[:2].astype(int)
    # Albacore is a temperate tuna, and the other two are tropical.
    assert degrees[found.labels == "ALB_N"].median() >= 20
    assert degrees[~found.labels.str.contains("ALB")].median() <= 10


def test_the_vessel_column_may_have_any_name(records):
    records = records.rename(columns={"vessel": "Ship"}).assign(trip=np.arange(len(records)))
    records.loc[len(records) - 1, SPECIES] = 0
    headers = {"vessel": "Ship"}
    assert cluster_targeting(records, SPECIES, headers=headers, clusters=3).labels.iloc[-1] == "bet"
    records.loc[len(records) - 1, "trip"] = 0
    found = cluster_targeting(records, SPECIES, by="trip", headers=headers, clusters=3)
    assert any("--targeting-by Ship,trip" in warning for warning in found.warnings)
