"""The one report of a study: every step's chapter, in the order of the assessment protocol."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import pandas as pd

from cpue._common.number_format import format_rounded
from cpue._common.page import Block, Notice, Plot, Section, Table, Text
from cpuekit._study import protocol
from cpuekit._study.chapter import Chapter, LaidOut, lay_out, read_chapter, write_page
from cpuekit._study.inputs import ASSESSMENTS
from cpuekit._study.record import Record

Span = tuple[int, int]
_HEADLINES = re.compile(r"B?MSY|FMSY|B\d{4}/BMSY|F\d{4}/FMSY")


@dataclass(frozen=True)
class Part:
    """A finished step, and the names of those whose results it read."""

    name: str
    folder: Path
    needs: Sequence[str]
    record: Record


def write_study_report(folder: Path, title: str, source: str, parts: Sequence[Part]) -> None:
    """`parts` are in the order of running. The report is the same whether a step ran now or earlier."""
    chapters = {part.name: read_chapter(part.folder) for part in parts}
    images = {name: image for chapter in chapters.values() for name, image in chapter.images.items()}
    cautions = _cautions(parts)
    placed = [((1, 2), lay_out(Section("The indices side by side", _index_blocks(parts)), images))]
    for part in parts:
        placed += _placed(part, chapters[part.name], cautions[part.name])
    base_case = (protocol.BASE_CASE, protocol.BASE_CASE)
    placed.append(
        (base_case, lay_out(Section("The assessments side by side", _status_blocks(parts)), images))
    )
    placed = sorted((own for own in placed if own[1]["blocks"]), key=lambda own: own[0][0])

    numbers = defaultdict(list)
    for number, ((first, last), _) in enumerate(placed, start=3):
        for step in range(first, last + 1):
            numbers[step].append(number)
    sections = [
        lay_out(Section("The 19 steps of the protocol", _protocol_blocks(parts, numbers)), images),
        lay_out(Section("What was run", _run_blocks(parts)), images),
        *_labelled(placed),
        lay_out(Section("Options and inputs", _input_blocks(parts)), images),
    ]
    finding = _finding(parts, chapters, cautions)
    write_page(folder, Chapter(title, finding, sections, images), f"From {source}")


def _labelled(placed: Sequence[tuple[Span, LaidOut]]) -> Iterator[LaidOut]:
    """Only the first section of a run names its protocol steps, which keeps the contents short."""
    for span, run in groupby(placed, key=lambda own: own[0]):
        first, *others = (section for _, section in run)
        yield first | {"title": f"{first['title']} ({protocol.label(span)})"}
        yield from others


def _cautions(parts: Sequence[Part]) -> dict[str, list[str]]:
    """What each step inherits, which its own fit cannot know: simulated data, or a fit that failed."""
    records, sources = {part.name: part.record for part in parts}, dict[str, list[str]]()
    cautions = {}
    for part in parts:
        own = sources[part.name] = list(
            dict.fromkeys(n for need in part.needs for n in (*sources[need], need))
        )
        failed = ", ".join(name for name in own if not records[name].converged)
        simulated = ", ".join(name for name in own if records[name].simulated)
        cautions[part.name] = [
            *[f"It depends on {failed}, which did NOT converge, so do not use it for advice."] * bool(failed),
            *[f"It depends on simulated data, through {simulated}."] * bool(simulated),
        ]
    return cautions


def _finding(
    parts: Sequence[Part], chapters: Mapping[str, Chapter], cautions: Mapping[str, Sequence[str]]
) -> list[str]:
    finding = []
    if failed := [part.name for part in parts if not part.record.converged]:
        finding.append(
            f"A convergence check failed in {', '.join(failed)}. Do not use those results for advice, nor any "
            "that depend on them."
        )
    if simulated := [part.name for part in parts if part.record.simulated]:
        finding.append(
            f"The data of {', '.join(simulated)} are simulated. Those results, and any that depend on them, say "
            "nothing about a real stock."
        )
    for part in [part for part in parts if part.record.command in ASSESSMENTS] or parts:
        chapter = chapters[part.name]
        said = [own for own in chapter.finding if not own.startswith(("Confidential:", "Before sharing:"))]
        finding.append(" ".join([f"{part.name}. {chapter.title}.", *cautions[part.name], *said]))
    logbooks = [part for part in parts if "logbook" in part.record.options]
    if shown := [part.name for part in logbooks if not part.record.options.get("confidential")]:
        finding.append(
            f"Before sharing: the parts on {', '.join(shown)} can show vessel names, and cells fished by fewer "
            "than three vessels. Set confidential = true in the study to hide both."
        )
    elif logbooks:
        finding.append(
            "Confidential: vessel names are hidden, and so are cells that fewer than three vessels fished."
        )
    return finding


def _placed(part: Part, chapter: Chapter, cautions: Sequence[str]) -> list[tuple[Span, LaidOut]]:
    """An assessment's findings come last, at the step of advice. Those of other commands come first."""
    command = part.record.command
    blocks: list[Block] = [Text(f"{chapter.title}."), *map(Notice, cautions), *map(Text, chapter.finding)]
    placed: list[tuple[Span, LaidOut]] = []
    for section in [lay_out(Section("Findings", blocks), {}), *chapter.sections]:
        title, span = protocol.place(command, section["title"])
        if not placed and command in ASSESSMENTS:
            span = (protocol.ADVICE, protocol.ADVICE)
        placed.append((span, section | {"title": f"{part.name}: {title[:1].lower()}{title[1:]}"}))
    return placed


