"""Ways to treat space. A new one is a file with a `TREATMENT` and a line in `METHODS`."""

import importlib
from typing import TYPE_CHECKING

from cpue._common.errors import check_choice

if TYPE_CHECKING:
    from cpue._treatments.treatment import Treatment

METHODS = {
    "spde": "cpue._treatments.spde",
    "preferential": "cpue._treatments.preferential",
    "glm": "cpue._treatments.glm",
    "adhoc": "cpue._treatments.adhoc",
    "binary": "cpue._treatments.binary",
    "cluster": "cpue._treatments.cluster",
}


def treatment_for(method: str) -> "Treatment":
    check_choice("method", method, METHODS)
    return importlib.import_module(METHODS[method]).TREATMENT
