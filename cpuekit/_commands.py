"""The analyses that are both commands and steps of a study file."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cpuekit
from assess._options import ProductionOptions, SeasonalOptions, SteepnessOptions, TwoAgeOptions
from cpue._options.commands import COMPARE, STANDARDIZE, ComparisonWriting, StandardizationWriting
from cpue._options.reading import ReadingOptions
from simulate._closed_loop.options import ClosedLoopOptions
from simulate._options import StudyOptions, StudyWriting


@dataclass(frozen=True)
class Command:
    """The declarations of what takes the options: `read_logbook`, the function itself, and its result's `write`.

    `precheck` is "module:function". That function takes every option's value and the names of those whose files
    do not exist yet, and refuses what the analysis would refuse, without fitting.
    """

    name: str
    summary: str
    precheck: str
    fitting: tuple[type, ...]
    reading: tuple[type, ...] = ()
    writing: tuple[type, ...] = ()

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(cpuekit, self.name.replace("-", "_"))


def imported(reference: str) -> Any:
    module, _, name = reference.partition(":")
    return getattr(importlib.import_module(module), name)


ANALYSES = {
    command.name: command
    for command in (
        Command(
            "standardize",
            "Turn a logbook into an abundance index.",
            "cpue._standardize.run:precheck",
            STANDARDIZE,
            (ReadingOptions,),
            (StandardizationWriting,),
        ),
        Command(
            "compare",
            "Fit several models to the same records, and compare them.",
            "cpue._compare.run:precheck",
            COMPARE,
            (ReadingOptions,),
            (ComparisonWriting,),
        ),
        Command(
            "assess",
            "Assess a stock with a production model.",
            "assess._prechecks:production",
            (ProductionOptions,),
        ),
        Command(
            "simulate",
            "Test the methods against a simulated true index.\n\nAn interrupted study resumes from --out.",
            "simulate._study.api:precheck",
            (StudyOptions,),
            writing=(StudyWriting,),
        ),
        Command(
            "steepness",
            "Estimate steepness from life history.",
            "assess._prechecks:steepness",
            (SteepnessOptions,),
        ),
        Command(
            "two-age",
            "Assess a stock of two ages from catch at age.\n\nWith no data it runs a simulated example.",
            "assess._prechecks:two_age",
            (TwoAgeOptions,),
        ),
        Command(
            "seasonal",
            "Assess a stock by season, age and length.\n\nWith no data it runs a simulated example.",
            "assess._prechecks:seasonal",
            (SeasonalOptions,),
        ),
        Command(
            "closed-loop",
            "Test harvest control rules on a simulated stock.",
            "simulate._closed_loop.api:precheck",
            (ClosedLoopOptions,),
        ),
    )
}
