import pytest

import cpuekit


@pytest.fixture(scope="session")
def logbooks():
    return [cpuekit.simulate_logbook(400, seed=seed).to_csv(index=False) for seed in (1, 2, 3)]


@pytest.fixture
def write_study(tmp_path, logbooks):
    """Write a study file beside the simulated logbooks a.csv and b.csv, and return its path."""
    folder = tmp_path / "study"
    folder.mkdir()
    for name, text in zip("ab", logbooks, strict=False):
        (folder / f"{name}.csv").write_text(text)

    def write(body, head="format = 1\n"):
        (folder / "s.toml").write_text(head + body, encoding="utf-8")
        return folder / "s.toml"

    return write