def _protocol_blocks(parts: Sequence[Part], numbers: Mapping[int, Sequence[int]]) -> list[Block]:
    peeled = any(part.record.options.get("peels") for part in parts)
    *others, last = protocol.DECISIONS
    return [
        Text(
            "The report follows the 19 steps of the NPFC's stock assessment protocol for Pacific saury, as "
            f"Kitakado (2021) lists them. Steps {', '.join(map(str, others))} and {last} are people's decisions. "
            "For those it shows what the study file assumed, or the numbers that are relevant to the choice."
        ),
        Table(
            protocol.protocol_table(numbers, peeled),
            "The protocol, and the sections of this report for each step.",
        ),
    ]


def _run_blocks(parts: Sequence[Part]) -> list[Block]:
    rows = [
        {
            "Name": part.name,
            "Command": part.record.command,
            "Uses": ", ".join(part.needs),
            "Converged": "no fit" if _has_no_fit(part.record) else "yes" if part.record.converged else "NO",
            "Warnings": len(part.record.warnings),
        }
        for part in parts
    ]
    caption = "The study's analyses in the order of running. Each has its tables in the folder of its name."
    return [
        Table(pd.DataFrame(rows), caption),
        Text("Where a section suggests an option such as --peels 5, the study file takes it as peels = 5."),
    ]


def _has_no_fit(record: Record) -> bool:
    return record.command in ("steepness", "closed-loop") or record.options.get("method") == "nominal"


def _index_blocks(parts: Sequence[Part]) -> list[Block]:
    from cpue._common.plot_style import PALETTE, new_figure, year_axis

    tables = {
        part.name + " (simulated)" * part.record.simulated: pd.read_csv(part.folder / "index.csv")
        for part in parts
        if part.record.command == "standardize"
    }
    if len(tables) < 2:
        return []
    indices = pd.DataFrame({name: table.set_index("year")["index"] for name, table in tables.items()})
    indices = indices.reindex(range(indices.index.min(), indices.index.max() + 1))
    common = indices.dropna()
    scale = f"the {len(common)} years that all share" if len(common) > 1 else "its own years"
    figure, axes = new_figure(height=3.8)
    for number, (name, series) in enumerate((indices / (common.mean() if len(common) > 1 else 1)).items()):
        dashes = "-" if number < len(PALETTE) else "--"
        axes.plot(
            series.index, series, dashes, marker="o", ms=3, color=PALETTE[number % len(PALETTE)], label=name
        )
    axes.set(ylabel="Index (mean 1)", ylim=(0, None))
    year_axis(axes.xaxis)
    figure.legend(loc="outside upper center", ncols=min(len(tables), 4))
    return [Plot("indices", figure, f"The study's indices, each scaled to mean 1 over {scale}.")]


def _status_blocks(parts: Sequence[Part]) -> list[Block]:
    def estimates(part: Part) -> pd.Series:
        summary = pd.read_csv(part.folder / "summary.csv", index_col="quantity")
        summary = summary.loc[[bool(_HEADLINES.fullmatch(name)) for name in summary.index]]
        shown = summary[["median", "lower", "upper"]].map(format_rounded)
        return shown["median"] + " (" + shown["lower"] + "–" + shown["upper"] + ")"

    assessments = [part for part in parts if part.record.command in ASSESSMENTS]
    if len(assessments) < 2:
        return []
    table = pd.concat({part.name: estimates(part) for part in assessments}, axis=1, sort=False)
    levels = dict.fromkeys(f"{100 * part.record.options.get('interval', 0.8):g}%" for part in assessments)
    caption = (
        f"Medians and {' or '.join(levels)} intervals. "
        "Each assessment has its own unit of biomass and definition of F."
    )
    return [Table(table.rename_axis("Quantity"), caption)]


def _input_blocks(parts: Sequence[Part]) -> list[Block]:
    options = [
        (part.name, key, json.dumps(value, ensure_ascii=False))
        for part in parts
        for key, value in part.record.options.items()
    ]
    inputs = [(part.name, label, sha[:16]) for part in parts for label, sha in part.record.inputs.items()]
    tables = [
        Table(
            pd.DataFrame(options, columns=["Name", "Key", "Value"]),
            "The options that differ from the defaults.",
        ),
        Table(
            pd.DataFrame(inputs, columns=["Name", "Input", "SHA-256 starts"]),
            "What each analysis read. study.json has the whole digests.",
        ),
    ]
    return [table for table in tables if len(table.frame)]
