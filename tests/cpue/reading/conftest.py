import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def clean():
    """A small simulated logbook on both sides of 180°."""
    rng = np.random.default_rng(1)
    n = 60
    dates = pd.Timestamp("2017-01-01") + pd.to_timedelta(rng.integers(0, 1000, n), "D")
    return pd.DataFrame(
        {
            "date": dates,
            "vessel": rng.choice(["007", "7", "Ocean Star"], n),
            "lon": (rng.integers(170 * 4, 190 * 4, n) / 4 + 180) % 360 - 180,
            "lat": rng.integers(38 * 4, 45 * 4, n) / 4,
            "sst": rng.normal(12, 3, n).round(1),
            "catch": rng.lognormal(7, 0.5, n).round(1),
            "effort": rng.integers(800, 3000, n).astype(float),
        }
    )


@pytest.fixture
def save(tmp_path):
    """Write text, bytes or a frame to a file, and return its path."""

    def write(content, name="table.csv", encoding="utf-8"):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, lineterminator="\n")
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def assert_same(clean):
    """Assert that a logbook holds exactly the clean records."""

    def check(logbook, vessels=None):
        records = logbook.records.rename(columns=str.lower)
        assert logbook.dropped.empty
        assert list(records["year"]) == list(clean["date"].dt.year)
        assert list(records["month"]) == list(clean["date"].dt.month)
        assert list(records["vessel"]) == list(clean["vessel"] if vessels is None else vessels)
        for name in ("lon", "lat", "sst", "catch", "effort"):
            np.testing.assert_allclose(records[name], clean[name], rtol=1e-12)

    return check
