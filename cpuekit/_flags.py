"""Typer's commands, made from the declarations of their options."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from cpue._common.options import REQUIRED, Option


class ByTopic(TyperCommand):
    """Help with a heading for each topic. Typer's own panels would add Rich's start-up to every --help."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        topics: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                if parameter.param_type_name == "argument":
                    row = (str(parameter.metavar), row[1])
                topics.setdefault(getattr(parameter, "rich_help_panel", None) or "Other", []).append(row)
        for heading, rows in topics.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


def add_command(
    app: typer.Typer,
    name: str,
    summary: str,
    options: Mapping[str, Option],
    action: Callable[[dict[str, Any]], None],
    argument: str | None = None,
) -> None:
    """`action` gets the options that were given, so that defaults stay with the functions."""

    def run(**values: Any) -> None:
        action({key: value for key, value in values.items() if value is not None and value != []})

    parameters = [_parameter(own, own.name == argument) for own in options.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(name, help=summary, cls=ByTopic)(run)


def _parameter(option: Option, is_argument: bool) -> inspect.Parameter:
    about: dict[str, Any] = {"help": _help(option), "show_default": False, "rich_help_panel": option.topic}
    kind: Any = _kind(option)
    if not option.is_switch:
        about["metavar"] = option.metavar or "|".join(option.choices)
    if is_argument:
        flag = typer.Argument(**about)
    elif option.is_switch and option.default is not False:
        flag = typer.Option(f"{option.flag}/{option.as_given(False)}", **about)
    else:
        flag = typer.Option(option.flag, **about)
    kind = list[kind] if option.repeats else kind
    required = option.default is REQUIRED
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if required else None,
        annotation=Annotated[kind if required else kind | None, flag],
    )


def _kind(option: Option) -> type:
    """An option that takes any text, such as "auto" among numbers, reads it itself."""
    takes_text = str in option.kinds or (option.repeats and option.default is not REQUIRED)
    return str if takes_text else option.kinds[0]


def _help(option: Option) -> str:
    if option.default is None or option.default is REQUIRED or option.is_switch:
        return option.help
    values = option.default if isinstance(option.default, tuple) else [option.default]
    return f"{option.help} [default: {','.join(map(str, values))}]"
