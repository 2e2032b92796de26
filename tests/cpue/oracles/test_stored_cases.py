"""Small simulated logbooks against the stored answers of sdmTMB and glmmTMB, from benchmarks/oracle_*.R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cpuekit
from cpue._engine.fixed_curvature import NEGLIGIBLE_ERROR
from cpue._families import FAMILIES
from cpue._model.weights import part_weights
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
    if options.get("weights") == "1/n":  # their standard errors take these weights as counts of records
        np.testing.assert_allclose(
            result.index["total"], pd.DataFrame(CASES[name]["index"])["total"], rtol=1e-4
        )
        fit = result._fit
        records = pd.read_csv(FOLDER / f"{name}.csv").assign(
            share=part_weights(fit.setup, fit.parts[-1].name)
        )
        options |= {"weights": "share", "weight_cell": None}
        result = cpuekit.standardize(records, grid=FOLDER / "grid.csv", **options)
    # Without fields the engine may leave out a small term of the fixed effects' curvature.
    assert_agrees(result, CASES[name], NEGLIGIBLE_ERROR / 2 if "method" in options else 1e-3)


def test_every_family_has_a_case():
    assert {case["options"]["family"] for case in CASES.values()} == set(FAMILIES)
