"""Turn a text file's bytes into UTF-8.

Logbooks are nearly all digits, so general detectors have too little text to work with. The few words that
are not ASCII are tried in each code page that members use, and scored by how ordinary their characters are.
"""

import codecs
import re
from collections.abc import Sequence
from itertools import islice

from cpue._common.errors import InputError
from cpue._common.tables.names import USUAL, fold, split_unit

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The byte pairs of each code page's everyday signs and characters. Earlier code pages win ties: all Korean
# syllables are also everyday Chinese characters, while the reverse is rare.
_EVERYDAY = {
    "cp949": [(0xA1A1, 0xA1FE), (0xA3A1, 0xA3FE), (0xB0A1, 0xC8FE)],
    "cp932": [(0x8140, 0x8396), (0x889F, 0x9872)],
    "gbk": [(0xA1A1, 0xA1FE), (0xA3A1, 0xA3FE), (0xB0A1, 0xD7F9)],
    "cp950": [(0xA140, 0xA2FE), (0xA440, 0xC67E)],
    "euc_jp": [(0xA1A1, 0xA5F6), (0xB0A1, 0xCFD3)],
}
_LANGUAGES = {
    **{"cp1252": "Western European", "cp1251": "Cyrillic", "cp949": "Korean", "cp932": "Japanese"},
    **{"gbk": "simplified Chinese", "cp950": "traditional Chinese", "euc_jp": "Japanese"},
}
_SHIP_WORDS = re.compile("[丸号號渔漁호]|ﾏﾙ")  # in most vessel names of East Asia
_SIGNS = re.compile(
    r"(?<=[\d( ])[°º]|(?<=[a-zа-я])[²³]|(?<=\d)[’”´\xa0]"
    r"|(?<![^\x00-\x7f])[\xa0–—’№«»“”±€](?![^\x00-\x7f])"
)


def to_utf8(
    data: bytes, source: str, encoding: str | None, expected: Sequence[str]
) -> tuple[bytes, list[str]]:
    """The text as UTF-8, with a warning if its code page was inferred. `expected` are likely headers."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        marked, data = "utf-8", data[len(codecs.BOM_UTF8) :]
    chosen, warnings = marked or encoding or _unmarked_utf16(data[:4000]), []
    if chosen in (None, "utf-8") and data.isascii():
        return data, []
    try:
        text = data.decode(chosen or "utf-8")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if chosen:
            raise InputError(
                f"{source}, line {line}: the text is not valid {chosen}. "
                "Give the right --encoding, or save the file as UTF-8."
            ) from None
        chosen, text = decode_legacy(data, source, line, expected)
        warnings = [
            f"{source} is not UTF-8 and was read as {chosen} ({_LANGUAGES[chosen]}). "
            "If names look wrong, give --encoding or save it as UTF-8."
        ]
    return (text.encode(errors="replace") if chosen else data), warnings


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode_legacy(data: bytes, source: str, line: int = 1, expected: Sequence[str] = ()) -> tuple[str, str]:
    """The most likely code page, and the text. `line` is the first that is not UTF-8."""
    starts = (match.start() for match in islice(re.finditer(rb"[\x80-\xff][^,;\t\r\n]*", data), 3000))
    cells = list(dict.fromkeys(_cell_around(data, start) for start in starts))[:300]
    longer = [cell for cell in cells if sum(byte > 127 for byte in cell) > 1]
    valid = [cell for cell in longer if _decodes(cell, "utf-8")]
    if len(valid) > len(longer) / 2 and any(len(cell) > 2 for cell in valid):
        raise InputError(
            f"{source}, line {line}: the file is UTF-8 in places but not here, so the same name could be "
            "read in two different ways. Save all of it as UTF-8."
        )
    known = {fold(name) for names in (expected, *USUAL.values()) for name in names}
    scores = {name: _score(cells, name, known) for name in _LANGUAGES}
    for name in sorted(scores, key=lambda name: -scores[name]):
        if scores[name] >= 0.4 and _decodes(data, name):
            return name, data.decode(name)
    raise InputError(
        f"{source}, line {line}: the text is not UTF-8, and its code page cannot be determined. Give "
        "--encoding (cp932, big5, gbk, cp949, cp1251, cp1252, ...), or save the file as UTF-8."
    )


def _cell_around(data: bytes, start: int) -> bytes:
    before = re.split(rb"[,;\t\r\n]", data[max(start - 20, 0) : start])[-1]
    return before + re.split(rb"[,;\t\r\n]", data[start : start + 2000])[0]


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _score(cells: list[bytes], encoding: str, known: set[str]) -> float:
    """The mean ordinariness of the cells, from 0 to 1, raised by vessel names and known headers."""
    texts = [cell.decode(encoding).strip('" ') for cell in cells if _decodes(cell, encoding)]
    rate = _rate_double_byte if encoding in _EVERYDAY else _rate_alphabetic
    headers = sum(split_unit(text)[0] in known for text in texts if not split_unit(text)[0].isascii())
    ships = sum(bool(_SHIP_WORDS.search(text)) for text in texts)
    return (sum(rate(text, encoding) for text in texts) + ships / 2) / len(cells) + headers


def _rate_double_byte(text: str, encoding: str) -> float:
    rates = []
    for char in re.findall(r"[^\x00-\x7f]", text):
        pair = char.encode(encoding, errors="replace")
        code = int.from_bytes(pair)
        everyday = any(low <= code <= high for low, high in _EVERYDAY[encoding])
        if encoding in ("cp949", "gbk") and pair[-1] < 0xA1:
            everyday = False
        rates.append(1.0 if everyday else 0.6 if "\uff66" <= char <= "\uff9f" else 0.3)
    return sum(rates) / max(len(rates), 1)


def _rate_alphabetic(text: str, encoding: str) -> float:
    words = [
        word for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", _SIGNS.sub(" ", text)) if not word.isascii()
    ]
    rates = []
    for word in words:
        spelt = word.isalpha() and (word.islower() or word.isupper() or word.istitle())
        if encoding == "cp1251":
            pronounceable = len(word) <= 4 or re.search("[аеёиоуыэюя]", word.lower())
            rates.append(bool(spelt and pronounceable and re.fullmatch("[А-яЁё]+", word)))
        else:
            rates.append(spelt and 2 * sum(map(str.isascii, word)) >= len(word) - 1)
    return sum(rates) / len(rates) if rates else 1.0
