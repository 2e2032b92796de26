"""Names: trimmed, but otherwise as typed, so that vessel 007 is not vessel 7 and flag NA is Namibia."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cpue._common.tables.cells import number_text
from cpue._common.tables.numbers import MISSING, distinct

# Words such as NA and None can be names, so among names only signs mark a missing value.
_NO_NAME = [mark for mark in MISSING if not mark.isalpha() or mark == "ー"]
# Excel's ways to keep a cell as text, and the mark that a stored number gets in a column of text
_WRAPPED = re.compile(r'=?"([^"]*)"|\'([=+\-@].*|0\d+)|(-?\d+\.\d+)e0')


def categorical(codes: np.ndarray, labels: Sequence[str | None] | pa.Array) -> pd.Categorical:
    """Text from codes into `labels`, which may repeat. The code -1 and the label None are missing."""
    texts = pa.array(labels, pa.string())
    levels = texts.unique().drop_null().sort()
    places = np.append(pc.index_in(texts, levels).fill_null(-1).to_numpy(), np.int32(-1))
    return pd.Categorical.from_codes(places[codes], pd.Index(levels.to_pandas()))


def without_unused(names: pd.Categorical) -> pd.Categorical:
    """As pandas' remove_unused_categories, but without its sort of every row."""
    used = np.zeros(len(names.categories) + 1, bool)
    used[names.codes] = True
    return names if used[:-1].all() else names.set_categories(names.categories[used[:-1]])


def parse_names(cells: pa.ChunkedArray) -> pd.Categorical:
    codes, values = distinct(cells)
    if values.type == pa.float64():
        return categorical(codes, [number_text(value) for value in values.to_pylist()])
    values = pc.ascii_trim_whitespace(values)
    unusual = pc.match_substring_regex(values, r"""[^\x00-\x7f]|"$|^'|\de0$""")
    tidied = pa.array(map(_tidy, values.filter(unusual).to_pylist()), pa.string())
    values = pc.replace_with_mask(values, unusual, tidied)
    return categorical(codes, pc.if_else(pc.is_in(pc.utf8_lower(values), pa.array(_NO_NAME)), None, values))


def parse_levels(cells: pa.ChunkedArray) -> list[str]:
    """The names of a factor's levels, in their own order."""
    return list(parse_names(pa.chunked_array([cells.chunk(0).dictionary])).dropna().unique())


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text).replace("\xa0", " ")).strip()
    wrapped = _WRAPPED.fullmatch(text)
    return wrapped[wrapped.lastindex or 0].strip() if wrapped else text


def codes_merge_as_numbers(cells: pa.ChunkedArray, values: np.ndarray) -> bool:
    """Whether distinct codes would merge as numbers, as 007 and 7 do, or those of 16 digits."""
    if cells.type != pa.string() or (values[:1000] % 1 > 0).any() or (values > np.floor(values)).any():
        return False
    codes = pc.utf8_trim_whitespace(cells.unique().drop_null())
    codes = codes.filter(pc.ascii_is_decimal(codes)).unique()
    padded = pc.any(pc.match_substring_regex(codes, r"^0\d\d")).as_py()
    merged = len(pc.utf8_ltrim(codes, "0").unique()) < len(codes)
    return bool(padded and merged) or bool(pc.any(pc.match_substring_regex(codes, r"\d{16}")).as_py())
