"""A whole two-age assessment: the fit, projections, hindcasts and the paper's scenarios."""

import csv
import logging
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from assess._age import projection
from assess._age.assessment import AgeAssessment, fit_tables
from assess._age.indices import until
from assess._age.recruitment import Steepness
from assess._age.retrospective import Predictions, check_peels, with_peels
from assess._age.summaries import by_year, spread
from assess._age.two_age.arrangement import arrange
from assess._age.two_age.fit import TwoAgeFit, first_guess, fit_from, fit_two_age
from assess._age.two_age.likelihood import index_distribution
from assess._age.two_age.spec import TwoAgeData, TwoAgeModel
from assess._age.two_age.stock import TwoAgeStock
from assess._bundled import data_path


def scenario_models(model: TwoAgeModel) -> dict[str, TwoAgeModel]:
    """`model` with the mortality, γ and steepness of each row of Table 2 of Nakayama et al. (2023)."""
    rows = csv.DictReader(data_path("age", "two-age-scenarios.csv").read_text("utf-8").splitlines())
    return {
        row["scenario"]: TwoAgeModel.model_validate(
            model.model_dump()
            | {
                "natural_mortality": (row["M0"], row["M1"]),
                "gamma": row["gamma"],
                "steepness": row["steepness"],
            }
        )
        for row in rows
    }


def assess_two_age(
    data: TwoAgeData, model: TwoAgeModel, steepness: Steepness, *, peels: int, all_scenarios: bool, seed: int
) -> AgeAssessment:
    check_peels(peels, len(data.years))
    logging.getLogger("cpuekit").info("Fitting the two-age model")
    fit = fit_two_age(data, model, steepness, seed=seed)
    tables = fit_tables(fit, "B") | {"ages": _by_age(fit), "process_errors": _process_errors(fit)}
    if fit.sampler:
        tables["convergence"] = fit.sampler.table
    tables["deterministic"] = projection.deterministic_table(fit.best, {"curve": fit.best.stock})
    warnings = list(fit.warnings)
    if fit.draws:
        sd = fit.draws.stock.deviation_sd[:, None]
        deviations = sd * np.random.default_rng([seed, 1]).standard_normal((len(sd), projection.YEARS))
        recent = (data.catch[-3:] @ model.fishery_weight).mean()
        tables |= projection.stochastic_tables(fit.draws, deviations, recent)
    if all_scenarios:
        tables |= _scenario_tables(data, model)
        if failed := tables["scenarios"].query("not converged")["scenario"].tolist():
            warnings.append(f"These scenarios did not converge: {', '.join(failed)}.")
    gamma = "estimated" if model.gamma == "estimate" else f"fixed at {model.gamma:g}"
    assumptions = (
        f"Natural mortality is {model.natural_mortality[0]:g} at age 0 and {model.natural_mortality[1]:g} at age 1. "
        f"Steepness is {steepness}, and the spawning of age 0 (γ) is {gamma}.",
        "B is the biomass of both ages on 1 July, and F is −log(1 − the share of all fish caught).",
        "Medians, intervals and probabilities are those of the posterior under weak priors, so they "
        "include the uncertainty of every variance. The estimate is that of maximum likelihood.",
    )
    last_catch = float(data.catch[-1] @ model.fishery_weight)
    found = AgeAssessment(
        "Two-age model", "B", fit, tables, assumptions, fit.failures, tuple(warnings), last_catch
    )
    return with_peels(found, data.indices, partial(peel, data, model, steepness, fit), peels)


def _by_age(fit: TwoAgeFit) -> pd.DataFrame:
    """The estimates, then their medians and intervals. `spawning_share` is that in the next January."""
    years = fit.best.years
    columns = {"year": np.repeat(years, 2), "age": np.tile([0, 1], len(years))}
    columns |= {name: values.ravel() for name, values in fit.best.others.items()}
    for name, values in fit.draws.others.items() if fit.draws else ():
        columns |= {f"{name}_{key}": part.ravel() for key, part in spread(values).items()}
    return pd.DataFrame(columns)


