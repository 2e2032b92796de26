"""The covariance of the estimates when weights balance the records, and do not count them.

A record of weight w adds wc to the Hessian H, where c is its own curvature, but w²c to the variance of the score.
The covariance of the mode is then the sandwich

    H⁻¹ (H + M) H⁻¹ = H⁻¹ + H⁻¹ M H⁻¹,    M = Z' diag((w² − w) c) Z.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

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
        total = sparse.csr_array((len(x), len(x)))
        for a, b in product(range(len(self.designs)), repeat=2):
            total += _crossed(self.designs[a], curvature[a, b], self.designs[b])
        return total


def _crossed(left: Design, weights: np.ndarray, right: Design) -> sparse.csr_array:
    """Z₁' diag(weights) Z₂."""
    identity = sparse.csr_array(sparse.identity(left.layout.size))
    slots = sparse.csr_array(right.slots * weights[:, None])
    with_slots = left.slots.T @ slots + identity[:, left.dense_columns] @ sparse.csr_array(
        left.dense.T @ slots
    )
    with_dense = sparse.csr_array(left.transposed_times(right.dense * weights[:, None]))
    return with_slots + with_dense @ identity[right.dense_columns]
