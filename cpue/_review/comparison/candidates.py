"""The spatial treatments that are compared, each on the same records, terms and region."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cpue._model.setup import Setup
from cpue._treatments import treatment_for

CANDIDATES: dict[str, dict[str, Any]] = {
    "adhoc": {"method": "adhoc"},
    "binary": {"method": "binary"},
    "cluster-1": {"method": "cluster", "cluster_weight": 1.0},
    "cluster-0.1": {"method": "cluster", "cluster_weight": 0.1},
    "spde": {"method": "spde"},
}


def prepare_candidates(base: Setup, names: Sequence[str]) -> dict[str, Setup]:
    """Each method's setup. Grid cells that the user's strata leave out are left out for all."""
    setups = {}
    for name in sorted(names, key=list(CANDIDATES).index):
        options = replace(base.options, **CANDIDATES[name])
        setups[name] = setup = treatment_for(options.method).prepare(replace(base, options=options))
        if name == "adhoc":
            base = replace(base, grid=setup.grid.drop(columns="stratum"))
    return setups
