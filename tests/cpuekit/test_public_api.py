"""The commands, the functions and the manual are one product."""

import inspect
import typing
from pathlib import Path

import pytest
import typer

import cpuekit
from cpue._common.limits import LIMITS
from cpuekit._cli import build_app

DOCS = Path(__file__).parents[2] / "docs"
ANALYSES = ["standardize", "compare", "assess", "simulate", "steepness", "two_age", "seasonal", "closed_loop"]
# The command spells these lists out for --help, where the function has a tuple or None.
SPELT_OUT = {"rules", "regimes", "methods", "preference", "index_sd", "hyperstability"}


@pytest.mark.parametrize("name", ANALYSES)
def test_a_command_has_the_options_and_defaults_of_its_function(name):
    command = typer.main.get_command(build_app()).commands[name.replace("_", "-")]
    offered = {option.name: option.default for option in command.params}
    for key, parameter in inspect.signature(getattr(cpuekit, name)).parameters.items():
        if key not in ("logbook", "checkpoint"):
            assert key in offered
            assert key in SPELT_OUT or offered[key] == parameter.default, key


@pytest.mark.parametrize("name", ANALYSES)
def test_a_result_writes_and_shows_itself(name):
    result = typing.get_type_hints(getattr(cpuekit, name))["return"]
    _, out, report, *_ = inspect.signature(result.write).parameters.values()
    assert (out.name, report.name, report.default) == ("out", "report", True)
    assert result.__repr__ is not object.__repr__ and callable(result._repr_html_)
    assert "warnings:" in result.__doc__


def test_the_manual_has_every_limit():
    page = (DOCS / "inputs.md").read_text("utf-8")
    assert [name for name, (limit, _) in LIMITS.items() if f"| {name} | {limit:,} |" not in page] == []


def test_version(cli):
    assert cli("--version").stdout.strip() == f"cpuekit {cpuekit.__version__}"
