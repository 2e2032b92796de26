"""Small simulated logbooks against the stored answers of sdmTMB and glmmTMB, from benchmarks/oracle_*.R."""

import json
from pathlib import Path

import pytest

import cpuekit
from cpue._engine.fixed_curvature import NEGLIGIBLE_ERROR
from cpue._families import FAMILIES
from tests.cpue.oracles.agreement import assert_agrees

FOLDER = Path(__file__).parent / "cases"
CASES = {path.stem: json.loads(path.read_text()) for path in sorted(FOLDER.glob("*.json"))}


@pytest.mark.parametrize("name", CASES)
def test_matches_the_other_program(name):
    options = dict(CASES[name]["options"])
    if "method" not in options:
        options["mesh"] = FOLDER
    if "barrier" in options:
        options["barrier"] = FOLDER / options["barrier"]
    result = cpuekit.standardize(FOLDER / f"{name}.csv", grid=FOLDER / "grid.csv", **options)
    # Without fields the engine may leave out a small term of the fixed effects' curvature.
    assert_agrees(result, CASES[name], NEGLIGIBLE_ERROR / 2 if "method" in options else 1e-3)


def test_every_family_has_a_case():
    assert {case["options"]["family"] for case in CASES.values()} == set(FAMILIES)
