import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpue._common.errors import InputError
from cpue._formula.formula import check_variables, current_parameter_name, parse_formula


@pytest.mark.parametrize(
    ("formula", "labels"),
    [
        (None, []),
        (" ", []),
        ("1", []),
        ("0 + a - 1", ["a"]),
        ("a + a + b:a + a:b", ["a", "a:b"]),
        ("a*b*c - a:b:c", ["a", "b", "c", "a:b", "a:c", "b:c"]),
        ("(a + b + c)^2", ["a", "b", "c", "a:b", "a:c", "b:c"]),
        ("(a + b)/c", ["a", "b", "a:b:c"]),
        ("soi:(easting + northing)", ["soi:easting", "soi:northing"]),
        ("I( sst ^2 ) + I(sst^2) + log(x+1e-3)", ["I(sst^2)", "log(x + 1e-3)"]),
        ("I(-a*b/2) + poly(x,degree=2)", ["I(-a * b/2)", "poly(x, degree = 2)"]),
        (
            "`sea temp` + `sst` + 水温 + factor(선박) + a.b",
            ["`sea temp`", "sst", "水温", "factor(선박)", "a.b"],
        ),
        ("(x|g) + (1 + z || h) + (z - 1|k)", ["(1 + x|g)", "(1|h)", "(0 + z|h)", "(0 + z|k)"]),
        ("s(g, bs='re') + s(h, by=x, bs='re')", ["(1|g)", "(0 + x|h)"]),
        ("splines::ns(x,df=3) + te(x,y,bs=c('cc','tp'))", ["ns(x, df = 3)", 'te(x, y, bs=c("cc", "tp"))']),
        ("(1 | a/b) + (1|c:d)", ["(1|a)", "(1|a:b)", "(1|c:d)"]),
        ("s(x,k = 8) + s(month, bs='cc') + svc(soi)", ["s(x, k=8)", 's(month, bs="cc")', "svc(soi)"]),
    ],
)
def test_a_formula_expands_as_in_r(formula, labels):
    assert [term.label for term in parse_formula(formula)] == labels


@pytest.mark.parametrize(
    ("typed", "label"),
    [
        ("I(z**2)", "I(z^2)"),
        ("I(z ≥ 2L and not w<>1)", "I(z >= 2 & !w != 1)"),
        ("I(z + 1 in [1, 2])", "I((z + 1) %in% c(1, 2))"),
        ("I(z not in [1] == w)", "I((!(z %in% c(1))) == w)"),
        ("poly(z, 2L)", "poly(z, 2)"),
        ("s(z, bs=“cc”)", 's(z, bs="cc")'),
    ],
)
def test_a_term_has_one_label_however_it_is_spelt(typed, label):
    assert [term.label for term in parse_formula(f"{typed} + {label}")] == [label]


@pytest.mark.parametrize(
    "pair", ["a:b, b:a", "factor(m), as.factor(m)", "I((z)^2.0), I(z^2)", "poly(z,2), poly(z,degree=2)"]
)
def test_equal_terms_may_have_different_labels(pair):
    first, second = map(parse_formula, pair.split(", "))
    assert first == second


@pytest.mark.parametrize(
    ("higher", "lower", "rests"),
    [
        *[(power, "z", True) for power in ("I(z^2)", "I(z**2)", "I(z*z)", "z:w")],
        *[("(z|g)", "z", True), ("s(x, by=f)", "factor(f)", True), ("ti(x, y)", "s(x)", True)],
        *[("I(2*z)", "z", False), ("log(`z^`)", "`z^`", False), ("z", "z", False), ("I(w^2)", "z", False)],
    ],
)
def test_marginality(higher, lower, rests):
    assert parse_formula(higher)[0].rests_on(parse_formula(lower)[0]) == rests


@pytest.mark.parametrize(
    ("formula", "jumps"),
    [
        *[(text, True) for text in ("lon", "s(lon)", "I(lon * (depth > 9))", "I(lon + `a<b`)")],
        *[(text, False) for text in ("I(lon % 360)", "I(lon + 360*(lon ≤ 0))", "factor(lon)", "(1|lon)")],
    ],
)
def test_only_a_remainder_or_condition_of_longitude_mends_it(formula, jumps):
    assert parse_formula(formula)[0].jumps_with("lon") == jumps


def test_parameter_names_of_older_fits_are_respelt():
    assert current_parameter_name("catch.sd_s(z ** 2, k=5)") == "catch.sd_s(z^2, k=5)"
    for name in ("catch.range", "catch.sd_vessel:year", 'positive.sd_s(month, k=5, bs="cc")', "sd_`a b`"):
        assert current_parameter_name(name) == name


