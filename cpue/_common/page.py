"""The frame of every report: one self-contained page, and each figure as a file beside it."""

from __future__ import annotations

import base64
import functools
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cpue._common.number_format import format_column, is_number
from cpue._common.version import __version__
from cpue._common.wording import counted

if TYPE_CHECKING:
    from jinja2 import Environment
    from matplotlib.figure import Figure

_MAX_ROWS = 300
_CSS_PIXELS_PER_INCH = 108


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str


@dataclass(frozen=True)
class Notice:
    """A warning, set apart from the text."""

    text: str
    serious: bool = False


@dataclass(frozen=True)
class Fold:
    """The rest of its section is hidden until the reader clicks on `text`, or prints the page."""

    text: str


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers are formatted, text is left as it is, and an index is shown if it has a name or labels."""

    frame: pd.DataFrame
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Plot:
    """A figure, which is also saved as `figures/<name>.png`, and beside that in the format `also`."""

    name: str
    figure: Figure
    caption: str = ""
    also: str | None = None


Block = Text | Notice | Fold | Table | Plot


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def folded(section: Section) -> Section:
    """The section with only its opening text in view."""
    opening = list(takewhile(lambda block: isinstance(block, Text | Notice), section.blocks))
    rest = section.blocks[len(opening) :]
    counts = {
        noun: sum(isinstance(own, kind) for own in rest)
        for noun, kind in (("figure", Plot), ("table", Table))
    }
    label = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    return Section(section.title, [*opening, Fold(label), *rest]) if rest else section


def write_report(
    folder: str | Path, *, title: str, finding: Sequence[str], sections: Sequence[Section], subtitle: str = ""
) -> Path:
    """Write `report.html` and `figures/`, and return the page's path. Empty sections are left out."""
    images: dict[str, bytes] = {}
    laid_out = [
        {"title": section.title, "blocks": [lay_out_block(block, images) for block in section.blocks]}
        for section in sections
        if section.blocks
    ]
    html = render("page.html", title=title, subtitle=subtitle, finding=finding, sections=laid_out)
    folder = Path(folder)
    (folder / "figures" if images else folder).mkdir(parents=True, exist_ok=True)
    for name, image in images.items():
        (folder / "figures" / name).write_bytes(image)
    page = folder / "report.html"
    page.write_text(html, encoding="utf-8", newline="\n")
    return page


def notebook_html(title: str, finding: Sequence[str], blocks: Sequence[Block] = ()) -> str:
    """A fragment for a result's `_repr_html_`, which takes its look from the notebook."""
    return render(
        "fragment.html", title=title, finding=finding, blocks=[lay_out_block(b, {}) for b in blocks]
    )


def lay_out_block(block: Block, images: dict[str, bytes]) -> dict[str, Any]:
    if isinstance(block, Table):
        return _lay_out_table(block)
    if isinstance(block, Plot):
        return _lay_out_plot(block, images)
    if isinstance(block, Notice):
        return {"kind": "notice", "text": block.text, "serious": block.serious}
    return {"kind": "fold" if isinstance(block, Fold) else "text", "text": block.text}


def _lay_out_table(table: Table) -> dict[str, Any]:
    frame = table.frame.head(_MAX_ROWS)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    headers = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    columns = [frame.iloc[:, position].tolist() for position in range(len(headers))]
    return {
        "kind": "table",
        "caption": table.caption,
        "headers": headers,
        "numeric": [_reads_as_numbers(column) for column in columns],
        "rows": list(zip(*map(format_column, headers, columns), strict=True)),
        "omitted": len(table.frame) - len(frame),
    }


def _reads_as_numbers(column: list[Any]) -> bool:
    """Whether to align right: numbers, or short text that was formatted from them, such as `85%`."""
    present = [value for value in column if not (pd.api.types.is_scalar(value) and pd.isna(value))]
    return all(is_number(v) or re.fullmatch(r"[-+−–<>\d.,%() ]*", str(v)) for v in present)


def _lay_out_plot(plot: Plot, images: dict[str, bytes]) -> dict[str, Any]:
    from cpue._common.plot_style import finish, png_bytes

    # A name may hold a series' or a member's name, so make it safe and unique on any file system.
    stem = re.sub(r"[^\w-]+", "-", plot.name).strip("-")[:60] or "figure"
    taken = {name.casefold() for name in images}
    candidates = (f"{stem}{f'-{copy}' if copy > 1 else ''}.png" for copy in range(1, len(images) + 2))
    name = next(name for name in candidates if name.casefold() not in taken)
    finish(plot.figure)
    images[name] = png_bytes(plot.figure)
    if plot.also:
        images[f"{name.removesuffix('.png')}.{plot.also}"] = _vector_bytes(plot.figure, plot.also)
    width, height = (round(inches * _CSS_PIXELS_PER_INCH) for inches in plot.figure.get_size_inches())
    return {
        "kind": "plot",
        "caption": plot.caption,
        "file": name,
        "data": base64.b64encode(images[name]).decode("ascii"),
        "width": width,
        "height": height,
    }


def _vector_bytes(figure: Figure, form: str) -> bytes:
    """The figure as "pdf" or "svg", with no date or random names. Its text needs no installed font."""
    import matplotlib as mpl

    buffer = io.BytesIO()
    unstamped = {"Creator": None, "Date" if form == "svg" else "CreationDate": None}
    with mpl.rc_context({"svg.hashsalt": "cpuekit", "svg.fonttype": "path", "pdf.fonttype": 3}):
        figure.savefig(buffer, format=form, dpi=300, metadata=unstamped)
    return buffer.getvalue()


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(version=__version__, **values)


@functools.cache
def _templates() -> Environment:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
