import tomllib

import numpy as np
import pandas as pd
import pytest

from assess._inputs import gather_indices, reading_of
from assess._production.cases import bundled_cases, case_text, load_cases
from assess._production.density import log_posterior
from assess._production.inputs import prepare_models
from assess._production.model import lay_out
from assess._production.start import starting_position
from cpue._common.errors import InputError
from cpue._common.tables.options import ReadOptions

RECENT = pd.DataFrame({"year": range(2001, 2019), "index": np.linspace(1.3, 0.7, 18), "se_log": 0.1})
NEEDS_JOINT = [name for name in bundled_cases() if "joint" in load_cases(name)[0][1].indices]


def prepare(case, index=None, catch=None):
    notes = []
    indices = gather_indices(index, None, ReadOptions(), notes)
    return prepare_models([case], catch, indices, ReadOptions(), notes), notes


def test_all_sixteen_cases_and_three_ensembles_are_bundled():
    assert sorted(len(load_cases(name)) for name in bundled_cases()) == [1] * 16 + [2] * 3
    assert len(NEEDS_JOINT) == 6


@pytest.mark.parametrize("name", bundled_cases())
def test_a_printed_case_reads_back_and_has_a_finite_start(name):
    assert [case for _, case in load_cases(tomllib.loads(case_text(name)))] == [
        case for _, case in load_cases(name)
    ]
    for model in prepare(name, {"joint": RECENT} if name in NEEDS_JOINT else None)[0]:
        arrays = lay_out(model, model.stock.seen)
        assert np.isfinite(log_posterior(starting_position(model, arrays, np.random.default_rng(0)), arrays))


@pytest.mark.parametrize("name", NEEDS_JOINT)
def test_a_case_says_which_index_it_lacks(name):
    with pytest.raises(InputError, match=r"not published.*--index joint=FILE"):
        prepare(name)


def test_a_case_says_which_years_and_errors_it_lacks():
    warnings = " ".join(prepare("japan-2021-base2")[0][0].stock.warnings)
    assert "up to 2020" in warnings
    assert "yearly CVs of JPN_bio" in warnings


def test_the_users_series_replaces_the_published_one_of_its_name():
    (model,), notes = prepare("taipei-2019-base2", {"CT": RECENT})
    (published,), _ = prepare("taipei-2019-base2")
    differs = ~np.isclose(model.stock.observed, published.stock.observed, equal_nan=True).all(axis=1)
    assert np.array(model.stock.names)[differs].tolist() == ["CT"]
    assert notes == ["These come from the given tables, not the published ones: CT."]
    assert "standard errors of CT are not used" in model.stock.warnings[0]


def test_a_declared_code_is_a_missing_value():
    coded = RECENT.assign(index=RECENT["index"].mask(RECENT["year"] == 2005, -999))
    reading = reading_of({"encoding": None, "decimal": None, "missing": "-9,-999"})
    assert 2005 not in gather_indices(coded, None, reading, [])[0].years
    with pytest.raises(InputError, match="--missing=-999"):
        gather_indices(coded, None, ReadOptions(), [])


def test_a_series_that_the_case_would_ignore_is_refused_or_reported():
    with pytest.raises(InputError, match="would ignore Taipei"):
        prepare("taipei-2019-base2", {"Taipei": RECENT})
    assert "Taipei" in prepare("taipei-2019-base2", {"Taipei": RECENT, "CT": RECENT})[1][0]


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("name", ["taipei-2019-base2", "china-2019-base2", "japan-2021-base2"])
def test_a_papers_priors_refuse_a_catch_that_is_not_in_tonnes(name, factor):
    catch = pd.DataFrame({"year": range(1980, 2019), "catch": 400_000 * factor})
    with pytest.raises(InputError, match="tonnes"):
        prepare(name, catch=catch)


def test_a_file_extends_another_beside_it(tmp_path):
    (tmp_path / "base.toml").write_text('extends = "taipei-2019"\n[priors]\nr = 0.5\n')
    (tmp_path / "mine.toml").write_text('extends = "base.toml"\n[priors]\nb = "unset"\n')
    members = dict(load_cases(tmp_path / "mine.toml"))
    assert list(members) == ["taipei-2019-base1", "taipei-2019-base2"]
    for case in members.values():
        assert (case.priors["r"], case.priors["shape"], "b" in case.priors) == (0.5, "gamma(2, 2)", False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "mine.toml"', "itself"),
        ('extends = "taipei-2019-bas2"', "Did you mean 'taipei-2019-base2'"),
        ("extends = 3", "name or a TOML file"),
        ("ensemble = []", "must be a list"),
        ("curve = ", "is not valid TOML"),
        ("format = 2", "'format'"),
        ('curv = "fox"', "Unknown key 'curv'.*Did you mean 'curve'"),
        ('curve = "ricker"', "'curve'.*'schaefer'"),
        ("priors = 3", "'priors'.*table"),
        ('[priors]\nr = "lognormal(1)"', "'priors.r'.*wrong arguments"),
        ("[priors]\nr = \"__import__('os')\"", "'priors.r'"),
        ("[series.CT]\nvariance_ration = 2", "'series.CT.variance_ration'.*'variance_ratio'"),
        ('[series.CT]\nb = "K"', "'series.CT.b'.*start with 'b_'"),
        ("[projection]\ncatches = [-1]", r"'projection.catches\[1\]'"),
        ("[control_rule]\nlimit = 2", "limit < target"),
    ],
)
def test_a_fault_in_a_file_names_its_key(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_cases(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"priors": {"q_TC": "uniform(0, 1)"}}, "'priors.q_TC'.*not a parameter"),
        ({"priors": {"tau": 0}}, "tau cannot be fixed at zero"),
        ({"priors": {"sigma": 0}}, "every year's standard error"),
        ({"priors": {"K": "log-uniform()"}}, "improper"),
        ({"curve": "fox"}, "fox curve has none"),
        ({"series": {"TC": {"b": 1}}}, "'series.TC'"),
        ({"series": {"CT": {"relative_to": "JPN_early"}}}, "not fitted"),
        ({"series": {"CT": {"known_error": "covariance"}}}, "no covariance"),
        ({"catchability": {"CT": {"form": "logistic"}}}, "Did you mean 'q_CT'"),
        ({"catchability": {"q_CT": {"form": "logistic"}}}, "'rise_CT' has no default prior"),
        ({"catchability": {"q_CT": {"form": "step"}}}, "needs 'years'"),
        ({"catchability": {"q_CT": {"form": "step", "years": [1990]}}}, "from 2002 to 2018"),
        ({"first_year": 1940}, "no catch for 1940"),
    ],
)
def test_a_case_that_does_not_suit_its_data_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        prepare({"extends": "taipei-2019-base2", **changes})
