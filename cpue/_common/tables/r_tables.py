"""The tables in an .rds or .rda file: data frames, matrices and yearly series, also inside lists."""

import codecs
import contextlib
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from cpue._common.errors import InputError
from cpue._common.limits import LIMITS, check_limit
from cpue._common.tables.cells import Candidate, Cells, mixed_column, number_column
from cpue._common.tables.encoding import to_utf8
from cpue._common.tables.header import Wanted, count_matches
from cpue._common.tables.names import SPICT_COLUMN
from cpue._common.tables.options import ReadOptions
from cpue._common.tables.r_stream import MISSING_INTEGER, RValue, Texts, parse_r
from cpue._common.wording import quoted

_DEEPEST_LIST = 4
_SECONDS_A_DAY = 86_400


class _Column(NamedTuple):
    name: str
    value: RValue  # a plain vector, or a list of times or points


def r_candidates(
    data: bytes, part: str, source: str, wanted: Wanted, options: ReadOptions
) -> list[Candidate]:
    parsed = parse_r(data, source)
    reader = _Reader(source, options.encoding or _known_encoding(parsed.encoding))
    found = []
    for path, columns in reader.tables(parsed.value, (part,) if part else ()):
        matched = count_matches([column.name for column in columns], wanted)
        if any(column.name == "obsC" for column in columns) and len(wanted) == 2:
            matched = len(wanted)  # spict's list holds both catches and indices
        found.append(Candidate("/".join(path), matched, partial(reader.cells, columns), "object"))
        check_limit("tables in a file", len(found), source)
    if not found:
        raise InputError(f"{source} holds no data frame or matrix. Save one with saveRDS(), or as CSV.")
    return found


def _known_encoding(name: str | None) -> str | None:
    with contextlib.suppress(LookupError, ValueError):
        if "a".encode(known := codecs.lookup(name or "").name) == b"a" and known not in ("ascii", "utf-8"):
            return known
    return None


def _attribute(value: RValue, name: str) -> RValue:
    return value.attributes.get(name, RValue())


def _items(value: RValue) -> list[RValue]:
    return value.values if isinstance(value.values, list) else []


def _floats(value: RValue) -> np.ndarray:
    values = value.values
    if isinstance(values, range):
        check_limit("lines", len(values), "An R vector")
        return np.arange(values.start, values.stop, values.step, dtype=float)
    if not isinstance(values, np.ndarray):
        return np.zeros(0)
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
        known = values != MISSING_INTEGER if values.dtype.kind == "i" else np.isfinite(values)
        return np.where(known, values.real, np.nan).astype(float)


