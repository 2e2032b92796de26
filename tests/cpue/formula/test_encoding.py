import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from cpue._common.errors import InputError
from cpue._formula.encoding import encode, missing_rows, reference_values
from cpue._formula.formula import parse_formula

FORMULAS = [
    "sst + I(sst^2) + factor(month) + flag",
    "log(depth + 1) + sqrt(depth) + exp(-sst/10) + scale(sst) + I(scale(depth)^2)",
    "poly(sst, 3) + poly(log(depth), 2, raw = TRUE) + poly(month, 1)",
    "poly(sst, 2)*poly(depth, 2)",
    "poly(sst, 2)*shift",
    "shift*poly(sst, 2)",
    "sst:flag",
    "sst:flag + sst:shift",
    "flag/sst",
    "flag/shift",
    "flag:shift",
    "flag*as.factor(quarter)",
    "flag*gear*shift",
    "(flag + gear + sst)^2",
    "sst + sst:flag:gear",
    "flag + factor(year):flag",
    "I(depth > 60)*sst",
    "factor(floor(sst/5))",
    "ns(sst, 4) + ns(log(depth), knots = c(3.5, 4.5), Boundary.knots = c(3, 5)) + ns(month)",
    "bs(sst, df = 6) + bs(depth, degree = 2, knots = 60) + bs(month)",
    "ns(sst, df = 3) * flag",
    "cut(sst, 4) + cut(depth, c(-Inf, 30.25, 100, Inf), right = FALSE) * gear",
    "cut(month, seq(1, 13, by = 3), include.lowest = TRUE) + cut(depth, c(0, 50, 1000))",
]


def test_columns_and_names_are_those_of_r(records, design, run_r, tmp_path):
    records.to_csv(tmp_path / "records.csv", index=False)
    (tmp_path / "formulas.txt").write_text("\n".join(FORMULAS) + "\n")
    run_r(
        """
        library(splines); records <- read.csv("records.csv"); records$y <- 1
        formulas <- readLines("formulas.txt")
        for (i in seq_along(formulas)) {
          fit <- lm(as.formula(paste("y ~ factor(year) +", formulas[i])), records)
          columns <- model.matrix(fit)[, fit$assign > 1 & !is.na(coef(fit)), drop = FALSE]
          write.csv(columns, paste0(i, ".csv"), row.names = FALSE)
        }""",
        tmp_path,
    )
    for number, formula in enumerate(FORMULAS, 1):
        ours = design(f"factor(year) + {formula}", records).iloc[:, 3:]
        expected = pd.read_csv(tmp_path / f"{number}.csv")
        pd.testing.assert_frame_equal(ours, expected, check_dtype=False, rtol=1e-9, atol=1e-11, obj=formula)


@pytest.mark.parametrize(
    "formula",
    ["flag*gear*shift", "flag:gear", "flag + flag:gear:shift", "sst*flag*gear", "flag:shift + gear:shift"],
)
def test_the_columns_have_full_rank_and_span_those_of_patsy(records, design, formula):
    ours = np.column_stack([np.ones(len(records)), design(formula, records)])
    theirs = np.asarray(
        patsy.dmatrix(formula, records.astype({"flag": object, "gear": object, "shift": object}))
    )
    rank = np.linalg.matrix_rank
    assert ours.shape[1] == rank(ours) == rank(theirs) == rank(np.hstack([ours, theirs]))


@pytest.mark.parametrize("formula", FORMULAS)
def test_prediction_reuses_what_was_learned(records, design, formula):
    np.testing.assert_allclose(design(formula, records, records[5:8]), design(formula, records)[5:8])


@given(st.integers(0, 1000), st.sampled_from(FORMULAS), st.sampled_from(["category", object, "string"]))
def test_neither_row_order_nor_text_storage_matters(records, design, seed, formula, storage):
    shuffled = records.sample(frac=1, random_state=seed).astype({"flag": storage, "vessel": storage})
    formula += " + s(depth) + (1|flag/vessel)"
    for part in ("fixed", "random"):
        pd.testing.assert_frame_equal(
            design(formula, shuffled, records, part), design(formula, records, records, part), atol=1e-10
        )


def test_levels_sort_by_value_or_alphabet_and_stay_as_typed(records, design):
    assert list(design("(1|vessel)", records, part="random")) == ["007", "7", "9", "10"]
    frame = pd.DataFrame({"port": ["b", "A", "B", "a", "NA"], "id": [1e15 + 1, 1e15 + 2, 2.5, 10, 10]})
    assert list(design("port", frame)) == ["portA", "portb", "portB", "portNA"]
    assert list(design("(1|id)", frame, part="random")) == [
        "2.5",
        "10",
        "1000000000000001",
        "1000000000000002",
    ]


def test_a_level_matches_whether_stored_as_integer_float_or_text(records, design):
    for month in (5, 5.0, "5"):
        row = design("factor(month)", records, pd.DataFrame({"month": [month]})).iloc[0]
        assert list(row.index[row == 1]) == ["factor(month)5"]


