"""Programs and files made with release fb2dbed keep working. Never write the files in its folder anew."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cpuekit
from tests.released import describe
from tests.released.reml import reml_totals

RELEASE = Path(__file__).parent / "fb2dbed"
# Defaults that gave wrong results. The manual's upgrade notes explain each.
CORRECTED_DEFAULTS = {("closed_loop", name) for name in ("max_f", "fraction", "limit", "target")}


def promised(name):
    return json.loads((RELEASE / f"{name}.json").read_text(encoding="utf-8"))


def small_results():
    logbook = cpuekit.read_logbook(RELEASE / "simulated-logbook.csv")
    return {
        "read_logbook": logbook,
        "check": cpuekit.check(logbook),
        "standardize": cpuekit.standardize(logbook, method="glm"),
        "compare": cpuekit.compare(logbook, methods="adhoc", repeats=0, workers=1),
        "assess": cpuekit.assess(case="taipei-2019-base2", draws=20),
        "simulate": cpuekit.simulate(replicates=1, methods="nominal", records=60, workers=1),
        "steepness": cpuekit.steepness(populations=20),
        "two_age": cpuekit.two_age(),
        "closed_loop": cpuekit.closed_loop(replicates=10, years=5),
        "run_study": cpuekit.run_study(RELEASE / "study.toml", dry_run=True),
    }


def assert_takes_the_same_calls(name, before, now):
    for key, (kind, default) in before.items():
        if kind == "VAR_KEYWORD":
            continue
        assert key in now, f"{name} lost {key}"
        assert now[key][0] in (kind, "POSITIONAL_OR_KEYWORD"), (name, key)
        assert default in (None, now[key][1]) or (name, key) in CORRECTED_DEFAULTS, (name, key)
        if kind != "KEYWORD_ONLY":
            assert list(now).index(key) == list(before).index(key), (name, key)
    added = [own for key, own in now.items() if key not in before]
    assert all(default is not None or kind.startswith("VAR") for kind, default in added), name


def test_functions_keep_their_arguments_and_defaults():
    now = describe.functions()
    for name, before in promised("functions").items():
        assert_takes_the_same_calls(name, before, now[name])


def test_classes_keep_their_names():
    assert issubclass(cpuekit.InputError, ValueError)
    logbook = cpuekit.read_logbook(RELEASE / "simulated-logbook.csv")
    assert isinstance(logbook, cpuekit.Logbook)
    assert isinstance(cpuekit.standardize(logbook, method="nominal"), cpuekit.Standardization)
    assert isinstance(cpuekit.compare(logbook, methods="adhoc", repeats=0, workers=1), cpuekit.Comparison)


def test_commands_keep_their_flags():
    now = describe.flags()
    for command, before in promised("flags").items():
        for flag, own in before.items():
            assert flag in now[command], (command, flag)
            assert now[command][flag]["switch"] == own["switch"], (command, flag)
            assert now[command][flag]["repeats"] >= own["repeats"], (command, flag)
        required = {flag for flag, own in now[command].items() if own["required"]}
        assert required <= {flag for flag, own in before.items() if own["required"]}, command


@pytest.mark.parametrize("path", sorted(RELEASE.glob("fits/*.cpuekit")), ids=lambda path: path.stem)
def test_saved_fits_open_whole(path):
    result, before = cpuekit.load_fit(path), promised("fits")[path.stem]
    index = pd.DataFrame(before["index"])
    if result._analysis.setup.options.reml:  # its bias correction counted the fixed effects' variance too
        setup = result._analysis.setup
        released, corrected = reml_totals(setup.records, setup.grid["area"].sum())
        np.testing.assert_allclose(index["total"], released, rtol=1e-4)
        np.testing.assert_allclose(result.index["total"], corrected, rtol=1e-4)
        index["total"] = corrected
    pd.testing.assert_frame_equal(result.index[list(index)], index, check_dtype=False, rtol=1e-3)
    assert not [warning for warning in result.warnings if "loaded fit" in warning]
    for name, columns in before["tables"].items():
        assert list(map(str, result.tables[name]))[: len(columns)] == columns, name


@pytest.mark.slow
def test_results_keep_their_attributes_and_methods():
    results = small_results()
    for name, before in promised("results").items():
        now = describe.members(results[name])
        assert set(before) <= set(now), name
        for method in filter(before.get, before):
            assert_takes_the_same_calls(f"{name}.{method}", before[method], now[method])


@pytest.mark.slow
def test_a_study_file_gives_the_same_files_columns_and_keys(tmp_path):
    cpuekit.run_study(RELEASE / "study.toml", out=tmp_path, report=False, workers=1)
    now = describe.outputs(tmp_path)
    for name, before in promised("outputs").items():
        assert name in now
        assert [key for key in before if key not in now[name]] == [], name
        if name.endswith(".csv"):  # new columns go last, as scripts may count them
            assert now[name][: len(before)] == before, name
