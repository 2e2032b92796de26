"""What it means for a fit to agree with another program's."""

import numpy as np
import pandas as pd
import pytest

PEER_NAMES = {"range.1": "range_E", "sd__(Intercept)": "sd_vessel"}


def assert_agrees(result, expected, se_tolerance=1e-3):
    index = pd.DataFrame(expected["index"])
    assert result.converged, result.warnings
    assert result.log_likelihood == pytest.approx(expected["log_likelihood"], abs=1e-4)
    np.testing.assert_allclose(result.index["total"], index["total"], rtol=1e-4)
    np.testing.assert_allclose(result.index["total_se_log"], index["total_se_log"], rtol=se_tolerance)
    coefficients = [value for part in expected["coefficients"] for value in part.values()]
    np.testing.assert_allclose(np.sort(result.coefficients["estimate"]), np.sort(coefficients), atol=1e-3)
    table = result.parameters
    parts = result.coefficients["part"].unique()
    for part, theirs in zip(parts, expected["parameters"], strict=True):
        ours = table[table["part"] == part].set_index("parameter")["estimate"]
        for name in set(theirs) - {"range_min", "range_max"}:  # sdmTMB defines these two differently
            assert ours[PEER_NAMES.get(name, name)] == pytest.approx(theirs[name], rel=1e-3), name
