"""Tables as CSV and records as JSON, the same in every result folder."""

import dataclasses
import json
import math
import os
import platform
import re
import sys
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cpue._common.version import __version__

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?")


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write the columns as UTF-8 CSV. Numbers keep every digit, and missing values are blank.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    header = ",".join(_text_cell(str(name)) for name in frame.columns)
    columns = [_cells(frame.iloc[:, position]) for position in range(frame.shape[1])]
    rows = pc.binary_join_element_wise(*columns, ",", null_handling="replace").to_pylist() if columns else []
    text = "\n".join([header, *rows, ""])
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    # Excel takes a file without a byte-order mark to be in the local code page.
    Path(path).write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def _cells(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return pa.array(column.to_numpy(), from_pandas=True).cast(pa.string())
    codes, values = pd.factorize(column)
    cells = pa.array([_text_cell(text) for text in values.astype(str)], pa.string())
    return cells.take(pa.array(codes, mask=codes < 0))


def _text_cell(text: str) -> str:
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    # Semicolons and tabs separate cells in some locales, where they could start a formula.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def write_json(obj: Any, path: str | os.PathLike[str]) -> None:
    """Write strict JSON: arrays become lists, and numbers that are not finite become null."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(json.dumps(_plain(obj), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _plain(obj: Any) -> Any:
    if dataclasses.is_dataclass(obj) and not isinstance(obj, type):
        obj = {field.name: getattr(obj, field.name) for field in dataclasses.fields(obj)}
    elif isinstance(obj, pd.DataFrame):
        obj = obj.to_dict("records")
    elif hasattr(obj, "tolist"):
        obj = obj.tolist()
    if isinstance(obj, Mapping):
        return {str(key): _plain(value) for key, value in obj.items()}
    if isinstance(obj, list | tuple):
        return [_plain(value) for value in obj]
    if isinstance(obj, float) and not math.isfinite(obj):
        return None
    return os.fspath(obj) if isinstance(obj, os.PathLike) else obj


def versions() -> dict[str, str]:
    """The versions of cpuekit, Python and the numerical libraries that this process has used."""
    found = {"cpuekit": __version__, "python": platform.python_version()}
    for name in ("numpy", "scipy", "pandas", "pyarrow", "jax", "numpyro", "sklearn", "shapely", "pyproj"):
        if name in sys.modules:
            found[name] = getattr(sys.modules[name], "__version__", None) or metadata.version(name)
    return found
