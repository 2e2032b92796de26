"""The steps of a comparison, from the options of `compare` to its result."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from cpue._common.arguments import chosen_names, described
from cpue._common.errors import InputError
from cpue._common.parallel import parallel_map
from cpue._compare.result import Comparison
from cpue._options.model import ModelInputs, refuse_unread
from cpue._review.comparison.candidates import CANDIDATES
from cpue._review.comparison.folds import FoldPlan
from cpue._review.comparison.study import compare_methods
from cpue._standardize.run import prepared


def run_comparison(given: Mapping[str, Any]) -> Comparison:
    names, plan = _checked(given)
    each = partial(parallel_map, workers=given["workers"], scheduler=given["scheduler"])
    list(each(abs, []))  # a bad --scheduler is refused before the work
    return Comparison(compare_methods(*prepared(given), names, plan, each), described(given, ModelInputs))


def precheck(given: Mapping[str, Any], unwritten: Collection[str]) -> None:
    _checked(given)
    if not unwritten:
        prepared(given)


def _checked(given: Mapping[str, Any]) -> tuple[list[str], FoldPlan]:
    asked = (
        CANDIDATES
        if given["methods"] is None
        else chosen_names("method to compare", given["methods"], CANDIDATES)
    )
    names = [name for name in CANDIDATES if name in asked]
    refuse_unread([CANDIDATES[name]["method"] for name in names], given)
    if given["cluster_weight"] != 1:
        raise InputError("cluster-1 and cluster-0.1 have their own weights. Remove --cluster-weight.")
    return names, FoldPlan(given["folds"], given["repeats"], given["block_size"])
