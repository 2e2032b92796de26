"""Strata from k-medoids on the cells' positions and CPUE."""

from dataclasses import replace

import pandas as pd

from cpue._model.setup import Setup, Strata
from cpue._treatments.strata.clustering import THIN_CELL, cluster
from cpue._treatments.strata.lattice import nearest_strata
from cpue._treatments.strata.trial import numbered
from cpue._treatments.stratified import Stratified


class Cluster(Stratified):
    def divide(self, setup: Setup) -> Setup:
        found = cluster(setup)
        notes = []
        if found.thin_share > 0.5:
            notes.append(
                f"{found.thin_share:.0%} of the records lie in cells with fewer than {THIN_CELL}, so the "
                "clusters partly follow chance: the fit looks better than it is, and the trend "
                "may be flattened."
            )
        records = setup.records.assign(stratum=numbered(found.strata))
        return replace(
            setup, records=records, strata=Strata(selection=found.steps), warnings=(*setup.warnings, *notes)
        )

    def locate(self, setup: Setup, frame: pd.DataFrame) -> pd.Categorical:
        return nearest_strata(setup, frame)


TREATMENT = Cluster()
