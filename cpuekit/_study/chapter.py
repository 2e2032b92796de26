"""A step's part of the report, stored as laid-out data so that it can be shown again without the fit."""

import base64
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cpue._common.errors import InputError
from cpue._common.formats import write_json
from cpue._common.page import Section, lay_out_block, render

FORMAT = 1
CHAPTER = "report.json"

LaidOut = dict[str, Any]


@dataclass(frozen=True)
class Chapter:
    """Each section is a `title` and `blocks`, whose plots name their files in `images`."""

    title: str
    finding: Sequence[str]
    sections: Sequence[LaidOut]
    images: Mapping[str, bytes]


def lay_out(section: Section, images: dict[str, bytes]) -> LaidOut:
    blocks = [lay_out_block(block, images) for block in section.blocks]
    return {
        "title": section.title,
        "blocks": [{k: v for k, v in own.items() if k != "data"} for own in blocks],
    }


def write_chapter(folder: Path, title: str, finding: Sequence[str], sections: Sequence[Section]) -> None:
    """Write the step's own page and figures, and the data from which `read_chapter` gets them back."""
    images: dict[str, bytes] = {}
    laid_out = [lay_out(section, images) for section in sections if section.blocks]
    write_json({"format": FORMAT, "title": title, "finding": finding, "sections": laid_out}, folder / CHAPTER)
    write_page(folder, Chapter(title, finding, laid_out, images))


def read_chapter(folder: Path) -> Chapter:
    """Its figures are renamed into a folder of the step's name, so that several chapters can share a page."""
    try:
        stored, images = json.loads((folder / CHAPTER).read_bytes()), {}
        for plot in (
            block for section in stored["sections"] for block in section["blocks"] if "file" in block
        ):
            path = folder / "figures" / plot["file"]
            # Result folders are sent to other people, so this must not lead to a file elsewhere.
            if (
                not re.fullmatch(r"[\w-]+\.png", plot["file"])
                or path.is_symlink()
                or path.parent.is_symlink()
            ):
                raise ValueError(f"{plot['file']!r} is not one of its figures")
            plot["file"] = f"{folder.name}/{plot['file']}"
            images[plot["file"]] = path.read_bytes()
        return Chapter(stored["title"], stored["finding"], stored["sections"], images)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"The report in '{folder}' cannot be read: {error}. Delete that folder, and run again."
        ) from None


def write_page(folder: Path, chapter: Chapter, subtitle: str = "") -> None:
    def with_image(block: LaidOut) -> LaidOut:
        if block["kind"] != "plot":
            return block
        return block | {"data": base64.b64encode(chapter.images[block["file"]]).decode("ascii")}

    sections = [own | {"blocks": [*map(with_image, own["blocks"])]} for own in chapter.sections]
    html = render(
        "page.html", title=chapter.title, subtitle=subtitle, finding=chapter.finding, sections=sections
    )
    (folder / "report.html").write_text(html, encoding="utf-8", newline="\n")
    for name, image in chapter.images.items():
        path = folder / "figures" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(image)
