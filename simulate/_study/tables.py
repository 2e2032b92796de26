"""A study's outcomes as tables. A fit that failed keeps its row, and one that gave an index is scored."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from simulate._study.fits import TRUE_INDEX, Outcome, Task

SCORES = ["rmse", "bias_slope", "coverage", "converged", "conditional_r2", "conditional_aic"]
STATUS = ["status_rmse", "status_error", "status_converged", "status_message"]
YEARLY = ["year", "true", "index", "lower", "upper", "relative_error"]


def score_table(outcomes: Mapping[Task, Outcome]) -> pd.DataFrame:
    rows = pd.DataFrame(
        task._asdict() | outcome.scores for task, outcome in outcomes.items() if task.method != TRUE_INDEX
    )
    columns = [*Task._fields, *SCORES, "message"]
    if (rows["method"] == "preferential").any():
        columns += ["estimated_preference", "doubts"]
    table = rows.reindex(columns=columns + (STATUS if "status_converged" in rows else []))
    return table.assign(doubts=table["doubts"].astype(object).fillna("")) if "doubts" in table else table


def yearly_table(outcomes: Mapping[Task, Outcome]) -> pd.DataFrame:
    tables = [
        pd.DataFrame(task._asdict() | outcome.yearly)
        for task, outcome in outcomes.items()
        if task.method != TRUE_INDEX
    ]
    return pd.concat(tables, ignore_index=True).reindex(columns=[*Task._fields, *YEARLY])


def baseline_table(outcomes: Mapping[Task, Outcome]) -> pd.DataFrame:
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
    """In how many replicates the lowest conditional AIC went with the lowest RMSE, and out of how many."""
    scored = scores.dropna(subset=["rmse", "conditional_aic"])
    by_replicate = scored[scored.groupby("replicate")["method"].transform("size") > 1].groupby("replicate")
    agreed = by_replicate["rmse"].idxmin() == by_replicate["conditional_aic"].idxmin()
    return int(agreed.sum()), len(agreed)
