"""The command against sdmTMB's answers, from its own starting values."""

import json

import numpy as np
import pandas as pd
import pytest

import cpuekit
from cpue._standardize.files import summary
from tests.cpue.oracles.agreement import assert_agrees

CASES = [
    "saury-lognormal",
    "saury-gamma-ar1",
    "cod-tweedie",
    "cod-delta-gamma",
    "cod-gengamma",
    "dogfish-poisson-link",
    "dogfish-delta-lognormal",
    "dogfish-anisotropy",
    "dogfish-separate-ranges",
    "albacore-negbin-ar1",
]


def fit_case(shared, name, **changes):
    folder = shared / "reference" / name
    case = json.loads((folder / "case.json").read_text())
    options = {key: case[key] for key in set(case) - {"records", "grid", "knots", "peer_start", "cog"}}
    result = cpuekit.standardize(
        folder / case["records"], mesh=folder, grid=folder / case["grid"], **options | changes
    )
    return result, json.loads((folder / "expected.json").read_text())


@pytest.mark.parametrize("name", CASES)
def test_matches_sdmtmb(shared, name):
    result, expected = fit_case(shared, name)
    assert_agrees(result, expected)
    for ours, theirs in zip(summary(result._analysis, {})["parameters"], expected["parameters"], strict=True):
        if "range_min" in theirs:  # sdmTMB prints λ√8/κ where the range is √(8λ)/κ
            assert (ours["range_min"], ours["range_max"]) == pytest.approx((18.3, 37.6), abs=0.05)
    if "cog" in expected:
        ours, theirs = result._analysis.abundance.centres, pd.DataFrame(expected["cog"])
        for axis in "xy":
            assert ((ours[axis] - theirs[axis]).abs() < 1e-3 * theirs[f"{axis}_se"]).all()
            np.testing.assert_allclose(ours[f"{axis}_se"], theirs[f"{axis}_se"], rtol=1e-3)


@pytest.mark.slow
def test_dogfish_with_poisson_link_and_yearly_fields_says_what_went_wrong(shared):
    result, _ = fit_case(shared, "dogfish-poisson-link", spatiotemporal="iid")
    assert np.isfinite(result.index[["index", "se_log", "total"]].to_numpy()).all()
    assert result.converged
    assert any("yearly fields of the encounter part" in w and "dropped" in w for w in result.warnings)


@pytest.mark.slow
def test_wcpfc_archive_as_it_comes(shared, cli, tmp_path):
    run = cli(
        *(
            "standardize",
            shared / "real/wcpfc/WCPFC_L_PUBLIC_BY_YY_MM.zip",
            "--catch",
            "ALB_N",
            "--effort",
            "HHOOKS",
        ),
        *(
            "--cell",
            5,
            "--corner",
            "sw",
            "--where",
            "lat < -5 and year >= 2000 and year <= 2022 and ALB_N > 0",
        ),
        *("--out", tmp_path, "--no-report"),
    )
    assert run.returncode == 0, run.stderr
    fit = json.loads((tmp_path / "fit.json").read_text())
    assert (fit["converged"], fit["records"], fit["years"]) == (True, 14_326, 23)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "covariates"), [("MM", None), ("QTR_FLAG", "flag_code")])
def test_wcpfc_archives_converge_with_their_zeros(shared, name, covariates):
    path = shared / f"real/wcpfc/WCPFC_L_PUBLIC_BY_YY_{name}.zip"
    logbook = cpuekit.read_logbook(path, catch="ALB_N", effort="HHOOKS", cell=5, corner="sw")
    result = cpuekit.standardize(logbook, covariates=covariates)
    assert result.converged
    assert len(result.index) == 75
    assert np.isfinite(result.index["se_log"]).all()
