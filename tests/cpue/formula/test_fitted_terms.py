"""Whole fits with each kind of term, against mgcv and lme4 on simulated records.

Their answers are stored. Running this file writes them again, and needs R.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cpue
from cpue._common.errors import InputError
from cpue._formula.encoding import encode
from cpue._formula.formula import parse_formula
from cpue._formula.knot_sample import sample_of_r

ANSWERS = Path(__file__).with_name("answers_of_r.json")
SMOOTHS = [
    *(f's(z, bs="{basis}")' for basis in ("tp", "ts", "cs", "bs", "ps", "ds")),
    's(z, bs="bs", m=c(2, 1), k=8)',
    's(z, bs="tp", k=5, fx=TRUE)',
    "s(x, y, k=15)",
    's(x, y, bs="ts", k=15)',
    's(x, y, bs="ds", m=c(1, 0.5), k=15)',
    'te(x, y, bs=c("tp", "cr"), k=4)',
    "te(x, y, z, d=c(2, 1), k=c(6, 3))",
    "ti(x) + ti(y) + ti(x, y, k=4)",
    "gear + s(z, by=gear, k=6)",
    "s(x, by=year, k=4, id=1)",
    "s(x, by=z, k=5)",
]
SLOPES = ["z + (z|vessel)", "z + (z||vessel)", "(0 + z|vessel)", "(1 + z + y|vessel)"]


def simulated_fishery():
    rng = np.random.default_rng(4)
    size = 500
    year, vessel, gear = rng.integers(5, size=size), rng.integers(25, size=size), rng.integers(2, size=size)
    x, y, z = rng.uniform(0, 4, size) + year / 5, rng.uniform(0, 4, size), rng.normal(1, 1, size)
    power = rng.multivariate_normal(
        [0, 0, 0], [[0.3, 0.06, 0], [0.06, 0.1, 0], [0, 0, 0.05]], 25, method="cholesky"
    )[vessel]
    eta = (
        np.sin(x + y)
        + np.sin(2 * z + gear)
        + z * np.cos(x) / 2
        + power[:, 0]
        + power[:, 1] * z
        + power[:, 2] * y
    )
    names = {"vessel": [f"V{v}" for v in vessel], "gear": np.array(["net", "pot"])[gear]}
    catch = np.exp(eta + year / 10 + rng.normal(0, 0.3, size))
    records = pd.DataFrame(
        {"year": 2001 + year, "x": x, "y": y, "z": z, **names, "catch": catch, "effort": 1.0}
    )
    return records, records.loc[:60, ["x", "y", "z", "gear"]].assign(area=1.0)


def ask_r(folder):
    """For each formula: the log-likelihood of the log catches, then the log totals or the SDs."""
    for name, table in zip(("records", "grid"), simulated_fishery(), strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)
    for name, formulas in (("smooths", SMOOTHS), ("slopes", SLOPES)):
        (folder / f"{name}.txt").write_text("\n".join(formulas) + "\n")
    (folder / "oracle.R").write_text(
        """library(mgcv); library(lme4)
        records <- transform(read.csv("records.csv", stringsAsFactors=TRUE), year=factor(year))
        grid <- read.csv("grid.csv")
        model <- function(terms) as.formula(paste("log(catch) ~ 0 + year +", terms))
        for (terms in readLines("smooths.txt")) {
          fit <- gam(model(terms), data=records, method="ML")
          totals <- sapply(levels(records$year), function(year) sum(exp(predict(fit, cbind(grid, year)))))
          cat(-fit$gcv.ubre, totals, "\\n", file="answers.txt", append=TRUE)
        }
        for (terms in readLines("slopes.txt")) {
          fit <- lmer(model(terms), records, REML=FALSE)
          sds <- unlist(lapply(VarCorr(fit), attr, "stddev"))
          cat(logLik(fit), exp(fixef(fit)[1:5]), sds[endsWith(names(sds), "z")], "\\n", file="answers.txt", append=TRUE)
        }"""
    )
    subprocess.run(["Rscript", "oracle.R"], cwd=folder, check=True)
    lines = (folder / "answers.txt").read_text().splitlines()
    return {
        formula: list(map(float, line.split())) for formula, line in zip(SMOOTHS + SLOPES, lines, strict=True)
    }


@pytest.fixture(scope="module")
def fishery():
    return simulated_fishery()


@pytest.fixture(scope="module")
def answers():
    return json.loads(ANSWERS.read_text())


def fitted(fishery, **formulas):
    records, grid = fishery
    result = cpue.standardize(records, method="glm", family="lognormal", grid=grid, **formulas)
    assert result.converged
    return result, result.log_likelihood + np.log(records["catch"]).sum()


@pytest.mark.parametrize("formula", SMOOTHS)
def test_a_smooth_gives_the_likelihood_and_index_of_mgcv(fishery, answers, formula):
    result, log_likelihood = fitted(fishery, density=formula)
    expected, *totals = answers[formula]
    approximated = '"cs"' in formula
    assert approximated or log_likelihood == pytest.approx(expected, abs=0.02)
    cells = result.predict()
    plain = cells.groupby("year")["density"].sum()
    np.testing.assert_allclose(plain / plain.mean(), totals / np.mean(totals), rtol=0.01)


@pytest.mark.parametrize("formula", SLOPES)
def test_random_slopes_give_the_likelihood_index_and_sd_of_lme4(fishery, answers, formula):
    result, log_likelihood = fitted(fishery, covariates=formula)
    expected, *years, sd = answers[formula]
    assert log_likelihood == pytest.approx(expected, abs=0.02)
    np.testing.assert_allclose(result.index["index"], years / np.mean(years), rtol=0.01)
    assert result.parameters.set_index("parameter").loc["sd_z|vessel", "estimate"] == pytest.approx(
        sd, rel=0.01
    )


def test_the_sample_of_knots_is_that_of_r():
    assert list(sample_of_r(2143, 5) + 1) == [1017, 679, 930, 1533, 471]
    assert list(sample_of_r(100_000, 3) + 1) == [24388, 59521, 43307]


def test_a_shrinkage_surface_finds_its_curves(fishery):
    """With a strong plane, the likelihood has a second peak where the surface is only that plane."""
    records, grid = fishery
    tilted = records.assign(
        x=100 * records["x"], y=100 * records["y"], catch=records["catch"] * np.exp(records["y"])
    )
    shrunk, plain = (
        fitted((tilted, grid.assign(x=100 * grid["x"], y=100 * grid["y"])), density=f's(x, y, bs="{basis}")')[
            0
        ]
        for basis in ("ts", "tp")
    )
    np.testing.assert_allclose(shrunk.index["index"], plain.index["index"], rtol=0.01)


def notes_of(formula, records):
    return " ".join(note for encoder in encode(parse_formula(formula), records) for note in encoder.notes)


@pytest.mark.parametrize(
    ("formula", "note"),
    [
        ("s(sst) + te(sst, depth)", "only approximates mgcv's: it also contains the curves"),
        ('te(sst, depth, bs="cs")', "its constant is penalized"),
        ('te(sst, month, bs=c("cr", "cc"))', "its cycle in month is 12 long"),
        ("s(sst, id=1) + s(depth, id=1)", "does not share its SDs"),
        ("s(sst, by=area)", "by=factor(area)"),
        ("ns(pmax(sst, 17), 4)", "columns, not 4"),
    ],
)
def test_what_differs_from_r_is_said(records, formula, note):
    assert note in notes_of(formula, records.assign(area=records["quarter"]))


def test_an_exact_term_has_no_note(records):
    assert not notes_of(
        "s(sst) + s(depth, bs='ts') + ti(sst, depth) + s(sst, by=flag) + ns(month, 3)", records
    )


@pytest.mark.parametrize(
    "formula",
    [
        "s(sst, depth) + s(sst, depth, by=year, k=6)",
        "sst*flag + s(sst, by=flag)",
        "depth + s(sst, by=depth)",
        "s(sst) + te(sst, depth) + flag + svc(flag)",
        "s(sst, by=I(year - 2000))",
    ],
)
def test_terms_that_overlap_have_fixed_columns_of_full_rank(records, design, formula):
    columns = np.c_[np.ones(len(records)), design(f"factor(year) + {formula}", records)]
    assert np.linalg.matrix_rank(columns) == columns.shape[1]


@pytest.mark.parametrize(
    "formula", ["s(sst, depth)", "te(sst, depth, bs='ps', by=gear)", "s(sst, bs='ts', by=month)"]
)
@pytest.mark.parametrize("part", ["fixed", "random"])
def test_a_smooth_ignores_the_order_of_records_and_predicts_as_it_was_fitted(records, design, formula, part):
    shuffled = records.sample(frac=1, random_state=0)
    expected = design(formula, records, part=part)[5:9]
    np.testing.assert_allclose(design(formula, shuffled, records[5:9], part), expected, atol=1e-7)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("s(sst, I(2*sst))", "linear combination of the others"),
        ("s(quarter, month, k=49)", "Set k to 48"),
        ("s(sst, by=factor(round(depth, 1)), k=30)", "limit on smooth coefficients"),
        ("s(sst, bs='bs', m=c(2, 3))", "from 1 to the degree"),
        ("s(sst, depth, bs='ds', m=c(1, 1))", "cannot have that m"),
        ("svc(factor(round(depth)))", "fields"),
    ],
)
def test_an_impossible_term_is_refused(records, formula, message):
    with pytest.raises(InputError, match=message):
        encode(parse_formula(formula), records)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        lines = [f"  {json.dumps(key)}: {values}" for key, values in ask_r(Path(temporary)).items()]
    ANSWERS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
