"""The report of a standardization: the order of its sections, and what it hides."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from matplotlib.text import Text as FigureText

from cpue._common.page import Block, Plot, Section, Table, folded
from cpue._logbook.confidentiality import Confidentiality
from cpue._report import maps
from cpue._report.choices import Choices
from cpue._report.elements import warning_section
from cpue._report.implied import implied_section
from cpue._report.index import index_plot, index_section, index_table
from cpue._report.influence import influence_sections
from cpue._report.location_choice import choice_blocks
from cpue._report.model import model_section
from cpue._report.records import data_section
from cpue._report.refits import retrospective_blocks
from cpue._report.residuals import residual_section
from cpue._report.shift import shift_section
from cpue._report.strata import strata_sections
from cpue._review.analysis import Analysis


def subtitle(analysis: Analysis, rule: Confidentiality) -> str:
    logbook = analysis.logbook
    roles = [
        f"{role} is {name}"
        for role in ("catch", "effort")
        if (name := logbook.columns.get(role, role)) != role
    ]
    return rule.text("; ".join([f"From {PurePath(logbook.source).name}", *roles]))


def headline(analysis: Analysis) -> list[Block]:
    return [*index_plot(analysis), index_table(analysis)]


def standardization_sections(analysis: Analysis, choices: Choices) -> list[Section]:
    """The warnings and the index are in view. Each other section shows its opening text, and folds the rest."""
    rule, model = Confidentiality(analysis.logbook, choices.confidential), analysis.description
    details = [data_section(analysis, rule)]
    if model is not None:
        details += [
            *influence_sections(analysis, rule.on),
            *strata_sections(analysis, rule.on),
            Section("How the fleet chose its ground", choice_blocks(analysis)),
            Section("The region of the index", maps.region_blocks(model.fit, model.abundance, rule)),
            Section("Density", maps.density_blocks(model.fit, model.abundance, rule)),
            shift_section(model, rule),
            Section("Retrospective", retrospective_blocks(analysis)),
            model_section(analysis, model, rule),
            residual_section(analysis, model, rule),
            implied_section(model, rule),
        ]
    sections = [
        warning_section(analysis.findings),
        index_section(analysis, choices.earlier),
        *map(folded, details),
    ]
    return without_vessels(sections, rule)


def sharing_note(rule: Confidentiality) -> str:
    """What the reader may share."""
    if not rule.logbook.has_positions:
        if rule.on:
            return (
                "Confidential: vessel names are hidden, and so is what depends on fewer than three vessels."
            )
        return "Before sharing: this report and its tables show any vessel names; --confidential hides them."
    if rule.on and rule.vessel is None:
        return (
            "Confidential: the logbook has no vessel column, so no cell is known to have been fished by "
            "three vessels. Every map of cells and the yearly catch and effort are left out. Name the "
            "column with --vessel to get them."
        )
    if rule.on:
        return (
            "Confidential: vessel names are hidden, and so is every cell that fewer than three vessels "
            "fished."
        )
    if rule.vessel is None:
        return (
            "Before sharing: the maps show every fished cell. The logbook has no vessel column, so some "
            "may have been fished by fewer than three vessels; --confidential leaves the maps out."
        )
    return (
        "Before sharing: this report and its tables show vessel names, and cells fished by fewer than three "
        "vessels, wherever they occur; --confidential hides both."
    )


def without_vessels(sections: Sequence[Section], rule: Confidentiality) -> list[Section]:
    """Take vessels' names out of text, tables and titles. Ticks and cells are hidden where they are drawn."""
    if not rule.on:
        return list(sections)

    def cleaned(block: Block) -> Block:
        if isinstance(block, Table):
            return Table(rule.table(block.frame), rule.text(block.caption))
        if isinstance(block, Plot):
            for label in block.figure.findobj(FigureText):
                label.set_text(rule.text(label.get_text()))
            return replace(block, name=rule.text(block.name), caption=rule.text(block.caption))
        return replace(block, text=rule.text(block.text))

    return [Section(section.title, [cleaned(block) for block in section.blocks]) for section in sections]