def test_an_unseen_random_level_is_zero(records, design):
    new = pd.DataFrame(
        {"flag": ["KR", "KR", "CN", "TW", None], "gear": ["net", "stick", "net", "pot", "net"]}
    )
    columns = design("(1|flag:gear)", records, new, "random")
    assert list(columns) == ["JP:net", "JP:stick", "KR:net", "TW:net", "TW:stick"]
    assert columns.sum(axis=1).tolist() == [1, 0, 0, 0, 0]
    assert columns.loc[0, "KR:net"] == 1


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("flag", {"flag": "CN"}, "flag = 'CN'"),
        ("flag*gear", {"flag": "KR", "gear": "stick"}, "'KR:stick', a combination"),
        ("sst", {"sst": np.nan}, "'sst', which is missing"),
        ("I(sst > 15)", {"sst": np.nan}, "'sst', which is missing"),
        ("sst", {"sst": "warm"}, "needs numbers"),
        ("log(depth)", {"depth": 0.0, "line": 12}, r"log\(depth\) is not finite.*line 12, where depth = 0"),
    ],
)
def test_a_row_that_cannot_be_predicted_is_named(records, design, formula, change, message):
    with pytest.raises(InputError, match=message):
        design(formula, records, records[:2].assign(**change))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("log(month - 1)", r"log\(month - 1\) is not finite"),
        ("factor(log(month - 1))", "not finite"),
        ("(flag|vessel)", "a number for its slope"),
        ("(1|vessel) + (sst|vessel)", "same random effect"),
        ("cut(sst, c(10, 15, 20))", "no class for"),
        ("poly(quarter, 4)", "more than 4 distinct"),
        ("ocean", "needs two levels"),
        ("(1|ocean)", "single level"),
        ("scale(year*0)", "never varies"),
        ("poly(exp(sst*20), 3, raw=TRUE)", "too large"),
        ("date", "uses dates"),
        ("typed", "looks like a measurement but holds text, such as 'broken'"),
    ],
)
def test_a_term_that_cannot_be_fitted_is_named(records, formula, message):
    typed = records.sst.astype(str).mask(records.index == 3, "broken")
    frame = records.assign(
        ocean="Pacific", fleet=records.flag + "1", date=pd.Timestamp(2001, 1, 1), typed=typed
    )
    with pytest.raises(InputError, match=message):
        encode(parse_formula(formula), frame)


def test_too_many_levels_are_refused():
    with pytest.raises(InputError, match=r"factor\(x\) exceeds the limit on factor levels"):
        encode(parse_formula("factor(x)"), pd.DataFrame({"x": np.arange(20_000.0)}))


def test_encoders_survive_pickling_and_keep_indicators_sparse(records):
    terms = parse_formula("flag + (1|vessel) + s(sst) + svc(scale(depth)) + poly(sst, 2):flag")
    encoders = encode(terms, records)
    for before, after in zip(encoders, pickle.loads(pickle.dumps(encoders)), strict=True):
        for part in ("fixed", "random"):
            matrix = getattr(after, part)(records)
            assert matrix.shape == (len(records), len(getattr(after, f"{part}_names")))
            assert (matrix != getattr(before, part)(records)).sum() == 0
    assert sparse.issparse(encoders[0].fixed(records)) and sparse.issparse(encoders[1].random(records))
    assert encoders[3].fixed(records)[:, 0].std(ddof=1) == pytest.approx(1)
    assert encoders[0].factor_levels(records).tolist() == records.flag.tolist()
    assert encoders[1].factor_levels(records).tolist() == records.vessel.tolist()
    assert all(encoder.factor_levels(records) is None for encoder in encoders[2:])


def test_reference_values_are_means_and_most_common_levels(records):
    values = reference_values(
        parse_formula("log(sst) + flag + month + factor(month) + year + (1|year)"), records
    )
    assert values == {
        "sst": pytest.approx(records.sst.mean()),
        "flag": "TW",
        "month": records.month.mode()[0],
        "year": pytest.approx(records.year.mean()),
    }


@given(st.permutations([10, 10, 9, 9, 2]))
def test_a_tie_goes_to_the_first_level(months):
    assert reference_values(parse_formula("factor(month)"), pd.DataFrame({"month": months})) == {"month": 9}


def test_the_reference_is_in_the_most_common_class_of_an_expression():
    frame = pd.DataFrame({"depth": [5.0, 5.0, 21.0, 22.0, 23.0]})
    assert reference_values(parse_formula("factor(floor(depth/10))"), frame) == {"depth": 21.0}


def test_the_reference_is_a_combination_that_was_fished():
    frame = pd.DataFrame({"a": list("pppppqqqq"), "b": list("xxxyyzzzz")})
    assert reference_values(parse_formula("a + b"), frame) == {"a": "p", "b": "z"}
    assert reference_values(parse_formula("a:b"), frame) == {"a": "p", "b": "x"}


def test_missing_rows_are_given_by_variable():
    frame = pd.DataFrame({"sst": [1, np.nan, 3], "flag": ["NA", "JP", None], "unused": np.nan})
    masks = missing_rows(parse_formula("I(sst^2) + (1|flag)"), frame)
    assert {name: mask.tolist() for name, mask in masks.items()} == {
        "sst": [False, True, False],
        "flag": [False, False, True],
    }