def test_terms_know_their_kind_and_variables():
    terms = parse_formula("log(a/`b c`):factor(m) + (1|v:year) + s(scale(d)) + svc(I(sea.temp - 3))")
    assert [(term.kind, term.variables) for term in terms] == [
        ("random", ("v", "year")),
        ("smooth", ("d",)),
        ("varying", ("sea.temp",)),
        ("fixed", ("a", "b c", "m")),
    ]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("catch ~ sst", "after '~'"),
        ("offset(log(effort))", "already the offset"),
        ("(factor(gear)|vessel)", "a number for each slope"),
        ("(0|vessel)", "a number for each slope"),
        ("1|vessel", "needs its parentheses"),
        ("(1|s(x))", "no usable group"),
        ("sst + sst^2", "Write I(sst^2)"),
        ("sst - depth", "I(a - b)"),
        ("2*sst", "inside I()"),
        ("sea temp", "backticks"),
        ("sst（2）", "backticks"),
        ("sst +", "missing"),
        ("log(sst", "every bracket is closed"),
        ("s(x, y, bs='cc')", "takes one variable"),
        ("s(x, x)", "each of them once"),
        ("s(x, bs='sos')", "Choose from"),
        ("s(x, sp=1)", "'sp = 1' is not supported"),
        ("s(x, factor(f))", "by=factor(f)"),
        ("te(x, y, k=c(4, 5, 6))", "one for each margin"),
        ("te(x, y, d=c(2, 1))", "sum to 2"),
        ("s(x, k=2)", "at least 3"),
        ("s(x, k=1000)", "limit on smooth knots"),
        ("s(x, period=3)", "cyclic"),
        ("s(v, bs='re', k=3)", "(1|group)"),
        ("s(x):flag", "cannot enter an interaction"),
        ("ns(x, 0)", "at least 1"),
        ("bs(x, df=2)", "at least 3"),
        ("ns(x, 3, intercept=TRUE)", "include the intercept"),
        ("cut(x, quantile(x))", "written out"),
        ("cut(x, c(1, 1, 2))", "all differ"),
        ("cut(x, seq(0, 1e9, 1))", "limit on factor levels"),
        ("t2(x, y)", "te(a, b)"),
        ("poly(x, y)", "whole number"),
        ("factor(x, levels=3)", "not supported"),
        ("scale(x, center=FALSE)", "Write scale(x)"),
        ("I(2)", "constant"),
        ("print(x)", "print"),
        ("I(open('notes.txt'))", "open"),
        ("(" * 40 + "x" + ")" * 40, "limit on formula depth"),
        ("*".join("abcdefghijklmnop"), "limit on formula terms"),
    ],
)
def test_the_rest_is_refused_with_a_remedy(formula, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_formula(formula)


def test_an_unknown_column_gets_the_nearest_name():
    with pytest.raises(InputError, match=r"I\(SST\^2\) needs a column 'SST'.*the grid.*Did you mean 'sst'"):
        check_variables(parse_formula("I(SST^2)"), ["year", "sst"], "the grid")


WORDS = [
    "a",
    "b",
    "`c d`",
    "水",
    "1",
    "2",
    "s(",
    "I(",
    "log(",
    "scale(",
    "factor(",
    "poly(",
    "(1|",
    "k=4",
    *("te(", "ns(", "cut(", "svc(", "by=", "bs='re'", "c(", "||", "~"),
    "'x'",
]
SYMBOLS = [*"+-*/:^(),|>= ", ")", "+", " and "]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(WORDS + SYMBOLS), max_size=9).map("".join) | st.text(max_size=12))
def test_any_text_is_parsed_or_refused_in_words(text):
    try:
        terms = parse_formula(text)
    except InputError:
        return
    assert all(parse_formula(term.label) == (term,) for term in terms)


PIECES = st.sampled_from(["a", "`c d`", "`in`", "I(a- -b)", "I(!a>2&b<=1)", "factor(b)", "poly( a,2 )"])
FORMULAS = st.recursive(
    PIECES, lambda inner: st.tuples(inner, st.sampled_from("+*:/"), inner).map(lambda p: f"({''.join(p)})")
)


@given(FORMULAS)
def test_a_label_parses_back_to_its_term(formula):
    for term in parse_formula(formula + " + (1|a/b) + s(log( a ),k=5,bs='cc',period=2.5)"):
        assert parse_formula(term.label) == (term,)
