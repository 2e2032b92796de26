"""Settings in TOML, as editors on any system save them, and checked against a declared table."""

import codecs
import re
import tomllib
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from cpue._common.errors import InputError, suggest

LARGEST_FILE = 1_000_000
FORMAT = 1
_MOST_FAULTS = 5


class TomlTable(BaseModel):
    """A table of settings, whose fields are its only keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


_Table = TypeVar("_Table", bound=BaseModel)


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


def validated(kind: type[_Table], content: Mapping[str, Any], source: str, advice: str = "") -> _Table:
    """The settings, or a refusal that names each key at fault. `source` names them, as in "the case 'mine'"."""
    version = content.get("format", FORMAT)
    if "format" in kind.model_fields and type(version) is int and version > FORMAT:
        raise InputError(
            f"'format' in {source} is {version}, and this version reads {FORMAT}. Upgrade cpuekit."
        )
    try:
        return kind.model_validate(dict(content))
    except ValidationError as error:
        sentences: dict[str, str] = {}
        # A misspelt key also makes the right one missing, and the misspelling is reported first.
        for fault in sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden"):
            if fault["type"] != "too_short" or not fault["input"]:  # else only its entries are at fault
                path = _path_of(fault, content)
                sentences.setdefault(_key(path), _describe(fault, path, kind, source))
        raise InputError(" ".join([*list(sentences.values())[:_MOST_FAULTS], advice]).strip()) from None


def _path_of(fault: Mapping[str, Any], content: Any) -> list[str | int]:
    """The keys that lead to a fault, without the members of unions that pydantic puts among them."""
    path = []
    for part in fault["loc"]:
        listed = isinstance(content, list | tuple) and isinstance(part, int)
        if listed or (isinstance(content, Mapping) and part in content):
            path.append(part)
            content = content[part]
    return [*path, fault["loc"][-1]] if fault["type"] == "missing" else path


def _key(path: list[str | int]) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def _describe(fault: Mapping[str, Any], path: list[str | int], kind: type[BaseModel], source: str) -> str:
    subject = f"'{_key(path)}' in {source}" if path else f"In {source}"
    match fault["type"]:
        case "extra_forbidden":
            return f"Unknown key {subject}. {suggest(str(path[-1]), _table_at(kind, path[:-1]).model_fields)}"
        case "missing":
            return f"{subject} is missing."
        case "value_error":
            reason = str(fault["ctx"]["error"])
            return f"{subject}: {reason}{'' if reason.endswith(('.', '?')) else '.'}"
    demand = "Input should be a table" if fault["type"] in ("model_type", "dict_type") else fault["msg"]
    field = _table_at(kind, path[:-1]).model_fields.get(str(path[-1])) if path else None
    hint = f" {field.description}" if field and field.description else ""
    return f"{subject} is {fault['input']!r:.60}. {demand.replace('Input', 'It', 1)}.{hint}"


def _table_at(kind: type[BaseModel], path: list[str | int]) -> type[BaseModel]:
    """The table that holds the keys below `path`, which may pass through lists and tables of tables."""
    named_by_user = False
    for part in path:
        field = None if named_by_user else kind.model_fields.get(str(part))
        named_by_user = field is not None and typing.get_origin(field.annotation) is dict
        kind = (field and _table_in(field.annotation)) or kind
    return kind


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and not typing.get_args(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, typing.get_args(annotation))), None)