class _Reader:
    def __init__(self, source: str, encoding: str | None) -> None:
        self._source, self._encoding = source, encoding
        self._warnings: list[str] = []

    def _decoded(self, texts: Texts) -> list[str]:
        def decode(raw: bytes, marked: str | None) -> str:
            return raw.decode(marked, "replace") if marked else raw.decode(self._encoding or "utf-8")

        try:
            return [decode(*each) for each in texts.distinct]
        except UnicodeDecodeError:  # older files do not name their code page
            lines = b"\n".join(raw.replace(b"\n", b" ") for raw, marked in texts.distinct if not marked)
            data, warnings = to_utf8(lines, self._source, self._encoding, [])
            self._warnings += warnings
            guessed = iter(data.decode(errors="replace").split("\n"))
            return [decode(raw, marked) if marked else next(guessed, "") for raw, marked in texts.distinct]

    def _words(self, value: RValue, count: int = 0) -> list[str]:
        """A vector as text, filled with blanks up to `count`."""
        if isinstance(value.values, Texts):
            words = np.array([*self._decoded(value.values), ""], object)[value.values.codes].tolist()
        else:
            words = ["" if np.isnan(number) else f"{number:.15g}" for number in _floats(value)]
        return words + [""] * (count - len(words))

    def _is(self, value: RValue, kind: str) -> bool:
        return isinstance((own := _attribute(value, "class")).values, Texts) and kind in self._words(own)

    def _named(self, value: RValue) -> list[tuple[str, RValue]]:
        items = _items(value)
        if not items or len(_attribute(value, "names").values) > len(items):
            return []
        return list(zip(self._words(_attribute(value, "names"), len(items)), items, strict=True))

    def tables(self, value: RValue, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], list[_Column]]]:
        named = self._named(value)
        lengths = {0 if isinstance(item.values, list) else len(item.values) for _, item in named}
        vectors = all(name and "dim" not in item.attributes for name, item in named)
        if {"obsC", "timeC"} <= dict(named).keys():
            yield path, list(self._spict_columns(named))
        elif self._is(value, "data.frame") or (
            vectors and len(named) > 1 == len(lengths) and max(lengths) > 1
        ):
            if columns := list(islice(self._columns("", value), LIMITS["columns"][0] + 1)):
                yield path, [*self._row_names(_attribute(value, "row.names")), *columns]
        elif named and len(path) < _DEEPEST_LIST:
            for number, (name, item) in enumerate(named, start=1):
                yield from self.tables(item, (*path, name or str(number)))
        elif not isinstance(value.values, list) and (labels := self._row_labels(value)) is not None:
            yield path, [*labels, *self._columns("" if self._shape(value) else "value", value)]

    def _shape(self, value: RValue) -> tuple[int, int] | None:
        """The rows and columns of a matrix."""
        sizes = _attribute(value, "dim")
        if len(sizes.values) != 2 or len(shape := _floats(sizes)) != 2:
            return None
        fits = shape.prod() == len(value.values) and shape.min() > 0
        return (int(shape[0]), int(shape[1])) if fits else None

    def _row_names(self, names: RValue) -> list[_Column]:
        """The row names, unless they are only the row numbers that are left after taking a subset."""
        if not 0 < len(names.values) <= 1000:
            return []
        words = self._words(names)
        are_years = all(re.fullmatch(r"(19|20)\d\d", word) for word in words)
        return (
            [_Column("", names)] if are_years or not all(re.fullmatch(r"[-\d.]*", w) for w in words) else []
        )

    def _row_labels(self, value: RValue) -> list[_Column] | None:
        """What names the rows of a matrix or series. None if the value is no table."""
        if len((span := _attribute(value, "tsp")).values) == 3 and len(times := _floats(span)) == 3:
            rows = (self._shape(value) or (len(value.values),))[0]
            check_limit("lines", rows, self._source)
            return [_Column("year", RValue(np.linspace(times[0], times[1], rows)))]
        margins = _items(_attribute(value, "dimnames"))
        labels = self._row_names(margins[0] if margins else _attribute(value, "names"))
        if self._shape(value):
            return labels if len(margins) == 2 and len(margins[1].values) else None
        return labels if labels and len(margins) < 2 and self._words(labels[0].value)[0].isdecimal() else None

    def _spict_columns(self, named: list[tuple[str, RValue]]) -> Iterator[_Column]:
        for name, item in named:
            if SPICT_COLUMN.fullmatch(name.lower()):
                numbered = [_Column(f"{name}{n}", each) for n, each in enumerate(_items(item), start=1)]
                yield from numbered or [_Column(name, item)]

    def _columns(self, name: str, value: RValue) -> Iterator[_Column]:
        """A matrix or a data frame inside a data frame gives several columns, named as R prints them."""
        prefix = f"{name}." if name else ""
        if isinstance(value.values, list) and (not name or self._is(value, "data.frame")):
            check_limit("columns", len(value.values), self._source)
            for own, item in self._named(value):
                yield from self._columns(prefix + own or "column", item)
        elif not isinstance(value.values, list) and (shape := self._shape(value)):
            rows, count = shape
            check_limit("columns", count, self._source)
            margins = _items(_attribute(value, "dimnames"))
            titles = self._words(margins[1] if len(margins) == 2 else RValue(), count)
            for number in range(count):
                part, values = slice(number * rows, (number + 1) * rows), value.values
                own_values = (
                    Texts(values.codes[part], values.distinct) if isinstance(values, Texts) else values[part]
                )
                title = name if name and count == 1 else f"{prefix}{titles[number] or number + 1}"
                yield _Column(title, RValue(own_values))
        else:
            yield _Column(name, value)

    def cells(self, columns: list[_Column]) -> Cells:
        """Rows are numbered as in the CSV that R would write: the first is line 2."""
        check_limit("columns", len(columns), self._source)
        check_limit("lines", max(len(column.value.values) for column in columns), self._source)
        check_limit("cells", sum(len(column.value.values) for column in columns), self._source)
        has_positions = count_matches([column.name for column in columns], [["lon", "longitude", "x"]])
        found: list[tuple[str, pa.ChunkedArray]] = []
        for name, value in columns:
            if self._is(value, "sfc_POINT"):
                found += [] if has_positions else zip(("lon", "lat"), self._points(value), strict=True)
            elif (column := self._column(name, value)) is not None:
                found.append((name, column))
            else:
                self._warnings.append(
                    f"{self._source}: the column {quoted(name)} is a list, and was not read."
                )
        rows = max((len(column) for _, column in found), default=0)
        check_limit("cells", rows * len(found), self._source)
        if any(len(column) < rows for _, column in found) and "obsC" not in dict(found):
            raise ValueError("the columns of its table differ in length")
        padded = [pa.chunked_array([*own.chunks, pa.nulls(rows - len(own), own.type)]) for _, own in found]
        warnings = tuple(dict.fromkeys(self._warnings))
        return Cells([name for name, _ in found], padded, np.arange(rows) + 2, "", warnings)

    def _column(self, name: str, value: RValue) -> pa.ChunkedArray | None:
        if isinstance(value.values, Texts):
            codes = value.values.codes
            texts = pa.array([text or None for text in self._decoded(value.values)], pa.string())
            return pa.chunked_array([texts.take(pa.array(codes, mask=codes < 0))])
        if self._is(value, "POSIXlt"):
            parts = dict(self._named(value))
            year, month, day = (_floats(parts.get(key, RValue())) for key in ("year", "mon", "mday"))
            months = (12 * (year - 70) + month).astype("datetime64[M]").astype("datetime64[D]")
            return _dates(np.where(np.isnat(months), np.nan, months.astype(float) + day - 1))
        if isinstance(value.values, list):
            return None
        if self._is(value, "integer64") and isinstance(value.values, np.ndarray):
            whole = value.values.view(value.values.dtype.byteorder + "i8").tolist()
            return mixed_column([None if number == -(2**63) else number for number in whole])
        numbers = _floats(value)
        if self._is(value, "factor"):
            levels = pa.array(self._words(_attribute(value, "levels")), pa.string())
            if ((numbers < 1) | (numbers > len(levels))).any():
                raise ValueError(f"the factor {quoted(name)} has values beyond its levels")
            codes = (np.nan_to_num(numbers) - 1).astype("int32")
            return pa.chunked_array([pa.DictionaryArray.from_arrays(codes, levels, codes < 0, ordered=True)])
        if self._is(value, "POSIXct"):
            return _dates(
                self._local_days(name, numbers, "".join(self._words(_attribute(value, "tzone"))[:1]))
            )
        return _dates(numbers) if self._is(value, "Date") else number_column(numbers)

    def _local_days(self, name: str, seconds: np.ndarray, zone: str) -> np.ndarray:
        """Days since 1970 in the column's own time zone. R stores none if the computer's zone was used."""
        seconds = np.where(np.abs(seconds) < 9e9, np.floor(seconds), np.nan)
        with contextlib.suppress(LookupError, ValueError, OSError):
            if re.fullmatch(r"[A-Za-z][\w/+-]*", zone):
                times = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone).tz_localize(None)
                return ((times - pd.Timestamp(0)) / pd.Timedelta(days=1)).to_numpy()
        clock = np.unique(seconds[~np.isnan(seconds)] % _SECONDS_A_DAY)
        midnights = 0 < len(clock) <= 2 and not (clock % 900).any() and np.ptp(clock) in (0, 3600, 82_800)
        if clock.any():
            self._warnings.append(
                f"{self._source}: the times in {quoted(name)} have no time zone, and were read as "
                f"{'local midnights' if midnights else 'UTC'}, so a date can be wrong by one day. "
                "Convert them with as.Date(format(...)) in R."
            )
        return (seconds + midnights * 13 * 3600) / _SECONDS_A_DAY  # zones run from UTC-10 to UTC+13

    def _points(self, value: RValue) -> list[pa.ChunkedArray]:
        """The longitudes and latitudes of sf's points."""
        import pyproj

        points = [RValue() if len(point.values) > 4 else point for point in _items(value)]
        x, y = np.array([[*_floats(point), np.nan, np.nan][:2] for point in points]).reshape(-1, 2).T
        described = dict(self._named(_attribute(value, "crs"))).get("wkt", RValue())
        if text := "".join(self._words(described)):
            x, y = pyproj.Transformer.from_crs(pyproj.CRS.from_wkt(text), 4326, always_xy=True).transform(
                x, y
            )
        return [number_column(x), number_column(y)]


def _dates(days: np.ndarray) -> pa.ChunkedArray:
    known = np.abs(days) < 700_000
    whole = pa.array(np.floor(np.where(known, days, 0)).astype("int32"), mask=~known)
    return pa.chunked_array([whole.cast(pa.date32()).cast(pa.string())])
