"""The user's candidate models: named tables of the options of `standardize`."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cpue._common.errors import InputError, suggest
from cpue._common.options import Option, declared
from cpue._common.spelling import called_from, respell
from cpue._common.tables.sources import split_part
from cpue._common.toml_file import read_toml
from cpue._options.commands import COMPARE, StandardizationWriting, StandardizeOptions
from cpue._options.model import MODELS, ModelInputs, ModelOptions, refuse_unread
from cpue._options.reading import ReadingOptions

Models = dict[str, dict[str, Any]]

_HEADINGS = ("models", "model", "standardize")  # optional, as in [models.NAME]
_EXAMPLE = 'Give a table for each, such as [with-sst] and then covariates = "sst".'
_KEYS = {"method": declared(StandardizeOptions)["method"]} | declared(ModelOptions, ModelInputs)
_REFUSED = {
    **dict.fromkeys(
        ("logbook", *declared(ReadingOptions)),
        "Models can be compared only on the same records. Give it to `compare` itself.",
    ),
    **dict.fromkeys(
        declared(StandardizeOptions, StandardizationWriting),
        "Give it to `standardize` with the model that you choose.",
    ),
    **dict.fromkeys((*declared(*COMPARE), "out", "confidential"), "Give it to `compare` itself."),
}


def read_models(source: Any, shared: Mapping[str, Any]) -> Models:
    """Every option of each model: from its table, or else from the file's first lines, or else from `shared`."""
    is_file = not isinstance(source, Mapping)
    if is_file and not isinstance(source, str | os.PathLike):
        raise InputError(
            f"--models takes a TOML file or a mapping of names to options, not {type(source).__name__}."
        )
    path = Path(source).expanduser() if is_file else None
    where = "--models" if path is None else str(path)
    common, tables = _split(read_toml(path, "file of models") if path else source, where)
    with _located(where, path):
        common = {name: shared[name] for name in _KEYS if name in shared} | _checked(common, path)
    models = {}
    for name, table in tables.items():
        with _located(f"{where}, model '{name}'", path):
            own = _checked(table, path)
            method = (common | own).get("method", StandardizeOptions.method)
            refuse_unread([method], own | {"method": method})
        unread = {key: _KEYS[key].default for key in common if method not in (_KEYS[key].methods or [method])}
        models[name] = common | unread | own | {"method": method}
    methods = {own["method"] for own in models.values()}
    for key, value in common.items():
        if (option := _KEYS[key]).is_set(value) and methods.isdisjoint(option.methods or methods):
            raise InputError(
                f"{option.as_given(value)} applies to none of the models. Remove it, or add a model whose method "
                f"reads it: {', '.join(option.methods or ())}."
            )
    return models


def names_files(key: str) -> bool:
    """Whether a model's option of this name, with - or _, takes paths."""
    return (option := _KEYS.get(key.replace("-", "_"))) is not None and option.names_files


def files_named_in(path: Path) -> Iterator[tuple[str, str, Path]]:
    """The option, the text and the path of each file or folder that a file of models names."""
    common, tables = _split(read_toml(path, "file of models"), str(path))
    for key, value in (pair for table in (common, *tables.values()) for pair in table.items()):
        for text in value if isinstance(value, list) else [value]:
            if names_files(key) and isinstance(text, str):
                own = split_part(path.parent / os.path.expanduser(text))[0]  # noqa: PTH111
                if os.path.exists(own):  # noqa: PTH110
                    yield key, text, own


def _split(document: Mapping[str, Any], where: str) -> tuple[dict[str, Any], Models]:
    """The options that all models share, and each model's table."""
    common, tables = {}, list[tuple[str, Any]]()
    for key, value in document.items():
        if key in _HEADINGS and isinstance(value, list) and all(isinstance(own, Mapping) for own in value):
            for number, own in enumerate(map(dict, value), start=1):
                tables.append((str(own.pop("name", f"model {number}")), own))
        elif key in _HEADINGS and isinstance(value, Mapping) and value and not set(value) <= set(_KEYS):
            tables += value.items()
        elif isinstance(value, Mapping) and key not in ("at", "average"):
            tables.append((key, value))
        elif key != "format" or value != 1:
            common[key] = value
    names = [str(name) for name, _ in tables]
    if not tables or not all(isinstance(table, Mapping) for _, table in tables):
        raise InputError(f"{where} has no models, or one that is not a table. {_EXAMPLE}")
    for name in names:
        if names.count(name) > 1 or not name.strip():
            raise InputError(
                f"{where}: each model needs a name of its own, and '{name}' is not one. Rename it."
            )
    return common, {name: dict(table) for name, (_, table) in zip(names, tables, strict=True)}


def _checked(table: Mapping[str, Any], path: Path | None) -> dict[str, Any]:
    options = {}
    for written, value in table.items():
        name = str(written).replace("-", "_")
        if name not in _KEYS:
            remedy = _REFUSED.get(name) or suggest(name, _KEYS)
            raise InputError(f"`{written}` is not an option of a model. {remedy}")
        if name in options:
            raise InputError(f"`{name}` is given twice, with - and with _. Keep one.")
        _KEYS[name].check(value)
        options[name] = value if path is None else _beside(path, _KEYS[name], value)
    if options.get("method", MODELS[0]) not in MODELS:
        raise InputError(
            "The nominal index has no likelihood, and every comparison shows it already. Remove it."
        )
    return options


def _beside(path: Path, option: Option, value: Any) -> Any:
    """Paths start from the file's folder. Text that names no file there, such as a column, stays as it is."""
    if not option.names_files:
        return value
    if isinstance(value, list) and option.repeats:
        return [_beside(path, option, own) for own in value]
    if not isinstance(value, str):
        raise InputError(f"{option.flag} takes text in quotes, not {value!r:.60}. {option.help}")
    joined = os.path.join(path.parent, os.path.expanduser(value))  # noqa: PTH111, PTH118 (both keep a #sheet)
    return joined if os.path.exists(joined) or os.path.exists(joined.rpartition("#")[0]) else value  # noqa: PTH110


@contextmanager
def _located(where: str, path: Path | None) -> Iterator[None]:
    """Say where a refusal comes from, with options spelt as the tables have them."""
    try:
        yield
    except InputError as error:
        with called_from("python" if path is None else "study"):
            message = respell(str(error))
        raise InputError(f"{where}: {message}") from None
