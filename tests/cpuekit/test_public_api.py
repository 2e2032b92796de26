"""The declarations, the functions, the commands and the manual are one product."""

import ast
import importlib
import inspect
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import cpuekit
from assess._options import StockSynthesisOptions
from cpue._common.limits import LIMITS
from cpue._common.options import REQUIRED, declared
from cpue._common.result import Result
from cpue._common.spelling import called_from, respell
from cpue._options.reading import ReadingOptions
from cpuekit._cli import build_app
from cpuekit._commands import ANALYSES

ROOT = Path(__file__).parents[2]
PACKAGES = ["cpue", "assess", "simulate", "cpuekit"]


def assert_has_the_declared_keywords(function, declarations, besides):
    parameters, options = inspect.signature(function).parameters, declared(*declarations)
    assert set(parameters) - besides == set(options)
    for name, own in options.items():
        default = inspect.Parameter.empty if own.default is REQUIRED else own.default
        assert (parameters[name].annotation, parameters[name].default) == (own.annotation, default), name


@pytest.mark.parametrize("command", ANALYSES.values(), ids=ANALYSES)
def test_a_function_its_result_and_its_command_have_the_declared_options(command):
    assert_has_the_declared_keywords(command.function, command.fitting, {"logbook", "checkpoint"})
    result = inspect.signature(command.function).return_annotation
    assert issubclass(result, Result)
    assert_has_the_declared_keywords(result.write, command.writing, {"self", "out", "report"})
    offered = {own.name for own in build_app().commands[command.name].params}
    assert offered > set(declared(*command.fitting, *command.reading, *command.writing))
    assert all(f"\n    {name}: " in command.function.__doc__ for name in declared(*command.fitting))


def test_the_other_functions_have_the_declared_options():
    assert_has_the_declared_keywords(cpuekit.read_logbook, [ReadingOptions], {"source"})
    assert_has_the_declared_keywords(cpuekit.stock_synthesis_rows, [StockSynthesisOptions], set())


@pytest.mark.parametrize("name", PACKAGES)
def test_an_editor_sees_the_names_that_a_program_gets(name):
    package = importlib.import_module(name)
    tree = ast.parse(Path(package.__file__).read_text(encoding="utf-8"))
    (block,) = (node for node in tree.body if isinstance(node, ast.If) and node.orelse)
    static = {
        own.asname or own.name: getattr(importlib.import_module(node.module), own.name)
        for node in block.body
        for own in node.names
    }
    assert static == {own: getattr(package, own) for own in package.__all__}
    assert all(pickle.loads(pickle.dumps(own)) is own for own in static.values())
    assert Path(package.__file__).with_name("py.typed").exists()


def test_help_imports_no_numerical_library():
    code = "import sys, cpuekit._cli as c; c.build_app(); print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_help_is_by_topic(cli):
    text = cli("compare", "--help").stdout
    assert text.index("\nRandom fields:") < text.index("--knots N") < text.index("\nRecords to keep:")


@pytest.mark.slow
def test_mypy_catches_a_misspelt_keyword_and_a_wrong_type(tmp_path):
    (tmp_path / "mine.py").write_text(
        'import cpuekit, assess\ncpuekit.standardize("a.csv", knotz=3)\nassess.production(draws="many")\n'
        'assess.production(index=cpuekit.standardize("a.csv")).plot.kobe()\n'
    )
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "mine.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert 'Unexpected keyword argument "knotz"' in said and 'Argument "draws"' in said
    assert "Found 2 errors" in said


@pytest.mark.parametrize(
    ("own", "use"), [("simulate", "simulate_logbook"), ("assess", "closed_loop"), ("cpue", "check")]
)
def test_a_users_own_module_is_named_and_not_run(tmp_path, own, use):
    (tmp_path / f"{own}.py").write_text("print('mine')")
    command = [sys.executable, "-c", f"import cpuekit; cpuekit.{use}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert f"{own}.py' hides cpuekit's package `{own}`" in done.stderr and not done.stdout


def test_a_users_own_module_does_not_stop_the_command(cli, tmp_path):
    (tmp_path / "simulate.py").write_text("raise SystemExit(1)")
    assert cli("--version", cwd=tmp_path).stdout.strip() == f"cpuekit {cpuekit.__version__}"


@pytest.mark.parametrize(
    ("written", "python", "study"),
    [
        ("Remove --no-spatial.", "Remove `spatial=False`.", "Remove `spatial = false`."),
        ("Use --method glm.", 'Use `method="glm"`.', 'Use `method = "glm"`.'),
        ("Try --knots 50, or --reml", "Try `knots=50`, or `reml=True`", "Try `knots = 50`, or `reml = true`"),
        ("--time-step needs months", "`time_step` needs months", "`time_step` needs months"),
        ("Give --effort 1.", 'Give `effort="1"`.', 'Give `effort = "1"`.'),
        ("Run `cpuekit check a.csv --effort 1`.", None, None),
        ("The vessel --unknown is rare.", None, None),
    ],
)
def test_a_message_names_an_option_as_its_caller_does(written, python, study):
    with called_from("python"):
        assert respell(written) == (python or written)
    with called_from("study"):
        assert respell(written) == (study or written)
    with called_from("command"):
        assert respell(written) == written


@called_from("python")
def test_python_is_answered_in_its_own_names():
    with pytest.raises(cpuekit.InputError, match='`spatial=False` does not apply to `method="glm"`'):
        cpuekit.standardize("a.csv", method="glm", spatial=False)
    with pytest.raises(cpuekit.InputError, match="Did you mean 'knots'"):
        cpuekit.standardize("a.csv", knotz=3)


def test_redirected_output_is_utf8_whatever_the_code_page(cli, tmp_path, monkeypatch):
    (tmp_path / "case.toml").write_text('indices = ["日本"]\n', encoding="utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "cp932")
    assert "日本" in cli("assess", "--case", tmp_path / "case.toml", "--print-case").stdout


def test_the_manual_has_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text("utf-8")
    assert [name for name, (limit, _) in LIMITS.items() if f"| {name} | {limit:,} |" not in page] == []
