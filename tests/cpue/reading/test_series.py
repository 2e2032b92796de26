from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpue._common.errors import InputError
from cpue._common.tables.catches import read_catch
from cpue._common.tables.series import read_indices

SAURY = Path(__file__).parents[3] / "data" / "saury"


def contents(indices):
    return {index.name: dict(zip(index.years, index.values, strict=True)) for index in indices}


def test_every_layout_of_the_saury_catches_gives_the_total(save):
    wide = pd.read_csv(SAURY / "catch.csv")
    members = wide.drop(columns="total")
    layouts = [
        wide,
        members.sample(frac=1, random_state=1),
        wide.rename(columns={"total": "NPFC"}),
        members.melt("year", var_name="Member", value_name="Catch (t)").dropna(),
        wide.melt("year", var_name="fleet").dropna(),
        wide.set_index("year").T.reset_index(),
        wide[["year", "total"]].assign(cpue=1.5, notes="final"),
    ]
    expected = dict(zip(wide["year"], wide["total"], strict=True))
    for layout in layouts:
        assert read_catch(save(layout)).to_dict() == expected
    assert read_catch(save(members.to_csv())).to_dict() == expected  # with pandas' row numbers
    assert read_catch(pd.Series(expected)).to_dict() == expected
    assert read_catch(wide.set_index("year")).to_dict() == expected


def test_a_total_that_is_not_the_sum_is_noted(save):
    notes = []
    catch = read_catch(
        save("Catches\nyear,A,B,Total\n,t,t,t\n2018,1,2,3\n2019,1,2,9\nTotal,2,4,12\n"), notes=notes
    )
    assert catch.to_dict() == {2018: 3, 2019: 9}
    assert "not the sum of the rest in 2019" in notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,catch\n2017,1\n2019,1\n", "no catch for 2018"),
        ("year,catch\n2017,1\n2018,NA\n2019,1\n", "no catch for 2018"),
        ("year,catch\n2018,1\n2018,2\n", r"year 2018 more than once \(lines 2, 3\)"),
        ("year,fleet,catch\n2018,A,1\n2018,B,1\n2018,B,2\n", "2018 more than once for B"),
        ("year,catch\n2018,-1\n", "2018 .* negative"),
        ("year,A,B\n2017,1,conf\n2018,1,conf\n2019,1,5\n", "line 2: 'conf'"),
        ("year,catch\n2018,1\n,2\n", "line 3.*not a year"),
        ("year,catch_kg,catch_t\n2018,1000,1\n", "several catches"),
        ("year,unit,catch\n2018,t,1\n2019,kg,1000\n", "several values of 'unit'"),
        ("year,species,catch\n2018,SAP,1\n2018,MAS,5\n", "several values of 'species'"),
        ("year,JP,TW,Asia total,RU\n2018,1,2,5,4\n", "subtotal"),
        ("a,b\n1,2\n", "no column of years"),
    ],
)
def test_faults_in_catches_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_catch(save(text))


def test_wide_long_and_transposed_indices_agree(save):
    wide = pd.read_csv(SAURY / "indices.csv")
    expected = {name: column.dropna().to_dict() for name, column in wide.set_index("year").items()}
    long = wide.melt("year").dropna().sample(frac=1, random_state=1)
    layouts = [
        wide[::-1],
        long.set_axis(["Year", "Fleet", "CPUE"], axis=1),
        long.set_axis(["year", "index", "value"], axis=1),
        wide.set_index("year").T.reset_index(),
    ]
    for layout in layouts:
        indices = read_indices(save(layout))
        assert contents(indices) == expected
        assert all((np.diff(index.years) > 0).all() and index.se_log is None for index in indices)


def test_errors_beside_their_series(save):
    a, b = read_indices(save("year,A,A_cv,B,se_log_B\n2018,1,0.5,3,0.1\n2019,2,0.2,,\n"))
    np.testing.assert_allclose(a.se_log, np.sqrt(np.log([1.25, 1.04])))
    assert list(b.se_log) == [0.1]
    a, b = read_indices(save("year,fleet,cpue,se_log\n2018,A,1,0.1\n2018,B,5,0.3\n2019,A,2,0.2\n"))
    assert (list(a.se_log), list(b.se_log)) == ([0.1, 0.2], [0.3])


def test_an_error_table_is_joined_by_year_and_name(save):
    values, notes = save("Year,A,B\n2017,1,4\n2018,2,5\n2019,3,NA\n"), []
    se = save("year,b,a\n2019,NA,0.3\n2018,0.5,NA\n2017,0.4,0.1\n2016,9,9\n", "se.csv")
    a, b = read_indices(values, se=se, notes=notes)
    assert (list(a.se_log), list(b.se_log)) == ([0.1, 0.3, 0.3], [0.4, 0.5])
    assert (
        "'A' has no standard error in 2018. The largest standard error of the series, 0.3, was used"
        in notes[0]
    )


