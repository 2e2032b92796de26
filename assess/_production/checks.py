"""How well a model fits its data, and how far each posterior is from its prior."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess._diagnostics.convergence import heidelberger_welch
from assess._diagnostics.doubts import PRIOR_LEVELS, against_prior
from assess._diagnostics.residuals import mean_error, rmse, runs_test
from assess._production.dynamics import msy_harvest_rate
from assess._production.fit import Fit, thin
from assess._production.model import added_variance
from assess._production.priors import Prior
from assess._production.process import process_deviations
from assess._production.summaries import bounds, by_year


@dataclass(frozen=True)
class Checks:
    """`residuals` has a row for each observation, and `parameters` one for each sampled quantity."""

    residuals: pd.DataFrame
    series: pd.DataFrame
    deviations: pd.DataFrame
    catchability: pd.DataFrame
    parameters: pd.DataFrame
    productivity: pd.DataFrame
    catches: pd.DataFrame

    @property
    def mean_error(self) -> float:
        """The mean absolute log residual of all series."""
        return mean_error(self.residuals["residual"])


def check_fit(fit: Fit, rng: np.random.Generator, interval: float) -> Checks:
    model, stock, a = fit.model, fit.model.stock, fit.arrays
    log_q, mean, estimated = fit.log_fitted()
    variance = (estimated + stock.se_log**2 + added_variance(stock, stock.seen)[:, None]) / stock.weights
    replicated = rng.normal(mean, np.sqrt(variance))
    residuals, series, catchability = [], [], []
    for row, (name, seen) in enumerate(zip(stock.names, stock.seen, strict=True)):
        scale, observed = model.index_scale[row], stock.observed[row, seen]
        fitted = np.exp(np.median(mean[:, row, seen], axis=0)) / scale
        ends = (*bounds(interval), *bounds(0.8))
        lower, upper, tenth, ninetieth = np.exp(np.quantile(replicated[:, row, seen], ends, axis=0)) / scale
        residual = np.log(observed / fitted)
        columns = {
            "observed": observed,
            "fitted": fitted,
            "lower": lower,
            "upper": upper,
            "residual": residual,
        }
        columns["standardized"] = residual / np.sqrt(np.median(variance[:, row, seen], axis=0))
        residuals.append(pd.DataFrame({"series": name, "year": stock.years[seen], **columns}))

        errors = (a.log_index[row] - mean[:, row]) * np.sqrt(stock.weights[row])
        errors = errors if a.rotation is None else errors @ a.rotation[row].T
        misfit = (errors**2 / (a.known_variance[row] + estimated[:, row]))[:, seen].sum(axis=1)
        series.append(
            {
                "series": name,
                "years": int(seen.sum()),
                "rmse_log": rmse(residual),
                "rmse": rmse(observed - fitted),
                "mean_error": mean_error(residual),
                "runs_p": runs_test(residual),
                "predictive_p": np.mean(rng.chisquare(seen.sum(), len(misfit)) > misfit),
                "inside_80": np.mean((tenth <= observed) & (observed <= ninetieth)),
            }
        )
        if np.ptp(log_q[:, row, seen], axis=1).any():
            catchability.append(
                by_year(np.exp(log_q[:, row, seen]), stock.years[seen], interval).assign(series=name)
            )

    log_biomass = np.log(thin(fit.biomass, 4000) / model.specification.unit)
    process, productivity, catches = fit.process(4000), pd.DataFrame(), pd.DataFrame()
    deviations = process_deviations(log_biomass, process, a)[:, a.followed]
    if a.productivity is not None:
        productivity = by_year(msy_harvest_rate(process.r, process.shape, a.fox), stock.years, interval)
    if a.catch_error is not None:
        catches = by_year(process.catch * model.specification.unit, stock.years, interval).assign(
            reported=stock.catch
        )
    changing = pd.concat(catchability) if catchability else pd.DataFrame()
    return Checks(
        pd.concat(residuals, ignore_index=True),
        pd.DataFrame(series),
        by_year(deviations, stock.years[1:], interval),
        changing.reindex(columns=["series", "year", "median", "lower", "upper"]),
        _parameter_table(fit),
        productivity,
        catches,
    )


def _parameter_table(fit: Fit) -> pd.DataFrame:
    """R-hat and effective sizes, and for the parameters their priors and the chains that are stationary."""
    rows = [
        {
            "quantity": name,
            "stationary_chains": sum(heidelberger_welch(chain)[0] > 0.05 for chain in np.log(draws)),
            "prior": fit.model.priors[name].text,
            **_against_prior(
                draws / (fit.model.specification.unit if name == "K" else 1), fit.model.priors[name]
            ),
        }
        for name, draws in fit.parameters().items()
    ]
    extra = pd.DataFrame(
        rows, columns=["quantity", "stationary_chains", "prior", "width_over_prior", "shift_from_prior"]
    )
    return fit.convergence.table.merge(extra, on="quantity", how="left")


def _against_prior(draws: np.ndarray, prior: Prior) -> dict[str, float]:
    return against_prior(draws, prior.quantile(PRIOR_LEVELS)) if prior.proper else {}
