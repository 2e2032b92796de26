"""How well one fit meets its data, and how far the data moved it from its priors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess._diagnostics.convergence import heidelberger_welch
from assess._diagnostics.residuals import mean_error, rmse, runs_test
from assess._production.density import process_deviations
from assess._production.fit import Fit, thin
from assess._production.model import borrowed_variance
from assess._production.posterior import INTERVAL, by_year

# Three times what a uniform prior puts in the top twentieth of its range.
CROWDED_SHARE = 0.15


@dataclass(frozen=True)
class Checks:
    """`residuals` has a row for each observation, and `parameters` one for each sampled quantity."""

    residuals: pd.DataFrame
    series: pd.DataFrame
    deviations: pd.DataFrame
    catchability: pd.DataFrame
    parameters: pd.DataFrame

    @property
    def mean_error(self) -> float:
        """The mean absolute log residual of all series."""
        return mean_error(self.residuals["residual"])


def check_fit(fit: Fit, rng: np.random.Generator) -> Checks:
    model, stock, a = fit.model, fit.model.stock, fit.arrays
    log_q, mean, estimated = fit.log_fitted()
    variance = estimated + stock.se_log**2 + borrowed_variance(stock, stock.seen)[:, None]
    replicated = rng.normal(mean, np.sqrt(variance))
    residuals, series, catchability = [], [], []
    for row, (name, seen) in enumerate(zip(stock.names, stock.seen, strict=True)):
        scale, observed = model.index_scale[row], stock.observed[row, seen]
        fitted = np.exp(np.median(mean[:, row, seen], axis=0)) / scale
        lower, upper = np.exp(np.quantile(replicated[:, row, seen], INTERVAL, axis=0)) / scale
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

        errors = a.log_index[row] - mean[:, row]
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
                "inside_80": np.mean((lower <= observed) & (observed <= upper)),
            }
        )
        if np.ptp(log_q[:, row, seen], axis=1).any():
            catchability.append(by_year(np.exp(log_q[:, row, seen]), stock.years[seen]).assign(series=name))

    log_biomass = np.log(thin(fit.biomass, 4000) / model.specification.unit)
    deviations = process_deviations(thin(fit.values, 4000), log_biomass, a.catch, a.fox)[:, a.followed]
    changing = pd.concat(catchability) if catchability else pd.DataFrame()
    return Checks(
        pd.concat(residuals, ignore_index=True),
        pd.DataFrame(series),
        by_year(deviations, stock.years[1:]),
        changing.reindex(columns=["series", "year", "median", "lower", "upper"]),
        _parameter_table(fit),
    )


def bounds_that_bind(fit: Fit) -> list[str]:
    """Warnings where K or a CPUE's q crowds its upper bound, as happens when a series comes in another unit."""
    model = fit.model
    scaled = {"K", *(setting.q for setting in model.stock.settings if setting.biomass_unit is None)}
    return [
        f"{name} presses against the upper bound of its prior, {prior.text}, so the bound shapes the result. "
        "Check the units of the data, or widen the prior."
        for column, (name, prior) in enumerate(model.priors.items())
        if name in scaled
        and np.isfinite(prior.upper)
        and np.mean(fit.values[..., column] > prior.upper - 0.05 * (prior.upper - prior.lower))
        > CROWDED_SHARE
    ]


def _parameter_table(fit: Fit) -> pd.DataFrame:
    """R-hat and effective sizes, and for the parameters their priors and the chains that are stationary."""
    rows = [
        {
            "quantity": name,
            "stationary_chains": sum(heidelberger_welch(chain)[0] > 0.05 for chain in np.log(draws)),
            "prior": fit.model.priors[name].text,
        }
        for name, draws in fit.parameters().items()
    ]
    extra = pd.DataFrame(rows, columns=["quantity", "stationary_chains", "prior"])
    return fit.convergence.table.merge(extra, on="quantity", how="left")