def test_error_columns_with_other_names_must_agree_in_their_years(save):
    values, notes = save("year,A,B\n2018,1,\n2019,2,5\n"), []
    a, b = read_indices(values, se=save("year,P,Q\n2018,0.1,\n2019,0.2,0.3\n", "se.csv"), notes=notes)
    assert (list(a.se_log), list(b.se_log)) == ([0.1, 0.2], [0.3])
    assert "P to A, Q to B" in notes[0]
    with pytest.raises(InputError, match="the name of its series"):
        read_indices(values, se=save("year,Q,P\n2018,,0.1\n2019,0.3,0.2\n", "se.csv"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,A\n2018,1\n2019,0\n", "'A' is zero or less in 2019"),
        ("year,A\n2018,1\n2018,2\n", "year 2018 more than once"),
        ("year,cpue,se\n2018,400,40\n", "too large for the log scale"),
        ("year,cpue,cv\n2018,400,25\n", "percent"),
        ("year,cpue,se\n2018,400,-0.1\n", "negative in 2018"),
        ("year,A,B,se\n2018,1,2,0.1\n", "for several series"),
    ],
)
def test_faults_in_indices_are_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_indices(save(text))


def test_a_standardized_index_brings_its_covariance(save):
    header = "year,index,se_log,lower,upper,total,total_se_log,nominal,records"
    rows = "2017,0.8,0.1,0.7,1,80,0.2,1,50\n2018,,,,,,,0,9\n2019,1.2,0.15,1,1.5,120,0.3,1,60"
    path = save(f"{header}\n{rows}\n", "japan/index.csv")
    save("year,2017,2018,2019\n2017,0.04,,0.01\n2018,,,\n2019,0.01,,0.09\n", "japan/index_covariance.csv")
    (index,) = read_indices(path)
    assert contents([index]) == {"japan": {2017: 0.8, 2019: 1.2}}
    assert list(index.se_log) == [0.1, 0.15]
    assert index.covariance.tolist() == [[0.04, 0.01], [0.01, 0.09]]
    save("year,2017,2019\n2017,0.5,0.01\n2019,0.01,0.09\n", "japan/index_covariance.csv")
    with pytest.raises(InputError, match="does not fit"):
        read_indices(path)


def test_the_tables_of_sdmtmb_and_vast(save):
    sdmtmb = "year,est,lwr,upr,log_est,se,type\n2018,900,700,1100,6.8,0.12,index\n"
    vast = (
        "Category,Time,Stratum,Units,Estimate,Std. Error for Estimate,Std. Error for ln(Estimate)\n"
        "Category_1,2018,Stratum_1,kg,900,108,0.12\n"
    )
    for text in (sdmtmb, vast):
        (index,) = read_indices(save(text))
        assert (list(index.years), list(index.values), list(index.se_log)) == ([2018], [900], [0.12])


@pytest.mark.parametrize("stock", ["atlantic-bigeye", "south-atlantic-swordfish"])
def test_jabba_tables_as_they_are(shared, stock):
    paths = [shared / "real" / "production" / f"{stock}-{part}.csv" for part in ("catch", "cpue", "se")]
    catch, cpue, se = (pd.read_csv(path, index_col=0) for path in paths)
    np.testing.assert_allclose(read_catch(paths[0]), catch.iloc[:, 0])
    indices = read_indices(paths[1], se=paths[2])
    assert [index.name for index in indices] == list(cpue)
    for position, index in enumerate(indices):
        np.testing.assert_allclose(index.values, cpue[index.name].dropna())
        np.testing.assert_allclose(index.se_log, se.iloc[:, position].loc[index.years])


def test_catch_and_index_in_one_table(shared):
    path = shared / "real" / "production" / "south-atlantic-albacore.csv"
    (index,) = read_indices(path)
    assert (read_catch(path)[1967], index.values[0]) == (15.9, 61.89)


def test_intervals_and_sample_sizes_are_not_series(save):
    notes = []
    (index,) = read_indices(save("year,CPUE,CI_low,Upper 95%,sample size\n2018,1,0.5,2,30\n"), notes=notes)
    assert list(index.values) == [1]
    assert all(f"'{name}' (an interval" in notes[0] for name in ("CI_low", "Upper 95%", "sample size"))


def test_a_member_who_has_not_yet_reported_is_noted(save):
    notes = []
    assert list(read_catch(save("year,Japan,Korea\n2018,90,10\n2019,,12\n"), notes=notes)) == [100, 12]
    assert "no catch for Japan in 2019" in notes[-1]
