"""A saved fit by category: a zip of one ordinary saved fit for each, and a JSON file that lists them."""

import json
import os
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from cpue._common.errors import InputError
from cpue._common.finding import Finding, Rank
from cpue._common.formats import write_json
from cpue._common.limits import check_limit
from cpue._common.single_file import replacing
from cpue._review.categories import CategoryAnalyses
from cpue._standardize.saved import read_saved, write_saved

_LIST = "categories.json"


def write_categories(found: CategoryAnalyses, inputs: dict[str, Any], path: str | os.PathLike[str]) -> None:
    header = {
        "column": found.column,
        "names": found.names,
        "fitted": list(found.analyses),
        "findings": found.added,
    }
    with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        write_json(header, partial.with_name(_LIST))
        archive.write(partial.with_name(_LIST), _LIST)
        for number, analysis in enumerate(found.analyses.values()):
            own = partial.with_name(f"{number}.cpuekit")
            write_saved(analysis, inputs, own)
            archive.write(own, own.name)


def holds_categories(path: str | os.PathLike[str]) -> bool:
    with (
        suppress(OSError, ValueError, zipfile.BadZipFile),
        zipfile.ZipFile(Path(path).expanduser()) as archive,
    ):
        return _LIST in archive.namelist()
    return False


def read_categories(path: str | os.PathLike[str]) -> tuple[CategoryAnalyses, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            with zipfile.ZipFile(Path(path).expanduser()) as archive:
                check_limit(
                    "unpacked size", sum(entry.file_size for entry in archive.infolist()), f"'{path}'"
                )
                header = json.loads(archive.read(_LIST))
                files = {
                    name: archive.extract(f"{number}.cpuekit", scratch)
                    for number, name in enumerate(header["fitted"])
                }
            added = tuple(Finding(**own | {"rank": Rank(own["rank"])}) for own in header["findings"])
            column, names = header["column"], header["names"]
        except InputError:
            raise
        except (OSError, zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
            raise InputError(f"The saved fit '{path}' is damaged ({error}). Save it again.") from None
        loaded = {name: read_saved(file) for name, file in files.items()}
    analyses = {name: analysis for name, (analysis, _) in loaded.items()}
    return CategoryAnalyses(column, names, analyses, added), next(iter(loaded.values()))[1]
