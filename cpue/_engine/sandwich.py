"""The covariance of the estimates when weights balance the records, and do not count them.

A record of weight w adds wc to the Hessian H, where c is its own curvature, but w²c to the variance of the score.
The covariance of the mode is then the sandwich

    H⁻¹ (H + M) H⁻¹ = H⁻¹ + H⁻¹ M H⁻¹,    M = Z' diag((w² − w) c) Z.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from cpue._engine.design import Design
from cpue._engine.observations import Likelihood


@dataclass(frozen=True)
class BalancedRecords:
    """The records of one likelihood, whose parameters have these `names`."""

    likelihood: Likelihood
    y: np.ndarray
    designs: Sequence[Design]
    weights: np.ndarray
    names: Sequence[str]

    def added_score_variance(self, x: np.ndarray, theta: Mapping[str, float]) -> sparse.csr_array:
        """Their share of M."""
        eta = np.array([design.predict(x) for design in self.designs])
        second = self.likelihood.expansion(self.y, eta, np.array([theta[name] for name in self.names]))[2]
        # In some families an extreme catch has a negative curvature, which cannot stand for a variance.
        values, vectors = np.linalg.eigh(-second.T)
        curvature = np.einsum("nak,nk,nbk->abn", vectors, values.clip(min=0), vectors)
        curvature *= self.weights**2 - self.weights
        half = sparse.csr_array((len(x), len(x)))
        for a, b in combinations_with_replacement(range(len(self.designs)), 2):
            half += self.designs[a].crossed_half(curvature[a, b], self.designs[b])
        return half + half.T
