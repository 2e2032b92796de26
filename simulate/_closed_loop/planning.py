"""From the options and an assessment's stock to the runs of a closed loop."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from assess._advice.control_rule import HockeyStick
from assess._age.recruitment import Steepness
from cpue._common.arguments import chosen_names, parts
from cpue._common.errors import InputError
from simulate._closed_loop.loop import Design
from simulate._closed_loop.manager import Rule
from simulate._closed_loop.options import RULES, ClosedLoopOptions
from simulate._closed_loop.truths import Population, Truth

DEFAULT_RULE = {"limit": 0.5, "target": 1.0, "fraction": 0.75}
MOST_MANAGER_DRAWS = 100
MOST_REFITTED_REPLICATES = 2000


def rules(stated: Mapping[str, float], options: ClosedLoopOptions) -> list[Rule]:
    """An option replaces the value that the case states, which replaces the default."""
    given = {name: getattr(options, name) for name in DEFAULT_RULE}
    stick = HockeyStick(**{**DEFAULT_RULE, **stated, **{k: v for k, v in given.items() if v is not None}})
    caps = [stick.max_change]
    if options.max_change is not None:
        caps = list(dict.fromkeys(map(_cap, parts(options.max_change))))
    kinds, found = chosen_names("rule", options.rules, RULES), []
    if kinds == ["constant-catch"] and options.max_change is not None and caps != [None]:
        raise InputError(
            "--max-change does not apply to a constant catch. Add another rule, or leave it out."
        )
    for kind in kinds:
        for cap in [None] if kind == "constant-catch" else caps:
            name = f"{kind} ±{100 * cap:g}%" if len(caps) > 1 and cap is not None else kind
            found.append(Rule(name, kind, replace(stick, max_change=cap)))
    return found


def _cap(given: object) -> float | None:
    if str(given).lower() == "none":
        return None
    return _numbers("max-change", given, 0, 1, ", such as 0.1 for 10%, or none")[0]


def steepnesses(truth: Truth, options: ClosedLoopOptions) -> list[float]:
    own = float(truth.estimate.stock.steepness)
    lower = [round(0.2 + share * (own - 0.2), 2) for share in (0.75, 0.5)]
    levels = [own, *(level for level in lower if level > 0.2)]
    if options.steepness is not None:
        levels = _numbers("steepness", options.steepness, 0.2, 1)
    return list(dict.fromkeys(Steepness(level).value for level in levels))


def design(truth: Truth, options: ClosedLoopOptions) -> Design:
    errors = _numbers("index-sd", options.index_sd, 0, 5)
    powers = _numbers("hyperstability", options.hyperstability, 0.01, 5)
    if len(errors) != len(powers) and min(len(errors), len(powers)) > 1:
        raise InputError(
            "--index-sd and --hyperstability differ in length. Give one value, or one for each index."
        )
    index_sd, hyperstability = np.broadcast_arrays(errors, powers)
    changes = _number("process-sd", options.process_sd, 0, 5), _number("start", options.start, 0.01, 100)
    estimate = truths = models = truth.estimate.adjusted(*changes)
    if draws := _usable_draws(truth, options):
        # The manager's draws are kept apart, so that none of them is ever the truth.
        draws, count = draws.adjusted(*changes), len(draws.state)
        apart = min(MOST_MANAGER_DRAWS, count // 2)
        order = np.random.default_rng([options.seed, 1]).permutation(count)
        truths = draws.rows(np.resize(order[apart:], options.replicates))
        models = draws.rows(order[:apart]) if options.refit else estimate
    previous = _number("previous-catch", options.previous_catch, 0)
    return Design(
        estimate=estimate,
        truths=truths,
        models=models,
        refit=options.refit,
        max_f=_number("max-f", options.max_f, 0.01, 1000),
        previous_catch=truth.previous_catch if previous is None else previous,
        index_sd=index_sd,
        hyperstability=hyperstability,
        years=options.years,
        replicates=options.replicates,
        seed=options.seed,
    )


def _usable_draws(truth: Truth, options: ClosedLoopOptions) -> Population | None:
    productivity = truth.draws.productivity if truth.draws else None
    if productivity is not None and options.known_parameters:
        raise InputError(
            "This assessment's productivity changes with time, which one known set of parameters cannot "
            "show. Leave out --known-parameters."
        )
    if productivity is not None and options.years > productivity.shape[1]:
        raise InputError(
            f"This assessment's productivity is projected for {productivity.shape[1]} years. "
            "Give at most that as --years."
        )
    draws = None if options.known_parameters else truth.draws
    if options.refit and draws is None:
        raise InputError(
            "--refit needs the draws of an assessment, since a manager who knows the parameters has none to "
            "estimate. Give an assessment of this version as --truth, without --known-parameters."
        )
    if options.refit >= options.years:
        raise InputError(
            f"--refit {options.refit} gives no refit in {options.years} years. Give a smaller number."
        )
    if options.refit and options.replicates > MOST_REFITTED_REPLICATES:
        raise InputError(
            f"--refit takes at most {MOST_REFITTED_REPLICATES:,} replicates. Lower --replicates."
        )
    return draws


def _number(option: str, value: float | None, lowest: float, highest: float = np.inf) -> float | None:
    if value is not None and not (lowest <= value <= highest and np.isfinite(value)):
        allowed = f"from {lowest:g} to {highest:g}" if np.isfinite(highest) else f"of {lowest:g} or more"
        raise InputError(f"--{option} is {value:g}. Give a number {allowed}.")
    return value


def _numbers(option: str, value: object, lowest: float, highest: float, advice: str = "") -> list[float]:
    with suppress(TypeError, ValueError):
        numbers = [float(part) for part in parts(value)]
        if numbers and all(lowest <= number <= highest for number in numbers):
            return numbers
    raise InputError(f"--{option} is {value!r}. Give numbers from {lowest:g} to {highest:g}{advice}.")
