"""Control rules tried in a closed loop."""

import json
import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from assess._advice.control_rule import HockeyStick
from assess._age.recruitment import Steepness
from assess._age.result import AgeResult
from assess._age.stock import reference_points, state_at
from assess._production.api import AssessmentResult
from cpue._common.arguments import chosen_names, described, parts
from cpue._common.errors import InputError, suggest
from cpue._common.folder import result_folder
from cpue._common.formats import write_json
from cpue._common.limits import check_limit
from cpue._common.public import public
from cpue._common.source_types import Names, Numbers
from simulate._closed_loop import loop, truths
from simulate._closed_loop.options import REGIMES, RULES, ClosedLoopOptions, TruthSource
from simulate._closed_loop.result import ClosedLoopResult
from simulate._closed_loop.scores import evaluate


@public(ClosedLoopOptions)
def closed_loop(
    truth: TruthSource = "production",
    *,
    rules: Names = RULES,
    regimes: Names = REGIMES,
    steepness: Numbers | None = None,
    fraction: float = 0.75,
    limit: float = 0.5,
    target: float = 1.0,
    max_f: float = 2.0,
    index_sd: Numbers = 0.25,
    hyperstability: Numbers = 0.8,
    process_sd: float | None = None,
    start: float | None = None,
    years: int = 30,
    replicates: int = 200,
    seed: int = 1,
) -> ClosedLoopResult:
    """Run control rules against a simulated stock that the manager sees only through catches and indices."""
    options = described(locals(), ClosedLoopOptions)
    check_limit("closed-loop years", years * replicates, "--years × --replicates")
    rules, regimes = chosen_names("rule", rules, RULES), chosen_names("regime", regimes, REGIMES)
    errors, powers = _numbers("index-sd", index_sd, 0, 5), _numbers("hyperstability", hyperstability, 0.01, 5)
    if len(errors) != len(powers) and min(len(errors), len(powers)) > 1:
        raise InputError(
            "--index-sd and --hyperstability differ in length. Give one value, or one for each index."
        )
    found, simulated, converged = find_truth(truth)
    stock: Any = found.stock
    if process_sd is not None:
        stock = replace(stock, deviation_sd=_numbers("process-sd", process_sd, 0, 5)[0])
    points, own = reference_points(stock), float(stock.steepness)
    state = (
        found.state
        if start is None
        else state_at(stock, _numbers("start", start, 0.01, 100)[0] * float(points.bmsy))
    )
    lower = [round(0.2 + share * (own - 0.2), 2) for share in (0.75, 0.5)]
    levels = (
        [own, *(h for h in lower if h > 0.2)]
        if steepness is None
        else _numbers("steepness", steepness, 0.2, 1)
    )
    levels = list(dict.fromkeys(Steepness(level).value for level in levels))

    sds, bs = np.broadcast_arrays(errors, powers)
    stick, most = HockeyStick(limit, target, fraction), _numbers("max-f", max_f, 0.01, 1000)[0]
    design = loop.Design(stock, state, stick, most, sds, bs, years, replicates, seed)
    warnings = [] if converged else ["The assessment that gave this stock did not converge."]
    if points.capped:
        warnings.append(
            "This stock's yield still rises at the most fishing allowed, so FMSY is only that cap."
        )
    record = {
        "model": found.kind,
        "simulated": simulated,
        "assumptions": _assumptions(design),
        "options": options,
    }
    return ClosedLoopResult(*evaluate(design, levels, regimes, rules), warnings, record)._announced()


def precheck(given: Mapping[str, Any], unwritten: Collection[str]) -> None:
    chosen_names("--rules", given["rules"], RULES)
    chosen_names("--regimes", given["regimes"], REGIMES)
    HockeyStick(given["limit"], given["target"], given["fraction"])
    check_limit("closed-loop years", given["years"] * given["replicates"], "--years × --replicates")
    if not unwritten and given["truth"] not in truths.KINDS:
        find_truth(given["truth"])


def write_template(truth: str, out: str | os.PathLike[str]) -> None:
    """The truth as a stock.json to edit."""
    found, simulated, converged = find_truth(truth)
    with result_folder(out) as folder:
        write_json(
            truths.truth_record(found) | {"simulated": simulated, "converged": converged},
            folder / "stock.json",
        )


def find_truth(source: TruthSource) -> tuple[truths.Truth, bool, bool]:
    """The stock, whether its data were simulated, and whether its fit converged."""
    if isinstance(source, AgeResult):
        return truths.estimated_truth(source._found.fit.best), source._simulated, source.converged
    if isinstance(source, AssessmentResult):
        return truths.production_truth(source.summary, "The assessment"), False, source.converged
    if isinstance(source, str) and source in truths.KINDS:
        return truths.example_truth(source), True, True
    if not isinstance(source, str | os.PathLike) or not Path(source).exists():
        raise InputError(
            f"--truth '{source}' is neither an example nor a file or folder of results. "
            f"{suggest(str(source), truths.KINDS)}"
        )
    path, flags = Path(source), {}
    found = truths.read_truth(path)
    with suppress(OSError, ValueError, TypeError):
        flags = dict(json.loads((path / "fit.json" if path.is_dir() else path).read_bytes()))
    return found, bool(flags.get("simulated")), flags.get("converged") is not False


def _numbers(option: str, value: Any, lowest: float, highest: float) -> list[float]:
    with suppress(TypeError, ValueError):
        numbers = [float(part) for part in parts(value)]
        if numbers and all(lowest <= number <= highest for number in numbers):
            return numbers
    raise InputError(f"--{option} is {value!r}. Give numbers from {lowest:g} to {highest:g}.")


def _assumptions(design: loop.Design) -> list[str]:
    model, stick = design.model, design.stick
    start = float(model.step(design.start, 0.0).biomass / reference_points(model).bmsy)
    indices = "; ".join(
        f"log SD {sd:g} and power {b:g}" for sd, b in zip(design.index_sd, design.hyperstability, strict=True)
    )
    return [
        f"Each run is {design.replicates} replicates of {design.years} years from {start:.2f} × BMSY, "
        f"with a process SD of {model.deviation_sd:.2g}. The indices have {indices}.",
        f"The manager assumes steepness {model.steepness:.2f}, steady recruitment and indices proportional "
        "to biomass, and estimates status from the catches and indices up to the year before.",
        f"The constant catch is {stick.fraction:g} × MSY, and the constant F {stick.fraction:g} × FMSY. "
        f"The hockey stick rises from no fishing at {stick.limit:g} × BMSY to that F at {stick.target:g} × "
        "BMSY, and dynamic-b0 moves both points with the biomass that there would be without fishing. "
        f"The fleet stops at {design.max_f:g} × FMSY.",
        f"Autocorrelated recruitment has a correlation of {loop.AUTOCORRELATION:g} between years. In the low "
        f"regime, recruitment (or K) falls to {loop.LOW_REGIME:.0%} after year {loop.LOW_FROM}.",
    ]
