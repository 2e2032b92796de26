"""What the engine asks of each additive piece of the negative log joint density f(x, θ)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from cpue._engine.arrow import Arrow
from cpue._engine.cholesky import Covariance

COMPLEX_STEP = 1e-30  # Im g(θ + ih)/h is dg/dθ to machine precision, with no subtraction


@dataclass(frozen=True)
class Parameter:
    """A parameter on the unbounded scale that the optimizer uses; `natural` gives the scale users read.

    A standard deviation may collapse to zero. A range or correlation `shapes` some standard deviations, and has
    no meaning once all of them have collapsed. A loading multiplies the latent effects. The average information
    is inaccurate for it, so its curvature is measured. The term of a `fragile` standard deviation is dropped
    if the search stalls with it.
    """

    name: str
    start: float
    lower: float
    upper: float
    natural: Callable[[Any], Any] = np.exp
    is_sd: bool = False
    shapes: tuple[str, ...] = ()
    is_loading: bool = False
    fragile: bool = False


def standard_deviation(name: str, start: float = 0.5) -> Parameter:
    return Parameter(name, float(np.log(start)), float(np.log(1e-3)), float(np.log(1e3)), is_sd=True)


@dataclass(frozen=True)
class Sensitivity:
    """Derivatives of one component at the mode, with Σ the random effects' inverse Hessian.

    `gradient` is ∂f/∂θ + ½ tr(Σ ∂H/∂θ), `mixed` is ∂²f/∂x∂θ, and `pull` is ½ tr(Σ ∂H/∂x).
    `information` is the component's own term of the average information in θ.
    """

    gradient: np.ndarray
    mixed: np.ndarray
    information: np.ndarray
    pull: np.ndarray | float = 0.0


class Bound(Protocol):
    """A component at given parameters."""

    def value(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """f and ∂f/∂x."""

    def add_hessian(self, x: np.ndarray, half: Arrow, convex: bool) -> None:
        """Add ∂²f/∂x², or with `convex` a substitute that is positive semidefinite."""

    def sensitivity(self, x: np.ndarray, covariance: Covariance) -> Sensitivity: ...


class Component(Protocol):
    @property
    def parameters(self) -> tuple[Parameter, ...]: ...

    @property
    def quadratic(self) -> bool:
        """Whether f is quadratic in x, so that one Newton step finds the mode."""

    def at(self, theta: np.ndarray) -> Bound:
        """Bind the values of `parameters`, in their order."""


def nudged(theta: np.ndarray, which: int) -> np.ndarray:
    """θ with a complex step in one place."""
    out = theta.astype(complex)
    out[which] += COMPLEX_STEP * 1j
    return out


def slope(nudged_value: Any) -> Any:
    return np.imag(nudged_value) / COMPLEX_STEP
