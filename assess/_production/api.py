"""Stock status and catch advice from the Bayesian state-space production model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from assess._inputs import gather_indices, prepare_models
from assess._production import outputs
from assess._production.assessment import Outcome, run_assessment
from assess._production.cases import CaseSource, specification_text
from assess._report.production_finding import assessment_finding, assessment_title, headline_table
from cpue._common.arguments import whole_number, without_tables
from cpue._common.errors import log_warnings
from cpue._common.formats import versions, write_json, write_table
from cpue._common.index import Index
from cpue._common.limits import check_limit
from cpue._common.page import Section, Table
from cpue._common.result import Result
from cpue._common.tables.options import ReadOptions, Source

IndexSource = Source | Index | Mapping[str, Source | Index]
FEWEST_DRAWS = 20


class AssessmentResult(Result):
    """The posterior of one case, or of an ensemble whose cases weigh the same. Intervals are 80%.

    Attributes:
        summary: `quantity, mean, median, lower, upper` of the parameters and reference points.
        risk: `scenario, year, green, yellow, orange, red`, the projected Kobe probabilities.
        tables: every table that `write` saves, by its file's stem, such as "kobe" and "trajectory".
        converged: whether every fit, the refits included, passed its checks.
        warnings: what to know before using the numbers.
    """

    def __init__(self, outcome: Outcome, notes: Sequence[str], options: dict[str, Any]) -> None:
        self._outcome, self._options = outcome, options
        self.tables = outputs.tables(outcome)
        self.summary, self.risk = self.tables["summary"], self.tables["risk"]
        self.converged = outcome.converged
        self.warnings = [*outcome.warnings, *dict.fromkeys(notes)]

    def _write_tables(self, folder: Path) -> None:
        for name, table in self.tables.items():
            write_table(table, folder / f"{name}.csv")
        (folder / "cases").mkdir(exist_ok=True)
        for case in self._outcome.cases:
            text = specification_text(case.fit.model.specification)
            (folder / "cases" / f"{case.name}.toml").write_text(text, encoding="utf-8", newline="\n")
            outputs.write_draws(case.fit, folder / "draws" / f"{case.name}.nc")
        write_json(self._record(), folder / "fit.json")

    def _record(self) -> dict[str, Any]:
        cases = self._outcome.cases
        checks = [case.fit.convergence for case in cases]
        return {
            "format": 1,
            "converged": self.converged,
            "max_rhat": max(check.max_rhat for check in checks),
            "min_ess": min(check.min_ess for check in checks),
            "divergences": sum(check.divergences for check in checks),
            "draws": sum(check.draws for check in checks),
            "fishing_mortality": self._outcome.specification.fishing_mortality,
            "priors": {
                case.name: {k: prior.text for k, prior in case.fit.model.priors.items()} for case in cases
            },
            "warnings": self.warnings,
            "options": self._options,
            "seed": self._options["seed"],
            "versions": versions(),
        }

    @property
    def _title(self) -> str:
        return assessment_title(self._outcome)

    @property
    def _finding(self) -> Sequence[str]:
        return assessment_finding(self._outcome)

    def _headline(self) -> Table:
        return Table(headline_table(self._outcome))

    def _sections(self) -> Sequence[Section]:
        from assess._report.production import assessment_sections

        return assessment_sections(self._outcome, self.warnings)


def assess(
    *,
    catch: Source | None = None,
    index: IndexSource | Sequence[IndexSource] | None = None,
    se: Source | None = None,
    case: CaseSource | Sequence[CaseSource] | None = None,
    peels: int = 0,
    leave_one_out: bool = False,
    draws: int = 5000,
    seed: int = 1,
    encoding: str | None = None,
    decimal: str | None = None,
) -> AssessmentResult:
    """Fit the production model, and project the stock.

    Args:
        catch: a table of catch by year, as a path or a frame. A bundled case has its own.
        index: a table of series, an index.csv, `{"CT": table}` to name one, or a list of those.
            With a bundled case, a series replaces the published one of its name.
        se: a table of standard errors on the log scale, for a single table of series.
        case: a bundled case's name, a TOML file, or a mapping of its keys; a list makes an ensemble.
            By default a Schaefer model whose priors scale with the data.
        peels: retrospective refits, each with a year less, which also give the hindcasts.
        leave_one_out: refit without each index in turn.
        draws: for each of four chains. They are doubled, up to three times, while a check fails.
        seed: the same seed gives the same numbers.
        encoding, decimal: for files in which they cannot be told.
    """
    options = dict(locals())
    whole_number("peels", peels)
    whole_number("draws", draws, FEWEST_DRAWS)
    whole_number("seed", seed)
    check_limit("posterior draws", draws, "--draws")
    reading, notes = ReadOptions(encoding=encoding, decimal=decimal), list[str]()
    cases: list[Any] = list(case) if isinstance(case, list | tuple) else [case]
    cases = [each for each in cases if each is not None] or [{}]
    models = prepare_models(cases, catch, gather_indices(index, se, reading, notes), reading, notes)
    outcome = run_assessment(models, draws=draws, peels=peels, leave_one_out=leave_one_out, seed=seed)
    result = AssessmentResult(outcome, notes, without_tables(options))
    log_warnings(result.warnings)
    return result