def _process_errors(fit: TwoAgeFit) -> pd.DataFrame:
    """`process, year, median, lower, upper, estimate, sd`, where `sd` is that of the process."""

    def steps(age: int) -> pd.DataFrame:
        return by_year(fit, lambda history: np.diff(np.log(history.others["F"][..., age]), axis=1))

    recruitment = by_year(fit, lambda history: history.deviations)
    recruitment["year"] += 1  # the year in which the recruits are counted
    processes = {
        "recruitment": (recruitment, "log_recruitment_sd"),
        "F at age 0": (steps(0), "log_F0_sd"),
        "F at age 1": (steps(1), "log_F1_sd"),
    }
    frames = [rows.assign(sd=np.exp(fit.optimum[sd]), process=name) for name, (rows, sd) in processes.items()]
    return pd.concat(frames).set_index("process").reset_index()


def peel(
    data: TwoAgeData, model: TwoAgeModel, steepness: Steepness, full: TwoAgeFit, dropped: int
) -> tuple[TwoAgeFit, Predictions]:
    """Refit without the last years, holding each b and selectivity as the paper does.

    A series that runs a year past the catch also does so in the peel. Its next value is predicted at the last F.
    """
    length, kept = len(data.years), len(data.years) - dropped
    ends = [max(index.years[-1], data.years[-1]) - dropped for index in data.indices]
    shorter = TwoAgeData(data.years[:kept], data.catch[:kept], tuple(map(until, data.indices, ends)))
    arrays = arrange(shorter, model, steepness, length)
    parameters = [
        replace(
            parameter, start=value, free=parameter.free and not parameter.name.startswith(("b[", "age0_sel"))
        )
        for parameter, value in zip(
            first_guess(shorter, model, steepness, arrays)[0], full.optimum.values, strict=True
        )
    ]
    effects = np.zeros_like(full.effects)
    effects[dropped : length + 2] = np.log(
        [*full.f_at_age[:kept, 1], full.f_at_age[kept - 1, 0], full.numbers[kept, 0]]
    )
    fit = fit_from(shorter, model, arrays, parameters, effects)

    stock = fit.best.stock
    assert isinstance(stock, TwoAgeStock)
    young, old = -np.expm1(-fit.f_at_age[-1])
    ahead = np.vstack([fit.best.state, stock.harvest(fit.best.state, young, old, stock.gamma, 1.0).state])
    expected = np.exp(index_distribution(ahead, fit.optimum.values, arrays, np)[0])
    return fit, {
        (index.name, end + 1, 0): values[end - shorter.years[-1]]
        for index, end, values in zip(data.indices, ends, expected, strict=True)
    }


def _scenario_tables(data: TwoAgeData, model: TwoAgeModel) -> dict[str, pd.DataFrame]:
    rows, paths = [], []
    for name, scenario in scenario_models(model).items():
        logging.getLogger("cpuekit").info(f"Fitting scenario {name}")
        fit = fit_two_age(data, scenario, draws=0)
        best = fit.best
        estimated = [key for key in ("gamma", "steepness") if getattr(scenario, key) == "estimate"]
        rows.append(
            {
                "scenario": name,
                "M0": scenario.natural_mortality[0],
                "M1": scenario.natural_mortality[1],
                "gamma": fit.optimum["gamma"],
                "steepness": fit.optimum["steepness"],
                "estimated": " and ".join(estimated) or "neither",
                "negative_log_likelihood": fit.optimum.objective,
                "MSY": best.reference.msy[0],
                "B/BMSY": best.b_ratio[0, -1],
                "F/FMSY": best.f_ratio[0, -1],
                "FMSY_capped": bool(best.reference.capped[0]),
                "converged": fit.converged,
            }
        )
        series = {"B": best.biomass[0], "F": best.f[0], "B/BMSY": best.b_ratio[0], "F/FMSY": best.f_ratio[0]}
        paths += [
            pd.DataFrame({"run": name, "quantity": quantity, "year": best.years, "estimate": values})
            for quantity, values in series.items()
        ]
    return {"scenarios": pd.DataFrame(rows), "scenario_trajectory": pd.concat(paths, ignore_index=True)}
