"""Stock status and catch advice from the Bayesian state-space production model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from assess._inputs import gather_indices, reading_of
from assess._options import Indices, MissingCodes, ProductionOptions
from assess._production import outputs
from assess._production.assessment import Assessment, run_assessment
from assess._production.cases import specification_text
from assess._production.inputs import prepare_models
from assess._production.report.figures import AssessmentPlots
from assess._production.report.finding import assessment_finding, assessment_title, headline_table
from assess._production.stock_file import stock_record
from cpue._common.arguments import described
from cpue._common.formats import write_json
from cpue._common.options import pick
from cpue._common.page import Block, Section, Table
from cpue._common.public import public
from cpue._common.result import Result
from cpue._common.source_types import SettingsSource, TableSource


class AssessmentResult(Result):
    """The posterior of one case, or of an ensemble whose cases have equal weight."""

    def __init__(self, assessment: Assessment, notes: Sequence[str], options: dict[str, Any]) -> None:
        super().__init__([*assessment.warnings, *notes], assessment.converged)
        self._assessment, self._options = assessment, options

    @property
    def summary(self) -> pd.DataFrame:
        """`quantity, mean, median, lower, upper` of the parameters and reference points."""
        return self._tables["summary"].copy()

    @property
    def risk(self) -> pd.DataFrame:
        """`scenario, year, green, yellow, orange, red, overfished, overfishing, collapsed`: projected probabilities."""
        return self._tables["risk"].copy()

    @property
    def plot(self) -> AssessmentPlots:
        """The report's figures, as methods that return a matplotlib Figure. Print it for a list."""
        return AssessmentPlots(self._assessment)

    def _make_tables(self) -> dict[str, pd.DataFrame]:
        return outputs.tables(self._assessment)

    def _write_files(self, folder: Path) -> None:
        super()._write_files(folder)
        write_json(self._stock_record(), folder / "stock.json")
        (folder / "cases").mkdir(exist_ok=True)
        for case in self._assessment.cases:
            text = specification_text(case.fit.model.specification)
            (folder / "cases" / f"{case.name}.toml").write_text(text, encoding="utf-8", newline="\n")
            outputs.write_draws(case.fit, folder / "draws" / f"{case.name}.nc")

    def _stock_record(self) -> dict[str, Any]:
        found = self._assessment
        return {"converged": self.converged} | stock_record(found.status.posterior, found.specification)

    def _record(self) -> dict[str, Any]:
        cases = self._assessment.cases
        checks = [case.fit.convergence for case in cases]
        return {
            "max_rhat": max(check.max_rhat for check in checks),
            "min_ess": min(check.min_ess for check in checks),
            "divergences": sum(check.divergences for check in checks),
            "draws": sum(check.draws for check in checks),
            "fishing_mortality": self._assessment.specification.fishing_mortality,
            "priors": {case.name: case.fit.model.prior_texts for case in cases},
            "options": self._options,
            "seed": self._options["seed"],
        }

    @property
    def _title(self) -> str:
        return assessment_title(self._assessment)

    @property
    def _finding(self) -> Sequence[str]:
        return assessment_finding(self._assessment)

    def _headline(self) -> list[Block]:
        return [Table(headline_table(self._assessment))]

    def _sections(self) -> Sequence[Section]:
        from assess._production.report.page import assessment_sections

        return assessment_sections(self._assessment, self.warnings)


@public(ProductionOptions)
def production(
    *,
    catch: TableSource | None = None,
    index: Indices | None = None,
    se: TableSource | None = None,
    case: SettingsSource | Sequence[SettingsSource] | None = None,
    environment: TableSource | None = None,
    peels: int = 0,
    leave_one_out: bool = False,
    draws: int = 5000,
    interval: float = 0.8,
    percentile: float = 50.0,
    seed: int = 1,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: MissingCodes = None,
) -> AssessmentResult:
    """Fit the production model, and project the stock.

    `index` also takes the result of `cpue.standardize` with its covariance, `{"CT": index}` to name a series,
    or a list of those. With a bundled case, a series replaces the published one of its name. `case` also
    takes a mapping of a case file's keys.
    """
    given = pick(ProductionOptions, locals())
    options = described(vars(given), ProductionOptions)
    reading, notes = reading_of(options), list[str]()
    cases: list[Any] = list(case) if isinstance(case, list | tuple) else [case]
    cases = [each for each in cases if each is not None] or [{}]
    models = prepare_models(
        cases, catch, gather_indices(index, se, reading, notes), reading, notes, environment
    )
    assessment = run_assessment(models, given)
    return AssessmentResult(assessment, notes, options)._announced()
