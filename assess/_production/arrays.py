"""A problem as the log posterior takes it.

Everything about a case and its data, the priors included, is an array, so one compiled function serves all
problems of the same size and form.

A position holds one coordinate for each parameter, one for each log biomass after the first, and then the
noise: standard normal steps of q, errors of the catch and steps of productivity. A coordinate that is fixed,
or that no data inform, is a standard normal too.
"""

from typing import Any, NamedTuple

R, K, SHAPE, P1, TAU = range(5)


class Changes(NamedTuple):
    """Changes in log q: `pick` (changes, parameters) finds each one's parameter, `reach` where it applies."""

    pick: Any
    reach: Any  # (changes, series × years)


class Productivity(NamedTuple):
    """The log of the factor on r in each year is `design` times the log effects, plus an autoregression."""

    pick_effects: Any  # (effects, parameters)
    design: Any  # (effects, years)
    pick_drift: Any | None
    pick_persistence: Any | None  # none for a random walk


class StatusPriors(NamedTuple):
    """Priors on the status in single years."""

    years: Any  # (priors, years), 0/1
    kinds: Any  # (3, priors), 0/1 for B/K, B/BMSY and F/FMSY
    coefficients: Any
    active: Any


class Arrays(NamedTuple):
    """A problem in the priors' unit of biomass. Each `pick_*` is a 0/1 matrix, (series, parameters).

    What a case does not use is None, and costs nothing.
    """

    fox: Any
    free: Any
    fixed_values: Any
    lower: Any
    inverse_width: Any
    coefficients: Any
    pick_q: Any
    pick_b: Any
    pick_sigma: Any
    fixed_b: Any
    catch: Any
    years: Any
    followed: Any  # years whose step to the next is informed by data
    seen: Any  # (series, years)
    log_index: Any
    known_variance: Any
    variance_ratio: Any
    rotation: Any | None  # (series, years, years), the eigenvectors of the known covariances
    walks: Changes | None
    steps: Changes | None
    logistic: Any | None  # picks of the rise, speed and midpoint
    anchor: Any  # (parameters), see `offsets`
    year_weights: Any  # (series, years)
    series_weights: Any  # (series, parameters)
    straighten: Any  # whether r and K take offsets
    instantaneous: Any
    by_fmsy: Any | None  # present if the parameter R is FMSY
    by_peak: Any | None  # present if the parameter SHAPE is BMSY/K
    plim: Any | None
    catch_error: Any | None  # (years)
    timing: Any | None  # (series, 1)
    root_weights: Any | None  # (series, years)
    productivity: Productivity | None
    status_priors: StatusPriors | None


def split(position: Any, a: Arrays) -> tuple[Any, Any, Any]:
    """The coordinates of the parameters, of the states and of the noise."""
    first, second = a.free.size, a.free.size + a.catch.size
    return position[..., :first], position[..., first:second], position[..., second:]


def noise_sizes(a: Arrays) -> tuple[int, int, int]:
    """How many steps of q, errors of the catch and steps of productivity there are."""
    drifts = a.productivity is not None and a.productivity.pick_drift is not None
    walks = 0 if a.walks is None else len(a.walks.pick)
    return walks, a.catch.size * (a.catch_error is not None), a.catch.size * drifts


def split_noise(noise: Any, a: Arrays) -> tuple[Any, Any, Any]:
    walks, errors, _ = noise_sizes(a)
    return noise[..., :walks], noise[..., walks : walks + errors], noise[..., walks + errors :]
