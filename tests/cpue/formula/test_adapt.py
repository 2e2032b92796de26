import re
from dataclasses import replace

import numpy as np
import pytest

from cpue._common.errors import InputError
from cpue._formula.adapt import Context, adapt_formula
from cpue._logbook.filters import where_holds


@pytest.fixture(scope="module")
def context(records):
    rng = np.random.default_rng(5)
    catch, hooks = rng.lognormal(3, 1, len(records)), rng.integers(500, 3000, len(records))
    columns = {
        **{"catch": catch, "effort": hooks / 1000, "Hooks": hooks, "rate": np.round(1000 * catch / hooks, 2)},
        **{"ln_rate": np.log(catch / hooks), "Sea.Temp": records["sst"], "regime": records["year"] > 2002},
        **{"yrqtr": records["year"] + records["quarter"] / 4, "Yr": "Y" + records["year"].astype(str)},
    }
    return Context(
        records.assign(**columns), {"MM": "month", "Tonnes": "catch"}, ["x", "y"], ["chl", "DEPTH"]
    )


@pytest.mark.parametrize(
    ("typed", "fitted"),
    [
        ("sst*flag  + (1 | vessel)", "sst*flag  + (1 | vessel)"),
        ("factor(Month) + s(MM, by=FLAG) + sea_temp", "factor(month) + s(month, by=flag) + Sea.Temp"),
        ("s(X, Y) + CHL + Depth + unknown", "s(x, y) + CHL + Depth + unknown"),
        ("~ sst - 1", "sst"),
        ("Tonnes ~ 0 + as.factor(Year) + sst + offset(log(Hooks))", "sst"),
        ("catch ~ -1 + fyear + offset(log(hooks/1000)) + ns(depth, 3)", "ns(depth, 3)"),
        ("log(cpue) ~ year*flag + s(vessel, bs='re')", "flag + (1|vessel) + factor(year):flag"),
        ("ln_rate ~ Yr + flag*gear - flag:gear", "flag + gear"),
        ("rate ~ factor(year)*factor(quarter)", "factor(quarter) + factor(year):factor(quarter)"),
        ("log(catch/Hooks) ~ factor(year)", ""),
        ("factor(year) + regime + (1|year:month)", "regime + (1|year:month)"),
        ("s(vessel, depth, bs='re') + s(vessel, year, bs='re')", "(0 + depth|vessel) + (1|vessel:year)"),
    ],
)
def test_a_formula_that_agrees_keeps_its_other_terms(context, typed, fitted):
    assert adapt_formula(typed, context) == (fitted, [])


@pytest.mark.parametrize(
    ("typed", "options"),
    [
        ("cpue ~ factor(yrqtr) + flag", {"season": "quarter", "time_effects": "step"}),
        ("cpue ~ factor(year)*factor(quarter) + flag", {"season": "quarter", "time_effects": "step"}),
        ("cpue ~ (1|year) + flag", {"time_effects": "iid"}),
        ("I(catch > 0) ~ year + flag", {"family": "binomial"}),
    ],
)
def test_options_can_make_a_formula_agree(context, typed, options):
    assert adapt_formula(typed, replace(context, **options)) == ("flag", [])


@pytest.mark.parametrize(
    ("typed", "options", "message"),
    [
        ("depth ~ year", {}, "is not the catch"),
        ("log(cpue + 1) ~ year", {}, "A constant added"),
        ("weight ~ year", {}, "no column 'weight'"),
        ("log(cpue) ~ year", {"family": "gamma"}, "the family is gamma"),
        ("catch > 0 ~ year", {}, "--family binomial"),
        ("catch ~ year + offset(Hooks)", {}, "not the log of the effort"),
        ("catch ~ year + offset(log(depth))", {}, "not the log of the effort"),
        ("rate ~ year + offset(log(effort))", {}, "count effort twice"),
        ("cpue ~ factor(yrqtr)", {}, "--time-step quarter --time-effects step"),
        ("cpue ~ (1|year)", {}, "--time-effects iid"),
        ("cpue ~ factor(year)", {"time_effects": "ar1"}, "--time-effects is ar1"),
        ("a ~ b ~ c", {}, "one formula"),
        ("s(sst, depth, bs='re')", {}, "put factor() around"),
    ],
)
def test_a_formula_that_disagrees_is_refused(context, typed, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        adapt_formula(typed, replace(context, **options))


@pytest.mark.parametrize(
    ("typed", "warning"),
    [
        ("catch ~ year", "no offset"),
        ("cpue ~ flag", "no year term"),
        ("s(x, y, by=year)", "put the term in --density"),
        ("cpue ~ year + month", "factor(month)"),
        ("cpue ~ year + s(sst)", 'Add bs="tp"'),
    ],
)
def test_what_the_model_does_otherwise_than_r_is_said(context, typed, warning):
    (found,) = adapt_formula(typed, context, held=True)[1]
    assert warning in found


def test_a_name_that_fits_two_columns_is_refused_unless_it_is_exact(context):
    twice = replace(context, records=context.records.assign(SST=1.0))
    assert adapt_formula("SST + sst", twice) == ("SST + sst", [])
    with pytest.raises(InputError, match="could be any of the columns SST"):
        adapt_formula("Sst", twice)


def test_a_filter_takes_the_header_of_a_column_that_has_a_role(context):
    kept, _ = where_holds(context.records, "mm > 7 & Month < 10", context.headers)
    assert list(kept) == list(context.records["month"].isin([8, 9]))
