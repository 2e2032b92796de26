"""Click's commands, made from the declarations of their options."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import click
from click.core import ParameterSource

from cpue._common.options import REQUIRED, Option


class Commands(click.Group):
    """Lists the commands in the order in which they were added."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


class Command(click.Command):
    """Its help has a heading for each topic. `action` gets the options that were given, so that defaults stay
    with the functions. The option named `argument` has no flag.
    """

    def __init__(
        self,
        name: str,
        summary: str,
        options: Mapping[str, Option],
        action: Callable[[dict[str, Any]], None],
        argument: str | None = None,
    ) -> None:
        parameters = [_argument(own) if own.name == argument else _flag(own) for own in options.values()]
        super().__init__(name, help=summary, params=parameters)
        self.options, self.action = options, action

    def invoke(self, ctx: click.Context) -> None:
        self.action(
            {
                name: list(value) if isinstance(value, tuple) else value
                for name, value in ctx.params.items()
                if ctx.get_parameter_source(name) is ParameterSource.COMMANDLINE
            }
        )

    def topics(self) -> dict[str, list[tuple[str, str]]]:
        """Each option as it is typed, with its meaning, by heading. The argument comes first."""
        found: dict[str, list[tuple[str, str]]] = {}
        for parameter in sorted(self.params, key=lambda own: isinstance(own, click.Option)):
            option, usage = self.options[str(parameter.name)], str(parameter.metavar).removesuffix("...")
            if isinstance(parameter, click.Option):
                usage = " / ".join([*parameter.opts, *parameter.secondary_opts])
                usage += "" if option.is_switch else f" {parameter.metavar}"
            found.setdefault(option.topic, []).append((usage, _help(option)))
        return found

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, rows in (self.topics() | {"Other": [("--help", "Show this message and exit.")]}).items():
            with formatter.section(heading):
                formatter.write_dl(rows)


def _argument(option: Option) -> click.Parameter:
    count, more = (-1, "...") if option.repeats else (1, "")
    return click.Argument([option.name], required=True, nargs=count, metavar=option.metavar + more)


def _flag(option: Option) -> click.Parameter:
    if option.is_switch:
        names = option.flag if option.default is False else f"{option.flag}/{option.as_given(False)}"
        return click.Option([names, option.name], is_flag=True)
    return click.Option(
        [option.flag, option.name],
        type=_reader(option),
        multiple=option.repeats,
        required=option.default is REQUIRED,
        metavar=option.metavar or "|".join(option.choices),
    )


def _reader(option: Option) -> Callable[[str], Any]:
    """An option that takes any text, such as "auto" among numbers, reads it itself."""
    takes_text = str in option.kinds or (option.repeats and option.default is not REQUIRED)
    return str if takes_text else {int: _whole_number, float: _number}.get(option.kinds[0], str)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"'{text}' is not a number.") from None


def _whole_number(text: str) -> int:
    """A script may write 100 as 100.0."""
    whole, _, decimals = text.strip().partition(".")
    if not decimals.strip("0"):
        with suppress(ValueError):
            return int(whole)
    raise click.BadParameter(f"'{text}' is not a whole number.")


def _help(option: Option) -> str:
    if option.default is REQUIRED:
        return f"{option.help}  [required]"
    if option.default is None or option.is_switch:
        return option.help
    values = option.default if isinstance(option.default, tuple) else [option.default]
    return f"{option.help} [default: {','.join(map(str, values))}]"
