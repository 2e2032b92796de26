"""A study's outcomes as tables. A fit that failed keeps its row, and one that gave an index is scored."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from simulate._study.design import Study
from simulate._study.fits import JOINT_METHODS, TRUE_INDEX, ScoredFit, Task

SCORES = ["rmse", "bias_slope", "coverage", "converged", "conditional_r2", "conditional_aic"]
STATUS = ["status_rmse", "status_error", "status_converged", "status_message"]
YEARLY = ["year", "true", "index", "lower", "upper", "relative_error"]


class StudyScores:
    """All that a study found. `titles` names each preference, and `baseline` is as in `baseline_table`."""

    def __init__(self, design: Study, outcomes: Mapping[Task, ScoredFit]) -> None:
        self.design = design
        self.scores, self.indices = score_table(outcomes), yearly_table(outcomes)
        self.summary, self.baseline = summary_table(self.scores), baseline_table(outcomes)
        self.cpu_seconds: dict[str, float] = defaultdict(float)
        for task, outcome in outcomes.items():
            self.cpu_seconds[task.method] += outcome.cpu_seconds
        fleet = design.fleet
        indifferent = (
            "No preference" if fleet.port or fleet.following or fleet.closures else "Random sampling"
        )
        self.titles = {
            power: f"Preferential sampling, φ = {power:g}" if power else indifferent
            for power in self.summary["preference"].unique()
        }
        if design.skippers is not None:
            self.titles = dict.fromkeys(self.titles, "Vessels that move day by day")

    def logbook(self, preference: float, replicate: int) -> pd.DataFrame:
        population = self.design.population(replicate)
        logbook = self.design.logbook(population, preference, replicate)
        logbook.attrs["true_index"] = population.index.to_dict()
        return logbook


def score_table(outcomes: Mapping[Task, ScoredFit]) -> pd.DataFrame:
    rows = pd.DataFrame(
        task._asdict() | outcome.scores for task, outcome in outcomes.items() if task.method != TRUE_INDEX
    )
    columns = [*Task._fields, *SCORES, "message"]
    if rows["method"].isin(JOINT_METHODS).any() or "doubts" in rows:
        columns += ["estimated_preference", "doubts"]
    table = rows.reindex(columns=columns + (STATUS if "status_converged" in rows else []))
    return table.assign(doubts=table["doubts"].astype(object).fillna("")) if "doubts" in table else table


def yearly_table(outcomes: Mapping[Task, ScoredFit]) -> pd.DataFrame:
    tables = [
        pd.DataFrame(task._asdict() | outcome.yearly)
        for task, outcome in outcomes.items()
        if task.method != TRUE_INDEX
    ]
    return pd.concat(tables, ignore_index=True).reindex(columns=[*Task._fields, *YEARLY])


def baseline_table(outcomes: Mapping[Task, ScoredFit]) -> pd.DataFrame:
    """The production model's error when it is given the true index."""
    rows = [
        task._asdict() | outcome.scores for task, outcome in outcomes.items() if task.method == TRUE_INDEX
    ]
    return pd.DataFrame(rows).reindex(columns=["replicate", *STATUS])


def summary_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Means over the replicates. `failed` fits did not converge, and `unscored` ones gave no index."""
    least = scores.groupby(["preference", "replicate"])["conditional_aic"].transform("min")
    scores = scores.assign(
        failed=~scores["converged"], unscored=scores["rmse"].isna(), delta=scores["conditional_aic"] - least
    )
    columns = {
        "fits": ("method", "size"),
        "failed": ("failed", "sum"),
        "unscored": ("unscored", "sum"),
        "rmse": ("rmse", "mean"),
        "rmse_se": ("rmse", "sem"),
        "bias_slope": ("bias_slope", "mean"),
        "coverage": ("coverage", "mean"),
        "conditional_r2": ("conditional_r2", "mean"),
        "delta_conditional_aic": ("delta", "mean"),
    }
    if "status_rmse" in scores:
        scores = scores.assign(status_failed=~scores["status_converged"])
        columns |= {name: (name, "mean") for name in ("status_rmse", "status_error")}
        columns["status_failed"] = ("status_failed", "sum")
    return scores.groupby(["preference", "method"], sort=False).agg(**columns).reset_index()


def rmse_ratio(scores: pd.DataFrame, method: str, other: str) -> tuple[float, float]:
    """Mean RMSE of one method over another's, with its standard error, on the replicates that both scored."""
    paired = scores.pivot(index="replicate", columns="method", values="rmse")[[method, other]].dropna()
    if len(paired) < 2:
        return np.nan, np.nan
    ratio = paired[method].mean() / paired[other].mean()
    return float(ratio), float((paired[method] - ratio * paired[other]).sem() / paired[other].mean())


def aic_agreement(scores: pd.DataFrame) -> tuple[int, int]:
    """The replicates in which one method had both the lowest conditional AIC and the lowest RMSE, and their total."""
    scored = scores.dropna(subset=["rmse", "conditional_aic"])
    by_replicate = scored[scored.groupby("replicate")["method"].transform("size") > 1].groupby("replicate")
    agreed = by_replicate["rmse"].idxmin() == by_replicate["conditional_aic"].idxmin()
    return int(agreed.sum()), len(agreed)


def failure_warnings(scores: pd.DataFrame, baseline: pd.DataFrame) -> list[str]:
    warnings = []
    for (preference, method), own in scores.groupby(["preference", "method"], sort=False):
        if len(failed := own[~own["converged"]]):
            unscored = int(failed["rmse"].isna().sum())
            warnings.append(
                f"{len(failed)} of {len(own)} fits of {method} at preference {preference:g} failed: "
                f"{len(failed) - unscored} gave an index and count in the means, and {unscored} gave none. "
                f"The first, replicate {failed['replicate'].iloc[0]}: {failed['message'].iloc[0]}"
            )
    if len(baseline):
        passed = pd.concat([scores["status_converged"], baseline["status_converged"]])
        if not passed.all():
            warnings.append(
                f"{(~passed).sum()} of {len(passed)} assessments failed a check or could not run. "
                "Those with an estimate count in the means; see status_message in the tables."
            )
    return warnings
