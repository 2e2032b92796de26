"""Cases as TOML files, bundled or the user's own. One may extend another, or list an ensemble."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from assess._bundled import data_path
from assess._production.specification import Specification, parse_specification
from cpue._common.errors import InputError, suggest
from cpue._common.toml_file import read_toml

CaseSource = str | os.PathLike | Mapping[str, Any]
MOST_NESTED = 10


def bundled_cases() -> list[str]:
    return sorted(path.stem for path in data_path("cases").glob("*.toml"))


def load_cases(source: CaseSource) -> list[tuple[str, Specification]]:
    """The named specifications of a case: one, or an ensemble's members."""
    return [
        (name, parse_specification(content, f"the case '{name}'"))
        for name, content in _resolve(source, Path(), 0)
    ]


def case_text(source: CaseSource) -> str:
    """A case as TOML to edit: complete in itself, or for an ensemble the list of its members."""
    cases = load_cases(source)
    if len(cases) > 1:
        advice = (
            "# Print a member by its name to edit it. Any other key written here applies to every member.\n"
        )
        return advice + tomli_w.dumps(_read(source, Path())[1])
    return specification_text(cases[0][1])


def specification_text(specification: Specification) -> str:
    return tomli_w.dumps({"format": 1, **specification.model_dump(exclude_unset=True, exclude_none=True)})


def _read(source: CaseSource, folder: Path) -> tuple[str, dict[str, Any], Path]:
    """A case's name, its content, and the folder in which to look for the files that it names."""
    if isinstance(source, Mapping):
        return "", dict(source), folder
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A case is a name or a TOML file, not {source!r}.")
    path = data_path("cases", f"{source}.toml") if source in bundled_cases() else folder / source
    if not path.is_file():
        hint = suggest(str(source), bundled_cases()) if path.suffix != ".toml" else "Check the path."
        raise InputError(f"'{source}' is neither a bundled case nor a file. {hint}")
    return path.stem, read_toml(path, "case"), path.parent


def _resolve(source: CaseSource, folder: Path, depth: int) -> list[tuple[str, dict[str, Any]]]:
    name, content, folder = _read(source, folder)
    if depth > MOST_NESTED:
        raise InputError(f"The case '{name}' extends or includes itself. Remove the loop.")
    if "extends" in content and "ensemble" in content:
        raise InputError(f"The case '{name or 'model'}' has both 'extends' and 'ensemble'. Keep one.")
    parents = content.pop("ensemble") if "ensemble" in content else [content.pop("extends", None)]
    if not isinstance(parents, list) or not parents:
        raise InputError(f"'ensemble' in the case '{name or 'model'}' must be a list of names or files.")
    if parents == [None]:
        return [(name or "model", _merged({}, content))]
    members = [member for parent in parents for member in _resolve(parent, folder, depth + 1)]
    if len(members) == 1:
        parent, inherited = members[0]
        if content and "title" not in content and inherited.get("title"):
            content["title"] = f"{inherited['title']}, edited"
        return [(name or parent, _merged(inherited, content))]
    content.pop("title", None)
    return [(member, _merged(inherited, content)) for member, inherited in members]


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` laid over `base`, table by table. The value "unset" removes an inherited key."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping):
            merged[key] = _merged(inner if isinstance(inner := base.get(key), Mapping) else {}, value)
        elif isinstance(value, str) and value == "unset":
            merged.pop(key, None)
        else:
            merged[key] = value
    return merged
