import numpy as np
import pytest

from cpue._common.errors import InputError
from cpue._review.comparison.folds import FoldPlan, make_folds


def test_each_record_is_held_out_once_and_years_are_shared_evenly(records, setup_of):
    folds = list(make_folds([setup_of(records)], FoldPlan(5, 2)))
    masks = np.array([fold.held_out for fold in folds]).reshape(2, 5, -1)
    assert (masks.sum(axis=1) == 1).all()
    assert (masks[0] != masks[1]).any()
    for year in records["year"].unique():
        assert np.ptp(masks[0][:, records["year"] == year].sum(axis=1)) <= 1


@pytest.mark.parametrize("plan", [FoldPlan(3, 1), FoldPlan(3, 1, 200.0), FoldPlan(3, 1, trip=["lon", "lat"])])
def test_the_order_of_the_rows_does_not_matter(records, setup_of, plan):
    def held_out(frame):
        return [set(frame["sst"][fold.held_out]) for fold in make_folds([setup_of(frame)], plan)]

    assert held_out(records) == held_out(records.sample(frac=1, random_state=0))


def test_blocks_hold_out_whole_places(records, setup_of):
    places = records["lon"] + 1j * records["lat"]
    for fold in make_folds([setup_of(records)], FoldPlan(4, 2, 200.0)):
        assert not set(places[fold.held_out]) & set(places[~fold.held_out])
        assert 0.1 < fold.held_out.mean() < 0.4


def test_a_trip_is_held_out_whole_even_across_the_new_year(records, setup_of):
    trips = records.assign(trip=np.arange(600) // 6)
    folds = list(make_folds([setup_of(trips)], FoldPlan(4, 1, trip=["trip"])))
    assert (sum(fold.held_out for fold in folds) == 1).all()
    for fold in folds:
        assert not set(trips["trip"][fold.held_out]) & set(trips["trip"][~fold.held_out])


def test_a_year_is_predicted_from_earlier_years_and_known_levels(records, setup_of):
    frame = records.assign(
        gear=np.where((records["year"] == 2002) & (records["sst"] > 0), "new", ["a", "b"] * 300)
    )
    setups = [setup_of(frame), setup_of(frame, covariates="gear")]
    first, second = make_folds(setups, FoldPlan(2, 1, None, "year"))
    assert set(frame["year"][first.training(frame)]) == {2000}
    assert (second.held_out == ((frame["year"] == 2002) & (frame["gear"] != "new"))).all()
    assert second.kept == (frame["gear"] == "new").sum()


def test_a_record_that_nothing_could_predict_stays_in_training(records, setup_of):
    rare = records.assign(gear=["rare", *["a", "b"] * 299, "a"])
    rare.loc[1, "year"] = 1999
    folds = list(make_folds([setup_of(rare, covariates="gear")], FoldPlan(5, 1)))
    assert np.flatnonzero(sum(fold.held_out for fold in folds) == 0).tolist() == [0, 1]
    assert sum(fold.kept for fold in folds) == 2


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ((1, 1), "--folds"),
        ((5, -1), "--repeats"),
        ((5, 1, 0), "--block-size"),
        ((5, 1, 1e4), "too few for 5"),
        ((5, 1, 100, "year"), "belongs to --cross-validation block"),
        ((5, 0, None, "trip"), "--repeats 0"),
        ((5, 3, None, "year"), "no random part"),
        ((5, 1, None, "trip", ["year"]), "only 3 trips"),
    ],
)
def test_bad_plans_are_refused(records, setup_of, plan, words):
    with pytest.raises(InputError, match=words):
        list(make_folds([setup_of(records)], FoldPlan(*plan)))
