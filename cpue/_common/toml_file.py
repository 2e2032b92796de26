"""Settings in TOML, as editors on any system save them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from cpue._common.errors import InputError

LARGEST_FILE = 1_000_000


def read_toml(path: Path, kind: str) -> dict[str, Any]:
    """`kind` names the file in messages, as in "study file"."""
    try:
        if not path.is_file():
            raise InputError(f"Cannot read '{path}': there is no {kind} there. Check the path.")
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read the {kind} '{path}': {error.strerror}. Check the path.") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path} is over {LARGEST_FILE:,} bytes, too large for a {kind}. Check the path.")
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    try:
        text = data.decode(next((name for mark, name in marks.items() if data.startswith(mark)), "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is not text in UTF-8. Give a TOML file, saved as UTF-8.")
    text = re.sub(r"\r+\n?", "\n", text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(text, str(error))}") from None


def _remedy(text: str, complaint: str) -> str:
    number = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if "\\" in line:
        return "Write paths with /, which works on Windows too."
    if re.search("[“”‘’]", line):
        return 'Use straight quotes, as in "text".'
    if re.search(r"[^\S \t]", line):
        return "That line has a no-break or wide space. Type a plain one."
    return f"Correct {line.strip()!r:.100}." if line else "Correct the file."
