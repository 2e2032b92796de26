"""A whole seasonal assessment: the fit, its diagnostics, and the projections of Hsu's chapter 4."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from assess._age import projection
from assess._age.assessment import AgeAssessment, fit_tables, residual_checks
from assess._age.recruitment import Steepness
from assess._age.retrospective import check_peels, with_peels
from assess._age.seasonal import refits
from assess._age.seasonal.fit import SeasonalFit, fit_seasonal
from assess._age.seasonal.likelihood import with_added_proportion
from assess._age.seasonal.spec import Lengths, SeasonalData, SeasonalModel
from assess._age.seasonal.stock import SeasonalStock

RESAMPLED_YEARS = 20


def assess_seasonal(
    data: SeasonalData, model: SeasonalModel, steepness: Steepness, *, peels: int, bootstraps: int, seed: int
) -> AgeAssessment:
    check_peels(peels, len(data.years))
    log = logging.getLogger("cpuekit")
    log.info("Fitting the seasonal model")
    fit = fit_seasonal(data, model, steepness, seed=seed)
    failures, warnings = list(fit.failures), list(fit.warnings)
    tables = fit_tables(fit, "SSB") | _length_tables(data, model, fit)
    stock = fit.best.stock
    assert isinstance(stock, SeasonalStock)
    constant = replace(stock, steepness=1.0, r0=fit.best.recruits.mean(axis=1))
    tables["deterministic"] = projection.deterministic_table(fit.best, {"curve": stock, "mean": constant})

    rng, draws, source = np.random.default_rng([seed, 1]), fit.draws, "the normal approximation"
    if fit.converged:
        log.info("Profiling R0")
        tables["profile"] = refits.r0_profile(data, fit)
        warnings += _profile_warnings(tables["profile"], fit)
    if fit.converged and bootstraps:
        refitted, failed = refits.bootstrap(model, fit, bootstraps, rng)
        if refitted:
            draws, source = refitted, f"{bootstraps - failed} bootstrap refits"
        if failed:
            note = f"{failed} of {bootstraps} bootstrap refits did not converge, and were left out."
            (failures if failed > 0.1 * bootstraps else warnings).append(note)
    if draws:
        pool = draws.deviations[:, -RESAMPLED_YEARS:]
        deviations = np.take_along_axis(
            pool, rng.integers(pool.shape[1], size=(len(pool), projection.YEARS)), 1
        )
        tables |= projection.stochastic_tables(draws, deviations, data.catch[-3:].sum() / 3)
    share, spawners = model.biology.female_fraction, "the weight of mature fish of both sexes"
    if share != 1:
        spawners = "the weight of mature females"
        warnings.append(
            f"`female_fraction` is {share:g}, so SSB is that share of what a single-sex Stock Synthesis model "
            "reports. Remove the key to compare with one. SSB/SSBMSY and MSY do not depend on it."
        )
    assumptions = (
        f"Natural mortality is {model.biology.natural_mortality:g}, steepness is {steepness}, and log "
        f"recruitment has a standard deviation of {model.recruitment_sd:g}. The equilibrium catch before "
        f"{data.years[0]} is taken as {fit.arrays.initial_catch:,.0f} a year.",
        f"SSB is {spawners} at spawning, B1+ the weight of ages 1 and older on 1 January, and F the yearly "
        f"fishing mortality at {f'age {model.f_age}' if model.f_age else 'the age that is fished most'}.",
        f"Projections take their parameters from {source}, and resample the recruitment deviations of the "
        f"last {min(RESAMPLED_YEARS, len(data.years))} years.",
    )
    name, last_catch = "Seasonal age-and-length model", float(data.catch[-1].sum())
    found = AgeAssessment(name, "SSB", fit, tables, assumptions, tuple(failures), tuple(warnings), last_catch)
    return with_peels(found, data.indices, partial(refits.peel, data, model, fit), peels)


def _profile_warnings(profile: pd.DataFrame, fit: SeasonalFit) -> list[str]:
    total = profile[profile["component"] == "total"]
    warnings = [] if total["converged"].all() else ["Some points of the R0 profile did not converge."]
    if (gain := total.loc[total["log_R0"] == fit.optimum["log_R0"], "change"].iloc[0]) > 0.01:
        warnings.append(
            f"The R0 profile found a log-likelihood that is higher by {gain:.2g}, so this fit is a local "
            "optimum. Try other starting values of selectivity."
        )
    return warnings


def _length_tables(data: SeasonalData, model: SeasonalModel, fit: SeasonalFit) -> dict[str, pd.DataFrame]:
    samples, midpoints = data.lengths, fit.arrays.schedule.midpoints
    curves = [
        pd.DataFrame({"fleet": name, "length": midpoints, "selectivity": curve})
        for (name, gear), curve in zip(model.fleets.items(), fit.run.selectivity, strict=True)
        if gear.selectivity
    ]
    tables = {"selectivity": pd.concat(curves, ignore_index=True)} if curves else {}
    if not len(samples.year):
        return tables
    observed, fitted = samples.proportions @ midpoints, fit.run.proportions @ midpoints
    keys = {"series": samples.fleet, "year": samples.year, "season": samples.season}
    means = pd.DataFrame(
        {**keys, "observed": observed, "fitted": fitted, "residual": np.log(observed / fitted)}
    )
    means = means.sort_values(["series", "year", "season"], ignore_index=True)
    pooled = []
    for name in np.unique(samples.fleet):
        weights = samples.size * (samples.fleet == name)
        weights = weights / weights.sum()
        shares = {"observed": weights @ samples.proportions, "fitted": weights @ fit.run.proportions}
        pooled.append(pd.DataFrame({"fleet": name, "length": midpoints, **shares}))
    return tables | {
        "mean_lengths": means,
        "length_fit": residual_checks(means).join(variance_ratios(samples, fit.run.proportions), on="series"),
        "length_compositions": pd.concat(pooled, ignore_index=True),
        "length_residuals": _length_residuals(samples, fit.run.proportions, midpoints),
    }


def variance_ratios(samples: Lengths, fitted: np.ndarray) -> pd.Series:
    """For each fleet, the squared errors of its proportions over those that its sample sizes would give."""
    seen = samples.size * ((samples.proportions - fitted) ** 2).sum(axis=1)
    expected = (fitted * (1 - fitted)).sum(axis=1)
    return pd.Series(seen / expected, name="variance_ratio").groupby(samples.fleet).mean()


def _length_residuals(samples: Lengths, fitted: np.ndarray, midpoints: np.ndarray) -> pd.DataFrame:
    """Pearson residuals of each bin of each sample, with the small proportion that the likelihood adds."""
    seen, expected = (with_added_proportion(part) for part in (samples.proportions, fitted))
    pearson = (seen - expected) / np.sqrt(expected * (1 - expected) / samples.size[:, None])
    keys = {"fleet": samples.fleet, "year": samples.year, "season": samples.season}
    columns = {name: np.repeat(values, len(midpoints)) for name, values in keys.items()}
    columns["length"] = np.tile(midpoints, len(fitted))
    by_bin = {"observed": samples.proportions, "fitted": fitted, "residual": pearson}
    table = pd.DataFrame(columns | {name: values.ravel() for name, values in by_bin.items()})
    return table.sort_values(list(columns), ignore_index=True)
