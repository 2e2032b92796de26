"""Whether Markov chains have converged. Draws are (chains, draws, quantities), in the order drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess._diagnostics.mixing import rhat_and_sizes

HIGHEST_RHAT = 1.01
LOWEST_ESS = 400
HIGHEST_DIVERGENT_SHARE = 0.001


@dataclass(frozen=True)
class Convergence:
    """`table` has `quantity, rhat, ess_bulk, ess_tail`."""

    table: pd.DataFrame
    divergences: int
    draws: int

    @property
    def max_rhat(self) -> float:
        return float(self.table["rhat"].max())

    @property
    def min_ess(self) -> float:
        return float(self.table[["ess_bulk", "ess_tail"]].min(axis=None))

    @property
    def diverged(self) -> bool:
        return self.divergences >= HIGHEST_DIVERGENT_SHARE * self.draws

    @property
    def failures(self) -> list[str]:
        table, found = self.table.set_index("quantity"), []
        if self.max_rhat >= HIGHEST_RHAT:
            found.append(f"the chains disagree on {table['rhat'].idxmax()} (R-hat {self.max_rhat:.3f})")
        if self.min_ess < LOWEST_ESS:
            worst = table[["ess_bulk", "ess_tail"]].min(axis=1).idxmin()
            found.append(f"{worst} has an effective sample size of {self.min_ess:.0f}, under {LOWEST_ESS}")
        if self.diverged:
            found.append(f"{self.divergences:,} of {self.draws:,} draws diverged")
        return found


def check_convergence(draws: np.ndarray, names: Sequence[str], divergences: int) -> Convergence:
    """Rank-normalized split R-hat and effective sizes. What never moved, or is not finite, fails."""
    moved = np.isfinite(draws).all(axis=(0, 1)) & (np.ptp(draws, axis=1) > 0).all(axis=0)
    table = pd.DataFrame({"quantity": list(names), "rhat": np.inf, "ess_bulk": 0.0, "ess_tail": 0.0})
    if moved.any():
        usable = np.ascontiguousarray(np.moveaxis(draws[..., moved], -1, 0))
        table.loc[moved, ["rhat", "ess_bulk", "ess_tail"]] = rhat_and_sizes(usable).T
    table = table.fillna({"rhat": np.inf, "ess_bulk": 0.0, "ess_tail": 0.0})
    return Convergence(table, divergences, draws.shape[0] * draws.shape[1])


def autocovariance(chain: np.ndarray, lags: int) -> np.ndarray:
    """At lags 0 to `lags`."""
    centred = chain - chain.mean()
    return np.array([centred[lag:] @ centred[: len(chain) - lag] for lag in range(lags + 1)]) / len(chain)


def heidelberger_welch(chain: np.ndarray) -> tuple[float, float]:
    """The stationarity test's p-value for one chain, and the share of its start that had to be dropped.

    Tenths are dropped, up to four, until the Cramér-von Mises test passes at 5%.
    """
    spectrum = _spectrum_at_zero(chain[len(chain) // 2 - 1 :])
    if not spectrum > 0:
        return 0.0, 0.0
    for tenths in range(5):
        kept = chain[len(chain) * tenths // 10 :]
        bridge = np.cumsum(kept - kept.mean())
        p_value = _cramer_von_mises_tail(bridge @ bridge / (len(kept) ** 2 * spectrum))
        if p_value > 0.05:
            break
    return p_value, tenths / 10


def _spectrum_at_zero(chain: np.ndarray) -> float:
    """From the autoregression of lowest AIC, by the Levinson-Durbin recursion."""
    count = len(chain)
    covariances = autocovariance(chain, min(count - 2, int(10 * np.log10(count))))
    if not covariances[0] > 0:
        return 0.0
    weights, variance, fits = np.zeros(0), covariances[0], []
    for order in range(len(covariances)):
        if order:
            partial = (covariances[order] - weights @ covariances[order - 1 : 0 : -1]) / variance
            weights, variance = (
                np.append(weights - partial * weights[::-1], partial),
                variance * (1 - partial**2),
            )
        spectrum = variance * count / (count - order - 1) / (1 - weights.sum()) ** 2
        fits.append((count * np.log(variance) + 2 * order, spectrum))
    return float(min(fits)[1])


def _cramer_von_mises_tail(statistic: float) -> float:
    from scipy.special import gamma, kv

    if statistic > 5:  # the tail is under 1e-11, and the series converges slowly
        return 0.0
    k = np.arange(12)
    u = (4 * k + 1) ** 2 / (16 * statistic)
    terms = gamma(k + 0.5) * np.sqrt(4 * k + 1) / gamma(k + 1) * np.exp(-u) * kv(0.25, u)
    return float(np.clip(1 - terms.sum() / (np.pi**1.5 * np.sqrt(statistic)), 0, 1))
