"""Priors on reference points and on the status in single years."""

import re
from dataclasses import dataclass, replace

import numpy as np

from assess._production.dynamics import FOX_DEPLETION, msy_depletion
from assess._production.priors import Prior, parse_prior
from assess._production.specification import Specification
from assess._production.stock import Stock
from cpue._common.errors import InputError

STATUS = re.compile(r"B(\d{1,4})/(K|BMSY)|F(\d{1,4})/FMSY")
STATUS_KINDS = ("B/K", "B/BMSY", "F/FMSY")
# Outside these the shape is too extreme to compute with.
PEAK_BOUNDS = (0.01, 0.95)


def curve_parameters(specification: Specification) -> tuple[str, str]:
    """The two parameters of the curve: r or FMSY, and the shape or BMSY/K."""
    written = specification.priors
    for name in ("shape", "BMSY/K"):
        if name in written and specification.curve != "pella-tomlinson":
            raise InputError(
                f"The case has a prior for {name}, but the {specification.curve} curve has none. "
                "Set curve = 'pella-tomlinson', or remove the prior."
            )
    for usual, other in (("r", "FMSY"), ("shape", "BMSY/K")):
        if usual in written and other in written:
            raise InputError(
                f"The case has priors for both {usual} and {other}, and one follows from the other. Remove "
                f'one. If it is inherited, write {usual} = "unset".'
            )
    by_peak = "BMSY/K" in written
    by_fmsy = "FMSY" in written or (by_peak and "r" not in written)
    return "FMSY" if by_fmsy else "r", "BMSY/K" if by_peak else "shape"


def check_curve(priors: dict[str, Prior], specification: Specification) -> None:
    peak = priors.get("BMSY/K")
    if peak and "r" in priors and peak.quantile(0.0) <= FOX_DEPLETION:
        raise InputError(
            "BMSY/K may be 0.368 or less in this case, where r has no meaning. Give a prior for FMSY in place "
            "of r (FMSY is JABBA's r divided by its m), or add lower=0.37 to the prior of BMSY/K."
        )
    typical = (
        peak.quantile(0.5)
        if peak
        else msy_depletion(priors["shape"].quantile(0.5), specification.curve == "fox")
    )
    if specification.plim > typical:
        raise InputError(
            f"plim is {specification.plim:g}, above BMSY/K ({typical:.2f}), so the curve would not peak at "
            "BMSY. Give a lower plim, such as 0.25."
        )


@dataclass(frozen=True)
class StatusPrior:
    name: str
    kind: str
    year: int
    prior: Prior


def status_priors(specification: Specification, stock: Stock) -> tuple[StatusPrior, ...]:
    """The priors that are named like B1995/K, B1995/BMSY and F1995/FMSY."""
    found = []
    for name, text in specification.priors.items():
        if not (match := STATUS.fullmatch(name)):
            continue
        year, prior = int(match[1] or match[3]), parse_prior(text)
        years = stock.years if match[1] else stock.years[:-1][stock.catch > 0]
        if year not in years:
            raise InputError(
                f"The case has a prior for {name}, but there is no {'biomass' if match[1] else 'catch'} in "
                f"{year}. Give a year from {years[0]} to {years[-1]}."
            )
        if year == stock.years[0] and match[1]:
            raise InputError(
                f"The prior for the first year's biomass is that of P1. Give it in place of {name}."
            )
        if prior.fixed or not prior.proper or prior.lower > 0 or prior.upper < np.inf:
            raise InputError(
                f"The prior of {name} is fixed or has bounds, and the sampler needs a smooth one. Give a "
                "lognormal, such as lognormal(median=0.4, cv=0.2)."
            )
        found.append(StatusPrior(name, name.replace(match[1] or match[3], ""), year, prior))
    return tuple(found)


def within(name: str, prior: Prior, lower: float, upper: float) -> Prior:
    """The prior truncated to the values that its parameter can take."""
    if not lower <= prior.quantile(0.5) < upper:
        raise InputError(
            f"The prior of {name}, '{prior.text}', must have its median between {lower:g} and {upper:g}."
        )
    return (
        prior if prior.fixed else replace(prior, lower=max(prior.lower, lower), upper=min(prior.upper, upper))
    )
