"""The reports that no other test opens in a browser."""

import pytest

import cpuekit
from tests.browser import check_report


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("steepness", {"populations": 100}),
        ("closed_loop", {"replicates": 20}),
        ("simulate", {"replicates": 2, "methods": "adhoc,spde", "workers": 1}),
    ],
)
def test_the_page_loads_cleanly(name, options, tmp_path):
    getattr(cpuekit, name)(**options).write(tmp_path)
    check_report(tmp_path / "report.html")
