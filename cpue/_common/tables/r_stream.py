"""R's serialization format (R Internals, section 1.8), as plain values. Functions and environments are skipped."""

import array
import codecs
import re
import struct
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cpue._common.limits import check_limit

R_FILE = re.compile(
    rb"(RD[XAB][23]\r?\n)?(?:(X)\n\0\0\0[\2\3]|(B)\n[\2\3]\0\0\0|(A)\r?\n[23]\r?\n\d{6}\r?\n)"
)
MISSING_INTEGER = -(2**31)
_SYMBOL, _PAIRS, _ENVIRONMENT, _TEXT, _BYTE_CODE, _COMPACT, _REFERENCE = 1, 2, 4, 9, 21, 238, 255
_PAIRED = {_PAIRS, 3, 5, 6, 17}  # also functions, promises, calls and dots
_CONSTANTS = {0, 241, 242, 250, 251, 252, 253, 254}  # NULL, and R's own environments
_PACKAGES = {247, 248, 249}
_NUMBERS = {10: "i4", 13: "i4", 14: "f8", 15: "c16", 24: "u1"}
_CODE_PAIRS, _CODE_PAIRS_WITH_ATTRIBUTES, _CODE_REFERENCE, _CODE_DEFINITION = {2, 6}, {239, 240}, 243, 244
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1, _UTF_8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15


@dataclass(frozen=True)
class Texts:
    """A character vector. Each distinct value is held once, with its encoding if R marked one."""

    codes: np.ndarray  # -1 for NA
    distinct: list[tuple[bytes, str | None]]

    def __len__(self) -> int:
        return len(self.codes)


@dataclass(frozen=True)
class RValue:
    values: "np.ndarray | range | Texts | list[RValue]" = field(default_factory=list)
    attributes: "dict[str, RValue]" = field(default_factory=dict)


class RFile(NamedTuple):
    value: RValue  # of an .rda file, a list with the objects' names
    encoding: str | None  # of the text that R did not mark, if the file says


def parse_r(data: bytes, source: str) -> RFile:
    """Parse an unpacked .rds or .rda file. A damaged one raises ValueError."""
    start = R_FILE.match(data)
    if start is None:
        raise ValueError("it is not an R file")
    position = data.index(b"\n", len(start[1] or b"")) + 1
    stream = _TextStream(data, position) if start[4] else _Stream(data, position, ">" if start[2] else "<")
    try:
        version, _, _ = (stream.integer() for _ in range(3))
        encoding = stream.text(stream.integer()).decode("ascii") if version == 3 else None
        return RFile(_Parser(stream, source).item(), encoding)
    except (struct.error, IndexError, OverflowError):
        raise ValueError("its R data end too early, or are not in order") from None
    except RecursionError:
        raise ValueError("its R objects are nested too deeply") from None


class _Stream:
    def __init__(self, data: bytes, position: int, order: str) -> None:
        self.data, self.position, self._order = data, position, order
        self._one, self._two = (struct.Struct(order + form).unpack_from for form in ("i", "ii"))

    def check_room(self, size: int) -> None:
        if not 0 <= size <= len(self.data) - self.position:
            raise IndexError

    def integer(self) -> int:
        self.position += 4
        return self._one(self.data, self.position - 4)[0]

    def text(self, size: int) -> bytes:
        self.check_room(size)
        self.position += size
        return self.data[self.position - size : self.position]

    def marked_text(self) -> tuple[int, bytes | None]:
        """One value of a character vector, with its flags. Most of a large file's time is spent here."""
        flags, size = self._two(self.data, self.position)
        start = self.position + 8
        self.position = start + size if size > 0 else start
        return flags, self.data[start : self.position] if size >= 0 else None

    def numbers(self, kind: str, count: int) -> np.ndarray:
        dtype = np.dtype(self._order + kind)
        self.check_room(count * dtype.itemsize)
        values = np.frombuffer(self.data, dtype, count, self.position)
        self.position += values.nbytes
        return values


class _TextStream(_Stream):
    """What `ascii = TRUE` writes: a line for each value."""

    def __init__(self, data: bytes, position: int) -> None:
        super().__init__(data, position, "=")

    def _line(self) -> bytes:
        start, self.position = self.position, self.data.index(b"\n", self.position) + 1
        return self.data[start : self.position - 1].removesuffix(b"\r")

    def integer(self) -> int:
        return MISSING_INTEGER if (line := self._line()) == b"NA" else int(line)

    def _real(self) -> float:
        line = self._line().decode("ascii")
        return np.nan if line == "NA" else float.fromhex(line) if "x" in line else float(line)

    def text(self, size: int) -> bytes:
        escaped = self._line().replace(b"\\?", b"?").decode("ascii")
        return codecs.decode(escaped, "unicode_escape").encode("latin-1")

    def marked_text(self) -> tuple[int, bytes | None]:
        flags, size = self.integer(), self.integer()
        return flags, self.text(size) if size >= 0 else None

    def numbers(self, kind: str, count: int) -> np.ndarray:
        self.check_room(2 * count)
        read = {
            "i4": self.integer,
            "f8": self._real,
            "c16": lambda: complex(self._real(), self._real()),
            "u1": lambda: int(self._line(), 16),
        }[kind]
        return np.fromiter((read() for _ in range(count)), kind, count)


