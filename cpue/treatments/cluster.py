"""Strata from k-medoids on the cells' positions and CPUE."""

from dataclasses import replace

import pandas as pd

from cpue.model.setup import Setup
from cpue.strata.clustering import cluster
from cpue.strata.lattice import nearest_strata
from cpue.strata.trial import numbered
from cpue.treatments.stratified import STEPS, Stratified


class Cluster(Stratified):
    reads = frozenset({"strata_count", "cluster_weight"})

    def divide(self, setup: Setup) -> Setup:
        found = cluster(setup)
        details = setup.details if found.steps is None else {**setup.details, STEPS: found.steps}
        return replace(setup, records=setup.records.assign(stratum=numbered(found.strata)), details=details)

    def locate(self, setup: Setup, frame: pd.DataFrame) -> pd.Categorical:
        return nearest_strata(setup, frame)


TREATMENT = Cluster()
