import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue._common.errors import InputError
from cpue._formula.expressions import evaluate, matches, variables

NAN = np.nan
FRAME = pd.DataFrame(
    {
        "a": [1.0, 2.0, 4.0, NAN],
        "sea temp": [10.0, 20.0, 30.0, 40.0],
        "depth.m": [1, 10, 100, 1000],
        "Vessel": pd.Categorical(["007", "7", None, "7"]),
        "flag": ["NA", "JP", "KR", "JP"],
        "date": pd.to_datetime(["2019-01-01", "2019-08-31", None, "2020-01-01"]),
    }
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I(a^2)", [1, 4, 16, NAN]),
        ("-a^2", [-1, -4, -16, NAN]),
        ("2^-a", [0.5, 0.25, 0.0625, NAN]),
        ("2^3^2 - 8 / 4 / 2", [511] * 4),
        ("-7 %% 3 + 2 * 7 %/% 2", [8] * 4),
        ("`sea temp` / 10 - log10(depth.m)", [1] * 4),
        ("log(a, base = 2)", [0, 1, 2, NAN]),
        ("cos(2 * pi) * pmin(a, 3)", [1, 2, 3, NAN]),
        ("ifelse(a > 1, 5, 0)", [0, 5, 5, NAN]),
        ("a != 2", [1, 0, 1, NAN]),
        ("a > 1 | flag == 'JP'", [0, 1, 1, 1]),
        ("a > 1 & flag == 'KR'", [0, 0, 1, 0]),
        ("!a > 1", [1, 0, 0, NAN]),
        ("1 < a <= 2", [0, 1, 0, NAN]),
        ("a<-1 or is.na(a)", [0, 0, 0, 1]),
        ("a %in% 2:4", [0, 1, 1, 0]),
        ("!(a %in% c(1, 2))", [0, 0, 1, 1]),
        ("a %in% c(1, NA)", [1, 0, 0, 1]),
        ("10 * a %in% c(1, 4)", [10, 0, 10, 0]),
        ("a + 1 %in% 1:2", [2, 3, 5, NAN]),
        ("-a %in% -2:-1", [1, 1, 0, 0]),
        ("a + 1 in (2, 5)", [1, 0, 1, 0]),
        ("a ≥ 2L", [0, 1, 1, NAN]),
        ("flag %in% c('NA', \"KR\")", [1, 0, 1, 0]),
        ("flag not in ['JP']", [1, 0, 1, 0]),
        ("vessel == 007", [1, 0, NAN, 0]),
        ("vessel in (7, 8)", [0, 1, 0, 1]),
        ("date >= '2019-08-31'", [0, 1, NAN, 1]),
    ],
)
def test_values_are_those_of_r(text, expected):
    np.testing.assert_allclose(evaluate(text, FRAME).astype(float), expected)


def test_a_missing_condition_does_not_match():
    assert list(matches("not a == 2", FRAME)) == [True, False, True, False]


def test_variables():
    assert variables("log(`sea temp`) * pi + a^a > 'b'") == ["sea temp", "a"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 1", "write =="),
        ("falg == 'JP'", "Did you mean 'flag'"),
        ("sqr(a) > 1", "Did you mean 'sqrt'"),
        ("flag == 1", "holds text"),
        ("flag > 'JP'", "holds text"),
        ("a + 1", "not a condition"),
        ("a == 1 or 2", "not a condition"),
        ("(a > 1", "ends too soon"),
        ("sea temp > 1", "backticks"),
        ("date > 2019", "date in quotes"),
        ("log(a, 2, 3) > 1", "takes 1 or 2"),
        ("(" * 40 + "a" + ")" * 40, "formula depth"),
        ("-" * 5000 + "a", "formula depth"),
        ("a+" * 20_000 + "a", "expression length"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        matches(text, FRAME)


@pytest.mark.parametrize(
    "code",
    [
        *("__import__('pathlib').Path('{}').touch()", "open('{}', 'w')", "a.to_csv('{}')", "eval('1')"),
        *("a.__class__", "[x for x in a]", "(lambda: 1)()", "a[0]", "@a", "f'{{a}}'", "system('touch {}')"),
    ],
)
def test_code_is_refused(tmp_path, code):
    with pytest.raises(InputError):
        evaluate(code.format(tmp_path / "ran"), FRAME)
    assert not (tmp_path / "ran").exists()


def test_a_long_list_of_alternatives_is_not_deep():
    assert list(matches(" or ".join(f"a == {k}" for k in range(2, 1000)), FRAME)) == [
        False,
        True,
        True,
        False,
    ]


ARITHMETIC = st.recursive(
    st.sampled_from(["a", "a", "2.0", "0.5", "3.0"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*/^"), inner).map(" ".join),
        inner.map("({})".format),
        inner.map("-{}".format),
    ),
    max_leaves=6,
)


@given(ARITHMETIC)
def test_precedence_agrees_with_python(text):
    python = text.replace("^", "**").replace("2.0", "two").replace("0.5", "half").replace("3.0", "three")
    names = {
        "a": FRAME["a"].to_numpy(),
        "two": np.float64(2),
        "half": np.float64(0.5),
        "three": np.float64(3),
    }
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(evaluate(text, FRAME), eval(python, names), rtol=1e-9)


TOKENS = [
    "a",
    "flag",
    "date",
    "1",
    "'x'",
    "log(",
    "ifelse(",
    "is.na(",
    "(",
    ")",
    ",",
    ":",
    "+",
    "-",
    "^",
    "<",
    "==",
]


@given(
    st.lists(st.sampled_from([*TOKENS, "in", "not", "and", "c(", "`"]), max_size=8).map(" ".join) | st.text()
)
def test_any_text_gives_values_or_a_message(text):
    with contextlib.suppress(InputError):
        assert len(evaluate(text, FRAME)) == len(FRAME)
