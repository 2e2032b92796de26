import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from cpue._common.errors import InputError
from cpue._formula.encoding import encode
from cpue._formula.formula import parse_formula


def columns(formula, fitted, frame):
    (encoder,) = encode(parse_formula(formula), fitted)
    return np.column_stack([np.ones(len(frame)), encoder.fixed(frame)]), encoder.random(frame)


def reml_curve(formula, frame, new):
    """Fit the smooth as a mixed model by REML, and predict it."""
    fixed, random = columns(formula, frame, frame)
    both, y = np.hstack([fixed, random]), frame.y.to_numpy()

    def fit(log_penalty):
        ridge = np.r_[np.zeros(fixed.shape[1]), np.full(random.shape[1], np.exp(log_penalty))]
        hessian = both.T @ both + np.diag(ridge)
        beta = np.linalg.solve(hessian, both.T @ y)
        misfit = (len(y) - fixed.shape[1]) * np.log(y @ (y - both @ beta))
        return misfit + np.linalg.slogdet(hessian)[1] - random.shape[1] * log_penalty, beta

    best = optimize.minimize_scalar(lambda value: fit(value)[0], bounds=(-10, 10), options={"xatol": 1e-8})
    return np.hstack(columns(formula, frame, new)) @ fit(best.x)[1]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("s(sst)", 's(sst, bs="cr")'),
        ("s(sst, k=5)", 's(sst, bs="cr", k=5)'),
        ('s(month, bs="cc")', 's(month, bs="cc"), knots=list(month=seq(1, 13, length=10))'),
    ],
)
def test_the_fitted_curve_is_that_of_mgcv(records, run_r, tmp_path, ours, theirs):
    noise = np.random.default_rng(2).normal(0, 0.5, len(records))
    frame = records.assign(y=np.sin(records.sst / 2) + np.cos(records.month * np.pi / 6) + noise)
    new = pd.DataFrame({"sst": np.linspace(0, 30, 40), "month": np.linspace(0.5, 14, 40)})
    frame.to_csv(tmp_path / "records.csv")
    new.to_csv(tmp_path / "new.csv")
    run_r(
        f"""library(mgcv)
        fit <- gam(y ~ {theirs}, data=read.csv("records.csv"), method="REML")
        write(predict(fit, read.csv("new.csv")), "curve.txt", ncolumns=1)""",
        tmp_path,
    )
    np.testing.assert_allclose(reml_curve(ours, frame, new), np.loadtxt(tmp_path / "curve.txt"), atol=1e-3)


def test_a_known_curve_is_recovered(records):
    frame = records.assign(y=np.sin(records.sst / 2) + np.random.default_rng(3).normal(0, 0.3, len(records)))
    assert np.std(reml_curve("s(sst)", frame, frame) - np.sin(frame.sst / 2)) < 0.07


@pytest.mark.parametrize("formula", ["s(depth)", "s(quarter)", "s(month, bs='cc')", "s(quarter, bs='cc')"])
def test_the_penalized_part_is_centred_and_of_unit_size(records, formula):
    fixed, random = columns(formula, records, records)
    np.testing.assert_allclose(fixed.T @ fixed / len(records), np.eye(fixed.shape[1]), atol=1e-12)
    np.testing.assert_allclose(fixed.T @ random, 0, atol=1e-9)
    assert (random**2).sum(axis=1).mean() == pytest.approx(1)
    assert np.linalg.matrix_rank(random) == random.shape[1]


@given(st.floats(-6, 6), st.floats(-1000, 1000))
def test_the_units_of_the_covariate_do_not_matter(records, log_scale, shift):
    other = records.assign(sst=(records.sst + shift) * 10**log_scale)
    for ours, theirs in zip(
        columns("s(sst)", records, records), columns("s(sst)", other, other), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-8)


def test_the_curve_goes_on_straight_beyond_the_records(records):
    for edge, outwards in ((records.sst.max(), 1), (records.sst.min(), -1)):
        sst = edge + outwards * np.array([-1e-4, 0, 1, 20])
        slopes = (
            np.diff(columns("s(sst)", records, pd.DataFrame({"sst": sst}))[1], axis=0) / np.diff(sst)[:, None]
        )
        np.testing.assert_allclose(slopes, slopes[[0, 0, 0]], atol=1e-7)


@pytest.mark.parametrize("first_month", [1, 6])
def test_the_year_has_twelve_months_whichever_are_fished(records, first_month):
    fished = records[records.month >= first_month]
    _, random = columns("s(month, bs='cc')", fished, pd.DataFrame({"month": [1, 13, 12, 0]}))
    np.testing.assert_allclose(random[[0, 2]], random[[1, 3]], atol=1e-12)
    assert np.linalg.norm(random[0] - random[2]) > 0.3


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("s(sst, bs='cc')", "length of its cycle"),
        ("s(hour, bs='cc')", "more than one cycle of 24"),
        ("s(month, bs='cc', period=1)", "3 distinct values within"),
        ("s(quarter, k=5)", "Set k to 4"),
        ("s(floor(quarter/3))", "at least 3 distinct"),
        ("s(flag)", "needs numbers"),
    ],
)
def test_an_impossible_smooth_is_refused(records, formula, message):
    with pytest.raises(InputError, match=message):
        encode(parse_formula(formula), records.assign(hour=records.month * 100))
