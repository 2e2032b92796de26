"""Priors on positive parameters, written as text such as `lognormal(mean=1.4, cv=2)`."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpue._common.errors import InputError, check_choice

# Each family's ways of being written; the first gives the order of unnamed numbers.
SPELLINGS: dict[str, tuple[tuple[str, ...], ...]] = {
    "lognormal": (("meanlog", "sdlog"), ("mean", "cv"), ("median", "cv"), ("median", "sdlog")),
    "normal": (("mean", "sd"),),
    "student-t": (("df", "location", "scale"),),
    "half-normal": (("scale",),),
    "half-cauchy": (("scale",),),
    "gamma": (("shape", "rate"),),
    "inverse-gamma": (("shape", "scale"),),
    "exponential": (("rate",),),
    "beta": (("a", "b"),),
    "uniform": (("lower", "upper"),),
    "log-uniform": (("lower", "upper"), ()),
}
EXTREME = 1e50
POWERS = {"value": 1, "inverse": -1, "variance": 2, "precision": -2}


@dataclass(frozen=True)
class Prior:
    """`family(*arguments)` is the distribution of value**power, and the value lies in (lower, upper)."""

    text: str
    family: str
    arguments: tuple[float, ...] = ()
    power: float = 1
    lower: float = 0.0
    upper: float = math.inf

    @property
    def fixed(self) -> bool:
        return self.family == "fixed"

    @property
    def proper(self) -> bool:
        return self.family != "log-uniform" or 0 < self.lower < self.upper < math.inf

    def coefficients(self) -> tuple[float, ...]:
        """The numbers that `log_density` takes, so that one compiled formula serves every family."""
        terms = dict.fromkeys(("log", "log2", "linear", "square", "beta", "tail", "spread", "centre"), 0.0)
        match self.family, self.arguments:
            case "lognormal", (mean, sd):
                terms.update(log2=-0.5 / sd**2, log=mean / sd**2)
            case "normal", (mean, sd):
                terms.update(log=1, square=-0.5 / sd**2, centre=mean)
            case "student-t", (df, location, scale):
                terms.update(log=1, tail=-(df + 1) / 2, spread=1 / (df * scale**2), centre=location)
            case "gamma", (shape, rate):
                terms.update(log=shape, linear=-rate)
            case "beta", (a, b):
                terms.update(log=a, beta=b - 1)
            case "uniform", _:
                terms.update(log=1)
        return (self.power, *terms.values())

    def quantile(self, probability: Any) -> np.ndarray:
        """Quantiles of a proper prior."""
        probability = np.asarray(probability, dtype=float)
        if self.fixed:
            return np.full(probability.shape, self.arguments[0])
        with np.errstate(divide="ignore", over="ignore"):
            ends = np.array([self.lower, self.upper]) ** float(self.power)
            cdf, inverse = self._cdf_and_inverse()
            start, stop = cdf(ends)
            return inverse(start + probability * (stop - start)) ** (1 / self.power)

    def shares(self, edges: np.ndarray) -> np.ndarray:
        """The probability between each pair of neighbouring edges, under a proper prior."""
        with np.errstate(divide="ignore", over="ignore"):
            points = np.clip([self.lower, *edges, self.upper], self.lower, self.upper)
            below = self._cdf_and_inverse()[0](points ** float(self.power))
        return np.diff(below[1:-1]) / (below[-1] - below[0])

    def mass_within_bounds(self) -> float:
        if self.family in ("uniform", "log-uniform"):
            return float(self.lower < self.upper)
        with np.errstate(divide="ignore", over="ignore"):
            start, stop = self._cdf_and_inverse()[0](np.array([self.lower, self.upper]) ** float(self.power))
        return float(abs(stop - start))

    def _cdf_and_inverse(self) -> tuple[Any, Any]:
        from scipy import special

        match self.family, self.arguments:
            case "lognormal", (m, s):
                return lambda y: special.ndtr((np.log(y) - m) / s), lambda p: np.exp(m + s * special.ndtri(p))
            case "normal", (m, s):
                return lambda y: special.ndtr((y - m) / s), lambda p: m + s * special.ndtri(p)
            case "student-t", (df, m, s):
                return lambda y: special.stdtr(df, (y - m) / s), lambda p: m + s * special.stdtrit(df, p)
            case "gamma", (a, rate):
                return lambda y: special.gammainc(a, rate * y), lambda p: special.gammaincinv(a, p) / rate
            case "beta", (a, b):
                return lambda y: special.betainc(a, b, y), lambda p: special.betaincinv(a, b, p)
            case "uniform", _:
                return np.asarray, np.asarray
        return np.log, np.exp


def log_density(log_value: Any, coefficients: Any, xp: Any = np) -> Any:
    """The prior density of the *log* of a value inside its bounds, as a log and up to a constant."""
    power, log, log2, linear, square, beta, tail, spread, centre = coefficients
    log_y = power * log_value
    y = xp.exp(log_y)
    return (
        log_y * (log + log2 * log_y)
        + linear * y
        + square * (y - centre) ** 2
        + beta * xp.log1p(-y * (beta != 0))
        + tail * xp.log1p(spread * (y - centre) ** 2)
    )


def parse_prior(written: str | float) -> Prior:
    """Read `family(numbers, name=number, lower=, upper=, on=)`, or a number, which fixes the parameter.

    `on` puts the distribution, and its bounds, on the inverse, variance or precision of the parameter.
    """
    text = str(written).strip()
    call = re.fullmatch(r"([A-Za-z_-]+)\s*\((.*)\)", text)
    if call is None:
        value = _number(text, text)
        if not 0 <= value < math.inf:
            raise InputError(f"A parameter cannot be fixed at {text}. Give a finite number, zero or more.")
        return Prior(f"fixed at {value:g}", "fixed", (value,))
    family = call[1].lower().replace("_", "-")
    check_choice("prior distribution", family, SPELLINGS)
    given = _named_arguments(call[2], SPELLINGS[family][0], text)
    scale = given.pop("on", "value")
    check_choice("scale for a prior (on=)", scale, POWERS)
    numbers = {name: _number(value, text) for name, value in given.items()}
    bounds = {"lower", "upper"}
    if not any(set(names) <= set(numbers) <= set(names) | bounds for names in SPELLINGS[family]):
        ways = " or ".join(f"{family}({', '.join(names)})" for names in SPELLINGS[family])
        raise InputError(f"The prior '{text}' has the wrong arguments. Write {ways}.")
    lower, upper = numbers.pop("lower", 0.0), numbers.pop("upper", math.inf)
    for name, value in numbers.items():
        signed = name in ("meanlog", "location") or (family, name) == ("normal", "mean")
        if not math.isfinite(value) or (value <= 0 and not signed):
            raise InputError(f"In the prior '{text}', {name} is {value:g}. Give a finite positive number.")
        if value and not 1 / EXTREME < abs(value) < EXTREME:
            raise InputError(
                f"In the prior '{text}', {name} is too extreme to compute with. Change its unit."
            )
    upper = min(upper, 1.0) if family == "beta" else upper
    if not 0 <= lower < upper or (family == "uniform" and upper == math.inf):
        raise InputError(f"The prior '{text}' has impossible bounds. Give 0 <= lower < upper, both finite.")
    power = POWERS[scale]
    with np.errstate(divide="ignore"):
        lower, upper = sorted((np.array([lower, upper]) ** (1 / power)).tolist())
    standard, arguments = _standard_form(family, numbers)
    prior = Prior(text, standard, arguments, -power if family == "inverse-gamma" else power, lower, upper)
    if prior.proper and not prior.mass_within_bounds() > 1e-12:
        raise InputError(
            f"The prior '{text}' has no probability on positive values within its bounds. "
            "Change its centre or its bounds."
        )
    return prior


def _number(word: str, text: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(
            f"'{word}' in the prior '{text}' is not a number. "
            "Write a prior like lognormal(median=0.4, cv=0.5), or a number to fix the parameter."
        ) from None


def _named_arguments(inside: str, order: tuple[str, ...], text: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for position, part in enumerate(inside.split(",") if inside.strip() else []):
        name, _, value = (piece.strip() for piece in part.rpartition("="))
        name = name or (order[position] if position < len(order) else f"number {position + 1}")
        if name in given:
            raise InputError(f"The prior '{text}' gives {name} twice. Remove one.")
        given[name] = value
    return given


def _standard_form(family: str, numbers: dict[str, float]) -> tuple[str, tuple[float, ...]]:
    if family == "lognormal":
        sd = numbers["sdlog"] if "sdlog" in numbers else math.sqrt(math.log1p(numbers["cv"] ** 2))
        if "mean" in numbers:
            return family, (math.log(numbers["mean"]) - sd**2 / 2, sd)
        return family, (math.log(numbers["median"]) if "median" in numbers else numbers["meanlog"], sd)
    arguments = tuple(numbers[name] for name in SPELLINGS[family][0] if name in numbers)
    return {
        "half-normal": ("normal", (0.0, *arguments)),
        "half-cauchy": ("student-t", (1.0, 0.0, *arguments)),
        "exponential": ("gamma", (1.0, *arguments)),
        "inverse-gamma": ("gamma", arguments),
    }.get(family, (family, arguments))
