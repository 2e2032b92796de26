"""The stock's future under catch multipliers, fixed catches, levels of F and the control rule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess._advice.kobe import kobe_probabilities, risk_table
from assess._production.dynamics import COLLAPSE_RATIO, HIGHEST_HARVEST_RATE, growth_rate
from assess._production.posterior import Posterior
from assess._production.specification import Specification
from assess._production.summaries import bounds

# From this year's biomass and harvest rate at MSY, and last year's catch, to the catch that is wanted.
Policy = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray | float]
RULE = "control rule"
FLOOR = 0.001  # of K, as in JABBA


@dataclass(frozen=True)
class Outlook:
    """`paths` has medians by scenario and year, and `constant_catches` the scenarios that fix the catch."""

    paths: pd.DataFrame
    risk: pd.DataFrame
    decision: pd.DataFrame
    recent_catch: float
    constant_catches: dict[str, float]

    @property
    def largest_safe_catch(self) -> str | None:
        """The scenario of the largest constant catch with a probability of green of 50% or more in the last year."""
        green = self.risk.groupby("scenario")["green"].last()
        safe = [name for name in self.constant_catches if green[name] >= 0.5]
        return max(safe, key=self.constant_catches.__getitem__, default=None)


def previous_catch(posterior: Posterior, specification: Specification) -> float:
    """What the control rule's cap on change starts from."""
    given = specification.control_rule.previous_catch
    return float(posterior.catch[-1]) if given is None else given


def project(
    posterior: Posterior, specification: Specification, rng: np.random.Generator, interval: float
) -> Outlook:
    """Every scenario has the same process errors, so that they differ by their catches alone."""
    plan = specification.projection
    recent = float(posterior.catch[-plan.recent_years :].mean())
    constant = {f"catch x{multiple:g}": multiple * recent for multiple in plan.catch_multipliers}
    constant |= {f"catch {catch:.10g}": catch for catch in plan.catches}
    deviations = rng.normal(0, posterior.tau, (plan.interim_years + plan.years, posterior.tau.size))
    deviations *= plan.process_error
    years = posterior.years[-1] + np.arange(len(deviations))
    start = np.full(posterior.tau.size, previous_catch(posterior, specification))

    fmsy = posterior.f(posterior.harvest_msy[:, None] * posterior.future_productivity(len(years)))
    paths, ratios, decisions, collapsed = [], {}, [], []
    held_years = 0 if specification.control_rule.previous_catch is None else plan.interim_years
    for name, policy in _policies(posterior, specification, constant).items():
        policies = [_constant(recent)] * plan.interim_years + [policy] * plan.years
        biomass, catch, capped = _run(posterior, policies, deviations, start, held_years)
        b_ratio = biomass / posterior.bmsy[:, None]
        f_ratio = posterior.f(catch / biomass) / fmsy
        ahead = np.s_[:, plan.interim_years :]
        ratios[name] = b_ratio[ahead], f_ratio[ahead]
        collapsed.append(np.logical_or.accumulate(b_ratio < COLLAPSE_RATIO, axis=1)[ahead].mean(axis=0))
        lower, upper = np.quantile(biomass, bounds(interval), axis=0)
        medians = {"catch": catch, "B/BMSY": b_ratio, "F/FMSY": f_ratio, "biomass": biomass}
        columns = {label: np.median(draws, axis=0) for label, draws in medians.items()}
        columns |= {"biomass_lower": lower, "biomass_upper": upper, "capped": capped.mean(axis=0)}
        paths.append(pd.DataFrame({"scenario": name, "year": years, **columns}))
        decisions += _decision_rows(name, b_ratio, f_ratio, catch[ahead])
    risk = risk_table(ratios, years[plan.interim_years :].tolist())
    risk["overfished"], risk["overfishing"] = risk["yellow"] + risk["red"], risk["orange"] + risk["red"]
    risk["collapsed"] = np.concatenate(collapsed)
    return Outlook(pd.concat(paths, ignore_index=True), risk, pd.DataFrame(decisions), recent, constant)


def _constant(catch: float) -> Policy:
    return lambda biomass, harvest_msy, previous: catch


def _policies(
    posterior: Posterior, specification: Specification, constant: dict[str, float]
) -> dict[str, Policy]:
    def at_level(multiple: float, f: float) -> Policy:
        def catch(biomass: np.ndarray, harvest_msy: np.ndarray, previous: np.ndarray) -> np.ndarray:
            level = multiple * posterior.f(harvest_msy) + f
            harvest_rate = -np.expm1(-level) if posterior.instantaneous else level
            return np.minimum(harvest_rate, HIGHEST_HARVEST_RATE) * biomass

        return catch

    def by_rule(biomass: np.ndarray, harvest_msy: np.ndarray, previous: np.ndarray) -> np.ndarray:
        return rule.catch(biomass, bmsy, np.minimum(harvest_msy, HIGHEST_HARVEST_RATE), previous)

    plan, rule, bmsy = specification.projection, specification.control_rule.hockey_stick(), posterior.bmsy
    return {
        **{name: _constant(catch) for name, catch in constant.items()},
        **{f"FMSY x{multiple:g}": at_level(multiple, 0.0) for multiple in plan.f_multipliers},
        **{f"F {value:g}": at_level(0.0, value) for value in plan.f_values},
        RULE: by_rule,
    }


def _run(
    posterior: Posterior,
    policies: list[Policy],
    deviations: np.ndarray,
    previous: np.ndarray,
    held_years: int,
) -> tuple[np.ndarray, ...]:
    """Biomass, catch and whether the stock could not give the catch, each (draws, years).

    `previous` is used as last year's catch through the first `held_years`.
    """
    biomass, steps = posterior.biomass[:, -1], []
    productivity = posterior.future_productivity(len(policies))
    harvest_msy, k = posterior.harvest_msy, posterior.k
    for year, (policy, deviation) in enumerate(zip(policies, deviations, strict=True)):
        wanted = policy(biomass, harvest_msy * productivity[:, year], previous)
        r = posterior.r * productivity[:, year]
        growth = growth_rate(np.log(biomass / k), r, posterior.shape, posterior.fox, np, posterior.plim)
        available = np.maximum(biomass * (1 + growth), 0)
        catch = np.minimum(wanted, available)
        steps.append((biomass, catch, wanted > available))
        biomass = np.maximum(available - catch, FLOOR * k) * np.exp(deviation)
        previous = previous if year < held_years else catch
    return tuple(np.column_stack(series) for series in zip(*steps, strict=True))


def _decision_rows(scenario: str, b_ratio: np.ndarray, f_ratio: np.ndarray, catch: np.ndarray) -> list[dict]:
    """The last year's outcome in three states of nature: low, middle and high draws of today's B/BMSY."""
    order = np.argsort(b_ratio[:, 0])
    groups = np.split(order, [len(order) // 4, len(order) - len(order) // 4])
    return [
        {
            "scenario": scenario,
            "state": state,
            "probability": len(draws) / len(order),
            "starting_B/BMSY": np.median(b_ratio[draws, 0]),
            "mean_catch": catch[draws].mean(),
            "final_B/BMSY": np.median(b_ratio[draws, -1]),
            **kobe_probabilities(b_ratio[draws, -1], f_ratio[draws, -1]),
        }
        for state, draws in zip(("low", "middle", "high"), groups, strict=True)
    ]
