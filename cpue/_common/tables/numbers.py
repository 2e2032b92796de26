"""Numbers as people write them, with either decimal mark and any thousands separator.

`1.5` and `1,5` have one meaning. `1.234` and `1,234` have two. The rest of the column decides, then the
rest of the file. If neither does, the user is asked.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = (
    *("", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nil", "nd", "n.d.", "missing", "unknown"),
    *("-", "--", "---", ".", "..", "...", "…", "–", "—", "―", "ー", "?", "\\n", "<na>", "nat", "inf", "-inf"),
    *("#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#н/д", "н/д", "不明", "欠測"),
)
_USUAL_MISSING = pa.array(["", "NA", "-", ".", "N/A", "NULL"])
_SAMPLE = 2_000


def _grammar(decimal: str, group: str) -> str:
    plain = rf"(\d+{decimal}?\d*|{decimal}\d+)(e[+-]?\d+)?"
    grouped = "|".join(rf"[1-9]\d{{0,2}}({mark}\d{{3}})+({decimal}\d*)?" for mark in (group, " ", "'"))
    return rf"^[+-]?({plain}|{grouped})$"


_POINT, _COMMA = _grammar(r"\.", ","), _grammar(",", r"\.")


class Numbers(NamedTuple):
    values: np.ndarray  # NaN where missing or unreadable
    unreadable: np.ndarray  # neither a number nor a mark for a missing value


def distinct(cells: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """Each row's code and the distinct cells, so that each is parsed once. A blank has the code -1."""
    coded = cells.dictionary_encode().combine_chunks()
    return coded.indices.fill_null(-1).to_numpy(), coded.dictionary


def _tidy(texts: pa.Array) -> pa.Array:
    if not pc.all(pc.string_is_ascii(texts)).as_py():  # full-width digits, no-break spaces, typeset signs
        texts = pc.utf8_normalize(texts, "NFKC")
        for sign, plain in (("−", "-"), ("–", "-"), ("’", "'"), ("\u200b", ""), ("\ufeff", "")):
            texts = pc.replace_substring(texts, sign, plain)
    texts = pc.utf8_lower(pc.utf8_trim(texts, " \t\n\"'="))
    if pc.any(pc.ends_with(texts, "-")).as_py():  # as accounting systems write negative numbers
        texts = pc.replace_substring_regex(texts, r"^([\d.,]*\d)-$", r"-\1")
    return texts


def _holds(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def _marks_shown(texts: pa.Array, point: np.ndarray, comma: np.ndarray) -> set[str]:
    typed = ~_holds(texts, "e0$")
    return {
        mark for mark, only in (("point", point & ~comma), ("comma", comma & ~point)) if (only & typed).any()
    }


def _spread(cells: pa.ChunkedArray) -> pa.Array:
    """The distinct cells of a sample from all parts of a column."""
    step = len(cells) // _SAMPLE + 1
    parts = [chunk.take(np.arange(0, len(chunk), step)) for chunk in cells.chunks]
    return pa.chunked_array(parts, cells.type).unique().drop_null()


def plainly_text(cells: pa.ChunkedArray) -> bool:
    """Whether a long column shows many words and no number, so that parsing it would be wasted."""
    if cells.type != pa.string() or len(cells) < _SAMPLE:
        return False
    texts = _tidy(_spread(cells))
    return len(texts) > len(MISSING) and not (_holds(texts, _POINT) | _holds(texts, _COMMA)).any()


def decimal_marks(columns: Iterable[pa.ChunkedArray]) -> set[str]:
    """The decimal marks that a sample of the cells shows beyond doubt."""
    texts = _tidy(pa.concat_arrays([pa.array([], pa.string()), *map(_spread, columns)]))
    return _marks_shown(texts, _holds(texts, _POINT), _holds(texts, _COMMA))


def parse_plain(cells: pa.ChunkedArray) -> Numbers | None:
    """The quick way, for a column of plain numbers with a decimal point; None for any other."""

    def cast(part: pa.ChunkedArray) -> pa.ChunkedArray:
        return part.cast(pa.float64())

    def cast_cleaned(part: pa.ChunkedArray) -> pa.ChunkedArray:
        part = pc.ascii_trim_whitespace(part)
        return cast(pc.if_else(pc.is_in(part, _USUAL_MISSING), None, part))

    for attempt in (cast, cast_cleaned):
        try:
            attempt(cells[:200])  # failing on a whole column is slow
            values = attempt(cells).to_numpy()
        except pa.ArrowInvalid:
            continue
        return Numbers(np.where(np.isfinite(values), values + 0.0, np.nan), np.zeros(len(values), bool))
    return None


def parse_numbers(
    cells: pa.ChunkedArray, settle: Callable[[set[str], int], str], grouping: bool = True
) -> Numbers:
    """Parse a column of text. `settle(marks the column shows, row)` gives a doubtful row's decimal mark.

    Without `grouping`, as for degrees, a lone separator is always the decimal mark.
    """
    codes, texts = distinct(cells)
    texts = _tidy(texts)
    point, comma = _holds(texts, _POINT), _holds(texts, _COMMA)
    shown = _marks_shown(texts, point, comma)
    for sign, own in ((r"\.", "point"), (",", "comma")):
        doubtful = point & comma & _holds(texts, sign)
        if doubtful.any():
            mark = settle(shown, int(np.append(doubtful, False)[codes].argmax())) if grouping else own
            (comma if mark == "point" else point)[doubtful] = False
    values = np.full(len(texts) + 1, np.nan)
    for chosen, groups in ((point, "[, ']"), (comma & ~point, "[. ']")):
        digits = pc.replace_substring_regex(texts.filter(chosen), groups, "")
        values[:-1][chosen] = pc.replace_substring(digits, ",", ".").cast(pa.float64()).to_numpy()
    missing = pc.is_in(texts, pa.array(MISSING)).to_numpy(zero_copy_only=False)
    values[~np.isfinite(values)] = np.nan
    return Numbers((values + 0.0)[codes], np.append(np.isnan(values[:-1]) & ~missing, False)[codes])
