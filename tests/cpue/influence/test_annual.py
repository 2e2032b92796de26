import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cpue._derived.influence.annual import influence_tables, influences

TERMS = "sst + I(sst^2) + factor(month) + (1|vessel)"


def by_label(fit, part="catch", **options):
    return {own.term.label: own for own in influences(fit, **options) if own.part == part}


def product(analysis, part="catch"):
    table = influence_tables(analysis.fit)["influence"]
    return table[table["part"] == part].groupby("year")["influence"].prod().to_numpy()


def geometric_mean(frame, weights=1.0):
    sums = pd.DataFrame({"log": weights * np.log(frame["catch"] / frame["effort"]), "weight": weights})
    sums = sums.groupby(frame["year"]).sum()
    return np.exp(sums["log"] / sums["weight"]).to_numpy()


@pytest.mark.parametrize("weighted", [False, True])
def test_geometric_mean_over_the_influences_is_a_glms_index(fleet, analyse, weighted):
    frame = fleet().assign(trust=lambda f: 1.0 + weighted * (f["month"] % 2))
    analysis = analyse(frame, method="glm", covariates=TERMS, weights="trust")
    ratio = geometric_mean(frame, frame["trust"]) / product(analysis) / analysis.index["index"].to_numpy()
    assert_allclose(ratio, ratio[0], rtol=1e-8)
    assert np.ptp(product(analysis)) > 0.3


@pytest.mark.parametrize("method", ["spde", "adhoc", "binary", "cluster"])
def test_with_space_the_influences_lead_to_the_year_effects(fleet, analyse, method):
    frame = fleet(1500, years=5).round({"x": -1, "y": -1})
    analysis = analyse(frame, method=method, covariates=TERMS, **({"knots": 20} if method == "spde" else {}))
    part = analysis.fit.parts[0]
    ratio = geometric_mean(frame) / product(analysis) / np.exp(part.coefficients(part.predictor.effects[0]))
    assert_allclose(ratio, ratio[0], rtol=1e-7)
    space = {"spatial field", "yearly fields"} if method == "spde" else {"stratum", "(1|year:stratum)"}
    assert set(by_label(analysis.fit)) == {*TERMS.split(" + "), *space}


def test_rising_fishing_power_is_the_vessel_terms_influence(fleet, spatial):
    frame, vessel = fleet(), by_label(spatial.fit)["(1|vessel)"]
    true = (frame.groupby("year")["skill"].mean() - frame["skill"].mean()).to_numpy()
    assert_allclose(vessel.delta, true, atol=0.06)
    trend, lower, upper = vessel.trend
    assert 0.02 < lower < np.expm1(np.polyfit(range(10), true, 1)[0]) < upper < 0.06
    assert trend == pytest.approx(np.expm1(np.polyfit(vessel.years, vessel.delta, 1)[0]))
    assert vessel.overall[0] == pytest.approx(np.expm1(np.abs(vessel.delta).mean()))


def test_influence_and_its_interval_match_least_squares(fleet, analyse):
    frame = fleet(800)
    frame = frame[frame["year"] != 1953]
    months = pd.get_dummies(frame["month"], drop_first=True, dtype=float)
    design = np.column_stack([pd.get_dummies(frame["year"], dtype=float), frame["sst"], months])
    beta, squares = np.linalg.lstsq(design, np.log(frame["catch"] / frame["effort"]))[:2]
    covariance = squares / len(frame) * np.linalg.inv(design.T @ design)[-3:, -3:]
    contrast = (months.groupby(frame["year"]).mean() - months.mean()).to_numpy()
    delta, se = contrast @ beta[-3:], np.sqrt(np.diag(contrast @ covariance @ contrast.T))

    month = by_label(analyse(frame, method="glm", covariates="sst + factor(month)").fit)["factor(month)"]
    assert_allclose(month.annual, np.exp([delta, delta - 1.96 * se, delta + 1.96 * se]), rtol=1e-4)
    assert month.trend[0] == pytest.approx(np.expm1(np.polyfit(sorted(set(frame["year"])), delta, 1)[0]))


def test_each_part_of_a_delta_model_uses_its_own_records(fleet, analyse):
    frame = fleet(zeros=True)
    frame = frame[(frame["year"] != 1955) | (frame["catch"] > 0)]
    analysis = analyse(frame, method="glm", covariates="sst")
    for part, rows in zip(analysis.fit.parts, [frame["year"] != 1955, frame["catch"] > 0], strict=True):
        effect, sst = part.predictor.effects[1], frame.loc[rows, "sst"]
        expected = (sst.groupby(frame["year"]).mean() - sst.mean()) * (
            part.coefficients(effect) / effect.scale
        )
        found = by_label(analysis.fit, part.name)["sst"]
        assert list(found.years) == list(expected.index)
        assert_allclose(found.delta, expected, atol=1e-10)


def test_joined_terms_multiply(spatial):
    apart, joined = by_label(spatial.fit), by_label(spatial.fit, joined=True)["sst + I(sst^2)"]
    assert_allclose(joined.delta, apart["sst"].delta + apart["I(sst^2)"].delta, atol=1e-12)
    assert joined.covariance.trace() < apart["sst"].covariance.trace()


def test_chunks_change_nothing(spatial, monkeypatch):
    whole = influence_tables(spatial.fit)["influence"]
    monkeypatch.setattr("cpue._engine.design.ROWS_AT_ONCE", 701)
    pd.testing.assert_frame_equal(influence_tables(spatial.fit)["influence"], whole)


def test_row_order_and_units_change_nothing(fleet, analyse):
    frame = fleet(600)
    other = frame.sample(frac=1, random_state=1).assign(
        catch=lambda f: 1000 * f["catch"], sst=lambda f: f["sst"] * 1.8 + 32
    )
    tables = [
        influence_tables(analyse(f, method="glm", covariates="sst + (1|vessel)").fit) for f in (frame, other)
    ]
    pd.testing.assert_frame_equal(tables[0]["influence"], tables[1]["influence"], atol=1e-5)


def test_no_terms_or_one_year(fleet, analyse):
    for fit in (None, analyse(fleet(200), method="glm").fit):
        table = influence_tables(fit)["influence"]
        assert table.empty
        assert list(table.columns[:3]) == ["term", "year", "influence"]
    table = influence_tables(analyse(fleet(200).assign(year=2000), method="glm", covariates="sst").fit)[
        "influence"
    ]
    assert table["influence"].tolist() == pytest.approx([1])
    assert table["trend"].isna().all()
