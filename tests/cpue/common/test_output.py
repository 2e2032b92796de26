import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpue._common import single_file
from cpue._common.errors import InputError
from cpue._common.folder import MANIFEST, check_out, result_folder
from cpue._common.formats import write_json, write_table
from cpue._common.tables.table import read_table

FIRST = {"index.csv": "1", "cog.csv": "1", "figures/map.png": "1"}
SECOND = {"index.csv": "2", "fit.json": "2"}


def write(out, files):
    with result_folder(out) as folder:
        for name, text in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)


def contents(out):
    files = (path for path in out.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(out).as_posix(): path.read_text() for path in files}


def test_a_rerun_leaves_no_stale_file_and_spares_the_users(tmp_path):
    write(tmp_path, FIRST)
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, SECOND)
    assert contents(tmp_path) == {**SECOND, "notes.txt": "mine"}
    assert not (tmp_path / "figures").exists()


def test_a_users_file_of_the_same_name_and_an_edited_result_are_kept(tmp_path, caplog):
    write(tmp_path, FIRST)
    (tmp_path / "cog.csv").write_text("edited")
    (tmp_path / "fit.json").write_text("mine")
    write(tmp_path, SECOND)
    assert contents(tmp_path) == {**SECOND, "cog.kept-1.csv": "edited", "fit.kept-1.json": "mine"}
    assert "fit.kept-1.json" in caplog.text


def test_a_failed_run_changes_nothing(tmp_path):
    write(tmp_path / "old", FIRST)
    for name in ("old", "new"):
        with pytest.raises(KeyboardInterrupt), result_folder(tmp_path / name) as folder:
            (folder / "index.csv").write_text("half")
            raise KeyboardInterrupt
    assert contents(tmp_path / "old") == FIRST
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("failing", range(7))
def test_a_failure_at_any_move_is_undone(tmp_path, monkeypatch, failing):
    write(tmp_path, FIRST)
    rename, moves = Path.rename, iter(range(100))

    def failing_once(path, target):
        if next(moves) == failing:
            raise OSError("the disk is full")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", failing_once)
    with pytest.raises(InputError, match="Earlier results are unchanged"):
        write(tmp_path, SECOND)
    assert contents(tmp_path) == FIRST


def test_a_run_killed_between_moves_is_undone_by_the_next(tmp_path):
    write(tmp_path, FIRST)
    script = (
        "import os, pathlib, sys\n"
        "from cpue._common.folder import result_folder\n"
        "rename, moves = pathlib.Path.rename, iter(range(9))\n"
        "pathlib.Path.rename = lambda *paths: os._exit(9) if next(moves) == 5 else rename(*paths)\n"
        "with result_folder(sys.argv[1]) as folder:\n"
        "    (folder / 'index.csv').write_text('2')\n"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == 9
    with pytest.raises(ZeroDivisionError), result_folder(tmp_path):
        raise ZeroDivisionError
    assert contents(tmp_path) == FIRST


def test_a_step_rerun_inside_a_study_is_still_ours(tmp_path):
    with result_folder(tmp_path) as folder:
        write(folder / "japan", FIRST)
    write(tmp_path / "japan", SECOND)
    write(tmp_path, {"report.html": "3"})
    assert contents(tmp_path) == {"report.html": "3"}


def test_a_manifest_cannot_reach_outside_its_folder(tmp_path):
    write(tmp_path / "out", {"a.txt": "same"})
    (tmp_path / "a.txt").write_text("same")
    manifest = tmp_path / "out" / MANIFEST
    manifest.write_text(manifest.read_text().replace("a.txt", "../a.txt"))
    write(tmp_path / "out", SECOND)
    assert (tmp_path / "a.txt").read_text() == "same"


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file"):
        check_out(tmp_path / "file" / "out")


def test_tables_keep_digits_and_names_but_start_no_formula(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-2+3", "a;=1", 'say "hi", ok', "第八丸", "-30%", None]
    numbers = [0.1 + 0.2, -1e-300, 1e22, 3, -5, 0, 1 / 3, np.nan]
    write_table(pd.DataFrame({"=name": names, "value": numbers, "n": range(8)}), tmp_path / "t.csv")
    written = pd.read_csv(tmp_path / "t.csv", converters={"value": lambda text: float(text or "nan")})
    assert list(written["'=name"][:7]) == ["'=1+1", "'@SUM(A1)", "'-2+3", *names[3:7]]
    np.testing.assert_array_equal(written["value"], numbers)
    assert list(read_table(tmp_path / "t.csv").text("=name")) == names


def test_json_is_strict(tmp_path):
    write_json({"a": np.array([1.5, np.nan]), 2: np.bool_(True), "p": Path("x")}, tmp_path / "f.json")
    assert json.loads((tmp_path / "f.json").read_text()) == {"a": [1.5, None], "2": True, "p": "x"}


def test_ctrl_c_during_the_moves_waits_for_them(tmp_path, monkeypatch):
    write(tmp_path, FIRST)
    rename = Path.rename
    monkeypatch.setattr(Path, "rename", lambda *paths: (signal.raise_signal(signal.SIGINT), rename(*paths)))
    # A suite that runs in the background starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write(tmp_path, SECOND)
    finally:
        signal.signal(signal.SIGINT, before)
    assert contents(tmp_path) == SECOND


def hold_open(monkeypatch, held, times=100):
    """As on Windows, a file that another program has open can be neither moved nor replaced."""
    refusals = iter(range(times))

    def guarded(move):
        def moved(path, target):
            if held in (path, target) and next(refusals, None) is not None:
                raise PermissionError(13, "The file is being used by another process", str(held))
            return move(path, target)

        return moved

    monkeypatch.setattr(single_file, "PAUSES", (0, 0))
    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))


@pytest.mark.parametrize("name", FIRST)
def test_a_result_open_in_excel_costs_neither_the_old_results_nor_the_new(tmp_path, monkeypatch, name):
    write(tmp_path, FIRST)
    hold_open(monkeypatch, tmp_path / name)
    with pytest.raises(InputError, match=f"{Path(name).name} .* Excel.* complete, in .*results.new-1"):
        write(tmp_path, SECOND)
    assert contents(tmp_path) == FIRST | {f"results.new-1/{name}": text for name, text in SECOND.items()}


def test_a_file_that_is_open_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    write(tmp_path, FIRST)
    hold_open(monkeypatch, tmp_path / "index.csv", times=2)
    write(tmp_path, SECOND)
    assert contents(tmp_path) == SECOND


def test_a_single_file_that_is_open_gets_the_new_one_beside_it(tmp_path, monkeypatch):
    (tmp_path / "density.nc").write_text("1")
    hold_open(monkeypatch, tmp_path / "density.nc")
    with (
        pytest.raises(InputError, match=r"density\.new-1\.nc"),
        single_file.replacing(tmp_path / "density.nc") as partial,
    ):
        partial.write_text("2")
    assert contents(tmp_path) == {"density.nc": "1", "density.new-1.nc": "2"}


@pytest.mark.skipif(os.name == "nt", reason="the mode does not show a Windows folder's permissions")
def test_results_are_written_in_folders_with_the_usual_permissions(tmp_path):
    (tmp_path / "usual").mkdir()
    with result_folder(tmp_path) as folder, single_file.replacing(tmp_path / "fit.cpuekit") as partial:
        partial.touch()
        for scratch in (folder, folder.parent, partial.parent):
            assert scratch.stat().st_mode == (tmp_path / "usual").stat().st_mode
