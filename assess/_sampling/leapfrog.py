"""A leapfrog step that subdivides itself where the posterior is stiff.

In years without an index the stock may overshoot K and crash, which makes parts of the posterior so narrow that no
single step size suits them. So a step is retried in 2, 4, ... parts until it conserves energy. To stay exact, the
step must be reversible: if the reverse step needs fewer parts, the position is kept and the momentum is reversed.
The idea is that of WALNUTS (Bou-Rabee, Carpenter, Kleppe and Liu); here it is the integrator of plain NUTS.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

MOST_HALVINGS = 8


class Phase(NamedTuple):
    position: Any
    momentum: Any
    potential: Any
    gradient: Any

    def energy(self) -> Any:
        return self.potential + self.momentum @ self.momentum / 2

    def reversed(self) -> "Phase":
        return self._replace(momentum=-self.momentum)


def _choose(condition: Any, first: Phase, second: Phase) -> Phase:
    return Phase(*(jnp.where(condition, one, other) for one, other in zip(first, second, strict=True)))


def adaptive_leapfrog(potential: Callable, start: Phase, step: Any, tolerance: Any) -> Phase:
    """One step under the identity metric. If even the finest parts fail, it diverges: infinite potential."""

    def integrate(origin: Phase, parts: Any) -> Phase:
        def part(_: Any, phase: Phase) -> Phase:
            momentum = phase.momentum - step / parts / 2 * phase.gradient
            position = phase.position + step / parts * momentum
            value, gradient = potential(position)
            return Phase(position, momentum - step / parts / 2 * gradient, value, gradient)

        return jax.lax.fori_loop(0, parts, part, origin)

    # One loop searches forwards and then checks backwards, so that the potential is compiled only once.
    def attempt(carry: Any) -> Any:
        end, parts, found, _ = carry
        origin = _choose(found, end.reversed(), start)
        trial = integrate(origin, parts)
        conserved = jnp.abs(trial.energy() - origin.energy()) <= tolerance
        parts = jnp.where(found | conserved, parts // 2, parts * 2)
        return _choose(found, end, trial), parts, found | conserved, found & conserved

    def unsettled(carry: Any) -> Any:
        _, parts, _, one_way = carry
        return (parts >= 1) & (parts <= 2**MOST_HALVINGS) & ~one_way

    end, _, found, one_way = jax.lax.while_loop(unsettled, attempt, (start, 1, False, False))
    end = _choose(one_way, start.reversed(), end)
    return end._replace(potential=jnp.where(found, end.potential, jnp.inf))
