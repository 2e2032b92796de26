import os

import pytest

from cpuekit import _compilation_cache as cache

FOLDER = "JAX_COMPILATION_CACHE_DIR"


@pytest.fixture(autouse=True)
def environment(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", {"XDG_CACHE_HOME": str(tmp_path), "LOCALAPPDATA": str(tmp_path)})


def test_the_oldest_and_the_empty_files_are_removed(monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 25)
    folder = cache.cache_folder()
    folder.mkdir(parents=True)
    for time, (name, size) in enumerate(
        {"notes": 99, "a-cache": 10, "b-cache": 10, "c-cache": 0, "d-cache": 10}.items()
    ):
        (folder / name).write_bytes(bytes(size))
        os.utime(folder / name, (time, time))
    cache.keep_compiled_code(["assess"])
    assert os.environ[FOLDER] == str(folder)
    assert sorted(path.name for path in folder.iterdir()) == ["b-cache", "d-cache", "notes"]


@pytest.mark.parametrize(
    ("arguments", "settings"),
    [
        ([], {}),
        (["standardize"], {}),
        (["assess", "--help"], {}),
        (["assess"], {FOLDER: "mine"}),
        (["assess"], {"JAX_ENABLE_COMPILATION_CACHE": "false"}),
    ],
)
def test_nothing_is_made_unless_it_is_wanted(arguments, settings, tmp_path):
    os.environ.update(settings)
    cache.keep_compiled_code(arguments)
    assert os.environ.get(FOLDER) == settings.get(FOLDER)
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_made_means_no_cache(tmp_path):
    (tmp_path / "cpuekit").write_text("a file is in the way")
    cache.keep_compiled_code(["demo"])
    assert FOLDER not in os.environ
