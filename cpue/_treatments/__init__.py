"""Ways to treat space. A new one is a file with a `TREATMENT` and a line in `METHODS`."""

import importlib
from collections.abc import Mapping

from cpue._common.errors import check_choice
from cpue._model.fit import Fit, fit_model
from cpue._model.setup import Setup
from cpue._treatments.treatment import Treatment

METHODS = {
    "spde": "cpue._treatments.spde",
    "preferential": "cpue._treatments.preferential",
    "location-choice": "cpue._treatments.location_choice.treatment",
    "glm": "cpue._treatments.glm",
    "adhoc": "cpue._treatments.adhoc",
    "binary": "cpue._treatments.binary",
    "cluster": "cpue._treatments.cluster",
}


def treatment_for(method: str) -> Treatment:
    check_choice("method", method, METHODS)
    return importlib.import_module(METHODS[method]).TREATMENT


def fit_setup(setup: Setup, *, start: Mapping[str, float] | None = None, rough: bool = False) -> Fit:
    """Fit a prepared setup by the method that its options name."""
    return fit_model(setup, treatment_for(setup.options.method), start=start, rough=rough)
