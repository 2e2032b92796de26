"""Small simulated logbooks against sdmTMB's stored answers, which benchmarks/oracle_cases.R writes."""

import json
from pathlib import Path

import pytest

import cpuekit
from cpue._families import FAMILIES
from tests.cpue.oracles.agreement import assert_agrees

FOLDER = Path(__file__).parent / "cases"
CASES = {path.stem: json.loads(path.read_text()) for path in sorted(FOLDER.glob("*.json"))}


@pytest.mark.parametrize("name", CASES)
def test_matches_sdmtmb(name):
    options = CASES[name]["options"]
    result = cpuekit.standardize(FOLDER / f"{name}.csv", mesh=FOLDER, grid=FOLDER / "grid.csv", **options)
    assert_agrees(result, CASES[name])


def test_every_family_has_a_case():
    assert {case["options"]["family"] for case in CASES.values()} == set(FAMILIES)
