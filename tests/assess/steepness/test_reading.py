from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from assess._bundled import data_path
from assess._steepness.analysis import analyse_steepness
from assess._steepness.life_history import GROUP_OF
from assess._steepness.reading import read_life_history, read_steepness
from cpue._common.errors import InputError

SAURY = data_path("steepness", "saury.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_editors_read_the_same(saury, tmp_path, encoding):
    (tmp_path / "life.toml").write_text(SAURY, encoding=encoding, newline="\r\n")
    assert read_life_history(tmp_path / "life.toml") == saury


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "Upgrade cpuekit"),
        (
            "batch_fecundity",
            "batch_fecundty",
            "Did you mean 'batch_fecundity'.*'parameters.batch_fecundity' in .* is missing",
        ),
        ("= 0.01196", "= 1.55", "divide an annual rate by 365"),
        ("= 25.8", "= 258", "less than maturity_length"),
        ("= 1.3e-4", "= 130", "no more than its egg's"),
        ("= 0.66", "= -0.66", "maturity_slope' in .* is -0.66. It should be greater than 0"),
        ("= 300", "= nan", "batch_fecundity. in .* is nan"),
        ("= 300", "= true", "batch_fecundity. in .* is True"),
        ("= 25.8", "= 25,8", "not valid TOML.*line 14"),
        ("{ growth = 0.4", "{ grow = 0.4", r"scenarios\[3\].cv' in .*: Unknown group 'grow'"),
        ('name = "2"', "name = 1", "Two scenarios are named '1'"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, old, new, message):
    (tmp_path / "life.toml").write_text(SAURY.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_life_history(tmp_path / "life.toml")


@pytest.mark.filterwarnings("error")
@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    name=st.sampled_from(list(GROUP_OF)),
    value=st.floats() | st.floats(-5, 5) | st.text(max_size=3) | st.lists(st.floats(), max_size=2),
    biomass=st.sampled_from(["expected", "simulated"]),
)
def test_any_value_gives_a_steepness_or_a_refusal(sardine, name, value, biomass):
    content = sardine | {"parameters": sardine["parameters"] | {name: value}, "biomass_per_recruit": biomass}
    with suppress(InputError):
        analysis = analyse_steepness(read_life_history(content), populations=2)
        assert 0.2 < analysis.distributions[0].prior.median <= 1


def test_a_multiplier_acts_once_on_its_group_or_parameter(saury):
    scaled = saury.parameters.scaled({"natural_mortality": 2, "weight": 3, "weight_coefficient": 5})
    assert scaled.natural_mortality == (13.64, 3.76)
    assert (scaled.weight_coefficient, scaled.weight_exponent) == pytest.approx((15 * 2.2e-3, 3 * 3.23))


def test_a_scenario_of_steepness_csv_is_chosen_by_name():
    table = pd.DataFrame(
        {"scenario": [1, 4, 5], "mean": [0.79, 0.37, np.nan], "median": [0.82, 0.33, np.nan], "cv": 0.18}
    )
    assert (read_steepness(table).median, read_steepness(table, "4").median) == (0.82, 0.33)
    with pytest.raises(InputError, match="Choose from: 1, 4, 5"):
        read_steepness(table, "2")
    with pytest.raises(InputError, match="no distribution"):
        read_steepness(table, "5")
