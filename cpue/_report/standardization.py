"""The report of a standardization: its order, the index and the data behind it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd
from matplotlib.text import Text as FigureText

from cpue._common.page import Block, Notice, Plot, Section, Table, Text
from cpue._common.wording import counted
from cpue._logbook.confidentiality import Confidentiality
from cpue._plots import series
from cpue._report import maps
from cpue._report.choices import Choices, against_previous
from cpue._report.finding import percent
from cpue._report.influence import influence_sections
from cpue._report.model import model_section
from cpue._report.refits import retrospective_blocks
from cpue._report.residuals import residual_section
from cpue._report.shift import shift_section
from cpue._report.strata import strata_sections
from cpue._report.time_steps import step_blocks
from cpue._review.analysis import Analysis

_MOST_REGIONS = 12
_INDEX_HEADERS = {
    "year": "Year",
    "index": "Index",
    "lower": "Lower 95%",
    "upper": "Upper 95%",
    "se_log": "SE of log",
    "nominal": "Nominal",
    "records": "Records",
}


def subtitle(analysis: Analysis, rule: Confidentiality) -> str:
    logbook = analysis.logbook
    roles = [
        f"{role} is {name}"
        for role in ("catch", "effort")
        if (name := logbook.columns.get(role, role)) != role
    ]
    return rule.text("; ".join([f"From {PurePath(logbook.source).name}", *roles]))


def headline(analysis: Analysis) -> list[Block]:
    return [*_index_plot(analysis), _index_table(analysis)]


def standardization_sections(analysis: Analysis, choices: Choices) -> list[Section]:
    rule, fit, abundance = (
        Confidentiality(analysis.logbook, choices.confidential),
        analysis.fit,
        analysis.abundance,
    )
    sections = [
        Section("Warnings", [Notice(warning) for warning in analysis.warnings]),
        Section("The index", _index_blocks(analysis, choices.earlier)),
        Section("The data", [*_data_blocks(analysis, rule), *maps.effort_blocks(analysis, rule)]),
    ]
    if fit is not None and abundance is not None:
        sections += [
            *influence_sections(analysis, rule.on),
            *strata_sections(analysis, rule.on),
            Section("The region of the index", maps.region_blocks(fit, abundance, rule)),
            Section("Density", maps.density_blocks(fit, abundance, rule)),
            shift_section(fit, abundance),
            Section("Retrospective", retrospective_blocks(analysis)),
            model_section(analysis, fit, rule),
            residual_section(fit, rule),
        ]
    return without_vessels(sections, rule)


def sharing_note(rule: Confidentiality) -> str:
    """What the reader may pass on."""
    if not rule.logbook.has_positions:
        if rule.on:
            return "Confidential: vessel names are hidden, and so is what rests on fewer than three vessels."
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
            return Plot(rule.text(block.name), block.figure, rule.text(block.caption))
        return replace(block, text=rule.text(block.text))

    return [Section(section.title, [cleaned(block) for block in section.blocks]) for section in sections]


def _index_plot(analysis: Analysis) -> list[Plot]:
    index = analysis.index
    if index["index"].count() < 2:
        return []
    if analysis.abundance is None:
        return [
            Plot("index", series.plot_index(index, {}, label="Nominal CPUE"), "Catch over effort by year.")
        ]
    others = {"Nominal CPUE": index.set_index("year")["nominal"]}
    equal = analysis.abundance.equal_weight.table().set_index("year")["index"]
    caption = "The bias-corrected, area-weighted index beside catch over effort. Each has mean 1."
    if np.allclose(equal, index["index"], rtol=0.01, equal_nan=True):
        caption += " The equal-weight index is within 1% of it, and is not drawn."
    else:
        others["Equal weight"] = equal
        caption += " The equal-weight index counts every cell or stratum alike, whatever its area."
    return [Plot("index", series.plot_index(analysis.written_index, others), caption)]


def _index_table(analysis: Analysis) -> Table:
    index = analysis.written_index
    table = index[list(_INDEX_HEADERS)].rename(columns=_INDEX_HEADERS)
    for name in table.columns[1:-1]:  # the same decimals, so that a value and its limits read across
        table[name] = table[name].map("{:,.3f}".format, na_action="ignore")
    if "predicted" in index and index["predicted"].any():
        table["Predicted"] = np.where(index["predicted"], "yes", "")
    return Table(table, "The index by year, as in index.csv.")


def _index_blocks(analysis: Analysis, earlier: pd.Series | None) -> list[Block]:
    blocks: list[Block] = [*_index_plot(analysis), _index_table(analysis)]
    abundance = analysis.abundance
    if earlier is not None:
        blocks += previous_blocks(against_previous(analysis.index, earlier))
    if abundance is not None and abundance.regions and analysis.totals.scaled.any():
        shares = {
            name: np.nansum(own.total) / np.nansum(abundance.area_weighted.total)
            for name, own in abundance.regions.items()
        }
        largest = sorted(shares, key=lambda name: -shares[name])[:_MOST_REGIONS]
        tables = {f"{name} ({shares[name]:.0%})": abundance.regions[name].table() for name in largest}
        caption = "The index of each region, with its share of the total over all years."
        caption += " The smaller ones are in index_by_region.csv." * (len(shares) > len(largest))
        blocks.append(Plot("index-by-region", series.plot_regions(tables, analysis.index), caption))
    return blocks + step_blocks(analysis)


def previous_blocks(table: pd.DataFrame) -> list[Block]:
    common = table.dropna(subset="change").set_index("year")
    if common.empty:
        return [Notice("The previous index shares no year with this one, so they cannot be compared.")]
    previous = {"Previous index": table.set_index("year")["previous"]}
    figure = series.plot_index(table, previous, label="This index", scale="Index (mean 1 in common years)")
    year = common["change"].abs().idxmax()
    outside = (~common["previous"].between(common["lower"], common["upper"])).sum()
    caption = (
        f"Against the previous index, both scaled to mean 1 over {counted(len(common), 'common year')}. The "
        f"largest revision is {percent(common['change'][year])}, in {year}. The previous index lies outside "
        f"the new interval in {counted(outside, 'year')}."
    )
    return [Plot("index-against-previous", figure, caption)]


def _data_blocks(analysis: Analysis, rule: Confidentiality) -> list[Block]:
    records, dropped = analysis.setup.records, analysis.logbook.dropped
    years = records.groupby("year")
    table = pd.DataFrame({"Records": years.size()})
    text = f"The index rests on {counted(len(records), 'record')} in {counted(len(table), 'year')}"
    if rule.vessel is not None:
        table["Vessels"] = years[rule.vessel].nunique()
        text += f", from {counted(records[rule.vessel].nunique(), 'vessel')}"
    zeros = records["catch"] == 0
    text += (
        f". {zeros.sum():,} of them ({zeros.mean():.1%}) caught nothing."
        if zeros.any()
        else ". No catch is zero."
    )
    shown = rule.shown_groups(years.ngroup(), len(table))
    if shown.any():
        sums = years[["catch", "effort"]].sum().where(np.column_stack([shown, shown]))
        table[["Catch", "Effort"]] = sums
        table["Catch / effort"] = sums["catch"] / sums["effort"]
    if zeros.any():
        table["Zeros"] = zeros.groupby(records["year"]).mean().map("{:.1%}".format)
    caption = "The records used, in the logbook's own units."
    caption += " Years with fewer than three vessels are blank." * bool(shown.any() and not shown.all())
    blocks: list[Block] = [
        Text(text + " No record was dropped." * dropped.empty),
        Table(table.rename_axis("Year").reset_index(), caption),
    ]
    if len(dropped):
        counts = dropped["reason"].value_counts()
        shares = (counts / (len(records) + len(dropped))).map("{:.1%}".format).replace("0.0%", "<0.1%")
        reasons = pd.DataFrame({"Records": counts, "Share of the input": shares}).rename_axis("Reason")
        blocks.append(
            Table(reasons[counts > 0].reset_index(), "Records not used. dropped.csv gives their lines.")
        )
    return blocks
