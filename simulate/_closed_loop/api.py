"""Control rules tested in a closed loop."""

import os
from collections.abc import Collection, Mapping
from typing import Any

from cpue._common.arguments import chosen_names, described
from cpue._common.errors import log_warnings
from cpue._common.folder import result_folder
from cpue._common.formats import write_json
from cpue._common.limits import check_limit
from cpue._common.options import pick
from cpue._common.public import public
from cpue._common.source_types import Names, Numbers
from simulate._closed_loop import planning
from simulate._closed_loop.assumptions import assumptions, doubts_of_truth, rule_warnings
from simulate._closed_loop.options import REGIMES, RULES, ClosedLoopOptions, TruthSource
from simulate._closed_loop.result import ClosedLoopResult
from simulate._closed_loop.scores import doubts_of_max_f, evaluate, run_warnings
from simulate._closed_loop.stock_file import editable_record, find_truth


@public(ClosedLoopOptions)
def closed_loop(
    truth: TruthSource = "production",
    *,
    rules: Names = RULES,
    regimes: Names = REGIMES,
    steepness: Numbers | None = None,
    fraction: float | None = None,
    limit: float | None = None,
    target: float | None = None,
    max_change: Numbers | None = None,
    previous_catch: float | None = None,
    max_f: float | None = None,
    known_parameters: bool = False,
    refit: int = 0,
    index_sd: Numbers = 0.25,
    hyperstability: Numbers = 0.8,
    process_sd: float | None = None,
    start: float | None = None,
    years: int = 30,
    replicates: int = 200,
    seed: int = 1,
) -> ClosedLoopResult:
    """Run control rules against a simulated stock that the manager sees only through catches and indices.

    From an assessment, each replicate's true stock is a draw from its posterior, which the manager does not know.
    """
    options, recorded = pick(ClosedLoopOptions, locals()), described(locals(), ClosedLoopOptions)
    check_limit("closed-loop years", years * replicates, "--years × --replicates")
    regimes, found = chosen_names("regime", regimes, REGIMES), find_truth(truth)
    design, chosen = planning.design(found, options), planning.rules(found.control_rule, options)
    performance = evaluate(design, planning.steepnesses(found, options), regimes, chosen)
    doubts = [*doubts_of_truth(found, design), *doubts_of_max_f(performance.scores, max_f)]
    warnings = [*rule_warnings(design, chosen), *run_warnings(performance.scores, found.kind)]
    record = {
        "model": found.kind,
        "simulated": found.simulated,
        "assumptions": assumptions(found, design, regimes, chosen),
        "options": recorded,
    }
    return ClosedLoopResult(performance, doubts, warnings, record)._announced()


def precheck(given: Mapping[str, Any], unwritten: Collection[str]) -> None:
    options = pick(ClosedLoopOptions, given)
    chosen_names("--rules", options.rules, RULES)
    chosen_names("--regimes", options.regimes, REGIMES)
    check_limit("closed-loop years", options.years * options.replicates, "--years × --replicates")
    if unwritten:
        # A limit or a target that is not given may come from the case that is yet to be fitted.
        planning.rules({"limit": 0.0, "target": 1e9}, options)
    else:
        found = find_truth(options.truth)
        planning.rules(found.control_rule, options)
        planning.design(found, options)


def write_template(truth: str, out: str | os.PathLike[str]) -> None:
    """The truth as a stock.json to edit."""
    found = find_truth(truth)
    if found.draws:
        log_warnings(
            ["The file holds only the point estimate, without the draws or any change of productivity."]
        )
    with result_folder(out) as folder:
        write_json(editable_record(found), folder / "stock.json")
