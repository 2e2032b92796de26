"""Where the bundled tables and specifications are."""

from pathlib import Path


def data_path(*parts: str) -> Path:
    """A bundled file: under `cpuekit_data/` beside the packages in a wheel, under `data/` in a checkout."""
    root = Path(__file__).resolve().parents[1]
    installed = root / "cpuekit_data"
    return (installed if installed.is_dir() else root / "data").joinpath(*parts)
