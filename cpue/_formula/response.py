"""Check a pasted formula's response and offset against the records' catch and effort, by their values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.names import fold
from cpue._formula.expressions import checked, evaluate
from cpue._formula.parser import parse
from cpue._formula.tree import Node

_ROUNDING = 0.01  # a file's own column of CPUE, or of its log, is often rounded
_LOGS = ("log", "log10", "log2")
# Columns that R scripts compute, and that have one meaning
_COMPUTED = {
    "cpue": "catch/effort",
    **dict.fromkeys(("logcpue", "lncpue", "lcpue"), "log(catch/effort)"),
    **dict.fromkeys(("logeffort", "lneffort"), "log(effort)"),
}


def check_response(
    response: Node | None, offsets: Sequence[Node], records: pd.DataFrame, family: str
) -> list[str]:
    """Refuse what the model would not fit as written, and return warnings."""
    catch, effort = (records[name].to_numpy(float) for name in ("catch", "effort"))
    if offsets:
        if any(len(offset.children) != 1 for offset in offsets):
            raise InputError("offset() takes one argument. Write offset(log(effort)).")
        rest = np.sum([_numbers(offset.children[0], records) for offset in offsets], axis=0) - np.log(effort)
        rest = rest[~np.isnan(rest)]
        if not (rest.size and np.isfinite(rest).all() and np.ptp(rest) < 2 * _ROUNDING):
            raise InputError(
                f"{' + '.join(map(str, offsets))} is not the log of the effort, which is the model's offset. "
                "Name the column of effort with --effort, and write offset(log(effort)) or no offset."
            )
    if response is None:
        return []
    is_rate, is_log = _read_response(response, records, catch, effort, family)
    varies = np.ptp(effort) > 0
    if is_log and family not in ("auto", "lognormal", "delta-lognormal"):
        raise InputError(
            f"The response {response} is a log, which is the lognormal model, but the family is {family}. "
            "Use --family lognormal or delta-lognormal, or write the catch as the response."
        )
    if is_rate and offsets and varies:
        raise InputError(
            f"The response {response} is already divided by the effort, so the offset would count effort twice. "
            "Remove the offset, or write the catch as the response."
        )
    if varies and not (is_rate or offsets or family == "binomial"):
        return [
            "The formula has no offset, but the model uses log effort as an offset. To fit without an "
            "offset, give --effort 1."
        ]
    if varies and is_rate and family.endswith(("tweedie", "poisson", "negbin", "negbin1")):
        return [
            f"The model fits the catch with log effort as an offset. Under the {family} family, this "
            f"weights the records differently from a model of {response}. For that model, give the CPUE as "
            "--catch, and --effort 1."
        ]
    return []


def _read_response(
    response: Node, records: pd.DataFrame, catch: np.ndarray, effort: np.ndarray, family: str
) -> tuple[bool, bool]:
    """Whether it is per unit of effort, and whether it is a log."""
    inner = response
    while inner.is_call("I") and len(inner.children) == 1:
        inner = inner.children[0]
    is_log = inner.is_call(*_LOGS) and len(inner.children) == 1
    values = _numbers(inner.children[0] if is_log else inner, records)
    with np.errstate(over="ignore"):
        readings = [(values, is_log)] + ([] if is_log else [(np.exp(values), True), (10**values, True)])
    if family == "binomial" and (np.isnan(values) | (values == (catch > 0))).all():
        return False, False
    for amounts, logged in readings:
        for is_rate in (False, True):
            if _is_proportional(amounts, catch / effort if is_rate else catch):
                return is_rate, logged
    if (np.isnan(values) | (values == (catch > 0))).all():
        raise InputError(
            f"The response {response} says only whether anything was caught. Add --family binomial."
        )
    raise InputError(
        f"The response {response} is not the catch, the catch per unit of effort, or the log of either. Name the "
        "catch with --catch and the effort with --effort. A constant added to zeros is not needed: the delta "
        "families and the Tweedie fit them."
    )


def _numbers(tree: Node, records: pd.DataFrame) -> np.ndarray:
    def computed(node: Node) -> Node:
        absent = node.kind == "column" and node.name not in records
        return parse(f"({_COMPUTED[fold(node.name)]})") if absent and fold(node.name) in _COMPUTED else node

    try:
        values = evaluate(checked(tree).rewritten(computed), records)
    except InputError as error:
        raise InputError(
            f"{error} The response and offset come from --catch and --effort, so you may omit them."
        ) from None
    if values.dtype.kind not in "fb":
        raise InputError(f"{tree} is not a number. Give only the terms after '~', without an offset.")
    return values.astype(float)


def _is_proportional(values: np.ndarray, target: np.ndarray) -> bool:
    known = ~np.isnan(values)
    values, target = values[known], target[known]
    if not (target > 0).any() or not np.isfinite(values).all():
        return False
    factor = np.median(values[target > 0] / target[target > 0])
    slack = _ROUNDING * (target + np.median(target[target > 0])) * factor
    shifted = (values[target == 0] != 0).any()  # by an added constant, however small
    return bool(factor > 0 and not shifted and (np.abs(values - factor * target) <= slack).all())
