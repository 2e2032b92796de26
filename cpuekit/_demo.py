"""The demo: a simulated logbook standardized, and the real stock assessed with that index."""

import logging
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

import assess
from cpue import Standardization, read_logbook, standardize
from cpue._common.folder import check_out, result_folder
from cpue._common.formats import write_table
from cpue._common.page import Block, Plot, Section, Table, Text, write_report
from cpue._plots.series import plot_index
from simulate._fishery.saury import POWER_GROWTH, saury_logbook
from simulate._study.scores import Score, score_index

RECORDS = 100_000
COVARIATES = "sst + I(sst^2) + factor(month) + (1|vessel)"
CASE, SERIES = "taipei-2019-base2", "CT"
LOGBOOK = "simulated-logbook.csv"

log = logging.getLogger("cpuekit")


@dataclass(frozen=True)
class Trial:
    """A standardization of simulated records, beside the index that they were drawn from."""

    records: pd.DataFrame
    truth: pd.Series
    result: Standardization

    @property
    def standardized(self) -> Score:
        return score_index(self.truth, self.result.index)

    @property
    def nominal(self) -> Score:
        index = self.result.index
        return score_index(self.truth, pd.DataFrame({"year": index["year"], "index": index["nominal"]}))

    @property
    def table(self) -> pd.DataFrame:
        index = self.result.index
        return index[["year", "index", "lower", "upper", "nominal"]].assign(
            truth=index["year"].map(self.truth)
        )


@dataclass(frozen=True)
class Demo:
    trial: Trial
    assessment: assess.AssessmentResult

    @property
    def converged(self) -> bool:
        return self.trial.result.converged and self.assessment.converged

    @cached_property
    def finding(self) -> list[str]:
        trial = self.trial
        fitted, raw = trial.standardized.rmse, trial.nominal.rmse
        verdict = "" if trial.result.converged else " The standardization did NOT converge."
        return [
            f"This is a demonstration, not advice. The logbook is simulated: {len(trial.records):,} records "
            "of an invented fleet, whose true index is Chinese Taipei's published series. The catches and "
            "the other members' indices are real.",
            f"Standardization recovers the true index with a root mean square error (RMSE) of {fitted:.3f}, "
            f"against {raw:.3f} for nominal CPUE: {fitted / raw:.0%} of its error.{verdict}",
            "The stock was then assessed with that index in place of Chinese Taipei's own. "
            + " ".join(self.assessment._finding[:-1]),
        ]


def standardize_simulated(seed: int, records: int = RECORDS) -> Trial:
    log.info(f"Simulating a logbook of {records:,} records")
    frame, truth = saury_logbook(records, seed)
    logbook = replace(read_logbook(frame), source=LOGBOOK)
    return Trial(frame, truth, standardize(logbook, covariates=COVARIATES))


def run_demo(out: str | os.PathLike[str], *, seed: int, report: bool) -> Demo:
    check_out(out)
    trial = standardize_simulated(seed)
    log.info(f"Assessing the stock, with the simulated index as {SERIES}")
    demo = Demo(trial, assess.production(case=CASE, index={SERIES: trial.result}, seed=seed))
    with result_folder(out) as folder:
        write_table(trial.records, folder / LOGBOOK)
        write_table(trial.table, folder / "index_against_truth.csv")
        trial.result._write_files(folder)
        (folder / "assessment").mkdir()
        demo.assessment._write_files(folder / "assessment")
        if report:
            _write_report(demo, folder)
    return demo


def _write_report(demo: Demo, folder: Path) -> None:
    log.info("Drawing the report")
    index, status = demo.trial.result, demo.assessment
    reminder = f"{SERIES} is the simulated index. The catches and all other series are real."
    halves = {
        "Simulated logbook": [Section("Findings", [*map(Text, index._finding[:-1])]), *index._sections()],
        "Assessment": [Section("Findings", [*map(Text, [reminder, *status._finding])]), *status._sections()],
    }
    sections = [
        Section("The index against the truth", _truth_blocks(demo.trial)),
        Section("What is simulated and what is real", _origin_blocks()),
    ]
    for half, own in halves.items():
        sections += [Section(f"{half}: {s.title[0].lower()}{s.title[1:]}", s.blocks) for s in own]
    title = "Pacific saury: from a simulated logbook to stock status"
    write_report(folder, title=title, finding=demo.finding, sections=sections)


def _truth_blocks(trial: Trial) -> list[Block]:
    table, fitted, raw = trial.table, trial.standardized, trial.nominal
    others = {"Nominal CPUE": table.set_index("year")["nominal"]}
    scores = pd.DataFrame(
        {
            "Series": ["Standardized", "Nominal CPUE"],
            "RMSE": [fitted.rmse, raw.rmse],
            "Largest error": [f"{score.relative_error.abs().max():.1%}" for score in (fitted, raw)],
            "Intervals that contain the truth": [f"{fitted.coverage * len(table):.0f} of {len(table)}", None],
        }
    )
    caption = (
        "Simulated data. The fleet gets new vessels and moves east, so nominal CPUE rises faster than the "
        "stock. The model removes the effects of both changes."
    )
    return [
        Plot("index-against-truth", plot_index(table, others, truth=trial.truth), caption),
        Table(scores, "Errors against the true index, with every series scaled to mean 1."),
    ]


def _origin_blocks() -> list[Block]:
    published = "Real: from the tables of Chinese Taipei's 2019 assessment for the NPFC"
    origins = {
        "Vessels, positions, SST, effort and catches of the logbook": (
            f"Simulated. New vessels raise the fleet's power by {POWER_GROWTH:.0%} a year"
        ),
        "Density maps and centre of gravity": "Estimated from the simulated logbook; not those of real saury",
        "The true index behind the logbook": "Real: Chinese Taipei's published CPUE series",
        f"The series {SERIES} in the assessment": "Simulated: the index of this report",
        "Total catches, the other members' CPUE and Japan's survey": published,
        "The production model and its priors": "That assessment's base case 2",
    }
    return [
        Table(pd.DataFrame(origins.items(), columns=["Item", "Origin"]), "Where each input comes from."),
        Text("These two commands repeat the steps. You can adapt them to your own logbook:"),
        Text(f'cpuekit standardize {LOGBOOK} --covariates "{COVARIATES}" --out index'),
        Text(f"cpuekit assess --case {CASE} --index {SERIES}=index/index.csv --out status"),
    ]
