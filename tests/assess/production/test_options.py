"""What a case may say of the curve, the status, the errors and productivity, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from assess._production.doubts import doubts_of_peels, doubts_of_productivity
from assess._production.productivity import YEARS_AHEAD, Effects, future_drift, future_effects
from assess._production.refits import Refits, Retrospective
from assess._production.year_spans import in_years
from cpue._common.errors import InputError

PELLA = {"curve": "pella-tomlinson"}


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ({"priors": {"r": 0.4, "FMSY": 0.2}}, "both r and FMSY"),
        ({"priors": {"BMSY/K": 0.4}}, "schaefer curve has none"),
        ({**PELLA, "priors": {"r": 0.4, "BMSY/K": 0.3}}, "r has no meaning"),
        ({**PELLA, "priors": {"BMSY/K": 40}}, "between 0.01 and 0.95"),
        ({"priors": {"Fmsy": 0.2}}, "Did you mean 'FMSY'"),
        ({"priors": {"B1990/K": "gamma(4, 8)"}}, "from 2000 to 2012"),
        ({"priors": {"F2012/FMSY": "gamma(4, 8)"}}, "no catch in 2012"),
        ({"priors": {"B2000/K": "gamma(4, 8)"}}, "that of P1"),
        ({"priors": {"B2005/K": "uniform(0.2, 0.6)"}}, "smooth"),
        ({"priors": {"drift": 0.1}}, "not a parameter"),
        ({"curve": "fox", "plim": 0.4}, "above BMSY/K"),
        ({"catch_error": 10}, "'catch_error'"),
        ({"catch_error": {"2000-2005": 0.1, "2005-": 0.2}}, "overlap"),
        ({"catch_error": {"early": 0.1}}, "not a span"),
        ({"series": {"long": {"timing": 7}}}, "fraction of the year"),
        ({"series": {"survey": {"timing": 0.5}}}, "Add the catch of 2012"),
        ({"series": {"short": {"weights": {"2001": 2}}}}, "no data"),
        ({"productivity": {"form": "step"}}, "needs 'years'"),
        ({"productivity": {"form": "step", "years": [2000]}}, "from 2001 to 2011"),
        ({"productivity": {"covariates": ["SST"]}}, "Did you mean 'sst'"),
        ({"productivity": {"covariates": ["sst"], "lag": 3}}, "no value for 1997"),
    ],
)
def test_a_case_that_cannot_be_honoured_is_refused(model_of, case, message):
    with pytest.raises(InputError, match=message):
        model_of(case)


def test_spans_of_years_may_be_open():
    values = in_years({"-2001": 3, "2003": 4, "2005-": 5}, np.arange(2000, 2007), 1.0, "weights")
    assert values.tolist() == [3, 3, 1, 4, 1, 5, 5]


def test_drift_returns_to_its_stationary_spread():
    future = future_drift(np.ones(4000), np.full(4000, 0.3), 0.8, np.random.default_rng(0))
    assert future[:, 0].mean() == pytest.approx(0.8, abs=0.02)
    assert future[:, -1].std() == pytest.approx(0.5, rel=0.05)


def test_a_covariate_is_used_while_known_and_then_varies_as_it_did():
    past = np.random.default_rng(0).normal(size=200)
    design = np.concatenate([past / past.std(), [2.0], np.full(YEARS_AHEAD - 1, np.nan)])
    future = future_effects(Effects(("x",), design[None]), np.full((4000, 1), 0.3), np.random.default_rng(1))
    np.testing.assert_allclose(future[:, 0], 0.6)
    assert future[:, 20].mean() == pytest.approx(0, abs=0.02)
    assert future[:, 20].std() == pytest.approx(0.3, rel=0.05)


def peels(rho=0.0, mase=0.5, idle=()):
    return Retrospective(
        Refits(pd.DataFrame(), {}, ()),
        pd.DataFrame({"quantity": ["B"], "rho": [rho]}),
        pd.DataFrame({"observed": [1.0], "predicted": [np.exp(mase)], "previous": [np.e]}),
        pd.DataFrame({"series": ["CT"], "hindcasts": [1], "mase": [mase]}),
        idle,
    )


@pytest.mark.parametrize(
    ("found", "clauses"),
    [
        ({}, []),
        ({"rho": np.nan, "mase": np.nan, "idle": (2020,)}, ["the peels of 2020 remove no index"]),
        ({"rho": 0.25}, ["Mohn's ρ is large for B"]),
        ({"rho": -0.2, "mase": 1.2}, ["Mohn's ρ is large for B", "the hindcasts of CT are poor"]),
    ],
)
def test_poor_peels_are_doubted(found, clauses):
    assert [doubt.clause for doubt in doubts_of_peels(peels(**found))] == clauses


def test_changing_productivity_must_beat_the_constant_model():
    assert not list(doubts_of_productivity(peels(mase=0.5), peels(mase=0.6)))
    assert "does not improve" in next(doubts_of_productivity(peels(mase=0.7), peels(mase=0.6))).warning
    assert "untested" in next(doubts_of_productivity(None, None)).clause