class _Parser:
    def __init__(self, stream: _Stream, source: str) -> None:
        self._stream, self._source = stream, source
        self._references: list[RValue] = []
        self._objects = self._texts = 0

    def _count(self) -> None:
        self._objects += 1
        check_limit("R objects", self._objects, self._source)

    def item(self, flags: int | None = None) -> RValue:
        self._count()
        flags = self._stream.integer() if flags is None else flags
        kind = flags & 255
        if kind in _CONSTANTS:
            return RValue()
        if kind == _REFERENCE:
            return self._references[((flags >> 8) or self._stream.integer()) - 1]
        if kind in _PAIRED:
            pairs = self._pairs(flags)
            return pairs if kind == _PAIRS else RValue()
        if kind == _COMPACT:
            return _expanded(self.item(), self.item(), self._attributes())
        if kind == _SYMBOL:
            self._references.append(RValue(self._text_vector(1)))
            return self._references[-1]
        if kind in _PACKAGES or kind == _ENVIRONMENT:
            self._references.append(RValue())
            self._stream.integer()
            self._skip(4) if kind == _ENVIRONMENT else self._text_vector(self._length())
            return RValue()
        values = self._contents(kind)
        return RValue(values, self._attributes() if flags & _HAS_ATTRIBUTES else {})

    def _contents(self, kind: int) -> np.ndarray | Texts | list[RValue]:
        if kind in _NUMBERS:
            return self._stream.numbers(_NUMBERS[kind], self._length())
        if kind == 16:
            return self._text_vector(self._length())
        if kind in (19, 20):  # lists and expressions
            length = self._length()
            check_limit("R objects", self._objects + length, self._source)
            return [self.item() for _ in range(length)]
        if kind in (7, 8, _TEXT):  # the name of a built-in function, or a bare string
            if (size := self._stream.integer()) >= 0:
                self._stream.text(size)
        elif kind in (22, 23):  # pointers, such as the one in every data.table
            self._references.append(RValue())
            self._skip(2 if kind == 22 else 0)
        elif kind == _BYTE_CODE:
            self._stream.integer()
            self._skip_code()
        elif kind != 25:  # an S4 object has only attributes
            raise ValueError(f"it holds an R object of the unknown type {kind}")
        return []

    def _length(self) -> int:
        length = self._stream.integer()
        self._stream.check_room(length)
        return length

    def _skip(self, count: int) -> None:
        for _ in range(count):
            self.item()

    def _text_vector(self, length: int) -> Texts:
        self._texts += length
        check_limit("R text values", self._texts, self._source)
        seen: dict[tuple[int, bytes | None], int] = {}
        read, code = self._stream.marked_text, seen.setdefault
        codes = np.array(array.array("i", (code(read(), len(seen)) for _ in range(length))), "int32")
        if any(flags & 255 != _TEXT for flags, _ in seen):
            raise IndexError
        missing = np.array([text is None for _, text in seen], bool)
        distinct = [
            (text or b"", "utf-8" if flags & _UTF_8 else "latin-1" if flags & _LATIN_1 else None)
            for flags, text in seen
        ]
        return Texts(np.where(missing[codes], np.int32(-1), codes), distinct)

    def _pairs(self, flags: int) -> RValue:
        """A chain of tagged values, as a list with names."""
        values, tags = [], []
        while flags & 255 in _PAIRED:
            self._skip(bool(flags & _HAS_ATTRIBUTES))
            tag = self.item().values if flags & _HAS_TAG else None
            tags.append(tag.distinct[0] if isinstance(tag, Texts) and tag.distinct else (b"", None))
            values.append(self.item())
            flags = self._stream.integer()
        self.item(flags)
        return RValue(values, {"names": RValue(Texts(np.arange(len(tags), dtype="int32"), tags))})

    def _attributes(self) -> dict[str, RValue]:
        pairs = self.item()
        names = pairs.attributes.get("names", RValue()).values
        if not isinstance(names, Texts) or not isinstance(pairs.values, list):
            return {}
        return {name.decode("latin-1"): v for (name, _), v in zip(names.distinct, pairs.values, strict=True)}

    def _skip_code(self) -> None:
        self.item()
        for _ in range(self._length()):
            kind = self._stream.integer()
            self._skip_code() if kind == _BYTE_CODE else self._skip_call(kind)

    def _skip_call(self, kind: int) -> None:
        while kind in (*_CODE_PAIRS, *_CODE_PAIRS_WITH_ATTRIBUTES, _CODE_DEFINITION):
            if kind == _CODE_DEFINITION:
                _, kind = self._stream.integer(), self._stream.integer()
            self._skip(1 + (kind in _CODE_PAIRS_WITH_ATTRIBUTES))
            self._skip_call(self._stream.integer())
            kind = self._stream.integer()
        self._stream.integer() if kind == _CODE_REFERENCE else self.item()


def _expanded(about: RValue, state: RValue, attributes: dict[str, RValue]) -> RValue:
    """A vector that R stores in a short form. A sequence stays a range, since 1:1e9 takes only a few bytes."""
    name = about.values[0].values if isinstance(about.values, list) else None
    form = name.distinct[0][0] if isinstance(name, Texts) else b""
    if form in (b"compact_intseq", b"compact_realseq") and isinstance(state.values, np.ndarray):
        count, first, step = (int(value.real) for value in state.values[:3].tolist())
        if abs(step) != 1 or not (0 <= count < 2**53 and abs(first) < 2**53):
            raise IndexError
        return RValue(range(first, first + count * step, step), attributes)
    if form.startswith((b"wrap_", b"deferred_string")) and isinstance(state.values, list):
        return RValue(state.values[0].values, attributes)
    return RValue()  # another package's form, which only that package can read
