"""Ways to treat space. A new one is a file with a `TREATMENT` and a line in `METHODS`."""

import importlib
from typing import TYPE_CHECKING

from cpue.errors import check_choice

if TYPE_CHECKING:
    from cpue.treatments.treatment import Treatment

METHODS = {
    "spde": "cpue.treatments.spde",
    "preferential": "cpue.treatments.preferential",
    "glm": "cpue.treatments.glm",
    "adhoc": "cpue.treatments.adhoc",
    "binary": "cpue.treatments.binary",
    "cluster": "cpue.treatments.cluster",
}


def treatment_for(method: str) -> "Treatment":
    check_choice("method", method, METHODS)
    return importlib.import_module(METHODS[method]).TREATMENT
