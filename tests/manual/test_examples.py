"""Every shell and Python example of the manual runs, in its page's order, and so does every notebook.

The commands run in this process, with fewer knots, draws and replicates than a user's. The first TOML block of a page
is the `models.toml` of its commands. Blocks fenced as `console` install or measure, and are not run here.
"""

import shutil
from pathlib import Path

import pytest

from cpuekit._cli import build_app
from tests.manual.example_files import write_those_named
from tests.manual.pages import PAGES, ROOT, blocks, commands

pytestmark = pytest.mark.slow

WITH_EXAMPLES = [page for page in PAGES if page.stem != "recipes" and blocks(page, "sh", "python")]
# The last value of an option is the one that counts.
LIGHTER = {
    "standardize": "--workers 1",
    "compare": "--workers 1 --repeats 1 --folds 2",
    "assess": "--draws 400",
    "closed-loop": "--replicates 10",
    "simulate": "--workers 1 --replicates 1 --records 90 --knots 15",
    "steepness": "--populations 100",
    "seasonal": "--bootstraps 0",
}
NOT_CONVERGED = 3  # the exit status, which short chains may give


def lightened(arguments):
    name = arguments[0]
    extra = LIGHTER.get(name, "").split()
    if name in ("standardize", "compare") and not {"glm", "adhoc", "--models"} & set(arguments):
        extra += ["--knots", "15"]
    if "--peels" in arguments:
        extra += ["--peels", "1"]
    return [*arguments, *extra, *["--no-report"] * (name not in ("check", "stock-synthesis-rows"))]


def run(words, capsys):
    if words[:2] == ["python", "-c"]:
        exec(words[2], {})
        return
    assert words[0] == "cpuekit", "fence a command that cannot run here as `console`"
    arguments, redirected = (words[1:-2], words[-1]) if ">" in words else (words[1:], None)
    write_those_named(arguments, Path.cwd())
    capsys.readouterr()
    status = build_app()(lightened(arguments), standalone_mode=False)
    printed = capsys.readouterr()
    assert not status or (status == NOT_CONVERGED and arguments[0] == "assess"), (words, printed)
    assert printed.out or printed.err
    if redirected:
        Path(redirected).write_text(printed.out, encoding="utf-8")


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.stem)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch, capsys):
    folder = tmp_path / page.stem
    shutil.copytree(ROOT / "data/saury", folder / "data/saury")
    monkeypatch.chdir(folder)
    for _, text in blocks(page, "toml")[:1]:
        Path("models.toml").write_text(text, encoding="utf-8")
    names = {}
    for language, text in blocks(page, "sh", "python"):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            for words in commands(text):
                run(words, capsys)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_writes_no_file(path, tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = NotebookClient(
        nbformat.read(path, as_version=4), timeout=600, resources={"metadata": {"path": tmp_path}}
    ).execute()
    assert any(cell.get("outputs") for cell in notebook.cells)
    assert list(tmp_path.iterdir()) == []
