"""Strata from binary recursive partitioning by AIC."""

from dataclasses import replace

import pandas as pd

from cpue._model.setup import Setup, Strata
from cpue._treatments.strata.partition import partition
from cpue._treatments.strata.rectangles import bounds_table, rectangle_strata
from cpue._treatments.strata.trial import USUAL_MOST_STRATA
from cpue._treatments.stratified import Stratified


class Binary(Stratified):
    def divide(self, setup: Setup) -> Setup:
        found = partition(setup, setup.options.strata_count or USUAL_MOST_STRATA)
        bounds = bounds_table(
            setup.projection, found.boxes, [str(number + 1) for number in range(len(found.boxes))]
        )
        setup = replace(setup, strata=Strata(bounds=bounds, selection=found.steps))
        return replace(setup, records=setup.records.assign(stratum=self.locate(setup, setup.records)))

    def locate(self, setup: Setup, frame: pd.DataFrame) -> pd.Categorical:
        assert setup.strata.bounds is not None
        return rectangle_strata(setup.projection, setup.strata.bounds, frame)


TREATMENT = Binary()
