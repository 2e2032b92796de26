"""The site's pages on commands and on the Python API, made from the options' declarations and the docstrings."""

import importlib
import inspect
import re
import typing
from collections.abc import Iterator
from html import escape
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

from cpue._common.result import Plots, Result
from cpuekit._cli import build_app

PACKAGES = ("cpue", "assess", "simulate")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {f"python/{package}.md": _package_page(package) for package in PACKAGES}
    pages |= {
        "python/cpuekit.md": iter(["# cpuekit", "::: cpuekit.run_study"]),
        "commands.md": _commands_page(),
    }
    for path, paragraphs in pages.items():
        files.append(File.generated(config, path, content="\n\n".join(paragraphs)))
    return files


def _package_page(name: str) -> Iterator[str]:
    package = importlib.import_module(name)
    yield from (f"# {name}", inspect.getdoc(package) or "")
    for export in sorted(package.__all__, key=lambda export: (export[0].isupper(), export)):
        yield f"::: {name}.{export}"
        own = getattr(package, export)
        if inspect.isclass(own) and issubclass(own, Result):
            yield from _figures(export, own)


def _figures(name: str, result: type[Result]) -> Iterator[str]:
    plots = typing.get_type_hints(inspect.getattr_static(result, "plot").fget)["return"]
    if plots is not Plots:
        yield f"### The figures of {name}"
        yield "\n".join(
            f"- `plot.{method}({', '.join(list(inspect.signature(own).parameters)[1:])})`: "
            + " ".join((inspect.getdoc(own) or "").split())
            for method, own in inspect.getmembers(plots, inspect.isfunction)
            if not method.startswith("_")
        )


def _commands_page() -> Iterator[str]:
    yield from ("# Commands and options", "`cpuekit COMMAND --help` prints the same text.")
    group: Any = build_app()
    for name, command in group.commands.items():
        yield from (f"## cpuekit {name}", command.help)
        for topic, options in command.topics().items():
            rows = [f"| `{usage}` | {_in_a_cell(meaning)} |" for usage, meaning in options]
            yield "\n".join([f"| {topic} | |", "|---|---|", *rows])


def _in_a_cell(text: str) -> str:
    return re.sub(r"([|*_\[])", r"\\\1", escape(text, quote=False))


class RuntimeDocstrings(griffe.Extension):
    """`public` adds each option's help to a docstring at import, so the source text lacks it."""

    def on_function_instance(self, *, func: griffe.Function, agent: Any, **_: Any) -> None:
        if func.docstring is None:
            return
        if any(decorator.callable_path.endswith(".public") for decorator in func.decorators):
            func.docstring.value = inspect.getdoc(griffe.dynamic_import(func.path)) or ""
        func.docstring.value = re.sub(r"(?m)^>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", func.docstring.value)
