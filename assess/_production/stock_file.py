"""A production model's medians, draws and control rule, as stock.json holds them for a closed loop."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from assess._production.dynamics import shape_of_peak
from assess._production.posterior import Posterior
from assess._production.projection import previous_catch
from assess._production.specification import Specification
from cpue._common.errors import InputError

MOST_DRAWS = 1000
PRODUCTIVITY_YEARS = 100
FOX_SHAPE = 1e-3  # a smaller shape is taken as Fox's curve


def stock_record(posterior: Posterior, specification: Specification) -> dict[str, Any]:
    """The stock in the year after its last catch."""
    values = {
        "r": posterior.r,
        "k": posterior.k,
        "shape": posterior.shape,
        "fox": posterior.fox,
        "deviation_sd": posterior.tau,
        "state": posterior.biomass[:, -1:],
    }
    productivity = posterior.future_productivity(PRODUCTIVITY_YEARS)
    if (productivity != 1).any():
        values["productivity"] = productivity.round(5)
    quantities = {
        "K": posterior.k,
        "BMSY/K": posterior.bmsy / posterior.k,
        "HMSY": posterior.harvest_msy,
        "tau": posterior.tau,
        f"B{posterior.years[-1]}/K": posterior.biomass[:, -1] / posterior.k,
    }
    record = median_stock({name: float(np.median(own)) for name, own in quantities.items()}, "The assessment")
    if posterior.plim is not None:
        values["plim"], record["stock"]["plim"] = posterior.plim, np.median(posterior.plim)
    record["previous_catch"] = previous_catch(posterior, specification)
    if "control_rule" in specification.model_fields_set:
        record["control_rule"] = specification.control_rule.model_dump(
            exclude={"previous_catch"}, exclude_none=True
        )
    rows = np.linspace(0, len(posterior.k) - 1, min(len(posterior.k), MOST_DRAWS)).astype(int)
    return record | {"draws": {name: own[rows] for name, own in values.items()}}


def median_stock(medians: Mapping[str, float], source: str) -> dict[str, Any]:
    """The curve with these reference points, since medians of r and shape do not make the median curve."""
    depletions = sorted(name for name in medians if re.fullmatch(r"B\d{4}/K", str(name)))
    needed = ["K", "BMSY/K", "HMSY", "tau", *depletions[-1:]]
    if not depletions or not all(0 < medians.get(name, 0) < np.inf for name in needed):
        raise InputError(
            f"{source} is not the summary of a production model. Give the folder of `cpuekit assess`, "
            "`cpuekit two-age` or `cpuekit seasonal` as --truth."
        )
    shape = float(shape_of_peak(medians["BMSY/K"]))
    fox = abs(shape) < FOX_SHAPE
    stock = {
        "r": medians["HMSY"] * (1.0 if fox else (1 + shape) / shape),
        "k": medians["K"],
        "shape": FOX_SHAPE if fox else shape,
        "fox": fox,
        "deviation_sd": medians["tau"],
    }
    return {
        "format": 1,
        "model": "production",
        "stock": stock,
        "state": [medians[depletions[-1]] * medians["K"]],
    }
